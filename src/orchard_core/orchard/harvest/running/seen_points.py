"""Obstacles from point clouds, as voxels. Each stays until rays pass through its place."""

import math

import numpy as np

from orchard.arm import Arm
from orchard.errors import InputError
from orchard.geometry import Array
from orchard.harvest.running.own_body import clear_of_robot
from orchard.planning.voxels import outside_of

_LEAST_USABLE_SHARE = 0.01
_BEYOND_REACH_M = 0.3
_SELF_PADDING_M = 0.03
_LOOKS = 3  # that must pass through a voxel in a row, since one frame may well miss a twig
_WELL_BEYOND_M = 0.05
_BINS = 180  # to half a turn
_KEY_BITS = 20


class SeenPoints:
    """In the robot's root frame, so it holds only while the base stays put. It is never changed in place."""

    def __init__(self, voxel: float, cells: Array | None = None, misses: Array | None = None) -> None:
        self._voxel = voxel
        self._cells = np.empty((0, 3), np.int64) if cells is None else cells
        self._misses = np.zeros(len(self._cells), int) if misses is None else misses

    def spheres(self, fruit: Array) -> Array:
        """One round each voxel. Fruit is cut out: it is in the scene already, and can be picked."""
        centres = self._centres[self._clear_of(fruit)]
        return np.column_stack([centres, np.full(len(centres), self._voxel * math.sqrt(3) / 2)])

    def with_cloud(self, points: Array, sensor: Array | None, arm: Arm, positions: Array, fruit: Array) -> "SeenPoints":
        """`sensor` is where the rays began. Without it, nothing can be seen to have gone."""
        usable = np.isfinite(points).all(axis=1)
        if usable.sum() <= _LEAST_USABLE_SHARE * len(points):
            raise InputError(f"only {usable.sum()} of its {len(points)} points are returns, so the sensor is blind")
        points, misses = points[usable], self._misses
        if sensor is not None and len(misses):
            misses = misses + _seen_through(self._centres - sensor, points - sensor, self._voxel)

        near = points[np.linalg.norm(points - arm.origins[0][:3, 3], axis=1) < arm.reach + _BEYOND_REACH_M]
        cells = np.floor(near[clear_of_robot(near, arm, positions, _SELF_PADDING_M)] / self._voxel).astype(np.int64)
        cells = cells[np.unique(_keys(cells), return_index=True)[1]]
        # What was a fruit's skin must not stay behind when the fruit is picked.
        kept = (misses < _LOOKS) & ~np.isin(_keys(self._cells), _keys(cells)) & self._clear_of(fruit)
        return SeenPoints(
            self._voxel, np.vstack([self._cells[kept], cells]), np.r_[misses[kept], np.zeros(len(cells), int)]
        )

    @property
    def _centres(self) -> Array:
        return (self._cells + 0.5) * self._voxel

    def _clear_of(self, fruit: Array) -> Array:
        return outside_of(self._centres, fruit, self._voxel)


def _keys(cells: Array) -> Array:
    return cells @ (1 << _KEY_BITS * np.arange(3))


def _seen_through(places: Array, returns: Array, voxel: float) -> Array:
    """Whether every ray in the direction of each place ends well beyond it. Both are relative to the sensor."""
    nearest = np.full(2 * _BINS * _BINS, np.inf)
    np.minimum.at(nearest, *_directions(returns))
    bins, ranges = _directions(places)
    return np.isfinite(nearest[bins]) & (nearest[bins] > ranges + voxel + _WELL_BEYOND_M)


def _directions(points: Array) -> tuple[Array, Array]:
    """The bin of each point's direction, and its range."""
    x, y, z = points.T
    flat = np.hypot(x, y)
    column = ((np.arctan2(y, x) / np.pi + 1) * _BINS).astype(np.intp) % (2 * _BINS)
    row = (np.arctan2(flat, z) / np.pi * _BINS).astype(np.intp).clip(0, _BINS - 1)
    return column * _BINS + row, np.hypot(flat, z)
