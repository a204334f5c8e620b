"""The pick cycle of a robot that knows only what it has sensed: look, reach, correct, pick."""

from collections import Counter
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from orchard.arm import Arm
from orchard.arm.timing import PathCheck
from orchard.arm.trajectory import Trajectory
from orchard.errors import InputError
from orchard.geometry import Array
from orchard.harvest.planning.guarded import GuardedHarvester, OpenHarvester
from orchard.harvest.planning.guarded_grasps import BEHIND_SOLID, touched_place
from orchard.harvest.planning.harvester import Harvester, Outcome
from orchard.harvest.planning.looks import WORKING_SHARE, Looks
from orchard.harvest.planning.picks import PathFinder, Pick
from orchard.harvest.planning.sensed_scene import SensedScene
from orchard.harvest.running.agenda import Agenda
from orchard.harvest.running.cycle import PickCycle
from orchard.harvest.running.effort_force import EffortForce
from orchard.harvest.running.executor import Fault, SceneChanged, Steps
from orchard.harvest.running.force import Touched
from orchard.harvest.running.passage import Passage, Stage
from orchard.harvest.running.sensed_moves import SensedMoves
from orchard.harvest.running.surveys import Surveys
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.io.journal import Journal
from orchard.perception.survey import SurveyedFruit

NO_FORCE = "there is no force signal, so the tool keeps to free space"
_CLOSE_UPS_WITHIN_S = 5.0
_TOUCHED_RADIUS_M = 0.015
_MOST_REACHES = 4  # for one fruit at one stop, however they end
_LOOKS_PLANNED, _LOOK_ITERATIONS = 4, 2000
_UNCORRECTED_M = 0.016  # a fruit that the wrist camera cannot see must be known this well
_LONGEST_LOOK_S = 3.0
_FIRST_UNCERTAINTY_M = 0.03  # the wrist camera corrects this much
_SEES_M = 1.0  # from the tool, on a look
_CLOSE_UP_M = 0.65  # only the wrist camera comes this near to a fruit


class _Plan(NamedTuple):
    harvester: GuardedHarvester
    pick: Pick | None
    tour: list[int]  # ids


class LookingCycle(PickCycle):
    """It has one more state than `PickCycle`: look."""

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
        surveys = Surveys(arm, settings, looking)
        settings = replace(
            settings,
            margin_m=settings.margin_m + looking.sensing_margin_m,
            most_uncertainty_m=max(settings.most_uncertainty_m, _FIRST_UNCERTAINTY_M),
        )
        super().__init__(arm, settings, journal, worker, find_path, surveys)
        self._looking = looking
        self._moves = SensedMoves(arm, settings, looking, journal, self._do, surveys, self._announce)
        self.force, self.tally = self._moves.force, self._moves.tally
        self._planned_in_the_open = False
        self._upcoming: Future[_Plan] | None = None  # which supposes that the pick under way succeeds
        self._way_out: list[Stage] = []  # a retreat that waits to run into the next transit
        self._efforts = EffortForce(arm, looking.effort_scales) if looking.force_from == "effort" else None

    def on_efforts(self, stamp: float, positions: Array, efforts: Array) -> None:
        if self._efforts and (force := self._efforts.add(stamp, positions, efforts)) is not None:
            self.force.on_force(stamp, force)

    @property
    def warning(self) -> str:
        return NO_FORCE if self._looking.enter_foliage == "with_force" and not self._enters_foliage else ""

    @property
    def _enters_foliage(self) -> bool:
        rule = self._looking.enter_foliage
        return rule == "always" or (rule == "with_force" and self.force.heard(self._do.now))

    def _run(self) -> Steps[None]:
        self._looks = Looks(
            self.arm, self._looking.wrist_camera_link, self.settings.limits(self.arm), self.settings.seed
        )
        self._looks_left, self._reaches = self._looking.most_looks, Counter[int]()
        self._agenda, self._picked_before_look = Agenda(), -1
        yield from super()._run()

    def _pick_all(self) -> Steps[bool]:
        """Picks all that can be had, and then looks for more."""
        self._upcoming, self._way_out = None, []
        while not self._request.stow_only:
            plan = yield from self._next_plan()
            if plan.pick is None and self._way_out:
                yield from self._make([])
            elif plan.pick is None:
                if not (yield from self._look_further(plan.harvester)):
                    break
            elif (yield from self._wait_for_room(plan.harvester)):
                return False
            else:
                yield from self._try_for(plan.harvester, plan.pick)
        yield from self._go_home(self._new_harvester())
        return True

    def _next_plan(self) -> Steps[_Plan]:
        if self._upcoming is None:
            yield from self._regain_margin(None)
        upcoming, self._upcoming = self._upcoming or self._plan_from(self._do.positions), None
        self.state = "planning"
        plan = yield from self._do.result(upcoming)
        self._note(plan.harvester)
        self._agenda.note(plan.harvester.outcomes, self.seen)
        self.tour = plan.tour
        return plan

    def _plan_from(self, state: Array, taken: int | None = None) -> Future[_Plan]:
        """Starts to plan the next pick, as if the fruit with that id were gone."""
        scene = self._scene(taken)
        leave = self._given_up() | self._agenda.aside | self._left_for_later(scene)
        kind = self._harvester_kind()

        def plan() -> _Plan:
            harvester = kind(self.arm, scene, self.settings, leave, self._find_path)
            order = harvester.order(state)
            pick = harvester.first_pick(order, state)
            tour = order[order.index(pick.fruit) :] if pick else []
            return _Plan(harvester, pick, [scene.ids[index] for index in tour])

        return self._do.submit(plan)

    def _left_for_later(self, scene: SensedScene) -> set[int]:
        claim, later = self._request.claim, set()
        for number, fruit, ripe in zip(scene.ids, scene.tree.fruit, scene.tree.ripe, strict=True):
            if ripe and (reason := claim.why_not(fruit)):
                self.outcomes.setdefault(number, Outcome(number, "skipped", reason))
                later.add(number)
        return later

    def _try_for(self, harvester: GuardedHarvester, planned: Pick) -> Steps[None]:
        number = harvester.scene.ids[planned.fruit]
        self.reason = ""
        self._reaches[number] += 1
        if self._reaches[number] >= _MOST_REACHES:
            self.outcomes[number] = Outcome(number, "blocked", "each closer look closed the way that was planned")
        if self._way_out and isinstance(harvester, OpenHarvester) and not self._planned_in_the_open:
            yield from self._make([])  # that retreat needs a force signal, though this pick will not
        way_in, pick = [Stage("transit", planned.transit, number)], planned
        if self._needs_a_look(number):
            yield from self._make(way_in, harvester.checker.path_free)
            if (corrected := (yield from self._corrected(number))) is None:
                self._agenda.news_at(self.seen[number][:3])
                if self._unconfirmed(number):
                    self._agenda.set_aside(number, self.seen[number][:3])
                return
            way_in, (harvester, pick) = [], corrected
        self._planned_in_the_open = isinstance(harvester, OpenHarvester)
        self._agenda.news_at(self.seen[number][:3])
        upcoming = self._plan_from(pick.end, taken=number) if self._looking.flow else None
        try:
            yield from self._make([*way_in, Stage("approach", pick.approach, number)], harvester.checker.path_free)
        except Touched as touch:
            self.sightings.mark_solid(touched_place(self.arm, self._do.positions, touch.force), _TOUCHED_RADIUS_M)
            self.outcomes[number] = Outcome(number, "blocked", f"{BEHIND_SOLID}: {touch}")
            yield from self._moves.retrace(self._gone, until_free=True)
            return
        if self._do.joints.holding:
            raise Fault("the tool did not let go")
        if not (yield from self._grip(number)):
            yield from self._leave(pick)
            return
        self._looks.uncover(self.seen[number][:3])
        yield from self._take_away(harvester, pick, number)
        self._upcoming = upcoming

    def _needs_a_look(self, number: int) -> bool:
        """Not if the wrist camera has just placed it well, as it often does while it looks at a neighbour."""
        fruit = self._surveyed(number)
        if not self._looking.correct_approach:
            return False
        if fruit is None or self._misses[number] or len(fruit.eyes) < 2 or self._reaches[number] > 2:
            return True
        nearest_eye = np.linalg.norm(fruit.eyes - fruit.centre, axis=1).min()
        return bool(nearest_eye > _CLOSE_UP_M or fruit.uncertainty > self._looking.sure_within_m)

    def _surveyed(self, number: int) -> SurveyedFruit | None:
        assert self.sightings.survey
        return next((fruit for fruit in self.sightings.survey.fruit if fruit.id == number), None)

    def _take_away(self, harvester: Harvester, pick: Pick, number: int) -> Steps[None]:
        retreat = Stage("retreat", pick.retreat, number, then=partial(self._detached, number))
        if pick.drop is None:
            self._way_out = [retreat]
            if not self._looking.flow or self.journal.in_bin + 1 >= self.settings.bin_capacity:
                yield from self._make([])
                yield from self._release()
            return
        drop = Stage("drop", pick.drop, number, float(self.seen[number][3]))
        with harvester.planner.grasps.carrying(pick.fruit) as loaded:
            yield from self._make([retreat, drop], loaded.path_free)
        yield from self._let_go(number)

    def _detached(self, number: int) -> None:
        if not self._do.joints.holding:
            self._note_slip(number)
            raise SceneChanged(f"fruit {number} may still be on the tree")
        self._count(number)
        if self.settings.mode == "continuous":
            self._do.command.grip = False

    def _corrected(self, number: int) -> Steps[tuple[GuardedHarvester, Pick] | None]:
        """Looks from the start of the approach, and plans that again for where the fruit now seems to be."""
        do = self._do
        yield from self._close_ups()
        assert self.sightings.survey
        if self.sightings.survey.close_ups_blind:
            raise Fault("the wrist camera shows no depth where there should be a fruit")
        fruit = self._surveyed(number)
        if fruit is None or not fruit.ripe:
            self.outcomes[number] = Outcome(number, "skipped", "not ripe" if fruit else "a closer look found no fruit")
            return None
        if self._unconfirmed(number):
            self.outcomes[number] = Outcome(number, "blocked", "too uncertain: the wrist camera could not see it")
            return None
        self.state, harvester = "planning", self._new_harvester()
        pick = yield from do.result(
            do.submit(harvester.corrected_pick, harvester.scene.ids.index(number), do.positions)
        )
        return None if pick is None else (harvester, pick)

    def _unconfirmed(self, number: int) -> bool:
        """Whether the last look missed it, and it is not sure enough without. A single sighting is often false."""
        fruit = self._surveyed(number)
        if fruit is None or fruit.seen_at >= self._moves.trail.left_at:
            return fruit is None
        return len(fruit.eyes) == 1 or fruit.uncertainty > _UNCORRECTED_M or self._misses[number] > 0

    def _look_further(self, harvester: Harvester) -> Steps[bool]:
        """False if no look is left that is worth its time. After one that led to no pick, none is."""
        do, scene, survey = self._do, self.sightings.scene(), self.sightings.survey
        if not self._looks_left or not survey or self._picked_before_look == len(self._gone):
            return False
        wanted = [self.seen[each.id][:3] for each in harvester.outcomes if self._worth_a_look(each.id)]
        wanted += [place for place in survey.remembered if self._within_reach(place)]
        picked = len(self._gone)

        def plan(state: Array) -> Trajectory | None:
            best = self._looks.best(scene, harvester.checker, state, np.reshape(wanted, (-1, 3)), picked)
            goals = islice(best, _LOOKS_PLANNED)
            moves = (harvester.planner.move(harvester.checker, state, goal, _LOOK_ITERATIONS) for goal in goals)
            return next((move for move in moves if move and move.duration < _LONGEST_LOOK_S), None)

        if (move := (yield from do.result(do.submit(plan, do.positions)))) is None:
            return False
        self.target, self._looks_left, self._picked_before_look = None, self._looks_left - 1, picked
        self._looks.note(scene, move.positions[-1])
        yield from self._leg("transit", move)
        yield from self._close_ups()
        self._agenda.news_at(self.arm.pose(do.positions)[:3, 3], within=_SEES_M)
        return True

    def _worth_a_look(self, number: int) -> bool:
        """No look takes away what is solid."""
        outcome = self.outcomes.get(number)
        if outcome is None or outcome.reason.startswith(BEHIND_SOLID) or number in self._given_up():
            return False
        return outcome.status in ("blocked", "failed")

    def _within_reach(self, place: Array) -> bool:
        near = self.arm.carriage.distances(place) < WORKING_SHARE * self.arm.carriage.reach
        return bool(near) and not self._request.claim.why_not(place)

    def _close_ups(self) -> Steps[None]:
        """Waits for a survey that has the wrist camera's frames from where the arm now is."""
        do, self.state = self._do, "look"
        deadline = do.now + _CLOSE_UPS_WITHIN_S
        while not (
            (survey := self.sightings.survey) and survey.close_ups and survey.close_ups[0] > self._moves.trail.left_at
        ):
            if do.now > deadline:
                raise Fault("no recent survey has the wrist camera's view")
            yield from do.tick()

    def _leg(
        self,
        kind: str,
        trajectory: Trajectory,
        target: tuple[int, Array] | None = None,
        held_radius: float | None = None,
    ) -> Steps[None]:
        yield from self._make([Stage(kind, trajectory, self.target, held_radius)])

    def _make(self, stages: list[Stage], is_free: PathCheck = lambda path: False) -> Steps[None]:
        """After any retreat that is waiting. `is_free` proves the corners that are cut between them.

        A touch on an approach is raised once the arm has stopped.
        """
        stages, self._way_out = [*self._way_out, *stages], []
        # A move that was planned on the strength of a force signal needs one, even if that has since gone.
        needs_force = self._looking.enter_foliage == "with_force" and not self._planned_in_the_open
        for together in [stages] if self._looking.flow else [[stage] for stage in stages]:
            passage = Passage(together, self.settings.limits(self.arm), is_free)
            try:
                yield from self._moves.make(passage, self._gone, needs_force)
            except Touched as touch:
                self.state, self.reason = "stopping", str(touch)
                yield from self._moves.stop_for(touch)
                if passage.stage.kind == "approach":
                    raise
                yield from self._release()
                self.journal.reach_for(None)
                if (number := passage.stage.fruit) is not None:
                    self.outcomes[number] = Outcome(number, "failed", f"it was let go, because {touch}")
                raise SceneChanged(str(touch)) from None

    def _announce(self, stage: Stage) -> None:
        self.state = stage.kind
        if stage.fruit is not None:
            self.target = stage.fruit

    def _back_out(self) -> Steps[None]:
        yield from self._regain_margin(None)

    def _regain_margin(self, harvester: Harvester | None, held_radius: float | None = None) -> Steps[None]:
        """A new look may find leaves beside the arm. It then goes back the way that it came until it is clear."""
        checker = self.sightings.scene().without(self._gone).checker(self.arm, 0, self.settings.margin_m)
        if not (checker if held_radius is None else checker.holding(held_radius)).states_free(self._do.positions)[0]:
            yield from self._moves.retrace(self._gone, until_free=True, held_radius=held_radius)

    def _go_home(self, harvester: Harvester, held_radius: float | None = None) -> Steps[None]:
        yield from self._regain_margin(harvester, held_radius)
        do = self._do
        if self._at_home:
            return
        trajectory = yield from do.result(do.submit(harvester.way_home, do.positions, held_radius))
        if trajectory:
            yield from self._leg("transit" if held_radius is None else "drop", trajectory, held_radius=held_radius)
        else:
            yield from self._moves.retrace(self._gone, until_free=False)
        if not self._at_home:
            raise Fault("the arm cannot be stowed: no way home is known to be free")

    def _given_up(self) -> set[int]:
        return super()._given_up() | {number for number, count in self._reaches.items() if count >= _MOST_REACHES}

    def _scene(self, taken: int | None = None) -> SensedScene:
        scene = self.sightings.scene().without(self._gone if taken is None else self._gone | {taken})
        self.seen |= dict(zip(scene.ids, scene.tree.fruit, strict=True))
        return scene

    def _harvester_kind(self) -> type[GuardedHarvester]:
        return self.harvester_type if self._enters_foliage else OpenHarvester

    def _new_harvester(self) -> GuardedHarvester:
        return self._harvester_kind()(self.arm, self._scene(), self.settings, self._given_up(), self._find_path)

    def _note(self, harvester: Harvester) -> None:
        """A fruit that was not tried this time keeps its last verdict."""
        settled = self._gone | self._given_up()
        for outcome in harvester.outcomes:
            if outcome.id not in settled and (outcome.reason != "not tried" or outcome.id not in self.outcomes):
                self.outcomes[outcome.id] = outcome
