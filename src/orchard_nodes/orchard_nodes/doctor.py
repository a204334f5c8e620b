"""Listens to a running robot for `orchard doctor --live`, and prints its findings as JSON."""

import json
import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import rclpy
from geometry_msgs.msg import PoseArray, WrenchStamped
from nav_msgs.msg import Odometry
from orchard_msgs.msg import CameraStatus, FruitArray, ObstacleArray
from rclpy.action import get_action_names_and_types
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState, PointCloud2
from std_msgs.msg import Bool

from orchard.errors import InputError
from orchard.health import off_the_clock
from orchard.io.ros_messages import decode_cloud, seconds
from orchard_nodes.base_node import BaseNode
from orchard_nodes.doctor_cameras import CameraChecks

_DISCOVERY_S, _LISTENING_S = 2.0, 3.0
_MORE_FOR_CAMERAS_S = 8


class Need(NamedTuple):
    group: str
    topics: dict[str, type]  # any one of them
    least_hz: float
    oldest_s: float


_FRUIT: dict[str, type] = {"fruit": FruitArray, "fruit_poses": PoseArray}
if find_spec("vision_msgs"):
    from vision_msgs.msg import Detection3DArray

    _FRUIT["fruit_detections"] = Detection3DArray

_NEEDS = (
    Need("driving", {"velodyne_points": PointCloud2}, 8, 0.24),
    Need("driving", {"odom": Odometry}, 9, 0.24),
    Need("driving", {"estop": Bool}, 4, 0),
    Need("picking", {"estop": Bool}, 4, 0),
    Need("picking", {"velodyne_points": PointCloud2}, 4, 0.6),
    Need("picking", {"joint_states": JointState}, 9, 0.3),
    Need("picking", {"gripper/holding": Bool}, 4, 0),
    Need("picking", _FRUIT, 0.5, 2),
    Need(
        "picking", {"obstacles": ObstacleArray, "obstacle_points": PointCloud2, "camera_status": CameraStatus}, 0.5, 2
    ),
)
_FORCE = Need("cameras", {"wrench": WrenchStamped}, 30, 0.1)
_OUTPUTS = {"driving": "cmd_vel", "picking": "gripper/command"}

Finding = tuple[str, str, bool, str]


class Doctor(BaseNode):
    def __init__(self) -> None:
        super().__init__("doctor")
        self._tree = self.frame_tree
        self._simulated: float | None = None
        self.heard: dict[str, list[tuple[float, float]]] = {}  # when each message came, and how old it was
        self._last: dict[str, Any] = {}
        self._refused: dict[str, str] = {}
        self.cameras = CameraChecks(self)
        self.listen(Clock, "/clock", self._on_clock, qos_profile_sensor_data)
        for topic, kind in dict(pair for need in (*_NEEDS, _FORCE) for pair in need.topics.items()).items():
            self.listen(kind, topic, partial(self._on_message, topic), 5)

    def on_bad_message(self, topic: str, problem: str) -> None:
        self._refused[topic] = problem

    def _on_clock(self, message: Clock) -> None:
        self._simulated = seconds(message.clock)

    def _clock_now(self) -> float:
        return self.now() if self._simulated is None else self._simulated

    def _on_message(self, topic: str, message: Any) -> None:
        now = self._clock_now()
        age = now - seconds(message.header.stamp) if hasattr(message, "header") else 0.0
        self.heard.setdefault(topic, []).append((now, age))
        self._last[topic] = message

    def findings(self) -> Iterator[Finding]:
        actions = [name for name, kinds in get_action_names_and_types(self) if kinds[0].endswith("/GripperCommand")]
        served = [name for name in actions if self.count_publishers(f"{name}/_action/status")]
        if served:
            yield "picking", served[0], True, "as gripper_action, it takes the place of the gripper's topics"
        for need in _NEEDS:
            if served and "gripper/holding" in need.topics:
                continue
            topic = max(need.topics, key=lambda name: (len(self.heard.get(name, ())), self.count_publishers(name)))
            yield need.group, self.resolve_topic_name(topic), *self._judge(need, topic)
        if cameras := list(self.cameras.findings(self._clock_now(), self._refused)):
            yield from (("cameras", *finding) for finding in cameras)
        if cameras and self.count_publishers("camera_status"):
            yield "cameras", *self._force()
        for group, topic in _OUTPUTS.items():
            if served and topic == "gripper/command":
                continue
            listeners = self.get_subscriptions_info_by_topic(name := self.resolve_topic_name(topic))
            kinds = {each.topic_type for each in (*listeners, *self.get_publishers_info_by_topic(name))}
            detail = f"heard by {', '.join(each.node_name for each in listeners) or 'nothing'}"
            yield (
                group,
                name,
                bool(listeners) and len(kinds) == 1,
                f"{detail}, as {' and '.join(sorted(kinds))}" if kinds else detail,
            )
        if "velodyne_points" in self._last and "odom" in self._last:
            yield (
                "driving",
                "frames",
                *self._frames(self._last["velodyne_points"].header.frame_id, self._last["odom"].child_frame_id),
            )

    def _force(self) -> tuple[str, bool, str]:
        """Joint efforts are motor currents on many arms, so they count only if the sequencer is set to use them."""
        heard_by_it = [
            kinds
            for each in self.get_subscriptions_info_by_topic(self.resolve_topic_name("survey"))
            for _, kinds in self.get_subscriber_names_and_types_by_node(each.node_name, each.node_namespace)
            if each.node_name == "harvest_sequencer"
        ]
        if not heard_by_it or any(_named(kinds, WrenchStamped) for kinds in heard_by_it):
            return self.resolve_topic_name("wrench"), *self._judge(_FORCE, "wrench")
        joints = self._last.get("joint_states")
        has_efforts = bool(joints and np.nan_to_num(joints.effort).any())
        detail = "efforts, which the sequencer checks against the arm's weight" if has_efforts else "no efforts"
        return self.resolve_topic_name("joint_states"), has_efforts, f"for force_from: effort, it has {detail}"

    def _judge(self, need: Need, topic: str) -> tuple[bool, str]:
        kind, name = need.topics[topic], self.resolve_topic_name(topic)
        publishers, heard = self.get_publishers_info_by_topic(name), self.heard.get(topic, [])
        if not publishers:
            like = [
                other
                for other, kinds in self.get_topic_names_and_types()
                if _named(kinds, kind) and self.count_publishers(other)
            ]
            hint = f"; is it {' or '.join(like)}?" if like else ""
            return False, f"nothing publishes it{hint}"
        if not _named([publishers[0].topic_type], kind):
            return False, f"it is {publishers[0].topic_type}, but {kind.__name__} is needed"
        quality = publishers[0].qos_profile.reliability.name.lower()
        for listener in self.get_subscriptions_info_by_topic(name):
            if quality == "best_effort" and listener.qos_profile.reliability.name == "RELIABLE":
                return False, f"it is best_effort, so {listener.node_name}, which asks for reliable, hears nothing"
        rate = (len(heard) - 1) / max(heard[-1][0] - heard[0][0], 1e-9) if len(heard) > 1 else 0.0
        if rate < need.least_hz:
            is_lossy = kind is PointCloud2 and quality == "best_effort"
            hint = "; large best-effort messages need config/fastdds.xml" if is_lossy else ""
            return False, f"{rate:.1f} Hz, {quality}, but {need.least_hz:g} Hz is needed{hint}"
        if abs(age := sorted(age for _, age in heard)[len(heard) // 2]) > need.oldest_s:
            return False, f"its stamps are {off_the_clock(age)}; check use_sim_time and the clocks"
        try:
            points = f", {len(decode_cloud(self._last[topic]).points)} points" if kind is PointCloud2 else ""
        except InputError as error:
            return False, str(error)
        return True, f"{rate:.1f} Hz, {quality}{points}"

    def _frames(self, lidar: str, base: str) -> tuple[bool, str]:
        try:
            return True, f"{lidar} is at {self._tree.find(lidar, base)[:3, 3].round(3).tolist()} in {base}"
        except InputError as error:
            return False, f"{error}; set lidar_mount instead"


def _named(type_names: list[str], kind: type) -> bool:
    return any(name.endswith(f"/{kind.__name__}") for name in type_names)


def main() -> None:
    rclpy.init()
    doctor = Doctor()

    def spin(span: float) -> None:
        deadline = time.monotonic() + span
        while time.monotonic() < deadline:
            rclpy.spin_once(doctor, timeout_sec=0.05)
        doctor.cameras.discover()

    spin(_DISCOVERY_S)
    doctor.heard.clear()
    spin(_LISTENING_S)
    for _ in range(_MORE_FOR_CAMERAS_S):
        if doctor.cameras.waiting:
            spin(1.0)
    print(json.dumps([dict(zip(("group", "name", "ok", "detail"), row, strict=True)) for row in doctor.findings()]))
    doctor.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
