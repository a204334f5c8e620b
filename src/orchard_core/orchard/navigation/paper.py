"""Row following just as Li, Han and Shi (2019) describe it, for comparison. It has no guard: do not drive a machine
with it."""

import math

import numpy as np

from orchard.geometry import Array, Pose2, apply, transform
from orchard.navigation.obstacles.footprint import Footprint
from orchard.navigation.pursuit import Velocity, pursue
from orchard.navigation.route import Route
from orchard.navigation.rows.alley import Alley
from orchard.navigation.scan import Scan
from orchard.navigation.settings import NavigatorSettings
from orchard.navigation.status import DriveState
from orchard.odometry.odometer import Odometry

# The paper gives none of these figures.
_HEIGHTS_M = (0.35, 1.5)
_AHEAD_M, _BEHIND_M, _BESIDE_M = 8.0, 3.0, 2.6
_HYPOTHESES, _INLIER_M = 100, 0.25
_FIT_NOISE = np.diag([0.04, 0.08]) ** 2  # of a line's angle and distance
_DRIFT_PER_SCAN = np.diag([0.006, 0.006]) ** 2
_GATE = 9.2  # chi-squared at 99%, for two values
_STEEPEST_RAD = 0.8  # a line that is further from straight ahead is no row
_FEWEST_POINTS, _EMPTY_SCANS = 60, 10
_LOOKAHEAD_M = 1.5


def ransac_line(points: Array, random: np.random.Generator) -> Array | None:
    """The angle of the line, and how far to the left of the origin it passes."""
    if len(points) < _FEWEST_POINTS:
        return None
    first, second = points[random.integers(len(points), size=(2, _HYPOTHESES))]
    angles = np.arctan((second - first)[:, 1] / ((second - first)[:, 0] + 1e-9))
    normals = np.column_stack([-np.sin(angles), np.cos(angles)])
    near = np.abs(normals @ points.T - np.sum(normals * first, axis=1, keepdims=True)) < _INLIER_M
    support = near.sum(axis=1) * (np.abs(angles) < _STEEPEST_RAD)
    inliers = points[near[support.argmax()]]
    (xx, xy), (_, yy) = np.cov(inliers.T, bias=True)
    angle = math.atan2(2 * xy, xx - yy) / 2
    return np.array([angle, inliers.mean(axis=0) @ (-math.sin(angle), math.cos(angle))])


class PaperRows:
    """`raw` is the alley by RANSAC alone, and `filtered` the one after the EKF."""

    def __init__(self, settings: NavigatorSettings) -> None:
        self._mount = transform(settings.lidar_mount[:3], np.radians(settings.lidar_mount[3:]))
        self._footprint, self._random = Footprint(settings), np.random.default_rng(0)
        self._lines: list[tuple[Array, Array]] = []
        self._last: Odometry | None = None
        self.raw: Alley | None = None
        self.filtered: Alley | None = None
        self.points_ahead = 0

    def update(self, scan: Scan, odometry: Odometry) -> None:
        x, y, z = apply(self._mount, scan.points).T
        kept = (z > _HEIGHTS_M[0]) & (z < _HEIGHTS_M[1]) & (x < _AHEAD_M) & (x > -_BEHIND_M) & (np.abs(y) < _BESIDE_M)
        points = np.column_stack([x, y])[kept & ~self._footprint.covers(x, y, 0.1)]
        self.points_ahead = int((points[:, 0] > 0).sum())
        fits = [ransac_line(points[side * points[:, 1] > 0], self._random) for side in (1, -1)]
        found = [fit for fit in fits if fit is not None]
        self.raw = _between(*found) if len(found) == 2 else None
        step = (self._last or odometry).pose.step_to(odometry.pose)
        self._last = odometry
        if not self._lines and self.raw:
            self._lines = [(fit, _FIT_NOISE) for fit in found]
        if self._lines:
            self._lines = [_filtered(*line, step, fit) for line, fit in zip(self._lines, fits, strict=True)]
            (left, _), (right, _) = self._lines
            self.filtered = _between(left, right)


def _filtered(line: Array, covariance: Array, step: Pose2, fit: Array | None) -> tuple[Array, Array]:
    """One step of a row's EKF: odometry predicts, and a fit that passes the gate updates."""
    sin, cos = math.sin(line[0]), math.cos(line[0])
    line = line - (step.yaw, cos * step.y - sin * step.x)
    jacobian = np.array([[1, 0], [cos * step.x + sin * step.y, 1]])
    covariance = jacobian @ covariance @ jacobian.T + _DRIFT_PER_SCAN
    inverse = np.linalg.inv(covariance + _FIT_NOISE)
    if fit is not None and (fit - line) @ inverse @ (fit - line) < _GATE:
        gain = covariance @ inverse
        return line + gain @ (fit - line), covariance - gain @ covariance
    return line, covariance


def _between(left: Array, right: Array) -> Alley:
    return Alley(float(left[0] + right[0]) / 2, float(left[1]), float(right[1]))


class PaperNavigator:
    """Pure pursuit on the filtered centreline, and a timed half circle when the points ahead fall away."""

    def __init__(self, settings: NavigatorSettings) -> None:
        self._settings, self._route = settings, Route()
        self.state, self.reason = DriveState.IDLE, ""
        self._rows = PaperRows(settings)
        self._odometry: Odometry | None = None
        self._widths: list[float] = []
        self._empty = self._turns = 0
        self._turn_ends, self._turn_rate = 0.0, 0.0

    @property
    def active(self) -> bool:
        return self.state.active

    def start(self, route: Route) -> None:
        self._route, self.state = route, DriveState.FOLLOWING

    def on_odometry(self, odometry: Odometry) -> None:
        self._odometry = odometry

    def on_scan(self, scan: Scan) -> None:
        if self._odometry and self.state == DriveState.FOLLOWING:
            self._rows.update(scan, self._odometry)
            self._empty = self._empty + 1 if self._rows.points_ahead < _FEWEST_POINTS else 0
            if self._rows.filtered:
                self._widths.append(self._rows.filtered.width)

    def command(self, now: float) -> Velocity:
        speed, alley = self._route.speed_m_s, self._rows.filtered
        if self.state == DriveState.TURNING and now < self._turn_ends:
            return Velocity(speed, self._turn_rate)
        if self.state == DriveState.TURNING:
            self.state, self._rows, self._empty = DriveState.FOLLOWING, PaperRows(self._settings), 0
        elif self._empty > _EMPTY_SCANS and alley is None:
            self.state, self.reason = DriveState.FAILED, "no rows were found"
        elif self._empty > _EMPTY_SCANS and self._turns + 1 == self._route.alleys:
            self.state = DriveState.DONE
        elif self._empty > _EMPTY_SCANS:
            side = (1 if self._route.first_turn == "left" else -1) * (-1) ** self._turns
            self._turn_rate = side * speed / (float(np.mean(self._widths)) / 2)
            self.state, self._turn_ends = DriveState.TURNING, now + math.pi / abs(self._turn_rate)
            self._turns += 1
        elif alley:
            return Velocity(speed, speed * pursue(-alley.centre - self._route.offset_m, -alley.heading, _LOOKAHEAD_M))
        return Velocity(speed if self.active else 0.0, 0.0)
