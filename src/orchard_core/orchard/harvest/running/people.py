"""Watches with the lidar for anyone who comes near the arm. While the base stands, all that arrives is a person."""

import math

import numpy as np
from scipy.ndimage import minimum_filter, uniform_filter

from orchard.arm import Arm
from orchard.geometry import Array, apply, invert
from orchard.harvest.running.own_body import clear_of_robot
from orchard.health import Health

_COLUMNS, _ROWS = 360, 90
_PIXEL_SR = math.radians(1) * math.radians(2)
_LEARNING_SCANS = 3
_FEWEST_RETURNS = 100
_NEARER_M = 0.3  # than the background, which is more than leaves sway
_REVEALED_SCANS = 20  # after which whatever hid the background is taken to have gone
_NOISE_M = 0.1  # three times the lidar's
_ARM_SWEEP_M = 0.1  # how far the arm moves during a scan
_HEIGHTS_M = (0.25, 2.0)
_IN_THE_ALLEY_M = (0.45, 0.7, 1.4)  # half width, bottom and top of a space that no tree or grass is in
_CELL_M, _CELLS = 0.25, 64
_PERSON_M2 = 0.08
_SHADOW_COLUMNS, _SHADOW_PIXELS = 20, 40  # one leg, at the edge of the stock least range
_STAYS_S = 1.0
_STALE_S = 0.6  # a scan comes late, and a few in a row may be lost


class PeopleWatch:
    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        self.required = False  # whether the arm must wait for scans
        self._sightings: list[tuple[float, float]] = []  # the stamp and the distance, for each recent scan
        self.forget()

    def forget(self) -> None:
        """The background holds only for as long as the base stays put."""
        self.health = Health("lidar", _STALE_S, "no recent lidar, so someone may be near")
        self._learned = 0

    @property
    def distance(self) -> float:
        """From the first joint, along the ground, to the nearest that anyone has just been."""
        return min((distance for _, distance in self._sightings), default=math.inf)

    def on_scan(self, stamp: float, points: Array, mount: Array, positions: Array) -> None:
        """`points` are in the lidar's frame, and `positions` are the joints' at the stamp."""
        self.required = True
        points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]
        if len(points) < _FEWEST_RETURNS:
            return
        if self.health.repeats(points):
            self.health.arrives(stamp, repeated=True)
            return
        ranges, nearest = _range_image(points)
        behind_arm = self._arm_ranges(mount, positions)
        if not self._learned:
            self._background, self._revealed = np.full(ranges.shape, np.inf), np.zeros(ranges.shape, int)
            self._returned, self._sightings = np.ones(ranges.shape, bool), []
        self._learned += 1
        if self._learned <= _LEARNING_SCANS:
            self._background = np.minimum.reduce([self._background, ranges, behind_arm])
            self._returned &= np.isfinite(ranges) & np.isinf(behind_arm)
            return

        if self._shadowed(ranges, behind_arm):
            distance = 0.0
        else:
            distance = self._nearest_arrival(ranges, apply(mount, points[nearest]), positions)
        self._sightings = [seen for seen in self._sightings if 0 < stamp - seen[0] < _STAYS_S] + [(stamp, distance)]
        self.health.arrives(stamp)  # only a scan that could have shown someone counts
        farther = np.isfinite(ranges) & (ranges > self._background + _NEARER_M)
        self._revealed = (self._revealed + 1) * farther
        self._background = np.where(self._revealed >= _REVEALED_SCANS, ranges, self._background)

    def _nearest_arrival(self, ranges: Array, places: Array, positions: Array) -> float:
        """`places` are those of the pixels that have a return, in the root frame."""
        returned = np.isfinite(ranges)
        arrived = (ranges < minimum_filter(self._background, 3, mode="wrap") - _NEARER_M)[returned]
        (_, y, z), (half_width, bottom, top) = places.T, _IN_THE_ALLEY_M
        # Someone who was there before the robot stopped is part of the background, and shows only by standing here.
        in_alley = (np.abs(y) < half_width) & (z > bottom) & (z < top)
        chosen = (arrived & (z > _HEIGHTS_M[0]) & (z < _HEIGHTS_M[1])) | in_alley
        # Close by, the lidar's fan takes in little of a person, so each pixel counts as it would at a metre.
        places, areas = places[chosen], ranges[returned][chosen].clip(min=1) ** 2 * _PIXEL_SR
        offsets = places[:, :2] - self._arm.carriage.shoulder(positions)[:2]
        cells = np.floor(offsets / _CELL_M + _CELLS / 2).astype(int)
        counted = ((cells >= 0) & (cells < _CELLS)).all(axis=1)
        counted &= clear_of_robot(places, self._arm, positions, _NOISE_M, _ARM_SWEEP_M)
        grid, (column, row) = np.zeros((_CELLS, _CELLS)), cells[counted].T
        np.add.at(grid, (column, row), areas[counted])
        large = 9 * uniform_filter(grid, 3, mode="constant")[column, row] >= _PERSON_M2
        return float(np.hypot(*offsets[counted][large].T).min(initial=math.inf))

    def _shadowed(self, ranges: Array, behind_arm: Array) -> bool:
        """Someone nearer than the least range gives no returns, but hides what used to."""
        expected = self._returned & np.isinf(behind_arm)
        # The base leans as the arm reaches out, which moves an edge to the next ring. So those must be dark too.
        dark = np.isinf(minimum_filter(ranges, (1, 3)))
        lost = (expected & dark).sum(axis=1)
        in_sector = _SHADOW_COLUMNS * uniform_filter(lost.astype(float), _SHADOW_COLUMNS, mode="wrap")
        return bool(in_sector.max() >= _SHADOW_PIXELS)

    def _arm_ranges(self, mount: Array, positions: Array) -> Array:
        """The range of the arm in each pixel that it may hide. Within the least range it gives no returns either."""
        spheres = self._arm.placed_spheres(positions)
        centres = apply(invert(mount), spheres[:, :3])
        ranges, distances = np.full((_COLUMNS, _ROWS), np.inf), np.linalg.norm(centres, axis=1)
        widths = np.degrees(np.arcsin(((spheres[:, 3] + _ARM_SWEEP_M) / distances).clip(max=1))).astype(int) + 1
        for column, row, distance, width in zip(*_pixels(centres), distances, widths, strict=True):
            columns = np.arange(column - width, column + width + 1) % _COLUMNS
            rows = slice(max(row - width // 2 - 1, 0), row + width // 2 + 2)
            ranges[columns, rows] = np.minimum(ranges[columns, rows], distance)
        return ranges


def _range_image(points: Array) -> tuple[Array, Array]:
    """The nearest range in each pixel, and for each pixel that has one, in order, the index of that point."""
    column, row = _pixels(points)
    pixels, distances = column * _ROWS + row, np.linalg.norm(points, axis=1).astype(float)
    ranges, nearest = np.full(_COLUMNS * _ROWS, np.inf), np.zeros(_COLUMNS * _ROWS, int)
    np.minimum.at(ranges, pixels, distances)
    winners = np.flatnonzero(distances == ranges[pixels])
    nearest[pixels[winners]] = winners
    return ranges.reshape(_COLUMNS, _ROWS), nearest[np.isfinite(ranges)]


def _pixels(points: Array) -> tuple[Array, Array]:
    """A VLP-16's rings are at odd degrees, which are the middles of the rows."""
    x, y, z = points.T
    column = (np.degrees(np.arctan2(y, x)) + 180).astype(int) % _COLUMNS
    return column, (np.degrees(np.arctan2(z, np.hypot(x, y))) / 2 + _ROWS / 2).astype(int).clip(0, _ROWS - 1)
