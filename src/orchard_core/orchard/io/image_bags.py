"""Camera frames from ROS 1 and ROS 2 bags, one at a time."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np

from orchard.errors import InputError
from orchard.files.access import naming
from orchard.geometry import Array
from orchard.io.bag_reader import Bag, deserialize
from orchard.io.bag_storage import Topic
from orchard.io.camera_file import decode_camera_info
from orchard.io.images import as_colour, checked_frame, decode_colour, decode_depth, require_size
from orchard.io.ros_messages import seconds
from orchard.perception.camera import Camera, Frame

_IMAGES = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
_CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
_SAME_MOMENT_S = 0.02
_WAITING_FRAMES = 8  # how far apart in the bag a colour image and its depth may be
_DEPTH_HEADER = 12  # bytes that compressed_depth_image_transport puts before its PNG

_DEPTH_TYPES = {"16UC1": "u2", "mono16": "u2", "32FC1": "f4"}
# Channels, and the conversion to RGB. OpenCV names a Bayer pattern by its second row, and ROS by its first.
_COLOURS = {
    "rgb8": (3, None), "rgba8": (4, cv2.COLOR_RGBA2RGB), "mono8": (1, cv2.COLOR_GRAY2RGB),
    "bgr8": (3, cv2.COLOR_BGR2RGB), "bgra8": (4, cv2.COLOR_BGRA2RGB), "8UC1": (1, cv2.COLOR_GRAY2RGB),
    "8UC3": (3, cv2.COLOR_BGR2RGB), "yuv422": (2, cv2.COLOR_YUV2RGB_UYVY), "uyvy": (2, cv2.COLOR_YUV2RGB_UYVY),
    "yuv422_yuy2": (2, cv2.COLOR_YUV2RGB_YUY2), "yuyv": (2, cv2.COLOR_YUV2RGB_YUY2),
    "bayer_rggb8": (1, cv2.COLOR_BayerBG2RGB), "bayer_bggr8": (1, cv2.COLOR_BayerRG2RGB),
    "bayer_gbrg8": (1, cv2.COLOR_BayerGR2RGB), "bayer_grbg8": (1, cv2.COLOR_BayerGB2RGB),
}  # fmt: skip


def frames_in(bag: Bag, topic: str, depth_topic: str, camera: Camera | None) -> Iterator[Frame]:
    """Without a `camera`, depth goes with the CameraInfo that is published beside the colour."""
    with bag.reading():
        images = bag.topics(_IMAGES)
        depths = [each for each in images if _is_depth(_first(bag, [each]))]
        colour = bag.choose([each for each in images if each not in depths], topic, "--topic")
        if not colour or _first(bag, colour) is None:
            raise InputError(f"it has no colour images; it has {bag.contents}")
        depth = bag.choose(depths, depth_topic, "--depth-topic") if depth_topic else []
        if depth and camera is None:
            camera = _camera_beside(bag, colour[0].name)
        for image, its_depth in _paired(bag, colour, depth):
            name = f"{colour[0].name} at {seconds(image.header.stamp):.3f}"
            with naming(name):
                yield checked_frame(name, decode_image(image), its_depth and decode_depth_image(its_depth), camera)


def decode_image(message: Any) -> Array:
    """8-bit RGB, from an Image or a CompressedImage."""
    if hasattr(message, "format"):
        return decode_colour(bytes(message.data))
    if message.encoding not in _COLOURS:
        raise InputError(f"the encoding {message.encoding!r} is not one of {', '.join(_COLOURS)}")
    channels, conversion = _COLOURS[message.encoding]
    pixels = _pixels(message, "u1", channels)
    return as_colour(pixels if conversion is None else cv2.cvtColor(pixels, conversion))


def decode_depth_image(message: Any) -> Array:
    """As it was recorded: 16-bit millimetres, or float metres."""
    if not hasattr(message, "format"):
        return _pixels(message, _DEPTH_TYPES[message.encoding], 1)
    if not message.format.startswith("16UC1") or "rvl" in message.format:
        raise InputError(f"compressed depth must be 16-bit PNG, not {message.format!r}")
    return decode_depth(bytes(message.data)[_DEPTH_HEADER * ("compressedDepth" in message.format) :])


def _pixels(message: Any, kind: str, channels: int) -> Array:
    height, width, step = message.height, message.width, message.step
    require_size(width, height)
    sample = np.dtype((">" if message.is_bigendian else "<") + kind)
    data, pixel = np.frombuffer(message.data, np.uint8), channels * sample.itemsize
    if not width * height or step < width * pixel or len(data) < (height - 1) * step + width * pixel:
        raise InputError(f"the image's {len(data)} bytes do not hold {width} x {height} pixels of {message.encoding}")
    return np.array(np.ndarray((height, width, channels), sample, data, 0, (step, pixel, sample.itemsize)))


def _first(bag: Bag, topics: list[Topic]) -> Any:
    return next((deserialize(*message) for message in bag.messages(topics)), None)


def _is_depth(message: Any) -> bool:
    kind = getattr(message, "encoding", "") or getattr(message, "format", "")
    return kind.split(";")[0] in _DEPTH_TYPES


def _camera_beside(bag: Bag, topic: str) -> Camera:
    beside = topic.removesuffix("/compressed").rpartition("/")[0] + "/camera_info"
    infos = [each for each in bag.topics((_CAMERA_INFO,)) if each.name.strip("/") == beside.strip("/")]
    if not infos or (message := _first(bag, infos)) is None:
        raise InputError(f"it has no {beside}, so give the calibration with --camera")
    with naming(beside):
        return decode_camera_info(message)


def _paired(bag: Bag, colour: list[Topic], depth: list[Topic]) -> Iterator[tuple[Any, Any]]:
    """Each colour image, with the depth image of the same moment, or None."""
    waiting, depths = deque[Any](), deque[Any](maxlen=2 * _WAITING_FRAMES + 1)

    def with_depth(image: Any) -> tuple[Any, Any]:
        gaps = [abs(seconds(each.header.stamp) - seconds(image.header.stamp)) for each in depths]
        return image, depths[gaps.index(min(gaps))] if gaps and min(gaps) <= _SAME_MOMENT_S else None

    for topic, data in bag.messages(colour + depth):
        (waiting if topic in colour else depths).append(deserialize(topic, data))
        while waiting and (not depth or len(waiting) > _WAITING_FRAMES or _passed(depths, waiting[0])):
            yield with_depth(waiting.popleft())
    yield from map(with_depth, waiting)


def _passed(depths: deque[Any], image: Any) -> bool:
    """Whether no depth that is still to come could be nearer in time."""
    return bool(depths) and seconds(depths[-1].header.stamp) >= seconds(image.header.stamp)
