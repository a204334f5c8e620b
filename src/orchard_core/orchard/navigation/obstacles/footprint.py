"""The rectangle that the robot covers."""

import math

import numpy as np

from orchard.geometry import Array
from orchard.navigation.settings import NavigatorSettings


class Footprint:
    def __init__(self, settings: NavigatorSettings) -> None:
        self._middle = (settings.front_m - settings.rear_m) / 2
        self._half_length = (settings.front_m + settings.rear_m) / 2
        self._half_width = settings.width_m / 2
        self.radius = math.hypot(max(settings.front_m, settings.rear_m), self._half_width)

    def covers(self, x: Array, y: Array, margin: float) -> Array:
        return (np.abs(x - self._middle) < self._half_length + margin) & (np.abs(y) < self._half_width + margin)

    def points_hit(self, poses: Array, points: Array, margin: float) -> Array:
        """How many of the (x, y) points the robot covers at each (x, y, yaw)."""
        return self.covered(poses, points, margin).sum(axis=1)

    def covered(self, poses: Array, points: Array, margin: float) -> Array:
        """Whether it covers each of the points (columns) at each pose (rows)."""
        poses, points = poses.astype(np.float32), points.astype(np.float32)
        dx, dy = points[:, 0] - poses[:, :1], points[:, 1] - poses[:, 1:2]
        cos, sin = np.cos(poses[:, 2:]), np.sin(poses[:, 2:])
        return self.covers(cos * dx + sin * dy, cos * dy - sin * dx, margin)

    def within_reach(self, poses: Array, points: Array, margin: float) -> Array:
        """The indices of the points that are worth testing against these poses."""
        x, y, yaw = poses.T
        along, across = self._half_length + margin, self._half_width + margin
        cos, sin = np.cos(yaw), np.sin(yaw)
        x, reach_x = x + self._middle * cos, along * np.abs(cos) + across * np.abs(sin)
        y, reach_y = y + self._middle * sin, along * np.abs(sin) + across * np.abs(cos)
        inside = (points[:, 0] > (x - reach_x).min()) & (points[:, 0] < (x + reach_x).max())
        return np.flatnonzero(inside & (points[:, 1] > (y - reach_y).min()) & (points[:, 1] < (y + reach_y).max()))
