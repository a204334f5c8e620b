"""The simulated arm before one fruit, moved by script. It is for trying the physics without the robot's own logic."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orchard.arm import Arm, builtin_arm
from orchard.arm.ik import InverseKinematics
from orchard.arm.timing import time_curve
from orchard.geometry import Array, apply, move_rows, transform
from orchard.harvest.settings import HarvestSettings
from orchard.sim.feeling_picker import FeelingPicker
from orchard.sim.scenario import Scenario
from orchard.sim.simulation import STEP_S
from orchard.sim.world import World
from orchard.trees import Tree

RADIUS_M, STANDOFF_M = 0.037, 0.1
# In the robot's root frame: at the fruit, with z level and to the robot's left, and y up.
FRAME = transform((0.2, 0.95, 1.15), (np.pi / 2, 0, np.pi))
_CALM = Scenario(rows=1, first_alley=0, alleys=1, row_length_m=3, fruit_sway_m=0)
_WAYPOINTS = 8


@cache
def _arm(end_effector: str) -> Arm:
    return builtin_arm("ur5e", vehicle=True, end_effector=end_effector)


class Stand:
    """Every place is in FRAME. The tool starts STANDOFF_M short of its origin."""

    def __init__(
        self,
        end_effector: str = "cup",
        fruit: ArrayLike = (0, 0, 0),
        branches: ArrayLike = (),
        seed: int = 0,
        **scenario: Any,
    ) -> None:
        arm, world = _arm(end_effector), World(replace(_CALM, **scenario), 0)
        centres = apply(FRAME, np.reshape(fruit, (-1, 3)))
        balls = np.column_stack([centres, np.full(len(centres), RADIUS_M)])
        world.canopy = Tree(
            move_rows(FRAME, np.reshape(branches, (-1, 7)).astype(float), 2), balls, np.ones(len(balls), bool)
        )
        world.leaves = [np.full((1, 3, 3), -9.0)]
        self.picker, self.time = FeelingPicker(arm, world, np.random.default_rng(seed)), 0.0
        self._ik, self._limits = InverseKinematics(arm), HarvestSettings().limits(arm)
        states = self._ik.solve((FRAME @ transform((0, 0, -STANDOFF_M)))[None])[0]
        self.picker.positions = states[np.nanargmin(np.linalg.norm((states - arm.home)[:, 1:3], axis=1))]
        self.wait(0.1)
        self._weight = self.picker.load

    def wait(self, seconds: float) -> None:
        for _ in range(round(seconds / STEP_S)):
            self.time += STEP_S
            self.picker.step(self.time, np.eye(4))

    def move(self, place: ArrayLike, speed: float = 0.1, roll: float = 0.0) -> Array:
        """In a straight line. Gives a row for each step: how far the tool has gone, and the force on it."""
        picker, start = self.picker, self.picker.arm.pose(self.picker.positions)
        shares, end = np.linspace(0, 1, _WAYPOINTS + 1)[1:], apply(FRAME, np.asarray(place, float))
        poses = np.array([start @ transform(rpy=(0, 0, share * roll)) for share in shares])
        poses[:, :3, 3] += shares[:, None] * (end - start[:3, 3])
        states = self._ik.track(picker.positions[None], poses[None])[0]
        return self.go(states, float(np.linalg.norm(end - start[:3, 3])) / speed)

    def go(self, states: Array, seconds: float) -> Array:
        """The same through states of the arm."""
        picker, start = self.picker, self.picker.arm.pose(self.picker.positions)
        picker.follow(time_curve(states, self._limits, seconds), self.time)
        rows: list[Array] = []
        while picker.following or (picker.moving and len(rows) < (seconds + 1) / STEP_S):
            self.wait(STEP_S)
            gone = picker.arm.pose(picker.positions)[:3, 3] - start[:3, 3]
            rows.append(np.linalg.norm([gone, picker.load - self._weight], axis=1))
        return np.array(rows)

    def grip(self, on: bool = True) -> bool:
        """Whether the tool then says that it holds something."""
        self.picker.grip(on, self.time)
        self.wait(0.7)
        return bool(self.picker.state(self.time).holding)
