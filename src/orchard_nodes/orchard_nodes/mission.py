"""The mission node: it has the navigator drive and the sequencer pick, by turns."""

import math
from collections.abc import Callable

from nav_msgs.msg import Odometry
from orchard_msgs.action import DriveBlock, Harvest, RunMission
from orchard_msgs.msg import CameraStatus, Claim, DrivePermit
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from orchard.errors import InputError
from orchard.geometry import apply
from orchard.harvest.outcomes import Outcome, Status
from orchard.harvest.running.sightings import Sighting
from orchard.harvest.running.states import CycleState
from orchard.io.ros_messages import decode_cloud, decode_odometry, seconds
from orchard.mission.loop import MissionLoop
from orchard.mission.mission import MissionSettings, MissionState
from orchard.navigation.route import Route
from orchard.navigation.status import DriveState, NavigationStatus, Reason
from orchard.planning import Obstacles
from orchard_nodes import messages
from orchard_nodes.base_node import run
from orchard_nodes.goal_client import GoalClient
from orchard_nodes.picker_node import PickerNode, write_outcomes

_PERIOD_S = 0.05
_DIAGNOSE_PERIOD_S = 0.5
_STOWED_LASTS_S = 0.5
_SILENT_FOR_S = 5.0  # a node that says nothing for this long is taken to have died


class MissionNode(PickerNode):
    def __init__(self) -> None:
        super().__init__("mission", MissionSettings)
        cameras = self.picker_settings.cameras
        self._loop = MissionLoop(self.arm, self.settings(MissionSettings), self.journal, cameras)
        self._mission = mission = self._loop.mission
        self._unsent: Route | None = None  # until both of the other nodes have been discovered
        self._stowed, self._heard_sequencer, self._heard_navigator = False, -math.inf, -math.inf
        self._ticks = 0

        self._permit = self.create_publisher(DrivePermit, "drive_permit", 1)
        self.listen(Odometry, "odom", lambda m: mission.on_odometry(decode_odometry(m)), qos_profile_sensor_data)
        self.listen(Bool, "arm_stowed", self._on_stowed, 1)
        self._claim = self.create_publisher(Claim, "claim", 1)
        if cameras:
            self.listen(CameraStatus, "camera_status", self._on_cameras, 1)
            self.listen(PointCloud2, "velodyne_points", self._on_scan, 1)
        self._drive, self._harvest = (GoalClient(self, DriveBlock, "drive_block"), GoalClient(self, Harvest, "harvest"))
        self._paused = self.create_publisher(Bool, "~/paused", 1)
        self._resume_navigator = self.create_client(Trigger, "row_navigator/resume")
        self.offer("~/pause", lambda: mission.set_paused(True))
        self.offer("~/resume", self._resume)
        self._server = self.serve_goals(
            RunMission, "run_mission", self._start, lambda why: RunMission.Result(reason=why)
        )
        self.create_timer(_PERIOD_S, self._tick)
        self.create_timer(_DIAGNOSE_PERIOD_S, self._diagnose)

    def wind_down(self, spin: Callable[[float], None]) -> None:
        if self._server.active:
            self._mission.fail("the node is shutting down")
            self._tick()
            spin(1.0)

    def on_settings_changed(self) -> None:
        self._mission.settings = self.settings(MissionSettings)

    def on_fruit(self, stamp: float, sightings: list[Sighting]) -> None:
        self._loop.on_fruit(stamp, sightings)

    def on_obstacles(self, stamp: float, obstacles: Obstacles) -> None:
        self._mission.on_branches(obstacles.capsules)

    def _on_cameras(self, message: CameraStatus) -> None:
        self._mission.blind = message.problem

    def _on_scan(self, message: PointCloud2) -> None:
        if self._loop.wants_scan(self.now()):
            self._loop.on_scan(self.now(), apply(self.frames.to_root(message.header), decode_cloud(message).points))

    def _on_stowed(self, message: Bool) -> None:
        self._stowed, self._heard_sequencer = message.data, self.now()

    def _start(self, goal: RunMission.Goal) -> None:
        if self._server.active:
            raise InputError("another mission is under way")
        route = None
        if not goal.resume:
            route = Route(alleys=goal.alleys, first_turn=goal.first_turn, speed_m_s=goal.speed_m_s)
            if not self.picker_settings.journal:  # whoever names a journal chooses when a new one begins
                self.journal.begin_block()
        self._unsent = self._loop.start(route)
        self._ticks, self._stowed = 0, False

    def _resume(self) -> str | None:
        if self._mission.active and self._navigation().paused:
            self._resume_navigator.call_async(Trigger.Request())
        return self._mission.set_paused(False)

    def _navigation(self) -> NavigationStatus:
        if not self._unsent and (problem := _goal_problem(self._drive, "row_navigator")):
            return NavigationStatus(DriveState.FAILED, problem)
        if not self._unsent and (latest := self._drive.result or self._drive.feedback):
            self._heard_navigator = self.now() if self._drive.result else seconds(latest.status.header.stamp)
            return messages.read_status(latest.status)
        return NavigationStatus(DriveState.FOLLOWING, "waiting for the navigator")

    def _tick(self) -> None:
        loop, mission, server, harvest, now = self._loop, self._mission, self._server, self._harvest, self.now()
        if not server.active:
            self.journal.fault(now)  # which tries again what could not be written
            return
        if not self._ticks:
            self._heard_navigator = self._heard_sequencer = now
        self._ticks += 1
        if (route := self._unsent) and mission.active and self._drive.ready and harvest.ready:
            self._unsent, self._heard_navigator = None, now
            self._drive.send(DriveBlock.Goal(**messages.route_fields(route), supervised=True))
        navigation = self._navigation()
        if loop.harvesting and not harvest.pending:
            outcomes = [Outcome(fruit.id, fruit.status, fruit.reason) for fruit in harvest.result.fruit]
            reason = _goal_problem(harvest, "harvest_sequencer") or harvest.result.reason
            loop.on_harvest_end(outcomes, harvest.succeeded, reason)
        navigator_silent = abs(now - self._heard_navigator) > _SILENT_FOR_S
        sequencer_silent = abs(now - self._heard_sequencer) > _SILENT_FOR_S
        if mission.active and server.cancelling:
            mission.fail(Reason.CANCELLED)
        elif mission.active and (navigator_silent or sequencer_silent):
            mission.fail(f"{'row_navigator' if navigator_silent else 'harvest_sequencer'} does not answer")

        stowed = self._stowed and now - self._heard_sequencer < _STOWED_LASTS_S
        permit, request = loop.step(now, navigation, stowed, arm_answers=not self._unsent)
        if mission.active:  # an arm that waits must not go on just because the mission has ended
            self._paused.publish(Bool(data=mission.paused))
        if mission.state == MissionState.STOPPING or (request and not request.stow_only):
            self._claim.publish(messages.write_claim(mission.claim, messages.header(now, self.arm.root)))
        # Until the navigator has taken our route, a permit would revive whichever one it still holds.
        if not self._unsent and self._drive.feedback and self._drive.pending:
            self._permit.publish(DrivePermit(max_speed_m_s=min(permit.max_speed, 100.0), offset_m=permit.offset))
        if request:
            place = messages.write_place(request.place)
            harvest.send(Harvest.Goal(stow_only=request.stow_only, alley=request.alley, place=place))

        if mission.active:
            self._report(navigation)
            return
        self._drive.cancel()
        harvest.cancel()
        # The mission is over only when both have said that they have stopped, or can no longer say so.
        if (navigator_silent or not self._drive.pending) and (sequencer_silent or not loop.harvesting):
            fruit = write_outcomes(loop.outcomes.values())
            server.finish(
                mission.state == MissionState.DONE,
                RunMission.Result(reason=mission.reason, stops=mission.stops, fruit=fruit),
            )

    def _diagnose(self) -> None:
        mission = self._mission
        reason = "" if mission.reason in (Reason.HELD, Reason.PAUSED) else self.explained(mission.reason)
        state = Reason.CANCELLED if mission.reason is Reason.CANCELLED else mission.state
        self.diagnose(state, reason, {"stops": str(mission.stops)})

    def _report(self, navigation: NavigationStatus) -> None:
        if self._ticks % 4:
            return
        mission, arm = self._mission, self._harvest.feedback if self._loop.harvesting else None
        self._server.feedback(
            RunMission.Feedback(
                state=arm.state if arm and arm.state == CycleState.BIN_FULL else mission.state,
                reason=Reason.PAUSED if mission.paused else (arm or mission).reason,
                stops=mission.stops,
                picked=sum(outcome.status is Status.PICKED for outcome in self._loop.outcomes.values())
                + (arm.picked if arm else 0),
                navigation=messages.write_status(navigation, self.now()),
            )
        )


def _goal_problem(client: GoalClient, server: str) -> str:
    if client.rejected:
        return f"{server} rejected the goal"
    return f"{server} has lost the goal; was it restarted?" if client.lost else ""


def main() -> int:
    return run(MissionNode)


if __name__ == "__main__":
    raise SystemExit(main())
