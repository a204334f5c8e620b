"""The ground that the robot has just driven, which is the only ground that it will back over."""

import math
from collections import deque

import numpy as np

from orchard.geometry import Array, Pose2, wrap
from orchard.navigation.obstacles.guard import STEP_M
from orchard.navigation.pursuit import Velocity, pursue

_FRESH_S = 45.0
_PIVOT_RAD = 0.35  # more turning than this in one step cannot be driven backwards
_JUMP_M = 5 * STEP_M  # the robot did not drive a step as long as this
_LOOKAHEAD_M = 0.6
_METRES_A_RADIAN = 0.3  # how much a pose's heading counts in its distance


class Trail:
    """Poses in the odometry frame, STEP_M apart."""

    def __init__(self, length: float) -> None:
        self._marks: deque[tuple[float, Pose2]] = deque(maxlen=round(length / STEP_M) + 1)

    def add(self, now: float, pose: Pose2) -> None:
        if self._marks:
            step = self._marks[-1][1].step_to(pose)
            if abs(step.yaw) > _PIVOT_RAD or step.x < -STEP_M or math.hypot(step.x, step.y) > _JUMP_M:
                self._marks.clear()
            elif step.x < STEP_M:
                return
        self._marks.append((now, pose))

    def fresh(self, now: float) -> Array:
        """Poses (N, 3), oldest first."""
        return np.array([pose for driven, pose in self._marks if now - driven < _FRESH_S]).reshape(-1, 3)


def nearest_on(way: Array, pose: Pose2) -> int:
    apart, turned = np.hypot(way[:, 0] - pose.x, way[:, 1] - pose.y), np.abs(wrap(way[:, 2] - pose.yaw))
    return int((apart + _METRES_A_RADIAN * turned).argmin())


def seen_from(pose: Pose2, way: Array) -> Array:
    return carried(pose.step_to(Pose2()), way)


def carried(pose: Pose2, way: Array) -> Array:
    """Takes poses (N, 3) out of this pose's frame."""
    return np.column_stack([pose.place(way[:, :2]), wrap(way[:, 2] + pose.yaw)])


def steer_along(way: Array, pose: Pose2, speed: float) -> Velocity:
    """Follows a trail of two or more poses, backwards if the speed is negative."""
    at = nearest_on(way, pose)
    before, after = way[max(at - 2, 0)], way[min(at + 2, len(way) - 1)]
    curvature = wrap(after[2] - before[2]) / max(math.dist(before[:2], after[:2]), STEP_M)
    _, lateral, heading = Pose2(*way[at]).step_to(pose)
    return Velocity(speed, speed * pursue(lateral, heading * math.copysign(1, speed), _LOOKAHEAD_M, curvature))
