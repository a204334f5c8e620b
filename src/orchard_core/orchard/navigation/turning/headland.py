"""The turn into the next alley: out, a corner, across, a corner.

The turn's frame is mirrored so that every turn is to the left. Its origin is the end of the row that
is rounded, x points out of the block and y towards the next alley.
"""

import math
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from orchard.geometry import Array, Pose2, wrap
from orchard.navigation.pursuit import Steering, Velocity, braking_speed, drivable, pursue
from orchard.navigation.settings import NavigatorSettings

_QUARTER = math.pi / 2
_LEAST_RADIUS_M = 0.1
_EARLY_M = 0.15  # the base lags, so it is slowed before a corner, and let go before the end of the last
_EARLY_RAD = 0.2  # or it would swing on, towards the row, after a corner that a straight follows
_LONG_STRAIGHT_M = 0.5
_STRAIGHT_STEP_M, _CORNER_POSES = 0.3, 14


class Phase(IntEnum):
    OUT = 0
    FIRST_CORNER = 1
    ACROSS = 2
    SECOND_CORNER = 3
    DONE = 4


@dataclass
class Turn:
    start_y: float  # the line driven in the old alley
    goal_y: float  # and in the new one, which is corrected as that comes into view
    out_x: float  # the line driven across the headland
    widest_radius: float
    phase: Phase = Phase.OUT

    @property
    def radius(self) -> float:
        return max(_LEAST_RADIUS_M, min(self.widest_radius, (self.goal_y - self.start_y) / 2))

    def poses(self, from_x: float) -> Array:
        """The whole path as (x, y, yaw), finely enough to sweep the footprint along it."""
        radius, inner_x = self.radius, self.out_x - self.radius
        first_y, second_y = self.start_y + radius, self.goal_y - radius  # of the corners' centres

        def corner(centre_y: float, from_yaw: float) -> list[tuple[float, float, float]]:
            yaws = np.linspace(0, _QUARTER, _CORNER_POSES) + from_yaw
            return [(inner_x + radius * math.sin(yaw), centre_y - radius * math.cos(yaw), yaw) for yaw in yaws]

        out = [(x, self.start_y, 0.0) for x in np.arange(from_x, inner_x, _STRAIGHT_STEP_M)]
        across = [(self.out_x, y, _QUARTER) for y in np.arange(first_y, second_y, _STRAIGHT_STEP_M)]
        return np.array([*out, *corner(first_y, 0), *across, *corner(second_y, _QUARTER)])

    def steer(self, pose: Pose2, speed: float, settings: NavigatorSettings) -> Velocity:
        """Moves on to the next phase when this one is over. After the last, it heads down the new alley."""
        while True:
            lateral, heading, curvature, remaining = self._errors(pose)
            if remaining > 0:
                break
            self.phase = Phase(self.phase + 1)
        fastest_turn = settings.max_turn_rate_rad_s
        if self.phase in (Phase.OUT, Phase.ACROSS):
            in_corner = fastest_turn * self.radius
            speed = min(speed, braking_speed(remaining - _EARLY_M, settings.acceleration_m_s2 / 2, in_corner))
        curvature = drivable(pursue(lateral, heading, settings.lookahead_m, curvature), settings)
        speed = min(speed, fastest_turn / max(abs(curvature), 1e-6))
        return Velocity(speed, speed * curvature)

    def steering(self, start: Pose2, side: int, speed: float, settings: NavigatorSettings) -> Steering:
        """For foreseeing the path from a pose in the turn's frame. The turn itself stays in its phase."""
        turn = replace(self)

        def steer(step: Pose2) -> Velocity:
            wanted = turn.steer(start.then(Pose2(step.x, side * step.y, side * step.yaw)), speed, settings)
            return Velocity(wanted.speed, side * wanted.turn_rate)

        return steer

    def _errors(self, pose: Pose2) -> tuple[float, float, float, float]:
        """How far left of the path the robot is and points, the path's curvature, and what is left of it."""
        radius, inner_x = self.radius, self.out_x - self.radius
        if self.phase == Phase.OUT:
            return pose.y - self.start_y, pose.yaw, 0.0, inner_x - pose.x
        if self.phase == Phase.DONE:
            return self.goal_y - pose.y, wrap(pose.yaw - math.pi), 0.0, math.inf
        if self.phase == Phase.ACROSS:
            return self.out_x - pose.x, wrap(pose.yaw - _QUARTER), 0.0, self.goal_y - radius - pose.y
        first = self.phase == Phase.FIRST_CORNER
        final_yaw = _QUARTER if first else math.pi
        dx, dy = pose.x - inner_x, pose.y - (self.start_y + radius if first else self.goal_y - radius)
        tangent = math.atan2(dy, dx) + _QUARTER
        remaining = radius * wrap(final_yaw - tangent) - (0 if first else _EARLY_M)
        if self.goal_y - self.start_y > 2 * radius + _LONG_STRAIGHT_M:
            remaining = min(remaining, radius * (wrap(final_yaw - pose.yaw) - _EARLY_RAD))
        return radius - math.hypot(dx, dy), wrap(pose.yaw - tangent), 1 / radius, remaining
