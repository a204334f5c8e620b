"""The harvest of one stop, whatever its scene comes from: plan, reach, look, take, carry, and stow."""

from collections import Counter
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from orchard.arm.corners import PathCheck
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array, Pose2, apply
from orchard.harvest.end_effectors.base import Missed
from orchard.harvest.grasping.guarded_grasps import touched_place
from orchard.harvest.grasping.picks import Pick
from orchard.harvest.outcomes import Cause, LegKind, Status
from orchard.harvest.planning.harvester import Harvester
from orchard.harvest.running.actuator import ToolActuator
from orchard.harvest.running.agenda import Agenda
from orchard.harvest.running.claim import Claim
from orchard.harvest.running.force import Touched
from orchard.harvest.running.ledger import Ledger
from orchard.harvest.running.lookout import Lookout
from orchard.harvest.running.moves import NOT_SEEN_TO_STOP
from orchard.harvest.running.passage import Passage, Stage
from orchard.harvest.running.states import CycleState
from orchard.harvest.scene import Scene
from orchard.harvest.steps import Fault, SceneChanged, Steps

if TYPE_CHECKING:
    from orchard.harvest.running.cycle import PickCycle

STOWED = 0.02  # rad or m from home, within which the base may drive
_AT_HOME = STOWED / 2  # the arm aims for this, so that encoder noise cannot unstow it
_MOST_REPLANS = 5  # in a row, without a pick between them
_UNKNOWN_RADIUS_M = 0.05  # a large apple, for a fruit in the tool of which the journal knows nothing
_TOUCHED_RADIUS_M = 0.015  # a thick twig, which is what the tool most often meets
_MOST_REACHES_UNLOOKED = 2  # after that many, a fruit is always looked at before the approach
_SEES_M = 1.0  # from the tool, on a look


@dataclass(frozen=True)
class Request:
    plan_only: bool = False
    stow_only: bool = False
    alley: int = 0  # this and the base's place in the block are for the journal
    place: Pose2 = field(default_factory=Pose2)
    claim: Claim = field(default_factory=Claim)
    move: Trajectory | None = None  # in place of a harvest: a move that someone else has planned


class _Plan(NamedTuple):
    harvester: Harvester
    pick: Pick | None  # None if no fruit can be had
    tour: list[int]  # ids


def _cuts_no_corner(path: Array) -> bool:
    return False


class Picking:
    def __init__(self, cycle: "PickCycle", request: Request, ledger: Ledger, lookout: Lookout | None) -> None:
        """A robot without cameras has no `lookout`."""
        self._cycle, self._request, self._ledger, self._lookout = cycle, request, ledger, lookout
        self._arm, self._tool, self._journal = cycle.arm, cycle.tool, cycle.journal
        self._settings, self._looking = cycle.settings, cycle.looking
        self._executor, self._moves, self._activity = cycle.executor, cycle.moves, cycle.activity
        self._actuator = ToolActuator(cycle.arm, cycle.executor, cycle.sightings, cycle.force)
        self._agenda, self._reaches = Agenda(), Counter[int]()
        self._most_reaches = max(self._settings.grip_attempts + 1, 4)  # for one fruit, however they end
        self._replans = 0
        self._needs_force = False  # whether the pick under way was planned on the strength of a force signal
        self._upcoming: Future[_Plan] | None = None  # the next plan, which supposes that the pick under way succeeds
        self._waiting_retreat: list[Stage] = []  # held back, so that it can run into the next transit

    def run(self) -> Steps[None]:
        finished = False
        while not finished:
            self._upcoming, self._waiting_retreat = None, []
            try:
                yield from self._executor.wait_to_plan()
                yield from self._recover()
                finished = yield from self._pick_all()
            except SceneChanged as change:
                self._activity.state, self._activity.reason = CycleState.STOPPING, str(change)
                self._replans += 1
                if not (yield from self._executor.halt()):
                    raise Fault(f"{change}; {NOT_SEEN_TO_STOP}") from None
                if self._replans > _MOST_REPLANS:
                    raise Fault(f"the scene keeps changing: {change}") from None
        if self._cycle.journal_fault and not self._request.stow_only:
            raise Fault(self._cycle.journal_fault)

    def _recover(self) -> Steps[None]:
        """Puts right whatever an interruption left: an arm among the branches, or a fruit in the tool."""
        yield from self._tool.make_ready(self._actuator)
        if self._executor.joints.holding and not self._tool.pulls and self._ledger.may_be_uncut:
            yield from self._release()
        yield from self._regain_margin()
        if not self._executor.joints.holding:
            self._ledger.tool_is_empty()
            yield from self._tool.release(self._actuator)  # fingers may have been left closed
            return
        if in_hand := self._journal.in_hand:
            self._count(in_hand.id)
        if self._tool.carries_fruit:
            yield from self._go_home(in_hand.radius if in_hand else _UNKNOWN_RADIUS_M)
        yield from self._release()

    def _pick_all(self) -> Steps[bool]:
        """Picks, looks for more, and stows. False if it had to wait for an empty bin, and so needs a new look."""
        # Without a journal, a crash would strand the arm. So it ends the pick that it has begun, and stows.
        while not (self._request.stow_only or self._cycle.journal_fault):
            plan = yield from self._next_plan()
            if plan.pick and self._bin_is_full:
                yield from self._wait_for_empty_bin()
                return False
            if plan.pick:
                yield from self._try_for(plan.harvester, plan.pick)
            elif self._waiting_retreat:
                yield from self._move([])
            elif not (self._lookout and (yield from self._look_further(self._lookout, plan.harvester))):
                break
        if self._waiting_retreat:
            yield from self._move([])
        yield from self._go_home()
        return True

    @property
    def _bin_is_full(self) -> bool:
        return self._journal.in_bin >= self._settings.bin_capacity

    def _wait_for_empty_bin(self) -> Steps[None]:
        yield from self._go_home()
        self._activity.state, self._activity.reason = CycleState.BIN_FULL, "the bin is full"
        while self._bin_is_full:
            yield from self._executor.tick()

    # Planning

    def _next_plan(self) -> Steps[_Plan]:
        upcoming, self._upcoming, ledger = self._upcoming, None, self._ledger
        if upcoming is None:
            yield from self._executor.wait_to_plan()
            yield from self._regain_margin()
            upcoming = self._plan_from(self._executor.positions)
        self._activity.state = CycleState.PLANNING
        plan = yield from self._executor.result(upcoming)
        # A fruit that was not tried this time keeps its last verdict.
        verdicts = plan.harvester.outcomes
        news = [each for each in verdicts if each.cause is not Cause.NOT_TRIED or each.id not in ledger.outcomes]
        ledger.take_verdicts(each for each in news if each.id not in self._given_up)
        self._agenda.note(verdicts, ledger.seen)
        self._activity.tour = plan.tour
        return plan

    def _plan_from(self, state: Array, taken: int | None = None) -> Future[_Plan]:
        """Starts to plan the next pick, as if the fruit with the id `taken` were gone."""
        scene = self._scene(taken)
        make = self._cycle.harvester_for(scene, self._given_up | self._agenda.aside | self._left_for_later(scene))

        def plan() -> _Plan:
            harvester = make()
            return _Plan(harvester, *harvester.one_pick(state))

        return self._executor.submit(plan)

    def _left_for_later(self, scene: Scene) -> set[int]:
        """The ripe fruit that the mission has given to another stop."""
        later = set()
        for number, fruit, ripe in zip(scene.ids, scene.tree.fruit, scene.tree.ripe, strict=True):
            if ripe and (reason := self._request.claim.why_not(fruit)):
                later.add(number)
                if number not in self._ledger.outcomes:
                    self._ledger.judge(number, Status.SKIPPED, reason)
        return later

    @property
    def _given_up(self) -> set[int]:
        return self._ledger.given_up | {number for number, n in self._reaches.items() if n >= self._most_reaches}

    def _scene(self, taken: int | None = None) -> Scene:
        gone = self._ledger.gone if taken is None else self._ledger.gone | {taken}
        scene = self._cycle.sightings.scene().without(gone)
        self._ledger.note_places(scene)
        return replace(scene, tough=frozenset(self._ledger.tough()))

    def _new_harvester(self) -> Harvester:
        """For the scene as it is now."""
        return self._cycle.harvester_for(self._scene(), self._given_up)()

    # One pick

    def _try_for(self, harvester: Harvester, pick: Pick) -> Steps[None]:
        number, ledger, lookout = harvester.scene.ids[pick.fruit], self._ledger, self._lookout
        self._activity.reason = ""
        self._reaches[number] += 1
        if number in self._given_up:  # this verdict stands unless the last try gives another
            ledger.judge(number, Status.BLOCKED, "each closer look closed the way that was planned")
        if self._waiting_retreat and self._needs_force and not harvester.enters_foliage:
            yield from self._move([])  # that retreat needs a force signal, though this pick will not

        has_failed = ledger.misses[number] > 0 or self._reaches[number] > _MOST_REACHES_UNLOOKED
        if not (lookout and lookout.is_needed(number, has_failed)):
            aim = harvester.scene.tree.fruit[pick.fruit, :3]
            yield from self._pick(number, harvester, pick, [Stage(LegKind.TRANSIT, pick.transit, number, aim=aim)])
            return
        yield from self._move([Stage(LegKind.TRANSIT, pick.transit, number)], harvester.checker.path_free)
        if corrected := (yield from self._look_and_correct(lookout, number)):
            yield from self._pick(number, *corrected, way_in=[])
            return
        self._agenda.news_at(ledger.centre(number))
        if lookout.is_unconfirmed(number, ledger.misses[number] > 0):
            self._agenda.set_aside(number, ledger.centre(number))

    def _pick(self, number: int, harvester: Harvester, pick: Pick, way_in: list[Stage]) -> Steps[None]:
        """`way_in` is what the arm has still to do before the approach."""
        self._needs_force = harvester.enters_foliage and self._looking.enter_foliage == "with_force"
        aim = harvester.scene.tree.fruit[pick.fruit, :3]
        self._agenda.news_at(aim)
        upcoming = self._plan_from(pick.end, taken=number) if self._looking.flow else None
        try:
            approach = Stage(LegKind.APPROACH, pick.approach, number, aim=aim)
            yield from self._move([*way_in, approach], harvester.checker.path_free)
        except Touched as touch:
            place = touched_place(self._arm, self._executor.positions, touch.force)
            self._cycle.sightings.mark_solid(place, _TOUCHED_RADIUS_M)
            self._ledger.judge(number, Status.BLOCKED, f"{Cause.BEHIND_SOLID}: {touch}", Cause.BEHIND_SOLID)
            yield from self._unless_caught(self._moves.retrace(self._ledger.gone, until_free=True))
            return
        if not (yield from self._take(number)):
            yield from self._move([Stage(LegKind.RETREAT, pick.approach.reversed(), number)])
            return
        if self._lookout:
            self._lookout.looks.uncover(aim)
        self._upcoming = upcoming
        yield from self._take_away(number, harvester, pick)

    def _take(self, number: int) -> Steps[bool]:
        """Whether the tool holds the fruit. If not, it has been made ready again."""
        if self._executor.joints.holding:
            raise Fault("the tool did not let go")
        self._moves.load.take_hold()
        self._activity.state = CycleState.GRIP
        self._ledger.begin_grip(number)
        try:
            yield from self._tool.take(self._actuator)
        except Missed as missed:
            self._ledger.grip_missed(number, missed.miss)
            if missed.solid is not None:
                place = apply(self._arm.pose(self._executor.positions), missed.solid)
                self._cycle.sightings.mark_solid(place, _TOUCHED_RADIUS_M)
        else:
            self._ledger.grip_held(number, is_cut=not self._tool.pulls)
            return True
        yield from self._release()
        self._ledger.tool_is_empty()
        return False

    def _take_away(self, number: int, harvester: Harvester, pick: Pick) -> Steps[None]:
        retreat = Stage(LegKind.RETREAT, pick.retreat, number, then=partial(self._detached, number))
        if pick.drop:
            drop = Stage(LegKind.DROP, pick.drop, number, self._ledger.radius(number))
            with harvester.planner.grasps.carrying(pick.fruit) as loaded:
                yield from self._move([retreat, drop], loaded.path_free)
            if not self._executor.joints.holding:
                self._withstood(number, "it fell from the tool")
            if (yield from self._moves.load.springs_back(self._release(), self._looking.touch_n)):
                self._withstood(number, "its stalk did not break")
            return
        self._waiting_retreat = [retreat]
        fills_the_bin = self._journal.in_bin + 1 >= self._settings.bin_capacity
        if fills_the_bin or not self._looking.flow:
            yield from self._move([])
            yield from self._release()

    def _detached(self, number: int) -> None:
        """At the end of a retreat, with the arm perhaps still moving."""
        if not self._executor.joints.holding:
            self._withstood(number, "it came out of the tool while it was detached")
            raise SceneChanged(f"fruit {number} may still be on the tree")
        if not self._tool.carries_fruit and self._moves.is_held_back:
            raise Touched(self._moves.load.pull)
        self._count(number)
        if not self._tool.carries_fruit:
            self._executor.command.grip = False

    def _withstood(self, number: int | None, reason: str) -> None:
        self._ledger.withstood(number, reason)
        self._replans, self._upcoming = 0, None  # the ledger limits these tries

    def _count(self, number: int) -> None:
        self._ledger.came_off(number)
        self._cycle.sightings.unmark(number)
        self._replans = 0

    def _release(self) -> Steps[None]:
        self._activity.state = CycleState.RELEASE
        if not (yield from self._tool.release(self._actuator)):
            raise Fault("the tool did not let go")

    # Looking

    def _look_and_correct(self, lookout: Lookout, number: int) -> Steps[tuple[Harvester, Pick] | None]:
        """Looks from the start of the approach, and plans that again for where the fruit now seems to be."""
        self._activity.state = CycleState.LOOK
        if (yield from lookout.close_ups()).close_ups_blind:
            raise Fault("the wrist camera shows no depth where there should be a fruit")
        fruit = lookout.surveys.fruit(number)
        if fruit is None or not fruit.ripe:
            self._ledger.judge(number, Status.SKIPPED, "not ripe" if fruit else "a closer look found no fruit")
            return None
        if lookout.is_unconfirmed(number, self._ledger.misses[number] > 0):
            self._ledger.judge(number, Status.BLOCKED, Cause.UNCONFIRMED.value, Cause.UNCONFIRMED)
            return None
        self._activity.state = CycleState.PLANNING
        harvester = self._new_harvester()
        index = harvester.scene.ids.index(number)
        pick = yield from self._executor.compute(harvester.corrected_pick, index, self._executor.positions)
        return None if pick is None else (harvester, pick)

    def _look_further(self, lookout: Lookout, harvester: Harvester) -> Steps[bool]:
        """False if no look is left that is worth its time."""
        picked = len(self._ledger.gone)
        if not lookout.may_look(picked):
            return False
        wanted = [self._ledger.centre(number) for number in harvester.scene.ids if self._worth_a_look(number)]
        # Perception takes a gripped fruit for picked, so one that has withstood a pull has to be found again.
        tough = self._ledger.tough() - self._ledger.gone - self._given_up
        wanted += [self._ledger.centre(number) for number in sorted(tough) if number in self._ledger.outcomes]
        move = yield from lookout.next_look(harvester, wanted, self._request.claim, picked)
        if move is None:
            return False
        self._activity.target = None
        yield from self._move([Stage(LegKind.TRANSIT, move)])
        self._activity.state = CycleState.LOOK
        yield from lookout.close_ups()
        self._agenda.news_at(self._arm.pose(self._executor.positions)[:3, 3], within=_SEES_M)
        return True

    def _worth_a_look(self, number: int) -> bool:
        """No look takes away what is solid."""
        outcome = self._ledger.outcomes.get(number)
        if outcome is None or outcome.cause is Cause.BEHIND_SOLID or number in self._given_up:
            return False
        return outcome.status.was_thwarted

    # Moving

    def _move(self, stages: list[Stage], is_free: PathCheck = _cuts_no_corner) -> Steps[None]:
        """Makes any retreat that is waiting, and then the stages. `is_free` proves the corners cut between them.

        A touch on an approach is raised once the arm has stopped.
        """
        stages, self._waiting_retreat = [*self._waiting_retreat, *stages], []
        for run in [stages] if self._looking.flow else [[stage] for stage in stages]:
            passage = Passage(run, self._settings.limits(self._arm), is_free)
            try:
                yield from self._moves.make(passage, self._ledger.gone, self._needs_force)
            except Touched as touch:
                if passage.stage.kind is LegKind.APPROACH:
                    yield from self._moves.stop_for(touch)
                    raise
                yield from self._give_up_fruit(passage.stage.fruit, touch)

    def _regain_margin(self, held_radius: float | None = None) -> Steps[None]:
        return self._unless_caught(self._moves.regain_margin(self._ledger.gone, held_radius))

    def _unless_caught(self, backing_out: Steps[None]) -> Steps[None]:
        try:
            yield from backing_out
        except Touched as touch:
            if self._executor.joints.holding:
                yield from self._give_up_fruit(self._activity.target, touch)
            yield from self._moves.stop_for(touch)
            raise Fault(f"the arm is caught: on its way out, {touch}") from None

    def _give_up_fruit(self, number: int | None, touch: Touched) -> Steps[None]:
        """Lets go as the arm begins to brake, and starts the harvest again from where that ends."""
        was_holding, reason = self._executor.joints.holding, f"it was let go, because {touch}"
        self._executor.command.grip = False
        yield from self._moves.stop_for(touch)
        yield from self._release()
        if was_holding:
            self._withstood(number, reason)
        elif number is not None:
            self._ledger.judge(number, Status.FAILED, reason)
        raise SceneChanged(str(touch)) from None

    def _go_home(self, held_radius: float | None = None) -> Steps[None]:
        """`held_radius` is that of the fruit in the tool, if there is one."""
        if not self._at_home:
            yield from self._regain_margin(held_radius)
        if self._at_home:
            return
        harvester, executor = self._new_harvester(), self._executor
        trajectory = yield from executor.compute(harvester.way_home, executor.positions, held_radius)
        if trajectory:
            kind = LegKind.TRANSIT if held_radius is None else LegKind.DROP
            yield from self._move([Stage(kind, trajectory, self._activity.target, held_radius)])
        else:
            yield from self._unless_caught(self._moves.retrace(self._ledger.gone, until_free=False))
        if not self._at_home:
            why = harvester.checker.explain(executor.positions) or harvester.checker.explain(self._arm.home)
            raise Fault(f"the arm cannot be stowed: {why or 'no way home is known to be free'}")

    @property
    def _at_home(self) -> bool:
        return bool(np.abs(self._executor.positions - self._arm.home).max() < _AT_HOME)
