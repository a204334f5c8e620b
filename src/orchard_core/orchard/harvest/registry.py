"""The fruit of a block, as the journal has it, and the one rule for which of its sightings are the same fruit."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from orchard.geometry import Pose2
from orchard.harvest.outcomes import Status
from orchard.io.journal import Entry, Journal

# How far apart two sightings may be: along the rows, across them, and in height. The tracks slip between stops. From
# the next alley the base also leans another way, which moves a high fruit sideways.
_IN_ONE_ALLEY_M = 0.3, 0.15, 0.07
_FROM_TWO_ALLEYS_M = 0.3, 0.25, 0.14
_NEAR_M = 4.0  # of the base, to either side: more than any arm's reach and half of any alley
_MOST_SLIP_M = 1.2  # along the rows, in one turn
_AGREE_M = np.array([0.08, 0.15, 0.12])  # two sightings of one fruit, once that slip is allowed for
_LEAST_VOTES = 3


class Registry:
    """`place` is always where the base stands in the block."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._sighted: dict[int, list[Entry]] = {}  # at the stops of the last two alleys, by the alley
        self._alley, self._slip = 0, 0.0  # how much farther along the rows it places a fruit than the alley before did

    def note_stop(self, place: Pose2, sighted: list[Entry], picked: list[Entry], left: list[Entry]) -> None:
        """Its verdicts replace older ones on the same fruit. The picks are in the journal already."""
        self._find_slip(sighted)
        older = self._left_near(place)
        moved = [replace(each, x=each.x + self._slip) if each.alley == self._alley - 1 else each for each in older]
        self._journal.supersede([older[index] for index, _ in _pairs(moved, picked + left)], left)

    def note_glimpses(self, place: Pose2, glimpsed: list[Entry]) -> None:
        """Fruit that was seen in passing, which replaces nothing."""
        known = {index for _, index in _pairs(self._journal.near(place.x, place.y, _NEAR_M), glimpsed)}
        self._journal.record(entry for index, entry in enumerate(glimpsed) if index not in known)

    def forget(self, place: Pose2, is_wrong: Callable[[Entry], bool]) -> None:
        self._journal.supersede(filter(is_wrong, self._left_near(place)), [])

    def _find_slip(self, sighted: list[Entry]) -> None:
        """The tracks skid in a turn, which shifts a whole alley. Fruit that is seen from both sides shows how far."""
        if not (sighted and sighted[0].alley):
            return
        if (alley := sighted[0].alley) != self._alley:
            before = self._sighted.get(alley - 1, [])
            self._alley, self._slip, self._sighted = alley, 0.0, {alley - 1: before, alley: []}
        self._sighted[alley] += sighted
        if (slip := _common_shift(self._sighted[alley - 1], sighted)) is not None:
            self._slip = slip

    def _left_near(self, place: Pose2) -> list[Entry]:
        return [entry for entry in self._journal.near(place.x, place.y, _NEAR_M) if entry.status != Status.PICKED]


def _common_shift(older: list[Entry], newer: list[Entry]) -> float | None:
    """The shift along the rows that brings most of the older onto the newer, if enough agree on one."""
    old, new = (np.reshape([(each.x, each.y, each.z) for each in entries], (-1, 3)) for entries in (older, newer))
    gaps = new[:, None] - old
    alike = (np.abs(gaps) < (_MOST_SLIP_M, *_AGREE_M[1:])).all(axis=2)
    shifts = gaps[alike][:, 0]
    agreeing = np.abs(shifts[:, None] - shifts) < _AGREE_M[0]
    voters = np.nonzero(alike)[0]
    votes = [len(set(voters[row])) for row in agreeing]  # a fruit that was sighted from several stops has one vote
    if max(votes, default=0) < _LEAST_VOTES:
        return None
    return float(np.median(shifts[agreeing[np.argmax(votes)]]))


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
