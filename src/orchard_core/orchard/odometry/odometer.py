"""Odometry with a short memory, and without its jumps."""

import bisect
import math
from collections import deque
from dataclasses import dataclass, replace

from orchard.geometry import Pose2

_REMEMBERED = 500  # a second of the quickest odometry
_CHECK_S, _RATE_S = 0.4, 0.1
_PLAINLY_MOVING = 0.08  # m/s or rad/s; below it, noise decides whether pose and twist agree
_CREEPING_M_S = 0.005


@dataclass(frozen=True)
class Odometry:
    stamp: float
    pose: Pose2
    speed: float
    turn_rate: float

    @property
    def still(self) -> bool:
        return abs(self.speed) < 0.01 and abs(self.turn_rate) < 0.01

    @property
    def finite(self) -> bool:
        return all(map(math.isfinite, (self.stamp, *self.pose, self.speed, self.turn_rate)))


class Odometer:
    """Sums distance and rotation, so that a step between any two recent times is a difference.

    The twist is checked against the pose. Where they disagree, `latest` has the pose's rates instead.
    """

    def __init__(self) -> None:
        self.latest: Odometry | None = None
        self.pose_frozen = False  # the twist has moved on and the pose has not
        # The stamp, distance and rotation by the pose, and the same two by the twist.
        self._totals: deque[tuple[float, ...]] = deque(maxlen=_REMEMBERED)
        self._twist_wrong = [False, False]  # in speed, and in turn rate

    def add(self, odometry: Odometry) -> bool:
        """False if the pose jumped, in which case the speeds stand in for that step."""
        previous, self.latest = self.latest, odometry
        if previous is None:
            self._totals.append((odometry.stamp, 0.0, 0.0, 0.0, 0.0))
            return True
        elapsed, step = odometry.stamp - previous.stamp, previous.pose.step_to(odometry.pose)
        distance, turn = math.copysign(math.hypot(step.x, step.y), step.x), step.yaw
        smooth = abs(distance) < 0.2 + 3 * elapsed and abs(turn) < 0.15 + 3 * elapsed
        if not smooth:
            distance, turn = previous.speed * elapsed, previous.turn_rate * elapsed
        steps = (distance, turn, odometry.speed * elapsed, odometry.turn_rate * elapsed)
        self._totals.append((odometry.stamp, *(a + b for a, b in zip(self._totals[-1][1:], steps, strict=True))))
        self.latest = self._checked(odometry)
        return smooth

    @property
    def pose_speed(self) -> float:
        return self._rates(_CHECK_S)[0]

    def totals(self, stamp: float | None = None) -> tuple[float, float]:
        """Distance and rotation so far, at a recent time or at the latest."""
        totals = self._at(math.inf if stamp is None else stamp)
        return totals[1], totals[2]

    def _checked(self, odometry: Odometry) -> Odometry:
        rates = self._rates(_CHECK_S)
        for axis, (by_pose, by_twist) in enumerate(zip(rates[:2], rates[2:], strict=True)):
            if (larger := max(abs(by_pose), abs(by_twist))) > _PLAINLY_MOVING:
                self._twist_wrong[axis] = abs(by_pose - by_twist) > larger / 2
        if abs(rates[0]) > _CREEPING_M_S:
            self.pose_frozen = False
        elif abs(rates[2]) > _PLAINLY_MOVING and abs(self._rates(2 * _CHECK_S)[2]) > 2 * _PLAINLY_MOVING:
            self.pose_frozen = True
        if not any(self._twist_wrong):
            return odometry
        speed, turn_rate = self._rates(_RATE_S)[:2]
        return replace(
            odometry,
            speed=speed if self._twist_wrong[0] else odometry.speed,
            turn_rate=turn_rate if self._twist_wrong[1] else odometry.turn_rate,
        )

    def _rates(self, over: float) -> list[float]:
        """The mean rate of each total."""
        last = self._totals[-1]
        first = self._at(last[0] - over)
        return [(b - a) / max(last[0] - first[0], 1e-3) for a, b in zip(first[1:], last[1:], strict=True)]

    def _at(self, stamp: float) -> tuple[float, ...]:
        later = bisect.bisect(self._totals, (stamp,))
        if later in (0, len(self._totals)):
            return self._totals[min(later, len(self._totals) - 1)]
        before, after = self._totals[later - 1], self._totals[later]
        share = (stamp - before[0]) / (after[0] - before[0])
        return tuple(a + share * (b - a) for a, b in zip(before, after, strict=True))
