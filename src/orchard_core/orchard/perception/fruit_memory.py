"""Remembers roughly where fruit hangs, while the robot drives and from one stop to the next."""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from orchard.geometry import Array, Pose2, wrap
from orchard.same_fruit import BETWEEN_FRAMES_M, gaps, pair_up

_FORGET_BEYOND_M = 3.0  # by then odometry has drifted too far for a fruit to be known again
_FORGET_AFTER_RAD = 0.3  # tracks skid in a turn, so odometry may have a third of it wrong


@dataclass(eq=False)
class Remembered:
    id: int
    centre: Array  # in odometry's frame
    radius: float
    ripeness: float
    heading: float = 0.0  # the base's, when it was last seen


class FruitMemory:
    def __init__(self, first_id: int = 0) -> None:
        self._fruit: list[Remembered] = []
        self._ids = count(first_id)

    def note(self, base: Pose2, seen: Array, taken: frozenset[int] = frozenset()) -> list[int]:
        """`seen` has rows of centre, radius and ripeness, in the base frame. Returns ids that are not `taken`."""
        self._fruit = self._still_placed(base)
        known = [old for old in self._fruit if old.id not in taken]
        centres = np.column_stack([base.place(seen[:, :2]), seen[:, 2]])
        pairs = pair_up(gaps(centres, np.array([old.centre for old in known]), BETWEEN_FRAMES_M))
        ids = []
        for row, (centre, (radius, ripeness)) in enumerate(zip(centres, seen[:, 3:].tolist(), strict=True)):
            if row not in pairs:
                self._fruit.append(Remembered(next(self._ids), centre, radius, ripeness))
            fruit = known[pairs[row]] if row in pairs else self._fruit[-1]
            fruit.centre, fruit.radius, fruit.ripeness = centre, radius, (fruit.ripeness + ripeness) / 2
            fruit.heading = base.yaw
            ids.append(fruit.id)
        return ids

    def forget(self, number: int) -> None:
        self._fruit = [fruit for fruit in self._fruit if fruit.id != number]

    def around(self, base: Pose2) -> list[Remembered]:
        """In the base frame."""
        kept = self._still_placed(base)
        centres = np.reshape([fruit.centre for fruit in kept], (-1, 3))
        centres[:, :2] = base.step_to(Pose2()).place(centres[:, :2])
        return [Remembered(old.id, centre, old.radius, old.ripeness) for old, centre in zip(kept, centres, strict=True)]

    def _still_placed(self, base: Pose2) -> list[Remembered]:
        return [
            fruit
            for fruit in self._fruit
            if math.dist(fruit.centre[:2], base[:2]) < _FORGET_BEYOND_M
            and abs(wrap(fruit.heading - base.yaw)) < _FORGET_AFTER_RAD
        ]
