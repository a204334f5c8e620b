"""Fruit that swings on its stalk in the wind, and comes off when that is pulled hard enough."""

import math

import mujoco
import numpy as np
from numpy.random import Generator

from orchard.geometry import Array
from orchard.sim.physics.parts import Part, of_kind
from orchard.sim.scenario import Scenario

GRAVITY_M_S2 = 9.81
_DENSITY_KG_M3 = 800.0
# Both are lognormal, and set so that whole pulls resemble PickApp's on real apples, as benchmarks/pulls.py shows.
_STRENGTH_SPREAD, _STRENGTH_SHARES = 0.45, (0.3, 2.4)
_SPUR_N_M, _SPUR_SPREAD, _SPUR_RANGE_N_M = 650.0, 0.51, (170.0, 2000.0)
_SPUR_DAMPING_N_S_M = 3.0
_LEFT_WHEN_TURNED, _FULLY_TURNED_RAD = 0.5, math.pi / 2
_SWAY_PERIODS_S = 0.7, 1.6


class Crop:
    """What each fruit of a block is like. It lasts from one stop to the next."""

    def __init__(self, radii: Array, scenario: Scenario, random: Generator) -> None:
        count = len(radii)
        self.radii, self.stalk_m = radii, scenario.stalk_length_m
        self.kilograms = _DENSITY_KG_M3 * 4 / 3 * math.pi * radii**3
        shares = random.lognormal(0, _STRENGTH_SPREAD, count).clip(*_STRENGTH_SHARES)
        self.strengths_n = scenario.stalk_strength_n * shares  # of a straight pull, on top of the fruit's weight
        self.stiffness_n_m = random.lognormal(math.log(_SPUR_N_M), _SPUR_SPREAD, count).clip(*_SPUR_RANGE_N_M)
        angles = random.uniform(0, math.tau, count)
        self._sway = scenario.fruit_sway_m * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])
        self._sway_rates = math.tau / random.uniform(*_SWAY_PERIODS_S, count)

    def sway(self, now: float, derivative: int = 0) -> Array:
        """How far the wind has moved each, in the world's frame."""
        rates = self._sway_rates
        return self._sway * (rates**derivative * np.sin(rates * now + derivative * math.pi / 2))[:, None]

    def breaking_loads(self, numbers: Array, turns: Array) -> Array:
        """`turns` is how far each fruit has been bent over or twisted, which weakens its stalk."""
        left = np.interp(turns, (0, _FULLY_TURNED_RAD), (1, _LEFT_WHEN_TURNED))
        return self.strengths_n[numbers] * left + GRAVITY_M_S2 * self.kilograms[numbers]

    def add(self, spec: mujoco.MjSpec, number: int, centre: Array, up: Array, stirred: bool) -> mujoco.MjsBody:
        """At rest on its stalk, which is a cord from its top to a springy spur."""
        name, radius, stiffness = f"fruit {number}", self.radii[number], self.stiffness_n_m[number]
        body = spec.worldbody.add_body(name=name, pos=centre)
        body.alt.type, body.alt.zaxis = mujoco.mjtOrientation.mjORIENTATION_ZAXIS, up
        body.sleep = mujoco.mjtSleepPolicy.mjSLEEP_ALLOWED if stirred else mujoco.mjtSleepPolicy.mjSLEEP_INIT
        body.add_freejoint(name=name)
        body.add_geom(name=name, size=(radius, 0, 0), density=_DENSITY_KG_M3, **of_kind(Part.FRUIT))
        body.add_site(name=f"top of {name}", pos=(0, 0, radius))
        spec.worldbody.add_site(name=f"spur of {name}", pos=centre + (radius + self.stalk_m) * up)
        slack = self.stalk_m - GRAVITY_M_S2 * self.kilograms[number] / stiffness
        stalk = spec.add_tendon(
            name=name, stiffness=stiffness, damping=_SPUR_DAMPING_N_S_M, springlength=(min(slack, 0), slack)
        )
        stalk.wrap_site(f"spur of {name}")
        stalk.wrap_site(f"top of {name}")
        return body
