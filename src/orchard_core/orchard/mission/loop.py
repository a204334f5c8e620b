"""One turn of a mission, under the node and in one process alike: it reads the drive and the arm, and gives orders."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array
from orchard.harvest.outcomes import Outcome, merge_outcomes
from orchard.harvest.running.cycle import Request
from orchard.harvest.running.sightings import Sighting
from orchard.io.journal import Journal
from orchard.mission.logbook import Logbook
from orchard.mission.mission import Mission, MissionSettings, MissionState
from orchard.mission.progress import Progress
from orchard.navigation.route import Route
from orchard.navigation.status import DriveState, NavigationStatus, Permit

_SCAN_PERIOD_S = 0.25


class Orders(NamedTuple):
    permit: Permit  # for the navigator
    harvest: Request | None  # to be started now, and reported with `on_harvest_end`


class MissionLoop:
    def __init__(self, arm: Arm, settings: MissionSettings, journal: Journal, cameras: bool = False) -> None:
        self.mission = Mission(arm, settings, cameras)
        self.outcomes: dict[int, Outcome] = {}
        self.harvesting = False
        self._journal, self._progress, self._logbook = journal, Progress(journal), Logbook(journal, arm)
        self._navigation = NavigationStatus(DriveState.IDLE, "")
        self._scanned_at = -math.inf

    def start(self, route: Route | None) -> Route:
        """With no route, it goes on with the one in the journal. Returns what the navigator is to drive."""
        route = self._progress.begin(route) if route else self._progress.resume()
        self.outcomes, self.harvesting = {}, False
        self.mission.start(route)
        return route

    def on_fruit(self, stamp: float, sightings: Sequence[Sighting]) -> None:
        self.mission.on_fruit(stamp, np.reshape([fruit.centre for fruit in sightings if fruit.ripe], (-1, 3)))
        if self.mission.state == MissionState.DRIVING:
            self._logbook.on_fruit(sightings, self._navigation, *self._progress.whereabouts(self._navigation))

    def wants_scan(self, now: float) -> bool:
        return self.mission.state == MissionState.DRIVING and abs(now - self._scanned_at) > _SCAN_PERIOD_S

    def on_scan(self, now: float, points: Array) -> None:
        """The lidar's returns, in the base frame."""
        self._scanned_at = now
        self.mission.on_scan(points[np.isfinite(points).all(axis=1)])

    def on_harvest_end(self, outcomes: Iterable[Outcome], succeeded: bool, reason: str) -> None:
        self.harvesting = False
        merge_outcomes(self.outcomes, outcomes)
        self.mission.on_harvest_end(succeeded, reason)

    def step(self, now: float, navigation: NavigationStatus, stowed: bool, arm_answers: bool = True) -> Orders:
        mission, self._navigation = self.mission, navigation
        self._progress.note(navigation)
        journal_fault = self._journal.fault(now)
        if journal_fault and mission.active and not self.harvesting:  # a harvest ends by itself, with the arm stowed
            mission.fail(journal_fault)
        permit = mission.step(now, navigation, stowed)
        self._logbook.on_state(now, mission.state)
        if self.harvesting or mission.paused or not (mission.state.needs_the_arm and arm_answers):
            return Orders(permit, None)
        alley, place = self._progress.whereabouts(navigation)
        request = Request(
            stow_only=mission.state is MissionState.STOWING, alley=alley, place=place, claim=mission.claim
        )
        self.harvesting = True
        self._logbook.on_harvest(request)
        return Orders(permit, request)
