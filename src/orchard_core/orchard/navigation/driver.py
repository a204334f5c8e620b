"""Drives where the navigator steers, as far as the map allows. When blocked, it backs off to look, or to turn anew."""

import math
from dataclasses import dataclass

import numpy as np

from orchard.geometry import Array, Pose2
from orchard.navigation.guard import STEP_M, Guard
from orchard.navigation.local_map import LEGS_M, Hazards
from orchard.navigation.pursuit import Steering, Velocity
from orchard.navigation.settings import NavigatorSettings
from orchard.navigation.status import Obstacle
from orchard.navigation.trail import Trail, carried, nearest_on, seen_from, steer_along

_REVERSE_M_S = 0.3
_LOOK_AFTER_S = 2.0  # of being blocked by something that is out of view
_WATCHED_M = 0.5  # how far beyond the place that blocked it the way must be clear, before it drives back up


@dataclass
class _Retreat:
    trail: Array  # poses in the odometry frame, up to where the robot was blocked
    onward: Array  # and those that it meant to drive from there
    back_to: int | None  # an index into the trail, if it retreats to set off another way rather than to look


class Driver:
    def __init__(self, settings: NavigatorSettings) -> None:
        self._settings = settings
        self.guard, self._trail = Guard(settings), Trail(settings.reverse_m)
        self.reset()

    def reset(self) -> None:
        self.obstacle: Obstacle | None = None  # while it is kept from going on
        self.blocked_s = self._unseen_s = 0.0
        self._retreat: _Retreat | None = None

    @property
    def retreating(self) -> bool:
        """Whether it is behind where it was blocked. The navigator's steering is not followed until it is back."""
        return self._retreat is not None

    def note(self, now: float, pose: Pose2) -> None:
        if not self._retreat:
            self._trail.add(now, pose)

    def way_back(self, now: float, pose: Pose2) -> Array:
        """The poses that it may back to, in the base frame, starting with where it is."""
        trail = self._trail.fresh(now)
        behind = trail[: nearest_on(trail, pose)][::-1] if len(trail) else trail
        return np.vstack([Pose2(), seen_from(pose, behind)])

    def back_up(self, now: float, pose: Pose2, steps: int) -> None:
        """Goes that many poses along the way back, and hands over there."""
        trail = self._trail.fresh(now)
        self.blocked_s = self._unseen_s = 0.0
        self._retreat = _Retreat(trail, trail[:0], nearest_on(trail, pose) - steps) if steps else None

    def stop(self, elapsed: float) -> Velocity:
        return self.guard.ramp(Velocity(), 0, elapsed)

    def drive(self, now: float, pose: Pose2, hazards: Hazards, steering: Steering, elapsed: float) -> Velocity:
        """`pose` is in the odometry frame, and `hazards` are in the base frame."""
        wanted = steering(Pose2())
        further = (_WATCHED_M if self.guard.blocked else 0.0) + (LEGS_M if hazards.in_grass else 0.0)
        path = self.guard.foresee(steering, wanted.speed, further)
        velocity = self.guard.limit(wanted, self._room(path, hazards, elapsed), elapsed)
        self._count_wait(elapsed)
        trail = self._trail.fresh(now)
        if self._unseen_s > _LOOK_AFTER_S and len(trail) > 2:
            self._retreat = _Retreat(trail, carried(pose, path[1:]), None)
        return velocity

    def retreat(self, now: float, pose: Pose2, hazards: Hazards, speed: float, elapsed: float) -> Velocity:
        """One step of backing off, watching, and driving up again."""
        assert self._retreat, "it is not retreating"
        retreat, back_speed = self._retreat, min(speed, _REVERSE_M_S)
        at = nearest_on(retreat.trail, pose)
        if retreat.back_to is not None:
            if at > retreat.back_to and (reverse := self._reverse(now, pose, hazards, back_speed)):
                return self.guard.ramp(reverse, 1, elapsed)
            self._retreat = None
            return self.stop(elapsed)

        backed = (len(retreat.trail) - 1 - at) * STEP_M
        ahead = seen_from(pose, np.vstack([retreat.trail[at:], retreat.onward]))
        room = self._room(ahead, hazards, elapsed)
        in_the_way = room < backed + self._settings.stop_distance_m + _WATCHED_M
        if in_the_way and self._unseen_s > _LOOK_AFTER_S and (reverse := self._reverse(now, pose, hazards, back_speed)):
            return self.guard.ramp(reverse, 1, elapsed)
        if not backed and not in_the_way:
            self._retreat = None
        forward = steer_along(retreat.trail, pose, min(speed, self._settings.turn_speed_m_s))
        velocity = self.guard.limit(forward, 0.0 if in_the_way else room, elapsed)
        self._count_wait(elapsed)
        return velocity

    def can_look(self, now: float, pose: Pose2, hazards: Hazards) -> bool:
        return self._reverse(now, pose, hazards, _REVERSE_M_S) is not None

    def _reverse(self, now: float, pose: Pose2, hazards: Hazards, speed: float) -> Velocity | None:
        """None at the end of the fresh trail, or if anything has come onto it."""
        way = self.way_back(now, pose)
        behind = self.guard.obstruction(way, hazards.places[~np.isnan(hazards.heights)], backwards=True)
        if len(way) < 2 or (behind and behind.room < self._settings.stop_distance_m):
            return None
        return steer_along(self._trail.fresh(now), pose, -speed)

    def _room(self, path: Array, hazards: Hazards, elapsed: float) -> float:
        if (obstruction := self.guard.obstruction(path, hazards.places)) is None:
            return math.inf
        if self.guard.blocked:
            first = obstruction.indices[np.hypot(*hazards.places[obstruction.indices].T).argmin()]
            in_view = bool(hazards.in_view[obstruction.indices].any())
            x, y = hazards.places[first].tolist()
            self.obstacle = Obstacle(hazards.kind(first), x, y, in_view)
            self._unseen_s = 0.0 if in_view else self._unseen_s + elapsed
        return obstruction.room - hazards.hidden_reach(obstruction.indices)

    def _count_wait(self, elapsed: float) -> None:
        self.blocked_s += elapsed
        if not self.guard.blocked:
            self.obstacle, self.blocked_s, self._unseen_s = None, 0.0, 0.0
