"""Which fruit to pick next, and how to hold it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orchard.arm.ik import nearest_turn
from orchard.arm.timing import straight_time
from orchard.geometry import Array
from orchard.harvest.grasping.picks import PickPlanner
from orchard.harvest.ordering.genetic import genetic_order, leg_costs
from orchard.harvest.ordering.tour import MOST_TABULATED, Tour, TravelTimes
from orchard.planning import CollisionChecker, Obstacles

_STATES_PER_FRUIT = 8, 32  # as many as the table of travel times has room for
_DETOUR, _DETOUR_S = 1.4, 0.5  # a blocked move is taken to last this many times as long, and this much more
_CHECKING_ROUNDS = 3
_CHECKED_PAIRS = 24  # of states, for each move of the tour in each round
_OFF_THE_TOUR = 0.7  # rad from every state that the tour had for a fruit


class Option(NamedTuple):
    fruit: int
    line: Array
    estimate_s: float  # for the pick
    later_s: float = 0.0  # for the rest of the harvest after it


class Sequencer:
    """Made for a set of fruit with their grasps, and told of each one that is dealt with."""

    def __init__(self, planner: PickPlanner, lines: dict[int, Array], start: Array) -> None:
        self.planner, self.lines, self._state = planner, lines, start

    def options(self, state: Array) -> Iterator[Option]:
        """The most promising first. The first option's fruit is picked, or else given up."""
        raise NotImplementedError

    def order(self) -> list[int]:
        """Unless a tour says otherwise, the nearest fruit goes first, which clears the way to those behind it."""
        checker = self.planner.checker
        shoulder = checker.arm.carriage.shoulder(self._state)
        distances = np.linalg.norm(checker.obstacles.spheres[:, :3] - shoulder, axis=1)
        return sorted(self.lines, key=lambda fruit: distances[fruit])

    def drop(self, fruit: int, standoff: Array | None) -> None:
        """The fruit was taken from this state, or given up."""
        del self.lines[fruit]
        self._state = self._state if standoff is None else standoff

    def nearest_grasps(self, fruit: int, state: Array) -> Iterator[Option]:
        lines = self.lines[fruit]
        return (Option(fruit, line, np.inf) for line in lines[np.argsort(np.linalg.norm(lines[:, 0] - state, axis=1))])

    def visit_times(self, lines: Array) -> Array:
        """Of the approach and the retreat together."""
        steepest = np.abs(np.diff(lines, axis=1)).max(axis=1) * (lines.shape[1] - 1)
        return 2 * straight_time(steepest, self.planner.rough_limits, self.planner.grasps.cruise_time())

    def travel_times(self, starts: Array, ends: Array) -> Array:
        times = straight_time(ends - starts, self.planner.rough_limits)
        return np.where(self.planner.checker.motions_free(starts, ends), times, times * _DETOUR + _DETOUR_S)


class BinSequencer(Sequencer):
    """Every pick ends where fruit is dropped, so each fruit takes its own quickest grasp."""

    def options(self, state: Array) -> Iterator[Option]:
        arm, fruit = self.planner.checker.arm, self.order()[0]
        lines, standoffs = self.lines[fruit], self.lines[fruit][:, 0]
        drops = np.array([arm.drop_states(standoff)[0] for standoff in standoffs])
        way_back = self.travel_times(drops, standoffs)
        # With one place to drop at, that is where nearly every pick starts.
        way_in = (
            way_back if (drops == arm.home).all() else self.travel_times(np.tile(state, (len(lines), 1)), standoffs)
        )
        times = way_in + way_back + self.visit_times(lines)
        return (Option(fruit, lines[i], times[i]) for i in np.argsort(times, kind="stable"))


class GeneticSequencer(Sequencer):
    """TSP_RRT's order, as published: it knows only where the fruit is. Each takes the grasp nearest the arm's state."""

    def __init__(self, planner: PickPlanner, lines: dict[int, Array], start: Array) -> None:
        super().__init__(planner, lines, start)
        self._order = genetic_tour(planner.checker, list(lines), start)

    def order(self) -> list[int]:
        return [fruit for fruit in self._order if fruit in self.lines]

    def options(self, state: Array) -> Iterator[Option]:
        return self.nearest_grasps(self.order()[0], state)


class TourSequencer(Sequencer):
    """Follows a tour through the fruit's grasps, and reworks it as it learns which moves are blocked."""

    def __init__(self, planner: PickPlanner, lines: dict[int, Array], start: Array) -> None:
        super().__init__(planner, lines, start)
        arm = planner.checker.arm
        self._fruit = list(lines)
        count = int(np.clip((MOST_TABULATED - 2) // len(lines), *_STATES_PER_FRUIT))
        kept = [_spread(each, count) for each in lines.values()]
        self._lines = np.vstack(kept)
        self._groups = np.split(np.arange(len(self._lines)), np.cumsum([len(each) for each in kept])[:-1])
        states = np.vstack([self._lines[:, 0], start, arm.home])
        self._travel = TravelTimes(arm, states, planner.rough_limits)
        self._checked = np.eye(len(states), dtype=bool)
        self._visits = np.r_[self.visit_times(self._lines), 0, 0]
        self._tour = Tour(self._travel, self._visits, self._groups, len(states) - 2, len(states) - 1)
        for _ in range(_CHECKING_ROUNDS):
            self._check(*self._tour.likely_pairs(_CHECKED_PAIRS))
            self._tour.improve()

    def options(self, state: Array) -> Iterator[Option]:
        tour = self._tour
        self._check(*tour.likely_pairs(_CHECKED_PAIRS))
        fruit, (onward, to_go) = self._fruit[tour.order[0]], tour.after_first()
        options = self._rated(fruit, self.lines[fruit], state, onward, to_go)
        # The tour's few states a fruit leave room to do better between them.
        options += self._rated(
            fruit, self.planner.grasps.near(fruit, min(options, key=_total).line), state, onward, to_go
        )
        return iter(sorted(options, key=_total))

    def order(self) -> list[int]:
        return [self._fruit[group] for group in self._tour.order]

    def drop(self, fruit: int, standoff: Array | None) -> None:
        super().drop(fruit, standoff)
        group = self._fruit.index(fruit)
        self._tour.order.remove(group)
        if standoff is not None:
            states = self._groups[group]
            apart = np.abs(self._travel.short_way(self._lines[states, 0] - standoff)).max(axis=1)
            self._tour.start = states[apart.argmin()]
            if apart.min() > _OFF_THE_TOUR or len(self._tour.order) % 8 == 0:
                self._tour.improve()

    def _rated(self, fruit: int, lines: Array, state: Array, onward: Array, to_go: Array) -> list[Option]:
        lines = nearest_turn(self.planner.checker.arm, lines, state)
        standoffs = lines[:, 0]
        estimates = self.travel_times(np.broadcast_to(state, standoffs.shape), standoffs) + self.visit_times(lines)
        changes = self._travel.short_way(self._travel.states[onward] - standoffs[:, None])
        best = (straight_time(changes, self.planner.rough_limits) + to_go).argmin(axis=1)
        later = self.travel_times(standoffs, standoffs + changes[np.arange(len(lines)), best]) + to_go[best]
        return [Option(fruit, *rated) for rated in zip(lines, estimates, later, strict=True)]

    def _check(self, first: Array, second: Array) -> None:
        new = ~self._checked[first, second]
        first, second = first[new], second[new]
        starts = self._travel.states[first]
        self._travel.correct(first, second, self.travel_times(starts, starts + self._travel.change(first, second)))
        self._checked[first, second] = self._checked[second, first] = True


def genetic_tour(checker: CollisionChecker, fruit: list[int], start: Array) -> list[int]:
    obstacles = checker.obstacles
    places = np.vstack([checker.arm.pose(start)[:3, 3], obstacles.spheres[fruit, :3]])
    costs = leg_costs(places, Obstacles(capsules=obstacles.capsules))
    return [fruit[place - 1] for place in genetic_order(costs, np.random.default_rng(0))]


def _total(option: Option) -> float:
    return option.estimate_s + option.later_s


def _spread(lines: Array, count: int) -> Array:
    """Half are those of least energy. The rest differ from them most, which gives the tour a real choice."""
    kept = list(range(min(len(lines), count // 2)))
    apart = np.abs(lines[:, None, 0] - lines[:, 0]).max(axis=2)
    while len(kept) < min(len(lines), count):
        kept.append(int(apart[kept].min(axis=0).argmax()))
    return lines[kept]
