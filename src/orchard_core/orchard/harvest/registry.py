"""The fruit of a block, as the journal has it: one entry for each, however many stops and alleys have seen it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orchard.geometry import Array, Pose2
from orchard.harvest.outcomes import Status
from orchard.io.journal import Entry, Journal
from orchard.same_fruit import FROM_TWO_ALLEYS_M, IN_ONE_ALLEY_M, gaps, pair_up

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
        self._journal.supersede([older[index] for index in _pairs(moved, picked + left)], left)

    def note_glimpses(self, place: Pose2, glimpsed: list[Entry]) -> None:
        """Fruit that was seen in passing, which replaces nothing."""
        known = _pairs(glimpsed, self._journal.near(place.x, place.y, _NEAR_M))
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
    offsets = _places(newer)[:, None] - _places(older)
    alike = (np.abs(offsets) < (_MOST_SLIP_M, *_AGREE_M[1:])).all(axis=2)
    shifts = offsets[alike][:, 0]
    agreeing = np.abs(shifts[:, None] - shifts) < _AGREE_M[0]
    voters = np.nonzero(alike)[0]
    votes = [len(set(voters[row])) for row in agreeing]  # a fruit that was sighted from several stops has one vote
    if max(votes, default=0) < _LEAST_VOTES:
        return None
    return float(np.median(shifts[agreeing[np.argmax(votes)]]))


def _pairs(first: list[Entry], second: list[Entry]) -> dict[int, int]:
    """The indices of those that are one fruit. An id that both have settles it."""
    alleys, others = np.array([each.alley for each in first])[:, None], np.array([each.alley for each in second])
    tolerances = np.where((alleys == others)[..., None], IN_ONE_ALLEY_M, FROM_TWO_ALLEYS_M)
    apart = gaps(_places(first), _places(second), tolerances)
    apart[alleys * others == 0] = math.inf  # without a mission, nobody has said where the base stood
    apart[np.equal.outer([each.id for each in first], [each.id for each in second])] = 0
    return pair_up(apart)


def _places(entries: list[Entry]) -> Array:
    return np.reshape([(each.x, each.y, each.z) for each in entries], (-1, 3))
