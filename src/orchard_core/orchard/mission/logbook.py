"""What a mission writes in the journal as it drives: the ripe fruit that it passes, and the time that it takes."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Pose2
from orchard.harvest.outcomes import Cause, Status
from orchard.harvest.registry import Registry
from orchard.harvest.running.claim import this_alleys
from orchard.harvest.running.cycle import Request
from orchard.harvest.running.sightings import Sighting
from orchard.harvest.running.timesheet import Timesheet
from orchard.io.journal import Entry, Journal
from orchard.mission.mission import MissionState
from orchard.navigation.status import DriveState, NavigationStatus

_ABEAM_M = (-0.5, 0.0)  # along the rows, from the base's origin
_SURVEYED_M = 0.7  # along the rows, to either side of a stop
_STOPS_REMEMBERED = 3  # fruit that is abeam is beyond any earlier one


class Logbook:
    def __init__(self, journal: Journal, arm: Arm) -> None:
        self._registry, self._timesheet, self._carriage = Registry(journal), Timesheet(journal), arm.carriage
        self._stops = deque[Request](maxlen=_STOPS_REMEMBERED)
        self._noted: set[tuple[int, int]] = set()  # the alley and the id

    def on_state(self, now: float, mission_state: MissionState) -> None:
        """The pick cycle keeps its own time."""
        driving = mission_state in (MissionState.DRIVING, MissionState.STOPPING)
        self._timesheet.note(now, "driving" if driving else "")
        if not driving or self._timesheet.due:
            self._timesheet.save()

    def on_harvest(self, request: Request) -> None:
        """The pick cycle records the fruit of a stop, from a far better look than is had in passing."""
        if request.stow_only:  # a new mission, whose places are not the last one's
            self._stops.clear()
            return
        self._stops.append(request)
        self._registry.forget(request.place, lambda entry: entry.reason == Cause.PASSED and self._was_surveyed(entry))

    def _was_surveyed(self, entry: Entry) -> bool:
        for stop in self._stops:
            place = np.r_[stop.place.step_to(Pose2(entry.x, entry.y))[:2], entry.z]
            near = abs(place[0]) < _SURVEYED_M and self._carriage.distances(place) < self._carriage.reach
            if stop.alley == entry.alley and near and not stop.claim.why_not(place):
                return True
        return False

    def on_fruit(self, sightings: Sequence[Sighting], navigation: NavigationStatus, alley: int, place: Pose2) -> None:
        """Only fruit on this alley's side of the trunks counts, so that the next alley does not count it again."""
        if navigation.state != DriveState.FOLLOWING or not navigation.spacing:
            return
        claim, entries = this_alleys(None, navigation), []
        for fruit in sightings:
            if not fruit.ripe or fruit.id is None or (alley, fruit.id) in self._noted:
                continue
            along, _ = Pose2(0, 0, navigation.heading).place(fruit.centre[:2])
            if _ABEAM_M[0] < along < _ABEAM_M[1] and claim.faces_the_alley(fruit.centre):
                x, y = place.place(fruit.centre[:2]).tolist()
                height, radius = float(fruit.centre[2]), float(fruit.radius)
                entries.append(Entry(fruit.id, Status.UNREACHABLE, Cause.PASSED, alley, x, y, height, radius))
                self._noted.add((alley, fruit.id))
        if entries := [entry for entry in entries if not self._was_surveyed(entry)]:
            self._registry.note_glimpses(place, entries)
