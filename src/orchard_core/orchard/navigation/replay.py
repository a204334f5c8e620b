"""Runs the navigator over a recording, to see what it would have done."""

import math
from dataclasses import dataclass, replace

from orchard.navigation.navigator import CONTROL_PERIOD_S, Navigator
from orchard.navigation.route import Route
from orchard.navigation.scan import Scan
from orchard.navigation.settings import NavigatorSettings
from orchard.odometry.odometer import Odometry

_COMMAND_EVERY_S = 0.9 * CONTROL_PERIOD_S  # a little less, since stamps jitter


@dataclass(frozen=True)
class Moment:
    time_s: float  # from the first scan
    offset_m: float | None  # of the tracked centreline
    heading_rad: float | None
    reason: str  # why it would have stopped
    speed_m_s: float  # that the navigator wanted
    turn_rate_rad_s: float
    driven_speed_m_s: float
    driven_turn_rate_rad_s: float


class Replay:
    """The recorded robot does not obey, so this follows one alley at a time and plans no turns."""

    def __init__(self, settings: NavigatorSettings) -> None:
        if settings.headroom_mounts:  # their images are not replayed, so only what the lidar can vouch for counts
            settings = replace(settings, headroom_mounts=(), height_m=NavigatorSettings.height_m)
        self._navigator = Navigator(settings)
        self._route = Route(speed_m_s=min(Route.speed_m_s, settings.max_speed_m_s))
        self._odometry: Odometry | None = None
        self._commanded = self._began = -math.inf
        self.moments: list[Moment] = []

    def on_odometry(self, odometry: Odometry) -> None:
        if not odometry.finite:
            return
        self._odometry = odometry
        self._navigator.on_odometry(odometry)
        if abs(odometry.stamp - self._commanded) >= _COMMAND_EVERY_S:
            self._commanded = odometry.stamp
            if not self._navigator.active:
                self._navigator.start(self._route)
            self._navigator.command(odometry.stamp)

    def on_scan(self, scan: Scan) -> None:
        if (driven := self._odometry) is None:
            return
        navigator = self._navigator
        navigator.on_scan(scan)
        if not self.moments:
            self._began = scan.stamp
        alley = navigator.localiser.alley() if navigator.localiser.tracker else None
        offset, heading = (float(alley.centre), float(alley.heading)) if alley else (None, None)
        speeds = (*map(float, navigator.intent), driven.speed, driven.turn_rate)
        self.moments.append(Moment(scan.stamp - self._began, offset, heading, navigator.reason, *speeds))
