"""Chooses the order of the fruit and the arm's state at each together, by the time that the moves take."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from orchard.arm import Arm
from orchard.arm.limits import Limits
from orchard.arm.timing import straight_time
from orchard.geometry import Array

Travel = Callable[[Array | int, Array | int], Array]  # the cost of going between numbered states

MOST_TABULATED = 2500  # states; the table takes 50 MB
_MOST_REINSERTED = 200  # fruit; reinsertion takes time in the square of their number
_ROUNDS = 8
_NO_GAIN_S = 1e-4
_SAFE_S, _RISK = 0.5, 1.0  # the longer a move that has not been checked, the likelier it needs a detour


class TravelTimes:
    """Times between numbered states: first those of straight moves, then whatever planning has shown.

    Beyond 2,500 states there is no table, and so the estimates stand uncorrected.
    """

    def __init__(self, arm: Arm, states: Array, limits: Limits) -> None:
        self.states, self._limits = states, limits
        # A joint with about two turns of range can nearly always take the short way round.
        self._turn = np.where(~arm.prismatic & (arm.upper - arm.lower > 1.9 * math.tau), math.tau, 1e6)
        self._turn = self._turn.astype(np.float32)
        self._by_joint = np.ascontiguousarray(states.T, np.float32)  # several times quicker to reduce over joints
        self._table: Array | None = None
        if len(states) <= MOST_TABULATED:
            everything = np.arange(len(states))
            blocks = np.array_split(everything, len(states) // 200 + 1)
            self._table = np.vstack([self(block[:, None], everything) for block in blocks])

    def __call__(self, first: Array | int, second: Array | int) -> Array:
        """The two arrays of numbers broadcast against each other."""
        if self._table is not None:
            return self._table[first, second]
        straight = straight_time(self.change(first, second), self._limits)
        return straight + _RISK * np.maximum(straight - _SAFE_S, 0)

    def change(self, first: Array | int, second: Array | int) -> Array:
        start, end = (np.moveaxis(self._by_joint.take(numbers, axis=1), 0, -1) for numbers in (first, second))
        return self.short_way(end - start)

    def short_way(self, change: Array) -> Array:
        return change - self._turn * np.rint(change / self._turn)

    def correct(self, first: Array | int, second: Array | int, seconds: Array | float) -> None:
        if self._table is not None:
            self._table[first, second] = self._table[second, first] = seconds


class Tour:
    """From the state `start`, through one state of each group, to the state `end`.

    `visits` gives the time spent at each state, apart from travel.
    """

    def __init__(self, travel: Travel, visits: Array, groups: Sequence[Array], start: int, end: int) -> None:
        self._travel, self._visits, self._groups = travel, visits, groups
        self.start, self._end = start, end
        self.order = self._nearest_first()
        self.improve()

    def stops(self) -> Array:
        """The best state of each group for the present order, with the start and the end."""
        stops = [self.start]
        for group, ahead in zip(self.order, self.times_to_go(), strict=True):
            states = self._groups[group]
            stops.append(states[np.argmin(self._travel(stops[-1], states) + ahead)])
        return np.array([*stops, self._end])

    def times_to_go(self) -> list[Array]:
        """For each group in order, the least time from arriving at each of its states to the end."""
        later, ahead, times = np.array([self._end]), np.zeros(1), []
        for group in reversed(self.order):
            states = self._groups[group]
            ahead = self._visits[states] + (self._travel(states[:, None], later) + ahead).min(axis=1)
            later = states
            times.append(ahead)
        return times[::-1]

    def after_first(self) -> tuple[Array, Array]:
        """The states that may follow the first group, with their times to go."""
        if len(self.order) == 1:
            return np.array([self._end]), np.zeros(1)
        return self._groups[self.order[1]], self.times_to_go()[1]

    def duration(self, stops: Array) -> float:
        return float(self._travel(stops[:-1], stops[1:]).sum() + self._visits[stops[1:-1]].sum())

    def improve(self) -> None:
        best = math.inf
        for _ in range(_ROUNDS):
            stops = self.stops()
            if self.duration(stops) > best * 0.998:
                return
            best = self.duration(stops)
            self._untangle(stops)
            if len(self.order) <= _MOST_REINSERTED:
                self._reinsert(stops)

    def likely_pairs(self, count: int) -> Array:
        """For each move of the present order, the `count` pairs of states that promise the quickest tour."""
        pairs, earlier, behind = [], np.array([self.start]), np.zeros(1)
        layers = [*(self._groups[group] for group in self.order), np.array([self._end])]
        for states, ahead in zip(layers, [*self.times_to_go(), np.zeros(1)], strict=True):
            arrivals = behind[:, None] + self._travel(earlier[:, None], states)
            first, second = np.divmod(np.argsort(arrivals + ahead, axis=None)[:count], len(states))
            pairs.append((earlier[first], states[second]))
            earlier, behind = states, arrivals.min(axis=0) + self._visits[states]
        return np.hstack(pairs)

    def _nearest_first(self) -> list[int]:
        states = np.concatenate(self._groups)
        owners = np.repeat(np.arange(len(self._groups)), [len(group) for group in self._groups])
        order, here = [], self.start
        while len(states):
            nearest = np.argmin(self._travel(here, states) + self._visits[states])
            order.append(int(owners[nearest]))
            here, left = states[nearest], owners != owners[nearest]
            states, owners = states[left], owners[left]
        return order

    def _untangle(self, stops: Array) -> None:
        """2-opt: reverses any stretch that makes the tour quicker."""
        travel = self._travel
        legs = travel(stops[:-1], stops[1:])
        for i in range(1, len(stops) - 2):
            gains = (
                legs[i - 1] + legs[i + 1 :] - travel(stops[i - 1], stops[i + 1 : -1]) - travel(stops[i], stops[i + 2 :])
            )
            if gains.max() > _NO_GAIN_S:
                j = i + 2 + int(gains.argmax())
                stops[i:j], self.order[i - 1 : j - 1] = (stops[i:j][::-1].copy(), self.order[i - 1 : j - 1][::-1])
                legs = travel(stops[:-1], stops[1:])

    def _reinsert(self, stops: Array) -> None:
        """Takes each group out, and puts it back wherever, and in whichever state, costs least."""
        travel = self._travel
        for group in list(self.order):
            stops, states = np.delete(stops, self.order.index(group) + 1), self._groups[group]
            self.order.remove(group)
            reach = travel(states[:, None], stops)
            costs = reach[:, :-1] + reach[:, 1:] - travel(stops[:-1], stops[1:]) + self._visits[states, None]
            state, place = np.unravel_index(costs.argmin(), costs.shape)
            stops = np.insert(stops, place + 1, states[state])
            self.order.insert(int(place), group)
