"""An RGB-D camera's three topics, as the makers' drivers publish them."""

import array
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from orchard.errors import InputError
from orchard.geometry import Array
from orchard.io.camera_file import decode_camera_info
from orchard.io.image_bags import decode_depth_image, decode_image
from orchard.io.images import checked_frame
from orchard.io.ros_messages import seconds
from orchard.perception.camera import Frame
from orchard.settings import require_known
from orchard_nodes.base_node import BaseNode
from orchard_nodes.settings import CameraSettings


class Topics(NamedTuple):
    colour: str
    depth: str  # aligned to the colour
    info: str

    def under(self, camera: str) -> "Topics":
        return Topics(*(f"{camera}/{topic}" for topic in self))


DRIVERS = {
    "realsense": Topics("color/image_raw", "aligned_depth_to_color/image_raw", "color/camera_info"),
    "orbbec": Topics("color/image_raw", "depth/image_raw", "color/camera_info"),
    "zed": Topics("rgb/color/rect/image", "depth/depth_registered", "rgb/color/rect/camera_info"),
    "zed4": Topics("rgb/image_rect_color", "depth/depth_registered", "rgb/camera_info"),
}
NEWEST_FEW = QoSProfile(depth=2, reliability=ReliabilityPolicy.BEST_EFFORT)  # which hears a reliable driver too
_TOGETHER_S, _MOST_APART_S = 0.005, 0.1
_KEPT = 6


def topics_by_camera(cameras: CameraSettings) -> dict[str, Topics]:
    topics = {}
    for name, driver in zip([cameras.wrist_camera, *cameras.on_the_body], cameras.drivers, strict=True):
        require_known(driver, DRIVERS, "camera driver")
        topics[name] = DRIVERS[driver].under(name)
    return topics


class Pair(NamedTuple):
    colour: Image
    depth: Image
    info: CameraInfo

    def decode(self, name: str) -> Frame:
        return checked_frame(
            name, decode_image(self.colour), decode_depth_image(self.depth), decode_camera_info(self.info)
        )


class CameraStream:
    """Gives each colour image the depth image that is nearest in time, since their stamps need not be equal."""

    def __init__(self, node: BaseNode, topics: Topics, on_pair: Callable[[Pair], None]) -> None:
        self._on_pair = on_pair
        self._colours, self._depths = deque[Image](maxlen=_KEPT), deque[Image](maxlen=_KEPT)
        self._info: CameraInfo | None = None
        node.listen(Image, topics.colour, lambda image: self._add(self._colours, image), NEWEST_FEW)
        node.listen(Image, topics.depth, lambda image: self._add(self._depths, image), NEWEST_FEW)
        node.listen(CameraInfo, topics.info, self._on_info, NEWEST_FEW)

    def _on_info(self, info: CameraInfo) -> None:
        self._info = info

    def _add(self, queue: deque[Image], image: Image) -> None:
        queue.append(image)
        # A colour image waits until no depth that is still to come could be nearer. Only the newest of those is used.
        colour = None
        while self._colours and self._depths and _stamp(self._colours[0]) <= _stamp(self._depths[-1]) + _TOGETHER_S:
            colour = self._colours.popleft()
        if colour is None:
            return
        stamp = _stamp(colour)
        depth = min(self._depths, key=lambda each: abs(_stamp(each) - stamp))
        if (apart := abs(_stamp(depth) - stamp)) > _MOST_APART_S:
            raise InputError(f"the nearest depth image is {apart:.2f} s from its colour image")
        if self._info is None:
            raise InputError("no camera_info has arrived")
        self._on_pair(Pair(colour, depth, self._info))


def _stamp(image: Image) -> float:
    return seconds(image.header.stamp)


def write_image(header: Header, pixels: Array, encoding: str) -> Image:
    height, width = pixels.shape[:2]
    data = array.array("B", pixels.tobytes())
    return Image(header=header, height=height, width=width, encoding=encoding, step=len(data) // height, data=data)
