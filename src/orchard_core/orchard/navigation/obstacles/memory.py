"""Things and holes in the odometry frame. Each stays until its place is seen to be empty."""

import math

import numpy as np

from orchard.geometry import Array, Pose2
from orchard.navigation.cells import CELL_COUNT, CELL_M, REACH_M, cells_of, sum_around
from orchard.navigation.obstacles.sightings import SIGHT_M, Sightings
from orchard.navigation.range_image import RangeImage

# The rows of the memory. A hole has no height. Credit is how many more looks through its place it survives.
X, Y, HEIGHT, SEEN_AT, CREDIT, BELIEVED = range(6)

_FIRST_CREDIT, _FULL_CREDIT = 2, 3
_DOUBT_LASTS_S = 0.45  # a thing that is not seen again by then was rain or chance
_LAYER_M, _LAYERS = 0.2, 12
_KEPT_WITHIN_M = REACH_M - CELL_M
_RAYS_THROUGH_M = np.array([-0.06, -0.03, 0, 0.03, 0.06])
_WELL_BEYOND_M = 0.2  # the robot moves this far in a sweep
_OVERHEAD_M = 1.9  # a limb so high is out of the lidar's view by the time that it cannot hide between two rings
_RINGS_CLOSE_TO_M = 3.0
_BARE_M = 0.07  # a return that is nearer the ground than this is of the ground


class ObstacleMemory:
    def __init__(self) -> None:
        self._marks = np.empty((6, 0))
        self._voxel_owners = np.full(CELL_COUNT * _LAYERS, -1, np.int32)  # scratch, too large to make for each scan

    def believed(self) -> Array:
        return self._marks.compress(self._marks[BELIEVED] > 0, axis=1)

    def forget(self, pose: Pose2, within: float, seen_before: float, seen_after: float = -math.inf) -> None:
        """Things only: a hole does not walk away."""
        marks = self._marks
        near = (np.hypot(marks[X] - pose.x, marks[Y] - pose.y) < within) & (marks[HEIGHT] > 0)
        self._marks = marks[:, ~(near & (marks[SEEN_AT] < seen_before) & (marks[SEEN_AT] > seen_after))]

    def update(self, pose: Pose2, stamp: float, image: RangeImage, seen: Sightings, least_range: float) -> None:
        """Adds what was seen, in place of any old mark in the same voxel. Takes credit from marks that were not."""
        marks = self._marks
        old = np.vstack([_moved(pose.step_to(Pose2()), marks), marks[HEIGHT]], dtype=np.float32)
        new = np.hstack([seen.things, seen.holes * np.array([[1], [1], [0]], np.float32)])
        plain = np.concatenate([seen.plain, np.ones(seen.holes.shape[1], bool)])
        old_cells, new_cells = cells_of(old), cells_of(new)
        chosen, replaced = self._one_for_each_voxel(_voxels(new_cells, new[2]), _voxels(old_cells, old[2]), new[1])
        new = new.take(chosen, axis=1)
        seen_before = sum_around(old_cells, None, new_cells.take(chosen)) > 0
        believed = plain.take(chosen) | seen_before

        thing = np.flatnonzero(~replaced & (old[2] > 0))
        marks[CREDIT][thing] -= _seen_through(image, old.take(thing, axis=1), least_range)
        if len(hole := np.flatnonzero(~replaced & (old[2] == 0))):
            bare = seen.ground.compress(np.abs(seen.ground[2]) < _BARE_M, axis=1)
            marks[CREDIT][hole] -= _FULL_CREDIT * np.isin(old_cells[hole], cells_of(bare), kind="table")

        kept = ~replaced & (marks[CREDIT] > 0) & (old[0] ** 2 + old[1] ** 2 < _KEPT_WITHIN_M**2)
        kept &= (marks[BELIEVED] > 0) | (stamp - marks[SEEN_AT] < _DOUBT_LASTS_S)
        credit = np.where(believed, _FULL_CREDIT, _FIRST_CREDIT)
        added = np.vstack([_moved(pose, new), new[2], np.full(len(credit), stamp), credit, believed])
        self._marks = np.hstack([marks.compress(kept, axis=1), added])

    def _one_for_each_voxel(self, new: Array, old: Array, aside: Array) -> tuple[Array, Array]:
        """The indices of the new points to keep, and whether each old one is replaced.

        Of a voxel's points, the one nearest the robot's line is kept, since that is the one it would meet.
        """
        outermost_first = np.argsort(-np.abs(aside)).astype(np.int32)
        owners = self._voxel_owners
        owners[new.take(outermost_first)] = outermost_first  # the last one written stays
        chosen, replaced = np.flatnonzero(owners.take(new) == np.arange(len(new))), owners.take(old) >= 0
        owners[new] = -1
        return chosen, replaced


def _moved(pose: Pose2, points: Array) -> Array:
    """Takes the x and y rows of points (2+, N) out of a pose's frame."""
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    return np.array([[cos, -sin], [sin, cos]]) @ points[:2] + [[pose.x], [pose.y]]


def _voxels(cells: Array, heights: Array) -> Array:
    return cells * _LAYERS + np.ceil(heights / _LAYER_M).astype(np.int32).clip(0, _LAYERS - 1)


def _seen_through(image: RangeImage, places: Array, least_range: float) -> Array:
    """Whether most rays go on past each place, both just under it and just over it.

    One ring alone would wipe out a limb as it leaves the top of the fan, and a crate as it leaves the bottom.
    """
    under, ranges, through = image.locate(places)
    through &= (ranges > least_range + _WELL_BEYOND_M) & (ranges < SIGHT_M + 1)
    through &= (places[2] < _OVERHEAD_M) | (ranges < _RINGS_CLOSE_TO_M)
    asked = np.flatnonzero(through)
    ranges = ranges[asked]
    rays = image.beside(under[asked], ranges, _RAYS_THROUGH_M)

    for ring in (rays, rays + image.columns):
        beyond = image.reach.take(ring, mode="clip") - ranges
        reached = beyond > -_WELL_BEYOND_M
        met_ground = image.points[2].take(ring, mode="clip") < _BARE_M
        passed = reached & ((beyond > _WELL_BEYOND_M) | met_ground)
        through[asked] &= 2 * passed.sum(axis=0) > reached.sum(axis=0)
    return through
