"""An RGB-D camera's topics, as the makers' drivers publish them."""

import array
from collections.abc import Callable
from functools import partial
from typing import Any

from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from orchard.errors import InputError
from orchard.geometry import Array
from orchard.io.images.rgbd import Pair, RgbdSource, Topics
from orchard.settings import require_known
from orchard_nodes.base_node import BaseNode
from orchard_nodes.settings import CameraSettings

DRIVERS = {
    "realsense": Topics("color/image_raw", "aligned_depth_to_color/image_raw", "color/camera_info"),
    "orbbec": Topics("color/image_raw", "depth/image_raw", "color/camera_info"),
    "zed": Topics("rgb/color/rect/image", "depth/depth_registered", "rgb/color/rect/camera_info"),
    "zed4": Topics("rgb/image_rect_color", "depth/depth_registered", "rgb/camera_info"),
}
NEWEST_FEW = 2  # messages that wait for a busy node
_MESSAGES_BEFORE_INFO = 6  # the images' topics may connect before camera_info does


def topics_by_camera(cameras: CameraSettings) -> dict[str, Topics]:
    topics = {}
    for name, driver in zip([cameras.wrist_camera, *cameras.on_the_body], cameras.drivers, strict=True):
        require_known(driver, DRIVERS, "camera driver")
        topics[name] = DRIVERS[driver].under(name)
    return topics


class CameraStream:
    """Passes on the newest colour image that has depth."""

    def __init__(self, node: BaseNode, topics: Topics, on_pair: Callable[[Pair], None]) -> None:
        self._source, self._on_pair = RgbdSource(topics, lambda: node.frame_tree), on_pair
        self._info_topic, self._patience = topics.info, _MESSAGES_BEFORE_INFO
        kinds = {topics.colour: Image, topics.depth: Image, topics.info: CameraInfo, topics.depth_info: CameraInfo}
        for topic, kind in kinds.items():
            node.listen(kind, topic, partial(self._add, topic), NEWEST_FEW)

    def _add(self, topic: str, message: Any) -> None:
        pairs = self._source.add(topic, message)
        self._patience = 0 if topic == self._info_topic else max(self._patience - 1, 0)
        if self._patience:
            return
        if whole := [pair for pair in pairs if not pair.problem]:
            self._on_pair(whole[-1])
        elif pairs:
            raise InputError(pairs[-1].problem)


def write_image(header: Header, pixels: Array, encoding: str) -> Image:
    height, width = pixels.shape[:2]
    data = array.array("B", pixels.tobytes())
    return Image(header=header, height=height, width=width, encoding=encoding, step=len(data) // height, data=data)
