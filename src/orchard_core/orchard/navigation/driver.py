"""Drives where the navigator steers, as far as the map allows.

It waits for a thing from where it can see it go. If it is nearer, and a sensor sees behind the robot, it backs off.
"""

import math
from dataclasses import dataclass

import numpy as np

from orchard.geometry import Array, Pose2
from orchard.navigation.obstacles.guard import STEP_M, Guard
from orchard.navigation.obstacles.hazards import LEGS_M, Hazards, Kind
from orchard.navigation.obstacles.trail import Trail, carried, nearest_on, seen_from, steer_along
from orchard.navigation.pursuit import Steering, Velocity
from orchard.navigation.settings import NavigatorSettings
from orchard.navigation.status import Obstacle

_REVERSE_M_S = 0.3
_LOOK_AFTER_S = 2.0  # of being blocked by something that is out of view
_WATCHED_M = 0.5  # how far beyond the place that blocked it the way must be clear, before it drives back up
_SQUARELY_M = -0.1  # the margin for what is surely in the way, though the path is foreseen from afar
_HANGS_BACK_FOR = 0.5  # of obstacle_patience_s; then it goes closer, where leaves may prove to be no obstacle


@dataclass
class _Retreat:
    trail: Array  # poses in the odometry frame, up to where the robot was blocked
    onward: Array  # and those that it meant to drive from there
    back_to: int | None  # an index into the trail, if it retreats to set off another way rather than to look


class Driver:
    def __init__(self, settings: NavigatorSettings) -> None:
        self.settings = settings
        self.guard, self._trail = Guard(settings), Trail(settings.reverse_m)
        self.reset()

    def reset(self) -> None:
        self.obstacle: Obstacle | None = None  # while it is kept from going on
        self.kind = Kind.THING  # of that obstacle
        self.blocked_s = self._unseen_s = self._hung_back_s = 0.0
        self._retreat: _Retreat | None = None

    @property
    def retreating(self) -> bool:
        """Whether it is behind where it was blocked. The navigator's steering is not followed until it is back."""
        return self._retreat is not None

    def note(self, now: float, pose: Pose2) -> None:
        if not self._retreat:
            self._trail.add(now, pose)

    def way_back(self, now: float, pose: Pose2, hazards: Hazards) -> Array:
        """The poses that it may back to, in the base frame, starting with where it is."""
        trail = self._trail.fresh(now)
        behind = trail[: nearest_on(trail, pose)][::-1] if len(trail) else trail
        way = np.vstack([Pose2(), seen_from(pose, behind)])
        barred = hazards.of(Kind.THING, Kind.HOLE, Kind.LIMIT, Kind.ANCHOR_WIRE, Kind.UNSEEN_REAR)
        # The trail may end short of where the robot must see, to take even one step.
        checked = np.vstack([way, carried(Pose2(*way[-1]), np.outer(np.arange(1, 4), (-STEP_M, 0, 0)))])
        obstruction = self.guard.obstruction(checked, barred, backwards=True)
        return way[:1] if obstruction and obstruction.room < self.settings.stop_distance_m else way

    def back_up(self, now: float, pose: Pose2, steps: int) -> None:
        """Goes that many poses along the way back, and hands over there."""
        trail = self._trail.fresh(now)
        self.blocked_s = self._unseen_s = 0.0
        self._retreat = _Retreat(trail, trail[:0], nearest_on(trail, pose) - steps) if steps else None

    def stop(self, elapsed: float) -> Velocity:
        return self.guard.ramp(Velocity(), 0, elapsed)

    def drive(
        self, now: float, pose: Pose2, hazards: Hazards, steering: Steering, to_go: float | None, elapsed: float
    ) -> Velocity:
        """`pose` is in the odometry frame, and `hazards` are in the base frame. The steering holds for `to_go`."""
        wanted = steering(Pose2())
        further = (_WATCHED_M if self.guard.blocked else 0.0) + (LEGS_M if hazards.in_grass else 0.0)
        back = max(hazards.blind_m - self.settings.stop_distance_m, 0.0)
        far_path = self.guard.foresee(steering, wanted.speed, further + back)
        path = far_path[: max(len(far_path) - int(back / STEP_M), 1)]
        room = self._room(path, hazards, elapsed)
        if to_go is not None:
            far_path = far_path[: int((to_go + self.settings.stop_distance_m) / STEP_M) + 1]
        room = min(room, self._room_to_watch(far_path, hazards, back, room, elapsed))
        velocity = self.guard.limit(wanted, room, elapsed)
        self._count_wait(elapsed)
        if self._unseen_s > _LOOK_AFTER_S and self.can_look(now, pose, hazards):
            self._retreat = _Retreat(self._trail.fresh(now), carried(pose, path[1:]), None)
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
        in_the_way = room < backed + self.settings.stop_distance_m + _WATCHED_M
        if in_the_way and self._unseen_s > _LOOK_AFTER_S and (reverse := self._reverse(now, pose, hazards, back_speed)):
            return self.guard.ramp(reverse, 1, elapsed)
        if not backed and not in_the_way:
            self._retreat = None
        forward = steer_along(retreat.trail, pose, min(speed, self.settings.turn_speed_m_s))
        velocity = self.guard.limit(forward, 0.0 if in_the_way else room, elapsed)
        self._count_wait(elapsed)
        return velocity

    def can_look(self, now: float, pose: Pose2, hazards: Hazards) -> bool:
        return self._reverse(now, pose, hazards, _REVERSE_M_S) is not None

    def _reverse(self, now: float, pose: Pose2, hazards: Hazards, speed: float) -> Velocity | None:
        """None at the end of the fresh trail, and unless it is seen now that nothing has come onto it."""
        way = self.way_back(now, pose, hazards)
        return steer_along(self._trail.fresh(now), pose, -speed) if len(way) > 1 else None

    def _room(self, path: Array, hazards: Hazards, elapsed: float) -> float:
        if (obstruction := self.guard.obstruction(path, hazards.places)) is None:
            return math.inf
        if self.guard.blocked:
            self._name(hazards, obstruction.indices)
            self._unseen_s = 0.0 if self.obstacle and self.obstacle.in_view else self._unseen_s + elapsed
        return obstruction.room - hazards.hidden_reach(obstruction.indices)

    def _room_to_watch(self, path: Array, hazards: Hazards, back: float, room: float, elapsed: float) -> float:
        """Less than `room` by `back`, for a thing that would otherwise end up in the blind zone."""
        things = np.flatnonzero((hazards.kinds == Kind.THING) & hazards.in_view)
        obstruction = self.guard.obstruction(path, hazards.places[things], margin=_SQUARELY_M)
        if obstruction is None:
            self._hung_back_s = max(self._hung_back_s - elapsed, 0.0)
            return math.inf
        if self.guard.blocked:
            self._hung_back_s += elapsed
        if self._hung_back_s > _HANGS_BACK_FOR * self.settings.obstacle_patience_s:
            self._hung_back_s = self.settings.obstacle_patience_s
            return math.inf
        if self.guard.blocked and math.isinf(room):
            self._name(hazards, things[obstruction.indices])
        return obstruction.room - back

    def _name(self, hazards: Hazards, indices: Array) -> None:
        """What is known to be there comes before what it hides."""
        kinds = hazards.kinds[indices]
        self.kind = Kind(kinds.min())
        indices = indices[kinds == self.kind]
        x, y = hazards.places[indices[np.hypot(*hazards.places[indices].T).argmin()]].tolist()
        self.obstacle = Obstacle(self.kind.words, x, y, bool(hazards.in_view[indices].any()))

    def _count_wait(self, elapsed: float) -> None:
        self.blocked_s += elapsed
        if not self.guard.blocked:
            self.obstacle, self.blocked_s, self._unseen_s = None, 0.0, 0.0
