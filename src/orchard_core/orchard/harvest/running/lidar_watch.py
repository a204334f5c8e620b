"""What one lidar shows of people while the base stands: who has come, who was there first, and who hides its view."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter, minimum_filter1d, uniform_filter, uniform_filter1d

from orchard.arm import Arm
from orchard.arm.outline import outline_of
from orchard.geometry import Array, Pose2, apply, invert
from orchard.harvest.running.lidar_pixels import (
    COLUMN_RAD,
    COLUMNS,
    RAYS,
    ROW_RAD,
    ROWS,
    Sweep,
    pixels_of,
    sphere_ranges,
    sweep_of,
    vehicle_ranges,
)
from orchard.harvest.running.own_body import clear_of_robot
from orchard.harvest.running.standing import standing_shares
from orchard.harvest.running.way_in import WayIn
from orchard.harvest.settings import HarvestSettings
from orchard.health import Health
from orchard.navigation.rows.alley import Alley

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
_FAR_BACKGROUND_M = 6.0
_STALE_S = 0.6  # a scan comes late, and a few in a row may be lost
_GROUND_WITHIN_M = 15.0  # a ray that is aimed at the ground this near has to meet something
_DARK_LIMB_COLUMNS, _DARK_COLUMNS, _DARK_WITHIN_COLUMNS = 5, 9, 45
_DARK_WITHIN_M = 0.6
_OUT_OF_VIEW_COLUMNS = 151  # so wide a dark sector is beyond the lidar's field of view
_LINGERS_S, _UNDER_THE_FAN_M = 30.0, 1.5
_GLIMPSE_M2, _GLIMPSE_WITHIN_M = 0.012, 0.9
_REMOUNTED = 0.01


class _LastSeen(NamedTuple):
    stamp: float
    place: Array  # of their nearest part
    is_low: bool  # and close to the lidar


class LidarWatch:
    def __init__(self, arm: Arm, name: str, settings: HarvestSettings) -> None:
        self._arm, self._name, self._settings = arm, name, settings
        self._mount, self._vehicle = np.zeros((4, 4)), np.full((COLUMNS, ROWS), np.inf)
        self._way_in = WayIn()
        self.forget()

    def forget(self) -> None:
        """The background holds only for as long as the base stays put."""
        self.health = Health(self._name, _STALE_S, f"no recent {self._name}, so someone may be near")
        self._learned, self._learned_crowded = 0, False
        self._last_seen = _LastSeen(-math.inf, np.zeros(3), False)
        self._revealed = np.zeros((COLUMNS, ROWS), np.int8)  # for how many scans each pixel has been beyond it

    @property
    def learning(self) -> bool:
        return self._learned < _LEARNING_SCANS

    def on_the_way(self, points: Array, mount: Array, base: Pose2) -> None:
        """A scan from a base that moves. `base` is its pose by odometry."""
        if self._way_in.wants(base) and len(points := usable(points)) >= _FEWEST_RETURNS:
            sweep = self._sweep(points, mount)
            self._way_in.add(base, sweep, self._vehicle, self._dark(sweep, self._vehicle))

    def look(
        self, stamp: float, points: Array, mount: Array, positions: Array, base: Pose2, alley: Alley | None
    ) -> float | None:
        """From the first joint, along the ground, to the nearest person. None if the scan could not have shown one."""
        if len(points := usable(points)) < _FEWEST_RETURNS:
            return None
        if self.health.repeats(points):
            self.health.arrives(stamp, repeated=True)
            return None
        sweep = self._sweep(points, mount)
        # Within the least range, the arm gives no returns either.
        behind_arm = sphere_ranges(self._arm.placed_spheres(positions), mount, _ARM_SWEEP_M)
        if self.learning:
            self._learn(sweep, behind_arm, base)
            return None
        self.health.arrives(stamp)
        is_crowded = self._is_crowded(sweep, behind_arm)
        if self._learned_crowded and not is_crowded:  # only now can it see what was behind them
            self._learned = 0
            return 0.0
        if is_crowded or self._shadowed(sweep.ranges, behind_arm):
            return 0.0
        distance = self._nearest(stamp, sweep, positions, alley)
        farther = np.isfinite(sweep.ranges) & (sweep.ranges > self._background + _NEARER_M)
        self._revealed = (self._revealed + 1) * farther
        if (settled := self._revealed == _REVEALED_SCANS).any():
            self._set_background(np.where(settled, sweep.ranges, self._background))
            self._revealed[settled] = 0
        return distance

    def sees(self, places: Array) -> Array:
        """For (..., 3) places, whether a ray gets there past the vehicle and the stowed arm. Not while it learns."""
        points = apply(invert(self._mount), places)
        return self._view[pixels_of(points)] > np.linalg.norm(points, axis=-1)

    def _sweep(self, points: Array, mount: Array) -> Sweep:
        if np.abs(mount - self._mount).max() > _REMOUNTED:
            self._mount, self._vehicle = mount, vehicle_ranges(self._arm, mount)
        return sweep_of(points, mount)

    def _learn(self, sweep: Sweep, behind_arm: Array, base: Pose2) -> None:
        if not self._learned:
            self._background = np.full(sweep.ranges.shape, np.inf)
            self._returned = np.ones(sweep.ranges.shape, bool)
        self._learned += 1
        self._set_background(np.minimum.reduce([self._background, sweep.ranges, behind_arm]))
        self._returned &= np.isfinite(sweep.ranges) & np.isinf(behind_arm)
        if self.learning:
            return
        empty = sweep.counts.sum(axis=1) == 0
        self._blind = _runs(empty, _OUT_OF_VIEW_COLUMNS) | (empty & self._over_the_vehicle(sweep.mount))
        self._blind |= self._way_in.always_dark
        self._way_in.stop_at(base)
        self._learned_crowded = self._is_crowded(sweep, behind_arm)
        dark = ~minimum_filter1d(~self._dark(sweep, self._vehicle), _DARK_LIMB_COLUMNS, mode="wrap")
        self._set_background(np.where(dark[:, None], 0, self._background))  # it is not known to be empty
        stowed = sphere_ranges(self._arm.placed_spheres(self._arm.home), sweep.mount)
        fan = slice(sweep.rings[0], sweep.rings[-1] + 1)
        self._view = np.zeros(sweep.ranges.shape)
        self._view[~self._blind, fan] = np.minimum(self._vehicle, stowed)[~self._blind, fan]

    def _over_the_vehicle(self, mount: Array) -> Array:
        """The columns in which nobody can stand close enough to give no returns."""
        back, front, right, left, _ = outline_of(self._arm).bounds
        x, y, _ = apply(mount, _DARK_WITHIN_M * RAYS[:, ROWS // 2]).T
        return (x > back) & (x < front) & (y > right) & (y < left)

    def _set_background(self, ranges: Array) -> None:
        self._background = ranges
        self._arrives_within = minimum_filter(ranges, 3, mode="wrap") - _NEARER_M

    def _nearest(self, stamp: float, sweep: Sweep, positions: Array, alley: Alley | None) -> float:
        shoulder, lidar = self._arm.carriage.shoulder(positions)[:2], sweep.mount[:3, 3]
        places = self._people(sweep, positions, alley)
        if len(places):
            is_low = places[:, 2].max() < lidar[2] and np.hypot(*(places - lidar)[:, :2].T).min() < _UNDER_THE_FAN_M
            self._last_seen = _LastSeen(stamp, places[np.hypot(*(places[:, :2] - shoulder).T).argmin()], is_low)
        elif not self._lingers(stamp, sweep, positions):
            return math.inf
        return math.dist(self._last_seen.place[:2], shoulder)

    def _lingers(self, stamp: float, sweep: Sweep, positions: Array) -> bool:
        """Someone who is lost from view may be under the lowest ring, or show only through gaps in the leaves."""
        last = self._last_seen
        if not 0 <= stamp - last.stamp < _LINGERS_S:
            return False
        nearer = sweep.ranges < self._background - _NEARER_M
        ranges, places = sweep.ranges[nearer], sweep.places[nearer]
        there = (np.hypot(*(places - last.place)[:, :2].T) < _GLIMPSE_WITHIN_M) & (places[:, 2] > _HEIGHTS_M[0])
        there &= clear_of_robot(places, self._arm, positions, _NOISE_M, _ARM_SWEEP_M)
        return bool(last.is_low or (ranges[there] ** 2).sum() * COLUMN_RAD * ROW_RAD >= _GLIMPSE_M2)

    def _people(self, sweep: Sweep, positions: Array, alley: Alley | None) -> Array:
        """The places of the returns that are on someone."""
        heights = sweep.places[..., 2]
        near = np.nonzero((sweep.ranges < _CELLS * _CELL_M / 2) & (heights > _HEIGHTS_M[0]) & (heights < _HEIGHTS_M[1]))
        ranges, places = sweep.ranges[near], sweep.places[near]
        (_, y, z), (half_width, bottom, top) = places.T, _IN_THE_ALLEY_M
        arrived = (ranges < self._arrives_within[near]) | self._way_in.was_empty(places)
        in_alley = (np.abs(y) < half_width) & (z > bottom) & (z < top)
        # Close by, the lidar's fan takes in little of a person, so each pixel counts as it would at a metre.
        shares = (arrived | in_alley) * ranges.clip(min=1) ** 2 * COLUMN_RAD * ROW_RAD / _PERSON_M2
        shares = np.maximum(shares, standing_shares(sweep, alley, self._settings.thickest_trunk_m)[near])
        places, shares = places[shares > 0], shares[shares > 0]
        if shares.sum() < 1:
            return places[:0]
        offsets = places[:, :2] - self._arm.carriage.shoulder(positions)[:2]
        cells = np.floor(offsets / _CELL_M + _CELLS / 2).astype(int)
        counted = ((cells >= 0) & (cells < _CELLS)).all(axis=1)
        counted &= clear_of_robot(places, self._arm, positions, _NOISE_M, _ARM_SWEEP_M)
        grid, (column, row) = np.zeros((_CELLS, _CELLS)), cells[counted].T
        np.add.at(grid, (column, row), shares[counted])
        large = 9 * uniform_filter(grid, 3, mode="constant")[column, row] >= 1
        return places[counted][large]

    def _shadowed(self, ranges: Array, behind_arm: Array) -> bool:
        """Someone nearer than the least range gives no returns, but hides what used to."""
        expected = self._returned & np.isinf(behind_arm)
        # The base leans as the arm reaches out, which moves an edge to the next ring. So those must be dark too.
        empty = np.isinf(ranges)
        dark = empty & np.roll(empty, 1, axis=1) & np.roll(empty, -1, axis=1)
        lost = expected & dark
        # Someone who was there first leaves sky behind them when they go, but they leave the ground too.
        to_the_ground = np.take_along_axis(lost, expected.argmax(axis=1)[:, None], axis=1)
        lost &= to_the_ground | (self._background > _FAR_BACKGROUND_M)
        return _most_within(lost.sum(axis=1), _SHADOW_COLUMNS) >= _SHADOW_PIXELS

    def _is_crowded(self, sweep: Sweep, behind_arm: Array) -> bool:
        """If they were there first, they still hide the ground, and nothing in the robot's description does that."""
        dark = self._dark(sweep, np.minimum(self._vehicle, behind_arm)) & ~self._blind
        return _most_within(_runs(dark, _DARK_LIMB_COLUMNS), _DARK_WITHIN_COLUMNS) >= _DARK_COLUMNS

    @staticmethod
    def _dark(sweep: Sweep, robot: Array) -> Array:
        """For each column, whether it has rays that are aimed at the ground, and none of them came back."""
        rings, height = sweep.rings, sweep.mount[2, 3]
        at_the_ground = RAYS[:, rings] @ sweep.mount[2, :3] * _GROUND_WITHIN_M < -abs(height)
        expected = at_the_ground & np.isinf(minimum_filter1d(robot[:, rings], 3, axis=0, mode="wrap"))
        return (expected.sum(axis=1) > 1) & ~(expected & np.isfinite(sweep.ranges[:, rings])).any(axis=1)


def usable(points: Array) -> Array:
    squares = np.einsum("ij,ij->i", points, points)
    return points.compress(np.isfinite(squares) & (squares > 0), axis=0)


def _runs(columns: Array, length: int) -> Array:
    """Those of the marked columns that are among so many in a row, which is an odd number."""
    middles = minimum_filter1d(columns, length, mode="wrap")
    return ~minimum_filter1d(~middles, length, mode="wrap")


def _most_within(counts: Array, columns: int) -> int:
    return round(columns * uniform_filter1d(counts.astype(float), columns, mode="wrap").max())
