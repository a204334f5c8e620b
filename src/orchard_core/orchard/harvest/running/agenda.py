"""Which fruit is worth trying at a stop, where every look and every pick changes the scene."""

import math
from collections import Counter
from collections.abc import Iterable

from orchard.geometry import Array
from orchard.harvest.outcomes import Outcome, Status

_NEWS_REACHES_M = 0.4  # a look or a pick tells nothing of fruit that is farther away
_MOST_VERDICTS = 4  # on one fruit at one stop


class Agenda:
    """A fruit that cannot be had is set aside, until something near it is picked or looked at."""

    def __init__(self) -> None:
        self._aside: dict[int, Array] = {}  # places, by id
        self._verdicts = Counter[int]()

    @property
    def aside(self) -> set[int]:
        return set(self._aside)

    def note(self, outcomes: Iterable[Outcome], seen: dict[int, Array]) -> None:
        for outcome in outcomes:
            if outcome.status != Status.SKIPPED:
                self._aside[outcome.id] = seen[outcome.id][:3]
                self._verdicts[outcome.id] += _MOST_VERDICTS if outcome.status == Status.UNREACHABLE else 1

    def set_aside(self, number: int, place: Array) -> None:
        """For a verdict that took a move of the arm to reach. Such a fruit gets only one more try."""
        self._aside[number] = place
        self._verdicts[number] += _MOST_VERDICTS // 2

    def news_at(self, place: Array, within: float = _NEWS_REACHES_M) -> None:
        for number, other in list(self._aside.items()):
            if math.dist(other, place) < within and self._verdicts[number] < _MOST_VERDICTS:
                del self._aside[number]
