"""Whether the base stands still, from its pose over time. A twist may be noisy, or left at zero."""

from collections import deque

import numpy as np

from orchard.geometry import Array, wrap
from orchard.odometry.odometer import Odometry

_HALF_WINDOW_S = 0.25
_SAMPLE_EVERY_S = 0.015
_NOISE_SAMPLES = 100
_CREEP = 0.01  # m/s or rad/s; slower than this, drifting odometry cannot be told from motion
_PLAINLY_MOVING = 0.05
_MOST_NOISE = 0.005  # m or rad, as a standard deviation; a pose that jitters more proves nothing
_DEVIATIONS = 5
_MEDIAN_BEND = 1.65  # the median size of white noise's second difference, in standard deviations


class Stillness:
    def __init__(self) -> None:
        self._samples: deque[tuple[float, ...]] = deque(maxlen=_NOISE_SAMPLES)  # stamp, x, y, yaw, speed, turn rate
        self.still = False

    def add(self, odometry: Odometry) -> None:
        if not odometry.finite:
            self.still = False
            return
        if self._samples and odometry.stamp < self._samples[-1][0]:
            self._samples.clear()
        if self._samples and odometry.stamp < self._samples[-1][0] + _SAMPLE_EVERY_S:
            return
        self._samples.append((odometry.stamp, *odometry.pose, odometry.speed, odometry.turn_rate))
        self.still = max(abs(odometry.speed), abs(odometry.turn_rate)) < _PLAINLY_MOVING and self._has_stayed()

    def _has_stayed(self) -> bool:
        """Compares the mean pose over the last half window with that over the one before."""
        table = np.array(self._samples)
        ages, poses, twists = table[-1, 0] - table[:, 0], table[:, 1:4] - table[-1, 1:4], table[:, 4:]
        poses[:, 2] = wrap(poses[:, 2])
        newer = int(np.count_nonzero(ages < _HALF_WINDOW_S))
        older = max(int(np.count_nonzero(ages < 2 * _HALF_WINDOW_S)) - newer, 1)
        if len(table) <= newer + older:
            return False
        moved = poses[-newer:].mean(axis=0) - poses[-newer - older : -newer].mean(axis=0)
        allowed = _CREEP * _HALF_WINDOW_S + _DEVIATIONS * _noise(poses) * np.sqrt(1 / newer + 1 / older)
        rolling = np.abs(twists[-newer - older :].mean(axis=0)) > _CREEP
        return not (np.abs(moved) > allowed).any() and not rolling.any()


def _noise(poses: Array) -> Array:
    """Of x, y and yaw. Steady motion has no second difference, so it does not count."""
    return np.minimum(np.median(np.abs(np.diff(poses, 2, axis=0)), axis=0) / _MEDIAN_BEND, _MOST_NOISE)
