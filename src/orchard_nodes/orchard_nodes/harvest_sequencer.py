"""The harvest_sequencer node: fruit and obstacles in, arm trajectories and gripper commands out."""

import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from geometry_msgs.msg import PointStamped, WrenchStamped
from nav_msgs.msg import Odometry
from orchard_msgs.action import Harvest
from orchard_msgs.msg import CameraStatus, People, Survey
from orchard_msgs.msg import Claim as ClaimMessage
from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool, String
from visualization_msgs.msg import MarkerArray

from orchard.arm.comparison import tool_disagreement
from orchard.errors import InputError
from orchard.geometry import Array, apply, invert
from orchard.harvest.end_effectors.cutter import Cutter
from orchard.harvest.outcomes import Status
from orchard.harvest.running.claim import Claim
from orchard.harvest.running.cycle import PickCycle, Request
from orchard.harvest.running.motion import ArmState
from orchard.harvest.running.people import LIDAR
from orchard.harvest.running.sightings import Sighting
from orchard.harvest.running.states import CycleState
from orchard.harvest.running.surveys import Surveys
from orchard.harvest.settings import HarvestSettings, LookingSettings, require_none_for_cameras
from orchard.io.ros_messages import decode_cloud, decode_odometry, decode_pose
from orchard.planning import Obstacles
from orchard.settings import Settings
from orchard_nodes import messages, obstacle_clouds
from orchard_nodes.arm_controller import MOTOROS2_MOST_POINTS, MOTOROS2_STARTS_WITHIN_S, trajectory_message
from orchard_nodes.base_node import LATCHED, BaseNode, run
from orchard_nodes.blades import Blades
from orchard_nodes.estop import LatchedEstop
from orchard_nodes.gripper import Gripper
from orchard_nodes.harvest_markers import harvest_markers
from orchard_nodes.outside_moves import OutsideMoves
from orchard_nodes.picker_node import PickerNode, write_outcomes
from orchard_nodes.settings import EstopSettings, GripperSettings, SequencerSettings
from orchard_nodes.survey_messages import read_people, read_survey
from orchard_nodes.watched_controller import WatchedController

if TYPE_CHECKING:
    from orchard_nodes.moveit.paths import MoveItPaths

_PERIOD_S = 0.025
_SHOW_PERIOD_S = 2.0
_SAME_ROBOT_M = 0.0005
_CLAIM_LASTS_S = 2.0
_LATEST_ONLY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATEST_FEW = QoSProfile(depth=2, reliability=ReliabilityPolicy.BEST_EFFORT)  # a touch takes two samples
_LATEST_CLOUD = 1  # reliably, since it is large


class HarvestSequencer(PickerNode):
    def __init__(self) -> None:
        super().__init__(
            "harvest_sequencer", SequencerSettings, GripperSettings, EstopSettings, HarvestSettings, LookingSettings
        )
        settings = self.settings(SequencerSettings)
        self._worker, self._moveit = ThreadPoolExecutor(1), _connect_moveit(self, settings)
        find_path = self._moveit.find if self._moveit else None
        harvest, looking = self.settings(HarvestSettings), self.settings(LookingSettings)
        cameras = self.picker_settings.cameras
        self._cycle = PickCycle(self.arm, harvest, self.journal, looking, cameras, self._worker, find_path)
        self._claimed_at, self._claim = -math.inf, Claim()
        self.listen(ClaimMessage, "claim", self._on_claim, 1)
        if self._cycle.surveys:
            self._listen_to_perception(self._cycle.surveys)
        if looking.force_from == "wrench":
            self.listen(WrenchStamped, "wrench", self._on_wrench, _LATEST_FEW)
        else:
            self.on_efforts = self._cycle.on_efforts
        if settings.controller_kind == "motoros2":
            self._cycle.allow_for_controller(MOTOROS2_MOST_POINTS, MOTOROS2_STARTS_WITHIN_S)
        self._showing: Future[None] | None = None
        self._clouds = obstacle_clouds.ObstacleClouds(self, self._cycle.sightings)
        self._odometry: Odometry | None = None
        self._ticks = 0
        self._tools_apart_m = 0.0  # this node's robot's, and that in robot_description

        self._outside_moves = OutsideMoves(self, self._cycle, self._begin)
        self._markers = self.create_publisher(MarkerArray, "~/markers", 1)
        self._gripper = Gripper(self)
        self._blades = Blades(self) if isinstance(self._cycle.tool, Cutter) else None
        self._stowed = self.create_publisher(Bool, "arm_stowed", 1)
        self.listen(String, "robot_description", self._on_description, LATCHED)
        self.listen(Odometry, "odom", self._on_odometry, qos_profile_sensor_data)
        self.listen(PointStamped, "clicked_point", self._on_click)
        self.listen(PointCloud2, obstacle_clouds.TOPIC, self._clouds.on_cloud, _LATEST_CLOUD)
        self.listen(People, "people", self._on_people, _LATEST_ONLY)
        if settings.watch_people != "never":
            self.listen(PointCloud2, "velodyne_points", partial(self._on_scan, LIDAR), _LATEST_CLOUD)
            for topic in settings.people_lidars.replace(",", " ").split():
                self.listen(PointCloud2, topic, partial(self._on_scan, topic.removesuffix("_points")), _LATEST_CLOUD)
            self._cycle.expect_scans()
        self._controller = WatchedController(self, settings, self.arm.joint_names)
        self._estop = LatchedEstop(self, self._on_estop)
        self.listen(Bool, "mission/paused", lambda message: self._cycle.set_paused(message.data), 1)
        self.offer("~/bin_emptied", lambda: self.journal.remember("in_bin", 0))
        self._server = self.serve_goals(Harvest, "harvest", self._start, lambda why: Harvest.Result(reason=why))
        self.create_timer(_PERIOD_S, self._tick)
        if self._moveit:
            self.create_timer(_SHOW_PERIOD_S, self._show_scene)

    @property
    def busy(self) -> bool:
        return self._cycle.active or super().busy

    def wind_down(self, spin: Callable[[float], None]) -> None:
        if self._cycle.active:
            self._cycle.cancel()
            self._tick()
            spin(1.0)
        if self._moveit:
            self._moveit.close()
        self._worker.shutdown(cancel_futures=True)

    def destroy_node(self) -> None:
        self._clouds.close()
        self._controller.close()
        super().destroy_node()

    def check_settings(self, changed: list[Settings]) -> None:
        if not self.picker_settings.cameras:
            require_none_for_cameras(*changed)

    def on_settings_changed(self) -> None:
        self._cycle.use(self.settings(HarvestSettings), self.settings(LookingSettings))

    def on_joints(self, stamp: float, positions: Array) -> None:
        gap = self._blades.gap if self._blades else None
        self._cycle.on_arm(ArmState(stamp, positions, self._gripper.holding, self._gripper.is_busy, gap))
        self._outside_moves.on_joints(positions)

    def on_fruit(self, stamp: float, sightings: list[Sighting]) -> None:
        self._cycle.sightings.on_fruit(stamp, sightings)

    def on_obstacles(self, stamp: float, obstacles: Obstacles) -> None:
        self._cycle.sightings.on_shapes(stamp, obstacles)

    def _listen_to_perception(self, surveys: Surveys) -> None:
        def on_survey(message: Survey) -> None:
            if message.header.frame_id != self.arm.root:
                raise InputError(f"it is in the frame {message.header.frame_id!r}, and not in {self.arm.root!r}")
            surveys.on_survey(read_survey(message))

        def on_status(message: CameraStatus) -> None:
            surveys.on_cameras(self.stamp_of(message.header), message.problem)

        self.listen(Survey, "survey", on_survey, 1)
        self.listen(CameraStatus, "camera_status", on_status, 1)

    def _on_claim(self, message: ClaimMessage) -> None:
        self._claimed_at, self._claim = self.stamp_of(message.header), messages.read_claim(message)

    def _on_wrench(self, message: WrenchStamped) -> None:
        vector, sense = message.wrench.force, self._cycle.force
        force = np.array([vector.x, vector.y, vector.z])
        in_root = self.frames.to_root(message.header)[:3, :3] @ force
        sense.on_force(self.stamp_of(message.header), in_root, sense.health.repeats(force))

    def _on_odometry(self, message: Odometry) -> None:
        self._odometry = message
        self._cycle.on_odometry(decode_odometry(message))

    def _on_description(self, message: String) -> None:
        self._tools_apart_m = tool_disagreement(self.arm, message.data) or 0.0
        if self._tools_apart_m > _SAME_ROBOT_M:
            self.get_logger().warning(self._disagreement)

    @property
    def _disagreement(self) -> str:
        apart_mm = 1000 * self._tools_apart_m
        return f"robot_description puts the tool up to {apart_mm:.1f} mm from where this node's robot has it"

    @property
    def _wrong_robot(self) -> str:
        if self._tools_apart_m <= max(_SAME_ROBOT_M, self._cycle.settings.margin_m):
            return ""
        return f"{self._disagreement}; give it the same urdf"

    def _on_click(self, message: PointStamped) -> None:
        if self._cycle.active:
            raise InputError("fruit cannot be marked during a harvest")
        in_odom = self._odometry is not None and message.header.frame_id == self._odometry.header.frame_id
        to_root = (
            invert(decode_pose(self._odometry.pose.pose))
            if self._odometry and in_odom
            else self.frames.to_root(message.header)
        )
        point = apply(to_root, np.array([message.point.x, message.point.y, message.point.z]))
        if not (np.abs(point) < 1e3).all():
            raise InputError("the point is not finite")
        self.get_logger().info(self._cycle.sightings.toggle(point, self.picker_settings.fruit_radius_m))

    def _on_estop(self, stopped: bool) -> None:
        self._cycle.estopped = stopped
        if stopped:
            self._outside_moves.stop_moveit()

    def _show_scene(self) -> None:
        """Between harvests too, so that a move planned by hand avoids the branches."""
        if (
            self._cycle.active
            or not self._moveit
            or self.picker_settings.cameras
            or (self._showing and not self._showing.done())
        ):
            return
        if self._showing and (error := self._showing.exception()):
            self.get_logger().warning(str(error), throttle_duration_sec=30.0)
        settings = self._cycle.settings
        checker = self._cycle.sightings.scene().checker(self.arm, settings.soft_below_m, settings.margin_m)
        self._showing = self._worker.submit(self._moveit.show, checker)

    def _on_scan(self, lidar: str, message: PointCloud2) -> None:
        mount, stamp = self.frames.to_root(message.header), self.stamp_of(message.header)
        self._cycle.on_scan(stamp, decode_cloud(message).points, mount, self.frames.joints_at(stamp), lidar)

    def _on_people(self, message: People) -> None:
        self._cycle.on_people(self.stamp_of(message.header), read_people(message, self.frames.to_root(message.header)))

    def _start(self, goal: Harvest.Goal) -> None:
        claim = self._claim if abs(self.now() - self._claimed_at) < _CLAIM_LASTS_S else Claim()
        self._begin(Request(goal.plan_only, goal.stow_only, goal.alley, messages.read_place(goal.place), claim))

    def _begin(self, request: Request) -> None:
        if self.busy:
            raise InputError("another harvest is under way")
        self._controller.begin_anew()
        self._cycle.set_paused(False)  # a mission that is still paused says so again before anything moves
        self._cycle.start(request)

    def _tick(self) -> None:
        cycle, server = self._cycle, self._server
        if server.cancelling:
            cycle.cancel()
        self._clouds.collect()
        faults = self._wrong_robot, self._controller.take_fault(cycle.on_controller_stopped), self._gripper.take_fault()
        not_ready = self._estop.waiting_for or self._controller.not_ready
        command = cycle.step(self.now(), "; ".join(filter(None, faults)), not_ready)
        if command.trajectory:
            self._controller.send(command.trajectory, command.braking, cycle.settings.deceleration(self.arm))
        if command.grip is not None:
            self._gripper.grip(command.grip)
        if command.blades and self._blades:
            self._blades.move(command.blades)

        self._ticks += 1
        finished = server.active and not cycle.active
        if finished or command.trajectory or self._ticks % 4 == 0:
            self._stowed.publish(Bool(data=cycle.stowed))
        has_scene = not self.picker_settings.cameras or not cycle.sightings.fault(self.now())
        if self._ticks % 20 == 0 and has_scene and self._markers.get_subscription_count():
            self._markers.publish(harvest_markers(cycle, messages.header(self.now(), self.arm.root)))
        reason = self.explained(cycle.waiting_for or cycle.reason)
        self._outside_moves.step(reason)
        if finished or self._ticks % 20 == 0:
            self.diagnose(
                cycle.state,
                reason or (cycle.warning if cycle.active else ""),
                {"stowed": str(cycle.stowed), "emergency stop": str(cycle.estopped)},
            )
        if finished:
            planned = [trajectory_message(self.arm.joint_names, leg.trajectory) for leg in cycle.planned]
            result = Harvest.Result(reason=reason, fruit=write_outcomes(cycle.outcomes.values()), planned=planned)
            server.finish(
                cycle.state is CycleState.DONE, result, may_count_as_cancelled=cycle.state is CycleState.CANCELLED
            )
        elif server.active and self._ticks % 4 == 0:
            picked = sum(outcome.status is Status.PICKED for outcome in cycle.outcomes.values())
            fruit = -1 if cycle.activity.target is None else cycle.activity.target
            server.feedback(Harvest.Feedback(state=cycle.state, reason=reason, fruit=fruit, picked=picked))


def _connect_moveit(node: BaseNode, settings: SequencerSettings) -> "MoveItPaths | None":
    if settings.arm_backend == "direct":
        return None
    try:
        from orchard_nodes.moveit.embedded import EmbeddedMoveIt
        from orchard_nodes.moveit.move_group import MoveGroup
        from orchard_nodes.moveit.paths import MoveItPaths
    except ImportError as error:
        raise InputError(f"arm_backend {settings.arm_backend} needs MoveIt: {error}; use direct") from None
    if settings.arm_backend == "move_group":
        return MoveItPaths(MoveGroup(node), settings, node.get_logger().warning)
    embedded = EmbeddedMoveIt(node.get_namespace(), settings.moveit_parameters)
    return MoveItPaths(embedded, settings, node.get_logger().warning)


def main() -> int:
    return run(HarvestSequencer)


if __name__ == "__main__":
    raise SystemExit(main())
