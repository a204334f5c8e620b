"""The row_navigator node: scans and odometry in, cmd_vel out. It does not move until asked."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from orchard_msgs.action import DriveBlock
from orchard_msgs.msg import DrivePermit, NavigatorStatus
from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool, String
from visualization_msgs.msg import MarkerArray

from orchard.errors import InputError
from orchard.frame_tree import FrameTree
from orchard.geometry import Array
from orchard.io.bags.recorded_settings import as_text
from orchard.io.ros_messages import decode_cloud, decode_odometry, two_lidars
from orchard.navigation.interlock import ArmInterlock, InterlockSettings
from orchard.navigation.navigator import CONTROL_PERIOD_S, Navigator
from orchard.navigation.obstacles.headroom_cameras import camera_mounts
from orchard.navigation.pursuit import Velocity
from orchard.navigation.route import Route
from orchard.navigation.scan import mount_numbers
from orchard.navigation.settings import NavigatorSettings
from orchard.navigation.status import DriveState, Permit, Reason
from orchard_nodes import messages
from orchard_nodes.base_node import LATCHED, BaseNode, run
from orchard_nodes.estop import LatchedEstop
from orchard_nodes.extra_clouds import ExtraClouds
from orchard_nodes.frame_sources import HAS_TF, follow_description, follow_tf
from orchard_nodes.headroom_cameras import HeadroomCamera
from orchard_nodes.row_markers import row_markers
from orchard_nodes.settings import EstopSettings, NavigatorNodeSettings

_ZEROS_AFTER_ROUTE = 20  # and then silence, which leaves cmd_vel to others
_RATE_WINDOW_S = 2.0
_ORDINARY_REASONS = {"", *Reason} - {Reason.OBSTACLE}


class RowNavigator(BaseNode):
    def __init__(self) -> None:
        super().__init__("row_navigator", NavigatorSettings, NavigatorNodeSettings, EstopSettings, InterlockSettings)
        self._settings = settings = self.settings(NavigatorNodeSettings)
        self._navigator = navigator = Navigator(self.settings(NavigatorSettings))
        self._mounts = self._mounts_from(settings.mount_from)
        self._arrivals: deque[float] = deque(maxlen=200)
        self._lidar_frame: str | None = None
        self._cloud_problem = ""
        self._ticks = self._zeros_left = 0

        self._velocity = self.create_publisher(TwistStamped if settings.stamped_twist else Twist, "cmd_vel", 1)
        self._status = self.create_publisher(NavigatorStatus, "~/status", 1)
        self._markers = self.create_publisher(MarkerArray, "~/markers", 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 1)
        self._settings_topic = self.create_publisher(String, "~/settings", LATCHED)
        self._found_mount: Array | None = None
        self._publish_settings()
        lidar_qos = QoSProfile(depth=1, reliability=ReliabilityPolicy[settings.lidar_qos.upper()])
        self.listen(Odometry, "odom", self._on_odometry, qos_profile_sensor_data)
        self.listen(PointCloud2, "velodyne_points", self._on_cloud, lidar_qos)
        ExtraClouds(self, navigator, settings, self._mounts, lidar_qos)
        for camera in camera_mounts(navigator.settings):
            HeadroomCamera(self, navigator, camera)
        self.listen(
            DrivePermit,
            "drive_permit",
            lambda m: navigator.on_permit(self.now(), Permit(m.max_speed_m_s, m.offset_m)),
            1,
        )
        navigator.interlock = interlock = ArmInterlock(self.settings(InterlockSettings))
        self.listen(Bool, "arm_stowed", lambda message: interlock.on_stowed(self.now(), message.data), 1)
        self.offer("~/override_arm_interlock", lambda: interlock.override(self.now()))
        self._estop = LatchedEstop(self, navigator.set_estop)
        self.offer("~/pause", lambda: navigator.set_paused(True))
        self.offer("~/resume", lambda: navigator.set_paused(False))
        self._server = self.serve_goals(DriveBlock, "drive_block", self._start, _refusal)
        self.create_timer(CONTROL_PERIOD_S, self._tick)

    def _mounts_from(self, source: str) -> FrameTree | None:
        if source == "parameter":
            return None
        if source == "tf" and not HAS_TF:
            raise InputError("mount_from: tf needs tf2_msgs, which is not installed; use urdf or parameter")
        tree = FrameTree()
        (follow_tf if source == "tf" else follow_description)(self, tree)
        return tree

    def wind_down(self, spin: Callable[[float], None]) -> None:
        if self._navigator.active or self._zeros_left:
            self._navigator.cancel("the node is shutting down")
            self._send(Velocity())
            spin(0.3)

    def on_settings_changed(self) -> None:
        self._navigator.use(self.settings(NavigatorSettings))
        self._publish_settings()

    def _publish_settings(self) -> None:
        """With the lidar's mount as it was found, so that a bag can be replayed as it was driven."""
        settings = self._navigator.settings
        if self._found_mount is not None:
            settings = replace(settings, lidar_mount=mount_numbers(self._found_mount))
        self._settings_topic.publish(String(data=as_text(settings)))

    def on_bad_message(self, topic: str, problem: str) -> None:
        super().on_bad_message(topic, problem)
        self._cloud_problem = problem

    def _on_odometry(self, message: Odometry) -> None:
        self._navigator.on_odometry(decode_odometry(message), self.now())

    def _on_cloud(self, message: PointCloud2) -> None:
        self._arrivals.append(self.now())
        frame, last_frame = message.header.frame_id, self._lidar_frame
        self._lidar_frame = frame
        if last_frame is not None and last_frame != frame:
            raise InputError(two_lidars(frame, last_frame))
        mount = self._mounts.find(frame, self._settings.base_frame) if self._mounts else None
        if mount is not None and (self._found_mount is None or (mount != self._found_mount).any()):
            self._found_mount = mount
            self._publish_settings()
        self._navigator.on_scan(decode_cloud(message), mount, self._arrivals[-1])
        self._cloud_problem = ""

    def _start(self, goal: DriveBlock.Goal) -> None:
        route = Route(alleys=goal.alleys, first_turn=goal.first_turn, speed_m_s=goal.speed_m_s, offset_m=goal.offset_m)
        if self._server.active:
            if not self._navigator.abandoned(self.now()):
                raise InputError("another route is being driven")
            self._navigator.cancel("its supervisor went quiet, and another route was asked for")
            self._finish()
        self._navigator.start(route, goal.supervised, goal.stop_at_m if goal.stop_early else None)

    def _tick(self) -> None:
        navigator, now = self._navigator, self.now()
        if self._server.cancelling:
            navigator.cancel()
        navigator.waiting_for = self._estop.waiting_for
        velocity = navigator.command(now)
        self._zeros_left = (
            _ZEROS_AFTER_ROUTE if navigator.active or navigator.estopped else max(self._zeros_left - 1, 0)
        )
        if self._zeros_left:
            self._send(velocity)
        if self._server.active and not navigator.active:
            self._finish()

        self._ticks += 1
        if self._ticks % 2 == 0:
            status = messages.write_status(navigator.status(), now)
            self._status.publish(status)
            if self._server.active:
                self._server.feedback(DriveBlock.Feedback(status=status))
        if self._ticks % 4 == 0 and self._markers.get_subscription_count():
            self._markers.publish(row_markers(navigator, messages.header(now, self._settings.base_frame)))
        if self._ticks % 10 == 0:
            self._diagnose(now)

    def _finish(self) -> None:
        status = messages.write_status(self._navigator.status(), self.now())
        self._server.finish(status.state == DriveState.DONE, DriveBlock.Result(status=status))

    def _send(self, velocity: Velocity) -> None:
        twist = Twist()
        twist.linear.x, twist.angular.z = velocity if all(map(math.isfinite, velocity)) else Velocity()
        header = messages.header(self.now(), self._settings.base_frame)
        self._velocity.publish(TwistStamped(header=header, twist=twist) if self._settings.stamped_twist else twist)

    def _diagnose(self, now: float) -> None:
        navigator = self._navigator
        rate = sum(0 <= now - arrival < _RATE_WINDOW_S for arrival in self._arrivals) / _RATE_WINDOW_S
        fault = self._cloud_problem or navigator.fault(now)
        level = DiagnosticStatus.OK if navigator.reason in _ORDINARY_REASONS else DiagnosticStatus.WARN
        values = {
            "state": navigator.state,
            "stopped because": fault or navigator.reason,
            "scan rate (Hz)": f"{rate:.1f}",
            "latency (s)": f"{navigator.localiser.latency:.2f}",
            "obstacle": str(navigator.obstacle or ""),
        }
        if navigator.obstacle:
            advice = "; call resume when it has gone" if navigator.needs_resume else ""
            self.get_logger().warning(f"waiting for {navigator.obstacle}{advice}", throttle_duration_sec=10)
        level = DiagnosticStatus.ERROR if fault or navigator.state == DriveState.FAILED else level
        name, summary = self.get_fully_qualified_name(), fault or navigator.reason or navigator.state
        self._diagnostics.publish(messages.write_diagnostics(now, name, level, summary, values))


def _refusal(reason: str) -> DriveBlock.Result:
    return DriveBlock.Result(status=NavigatorStatus(state=DriveState.FAILED, reason=reason))


def main() -> int:
    return run(RowNavigator)


if __name__ == "__main__":
    raise SystemExit(main())
