"""A cloud as its sensor saw it: a row for each ring, a column for each bearing, and a range in each pixel.

Neighbouring pixels tell a surface, where rays end together, from grass or rain, where some go on.
"""

import math
from functools import cached_property

import numpy as np

from orchard.geometry import Array
from orchard.navigation.cells import indices
from orchard.navigation.scan import Placed

_MOST_COLUMNS, _FEWEST_COLUMNS = 1440, 180
_LEAST_FILL = 0.7  # of the pixels beside a return; with less, the columns are finer than the sensor's
_FEWEST_IN_A_RING = 20
_WIDEST_RING_RAD = math.radians(2)
_SKYWARD_RAD = math.radians(-2.5)  # a ray above this may meet no ground within range
_ALIKE = 0.025  # two ranges, as a share of either
_SAME_RING_RAD = math.radians(0.6)
_NEXT_RING_SHARE = 0.3  # of its neighbour's returns, which a degree needs to be a ring of its own
_TENTHS_RAD = np.radians(np.arange(-905, 905) / 10)  # each ten of them have a whole degree in their middle
_SWALLOWED_STEP_RAD = math.radians(1)
_CLEAR_OF_ROBOT = math.cos(math.radians(115))  # further round, its own deck may take the rays
_UPRIGHT = math.cos(math.radians(45))


class RangeImage:
    """A pixel is an index into the flat arrays. One with no return has an infinite range."""

    def __init__(self, cloud: Placed, spinning: bool) -> None:
        rotation, self.origin, self._ground = cloud.mount[:3, :3], cloud.mount[:3, 3], cloud.ground
        # An upright lidar's rings are rows. Any other sensor is cut into level bands.
        self.ringed = spinning and abs(rotation[2, 2]) > _UPRIGHT
        flip = np.sign(rotation[2, 2])
        self._axes = (rotation * (1, flip, flip) if self.ringed else np.eye(3)).astype(np.float32)
        ranges, bearings, elevations = _spherical(self._axes.T @ rotation @ cloud.sensed)
        self.elevations, rows = _rings(elevations)

        # The sensor's resolution is not known, so the columns are made coarser until its returns lie side by side.
        self.columns = _MOST_COLUMNS
        while True:
            pixels = rows * self.columns + self._column(bearings)
            self.ranges = np.full(len(self.elevations) * self.columns, np.inf, np.float32)
            np.minimum.at(self.ranges, pixels, ranges)
            filled = np.isfinite(self.ranges)
            paired = np.count_nonzero(filled[1:] & filled[:-1])
            if paired >= _LEAST_FILL * np.count_nonzero(filled) or self.columns <= _FEWEST_COLUMNS:
                break
            self.columns //= 2

        # In a silent column, no ring that must meet the ground nearby came back.
        steep, empty = self.elevations < _SKYWARD_RAD, ~filled.reshape(-1, self.columns)
        self.silent = empty[steep].all(axis=0) & steep.any()
        # How far each ray is known to have gone. One that never came back tells nothing, unless it went to the sky.
        to_sky = (self.elevations[:, None] > _SKYWARD_RAD) & ~self.silent & self.ringed
        self.reach = np.where((empty & ~to_sky).ravel(), np.float32(0), self.ranges)

        pixels = pixels.take(cloud.outside)
        nearest = np.flatnonzero(ranges.take(cloud.outside) == self.ranges.take(pixels))
        # Each pixel's return as x, y and height. It is NaN where there is none, or only the robot itself.
        self.points = np.full((3, len(self.ranges)), np.nan, np.float32)
        pixels = pixels.take(nearest).astype(np.intp)
        for axis in range(3):
            self.points[axis][pixels] = cloud.levelled[axis].take(nearest)

    @property
    def column_rad(self) -> float:
        return math.tau / self.columns

    @cached_property
    def blind_radius(self) -> float:
        """How far ahead of the sensor its lowest ray that clears the robot meets level ground."""
        forward_x, forward_y, forward_z = self._axes[0, :, None]  # the robot's, in the sensor's frame
        ahead = np.arange(len(self.elevations)) * self.columns + self._column(np.arctan2(forward_y, forward_x))
        on_robot = np.isfinite(self.ranges[ahead]) & np.isnan(self.points[2, ahead])
        dip = math.asin(forward_z[0]) - self.elevations[on_robot.argmin()]
        return abs(float(self.origin[2])) / math.tan(dip) if dip > 0 else math.inf

    def first_sees(self, height: float) -> float:
        """How far off something so high must be for the top ring to pass over it."""
        rise = math.tan(self.elevations[-1])
        return max(height - float(self.origin[2]), 0) / rise if rise > 0 else math.inf

    def lone_returns(self) -> Array:
        """Whether each pixel is unlike the next, as rain and dust are. Too sparse a cloud cannot show that."""
        if self.columns <= _FEWEST_COLUMNS:
            return np.zeros(len(self.ranges), bool)
        with np.errstate(invalid="ignore"):
            return ~(np.abs(np.roll(self.ranges, 1) - self.ranges) < _ALIKE * self.ranges)

    def swallowed(self) -> Array:
        """Places (2, N) where the ground should have sent rays back and did not, as water does not.

        Something within the least range takes rays too, but then the flatter ones beyond are lost with them.
        """
        every = max(round(_SWALLOWED_STEP_RAD / self.column_rad), 1)
        steep = self.elevations < _SKYWARD_RAD
        lost = np.isinf(self.ranges.reshape(-1, self.columns)[steep, ::every])
        flattest_are_lost = lost[-2:].any(axis=0)
        lost &= ~flattest_are_lost
        # Single rays are lost by chance, so those two steps to each side must be lost too.
        rings, columns = np.nonzero(lost[:, :-4] & lost[:, 2:-2] & lost[:, 4:])
        level, dips = self.directions((columns + 2) * every), -self.elevations[rings]
        rays = np.vstack([level * np.cos(dips), -np.sin(dips)])[:, level[0] > _CLEAR_OF_ROBOT]
        if not rays.size:
            return rays[:2]
        origin, level_with_ground = self.origin[:, None], self._ground.level
        height = level_with_ground(origin)[2]
        ranges = height / -rays[2]  # to flat ground, and then corrected for the ground as it is
        fallen = height - level_with_ground(origin + ranges * rays)[2]
        ranges *= height / fallen.clip(min=0.1)
        return level_with_ground(origin + ranges * rays)[:2]

    def areas(self, pixels: Array) -> Array:
        """How much surface each return stands for."""
        spacing = np.minimum(np.diff(self.elevations, append=np.inf), _WIDEST_RING_RAD)
        return self.ranges.take(pixels) ** 2 * self.column_rad * spacing.take(pixels // self.columns)

    def beside(self, pixels: Array, ranges: Array, offsets: Array) -> Array:
        """The pixels (offsets, N) of the same ring that look at these distances to the side, at the given ranges."""
        steps = np.outer(offsets / self.column_rad, 1 / ranges).astype(np.float32)
        outwards = np.sign(offsets).astype(np.float32)[:, None] * np.float32(0.999)  # so that no step rounds to zero
        steps = (steps + outwards).astype(np.int32)
        # Straight behind, this runs on into the next ring for a few pixels.
        return indices(steps + pixels.astype(np.int32), 0, len(self.ranges) - 1)

    def locate(self, levelled: Array) -> tuple[Array, Array, Array]:
        """For places (3, N): the pixel of the ring just below, their range, and whether a ring passes on both sides."""
        ranges, bearings, elevations = _spherical(
            self._axes.T @ (self._ground.unlevel(levelled) - self.origin[:, None])
        )
        rows = np.searchsorted(self.elevations, elevations) - 1
        between = (rows >= 0) & (rows < len(self.elevations) - 1)
        return rows.clip(0) * self.columns + self._column(bearings), ranges, between

    def heights_passed(self, places: Array, about: float, within: float = np.inf) -> Array:
        """How high each ring (rows) passes over each of the places (2, N), or 0 if it does not get there.

        It is most exact for heights `about` that one.
        """
        levelled = np.vstack([places, np.full(places.shape[1], about)], dtype=np.float32)
        x, y, z = self._axes.T @ (self._ground.unlevel(levelled) - self.origin[:, None])
        flat = np.hypot(x, y)
        elevations = self.elevations[:, None].astype(np.float32)
        columns, reach = self._column(np.arctan2(y, x)), self.reach.reshape(-1, self.columns)
        reach = np.maximum(reach.take(columns, axis=1), reach.take(columns - 1, axis=1))  # one may hold no ray
        gets_there = np.minimum(reach, within) * np.cos(elevations) > flat
        return (np.float32(about) - z + flat * np.tan(elevations)) * gets_there

    def directions(self, columns: Array) -> Array:
        """Unit vectors (2, N) over the ground, in the base frame."""
        bearings = (columns + 0.5) * self.column_rad - math.pi
        return self._axes[:2, :2] @ np.array([np.cos(bearings), np.sin(bearings)])

    def _column(self, bearings: Array) -> Array:
        return indices((bearings + np.float32(math.pi)) / np.float32(self.column_rad), 0, self.columns - 1)


def _spherical(points: Array) -> tuple[Array, Array, Array]:
    x, y, z = points
    flat2 = x * x + y * y
    return np.sqrt(flat2 + z * z), np.arctan2(y, x), np.arctan2(z, np.sqrt(flat2))


def _rings(elevations: Array) -> tuple[Array, Array]:
    """The elevation of each ring, about one to a degree at the most, and the ring of each return."""
    tenths = (np.degrees(elevations) * 10 + np.float32(905.5)).astype(np.intp)
    fine = np.bincount(tenths, minlength=len(_TENTHS_RAD)).reshape(-1, 10)
    counts = fine.sum(axis=1)
    means = (fine * _TENTHS_RAD.reshape(-1, 10)).sum(axis=1) / np.maximum(counts, 1)
    # A laser sits a little off the lidar's centre, so its nearest returns stray into the next degree.
    is_ring = counts >= min(_FEWEST_IN_A_RING, counts.max())
    rivalry = np.where(np.abs(means[1:] - means[:-1]) < _SAME_RING_RAD, 1, _NEXT_RING_SHARE)
    is_ring[1:] &= counts[1:] >= rivalry * counts[:-1]
    is_ring[:-1] &= counts[:-1] >= rivalry * counts[1:]
    rings = means[is_ring] if counts.any() else np.zeros(1)
    nearest_ring = np.searchsorted((rings[1:] + rings[:-1]) / 2, _TENTHS_RAD).astype(np.int32)
    return rings, nearest_ring.take(tenths)
