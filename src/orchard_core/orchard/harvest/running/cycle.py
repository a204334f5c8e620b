"""The pick cycle: a state machine that takes observations and returns commands for the arm and its tool."""

from collections import Counter
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from orchard.arm import Arm
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array, Pose2
from orchard.harvest.planning.harvester import Harvester, Leg, Outcome, plan_harvest
from orchard.harvest.planning.picks import PathFinder, Pick
from orchard.harvest.running.claim import Claim
from orchard.harvest.running.executor import ArmCommand, ArmExecutor, Fault, SceneChanged, Steps
from orchard.harvest.running.motion import ArmState
from orchard.harvest.running.recovery import back_out, fruit_at_the_tool, move_clear, rest_of, what_changed
from orchard.harvest.running.sightings import SceneBuilder
from orchard.harvest.running.timesheet import Timesheet
from orchard.harvest.settings import HarvestSettings
from orchard.io.journal import Entry, Journal
from orchard.odometry.odometer import Odometry

_STOWED = 0.02
_MOST_REPLANS = 5  # in a row, without a pick between them
_UNKNOWN_RADIUS_M = 0.05
_FELL = "it fell from the tool"


@dataclass(frozen=True)
class Request:
    plan_only: bool = False
    stow_only: bool = False
    alley: int = 0  # and the base's place in the block, for the journal
    place: Pose2 = Pose2()  # noqa: RUF009
    claim: Claim = Claim()  # noqa: RUF009


class PickCycle:
    """`state` is idle, planning, a leg's kind, grip, release, bin_full, stopping, done, cancelled or failed."""

    def __init__(
        self,
        arm: Arm,
        settings: HarvestSettings,
        journal: Journal,
        worker: Executor | None = None,
        find_path: PathFinder | None = None,
        sightings: SceneBuilder | None = None,
    ) -> None:
        self.arm, self.settings, self.journal, self._find_path = arm, settings, journal, find_path
        self.sightings = sightings or SceneBuilder(arm, settings, journal.next_id)
        self.state, self.reason = "idle", ""
        self.outcomes: dict[int, Outcome] = {}
        self.planned: list[Leg] = []
        self.target: int | None = None
        self.tour: list[int] = []  # the ids of the fruit that is planned for, in order
        self.estopped = self._cancelled = False
        self._do = ArmExecutor(arm, settings, self.sightings, worker)
        self._routine: Steps[None] | None = None
        self._request = Request()
        self.seen: dict[int, Array] = {}
        self._misses = Counter[int]()
        self._gone: set[int] = set()
        self._replans = 0
        self._timesheet = Timesheet(journal)

    @property
    def active(self) -> bool:
        return self._routine is not None

    @property
    def waiting_for(self) -> str:
        return self._do.waiting_for

    @property
    def stowed(self) -> bool:
        at_rest = not self.active and not self._do.joint_fault()
        return at_rest and bool(np.abs(self._do.positions - self.arm.home).max() < _STOWED)

    @property
    def warning(self) -> str:
        """What keeps it from doing all that it could."""
        return ""

    @property
    def _at_home(self) -> bool:
        return bool(np.abs(self._do.positions - self.arm.home).max() < _STOWED / 2)

    def on_arm(self, state: ArmState) -> None:
        self._do.arm_state = state

    def on_odometry(self, odometry: Odometry) -> None:
        self._do.on_odometry(odometry)
        self.sightings.on_base(odometry.stamp, self._do.base.still)

    def on_scan(self, stamp: float, points: Array, mount: Array, positions: Array) -> None:
        """The lidar's, in its own frame. `positions` are the joints' at the stamp."""
        if self._do.base.still:
            self._do.people.on_scan(stamp, points, mount, positions)
        else:
            self.expect_scans()

    def expect_scans(self) -> None:
        """From now on, the arm moves only while the lidar shows that nobody is near."""
        self._do.people.heard = True

    def limit_points(self, most: int) -> None:
        """For a controller that takes only so many in one trajectory."""
        self._do.most_points = most

    def start(self, request: Request) -> None:
        self.state, self.reason, self._request, self._cancelled = "planning", "", request, False
        self.outcomes, self.planned, self.seen, self._gone, self._replans = {}, [], {}, set(), 0
        self._misses.clear()
        self._routine = self._run()

    def cancel(self) -> None:
        self._cancelled = True

    def step(self, now: float, controller_fault: str = "", not_ready: str = "") -> ArmCommand:
        """`not_ready` says why the controller cannot take a move yet."""
        do = self._do
        rewound = "time ran backwards" if now < do.now else ""
        do.now, do.command, do.not_ready = now, ArmCommand(), not_ready
        do.interruption = "emergency stop" if self.estopped else "cancelled" if self._cancelled else rewound
        do.interruption = do.interruption or controller_fault
        if self._routine and next(self._routine, self) is self:
            self._routine = None
        counted = self.active and not self._request.plan_only
        self._timesheet.note(now, ("waiting" if self.waiting_for else self.state) if counted else "")
        if not self.active or (self.state == "release" and self._timesheet.due):
            self._timesheet.save()
        return do.command

    def _run(self) -> Steps[None]:
        try:
            yield from self._do.until_ready()
            if self._request.plan_only:
                harvester = self._new_harvester()
                plan = yield from self._do.result(self._do.submit(plan_harvest, harvester, self._do.positions))
                self.outcomes, self.planned = {outcome.id: outcome for outcome in plan.outcomes}, plan.legs
            else:
                while not (yield from self._attempt()):
                    pass
            state, reason = "done", ""
        except Exception as error:  # whatever went wrong, the arm must be stopped
            self.state = "stopping"
            state, reason = "cancelled" if self._cancelled else "failed", str(error)
            if not isinstance(error, Fault):
                state, reason = "failed", repr(error)
            if not (yield from self._do.halt()):
                state, reason = "failed", f"{reason}; the arm was told to stop, but was not seen to"
        if not self._request.plan_only:
            self._record_the_rest()
        self.state, self.reason, self.target = state, reason, None
        self.tour = [leg.fruit for leg in self.planned if leg.kind == "approach" and leg.fruit is not None]

    def _attempt(self) -> Steps[bool]:
        """False if it has to start again from a new look at the scene."""
        try:
            yield from self._recover()
            return (yield from self._pick_all())
        except SceneChanged as change:
            self.state, self.reason, self._replans = "stopping", str(change), self._replans + 1
            if not (yield from self._do.halt()):
                raise Fault(f"{change}; the arm was told to stop, but was not seen to") from None
            if self._replans > _MOST_REPLANS:
                raise Fault(f"the scene keeps changing: {change}") from None
            return False

    def _recover(self) -> Steps[None]:
        """Puts right whatever an interruption left: an arm among the branches, or a fruit in the tool."""
        do, journal = self._do, self.journal
        yield from self._back_out()
        in_hand = journal.in_hand
        if not do.joints.holding:
            journal.reach_for(None)
            yield from do.grip(False)  # fingers may have been left closed
            return
        if in_hand:
            self._count(in_hand.id)
        if self.settings.mode == "bin":
            radius = in_hand.radius if in_hand else _UNKNOWN_RADIUS_M
            yield from self._go_home(self._new_harvester(), radius)
        yield from self._release()

    def _back_out(self) -> Steps[None]:
        way = self.journal.recall("way_out")
        if way and (path := rest_of(np.array(way["path"]), self._do.positions)) is not None:
            trajectory = back_out(self.arm, self.settings, self.sightings.scene(), path, way["whole"])
            if trajectory is None:
                raise Fault("the way that the arm came in is blocked, so it cannot back out")
            if trajectory.duration:
                yield from self._retreat_inside_margin(trajectory)

    def _pick_all(self) -> Steps[bool]:
        do = self._do
        self.state, harvester = "planning", self._new_harvester()
        yield from self._regain_margin(harvester)
        upcoming = None if self._request.stow_only else do.submit(harvester.next_pick, do.positions)
        while upcoming:
            self.state = "planning"
            pick = yield from do.result(upcoming)
            self._note(harvester)
            self.tour = harvester.tour()
            if pick is None:
                break
            if (yield from self._wait_for_room(harvester)):
                return False
            held = yield from self._reach_and_grip(harvester, pick)
            # The scene is settled now, so the next pick is planned while this one is finished.
            upcoming = do.submit(harvester.next_pick, pick.end if held else pick.approach.positions[0])
            yield from self._bring_out(pick) if held else self._leave(pick)
        yield from self._go_home(harvester)
        return True

    def _wait_for_room(self, harvester: Harvester) -> Steps[bool]:
        """Whether the bin was full, so that the arm went home and waited."""
        if self.journal.in_bin < self.settings.bin_capacity:
            return False
        yield from self._go_home(harvester)
        self.state, self.reason = "bin_full", "the bin is full"
        while self.journal.in_bin >= self.settings.bin_capacity:
            yield from self._do.tick()
        return True

    def _reach_and_grip(self, harvester: Harvester, pick: Pick) -> Steps[bool]:
        self.target = number = harvester.scene.ids[pick.fruit]
        self.reason, target = "", (number, harvester.scene.tree.fruit[pick.fruit])
        yield from self._leg("transit", pick.transit, target=target)
        yield from self._leg("approach", pick.approach, target=target)
        if (yield from self._grip(number)):
            harvester.picked(pick)
            return True
        if number in self._given_up():
            harvester.give_up(pick)
        return False

    def _grip(self, number: int) -> Steps[bool]:
        self.state = "grip"
        self.journal.reach_for(self._entry(Outcome(number, "picked")))
        if (yield from self._do.grip(True)):
            self._gone.add(number)
            return True
        self._misses[number] += 1
        if self._misses[number] >= self.settings.grip_attempts:
            self.outcomes[number] = Outcome(number, "failed", f"the grip missed {self._misses[number]} times")
        return False

    def _leave(self, pick: Pick) -> Steps[None]:
        yield from self._release()
        self.journal.reach_for(None)
        assert self.target is not None
        yield from self._leg("retreat", pick.approach.reversed(), target=(self.target, self.seen[self.target]))

    def _bring_out(self, pick: Pick) -> Steps[None]:
        assert self.target is not None
        number = self.target
        yield from self._leg("retreat", pick.retreat)
        if not self._do.joints.holding:
            self._note_slip(number)
            yield from self._release()
            raise SceneChanged(f"fruit {number} may still be on the tree")
        self._count(number)
        if pick.drop:
            yield from self._leg("drop", pick.drop, held_radius=float(self.seen[number][3]))
            yield from self._let_go(number)
        else:
            yield from self._release()

    def _note_slip(self, number: int) -> None:
        self.journal.reach_for(None)
        self.outcomes[number] = Outcome(number, "failed", "it came out of the tool while it was detached")
        self._misses[number] = self.settings.grip_attempts
        self._gone.discard(number)

    def _let_go(self, number: int) -> Steps[None]:
        """At the end of the way to the drop."""
        if not self._do.joints.holding:
            self.journal.lose_last_pick(_FELL)
            self.outcomes[number] = Outcome(number, "failed", _FELL)
        yield from self._release()

    def _release(self) -> Steps[None]:
        self.state = "release"
        if not (yield from self._do.grip(False)):
            raise Fault("the tool did not let go")

    def _go_home(self, harvester: Harvester, held_radius: float | None = None) -> Steps[None]:
        do = self._do
        if self._at_home:
            return
        yield from self._regain_margin(harvester, held_radius)
        trajectory = yield from do.result(do.submit(harvester.way_home, do.positions, held_radius))
        if trajectory is None:
            why = harvester.checker.explain(do.positions) or harvester.checker.explain(self.arm.home)
            raise Fault(f"the arm cannot be stowed: {why or 'no path was found'}")
        yield from self._leg("transit" if held_radius is None else "drop", trajectory, held_radius=held_radius)

    def _regain_margin(self, harvester: Harvester, held_radius: float | None = None) -> Steps[None]:
        do, scene = self._do, harvester.scene.without(self._gone)
        sidestep = yield from do.result(
            do.submit(move_clear, self.arm, self.settings, scene, do.positions, held_radius)
        )
        if sidestep:
            self.journal.remember("way_out", None)
            yield from self._retreat_inside_margin(sidestep)

    def _retreat_inside_margin(self, trajectory: Trajectory) -> Steps[None]:
        """It may begin nearer to things than the margin, so it is stopped only by a touch, or for straying."""
        self.state, scene = "retreat", self.sightings.scene()
        at_tool = {scene.ids[index] for index in fruit_at_the_tool(self.arm, scene, trajectory.positions[0])}
        watch = partial(what_changed, self.arm, self.settings, gone=self._gone | at_tool, margin=0.0)
        yield from self._do.follow(trajectory, watch)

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
        watch = partial(what_changed, self.arm, self.settings, gone=self._gone, target=target, held_radius=held_radius)
        way_out = trajectory.positions if kind == "retreat" else trajectory.positions[::-1]
        way_out = np.vstack([way_out[:-1:3], way_out[-1:]])
        self.journal.remember("way_out", {"path": way_out.tolist(), "whole": kind in ("approach", "retreat")})
        yield from self._do.follow(trajectory, watch)

    def _new_harvester(self) -> Harvester:
        scene = self.sightings.scene().without(self._gone)
        self.seen |= dict(zip(scene.ids, scene.tree.fruit, strict=True))
        return Harvester(self.arm, scene, self.settings, self._given_up(), self._find_path)

    def _given_up(self) -> set[int]:
        return {number for number, misses in self._misses.items() if misses >= self.settings.grip_attempts}

    def _note(self, harvester: Harvester) -> None:
        """Takes the planner's verdicts on the fruit that the cycle has not settled itself."""
        for outcome in harvester.outcomes:
            if outcome.id not in self._gone and self._misses[outcome.id] < self.settings.grip_attempts:
                self.outcomes[outcome.id] = outcome

    def _count(self, number: int) -> None:
        self.journal.count_in_hand()
        self.outcomes[number], self._replans = Outcome(number, "picked"), 0
        self._gone.add(number)
        self.sightings.unmark(number)

    def _record_the_rest(self) -> None:
        carriage = self.arm.carriage
        self.journal.record(
            self._entry(outcome)
            for number, outcome in self.outcomes.items()
            if outcome.status in ("unreachable", "blocked", "failed")
            and carriage.distances(self.seen[number][:3]) < carriage.reach
        )

    def _entry(self, outcome: Outcome) -> Entry:
        fruit, request = self.seen[outcome.id], self._request
        x, y = map(float, request.place.place(fruit[:2]))
        return Entry(outcome.id, outcome.status, outcome.reason, request.alley, x, y, float(fruit[2]), float(fruit[3]))
