"""How far a mission has got, kept in the journal so that it can be resumed."""

import math
from dataclasses import asdict, replace

from orchard.errors import InputError
from orchard.geometry import Pose2
from orchard.io.journal import Journal
from orchard.navigation.route import Route
from orchard.navigation.status import DriveState, NavigationStatus

_NOTED_EVERY_M = 0.25


class Progress:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._route, self._turns_before, self._origin = Route(), 0, Pose2()
        self._noted: tuple[object, ...] = ()

    def begin(self, route: Route) -> Route:
        self._route, self._turns_before, self._origin, self._noted = route, 0, Pose2(), ()
        self.note(NavigationStatus(DriveState.FOLLOWING, ""))
        return route

    def resume(self) -> Route:
        """What is left of the route, starting with the alley that the robot is in."""
        saved = self._journal.recall("mission")
        if saved is None or saved["state"] == DriveState.DONE:
            raise InputError("the journal holds no unfinished mission")
        if saved["state"] == DriveState.TURNING:
            raise InputError("the mission stopped in a turn; drive the robot up to the next alley and start a new one")
        self._route, turns = Route(**saved["route"]), saved["turns"]
        x, y, _ = saved["place"]
        self._turns_before, self._origin, self._noted = turns, Pose2(x, y, math.pi * (turns % 2)), ()
        other_side = "right" if self._route.first_turn == "left" else "left"
        first_turn = other_side if turns % 2 else self._route.first_turn
        return replace(self._route, alleys=self._route.alleys - turns, first_turn=first_turn)

    def whereabouts(self, navigation: NavigationStatus) -> tuple[int, Pose2]:
        """The alley's number and the robot's place in the whole block, across any restarts."""
        return self._turns_before + navigation.turns_done + 1, self._origin.then(navigation.place)

    def note(self, navigation: NavigationStatus) -> None:
        if navigation.state not in (DriveState.FOLLOWING, DriveState.TURNING, DriveState.DONE):
            return  # where it was before it failed is what a restart needs
        alley, place = self.whereabouts(navigation)
        if (key := (navigation.state, alley, round(place.x / _NOTED_EVERY_M))) != self._noted:
            self._noted = key
            saved = {"route": asdict(self._route), "state": navigation.state, "turns": alley - 1, "place": place}
            self._journal.remember("mission", saved)
