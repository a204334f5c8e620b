"""Decides when the base may drive and when the arm may pick. Never both at once."""

import math
from collections import deque
from dataclasses import dataclass
from enum import auto

import numpy as np

from orchard.arm import Arm
from orchard.arm.outline import outline_of
from orchard.geometry import Array, Pose2
from orchard.harvest.running.claim import Claim, LeftBehind, this_alleys
from orchard.health import Health
from orchard.mission.stops import (
    Envelope,
    Stop,
    best_edge,
    best_half_width,
    low_growth,
    narrowed,
    next_stop,
    not_served,
)
from orchard.names import Name
from orchard.navigation.pursuit import braking_speed
from orchard.navigation.route import Route
from orchard.navigation.status import DriveState, NavigationStatus, Permit, Reason
from orchard.odometry.odometer import Odometer, Odometry
from orchard.odometry.stillness import Stillness
from orchard.settings import Settings, setting

_BRAKING_M_S2 = 0.35  # gentler than the navigator's own, which can therefore keep to it
_RESPONSE_S = 0.3  # from a permit to the tracks
_CREEP_M_S = 0.1  # the least speed towards a stop, or the base would never arrive
_AT_THE_STOP_M = 0.01
_STOPS_REMEMBERED = 6  # earlier ones are out of the arm's reach
_STALE_DETECTIONS_S = 2.0
_BLIND_PATIENCE_S = 30.0
_SPARE_M = 0.1  # of a claim, for a base that stops short of its mark
_EDGING_RATE = 0.15  # sideways for each metre driven


@dataclass(frozen=True, kw_only=True)
class MissionSettings(Settings):
    most_edge_m: float = setting(0.3, "How far the base may leave the centreline to reach fruit.", 0, 3, tunable=True)
    looking_speed_m_s: float = setting(0.45, "With cameras: the top speed between the rows.", 0.05, 2, tunable=True)
    share_out: bool = setting(True, "With cameras: leave fruit for a later stop or alley that will pick it sooner.")
    width_m: float = setting(0.0, "The width to keep clear of branches, if more than the description's.", 0, 4)
    height_m: float = setting(0.0, "The same for the height.", 0, 5)


class MissionState(Name):
    IDLE = auto()
    STOWING = auto()  # before the first drive, since the arm may have been left anywhere
    DRIVING = auto()
    STOPPING = auto()  # the base brakes for a stop
    PICKING = auto()
    DONE = auto()
    FAILED = auto()

    @property
    def needs_the_arm(self) -> bool:
        return self in (MissionState.STOWING, MissionState.PICKING)


class Mission:
    """`MissionLoop` runs it."""

    def __init__(self, arm: Arm, settings: MissionSettings, cameras: bool = False) -> None:
        """A robot with `cameras` sees fruit only shortly before it is in reach, so it drives more slowly."""
        self._cameras = cameras
        self._shares_out = settings.share_out and cameras
        self.claim = Claim()  # of the stop that it is making
        self._route: Route | None = None
        self._left_behind, self._half_width = LeftBehind(), math.inf
        self._envelope, self.settings = Envelope(arm), settings
        outline = outline_of(arm)
        self._width, self._height = max(outline.width_m, settings.width_m), max(outline.height_m, settings.height_m)
        self.state, self.reason = MissionState.IDLE, ""
        self.stops = 0
        self._odometer, self._base = Odometer(), Stillness()
        self._fruit, self._branches = np.empty((0, 4)), np.empty((0, 7))
        self._fruit_at = 0.0
        self._detector = Health("fruit", _STALE_DETECTIONS_S, "no recent fruit detections")
        self._recent_stops = deque[Stop](maxlen=_STOPS_REMEMBERED)
        self._edge, self._edge_at = 0.0, 0.0
        self._in_alley = False
        self._last_in_alley = NavigationStatus(DriveState.IDLE, "")  # for a stop just after an alley's end
        self.blind = ""  # why the cameras cannot be relied on
        self._blind_since = math.inf
        self._paused = self._navigator_paused = False

    @property
    def active(self) -> bool:
        return self.state not in (MissionState.IDLE, MissionState.DONE, MissionState.FAILED)

    @property
    def paused(self) -> bool:
        """Whoever runs the mission holds the arm while this is so. A pause of the navigator counts too."""
        return self.active and (self._paused or self._navigator_paused)

    def set_paused(self, paused: bool) -> str | None:
        """Returns why not, if it cannot be done."""
        if not self.active:
            return "no mission is under way"
        self._paused = paused
        return None

    def start(self, route: Route | None = None) -> None:
        """Without the route, no fruit is left for the next alley."""
        self.state, self.reason, self.stops = MissionState.STOWING, "", 0
        self._route, self._left_behind = route, LeftBehind()
        self._recent_stops.clear()
        self._in_alley, self._blind_since = False, math.inf
        self._paused = self._navigator_paused = False

    def fail(self, reason: str) -> None:
        self.state, self.reason = MissionState.FAILED, reason

    def on_odometry(self, odometry: Odometry) -> None:
        if self._odometer.latest and odometry.stamp < self._odometer.latest.stamp:
            self._odometer, self._fruit = Odometer(), np.empty((0, 4))
        self._base.add(odometry)
        if odometry.finite:
            self._odometer.add(odometry)

    def on_fruit(self, stamp: float, ripe_fruit: Array) -> None:
        if not self._odometer.latest:
            return
        driven = self._odometer.totals(stamp)[0]
        repeated = bool(ripe_fruit.size) and self._detector.repeats(ripe_fruit, driven)
        if self._detector.arrives(stamp, repeated=repeated):
            self._fruit, self._fruit_at = ripe_fruit, driven

    def on_branches(self, branches: Array) -> None:
        self._branches = branches

    def on_scan(self, points: Array) -> None:
        """The lidar's returns in the base frame, for a robot that is not told the branches."""
        self._branches = low_growth(points, self._height, self._width / 2)

    def on_harvest_end(self, succeeded: bool, reason: str) -> None:
        if not self.active:
            return
        if not succeeded:
            self.fail(f"the harvest failed: {reason}")
        else:
            self.state = MissionState.DRIVING

    def step(self, now: float, navigation: NavigationStatus, stowed: bool) -> Permit:
        odometry, hold = self._odometer.latest, Permit(0.0, self._edge)
        self._navigator_paused = navigation.paused
        if navigation.state == DriveState.FOLLOWING:
            self._last_in_alley = navigation
        if self.active and navigation.state in (DriveState.FAILED, DriveState.IDLE):
            self.fail(f"the drive ended: {navigation.reason}")
        if self.state == MissionState.STOPPING:
            self.claim = self._claim(navigation)
        if self.state == MissionState.STOPPING and self._base.still:
            self._recent_stops.append(Stop(self._odometer.totals()[0], self.claim.ahead - self._envelope.middle))
            self.state, self.stops = MissionState.PICKING, self.stops + 1
        if self.state != MissionState.DRIVING:
            return hold
        if self.paused:
            self.reason, self._blind_since = Reason.PAUSED, math.inf
            return hold
        self._blind_since = min(self._blind_since, now) if self.blind else math.inf
        if self.blind:
            self.reason = self.blind
            if now - self._blind_since > _BLIND_PATIENCE_S:
                self.fail(self.blind)
            return hold
        self.reason = self._detector.fault(now) if stowed else "the arm is not stowed"
        if self.reason or odometry is None:
            return hold

        self.reason = navigation.reason
        driven = self._odometer.totals()[0]
        spans = self._spans(navigation, driven)
        was_in_alley, self._in_alley = self._in_alley, navigation.state == DriveState.FOLLOWING
        if self._in_alley:
            stop = next_stop(spans)
            # Before the turn it goes back to the centreline, but not away from fruit that it is stopping for.
            if stop is None or not navigation.near_end:
                self._edge_towards_fruit(navigation, driven)
        else:  # the alley has ended, so what is in reach is picked now or never
            stop = 0.0 if was_in_alley and (spans[:, 0] < 0).any() else None

        top_speed = self.settings.looking_speed_m_s if self._cameras and self._in_alley else math.inf
        if stop is None:
            if navigation.state == DriveState.DONE:
                self.state, self.reason = MissionState.DONE, ""
            return Permit(top_speed, self._edge)
        if (remaining := stop - odometry.speed * _RESPONSE_S) <= _AT_THE_STOP_M:
            self.state = MissionState.STOPPING
            return hold
        return Permit(min(max(braking_speed(remaining, _BRAKING_M_S2), _CREEP_M_S), top_speed), self._edge)

    def _spans(self, navigation: NavigationStatus, driven: float) -> Array:
        """For each fruit that still needs a stop, the least and the most to drive to that."""
        fruit = self._fruit[:, :3] - (driven - self._fruit_at, 0, 0)
        if self._shares_out and navigation.state == DriveState.FOLLOWING:
            claim = this_alleys(self._route, navigation)
            self._left_behind.note(fruit, claim, navigation)
            fruit = np.vstack([fruit[[not claim.why_not(place) for place in fruit]], self._left_behind.due(navigation)])
        # The fruit as it lies along the rows, and beside the line that the robot is settling on.
        every = self._envelope.stretches(self._from_centreline(fruit, navigation) - (0, self._edge, 0))
        spans = not_served(every, [stop._replace(at=stop.at - driven) for stop in self._recent_stops])
        if not self._shares_out:
            return spans
        self._half_width = best_half_width(every)
        return narrowed(spans, self._envelope.quickest, self._half_width)

    def _claim(self, navigation: NavigationStatus) -> Claim:
        if not self._shares_out or navigation.state != DriveState.FOLLOWING:
            return this_alleys(None, self._last_in_alley)
        ahead = self._envelope.middle + self._envelope.quickest + self._half_width + _SPARE_M
        return this_alleys(self._route, navigation)._replace(ahead=ahead)

    def _edge_towards_fruit(self, navigation: NavigationStatus, driven: float) -> None:
        if (step := _EDGING_RATE * min(driven - self._edge_at, 0.5)) < 0.02:
            self._edge_at = min(self._edge_at, driven)
            return
        wanted = 0.0
        if len(self._branches) and not navigation.near_end:
            ends = self._from_centreline(self._branches[:, :6].reshape(-1, 3), navigation).reshape(-1, 6)
            fruit = self._from_centreline(self._fruit, navigation)
            wanted = best_edge(self._envelope, fruit, ends, self.settings.most_edge_m, self._width / 2, self._height)
        self._edge, self._edge_at = self._edge + float(np.clip(wanted - self._edge, -step, step)), driven

    @staticmethod
    def _from_centreline(points: Array, navigation: NavigationStatus) -> Array:
        return np.column_stack([Pose2(0, navigation.lateral, navigation.heading).place(points[:, :2]), points[:, 2]])
