"""Moves the arm one step at a time, and stops for any fault."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from orchard.arm import Arm
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array
from orchard.harvest.end_effectors.base import Stroke
from orchard.harvest.running.joint_watch import JointWatch
from orchard.harvest.running.motion import ArmState, Motion, Standstill, locate
from orchard.harvest.running.people import PeopleWatch
from orchard.harvest.running.sightings import SceneBuilder
from orchard.harvest.scene import Scene
from orchard.harvest.settings import HarvestSettings
from orchard.harvest.steps import Fault, SceneChanged, Steps
from orchard.health import Health
from orchard.odometry.odometer import Odometry
from orchard.odometry.stillness import Stillness

T = TypeVar("T")
Guard = Callable[[float], None]  # is given the time at each step of a move, and raises to stop it

_STALE_ODOMETRY_S = 0.3
_READY_WITHIN_S = 5.0  # for the base to settle, and for the first detections of a stop
_SURVEYED_WITHIN_S = 20.0  # the second look for people takes up to 2 s a camera on a busy computer
_CONNECTS_WITHIN_S = 20.0  # for DDS to discover the controller on a busy computer
_STOPS_WITHIN_S = 4.0  # a controller that runs slowly brakes slowly too
_SLOW_PACE = 0.25  # near people; at the default top speed, the tool then keeps to 0.25 m/s
_LEAST_RAMP_S = 0.3  # to that pace, so that the jerk stays low
_STEEPEST_RAMP = 1.5  # a smooth step's greatest slope, against its mean
_RAMP_SHARE = 0.9  # of the acceleration limit; the rest is for the path's own bends
_STRAY_SHARE = 0.5  # of the margin, which the arm may always stray by
_LEAST_STRAY_M = 0.001  # no servo follows more closely, whatever the margin
_ROOM_TO_STRAY = 1.5  # beyond that, it needs this many times as much clearance as it has strayed
_STOPS_IN_S = 0.4  # of the path, at full speed
_STAYS_PUT = 0.004  # rad or m; so short a move leaves the wrist camera's view as it was
_ON_THE_PATH = 0.02  # rad or m; the most that a controller is asked to jump as a move begins


class Watch(Protocol):
    def __call__(self, scene: Scene, path: Array, *, margin: float | None = None) -> str:
        """Why the path can no longer be followed, or nothing."""


@dataclass
class ArmCommand:
    trajectory: Trajectory | None = None  # replaces the one under way, and starts now
    braking: bool = False  # whether that trajectory only brings the arm to rest
    grip: bool | None = None  # None leaves the tool as it is
    blades: Stroke | None = None


class ArmExecutor:
    def __init__(self, arm: Arm, settings: HarvestSettings, sightings: SceneBuilder, worker: Executor | None) -> None:
        """Planning runs on the worker if there is one, so that faults are still seen meanwhile."""
        self._arm, self.settings, self._sightings, self._worker = arm, settings, sightings, worker
        self.now = 0.0
        self.joint_watch, self.base, self.people = JointWatch(arm), Stillness(), PeopleWatch(arm, settings)
        self.paused = False
        self.picks = True  # a move that someone else has planned needs neither a scene nor the gripper
        self.waiting_for = ""
        self._odometry = Health("odometry", _STALE_ODOMETRY_S, "no recent odometry, so the base may be moving")
        self._interruption = ""  # a reason to stop, from outside
        self.not_ready = ""  # why no move may begin yet
        self.most_points: int | None = None  # in one trajectory
        self.starts_within_s = 0.0  # how long the controller may take to begin one
        self.set_off_at = -np.inf  # when the arm last began a move, or went on with one after a wait
        self.command = ArmCommand()
        self._motion: Motion | None = None

    @property
    def joints(self) -> ArmState:
        assert self.joint_watch.state, "no joint state has arrived"
        return self.joint_watch.state

    @property
    def positions(self) -> Array:
        positions, arm = self.joints.positions, self._arm
        return np.where(arm.continuous, positions, np.clip(positions, arm.lower, arm.upper))

    def begin_step(self, now: float, interruption: str, not_ready: str) -> None:
        """Before a routine is resumed. What it then wants of the arm and the tool is left in `command`."""
        if now < self.now:  # a simulator has restarted, with its arm somewhere else
            self.joint_watch.start_again()
        self.now, self.command = now, ArmCommand()
        self._interruption, self.not_ready = interruption, not_ready

    def on_odometry(self, odometry: Odometry) -> None:
        self._odometry.arrives(odometry.stamp)
        self.base.add(odometry)
        if odometry.finite:
            self.people.base = odometry.pose
        if not self.base.still:
            self.people.forget()

    def base_fault(self) -> str:
        return self._odometry.fault(self.now) or ("" if self.base.still else "the base is moving")

    def _fault(self) -> str:
        if fault := self.base_fault() or self.joint_watch.fault(self.now):
            return fault
        if not self.picks:
            return ""
        if self.joints.holding is None:
            return "no recent word from the gripper"
        return self._sightings.fault(self.now)

    def tick(self) -> Steps[None]:
        """Waits for the next observation, and raises if that shows a fault."""
        yield
        if not self._interruption and self._fault():
            yield  # after a pause of this process, the clock and the sensors catch up one after the other
        if fault := self._interruption or self._fault():
            raise Fault(fault)

    def until_ready(self) -> Steps[None]:
        """Waits, for a while, until the sensors are fresh and the arm is at rest."""
        deadline, latest, standstill = self.now + _READY_WITHIN_S, self.now + _SURVEYED_WITHIN_S, Standstill()
        while (fault := self._fault()) or not standstill.reached(self.joints):
            if self._sightings.is_being_surveyed:
                deadline = min(self.now + _READY_WITHIN_S, latest)
            if self._interruption or self.now > deadline:
                raise Fault(self._interruption or fault or "the arm is moving")
            yield

    def submit(self, work: Callable[..., T], *arguments: Any) -> Future[T]:
        """Starts some planning, for `result` to wait for."""
        if self._worker:
            return self._worker.submit(work, *arguments)
        done = Future[T]()
        done.set_result(work(*arguments))
        return done

    def result(self, future: Future[T]) -> Steps[T]:
        yield from self.tick()
        while not future.done():
            yield from self.tick()
        return future.result()

    def compute(self, work: Callable[..., T], *arguments: Any) -> Steps[T]:
        """Does some planning, and watches for faults meanwhile."""
        return (yield from self.result(self.submit(work, *arguments)))

    def follow(
        self,
        trajectory: Trajectory,
        watch: Watch | None,
        guard: Guard | None = None,
        wary: Callable[[], bool] = lambda: False,
    ) -> Steps[None]:
        """The watch is asked about the rest of the path before the arm moves, and with each new scene.

        The arm brakes when it is paused, when someone comes near, and when `wary` says so. What is left of that move
        is made slowly, once it may be. So is all of a move that goes where no lidar watches.
        """

        def must_be_slow() -> bool:
            return self.someone_is_near or wary()

        yield from self._wait_while(lambda: self.not_ready, _CONNECTS_WITHIN_S)
        yield from self._wait_for_leave()
        reached, slowly = 0.0, must_be_slow() or self.is_unwatched(trajectory.swept())
        rest = self._slowed(trajectory, reached) if slowly else trajectory
        while not (yield from self._run(rest, watch, guard, None if slowly else must_be_slow)):
            if not (yield from self.halt()):
                raise Fault("the arm was told to wait, but was not seen to stop")
            yield from self._wait_for_leave()
            reached = locate(trajectory, self.positions, reached, trajectory.duration)
            if not self._is_at(trajectory.at(reached)):
                raise Fault("the arm left its path as it stopped to wait")
            rest, slowly = self._slowed(trajectory, reached).starting_at(self.positions), True

    def _is_at(self, state: Array) -> bool:
        return bool(np.abs(state - self.positions).max() <= _ON_THE_PATH)

    @property
    def someone_is_near(self) -> bool:
        return self.people.distance < self.settings.people_slow_m

    def is_unwatched(self, states: Array) -> bool:
        unwatched = self.people.unwatched
        return unwatched is not None and unwatched.is_entered(states)

    def _run(
        self, trajectory: Trajectory, watch: Watch | None, guard: Guard | None, too_quick: Callable[[], bool] | None
    ) -> Steps[bool]:
        """Sends the trajectory, and waits until the arm has arrived. False if it has to brake first."""
        if self.most_points:
            trajectory = trajectory.thinned(self.most_points)
        if not self._is_at(trajectory.positions[0]):
            raise Fault("the arm is not where its trajectory starts")
        motion, checked_scene, sent = self._motion_along(trajectory), None, False
        while not (sent and motion.arrived):
            if guard:
                guard(self.now)
            if self.paused or self.people_fault() or (too_quick and too_quick()):
                return False
            if watch and (scene := self._sightings.scene()) is not checked_scene:
                checked_scene = scene
                if reason := watch(scene, trajectory.swept(motion.progress)):
                    raise SceneChanged(reason)
            if not sent:  # only now that every check has passed once
                self._motion = motion
                if np.ptp(trajectory.positions, axis=0).max() > _STAYS_PUT:
                    self.set_off_at = self.now
                self.joint_watch.expect(motion)
                self.command.trajectory, sent = trajectory, True
            elif fault := motion.fault or (watch and self._strayed(motion, watch)):
                raise Fault(fault)
            yield from self.tick()
            motion.observe(self.joints, self.now)
        self._motion = None
        return True

    def _motion_along(self, trajectory: Trajectory) -> Motion:
        return Motion(trajectory, self.now, self.joints.positions, self.starts_within_s)

    def _strayed(self, motion: Motion, watch: Watch) -> str:
        """The proof is of the path, so the arm may leave that only by as much as there is room for."""
        meant = self._arm.placed_spheres(motion.on_path)[:, :3]
        real = self._arm.placed_spheres(self.joints.positions)[:, :3]
        stray = float(np.linalg.norm(real - meant, axis=1).max())
        if stray <= max(_STRAY_SHARE * self.settings.margin_m, _LEAST_STRAY_M):
            return ""
        until_stopped = motion.trajectory.swept(motion.progress, motion.progress + _STOPS_IN_S)
        if reason := watch(self._sightings.scene(), until_stopped, margin=_ROOM_TO_STRAY * stray):
            return f"the arm is not following its trajectory: it is {1000 * stray:.0f} mm away, and {reason}"
        return ""

    def _slowed(self, trajectory: Trajectory, reached: float) -> Trajectory:
        """From rest at the time `reached`, on to the end at the slow pace."""
        top_speeds = _SLOW_PACE * np.abs(trajectory.velocities).max(axis=0)
        accelerations = _RAMP_SHARE * self.settings.limits(self._arm).acceleration
        ramp_s = _STEEPEST_RAMP * (top_speeds / accelerations).max()
        return trajectory.resumed(reached, _SLOW_PACE, max(ramp_s, _LEAST_RAMP_S))

    def people_fault(self) -> str:
        """Why the arm must not move."""
        if fault := self.people.fault(self.now):
            return fault
        distance, sensor = self.people.nearest
        if distance >= self.settings.people_stop_m:
            return ""
        if not distance:
            return f"someone is at the {sensor}"
        return f"someone is {distance:.1f} m from the arm, as seen by the {sensor}"

    def wait_to_plan(self) -> Steps[None]:
        """A plan would take someone who is in the scene for part of the tree, and give up the fruit behind them."""
        if self._sightings.has_people:
            yield from self._wait_for_leave()

    def _wait_for_leave(self) -> Steps[None]:
        while self.paused or self.people_fault():
            yield from self._wait_while(lambda: "paused" if self.paused else "", np.inf)
            yield from self._wait_while(
                lambda: "" if self.paused else self.people_fault(), self.settings.people_patience_s
            )

    def _wait_while(self, objection: Callable[[], str], patience_s: float) -> Steps[None]:
        deadline = self.now + patience_s
        try:
            while fault := objection():
                if self.now > deadline:
                    raise Fault(fault)
                self.waiting_for = fault
                yield from self.tick()
        finally:
            self.waiting_for = ""

    def halt(self) -> Steps[bool]:
        """Stops any motion. True once the joint states show that the arm is at rest."""
        motion, self._motion = self._motion, None
        if motion is None:
            return True
        watch = self.joint_watch
        motion.observe(self.joints, self.now)
        stop = motion.stop(self.now, self.settings.deceleration(self._arm))
        self.command.trajectory, self.command.braking = stop, True
        watch.distrust(motion.frozen)
        braking = Motion(stop, self.now, self.joints.positions)
        watch.expect(braking)
        deadline, standstill = self.now + _STOPS_WITHIN_S + stop.duration, Standstill()
        while self.now < deadline:
            yield
            if not watch.shows_the_arm(self.now):
                standstill = Standstill()
                continue
            braking.observe(self.joints, self.now)
            if not self.starts_within_s:  # such a controller brakes in its own way
                watch.distrust(braking.frozen)
            if standstill.reached(self.joints) and watch.shows_the_arm(self.now):
                return True
        return False
