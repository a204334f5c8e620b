"""The pick cycle of a robot that knows only what it has sensed: look, reach, correct, pick."""

from collections import Counter
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from orchard.arm import Arm
from orchard.arm.trajectory import Trajectory
from orchard.errors import InputError
from orchard.geometry import Array
from orchard.harvest.cycle import PickCycle
from orchard.harvest.effort_force import EffortForce
from orchard.harvest.executor import Fault, Guard, SceneChanged, Steps
from orchard.harvest.force import ForceSense, Touched
from orchard.harvest.guarded import BEHIND_SOLID, GuardedHarvester, OpenHarvester, touched_place
from orchard.harvest.harvester import Harvester, Outcome
from orchard.harvest.looks import WORKING_SHARE, Looks
from orchard.harvest.picks import PathFinder, Pick
from orchard.harvest.sensed_recovery import Trail, in_the_way
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.harvest.surveys import Surveys
from orchard.io.journal import Journal
from orchard.perception.survey import SurveyedFruit

NO_FORCE = "there is no force signal, so the tool keeps to free space"
_CLOSE_UPS_WITHIN_S = 5.0
_FORCE_BRAKING_S = 0.06
_TOUCHED_RADIUS_M = 0.015
_MOST_REACHES = 4  # for one fruit at one stop, however they end
_LOOKS_PLANNED, _LOOK_ITERATIONS = 4, 2000
_UNCORRECTED_M = 0.016  # a fruit that the wrist camera cannot see must be known this well
_LONGEST_LOOK_S = 3.0
_FIRST_UNCERTAINTY_M = 0.03  # the wrist camera corrects this much


class LookingCycle(PickCycle):
    """It has one more state than `PickCycle`: look."""

    sightings: Surveys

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
            guarded_speed_m_s=min(settings.guarded_speed_m_s, looking.contact_speed_m_s),
            most_uncertainty_m=max(settings.most_uncertainty_m, _FIRST_UNCERTAINTY_M),
        )
        super().__init__(arm, settings, journal, worker, find_path, surveys)
        self._looking, self.force, self._trail = looking, ForceSense(), Trail(arm, settings, journal)
        self.tally = Counter[str]()  # of touches and retraces, since it was made
        self._planned_in_the_open = False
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
        yield from super()._run()

    def _pick_all(self) -> Steps[bool]:
        """Picks all that can be had, and then looks for more."""
        do, set_aside, seen_since = self._do, set[int](), False
        while not self._request.stow_only:
            yield from self._regain_margin(None)
            self.state, harvester = "planning", self._new_harvester(set_aside)
            pick = yield from do.result(do.submit(harvester.next_pick, do.positions))
            self._note(harvester)
            set_aside |= {outcome.id for outcome in harvester.outcomes if outcome.status != "skipped"}
            if pick:
                if (yield from self._wait_for_room(harvester)):
                    return False
                yield from self._try_for(harvester, pick)
                seen_since = True
                continue
            # The close-ups of the last picks may have opened a way, and that costs no move to find out.
            if not (seen_since and set_aside) and not (yield from self._look_further(harvester)):
                break
            set_aside, seen_since = set(), False
        yield from self._go_home(self._new_harvester())
        return True

    def _try_for(self, harvester: Harvester, planned: Pick) -> Steps[None]:
        do = self._do
        self.target = number = harvester.scene.ids[planned.fruit]
        self.reason, self.tour = "", [number]
        self._reaches[number] += 1
        if self._reaches[number] >= _MOST_REACHES:
            self.outcomes[number] = Outcome(number, "blocked", "each closer look closed the way that was planned")
        yield from self._leg("transit", planned.transit)
        pick: Pick | None = planned
        if self._looking.correct_approach:
            pick = yield from self._corrected(number)
        if pick is None:
            return
        try:
            yield from self._leg("approach", pick.approach)
        except Touched as touch:
            yield from self._stop_for(touch)
            self.sightings.mark_solid(touched_place(self.arm, do.positions, touch.force), _TOUCHED_RADIUS_M)
            self.outcomes[number] = Outcome(number, "blocked", f"{BEHIND_SOLID}: {touch}")
            yield from self._retrace(until_free=True)
            return
        if not (yield from self._grip(number)):
            yield from self._leave(pick)
            return
        self._looks.uncover(self.seen[number][:3])
        yield from self._bring_out(pick)

    def _corrected(self, number: int) -> Steps[Pick | None]:
        """Looks from the start of the approach, and plans that again for where the fruit now seems to be."""
        do = self._do
        yield from self._close_ups()
        survey = self.sightings.survey
        assert survey
        if survey.close_ups_blind:
            raise Fault("the wrist camera shows no depth where there should be a fruit")
        fruit = next((each for each in survey.fruit if each.id == number), None)
        if fruit is None or not fruit.ripe:
            self.outcomes[number] = Outcome(number, "skipped", "not ripe" if fruit else "a closer look found no fruit")
            return None
        if fruit.seen_at < self._trail.left_at and not self._sure_unseen(fruit):
            self.outcomes[number] = Outcome(number, "blocked", "too uncertain: the wrist camera could not see it")
            return None
        harvester = self._new_harvester()
        index = harvester.scene.ids.index(number)
        return (yield from do.result(do.submit(harvester.corrected_pick, index, do.positions)))

    def _sure_unseen(self, fruit: SurveyedFruit) -> bool:
        """Whether to reach for a fruit that the wrist camera cannot find. A single sighting is often false."""
        return len(fruit.eyes) > 1 and fruit.uncertainty <= _UNCORRECTED_M and not self._misses[fruit.id]

    def _look_further(self, harvester: Harvester) -> Steps[bool]:
        """False if no look is left that is worth its time."""
        do, scene, survey = self._do, self.sightings.scene(), self.sightings.survey
        if not self._looks_left or not survey:
            return False
        wanted = [self.seen[each.id][:3] for each in harvester.outcomes if self._worth_a_look(each.id)]
        wanted += [place for place in survey.remembered if self._within_reach(place)]

        def plan(state: Array) -> Trajectory | None:
            goals = islice(
                self._looks.best(scene, harvester.checker, state, np.reshape(wanted, (-1, 3))), _LOOKS_PLANNED
            )
            moves = (harvester.planner.move(harvester.checker, state, goal, _LOOK_ITERATIONS) for goal in goals)
            return next((move for move in moves if move and move.duration < _LONGEST_LOOK_S), None)

        if (move := (yield from do.result(do.submit(plan, do.positions)))) is None:
            return False
        self.target, self._looks_left = None, self._looks_left - 1
        self._looks.note(scene, move.positions[-1])
        yield from self._leg("transit", move)
        yield from self._close_ups()
        return True

    def _worth_a_look(self, number: int) -> bool:
        """No look takes away what is solid."""
        outcome = self.outcomes.get(number)
        if outcome is None or outcome.reason.startswith(BEHIND_SOLID) or number in self._given_up():
            return False
        return outcome.status in ("blocked", "failed")

    def _within_reach(self, place: Array) -> bool:
        return bool(self.arm.carriage.distances(place) < WORKING_SHARE * self.arm.carriage.reach)

    def _close_ups(self) -> Steps[None]:
        """Waits for a survey that has the wrist camera's frames from where the arm now is."""
        do, self.state = self._do, "look"
        deadline = do.now + _CLOSE_UPS_WITHIN_S
        while not (
            (survey := self.sightings.survey) and survey.close_ups and survey.close_ups[0] > self._trail.left_at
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
        self.state = kind
        if not trajectory.duration:
            return
        guarded = kind in ("approach", "retreat")
        watch = partial(in_the_way, self.arm, self.settings, gone=self._gone, guarded=guarded, held_radius=held_radius)
        self._trail.set_out(self._do.now, trajectory, going_back=kind == "retreat")
        self.force.forget_touch()
        limit = self._looking.touch_n if kind == "approach" else self._looking.pull_n
        try:
            with self.sightings.postponing() if guarded else nullcontext():
                yield from self._do.follow(trajectory, watch, self._guard(limit) if guarded else None)
        except Touched as touch:
            if kind == "approach":
                raise
            yield from self._stop_for(touch)
            yield from self._release()
            self.journal.reach_for(None)
            if self.target is not None:
                self.outcomes[self.target] = Outcome(self.target, "failed", f"it was let go, because {touch}")
            raise SceneChanged(str(touch)) from None

    def _guard(self, limit: float) -> Guard | None:
        """A move that was planned on the strength of a force signal gets a guard, even if that has since gone."""
        unfelt = self._looking.enter_foliage != "with_force" or self._planned_in_the_open
        return None if unfelt and not self.force.heard(self._do.now) else self.force.guard(limit)

    def _stop_for(self, touch: Touched) -> Steps[None]:
        self.state, self.reason = "stopping", str(touch)
        self.tally["touches"] += 1
        if not (yield from self._do.halt(_FORCE_BRAKING_S)):
            raise Fault(f"{touch}; the arm was told to stop, but was not seen to")

    def _back_out(self) -> Steps[None]:
        yield from self._regain_margin(None)

    def _regain_margin(self, harvester: Harvester | None, held_radius: float | None = None) -> Steps[None]:
        """A new look may find leaves beside the arm. It then goes back the way that it came until it is clear."""
        checker = self.sightings.scene().without(self._gone).checker(self.arm, 0, self.settings.margin_m)
        if not (checker if held_radius is None else checker.holding(held_radius)).states_free(self._do.positions)[0]:
            yield from self._retrace(until_free=True, held_radius=held_radius)

    def _go_home(self, harvester: Harvester, held_radius: float | None = None) -> Steps[None]:
        yield from self._regain_margin(harvester, held_radius)
        do = self._do
        if self._at_home:
            return
        trajectory = yield from do.result(do.submit(harvester.way_home, do.positions, held_radius))
        if trajectory:
            yield from self._leg("transit" if held_radius is None else "drop", trajectory, held_radius=held_radius)
        else:
            yield from self._retrace(until_free=False)
        if not self._at_home:
            raise Fault("the arm cannot be stowed: no way home is known to be free")

    def _retrace(self, until_free: bool, held_radius: float | None = None) -> Steps[None]:
        do, scene = self._do, self.sightings.scene().without(self._gone)
        path = self._trail.home_from(do.positions)
        trajectory = yield from do.result(do.submit(self._trail.way_back, scene, path, until_free, held_radius))
        if trajectory is None or not trajectory.duration:
            return
        self.state = "retreat"
        self.tally["retraces"] += 1
        self._trail.set_out(do.now, trajectory, going_back=True)
        guard = self.force.guard(self._looking.pull_n) if self.force.heard(do.now) else None
        try:
            with self.sightings.postponing():
                yield from do.follow(trajectory, self._trail.blocked, guard)
        except Touched as touch:
            yield from self._stop_for(touch)
            raise Fault(f"the arm is caught: on its way out, {touch}") from None

    def _given_up(self) -> set[int]:
        return super()._given_up() | {number for number, count in self._reaches.items() if count >= _MOST_REACHES}

    def _new_harvester(self, set_aside: set[int] | None = None) -> GuardedHarvester:
        scene = self.sightings.scene().without(self._gone)
        self.seen |= dict(zip(scene.ids, scene.tree.fruit, strict=True))
        self._planned_in_the_open = not self._enters_foliage
        kind = OpenHarvester if self._planned_in_the_open else GuardedHarvester
        return kind(self.arm, scene, self.settings, self._given_up() | (set_aside or set()), self._find_path)

    def _note(self, harvester: Harvester) -> None:
        """A fruit that was not tried this time keeps its last verdict."""
        settled = self._gone | self._given_up()
        for outcome in harvester.outcomes:
            if outcome.id not in settled and (outcome.reason != "not tried" or outcome.id not in self.outcomes):
                self.outcomes[outcome.id] = outcome
