"""Fits the ground, and gives each point its height above it."""

import math
from dataclasses import dataclass

import numpy as np

from orchard.geometry import Array
from orchard.navigation.cells import indices

RANGE_M = 25.0  # points must be within this of the origin, in x and in y

_TILE_M = 1.0
_TILES = int(2 * RANGE_M / _TILE_M)
_PLANE_RANGE_M = 12.0
_STEEPEST = math.tan(math.radians(22))
_TOLERANCE_M = 0.12
_FEWEST_TILES = 6
_CENTRES = (np.arange(_TILES) + 0.5) * _TILE_M - RANGE_M
_SHORTEST_ROLL_M = 2.5  # the relief is blurred by this much, so that a crate is not taken for a bump
_SMOOTH = np.exp(-0.5 * ((_CENTRES[:, None] - _CENTRES) / _SHORTEST_ROLL_M) ** 2)
_ROLL_A_METRE = 0.015  # how much more the ground may stray from the plane for each metre of range
_DEEPEST_ROLL = 5  # allowances; anything lower is a hole
_PLANE_WEIGHT = 0.05  # tiles; where fewer are seen, the relief falls back to the plane
_LEAST_TRIPLE_M2 = 0.5  # twice the area of a triangle that is wide enough to give a plane
_RIDGE = 1e-9 * np.eye(3)  # keeps a fit to points in one line from being singular
_TRIPLES = np.random.default_rng(0).random((80, 3))


@dataclass(frozen=True, eq=False)
class Ground:
    """A plane in the base frame, and how far each tile rolls above it."""

    rotation: Array
    rise: Array

    def level(self, points: Array) -> Array:
        """Turns points (3, N) of the base frame into x and y along the ground, and height above it."""
        levelled = self.rotation @ points
        levelled[2] -= self.rise.take(_tiles(levelled))
        return levelled

    def unlevel(self, levelled: Array) -> Array:
        raised = levelled.copy()
        raised[2] += self.rise.take(_tiles(levelled))
        return self.rotation.T @ raised


def fit_ground(points: Array) -> Ground | None:
    """From points (3, N) in the base frame. None if they show no ground."""
    seeds = _lowest_of_each_tile(points)
    plane = _fit_plane(seeds[:, np.hypot(seeds[0], seeds[1]) < _PLANE_RANGE_M])
    if plane is None:
        return None
    normal = np.array([-plane[0], -plane[1], 1]) / math.hypot(plane[0], plane[1], 1)
    forward = np.array([1, 0, plane[0]]) / math.hypot(1, plane[0])
    # The cross product of those two, written out because `np.cross` is slow.
    left = np.array([normal[1] * forward[2], normal[2] * forward[0] - normal[0] * forward[2], -normal[1] * forward[0]])
    rotation = np.array([forward, left, normal])
    seeds, plane_height = rotation @ seeds, plane[2] * normal[2]
    seeds[2] -= plane_height
    return Ground(rotation.astype(np.float32), (plane_height + _relief(_tiles(seeds), seeds)).astype(np.float32))


def _lowest_of_each_tile(points: Array) -> Array:
    tile = _tiles(points)
    lowest = np.full(_TILES**2, np.inf, points.dtype)
    np.minimum.at(lowest, tile, points[2])
    chosen = np.flatnonzero(points[2] == lowest[tile])
    _, first = np.unique(tile[chosen], return_index=True)
    return points[:, chosen[first]].astype(float)


def _tiles(points: Array) -> Array:
    column, row = indices((points[:2] + RANGE_M) / _TILE_M, 0, _TILES - 1)
    return column * _TILES + row


def _fit_plane(seeds: Array) -> Array | None:
    """z = ax + by + c by RANSAC, then least squares. Little may lie beneath the ground."""
    if seeds.shape[1] < _FEWEST_TILES:
        return None
    design, z = np.column_stack([seeds[0], seeds[1], np.ones(seeds.shape[1])]), seeds[2]
    triples = (_TRIPLES * len(z)).astype(int)
    triples = triples[np.abs(np.linalg.det(design[triples])) > _LEAST_TRIPLE_M2]
    planes = np.linalg.solve(design[triples], z[triples][..., None])[..., 0]
    planes = planes[np.hypot(planes[:, 0], planes[:, 1]) < _STEEPEST]
    if not len(planes):
        return None
    heights = z - planes @ design.T
    on, beneath = (np.abs(heights) < _TOLERANCE_M).sum(axis=1), (heights < -_TOLERANCE_M).sum(axis=1)
    plane = planes[np.argmax(on - 2 * beneath)]
    for _ in range(2):
        inliers = np.abs(z - design @ plane) < _TOLERANCE_M
        if inliers.sum() < _FEWEST_TILES:
            return None
        used = design[inliers]
        plane = np.linalg.solve(used.T @ used + _RIDGE, used.T @ z[inliers])
    return plane


def _relief(tiles: Array, seeds: Array) -> Array:
    """How far the ground rolls above or below the plane, for each tile."""
    relief = np.zeros(_TILES**2)
    allowance = _TOLERANCE_M + _ROLL_A_METRE * np.hypot(seeds[0], seeds[1])
    for _ in range(2):
        ground = seeds[2] - relief[tiles] < allowance
        ground &= seeds[2] > -_DEEPEST_ROLL * allowance
        sums = np.zeros((2, _TILES**2))
        sums[0, tiles[ground]], sums[1, tiles[ground]] = seeds[2, ground], 1
        total, weight = _SMOOTH @ sums.reshape(2, _TILES, _TILES) @ _SMOOTH
        relief = (total / (weight + _PLANE_WEIGHT)).ravel()
    return relief
