"""Checks that the lidar and odometry tell of the same motion. Either may freeze while its stamps go on."""

import math

import numpy as np

from orchard.geometry import Array, Pose2, arc
from orchard.navigation.pursuit import Velocity

_SECTORS = 180
_HEIGHTS_M = 0.35, 1.8
_SAME_RANGE_M = 0.15  # five times the lidar's noise
_TELLING_M = 0.4  # of travel, after which the view must have changed
_M_PER_RAD = 2.0
_STANDING_M = 0.01
_FEWEST_SECTORS = 15
_UNCHANGED_SHARE = 0.65  # of the sectors that the motion should have changed; a live lidar leaves up to 0.4
_CHANGED_SHARE = 0.3  # of all that show something, which is more than a passer-by or the wind alters

LIDAR_STANDS = (
    "the lidar and odometry disagree: the scan stays the same as odometry moves; it is frozen, or the tracks slip"
)
ODOMETRY_STANDS = "the lidar and odometry disagree: the scan moves as the base was told to, but odometry is frozen"


class MotionAgreement:
    """`problem` lasts until the sensor that stood still moves again."""

    def __init__(self) -> None:
        self.problem = ""
        self._points = np.empty((0, 2))  # of the scan that later ones are compared with
        self._totals = (math.inf, 0.0)
        self._commanded_m = 0.0  # since that scan

    def on_command(self, velocity: Velocity, elapsed: float) -> None:
        self._commanded_m += (abs(velocity.speed) + _M_PER_RAD * abs(velocity.turn_rate)) * elapsed

    def on_scan(self, cells: Array, totals: tuple[float, float]) -> None:
        """`cells` are those of `Surroundings`, and `totals` are odometry's distance and rotation at their stamp."""
        distance, turn = totals[0] - self._totals[0], totals[1] - self._totals[1]
        travel = abs(distance) + _M_PER_RAD * abs(turn)
        stands = travel < _STANDING_M and self._commanded_m > _TELLING_M
        if travel < _TELLING_M and not stands and not self.problem:
            return
        points = cells[:2, (cells[2] > _HEIGHTS_M[0]) & (cells[2] < _HEIGHTS_M[1])].T
        before = _ranges(self._points)
        changed = _differ(_ranges(points), before)
        self.problem = ""
        if stands and changed.sum() > max(_CHANGED_SHARE * (before > 0).sum(), _FEWEST_SECTORS):
            self.problem = ODOMETRY_STANDS
        elif _TELLING_M <= travel < math.inf:
            telling = _differ(_ranges(arc(distance, turn).step_to(Pose2()).place(self._points)), before)
            if telling.sum() >= _FEWEST_SECTORS and (~changed[telling]).mean() > _UNCHANGED_SHARE:
                self.problem = LIDAR_STANDS
        if not self.problem:
            self._points, self._totals, self._commanded_m = points, totals, 0.0


def _ranges(points: Array) -> Array:
    """The nearest in each sector, or 0."""
    sectors = (np.arctan2(points[:, 1], points[:, 0]) / math.tau * _SECTORS + _SECTORS).astype(int) % _SECTORS
    nearest = np.full(_SECTORS, np.inf)
    np.minimum.at(nearest, sectors, np.hypot(*points.T))
    return np.where(np.isfinite(nearest), nearest, 0)


def _differ(first: Array, second: Array) -> Array:
    return np.abs(first - second) > _SAME_RANGE_M
