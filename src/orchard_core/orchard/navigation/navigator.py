"""Drives a block of alleys in a serpentine. It takes scans, odometry and the time, and returns a velocity."""

import math
from dataclasses import replace

from orchard.errors import InputError
from orchard.geometry import Array, Pose2
from orchard.navigation.driver import Driver
from orchard.navigation.interlock import ArmInterlock, InterlockSettings
from orchard.navigation.localiser import Localiser
from orchard.navigation.obstacles.guard import REACTION_S
from orchard.navigation.obstacles.hazards import Hazards, Kind
from orchard.navigation.patience import Patience
from orchard.navigation.pursuit import Steering, TurnRateLoop, Velocity, along_alley, braking_speed
from orchard.navigation.route import Route
from orchard.navigation.scan import Scan
from orchard.navigation.settings import NavigatorSettings
from orchard.navigation.status import DriveState, NavigationStatus, Obstacle, Permit, Reason
from orchard.navigation.turning.headland import Phase, Turn
from orchard.navigation.turning.site import TurnSite
from orchard.odometry.odometer import Odometry

CONTROL_PERIOD_S = 0.05
_LEAST_SIDE_ROOM_M = 0.3  # from the robot's side to the line of the trunks
_PERMIT_LASTS_S = 0.5  # ten of the mission's periods
_USUAL_LATENCY_S = 0.1  # which the reaction time allows for
_PLAN_EVERY_S = 0.5  # planning a turn is slow, so a failed try is not repeated at every command
_IDLE_MISSES = 10  # scans without the rows, after which an idle robot is taken to have been driven away
_SLOW_BY_M = 0.3  # before the alley's end, by when the robot has slowed
_LAST_SPEED_M_S = 0.15  # over that stretch, at the end of the route
_AT_REST_M_S = 0.02
_LOOKAHEAD_S = 0.5  # of travel, on top of lookahead_m
_REPLAN_AFTER_S = 4.0  # someone who has stepped in gets time to step out again


class Navigator:
    """`reason` says why the robot is not moving."""

    def __init__(self, settings: NavigatorSettings) -> None:
        self.settings = settings
        self.state = DriveState.IDLE
        self.reason: str = Reason.NO_ROUTE
        self.route = Route()
        self.alleys_done = self.turns_done = 0
        self.paused = self.estopped = False
        self.waiting_for = ""  # a cause from outside, which holds the robot for as long as it is set
        self.intent = Velocity()  # the last command, before it was corrected for skid
        self.turn: Turn | None = None
        self.localiser, self.interlock = Localiser(settings), ArmInterlock(InterlockSettings())
        self._driver, self._turn_rate, self._patience = Driver(settings), TurnRateLoop(), Patience(settings)
        self._last_command_time = self._planned_at = -math.inf
        self._clouds: list[str] = []
        self._site = TurnSite(self.localiser, settings, self.side, 0.0)  # made anew for each turn
        self._permit, self._permit_ends = Permit(math.inf), math.inf
        self._alley_origin = Pose2()  # in the block: on the centreline, where the localiser's `along` is zero
        self._place = Pose2()
        self._stop_at: float | None = None

    @property
    def active(self) -> bool:
        return self.state.active

    @property
    def side(self) -> int:
        """Of the next or current turn: +1 is left."""
        return (1 if self.route.first_turn == "left" else -1) * (-1) ** self.turns_done

    @property
    def obstacle(self) -> Obstacle | None:
        """What is in the way, while the reason is `obstacle`."""
        return self._driver.obstacle if self.reason is Reason.OBSTACLE else None

    @property
    def needs_resume(self) -> bool:
        """Whether it waits for something that it cannot see, and cannot back off to look at."""
        if self.obstacle is None or self.obstacle.in_view or self._driver.kind is Kind.UNSEEN_REAR:
            return False
        return not self._driver.can_look(self._last_command_time, self.localiser.map_pose(), self.localiser.hazards())

    def use(self, settings: NavigatorSettings) -> None:
        """Between routes, for new tunable values. All that it has seen is kept."""
        for part in (self, self.localiser, self.localiser.map, self._driver, self._driver.guard):
            part.settings = settings

    def start(self, route: Route, supervised: bool = False, stop_at: float | None = None) -> None:
        """A supervised route moves only while `on_permit` keeps being called.

        With `stop_at`, the route ends in its last alley at that distance along the first from here.
        """
        if stop_at is not None and not math.isfinite(stop_at):
            raise InputError("the place to stop at is not finite")
        if self.estopped:
            raise InputError("the emergency stop has not been reset")
        if route.speed_m_s > self.settings.max_speed_m_s:
            raise InputError(f"{route.speed_m_s:g} m/s is above max_speed_m_s, {self.settings.max_speed_m_s:g}")
        self.state, self.reason, self.route, self.paused = DriveState.FOLLOWING, "", route, False
        self.alleys_done = self.turns_done = 0
        self.turn, self._patience, self._stop_at = None, Patience(self.settings), stop_at
        self._permit, self._permit_ends = Permit(math.inf), -math.inf if supervised else math.inf
        self._alley_origin = self._place = Pose2()
        self.localiser.forget_arm()
        self.localiser.forget_rows()

    def on_permit(self, now: float, permit: Permit) -> None:
        if self._permit_ends < math.inf and permit.max_speed >= 0 and math.isfinite(permit.offset):
            if permit.max_speed and not self._permit.max_speed:
                self.localiser.forget_arm()
            self._permit, self._permit_ends = permit, now + _PERMIT_LASTS_S

    def abandoned(self, now: float) -> bool:
        """Whether the route's supervisor has gone quiet."""
        return now > self._permit_ends

    def status(self) -> NavigationStatus:
        localiser = self.localiser
        status = NavigationStatus(self.state, self.reason, self.alleys_done, self.turns_done, place=self._place)
        status = replace(status, paused=self.paused and self.active)
        if localiser.tracker is None:
            return status
        alley = localiser.alley()
        return replace(
            status,
            lateral=-alley.centre - self.route.offset_m,
            heading=-alley.heading,
            spacing=localiser.tracker.spacing,
            row_end=localiser.end(),
            confidence=localiser.fit.confidence if localiser.fit else 0.0,
        )

    def cancel(self, reason: str = Reason.CANCELLED) -> None:
        if self.active:
            self._end(DriveState.IDLE, reason)

    def set_paused(self, paused: bool) -> str | None:
        """Returns why not, if it cannot be done. Resuming when it `needs_resume` vouches for what it cannot see."""
        if not self.active:
            return "no route is being driven"
        if self.estopped and not paused:
            return "the emergency stop has not been reset"
        if self.needs_resume and not (paused or self.paused):
            self.localiser.map.vouch(self.localiser.map_pose(), self._driver.kind)
        self.paused = paused
        return None

    def set_estop(self, stopped: bool) -> None:
        """A reset leaves the route paused: the robot moves again only when it is told to."""
        self.estopped, self.paused = stopped, self.paused or stopped

    def fault(self, now: float) -> str:
        return "emergency stop" if self.estopped else self.waiting_for or self.localiser.fault(now)

    def expect_cloud(self, name: str) -> None:
        """From now on, the robot stops whenever this further cloud is missing."""
        self._clouds.append(name)
        self.localiser.expect_cloud(name)

    def on_odometry(self, odometry: Odometry, now: float | None = None) -> None:
        """`now` is when a message arrived, here and below. Without it, the time of the last command stands in."""
        latest = self.localiser.odometer.latest
        if latest is not None and odometry.stamp < latest.stamp - self.settings.sensor_timeout_s:
            self._restart_clock()
        self.localiser.on_odometry(odometry, self._arrival(odometry.stamp, now))

    def on_scan(self, scan: Scan, mount: Array | None = None, now: float | None = None) -> None:
        """`mount` is the lidar's pose in the base frame, if it is not the one in the settings."""
        self.localiser.on_scan(scan, mount, self._arrival(scan.stamp, now))
        if not self.active and self.localiser.misses > _IDLE_MISSES:
            self.localiser.forget_rows()

    def on_cloud(self, name: str, cloud: Scan, mount: Array, now: float | None = None) -> None:
        """A further cloud, such as a depth camera's. It shows obstacles and ground, but not rows."""
        self.localiser.on_cloud(name, cloud, mount, self._arrival(cloud.stamp, now))

    def on_depth(self, camera: str, stamp: float, depth: Array, rays: Array, now: float | None = None) -> None:
        """A frame of one of the headroom cameras, as `headroom_cloud` takes it."""
        self.localiser.on_depth(camera, stamp, depth, rays, self._arrival(stamp, now))

    def _arrival(self, stamp: float, now: float | None) -> float:
        if now is not None:
            return now
        return self._last_command_time if math.isfinite(self._last_command_time) else stamp

    def command(self, now: float) -> Velocity:
        if now < self._last_command_time:
            self._restart_clock()
        elapsed = min(now - self._last_command_time, 2 * CONTROL_PERIOD_S)
        self._last_command_time = now
        localiser, guard = self.localiser, self._driver.guard

        fault = self.fault(now)
        if fault or not self.active:
            if self.active:
                self.reason = fault
                if not self.paused and self._patience.runs_out(elapsed, for_rows=False):
                    self._end(DriveState.FAILED, fault)
            self.intent = guard.halt(localiser.rolling if self.active and not self.estopped else Velocity())
            return self._turn_rate.command(self.intent, 0, 1, elapsed)

        self.reason = ""
        if localiser.tracker:
            self._place = self._alley_origin.then(localiser.pose())
        guard.late_s = max(localiser.latency - _USUAL_LATENCY_S, 0.0)
        self._patience.note(localiser.odometer.totals()[0])
        self._driver.note(now, localiser.map_pose())
        self.intent = self._decide(now, elapsed) or self._driver.stop(elapsed)
        localiser.agreement.on_command(self.intent, elapsed)
        late = max(localiser.odometry_latency - _USUAL_LATENCY_S, 0.0)
        return self._turn_rate.command(self.intent, localiser.turn_rate, localiser.turn_gain, elapsed, late)

    def _decide(self, now: float, elapsed: float) -> Velocity | None:
        """None to stop."""
        localiser, driver = self.localiser, self._driver
        if reason := self._told_to_wait(now):
            self.reason = reason
            return None
        if not self.interlock.top_speed(now):
            self.reason = self.interlock.objection(now)
            if self._patience.runs_out(elapsed, for_rows=False):
                self._end(DriveState.FAILED, self.reason)
            return None
        if localiser.lost:
            self._wait("rows lost" if localiser.locked else "looking for rows", elapsed)
            return None

        if driver.retreating:
            velocity = driver.retreat(now, localiser.map_pose(), self._hazards(), self._top_speed, elapsed)
        else:
            steering = self._steer_turn(self.turn, elapsed) if self.turn else self._follow(elapsed)
            if steering is None:
                return None
            to_go = None if self.turn else self._end_of_the_drive()
            velocity = driver.drive(now, localiser.map_pose(), self._hazards(), steering, to_go, elapsed)
        if driver.guard.blocked:
            self.reason = Reason.OBSTACLE
            if self._patience.runs_out(elapsed, for_rows=False):
                self._end(DriveState.FAILED, f"obstacle: {driver.obstacle}")
                return None
            if self.turn and driver.blocked_s > _REPLAN_AFTER_S and velocity == Velocity():
                self._replan(self.turn, now)
        return velocity

    def _told_to_wait(self, now: float) -> str:
        if self.paused:
            return Reason.PAUSED
        if self.abandoned(now):
            return "no permit"
        return "" if self._permit.max_speed else Reason.HELD

    @property
    def _slowing(self) -> float:
        """Late sensors slow the robot, so that it covers no more ground before it reacts."""
        return REACTION_S / (REACTION_S + self._driver.guard.late_s)

    @property
    def _top_speed(self) -> float:
        allowed = min(self._permit.max_speed, self.interlock.top_speed(self._last_command_time))
        return min(self.route.speed_m_s * self._slowing, allowed)

    def _hazards(self) -> Hazards:
        return self._site.hazards(self.turn) if self.turn else self.localiser.hazards()

    def _end_of_the_drive(self) -> float | None:
        """How far ahead the robot is to leave off following this alley, if that is known."""
        end = self.localiser.end()
        if self._stop_at is None or self.alleys_done + 1 != self.route.alleys:
            return end
        return min((self._stop_at - self._place.x) * (-1) ** self.turns_done, math.inf if end is None else end)

    def _follow(self, elapsed: float) -> Steering | None:
        settings, alley, end = self.settings, self.localiser.alley(), self._end_of_the_drive()
        offset = self.route.offset_m + self._permit.offset
        if (room := alley.width / 2 - abs(offset) - settings.width_m / 2) < _LEAST_SIDE_ROOM_M:
            self._wait(f"the route passes {room:.2f} m from the line of the trees", elapsed)
            return None
        speed, last = self._top_speed, self.alleys_done + 1 == self.route.alleys
        if end is not None:
            if end <= 0 and last:
                self._finish()
                return None
            if end <= 0:
                return self._begin_turn(end, elapsed)
            final_speed = _LAST_SPEED_M_S if last else settings.turn_speed_m_s
            speed = min(speed, braking_speed(end - _SLOW_BY_M, settings.acceleration_m_s2, final_speed))
        # Late odometry calls for gentler steering.
        lookahead = settings.lookahead_m + (_LOOKAHEAD_S + 2 * self._driver.guard.late_s) * self.localiser.speed
        return along_alley(alley, offset, self.localiser.crab, speed, lookahead, settings)

    def _finish(self) -> None:
        if max(self.localiser.speed, abs(self.localiser.odometer.pose_speed)) < _AT_REST_M_S:
            self.alleys_done += 1
            self._end(DriveState.DONE, Reason.COMPLETE)

    def _begin_turn(self, alley_end: float, elapsed: float) -> Steering | None:
        localiser, side = self.localiser, self.side
        row_end = localiser.row_end(side)
        if row_end is None or localiser.tracker is None:
            self._wait(f"no row ends on the {'left' if side > 0 else 'right'} to turn round", elapsed)
            return None
        if self._last_command_time > self._planned_at + _PLAN_EVERY_S:
            self._planned_at = self._last_command_time
            self._site = TurnSite(localiser, self.settings, side, alley_end - row_end)
            self.turn = self._site.plan(row_end, self.route.offset_m)
        if self.turn is None:
            wide = " wide of the anchor wire that an end post may have" if len(self._site.wires) else ""
            self._wait(f"no room to turn{wide}", elapsed)
            return None
        localiser.begin_turn(side, -row_end)
        self._alley_origin = self._place.then(localiser.pose().step_to(Pose2()))
        self.state = DriveState.TURNING
        self.alleys_done += 1
        return self._steer_turn(self.turn, elapsed)

    def _replan(self, turn: Turn, now: float) -> None:
        if now < self._planned_at + _REPLAN_AFTER_S:
            return
        self._planned_at, in_map = now, self.localiser.map_pose()
        if plan := self._site.replan(turn, self._driver.way_back(now, in_map, self._hazards())):
            steps, self.turn = plan
            self._driver.back_up(now, in_map, steps)

    def turn_pose(self) -> Pose2:
        """The robot in the turn's frame, while it is turning."""
        return self._site.pose()

    def _steer_turn(self, turn: Turn, elapsed: float) -> Steering | None:
        alley, side, pose = self.localiser.alley(), self.side, self.turn_pose()
        turn.goal_y = alley.width / 2 - side * self.route.offset_m
        speed = min(self._top_speed, self.settings.turn_speed_m_s * self._slowing)
        turn.steer(pose, speed, self.settings)
        if turn.phase >= Phase.SECOND_CORNER and not self.localiser.confirmed:
            self._wait("the next alley is not confirmed", elapsed)
            return None
        if turn.phase < Phase.DONE:
            return turn.steering(pose, side, speed, self.settings)
        self.state, self.turn = DriveState.FOLLOWING, None
        self.turns_done += 1
        self.localiser.end_turn()
        return self._follow(elapsed)

    def _wait(self, reason: str, elapsed: float) -> None:
        self.reason = reason
        if self._patience.runs_out(elapsed, for_rows=True):
            self._end(DriveState.FAILED, reason)

    def _end(self, state: DriveState, reason: str) -> None:
        self.state, self.reason, self.turn = state, reason, None
        self._driver.reset()
        self.localiser.forget_rows()

    def _restart_clock(self) -> None:
        if self.active:
            self._end(DriveState.FAILED, "time ran backwards")
        self.localiser, self._driver = Localiser(self.settings), Driver(self.settings)
        for name in self._clouds:
            self.localiser.expect_cloud(name)
        self._last_command_time = self._planned_at = -math.inf
