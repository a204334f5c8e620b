"""The fruit of a block, as the journal has it, and the one rule for which of its sightings are the same fruit."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from orchard.geometry import Pose2
from orchard.harvest.outcomes import Status
from orchard.io.journal import Entry, Journal

# How far apart two sightings may be: along the rows, across them, and in height. The tracks slip between stops. From
# the next alley the base also leans another way, which moves a high fruit sideways.
_IN_ONE_ALLEY_M = 0.3, 0.15, 0.07
_FROM_TWO_ALLEYS_M = 0.35, 0.3, 0.08
_NEAR_M = 4.0  # of the base, to either side: more than any arm's reach and half of any alley


class Registry:
    """`place` is always where the base stands in the block."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def note_verdicts(self, place: Pose2, picked: list[Entry], left: list[Entry]) -> None:
        """A stop's, which replace older ones on the same fruit. The picks are in the journal already."""
        older, newer = self._left_near(place), picked + left
        self._journal.supersede([older[index] for index, _ in _pairs(older, newer)], left)

    def note_glimpses(self, place: Pose2, glimpsed: list[Entry]) -> None:
        """Fruit that was seen in passing, which replaces nothing."""
        known = {index for _, index in _pairs(self._journal.near(place.x, place.y, _NEAR_M), glimpsed)}
        self._journal.record(entry for index, entry in enumerate(glimpsed) if index not in known)

    def forget(self, place: Pose2, is_wrong: Callable[[Entry], bool]) -> None:
        self._journal.supersede(filter(is_wrong, self._left_near(place)), [])

    def _left_near(self, place: Pose2) -> list[Entry]:
        return [entry for entry in self._journal.near(place.x, place.y, _NEAR_M) if entry.status != Status.PICKED]


def _pairs(older: list[Entry], newer: list[Entry]) -> list[tuple[int, int]]:
    """The indices of those that are one fruit. Each has at most one partner."""
    if not older or not newer:
        return []
    apart = np.array([[_apart(old, new) for new in newer] for old in older])
    pairs = zip(*linear_sum_assignment(np.minimum(apart, 1)), strict=True)
    return [(old, new) for old, new in pairs if apart[old, new] < 1]


def _apart(old: Entry, new: Entry) -> float:
    """Below 1, they may be the same. An id that both have settles it."""
    if old.id == new.id:
        return 0.0
    if not (old.alley and new.alley):  # without a mission, nobody has said where the base stood
        return math.inf
    tolerance = _IN_ONE_ALLEY_M if old.alley == new.alley else _FROM_TWO_ALLEYS_M
    return math.hypot(*np.divide((old.x - new.x, old.y - new.y, old.z - new.z), tolerance))
