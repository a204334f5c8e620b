"""Further clouds for the navigator's map, such as a low depth camera's."""

import math
from functools import partial

from rclpy.qos import QoSProfile
from sensor_msgs.msg import PointCloud2

from orchard.errors import InputError
from orchard.frame_tree import FrameTree
from orchard.io.ros_messages import decode_cloud
from orchard.navigation.navigator import Navigator
from orchard.navigation.scan import Scan, mount_pose
from orchard_nodes.base_node import BaseNode
from orchard_nodes.settings import NavigatorNodeSettings

_MOST_POINTS = 30_000  # a camera gives ten times as many, three times as often, as the map has use for
_LEAST_INTERVAL_S = 0.06


class ExtraClouds:
    def __init__(
        self,
        node: BaseNode,
        navigator: Navigator,
        settings: NavigatorNodeSettings,
        mounts: FrameTree | None,
        qos: QoSProfile,
    ) -> None:
        self._node, self._navigator, self._settings, self._mounts = node, navigator, settings, mounts
        topics = settings.extra_clouds.replace(",", " ").split()
        if mounts is None and len(settings.extra_mounts) != 6 * len(topics):
            raise InputError(f"extra_mounts needs six numbers for each of the {len(topics)} extra_clouds")
        self._taken_at = dict.fromkeys(topics, -math.inf)
        for number, topic in enumerate(topics):
            navigator.expect_cloud(topic)
            node.listen(PointCloud2, topic, partial(self._on_cloud, number, topic), qos)

    def _on_cloud(self, number: int, topic: str, message: PointCloud2) -> None:
        now, settings = self._node.now(), self._settings
        if 0 <= now - self._taken_at[topic] < _LEAST_INTERVAL_S:
            return
        self._taken_at[topic] = now
        if self._mounts:
            mount = self._mounts.find(message.header.frame_id, settings.base_frame)
        else:
            mount = mount_pose(settings.extra_mounts[6 * number : 6 * number + 6])
        self._navigator.on_cloud(topic, _thinned(decode_cloud(message), message.height), mount, now)


def _thinned(cloud: Scan, rows: int) -> Scan:
    """Evenly in both directions, if the cloud is an image."""
    excess = len(cloud.points) / _MOST_POINTS
    if excess <= 1:
        return cloud
    every = math.ceil(math.sqrt(excess) if rows > 1 else excess)
    return Scan(cloud.stamp, cloud.points.reshape(rows, -1, 3)[::every, ::every].reshape(-1, 3))
