"""Tells whether the vehicle touches anything solid. Leaves and weeds give way."""

from collections.abc import Sequence

import numpy as np

from orchard.arm.urdf import Shape
from orchard.geometry import Array, apply, invert

_HALF_LENGTH_M, _HALF_WIDTH_M, _HEIGHT_M = 0.8, 0.45, 1.5


class Bumper:
    def __init__(self, capsules: Array, fixtures: Sequence[Shape] = ()) -> None:
        """Of the robot's `fixtures`, boxes that stand out above the vehicle count too, such as a mast."""
        self._capsules = capsules
        self._masts = [box for box in fixtures if box.kind == "box" and box.pose[2, 3] + box.size[2] / 2 > _HEIGHT_M]
        self._middles = (capsules[:, :2] + capsules[:, 3:5]).T / 2
        self._reach = np.linalg.norm(capsules[:, 3:5] - capsules[:, :2], axis=1) / 2 + capsules[:, 6] + 1.8
        self._sorted_at = np.full(2, np.inf)
        self._beads = np.empty((0, 4))

    def touches(self, base: Array) -> bool:
        place = base[:2, 3]
        if np.abs(place - self._sorted_at).max() > 0.35:
            near = self._capsules[np.hypot(*(self._middles - place[:, None])) < self._reach]
            counts = (np.linalg.norm(near[:, 3:6] - near[:, :3], axis=1) / 0.03).astype(int) + 2
            near = np.repeat(near, counts, axis=0)
            share = (np.arange(len(near)) - np.repeat(np.cumsum(counts) - counts, counts)) / np.repeat(
                counts - 1, counts
            )
            self._beads = np.column_stack([near[:, :3] + share[:, None] * (near[:, 3:6] - near[:, :3]), near[:, 6]])
            self._sorted_at = place
        beads = apply(invert(base), self._beads[:, :3])
        for mast in self._masts:
            beyond = np.abs(apply(invert(mast.pose), beads)) - np.divide(mast.size, 2)
            if (np.linalg.norm(beyond.clip(0), axis=1) <= self._beads[:, 3]).any():
                return True
        x, y, z = beads.T
        outside = np.hypot(np.maximum(np.abs(x) - _HALF_LENGTH_M, 0), np.maximum(np.abs(y) - _HALF_WIDTH_M, 0))
        return bool(((outside <= self._beads[:, 3]) & (z < _HEIGHT_M)).any())
