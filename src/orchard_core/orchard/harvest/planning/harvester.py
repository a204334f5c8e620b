"""Plans a harvest pick by pick, keeping the scene in step with what has been taken."""

import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from orchard.arm import Arm
from orchard.arm.ik import nearest_turn
from orchard.arm.trajectory import Trajectory, concatenate
from orchard.geometry import Array
from orchard.harvest.grasping.grasps import GraspFinder, Grasps
from orchard.harvest.grasping.guarded_grasps import GuardedGraspFinder, OpenGraspFinder
from orchard.harvest.grasping.picks import PathFinder, Pick, PickPlanner, own_planner
from orchard.harvest.ordering.sequencing import BinSequencer, GeneticSequencer, Sequencer, TourSequencer, genetic_tour
from orchard.harvest.ordering.tour import Tour
from orchard.harvest.outcomes import Cause, LegKind, Outcome, Status
from orchard.harvest.scene import Scene
from orchard.harvest.settings import HarvestSettings
from orchard.planning.settings import DrIrrtSettings, PlannerSettings

NO_PATH = "it has a free grasp, but no path to it was found"
_QUICK_ITERATIONS, _PATIENT_ITERATIONS = 1500, 20_000
_LAST_RESORT_ITERATIONS = 10_000
_CORRECTION_ITERATIONS = 20_000  # at least what the first plan had, or a hard way would be found and then lost
_DIRECT_S = 1.5  # no other grasp is tried if neither the way in nor the way to the drop takes longer
_COMPARED = 3  # planned picks of one fruit, of which the quickest is taken
_QUICK_TRIES = 4
_WORTH_TRYING_S = 0.08
_HIDING_RANGE_M = 0.5  # a fruit farther than this from one that was picked is not looked at again at once


@dataclass(frozen=True, eq=False)
class Leg:
    fruit: int | None  # an id; None for the way home
    kind: LegKind
    trajectory: Trajectory
    guarded: bool = False  # the tool may meet foliage or unseen things, so the leg must be stopped by force


@dataclass(frozen=True)
class HarvestPlan:
    outcomes: list[Outcome]
    legs: list[Leg]
    planning_s: float
    first_move_s: float

    @property
    def motion_s(self) -> float:
        return sum(leg.trajectory.duration for leg in self.legs)


class Harvester:
    planner_settings: PlannerSettings = DrIrrtSettings()

    def __init__(
        self,
        arm: Arm,
        scene: Scene,
        settings: HarvestSettings,
        leave: Collection[int] = (),
        find_path: PathFinder | None = None,
        may_enter_foliage: bool = True,
    ) -> None:
        """Fruit whose id is in `leave` is only an obstacle."""
        self.arm, self.scene, self.settings = arm, scene, settings
        self.enters_foliage = may_enter_foliage and scene.is_surveyed
        self.checker = scene.checker(arm, settings.soft_below_m, settings.margin_m)
        find_path = find_path or own_planner(replace(self.planner_settings, seed=settings.seed))
        self.planner = PickPlanner(self.checker, self._grasp_finder(), settings, find_path)
        self.outcomes = [
            Outcome(number, Status.SKIPPED, Cause.NOT_TRIED.value, Cause.NOT_TRIED)
            if ripe
            else Outcome(number, Status.SKIPPED, "not ripe")
            for number, ripe in zip(scene.ids, scene.tree.ripe, strict=True)
        ]
        self._untried = [i for i, number in enumerate(scene.ids) if scene.tree.ripe[i] and number not in leave]
        self._blocked: dict[int, int] = {}  # and how many fruit had been picked when each was last tried
        self._picked: list[Pick] = []
        self._sequencer: Sequencer | None = None

    def next_pick(self, state: Array) -> Pick | None:
        """None when no fruit is left to try. A pick that is carried out must be passed to `picked`."""
        if (fault := self.checker.explain(state)) is not None:
            for fruit in self._untried:
                grasps = self.find_grasps(fruit, state)
                if grasps.status == Status.UNREACHABLE:
                    self._judge(fruit, grasps.status, grasps.reason)
                else:
                    self._judge(fruit, Status.BLOCKED, f"the arm cannot start: {fault}")
            return None
        while self._refill(state):
            assert self._sequencer
            fruit, pick = self._best_pick(self._sequencer, state)
            if pick:
                return pick
            self._sequencer.drop(fruit, None)
            self._judge(fruit, Status.FAILED, NO_PATH)
        return None

    def picked(self, pick: Pick) -> None:
        assert self._sequencer
        self.checker.remove(pick.fruit)
        self._picked.append(pick)
        self._judge(pick.fruit, Status.PICKED, "")
        self._sequencer.drop(pick.fruit, pick.approach.positions[0])

    def one_pick(self, state: Array) -> tuple[Pick | None, list[int]]:
        """For a running robot, whose scene will have changed by the next. With the ids of the tour that it begins.

        A search among leaves is slow, and each look outdates it. So there, only the fruit whose turn it is gets one.
        """
        if self.scene.is_surveyed:
            order = self.order(state)
            pick = self._first_pick(order, state)
            tour = order[order.index(pick.fruit) :] if pick else []
        else:
            pick = self.next_pick(state)
            tour = self._sequencer.order() if self._sequencer else []
        return pick, [self.scene.ids[fruit] for fruit in tour]

    def order(self, state: Array) -> list[int]:
        """The fruit to try, on a short tour from the tool's place to its home. What is out of reach comes last."""
        arm, wanted, centres = self.arm, np.array(self._untried, int), self.scene.tree.fruit[:, :3]
        near = arm.carriage.distances(centres[wanted]) < arm.carriage.reach
        if not (count := int(near.sum())):
            return wanted.tolist()
        if self.settings.order == "genetic":
            return genetic_tour(self.checker, wanted[near].tolist(), state) + wanted[~near].tolist()
        places = np.vstack([centres[wanted[near]], arm.pose(np.array([state, arm.home]))[:, :3, 3]])
        apart = np.linalg.norm(places[:, None] - places, axis=2)
        groups = list(np.arange(count)[:, None])
        tour = Tour(lambda first, second: apart[first, second], np.zeros(len(places)), groups, count, count + 1)
        return [*wanted[near][tour.order].tolist(), *wanted[~near].tolist()]

    def _first_pick(self, fruit_in_order: Iterable[int], state: Array) -> Pick | None:
        """Of the first of them that can be had. Those before it get their outcomes."""
        for fruit in fruit_in_order:
            grasps = self.find_grasps(fruit, state)
            if not len(grasps.lines):
                self._judge(fruit, grasps.status, grasps.reason, grasps.cause)
            elif pick := self._quickest(fruit, grasps.lines, state):
                return pick
            else:
                self._judge(fruit, Status.FAILED, NO_PATH)
        return None

    def _quickest(self, fruit: int, lines: Array, state: Array) -> Pick | None:
        picks = []
        for line in lines[:_COMPARED]:
            if pick := self.planner.pick(fruit, state, line[None], _QUICK_ITERATIONS):
                picks.append(pick)
                if max(leg.duration for leg in (pick.transit, pick.drop) if leg) < _DIRECT_S:
                    break
        if picks:
            return min(picks, key=lambda pick: pick.duration)
        lines = self.last_resorts(fruit, state)
        return self.planner.pick(fruit, state, lines, _LAST_RESORT_ITERATIONS) if len(lines) else None

    def corrected_pick(self, fruit: int, state: Array) -> Pick | None:
        """From the start of an approach that was planned in an earlier scene. None if that way is now closed."""
        grasps = self.planner.grasps
        assert isinstance(grasps, GuardedGraspFinder)
        line = grasps.line_from(fruit, state)
        return None if line is None else self.planner.pick(fruit, state, line[None], _CORRECTION_ITERATIONS)

    def way_home(self, state: Array, held_radius: float | None = None) -> Trajectory | None:
        checker = self.checker if held_radius is None else self.checker.holding(held_radius)
        if (direct := self.planner.move(checker, state, self.arm.home, 10 * _PATIENT_ITERATIONS)) is not None:
            return direct
        # The scene has only lost obstacles, so the way that the arm came is still open.
        legs = [leg.reversed() for pick in self._picked for _, leg in pick.legs][::-1]
        retraced = concatenate(legs) if legs else None
        if retraced and np.allclose(retraced.positions[[0, -1]], [state, self.arm.home], atol=1e-3):
            return retraced if checker.path_free(retraced.swept()) else None
        return None

    def _grasp_finder(self) -> GraspFinder:
        if not self.scene.is_surveyed:
            return GraspFinder(self.checker, self.settings, self.scene.stalk)
        return (GuardedGraspFinder if self.enters_foliage else OpenGraspFinder)(self.checker, self.settings, self.scene)

    def find_grasps(self, fruit: int, state: Array) -> Grasps:
        return self.planner.grasps.find(fruit, state)

    def last_resorts(self, fruit: int, state: Array) -> Array:
        return self.planner.grasps.every(fruit, state)

    def make_sequencer(self, lines: dict[int, Array], state: Array) -> Sequencer:
        if self.settings.order == "genetic":
            return GeneticSequencer(self.planner, lines, state)
        return (BinSequencer if self.planner.grasps.tool.carries_fruit else TourSequencer)(self.planner, lines, state)

    def _refill(self, state: Array) -> bool:
        """Adds the fruit that is newly within reach. False if nothing is left to pick."""
        lines = self._sequencer.lines if self._sequencer else {}
        centres = self.scene.tree.fruit[:, :3]
        for fruit, picked_then in list(self._blocked.items()):
            since = [pick.fruit for pick in self._picked[picked_then:]]
            near = np.linalg.norm(centres[since] - centres[fruit], axis=1) < _HIDING_RANGE_M
            if since and not lines and (near.any() or self.outcomes[fruit].status == Status.FAILED):
                self._untried.append(fruit)
                del self._blocked[fruit]
        # Among leaves the arm starts with the nearest fruit that has a grasp, before the others are looked at.
        starts_at_once = self.scene.is_surveyed and self.settings.order != "genetic" and not self._picked
        if starts_at_once:
            distances = np.linalg.norm(centres - self.arm.carriage.shoulder(state), axis=1)
            self._untried.sort(key=lambda fruit: distances[fruit])
        found: dict[int, Array] = {}
        while self._untried and not (found and starts_at_once):
            fruit = self._untried.pop(0)
            grasps = self.find_grasps(fruit, state)
            if len(grasps.lines):
                found[fruit] = grasps.lines
            else:
                self._judge(fruit, grasps.status, grasps.reason, grasps.cause)
        if found:
            self._sequencer = self.make_sequencer(lines | found, state)
        return bool(lines or found)

    def _best_pick(self, sequencer: Sequencer, state: Array) -> tuple[int, Pick | None]:
        """Plans options until no estimate promises to beat the best that has really been planned."""
        best, best_s, planned = None, np.inf, 0
        options = list(sequencer.options(state))
        fruit, lines = options[0].fruit, nearest_turn(self.arm, np.array([option.line for option in options]), state)
        for option, line in zip(options[:_QUICK_TRIES], lines, strict=False):
            if planned >= _COMPARED or (best and option.estimate_s + option.later_s > best_s - _WORTH_TRYING_S):
                break
            pick = self.planner.pick(fruit, state, line[None], _QUICK_ITERATIONS)
            planned += pick is not None
            if pick and pick.duration + option.later_s < best_s:
                best, best_s = pick, pick.duration + option.later_s
        # Neighbouring grasps fail alike, so the next searches are for all of them at once.
        best = best or self.planner.pick(fruit, state, lines, _PATIENT_ITERATIONS)
        if not best and len(lines := self.last_resorts(fruit, state)):
            best = self.planner.pick(fruit, state, lines, _PATIENT_ITERATIONS)
        return fruit, best

    def _judge(self, fruit: int, status: Status, reason: str, cause: Cause | None = None) -> None:
        self.outcomes[fruit] = Outcome(self.scene.ids[fruit], status, reason, cause)
        if status.was_thwarted:
            self._blocked[fruit] = len(self._picked)


def plan_harvest(
    harvester: Harvester, start: Array | None = None, progress: Callable[[], object] = lambda: None
) -> HarvestPlan:
    """The whole harvest from home, or from a given state, and back, supposing that every grip holds."""
    began = time.perf_counter()
    home, first_move_s = harvester.arm.home, 0.0
    state, legs = home if start is None else start, list[Leg]()
    guarded = harvester.planner.grasps.guarded
    while pick := harvester.next_pick(state):
        first_move_s = first_move_s or time.perf_counter() - began
        fruit = harvester.scene.ids[pick.fruit]
        legs += [Leg(fruit, kind, leg, guarded and kind.is_straight) for kind, leg in pick.legs]
        harvester.picked(pick)
        state = pick.end
        progress()
    if not np.array_equal(state, home) and (way_home := harvester.way_home(state)):
        legs.append(Leg(None, LegKind.TRANSIT, way_home))
    return HarvestPlan(harvester.outcomes, legs, time.perf_counter() - began, first_move_s)
