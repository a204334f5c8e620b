"""The arm as a robot with cameras meets it: its servos lag, the fruit sways, and what the tool touches pushes back."""

import math

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from orchard.arm import Arm
from orchard.geometry import Array, apply, invert
from orchard.sim.picker import Picker
from orchard.sim.world import World

_SWAY_PERIODS_S = 0.7, 1.6
_FORCE_NOISE_N = 0.3
_LEAF_N, _LEAF_REACH_M, _MOST_LEAVES = 0.15, 0.04, 12  # each leaf at the cup drags on it this much
_CUP_HOLDS_N = 20.0
GUARDED_M_S = 0.26
_SETTLED = 1e-7


class FeelingPicker(Picker):
    stalk_n_m, stalk_holds_n = 500.0, 12.5  # the stiffness is mostly that of the limb

    def __init__(self, arm: Arm, world: World, random: Generator) -> None:
        super().__init__(arm, world.canopy, world.scenario.missed_grips, random)
        self._lag_s, count = world.scenario.servo_lag_s, len(world.canopy.fruit)
        angles = random.uniform(0, math.tau, count)
        self._sway = world.scenario.fruit_sway_m * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])
        self._sway_rates = math.tau / random.uniform(*_SWAY_PERIODS_S, count)
        self._leaves = KDTree(np.vstack(world.leaves).mean(axis=1))
        self._commanded, self._time = self.positions, 0.0
        self._tip = arm.pose(self.positions)[:3, 3]
        self._force = np.zeros(3)
        self._hung_at: Array | None = None  # where the tool took its fruit, until the stalk snaps
        self._pressing = False

    @property
    def moving(self) -> bool:
        return super().moving or bool(np.abs(self._commanded - self.positions).max() > _SETTLED)

    def fruit_at(self, now: float) -> Array:
        return self.canopy.fruit[:, :3] + self._sway * np.sin(self._sway_rates * now)[:, None]

    def force(self) -> Array:
        """What a force sensor at the flange reads, in the robot's root frame, less the tool's weight."""
        return self._force + self._random.normal(0, _FORCE_NOISE_N, 3)

    def _move(self, now: float, base: Array) -> None:
        elapsed, self._time = now - self._time, now
        if not self.moving and self._hung_at is None:
            return
        self._commanded = self._setpoint(now, self._commanded)
        share = 1 - math.exp(-elapsed / self._lag_s) if self._lag_s else 1.0
        self.positions = self.positions + share * (self._commanded - self.positions)
        before, self._tip = self._tip, self.arm.pose(self.positions)[:3, 3]
        velocity = (self._tip - before) / max(elapsed, 1e-6)
        self._force = (
            self._solid_force(now, base, velocity) + self._leaf_force(base, velocity) + self._fruit_force(base)
        )

    def _solid_force(self, now: float, base: Array, velocity: Array) -> Array:
        """A slow tool may touch, and is noted with its force. Any other touch is a contact."""
        slow = np.linalg.norm(velocity) <= GUARDED_M_S
        push = self._solids(base).push(self.positions)
        pressing = push is not None and push.tool_only and slow
        self._count_contact((push is not None and not pressing) or (not slow and self._strikes_fruit(now, base)))
        if push and pressing:
            if not self._pressing:
                self.touches.append([now, 0.0])
            self.touches[-1][1] = max(self.touches[-1][1], float(np.linalg.norm(push.force)))
        self._pressing = bool(pressing)
        return push.force if push else np.zeros(3)

    def _strikes_fruit(self, now: float, base: Array) -> bool:
        spheres = self.arm.placed_spheres(self.positions)
        centres, radii = apply(invert(base), self.fruit_at(now)[self.hanging]), self.canopy.fruit[self.hanging, 3]
        near = self.arm.carriage.distances(centres) < self.arm.carriage.reach
        gaps = np.linalg.norm(centres[near, None] - spheres[:, :3], axis=2) - spheres[:, 3] - radii[near, None]
        return bool((gaps < 0).any())

    def _leaf_force(self, base: Array, velocity: Array) -> Array:
        count = self._leaves.query_ball_point(apply(base, self._tip), _LEAF_REACH_M, return_length=True)
        return -_LEAF_N * min(count, _MOST_LEAVES) * velocity / max(float(np.linalg.norm(velocity)), 0.01)

    def _fruit_force(self, base: Array) -> Array:
        """The stalk pulls until it snaps, and wood that presses hard enough knocks the fruit out of the cup."""
        if self.held is None:
            if self._hung_at is not None:  # it was let go, and springs back
                self.hanging[int(self.taken.pop()[1])], self._hung_at = True, None
            return np.zeros(3)
        if self._hung_at is not None:
            pull = self.stalk_n_m * (self._hung_at - self._tip)
            if np.linalg.norm(pull) < self.stalk_holds_n:
                return pull
            self._hung_at = None
        force, _ = self._solids(base).force_on(np.array([(*self._tip, self.canopy.fruit[self.held, 3])]))
        if np.linalg.norm(force) < _CUP_HOLDS_N:
            return force
        self.held = None
        return np.zeros(3)

    def _take(self, now: float, base: Array) -> None:
        """Suction goes on, so a fruit that sways into the cup is taken then."""
        if not self._gripping:
            return
        if not self._at_the_cup(now, base).any():
            self._grip_due = now
            return
        super()._take(now, base)
        self._hung_at = None if self.held is None else self._tip

    def _reaches_bin(self) -> bool:
        return self._hung_at is None and super()._reaches_bin()
