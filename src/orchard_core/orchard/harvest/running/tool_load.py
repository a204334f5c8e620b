"""What pulls on the tool once it has gripped: a fruit's weight, or a stalk that has not broken."""

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array
from orchard.harvest.running.executor import ArmExecutor, Guard
from orchard.harvest.running.force import ForceSense
from orchard.harvest.steps import Steps
from orchard.io.journal import Journal

_FRUIT_WEIGHT_N = 3.0  # of a large one
_SPRINGS_BACK_S = 0.15
_KEPT_SHARE = 0.998  # of what is known of the sensor's offset, at each step; it drifts over minutes
_PRIOR = np.diag([1e-9] * 3 + [0.1] * 3)  # what the moves so far cannot tell is put down to weight


class ToolLoad:
    """An unloaded sensor reads the tool's weight, which is steady, and its own offset, which turns with the tool."""

    def __init__(self, arm: Arm, journal: Journal, executor: ArmExecutor, force: ForceSense) -> None:
        self._arm, self._journal, self._executor, self.force = arm, journal, executor, force
        self._normal, self._moment = np.zeros((6, 6)), np.zeros(6)  # of a least-squares fit of the two
        self._at_grip = np.array(journal.recall("force_at_grip") or [])  # the two, or nothing without a signal

    def note_unloaded(self) -> None:
        """At each step of a move through free space."""
        if self.force.heard(self._executor.now):
            design = np.hstack([np.eye(3), self._rotation])
            self._normal = _KEPT_SHARE * self._normal + design.T @ design
            self._moment = _KEPT_SHARE * self._moment + design.T @ self.force.latest

    def take_hold(self) -> None:
        """As the tool grips. The journal keeps the force, since a restart may find the stalk stretched."""
        self._at_grip = np.array([])
        if self.force.heard(self._executor.now):
            offset = np.linalg.solve(self._normal + _PRIOR, self._moment)[3:]
            self._at_grip = np.array([self.force.resting - self._rotation @ offset, offset])
        self._journal.remember("force_at_grip", self._at_grip.tolist())

    @property
    def pull(self) -> Array:
        is_known = len(self._at_grip) and self._executor.joints.holding and self.force.heard(self._executor.now)
        return self.force.steady - self._unloaded() if is_known else np.zeros(3)

    def is_held_back(self, touch_n: float) -> bool:
        return _outweighs_a_fruit(self.pull, touch_n)

    def guard(self, pull_n: float) -> Guard:
        """It stops a move at `pull_n`: from the grip if the tool holds a fruit, and otherwise from now."""
        from_the_grip = self._executor.joints.holding and len(self._at_grip)
        return self.force.guard(lambda: pull_n, self._unloaded if from_the_grip else None)

    def springs_back(self, letting_go: Steps[None], touch_n: float) -> Steps[bool]:
        """Whether the fruit takes a pull with it as it is let go, as it does on a limb that has bent all the way."""
        was_held_back, before = self.is_held_back(touch_n), self.force.steady
        yield from letting_go
        ends = self._executor.now + _SPRINGS_BACK_S
        while was_held_back and self._executor.now < ends:
            yield from self._executor.tick()
        return was_held_back and _outweighs_a_fruit(before - self.force.steady, touch_n)

    def _unloaded(self) -> Array:
        steady, offset = self._at_grip
        return steady + self._rotation @ offset

    @property
    def _rotation(self) -> Array:
        return self._arm.pose(self._executor.joints.positions)[:3, :3]


def _outweighs_a_fruit(force: Array, touch_n: float) -> bool:
    return bool(np.linalg.norm(force) > touch_n + _FRUIT_WEIGHT_N)
