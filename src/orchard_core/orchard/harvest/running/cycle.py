"""The pick cycle. It takes observations, and returns commands for the arm and its tool."""

from collections.abc import Callable, Collection
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from orchard.arm import Arm
from orchard.arm.timing import slowed_to
from orchard.arm.trajectory import Trajectory
from orchard.errors import InputError
from orchard.geometry import Array
from orchard.harvest.end_effectors import end_effector
from orchard.harvest.grasping.picks import PathFinder
from orchard.harvest.outcomes import LegKind, Outcome
from orchard.harvest.planning.harvester import Harvester, Leg, plan_harvest
from orchard.harvest.planning.looks import Looks
from orchard.harvest.registry import Registry
from orchard.harvest.running.effort_force import EffortForce
from orchard.harvest.running.executor import ArmCommand, ArmExecutor
from orchard.harvest.running.force import ForceSense
from orchard.harvest.running.ledger import Ledger
from orchard.harvest.running.lookout import FIRST_UNCERTAINTY_M, Lookout, is_doubted
from orchard.harvest.running.motion import ArmState
from orchard.harvest.running.moves import NOT_SEEN_TO_STOP, Moves
from orchard.harvest.running.people import LIDAR
from orchard.harvest.running.picking import STOWED, Picking, Request
from orchard.harvest.running.sightings import SceneBuilder
from orchard.harvest.running.states import Activity, CycleState
from orchard.harvest.running.surveys import Surveys
from orchard.harvest.running.timesheet import Timesheet
from orchard.harvest.running.tool_load import ToolLoad
from orchard.harvest.scene import Scene
from orchard.harvest.settings import HarvestSettings, LookingSettings, require_none_for_cameras
from orchard.harvest.steps import Fault, Steps
from orchard.io.journal import Journal
from orchard.odometry.odometer import Odometer, Odometry
from orchard.perception.people_memory import People

__all__ = ["NO_FORCE", "PickCycle", "Request"]

NO_FORCE = "there is no force signal, so the tool keeps to free space"
_ROUNDING = 1e-4  # rad or m, by which another planner's move may pass a limit


class PickCycle:
    harvester_type = Harvester

    def __init__(
        self,
        arm: Arm,
        settings: HarvestSettings,
        journal: Journal,
        looking: LookingSettings | None = None,
        cameras: bool = False,
        worker: Executor | None = None,
        find_path: PathFinder | None = None,
    ) -> None:
        """Without `cameras`, it is told the trees.

        Planning runs on `worker` if there is one. `find_path` takes the place of our own planner.
        """
        self.arm, self.journal = arm, journal
        self._cameras, self._find_path = cameras, find_path
        looking = looking or LookingSettings()
        self.surveys = Surveys(arm, settings, looking) if cameras else None
        self.sightings = self.surveys or SceneBuilder(arm, settings, looking, journal.next_id)
        self.executor = ArmExecutor(arm, settings, self.sightings, worker)
        if cameras:
            self.executor.people.expect_cameras()
        self.activity = Activity()
        self.tally = self.activity.tally
        self.force = ForceSense()
        self._load = ToolLoad(arm, journal, self.executor, self.force)
        self.use(settings, looking)
        self._efforts = EffortForce(arm, self.looking.effort_scales) if self.looking.force_from == "effort" else None
        self.planned: list[Leg] = []  # the result of a request for a plan only
        self.estopped = self._cancelled = False
        self.journal_fault = ""
        self._request = Request()
        self._ledger = Ledger(journal, settings.grip_attempts, self._request.alley, self._request.place)
        self._registry, self._timesheet, self._odometer = Registry(journal), Timesheet(journal), Odometer()
        self._routine: Steps[None] | None = None

    def use(self, settings: HarvestSettings, looking: LookingSettings) -> None:
        """Between harvests, for new tunable values. All that it has seen is kept."""
        if not self._cameras:
            require_none_for_cameras(settings, looking)
        elif not self.arm.has_link(looking.wrist_camera_link):
            raise InputError(f"the robot has no link {looking.wrist_camera_link!r}, which wrist_camera_link names")
        else:
            settings = replace(
                settings,
                margin_m=settings.margin_m + looking.sensing_margin_m,
                most_uncertainty_m=max(settings.most_uncertainty_m, FIRST_UNCERTAINTY_M),
            )
        self.settings, self.looking = settings, looking
        self.executor.settings = settings
        self.sightings.use(settings, looking)
        self.tool = end_effector(self.arm, settings)
        self.moves = Moves(self.tool, looking, self.journal, self.executor, self.sightings, self.activity, self._load)

    @property
    def state(self) -> CycleState:
        return self.activity.state

    @property
    def reason(self) -> str:
        return self.activity.reason

    @property
    def active(self) -> bool:
        return self._routine is not None

    @property
    def outcomes(self) -> dict[int, Outcome]:
        return self._ledger.outcomes

    @property
    def seen(self) -> dict[int, Array]:
        """Each fruit's centre and radius, by id."""
        return self._ledger.seen

    @property
    def waiting_for(self) -> str:
        return self.executor.waiting_for

    @property
    def stowed(self) -> bool:
        if self.executor.joint_watch.fault(self.executor.now) or self.active:
            return False
        return bool(np.abs(self.executor.positions - self.arm.home).max() < STOWED)

    @property
    def may_be_moved(self) -> bool:
        """Whether it is safe for something else to move the arm at its own pace."""
        executor = self.executor
        objections = self.estopped, executor.not_ready, executor.paused, executor.someone_is_near
        if any(objections) or executor.base_fault() or executor.people_fault():
            return False
        return not (executor.joint_watch.state and executor.is_unwatched(executor.positions[None]))

    @property
    def warning(self) -> str:
        """What keeps it from doing all that it could."""
        if self._cameras and self.looking.enter_foliage == "with_force" and not self._may_enter_foliage:
            doubt = self._efforts.doubt if self._efforts else ""
            return f"{NO_FORCE} ({doubt or self.force.health.fault(self.executor.now)})"
        unwatched = self.executor.people.unwatched
        if self.journal_fault or not (unwatched and unwatched.sectors):
            return self.journal_fault
        sectors = " and ".join(f"{first}° to {last}°" for first, last in unwatched.sectors)
        return f"no lidar watches from {sectors} round the arm, so it moves slowly there"

    @property
    def _may_enter_foliage(self) -> bool:
        rule = self.looking.enter_foliage
        return rule == "always" or (rule == "with_force" and self.force.heard(self.executor.now))

    def harvester_for(self, scene: Scene, leave: Collection[int]) -> Callable[[], Harvester]:
        """Making it is slow, and may be left to the worker."""
        return partial(
            self.harvester_type, self.arm, scene, self.settings, leave, self._find_path, self._may_enter_foliage
        )

    def on_efforts(self, stamp: float, positions: Array, efforts: Array) -> None:
        if self._efforts and (force := self._efforts.add(stamp, positions, efforts)) is not None:
            self.force.on_force(stamp, force, self._efforts.frozen)

    def on_arm(self, state: ArmState) -> None:
        self.executor.joint_watch.add(state)

    def on_odometry(self, odometry: Odometry) -> None:
        self.executor.on_odometry(odometry)
        if odometry.finite and not self.executor.base.still:
            self._odometer.add(odometry)
            self.sightings.travelled = sum(self._odometer.totals())
        self.sightings.on_base(odometry.stamp, self.executor.base.still)

    def on_scan(self, stamp: float, points: Array, mount: Array, positions: Array, lidar: str = LIDAR) -> None:
        """A lidar's, in its own frame. `positions` are the joints' at the stamp."""
        if self.executor.base.still:
            self.executor.people.on_scan(stamp, points, mount, positions, lidar)
        else:
            self.executor.people.on_the_way(points, mount, lidar)

    def on_people(self, stamp: float, people: People) -> None:
        """From the cameras. They hold the arm as those whom a lidar sees do, and are solid too."""
        self.executor.people.on_people(stamp, people)
        self.sightings.on_people(people)

    def expect_scans(self) -> None:
        """From now on, the arm moves only while the lidar shows that nobody is near."""
        self.executor.people.expect_lidar()

    def allow_for_controller(self, most_points: int, starts_within_s: float) -> None:
        """For one that takes only so many points in a trajectory, queues them, and brakes by itself."""
        self.executor.most_points, self.executor.starts_within_s = most_points, starts_within_s

    def on_controller_stopped(self) -> None:
        self.executor.joint_watch.on_controller_stopped()

    def set_paused(self, paused: bool) -> None:
        """The arm brakes along its path, and waits there."""
        self.executor.paused = paused

    def start(self, request: Request) -> None:
        self._request, self._cancelled, self.planned = request, False, []
        self._ledger = Ledger(self.journal, self.settings.grip_attempts, request.alley, request.place)
        self.executor.picks = request.move is None
        self.activity.state, self.activity.reason = CycleState.PLANNING, ""
        self._routine = self._run()

    def cancel(self) -> None:
        self._cancelled = True

    def step(self, now: float, controller_fault: str = "", not_ready: str = "") -> ArmCommand:
        """Goes on until it has to wait again. `not_ready` says why no move may begin yet."""
        self.executor.begin_step(now, self._interruption(now) or controller_fault, not_ready)
        self.journal_fault = self.journal.fault(now)
        if self._routine:
            try:
                next(self._routine)
            except StopIteration:
                self._routine = None
        self._keep_time(now)
        return self.executor.command

    def _interruption(self, now: float) -> str:
        if self.estopped:
            return "emergency stop"
        if self._cancelled:
            return "cancelled"
        return "time ran backwards" if now < self.executor.now else ""

    def _keep_time(self, now: float) -> None:
        if not self.active or self._request.plan_only:
            self._timesheet.note(now, "")
        else:
            self._timesheet.note(now, "waiting" if self.waiting_for else self.state)
        if not self.active or (self.state is CycleState.RELEASE and self._timesheet.due):
            self._timesheet.save()

    def _run(self) -> Steps[None]:
        try:
            yield from self.executor.until_ready()
            if self._request.move:
                yield from self._make(self._request.move)
            elif self._request.plan_only:
                yield from self._only_plan()
            else:
                yield from Picking(self, self._request, self._ledger, self._lookout()).run()
            state, reason = CycleState.DONE, ""
        except Exception as error:  # whatever went wrong, the arm must be stopped
            state, reason = yield from self._stop_for(error)
        if not self._request.plan_only:
            self._record_the_rest()
        activity = self.activity
        activity.state, activity.reason, activity.target = state, reason, None
        activity.tour = [leg.fruit for leg in self.planned if leg.kind is LegKind.APPROACH and leg.fruit is not None]

    def _stop_for(self, error: Exception) -> Steps[tuple[CycleState, str]]:
        """Brakes the arm. Returns the state in which the harvest ends, and the reason."""
        self.activity.state = CycleState.STOPPING
        foreseen = isinstance(error, Fault)
        state = CycleState.CANCELLED if foreseen and self._cancelled else CycleState.FAILED
        reason = str(error) if foreseen else repr(error)
        if not (yield from self.executor.halt()):
            return CycleState.FAILED, f"{reason}; {NOT_SEEN_TO_STOP}"
        return state, reason

    def _record_the_rest(self) -> None:
        doubted = set[int]()
        if self.surveys and self.surveys.survey:  # if the base has moved, it has gone, and all grounds for doubt too
            doubted = {each.id for each in self.outcomes.values() if is_doubted(self.surveys.fruit(each.id), each)}
        self._ledger.record_the_rest(self._registry, self.arm, self._request.claim, doubted)

    def _lookout(self) -> Lookout | None:
        if not self.surveys:
            return None
        looks = Looks(self.arm, self.looking.wrist_camera_link, self.settings.limits(self.arm), self.settings.seed)
        return Lookout(looks, self.looking, self.surveys, self.executor)

    def _make(self, move: Trajectory) -> Steps[None]:
        """Only its pace is changed, so its planner's check still holds."""
        self.activity.state = CycleState.TRANSIT
        if self.arm.beyond_limits(move.swept()).max() > _ROUNDING:
            raise Fault("the move goes past a joint's limit")
        yield from self.executor.follow(slowed_to(move, self.settings.limits(self.arm)), watch=None)

    def _only_plan(self) -> Steps[None]:
        scene = self.sightings.scene()
        self._ledger.note_places(scene)
        plan = yield from self.executor.compute(plan_harvest, self.harvester_for(scene, ())(), self.executor.positions)
        self._ledger.take_verdicts(plan.outcomes)
        self.planned = plan.legs
