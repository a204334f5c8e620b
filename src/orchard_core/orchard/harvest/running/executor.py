"""Moves the arm and works the tool, one step at a time, and stops for any fault.

Its routines are generators: each `yield` waits for the next observation.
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

_STALE_S = 0.3
_STALE_LIDAR_S = 0.6
_READY_WITHIN_S, _CONNECTS_WITHIN_S = 5.0, 20.0
_STOPS_WITHIN_S = 4.0  # a controller that runs slowly brakes slowly too
_SLOW_PACE, _LEAST_RAMP_S = 0.25, 0.3
_STRAY_SHARE, _LEAST_STRAY_M = 0.5, 0.001  # of the margin, which the arm may always stray by
_ROOM_TO_STRAY = 1.5  # beyond that, it needs this many times as much clearance as it has strayed
_A_HAIR = 0.01  # past a joint limit, in rad or m; encoders and controllers overshoot by less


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
        self.interruption = ""  # a reason to stop, from outside
        self.not_ready = ""  # why the controller cannot take a move yet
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

    def on_odometry(self, odometry: Odometry) -> None:
        self._odometry_stamp = odometry.stamp
        self.base.add(odometry)
        if not self.base.still:
            self.people.forget()

    def joint_fault(self) -> str:
        arm, state = self._arm, self.arm_state
        if state is None or abs(self.now - state.stamp) > _STALE_S:
            return "no joint states" if state is None else "stale joint states"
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
        yield
        if not self.interruption and self._fault():
            yield  # after a pause of this process, the clock and the sensors catch up one after the other
        if fault := self.interruption or self._fault():
            raise Fault(fault)

    def until_ready(self) -> Steps[None]:
        """Waits, for a while, until the sensors are fresh and the arm is at rest."""
        deadline, standstill = self.now + _READY_WITHIN_S, Standstill()
        while fault := self._fault() or ("" if standstill.reached(self.joints) else "the arm is moving"):
            if self.interruption or self.now > deadline:
                raise Fault(self.interruption or fault)
            yield

    def submit(self, work: Callable[..., T], *arguments: Any) -> Future[T]:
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

    def follow(self, trajectory: Trajectory, watch: Watch, guard: Guard | None = None) -> Steps[None]:
        """The watch is asked about the rest of the path before the arm moves, and with each new scene.

        When someone comes near, the arm brakes. What is left of that move is made slowly, once it may be.
        """
        if np.abs(trajectory.positions[0] - self.positions).max() > 2 * _A_HAIR:
            raise Fault("the arm is not where its trajectory starts")
        yield from self._wait_while(lambda: self.not_ready, _CONNECTS_WITHIN_S)
        yield from self._wait_for_people()
        slowly = self.people.distance < self._settings.people_slow_m
        part, reached = self._slowed(trajectory, 0.0) if slowly else trajectory, 0.0
        while not (yield from self._run(part, watch, guard, slowly)):
            if not (yield from self.halt()):
                raise Fault("the arm was told to stop for someone, but was not seen to")
            yield from self._wait_for_people()
            reached = locate(trajectory, self.positions, reached, trajectory.duration)
            if np.abs(trajectory.at(reached) - self.positions).max() > 2 * _A_HAIR:
                raise Fault("the arm left its path as it stopped for someone")
            part, slowly = self._slowed(trajectory, reached).starting_at(self.positions), True

    def _run(self, trajectory: Trajectory, watch: Watch, guard: Guard | None, slowly: bool) -> Steps[bool]:
        """False if the arm has to brake for someone."""
        if self.most_points:
            trajectory = trajectory.thinned(self.most_points)
        motion, checked = Motion(trajectory, self.now), None
        while self._motion is None or not motion.arrived:
            if guard:
                guard(self.now)
            if self._people_fault() or (not slowly and self.people.distance < self._settings.people_slow_m):
                return False
            if (scene := self._sightings.scene()) is not checked:
                checked = scene
                if reason := watch(scene, trajectory.swept(motion.progress)):
                    raise SceneChanged(reason)
            if self._motion is None:
                self._motion, self.command.trajectory = motion, trajectory
            elif fault := motion.fault or self._strayed(motion, watch):
                raise Fault(fault)
            yield from self.tick()
            motion.observe(self.joints)
        self._motion = None
        return True

    def _strayed(self, motion: Motion, watch: Watch) -> str:
        """The proof is of the path, so the arm may leave that only by as much as there is room for."""
        meant, real = (self._arm.placed_spheres(state)[:, :3] for state in (motion.on_path, self.joints.positions))
        stray = float(np.linalg.norm(real - meant, axis=1).max())
        if stray <= max(_STRAY_SHARE * self._settings.margin_m, _LEAST_STRAY_M):
            return ""
        until_stopped = motion.trajectory.swept(motion.progress, motion.progress + BRAKING_S)
        if reason := watch(self._sightings.scene(), until_stopped, margin=_ROOM_TO_STRAY * stray):
            return f"the arm is not following its trajectory: it is {1000 * stray:.0f} mm away, and {reason}"
        return ""

    def _slowed(self, trajectory: Trajectory, reached: float) -> Trajectory:
        # The smooth step's steepest slope is 1.5, and a tenth of the limit is left for the path's own acceleration.
        to_speed = np.abs(trajectory.velocities).max(axis=0) / self._settings.limits(self._arm).acceleration
        return trajectory.resumed(reached, _SLOW_PACE, max(_SLOW_PACE * to_speed.max() * 1.5 / 0.9, _LEAST_RAMP_S))

    def _people_fault(self) -> str:
        """Why the arm must not move. A robot whose lidar has never been heard does not watch."""
        people = self.people
        if people.heard and not abs(self.now - people.stamp) < _STALE_LIDAR_S:
            return "no recent lidar, so someone may be near"
        if people.distance < self._settings.people_stop_m:
            return f"someone is {people.distance:.1f} m from the arm" if people.distance else "someone is at the lidar"
        return ""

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
