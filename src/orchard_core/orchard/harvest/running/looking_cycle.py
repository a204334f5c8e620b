"""The pick cycle of a robot that knows only what it has sensed: look, reach, correct, pick."""

from collections import Counter
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from orchard.arm import Arm
from orchard.arm.corners import PathCheck
from orchard.errors import InputError
from orchard.geometry import Array
from orchard.harvest.outcomes import LegKind, Status
from orchard.harvest.planning.guarded import GuardedHarvester, OpenHarvester
from orchard.harvest.planning.guarded_grasps import BEHIND_SOLID, touched_place
from orchard.harvest.planning.harvester import NOT_TRIED, Harvester
from orchard.harvest.planning.looks import WORKING_SHARE, Looks
from orchard.harvest.planning.picks import PathFinder, Pick
from orchard.harvest.planning.sensed_scene import SensedScene
from orchard.harvest.running.agenda import Agenda
from orchard.harvest.running.base_cycle import BaseCycle, Request
from orchard.harvest.running.effort_force import EffortForce
from orchard.harvest.running.executor import Fault, SceneChanged, Steps
from orchard.harvest.running.force import Touched
from orchard.harvest.running.lookout import FIRST_UNCERTAINTY_M, Lookout, is_doubted, is_sure_unseen, is_well_placed
from orchard.harvest.running.passage import Passage, Stage
from orchard.harvest.running.sensed_moves import SensedMoves
from orchard.harvest.running.states import CycleState
from orchard.harvest.running.surveys import Surveys
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.io.journal import Journal
from orchard.perception.survey import Survey

NO_FORCE = "there is no force signal, so the tool keeps to free space"
_CLOSE_UPS_WITHIN_S = 5.0  # they take under a second unless perception has stalled
_TOUCHED_RADIUS_M = 0.015  # a thick twig, which is what the tool most often meets
_MOST_REACHES = 4  # for one fruit at one stop, however they end
_MOST_REACHES_UNLOOKED = 2  # after that many, a fruit is always looked at before the approach
_SEES_M = 1.0  # from the tool, on a look


class _Plan(NamedTuple):
    harvester: GuardedHarvester
    pick: Pick | None  # None if no fruit can be had
    tour: list[int]  # ids


def _cuts_no_corner(path: Array) -> bool:
    return False


class LookingCycle(BaseCycle):
    sightings: Surveys
    harvester_type = GuardedHarvester

    def __init__(
        self,
        arm: Arm,
        settings: HarvestSettings,
        looking: LookingSettings,
        journal: Journal,
        worker: Executor | None = None,
        find_path: PathFinder | None = None,
    ) -> None:
        if not arm.has_link(looking.wrist_camera_link):
            raise InputError(f"the robot has no link {looking.wrist_camera_link!r}, which wrist_camera_link names")
        self._given, self._looking = settings, looking
        surveys = Surveys(arm, settings, looking)
        super().__init__(arm, self._allowing_for_cameras(), journal, surveys, worker, find_path)
        self._executor.people.expect_cameras()
        self._moves = SensedMoves(arm, self.settings, looking, journal, self._executor, surveys, self._announce)
        self.force, self.tally = self._moves.force, self._moves.tally
        self._efforts = EffortForce(arm, looking.effort_scales) if looking.force_from == "effort" else None
        self._planned_in_the_open = False  # whether the pick under way keeps to free space, and needs no force signal
        self._upcoming: Future[_Plan] | None = None  # the next plan, which supposes that the pick under way succeeds
        self._waiting_retreat: list[Stage] = []  # held back, so that it can run into the next transit

    def _allowing_for_cameras(self) -> HarvestSettings:
        return replace(
            self._given,
            margin_m=self._given.margin_m + self._looking.sensing_margin_m,
            most_uncertainty_m=max(self._given.most_uncertainty_m, FIRST_UNCERTAINTY_M),
        )

    def _begin(self, request: Request) -> None:
        self.settings.retune(self._allowing_for_cameras())
        self.sightings.rebuild_scene()  # it holds margins and speeds, which may have been changed
        super()._begin(request)
        self._agenda, self._reaches = Agenda(), Counter[int]()

    def _harvest(self) -> Steps[None]:
        limits = self.settings.limits(self.arm)
        looks = Looks(self.arm, self._looking.wrist_camera_link, limits, self.settings.seed)
        self._lookout = Lookout(looks, self._looking, self.sightings, self._executor)
        yield from super()._harvest()

    def on_efforts(self, stamp: float, positions: Array, efforts: Array) -> None:
        if self._efforts and (force := self._efforts.add(stamp, positions, efforts)) is not None:
            self.force.on_force(stamp, force, self._efforts.frozen)

    @property
    def warning(self) -> str:
        if self._looking.enter_foliage != "with_force" or self._enters_foliage:
            return super().warning
        doubt = self._efforts.doubt if self._efforts else ""
        return f"{NO_FORCE} ({doubt or self.force.health.fault(self._executor.now)})"

    @property
    def _enters_foliage(self) -> bool:
        rule = self._looking.enter_foliage
        return rule == "always" or (rule == "with_force" and self.force.heard(self._executor.now))

    def _pick_all(self) -> Steps[bool]:
        """Picks all that can be had, and then looks for more."""
        self._upcoming, self._waiting_retreat = None, []
        while self._may_pick:
            plan = yield from self._next_plan()
            if plan.pick and self._bin_is_full:
                yield from self._wait_for_empty_bin(plan.harvester)
                return False
            if plan.pick:
                yield from self._try_for(plan.harvester, plan.pick)
            elif self._waiting_retreat:
                yield from self._finish_retreat()
            elif not (yield from self._look_further(plan.harvester)):
                break
        if self._waiting_retreat:
            yield from self._finish_retreat()
        yield from self._go_home(self._new_harvester())
        return True

    def _record_the_rest(self) -> None:
        # If the base has moved, the survey has gone, and with it all grounds for doubt.
        surveyed = self.outcomes if self.sightings.survey else {}
        self._ledger.reconcile(self.arm, {number for number in surveyed if is_doubted(self.sightings.fruit(number))})

    # Planning

    def _next_plan(self) -> Steps[_Plan]:
        upcoming, self._upcoming = self._upcoming, None
        if upcoming is None:
            yield from self._executor.wait_to_plan()
            yield from self._regain_margin()
            upcoming = self._plan_from(self._executor.positions)
        self.state = CycleState.PLANNING
        plan = yield from self._executor.result(upcoming)
        # A fruit that was not tried this time keeps its last verdict.
        news = [each for each in plan.harvester.outcomes if each.reason != NOT_TRIED or each.id not in self.outcomes]
        self._ledger.take_verdicts(each for each in news if self._reaches[each.id] < _MOST_REACHES)
        self._agenda.note(plan.harvester.outcomes, self.seen)
        self.tour = plan.tour
        return plan

    def _plan_from(self, state: Array, taken: int | None = None) -> Future[_Plan]:
        """Starts to plan the next pick, as if the fruit with the id `taken` were gone."""
        scene = self._scene(taken)
        leave = self._given_up | self._agenda.aside | self._left_for_later(scene)
        harvester_type = self._harvester_type

        def plan() -> _Plan:
            harvester = harvester_type(self.arm, scene, self.settings, leave, self._find_path)
            order = harvester.order(state)
            pick = harvester.first_pick(order, state)
            tour = order[order.index(pick.fruit) :] if pick else []
            return _Plan(harvester, pick, [scene.ids[index] for index in tour])

        return self._executor.submit(plan)

    def _left_for_later(self, scene: SensedScene) -> set[int]:
        """The ripe fruit that the mission has given to another stop."""
        later = set()
        for number, fruit, ripe in zip(scene.ids, scene.tree.fruit, scene.tree.ripe, strict=True):
            if ripe and (reason := self._request.claim.why_not(fruit)):
                later.add(number)
                if number not in self.outcomes:
                    self._ledger.judge(number, Status.SKIPPED, reason)
        return later

    @property
    def _given_up(self) -> set[int]:
        return self._ledger.given_up | {number for number, count in self._reaches.items() if count >= _MOST_REACHES}

    @property
    def _harvester_type(self) -> type[GuardedHarvester]:
        return self.harvester_type if self._enters_foliage else OpenHarvester

    def _scene(self, taken: int | None = None) -> SensedScene:
        gone = self._ledger.gone if taken is None else self._ledger.gone | {taken}
        scene = self.sightings.scene().without(gone)
        self._ledger.note_places(scene)
        return scene

    def _new_harvester(self) -> GuardedHarvester:
        return self._harvester_type(self.arm, self._scene(), self.settings, self._given_up, self._find_path)

    # One pick

    def _try_for(self, harvester: GuardedHarvester, pick: Pick) -> Steps[None]:
        number = harvester.scene.ids[pick.fruit]
        self.reason = ""
        self._reaches[number] += 1
        if self._reaches[number] >= _MOST_REACHES:  # this verdict stands unless the last try gives another
            self._ledger.judge(number, Status.BLOCKED, "each closer look closed the way that was planned")
        if self._waiting_retreat and isinstance(harvester, OpenHarvester) and not self._planned_in_the_open:
            yield from self._finish_retreat()  # that retreat needs a force signal, though this pick will not

        way_in = [Stage(LegKind.TRANSIT, pick.transit, number)]
        if self._needs_a_look(number):
            yield from self._move(way_in, harvester.checker.path_free)
            corrected = yield from self._look_and_correct(number)
            if corrected is None:
                self._agenda.news_at(self._ledger.centre(number))
                if self._unconfirmed(number):
                    self._agenda.set_aside(number, self._ledger.centre(number))
                return
            harvester, pick = corrected
            way_in = []
        yield from self._pick(number, harvester, pick, way_in)

    def _pick(self, number: int, harvester: GuardedHarvester, pick: Pick, way_in: list[Stage]) -> Steps[None]:
        """`way_in` is what the arm has still to do before the approach."""
        self._planned_in_the_open = isinstance(harvester, OpenHarvester)
        self._agenda.news_at(self._ledger.centre(number))
        upcoming = self._plan_from(pick.end, taken=number) if self._looking.flow else None
        try:
            yield from self._move(
                [*way_in, Stage(LegKind.APPROACH, pick.approach, number)], harvester.checker.path_free
            )
        except Touched as touch:
            place = touched_place(self.arm, self._executor.positions, touch.force)
            self.sightings.mark_solid(place, _TOUCHED_RADIUS_M)
            self._ledger.judge(number, Status.BLOCKED, f"{BEHIND_SOLID}: {touch}")
            yield from self._retrace(until_free=True)
            return
        if self._executor.joints.holding:
            raise Fault("the tool did not let go")
        self._moves.load.take_hold()
        if not (yield from self._grip(number)):
            yield from self._move([Stage(LegKind.RETREAT, pick.approach.reversed(), number)])
            return
        self._lookout.looks.uncover(self._ledger.centre(number))
        yield from self._take_away(number, harvester, pick)
        self._upcoming = upcoming

    def _take_away(self, number: int, harvester: Harvester, pick: Pick) -> Steps[None]:
        retreat = Stage(LegKind.RETREAT, pick.retreat, number, then=partial(self._detached, number))
        if pick.drop:
            drop = Stage(LegKind.DROP, pick.drop, number, self._ledger.radius(number))
            with harvester.planner.grasps.carrying(pick.fruit) as loaded:
                yield from self._move([retreat, drop], loaded.path_free)
            yield from self._let_go(number)
            return
        self._waiting_retreat = [retreat]
        fills_the_bin = self.journal.in_bin + 1 >= self.settings.bin_capacity
        if fills_the_bin or not self._looking.flow:
            yield from self._finish_retreat()
            yield from self._release()

    def _detached(self, number: int) -> None:
        """At the end of a retreat, with the arm perhaps still moving."""
        if not self._executor.joints.holding:
            self._ledger.slipped(number)
            raise SceneChanged(f"fruit {number} may still be on the tree")
        if self.settings.mode == "continuous" and self._moves.load.is_held_back:
            raise Touched(self._moves.load.pull)
        self._count(number)
        if self.settings.mode == "continuous":
            self._executor.command.grip = False

    def _let_go(self, number: int) -> Steps[None]:
        if (yield from self._moves.load.springs_back(super()._let_go(number))):
            self._ledger.lose(number, "its stalk did not break")

    # Looking

    def _needs_a_look(self, number: int) -> bool:
        if not self._looking.correct_approach:
            return False
        has_failed = self._ledger.misses[number] > 0 or self._reaches[number] > _MOST_REACHES_UNLOOKED
        return has_failed or not is_well_placed(self.sightings.fruit(number), self._looking.sure_within_m)

    def _look_and_correct(self, number: int) -> Steps[tuple[GuardedHarvester, Pick] | None]:
        """Looks from the start of the approach, and plans that again for where the fruit now seems to be."""
        survey = yield from self._close_ups()
        if survey.close_ups_blind:
            raise Fault("the wrist camera shows no depth where there should be a fruit")
        fruit = self.sightings.fruit(number)
        if fruit is None or not fruit.ripe:
            self._ledger.judge(number, Status.SKIPPED, "not ripe" if fruit else "a closer look found no fruit")
            return None
        if self._unconfirmed(number):
            self._ledger.judge(number, Status.BLOCKED, "too uncertain: the wrist camera could not see it")
            return None
        self.state = CycleState.PLANNING
        harvester = self._new_harvester()
        index = harvester.scene.ids.index(number)
        pick = yield from self._executor.compute(harvester.corrected_pick, index, self._executor.positions)
        return None if pick is None else (harvester, pick)

    def _unconfirmed(self, number: int) -> bool:
        """Whether the last look missed it, and it is not sure enough without."""
        fruit = self.sightings.fruit(number)
        if fruit is None:
            return True
        if fruit.seen_at >= self._executor.set_off_at:
            return False
        return not is_sure_unseen(fruit) or self._ledger.misses[number] > 0

    def _look_further(self, harvester: Harvester) -> Steps[bool]:
        """False if no look is left that is worth its time."""
        survey, picked = self.sightings.survey, len(self._ledger.gone)
        if not survey or not self._lookout.may_look(picked):
            return False
        wanted = [self._ledger.centre(each.id) for each in harvester.outcomes if self._worth_a_look(each.id)]
        wanted += [place for place in survey.remembered if self._within_reach(place)]
        move = yield from self._lookout.next_look(harvester, wanted, picked)
        if move is None:
            return False
        self.target = None
        yield from self._move([Stage(LegKind.TRANSIT, move)])
        yield from self._close_ups()
        self._agenda.news_at(self.arm.pose(self._executor.positions)[:3, 3], within=_SEES_M)
        return True

    def _worth_a_look(self, number: int) -> bool:
        """No look takes away what is solid."""
        outcome = self.outcomes.get(number)
        if outcome is None or outcome.reason.startswith(BEHIND_SOLID) or number in self._given_up:
            return False
        return outcome.status.was_thwarted

    def _within_reach(self, place: Array) -> bool:
        near = self.arm.carriage.distances(place) < WORKING_SHARE * self.arm.carriage.reach
        return bool(near) and not self._request.claim.why_not(place)

    def _close_ups(self) -> Steps[Survey]:
        """Waits for a survey that has the wrist camera's frames from where the arm now is."""
        self.state = CycleState.LOOK
        deadline = self._executor.now + _CLOSE_UPS_WITHIN_S
        while True:
            survey = self.sightings.survey
            if survey and survey.close_ups and survey.close_ups[0] > self._executor.set_off_at:
                return survey
            if self._executor.now > deadline:
                raise Fault("no recent survey has the wrist camera's view")
            yield from self._executor.tick()

    # Moving

    def _finish_retreat(self) -> Steps[None]:
        yield from self._move([])

    def _move(self, stages: list[Stage], is_free: PathCheck = _cuts_no_corner) -> Steps[None]:
        """Makes any retreat that is waiting, and then the stages. `is_free` proves the corners cut between them.

        A touch on an approach is raised once the arm has stopped.
        """
        stages, self._waiting_retreat = [*self._waiting_retreat, *stages], []
        # A move that was planned on the strength of a force signal needs one, even if that has since gone.
        needs_force = self._looking.enter_foliage == "with_force" and not self._planned_in_the_open
        runs = [stages] if self._looking.flow else [[stage] for stage in stages]
        for run in runs:
            passage = Passage(run, self.settings.limits(self.arm), is_free)
            try:
                yield from self._moves.make(passage, self._ledger.gone, needs_force)
            except Touched as touch:
                if passage.stage.kind is LegKind.APPROACH:
                    yield from self._stop_for_touch(touch)
                    raise
                yield from self._give_up_fruit(passage.stage.fruit, touch)

    def _retrace(self, until_free: bool, held_radius: float | None = None) -> Steps[None]:
        try:
            yield from self._moves.retrace(self._ledger.gone, until_free, held_radius)
        except Touched as touch:
            if self._executor.joints.holding:
                yield from self._give_up_fruit(self.target, touch)
            yield from self._stop_for_touch(touch)
            raise Fault(f"the arm is caught: on its way out, {touch}") from None

    def _stop_for_touch(self, touch: Touched) -> Steps[None]:
        self.state, self.reason = CycleState.STOPPING, str(touch)
        yield from self._moves.stop_for(touch)

    def _give_up_fruit(self, number: int | None, touch: Touched) -> Steps[None]:
        """Lets go as the arm begins to brake, and starts the harvest again from where that ends."""
        was_holding, reason = self._executor.joints.holding, f"it was let go, because {touch}"
        self._executor.command.grip = False
        yield from self._stop_for_touch(touch)
        yield from self._release()
        if was_holding:
            self._ledger.lose(number, reason)
        elif number is not None:
            self._ledger.judge(number, Status.FAILED, reason)
        raise SceneChanged(str(touch)) from None

    def _announce(self, stage: Stage) -> None:
        self.state = CycleState(stage.kind)
        if stage.fruit is not None:
            self.target = stage.fruit

    def _back_out(self) -> Steps[None]:
        yield from self._regain_margin()

    def _regain_margin(self, held_radius: float | None = None) -> Steps[None]:
        """A new look may find leaves beside the arm. It then goes back the way that it came until it is clear."""
        checker = self.sightings.scene().without(self._ledger.gone).checker(self.arm, 0, self.settings.margin_m)
        if held_radius is not None:
            checker = checker.holding(held_radius)
        if not checker.states_free(self._executor.positions)[0]:
            yield from self._retrace(until_free=True, held_radius=held_radius)

    def _go_home(self, harvester: Harvester, held_radius: float | None = None) -> Steps[None]:
        yield from self._regain_margin(held_radius)
        if self._at_home:
            return
        trajectory = yield from self._executor.compute(harvester.way_home, self._executor.positions, held_radius)
        if trajectory:
            kind = LegKind.TRANSIT if held_radius is None else LegKind.DROP
            yield from self._move([Stage(kind, trajectory, self.target, held_radius)])
        else:
            yield from self._retrace(until_free=False)
        if not self._at_home:
            raise Fault("the arm cannot be stowed: no way home is known to be free")
