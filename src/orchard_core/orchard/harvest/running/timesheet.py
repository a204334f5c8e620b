"""Adds up where the time goes, for the journal."""

from collections import defaultdict

from orchard.io.journal import Journal

_SAVE_EVERY_S = 5.0
_LONGEST_STEP_S = 10.0  # a longer one is a clock that was set, or a computer that slept


class Timesheet:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._unsaved = journal, defaultdict[str, float](float)
        self._since, self._activity = 0.0, ""

    @property
    def due(self) -> bool:
        """Whether enough has added up to be worth saving."""
        return sum(self._unsaved.values()) > _SAVE_EVERY_S

    def note(self, now: float, activity: str) -> None:
        """What goes on from now. An empty activity is not counted."""
        if self._activity and 0 < now - self._since < _LONGEST_STEP_S:
            self._unsaved[self._activity] += now - self._since
        self._since, self._activity = now, activity

    def save(self) -> None:
        """This waits for the disk, so it is kept out of the arm's moves."""
        if self._unsaved:
            self._journal.add_seconds(self._unsaved)
            self._unsaved.clear()
