"""The last filter before the tracks: it slows and stops for obstacles, and limits acceleration."""

import math
from typing import NamedTuple

import numpy as np

from orchard.geometry import Array
from orchard.navigation.obstacles.footprint import Footprint
from orchard.navigation.pursuit import Steering, Velocity, braking_speed, foresee
from orchard.navigation.settings import NavigatorSettings

REACTION_S = 0.4  # two scans to believe a thing, a command's period, and the base's lag
STEP_M = 0.1  # between the poses of a path

_MARGIN_M = 0.05  # round the footprint, for the lidar's noise
_LEADING_EDGE_M = 0.2  # the part of the body that meets things first
_CLEAR_FOR_S = 1.0  # so that it does not set off each time that a scan misses the obstacle
_TURN_ACCELERATION_RAD_S2 = 2.0


class Obstruction(NamedTuple):
    room: float  # how far the robot can go along its path before it touches
    indices: Array  # of the obstacles that it meets first


class Guard:
    def __init__(self, settings: NavigatorSettings) -> None:
        self.settings, self._footprint = settings, Footprint(settings)
        self.late_s = 0.0  # how much later than usual the sensors are
        self._last = Velocity()
        self._wait_s = 0.0

    @property
    def blocked(self) -> bool:
        return self._wait_s > 0

    def halt(self, rolling: Velocity = Velocity()) -> Velocity:  # noqa: B008
        """Zero at once, whatever the acceleration limits. If the cause is brief, it picks up from `rolling`."""
        self._last = Velocity(*map(_no_more_than, self._last, rolling))
        return Velocity()

    def foresee(self, steering: Steering, speed: float, further: float = 0.0) -> Array:
        """The path, for as far as anything on it could matter at this speed."""
        settings, fastest = self.settings, max(abs(speed), abs(self._last.speed))
        stopping = fastest * (REACTION_S + self.late_s) + fastest**2 / (2 * self._gentle_braking)
        length = settings.stop_distance_m + 3 * STEP_M + stopping + further
        return foresee(steering, length, STEP_M)

    def obstruction(
        self, path: Array, obstacles: Array, backwards: bool = False, margin: float = _MARGIN_M
    ) -> Obstruction | None:
        """The first of the (x, y) obstacles in the way of a path, whose poses are STEP_M apart."""
        footprint, settings = self._footprint, self.settings
        near = footprint.within_reach(path, obstacles, margin)
        x, y = obstacles[near].T
        # What already brushes the robot's side, or its trailing end, must not keep it from moving away.
        behind_the_leading_end = x + settings.rear_m if backwards else settings.front_m - x
        leading = behind_the_leading_end < _LEADING_EDGE_M
        near = near[leading | ~footprint.covers(x, y, margin)]
        covered = footprint.covered(path, obstacles[near], margin)
        touching_poses = np.flatnonzero(covered.any(axis=1))
        if not len(touching_poses):
            return None
        first = touching_poses[0]
        met_first = covered[first : first + 3].any(axis=0)
        return Obstruction((first - 1) * STEP_M, near[met_first])

    def filter(self, wanted: Velocity, obstacles: Array, elapsed: float) -> Velocity:
        """As `limit`, for a robot that holds this velocity's curve."""
        obstruction = self.obstruction(self.foresee(lambda _: wanted, wanted.speed), obstacles, wanted.speed < 0)
        return self.limit(wanted, obstruction.room if obstruction else math.inf, elapsed)

    def limit(self, wanted: Velocity, room: float, elapsed: float) -> Velocity:
        """Keeps the wanted curve, at a speed from which the robot can stop short of something `room` away."""
        share = self._safe_share(wanted, room)
        self._wait_s = _CLEAR_FOR_S if share == 0 else max(0, self._wait_s - elapsed)
        return self.ramp(wanted, 0 if self.blocked else share, elapsed)

    def ramp(self, wanted: Velocity, share: float, elapsed: float) -> Velocity:
        """Moves towards a share of the wanted velocity, within the acceleration limits."""
        settings, last = self.settings, self._last
        gain, loss = settings.acceleration_m_s2 * elapsed, settings.braking_m_s2 * elapsed
        lowest = max(last.speed - loss, -gain) if last.speed > 0 else last.speed - gain
        highest = min(last.speed + loss, gain) if last.speed < 0 else last.speed + gain
        speed = min(max(wanted.speed * share, lowest), highest)
        if wanted.speed * speed > 0:
            turn_rate = wanted.turn_rate * min(speed / wanted.speed, 1)
        elif speed and wanted == Velocity():  # told to stop, it brakes along the curve that it is on
            turn_rate = last.turn_rate * speed / last.speed
        else:
            turn_rate = 0.0
        change = _TURN_ACCELERATION_RAD_S2 * elapsed
        self._last = Velocity(float(speed), float(np.clip(turn_rate, last.turn_rate - change, last.turn_rate + change)))
        return self._last

    @property
    def _gentle_braking(self) -> float:
        return min(self.settings.acceleration_m_s2, self.settings.braking_m_s2) / 2

    def _safe_share(self, wanted: Velocity, room: float) -> float:
        """Of the wanted velocity."""
        pace = abs(wanted.speed)
        if pace == 0:
            return 1.0
        room -= self.settings.stop_distance_m
        allowed = min(braking_speed(room, self._gentle_braking), room / (2 * (REACTION_S + self.late_s)))
        return min(1.0, allowed / pace) if room > STEP_M / 2 else 0.0


def hard_stop_m(settings: NavigatorSettings) -> float:
    """How far ahead a thing must be known, for the robot to stand `stop_distance_m` short of it from its top speed."""
    speed = settings.max_speed_m_s
    return settings.stop_distance_m + speed * REACTION_S + speed**2 / (2 * settings.braking_m_s2)


def _no_more_than(value: float, limit: float) -> float:
    return min(value, limit, key=abs) if value * limit > 0 else 0.0
