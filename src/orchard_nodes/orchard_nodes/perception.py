"""The perception node: camera frames in; fruit, people, a survey of each stop and an annotated image out."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from nav_msgs.msg import Odometry
from orchard_msgs.msg import CameraStatus, FruitArray, NavigatorStatus, People, Survey
from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from sensor_msgs.msg import Image, PointCloud2
from std_msgs.msg import Bool, Header, String

from orchard.arm.outline import Outline
from orchard.errors import InputError
from orchard.files.access import damaged
from orchard.geometry import Array, transform
from orchard.io.bags.recorded_settings import as_text
from orchard.io.images.rgbd import Pair
from orchard.io.ros_messages import decode_cloud, decode_odometry
from orchard.perception.annotated import annotated
from orchard.perception.camera import OPTICAL
from orchard.perception.perceiver import Perceiver
from orchard.perception.settings import LiveSettings, PerceptionSettings
from orchard.perception.space import Space
from orchard.perception.survey import Cells
from orchard_nodes import messages
from orchard_nodes.arm_node import ArmNode
from orchard_nodes.base_node import LATCHED, run
from orchard_nodes.camera_streams import NEWEST_FEW, CameraStream, topics_by_camera, write_image
from orchard_nodes.settings import CameraSettings, RobotSettings
from orchard_nodes.survey_messages import write_fruit, write_people, write_survey

_PERIOD_S = 0.2
_WORKER_NICENESS = 5  # the second look gives way to whatever has a deadline
# A frame takes so long that many of these arrive meanwhile, and a gap in them would look like motion.
_UNBROKEN = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class PerceptionNode(ArmNode):
    def __init__(self) -> None:
        super().__init__("perception", RobotSettings, CameraSettings, PerceptionSettings, LiveSettings, cameras=True)
        self._cameras = cameras = self.settings(CameraSettings)
        self._perception, body = self.settings(PerceptionSettings), cameras.on_the_body
        if cameras.wrist_mount and not self.arm.has_link(cameras.wrist_mount_link):
            raise InputError(f"the robot has no link {cameras.wrist_mount_link!r}, which wrist_mount_link names")
        self._worker = ThreadPoolExecutor(1, initializer=os.nice, initargs=(_WORKER_NICENESS,))
        self._perceiver = perceiver = Perceiver(
            self.arm,
            self._perception,
            self.settings(LiveSettings),
            cameras.wrist_camera,
            body,
            cameras.model or None,
            self.journal.next_id,
            cameras.watched_frames_per_s,
            self._worker,
        )
        self._sent: object = None

        self._fruit = self.create_publisher(FruitArray, "fruit", 1)
        self._people = self.create_publisher(People, "people", 1)
        self._survey = self.create_publisher(Survey, "survey", 1)
        self._status = self.create_publisher(CameraStatus, "camera_status", 1)
        self._annotated = self.create_publisher(Image, "~/annotated", NEWEST_FEW)
        self._map = self.create_publisher(PointCloud2, "~/map", 1)
        self.create_publisher(String, "~/settings", LATCHED).publish(String(data=as_text(self._perception)))
        self.listen(Odometry, "odom", lambda message: perceiver.on_odometry(decode_odometry(message)), _UNBROKEN)
        self.listen(
            Bool, "gripper/holding", lambda message: perceiver.on_holding(message.data), qos_profile_sensor_data
        )
        self.listen(NavigatorStatus, "row_navigator/status", lambda m: perceiver.on_rows(messages.read_status(m)), 1)
        self.listen(String, "row_navigator/settings", self._on_navigator_settings, LATCHED)
        self.listen(PointCloud2, "velodyne_points", self._on_scan, NEWEST_FEW)
        for name, topics in topics_by_camera(cameras).items():
            CameraStream(self, topics, partial(self._on_pair, name))
        self.create_timer(_PERIOD_S, self._tick)

    def destroy_node(self) -> None:
        self._worker.shutdown(cancel_futures=True)
        super().destroy_node()

    def on_joints(self, stamp: float, positions: Array) -> None:
        self._perceiver.on_joints(stamp, positions)

    def _on_navigator_settings(self, message: String) -> None:
        with damaged("message"):
            settings = json.loads(message.data)["settings"]
            self._perceiver.on_outline(Outline(*(float(settings[name]) for name in Outline._fields)))

    def _on_scan(self, message: PointCloud2) -> None:
        if self._perceiver.wants_scan(self.stamp_of(message.header)):
            self._perceiver.on_scan(decode_cloud(message).points, self.frames.to_root(message.header))

    def _on_pair(self, name: str, pair: Pair) -> None:
        header = pair.colour.header
        if not self._perceiver.wants(name, stamp := self.stamp_of(header)):
            return
        try:
            glimpse = self._perceiver.on_frame(name, stamp, replace(pair.decode(name), pose=self._pose(name, header)))
        except InputError as error:
            self._perceiver.cameras.on_refused(name, str(error))
            raise
        self._send_people()
        self._send_survey()
        if self._annotated.get_subscription_count():
            picture = annotated(glimpse, self._perception.least_ripeness)
            self._annotated.publish(write_image(header, picture, "rgb8"))

    def _pose(self, name: str, header: Header) -> Array:
        cameras = self._cameras
        if name != cameras.wrist_camera or not cameras.wrist_mount:
            return self.frames.to_root(Header(stamp=header.stamp, frame_id=self.frames.optical(header.frame_id)))
        link = self.frames.to_root(Header(stamp=header.stamp, frame_id=cameras.wrist_mount_link))
        return link @ transform(cameras.wrist_mount[:3], np.radians(cameras.wrist_mount[3:])) @ OPTICAL

    def _tick(self) -> None:
        now, perceiver = self.now(), self._perceiver
        header, problem = messages.header(now, self.arm.root), self.explained(perceiver.cameras.problem(now))
        self._status.publish(CameraStatus(header=header, problem=problem))
        self.diagnose("blind" if problem else "seeing", problem, {})
        if not problem:
            least = self._perception.least_ripeness
            fruit = [write_fruit(f.id, f.centre, f.radius, f.ripeness >= least) for f in perceiver.fruit()]
            self._fruit.publish(FruitArray(header=header, fruit=fruit))
        self._send_people()
        self._send_survey()

    def _send_people(self) -> None:
        now = self.now()
        self._people.publish(write_people(self._perceiver.people(now), now, self.arm.root))

    def _send_survey(self) -> None:
        """Again to a listener that has only just come, which may have missed it."""
        survey, listeners = self._perceiver.survey(), self._survey.get_subscription_count()
        if survey is None or self._sent == (survey, listeners):
            return
        self._sent = survey, listeners
        self._survey.publish(write_survey(survey, self.arm.root))
        if self._map.get_subscription_count():
            self._map.publish(messages.write_cloud(_seen_cells(survey.cells), self.now(), self.arm.root))


def _seen_cells(cells: Cells) -> Array:
    """As points, whose intensity is their kind."""
    indices = np.argwhere(cells.kinds >= Space.FOLIAGE)
    table = np.column_stack([cells.low + cells.cell * (indices + 0.5), cells.kinds[tuple(indices.T)]])
    return table.astype("<f4", order="C").view([(name, "<f4") for name in ("x", "y", "z", "intensity")]).ravel()


def main() -> int:
    return run(PerceptionNode)


if __name__ == "__main__":
    raise SystemExit(main())
