"""Steering."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orchard.geometry import Array, Pose2, arc
from orchard.navigation.rows.alley import Alley
from orchard.navigation.settings import NavigatorSettings


class Velocity(NamedTuple):
    speed: float = 0.0
    turn_rate: float = 0.0


Steering = Callable[[Pose2], Velocity]  # what would be asked for at a pose that is given in the present base frame

_ASTRAY = 0.15  # metres or radians off the line, beyond which the robot slows to its turning speed


def foresee(steering: Steering, length: float, step: float) -> Array:
    """The poses (N, 3) that a steering law leads through."""
    poses = [Pose2()]
    for _ in range(math.ceil(length / step)):
        speed, turn_rate = steering(poses[-1])
        if not speed:
            break
        poses.append(poses[-1].then(arc(math.copysign(step, speed), turn_rate / abs(speed) * step)))
    return np.array(poses)


def pursue(lateral: float, heading: float, lookahead: float, path_curvature: float = 0.0) -> float:
    """Pure pursuit's curvature, for a robot this far left of its path and turned this far to the left of it."""
    bearing = math.atan2(-lateral, lookahead) - heading
    return path_curvature + 2 * math.sin(bearing) / math.hypot(lookahead, lateral)


def min_radius(settings: NavigatorSettings) -> float:
    """In a tighter turn, part of the robot's rear would move backwards, into its own shadow."""
    return settings.width_m / 2


def drivable(curvature: float, settings: NavigatorSettings) -> float:
    return math.copysign(min(abs(curvature), 1 / min_radius(settings)), curvature)


def along_alley(
    alley: Alley, offset: float, crab: float, speed: float, lookahead: float, settings: NavigatorSettings
) -> Steering:
    """Follows a line `offset` to the left of the centreline, and slows until it is on it."""
    on_line = Pose2(yaw=alley.heading).then(Pose2(0, alley.centre + offset))

    def steer(pose: Pose2) -> Velocity:
        along, lateral, heading = on_line.step_to(pose)
        lateral -= alley.curvature * along**2 / 2
        heading += crab - alley.curvature * along
        astray = abs(lateral) > _ASTRAY or abs(heading) > _ASTRAY
        curvature = drivable(pursue(lateral, heading, lookahead, alley.curvature), settings)
        fastest = settings.max_turn_rate_rad_s / max(abs(curvature), 1e-6)
        allowed = min(speed, fastest, settings.turn_speed_m_s if astray else math.inf)
        return Velocity(allowed, allowed * curvature)

    return steer


def braking_speed(distance: float, deceleration: float, final_speed: float = 0.0) -> float:
    """The speed from which the final one is reached within the distance."""
    return math.sqrt(final_speed**2 + 2 * deceleration * max(distance, 0))


class TurnRateLoop:
    """Tracks skid, so the turn that is asked for is not the one that happens. This makes up the difference."""

    _RESPONSE_S = 0.25  # a base takes about this long to obey, which is no error to correct
    _GAIN_PER_S = 2.5
    _MOST_TRIM_RAD_S = 0.4
    _LEAST_TURN_GAIN = 0.5  # so that a poor estimate can at most double a command

    def __init__(self) -> None:
        self._expected = self._trim = 0.0

    def command(
        self, wanted: Velocity, actual_rate: float, turn_gain: float, elapsed: float, late: float = 0
    ) -> Velocity:
        """`late` is the age of the actual rate, which the loop must wait for."""
        if wanted == Velocity():
            self._expected = self._trim = 0.0
            return wanted
        response = self._RESPONSE_S + late
        self._expected += (wanted.turn_rate - self._expected) * min(1, elapsed / response)
        self._trim += self._GAIN_PER_S * self._RESPONSE_S / response * (self._expected - actual_rate) * elapsed
        self._trim = max(-self._MOST_TRIM_RAD_S, min(self._MOST_TRIM_RAD_S, self._trim))
        return Velocity(wanted.speed, (wanted.turn_rate + self._trim) / max(turn_gain, self._LEAST_TURN_GAIN))
