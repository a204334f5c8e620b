"""Moves the arm and works the tool, one step at a time, and stops for any fault.

Its routines are generators, as `base_cycle` explains: each `yield` waits for the next observation.
"""

from collections.abc import Callable, Generator
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from orchard.arm import Arm
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array
from orchard.harvest.planning.scene import Scene
from orchard.harvest.running.motion import BRAKING_S, ArmState, Motion, Standstill, locate
from orchard.harvest.running.people import PeopleWatch
from orchard.harvest.running.sightings import SceneBuilder
from orchard.harvest.settings import HarvestSettings
from orchard.odometry.odometer import Odometry
from orchard.odometry.stillness import Stillness

T = TypeVar("T")
Steps = Generator[None, None, T]
Guard = Callable[[float], None]  # is given the time at each step of a move, and raises to stop it

_STALE_S = 0.3  # three messages from the slowest driver that is supported, at 10 Hz
_STALE_LIDAR_S = 0.6  # a scan comes late, and a few in a row may be lost
_READY_WITHIN_S = 5.0  # for the base to settle, and for the first detections of a stop
_CONNECTS_WITHIN_S = 20.0  # for DDS to discover the controller on a busy computer
_STOPS_WITHIN_S = 4.0  # a controller that runs slowly brakes slowly too
_SLOW_PACE = 0.25  # near people; at the default top speed, the tool then keeps to 0.25 m/s
_LEAST_RAMP_S = 0.3  # to that pace, so that the jerk stays low
_STEEPEST_RAMP = 1.5  # a smooth step's greatest slope, against its mean
_RAMP_SHARE = 0.9  # of the acceleration limit; the rest is for the path's own bends
_STRAY_SHARE = 0.5  # of the margin, which the arm may always stray by
_LEAST_STRAY_M = 0.001  # no servo follows more closely, whatever the margin
_ROOM_TO_STRAY = 1.5  # beyond that, it needs this many times as much clearance as it has strayed
_A_HAIR = 0.01  # past a joint limit, in rad or m; encoders and controllers overshoot by less
_ON_THE_PATH = 0.02  # rad or m; the most that a controller is asked to jump as a move begins


class Fault(Exception):
    """The harvest cannot go on."""


class SceneChanged(Exception):
    """The plan no longer holds."""


class Watch(Protocol):
    def __call__(self, scene: Scene, path: Array, *, margin: float | None = None) -> str:
        """Why the path can no longer be followed, or nothing."""


@dataclass
class ArmCommand:
    trajectory: Trajectory | None = None  # replaces the one under way, and starts now
    braking: bool = False  # whether that trajectory only brings the arm to rest
    grip: bool | None = None  # None leaves the tool as it is


class ArmExecutor:
    def __init__(self, arm: Arm, settings: HarvestSettings, sightings: SceneBuilder, worker: Executor | None) -> None:
        """Planning runs on the worker if there is one, so that faults are still seen meanwhile."""
        self._arm, self._settings, self._sightings, self._worker = arm, settings, sightings, worker
        self.now = 0.0
        self.arm_state: ArmState | None = None
        self.base, self.people = Stillness(), PeopleWatch(arm)
        self.waiting_for = ""
        self._odometry_stamp = -np.inf
        self._interruption = ""  # a reason to stop, from outside
        self._not_ready = ""  # why the controller cannot take a move yet
        self.most_points: int | None = None  # in one trajectory
        self.command = ArmCommand()
        self._motion: Motion | None = None

    @property
    def joints(self) -> ArmState:
        assert self.arm_state, "no joint state has arrived"
        return self.arm_state

    @property
    def positions(self) -> Array:
        positions, arm = self.joints.positions, self._arm
        return np.where(arm.continuous, positions, np.clip(positions, arm.lower, arm.upper))

    def begin_step(self, now: float, interruption: str, not_ready: str) -> None:
        """Before a routine is resumed. What it then wants of the arm and the tool is left in `command`."""
        self.now, self.command = now, ArmCommand()
        self._interruption, self._not_ready = interruption, not_ready

    def on_odometry(self, odometry: Odometry) -> None:
        self._odometry_stamp = odometry.stamp
        self.base.add(odometry)
        if not self.base.still:
            self.people.forget()

    def joint_fault(self) -> str:
        arm, state = self._arm, self.arm_state
        if state is None:
            return "no joint states"
        if abs(self.now - state.stamp) > _STALE_S:
            return "stale joint states"
        beyond = arm.beyond_limits(state.positions)
        if not (beyond <= _A_HAIR).all():
            joint = int((beyond <= _A_HAIR).argmin())
            return f"{arm.joint_names[joint]} is {beyond[joint]:.3f} past its limit"
        return ""

    def _fault(self) -> str:
        if not abs(self.now - self._odometry_stamp) <= _STALE_S:
            return "no recent odometry, so the base may be moving"
        if not self.base.still:
            return "the base is moving"
        if fault := self.joint_fault():
            return fault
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
        deadline, standstill = self.now + _READY_WITHIN_S, Standstill()
        while (fault := self._fault()) or not standstill.reached(self.joints):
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

    def follow(self, trajectory: Trajectory, watch: Watch, guard: Guard | None = None) -> Steps[None]:
        """The watch is asked about the rest of the path before the arm moves, and with each new scene.

        When someone comes near, the arm brakes. What is left of that move is made slowly, once it may be.
        """
        if not self._is_at(trajectory.positions[0]):
            raise Fault("the arm is not where its trajectory starts")
        yield from self._wait_while(lambda: self._not_ready, _CONNECTS_WITHIN_S)
        yield from self._wait_for_people()
        reached, slowly = 0.0, self._someone_is_near
        rest = self._slowed(trajectory, reached) if slowly else trajectory
        while not (yield from self._run(rest, watch, guard, slowly)):
            if not (yield from self.halt()):
                raise Fault("the arm was told to stop for someone, but was not seen to")
            yield from self._wait_for_people()
            reached = locate(trajectory, self.positions, reached, trajectory.duration)
            if not self._is_at(trajectory.at(reached)):
                raise Fault("the arm left its path as it stopped for someone")
            rest, slowly = self._slowed(trajectory, reached).starting_at(self.positions), True

    def _is_at(self, state: Array) -> bool:
        return bool(np.abs(state - self.positions).max() <= _ON_THE_PATH)

    @property
    def _someone_is_near(self) -> bool:
        return self.people.distance < self._settings.people_slow_m

    def _run(self, trajectory: Trajectory, watch: Watch, guard: Guard | None, slowly: bool) -> Steps[bool]:
        """Sends the trajectory, and waits until the arm has arrived. False if it has to brake for someone first."""
        if self.most_points:
            trajectory = trajectory.thinned(self.most_points)
        motion, checked_scene, sent = Motion(trajectory, self.now), None, False
        while not (sent and motion.arrived):
            if guard:
                guard(self.now)
            if self._people_fault() or (self._someone_is_near and not slowly):
                return False
            if (scene := self._sightings.scene()) is not checked_scene:
                checked_scene = scene
                if reason := watch(scene, trajectory.swept(motion.progress)):
                    raise SceneChanged(reason)
            if not sent:  # only now that every check has passed once
                self._motion, sent = motion, True
                self.command.trajectory = trajectory
            elif fault := motion.fault or self._strayed(motion, watch):
                raise Fault(fault)
            yield from self.tick()
            motion.observe(self.joints)
        self._motion = None
        return True

    def _strayed(self, motion: Motion, watch: Watch) -> str:
        """The proof is of the path, so the arm may leave that only by as much as there is room for."""
        meant = self._arm.placed_spheres(motion.on_path)[:, :3]
        real = self._arm.placed_spheres(self.joints.positions)[:, :3]
        stray = float(np.linalg.norm(real - meant, axis=1).max())
        if stray <= max(_STRAY_SHARE * self._settings.margin_m, _LEAST_STRAY_M):
            return ""
        until_stopped = motion.trajectory.swept(motion.progress, motion.progress + BRAKING_S)
        if reason := watch(self._sightings.scene(), until_stopped, margin=_ROOM_TO_STRAY * stray):
            return f"the arm is not following its trajectory: it is {1000 * stray:.0f} mm away, and {reason}"
        return ""

    def _slowed(self, trajectory: Trajectory, reached: float) -> Trajectory:
        """From rest at the time `reached`, on to the end at the slow pace."""
        top_speeds = _SLOW_PACE * np.abs(trajectory.velocities).max(axis=0)
        accelerations = _RAMP_SHARE * self._settings.limits(self._arm).acceleration
        ramp_s = _STEEPEST_RAMP * (top_speeds / accelerations).max()
        return trajectory.resumed(reached, _SLOW_PACE, max(ramp_s, _LEAST_RAMP_S))

    def _people_fault(self) -> str:
        """Why the arm must not move. A robot whose lidar has never been heard does not watch."""
        people = self.people
        if people.heard and not abs(self.now - people.stamp) < _STALE_LIDAR_S:
            return "no recent lidar, so someone may be near"
        if people.distance >= self._settings.people_stop_m:
            return ""
        return f"someone is {people.distance:.1f} m from the arm" if people.distance else "someone is at the lidar"

    def _wait_for_people(self) -> Steps[None]:
        yield from self._wait_while(self._people_fault, self._settings.people_patience_s)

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

    def grip(self, on: bool) -> Steps[bool]:
        """Whether the tool did as it was told in time."""
        self.command.grip, deadline = on, self.now + self._settings.grip_timeout_s
        yield from self.tick()
        while self.joints.holding != on and self.now < deadline:
            yield from self.tick()
        return self.joints.holding == on

    def halt(self, braking_s: float = BRAKING_S) -> Steps[bool]:
        """Stops any motion. True once the joint states show that the arm is at rest."""
        motion, self._motion = self._motion, None
        if motion is None:
            return True
        motion.observe(self.joints)
        self.command.trajectory, self.command.braking = motion.stop(self.now, braking_s), True
        deadline, standstill = self.now + _STOPS_WITHIN_S, Standstill()
        while self.now < deadline:
            yield
            if standstill.reached(self.joints):
                return True
        return False
