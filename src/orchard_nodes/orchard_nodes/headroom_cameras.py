"""The depth images of the cameras that show the navigator its headroom."""

import math

from sensor_msgs.msg import CameraInfo, Image

from orchard.io.camera_file import decode_camera_info
from orchard.io.images.files import checked_frame
from orchard.io.images.messages import decode_depth_image
from orchard.io.ros_messages import seconds
from orchard.navigation.navigator import Navigator
from orchard.perception.camera import Camera
from orchard_nodes.base_node import BaseNode
from orchard_nodes.camera_streams import NEWEST_FEW

_MOST_PIXELS = 20_000
_LEAST_INTERVAL_S = 0.12


def depth_topics(camera: str) -> tuple[str, str]:
    """Of the image and of its calibration."""
    return f"{camera}/depth/image_rect_raw", f"{camera}/depth/camera_info"


class HeadroomCamera:
    def __init__(self, node: BaseNode, navigator: Navigator, name: str) -> None:
        self._node, self._navigator, self._name = node, navigator, name
        self._camera: Camera | None = None
        self._taken_at = -math.inf
        image, info = depth_topics(name)
        node.listen(Image, image, self._on_image, NEWEST_FEW)
        node.listen(CameraInfo, info, self._on_info, NEWEST_FEW)

    def _on_info(self, message: CameraInfo) -> None:
        self._camera = decode_camera_info(message, rectified=True)

    def _on_image(self, message: Image) -> None:
        stamp, camera = seconds(message.header.stamp), self._camera
        if camera is None or 0 <= stamp - self._taken_at < _LEAST_INTERVAL_S:
            return
        self._taken_at = stamp
        pixels = decode_depth_image(message)
        depth = checked_frame(self._name, pixels, pixels, camera).depth
        assert depth is not None
        every = math.ceil(math.sqrt(depth.size / _MOST_PIXELS))
        rays = camera.rays[::every, ::every]
        self._navigator.on_depth(self._name, stamp, depth[::every, ::every], rays, self._node.now())
