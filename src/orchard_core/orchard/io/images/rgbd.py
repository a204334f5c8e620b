"""Puts a camera's colour, depth and calibration messages together into frames, live or from a bag."""

import re
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from orchard.errors import InputError
from orchard.files.access import naming
from orchard.frame_tree import FrameTree, plain
from orchard.geometry import Array, transform
from orchard.io.camera_file import decode_camera_info
from orchard.io.images.files import checked_frame, in_metres
from orchard.io.images.messages import decode_depth_image, decode_image
from orchard.io.ros_messages import seconds
from orchard.perception.camera import Camera, Frame
from orchard.perception.registration import registered

MAX_APART_S = 0.1
_TOGETHER_S = 0.005
_WAITING = 8  # colour images, by which their depth may be late


class Topics(NamedTuple):
    colour: str
    depth: str
    info: str  # the colour's

    def under(self, camera: str) -> "Topics":
        return Topics(*(f"{camera}/{topic}" for topic in self))

    @property
    def depth_info(self) -> str:
        return info_beside(self.depth)


def info_beside(topic: str) -> str:
    return "/".join([*_parts(topic)[:-1], "camera_info"])


def is_rectified(topic: str, otherwise: bool = False) -> bool:
    """Only the topic's name says so, as in image_rect_color or rect/image."""
    words = re.split("[/_]", "/".join(_parts(topic)[-2:]))
    return bool({"rect", "rectified", "undistorted"} & set(words)) or (otherwise and "raw" not in words)


def _parts(topic: str) -> list[str]:
    return re.sub("/compressed(Depth)?$", "", topic).split("/")


@dataclass(frozen=True, eq=False)
class Pair:
    """A colour image with the depth image that is nearest in time. Decoding is slow, so it waits until asked for."""

    colour: Any
    depth: Any  # None if there is none within `MAX_APART_S`
    problem: str  # and why
    source: "RgbdSource"

    def decode(self, name: str) -> Frame:
        return self.source.decode(name, self)


class RgbdSource:
    def __init__(self, topics: Topics, frames: Callable[[], FrameTree], camera: Camera | None = None) -> None:
        """`frames` is called only for depth that is not aligned. A `camera` outranks the colour's CameraInfo."""
        self._topics, self._frames, self._camera = topics, frames, camera
        self._colours, self._depths = deque[Any](), deque[Any](maxlen=2 * _WAITING + 1)
        self._infos = {topic: deque[Any](maxlen=2 * _WAITING + 1) for topic in (topics.info, topics.depth_info)}

    def add(self, topic: str, message: Any) -> list[Pair]:
        """The colour images that are now done waiting, since no depth that is still to come could be nearer."""
        queues = {self._topics.colour: self._colours, self._topics.depth: self._depths} | self._infos
        queues[topic].append(message)
        known_until = _stamp(self._depths[-1]) + _TOGETHER_S if self._depths else -1.0
        pairs = []
        while self._colours and (len(self._colours) > _WAITING or _stamp(self._colours[0]) <= known_until):
            pairs.append(self._paired(self._colours.popleft()))
        return pairs

    def finish(self) -> list[Pair]:
        return list(map(self._paired, self._colours))

    def _paired(self, colour: Any) -> Pair:
        depth = _nearest(self._depths, colour)
        if depth is None:
            return Pair(colour, None, "no depth image has arrived", self)
        if (apart := abs(_stamp(depth) - _stamp(colour))) > MAX_APART_S:
            problem = f"the nearest depth image is {apart:.2f} s from its colour image; are they on one clock?"
            return Pair(colour, None, problem, self)
        return Pair(colour, depth, "", self)

    def decode(self, name: str, pair: Pair) -> Frame:
        topics, colour = self._topics, decode_image(pair.colour)
        camera = self._camera or self._calibration(topics.info, pair.colour, is_rectified(topics.colour))
        if camera is None:
            raise InputError(f"no camera_info has arrived for the frame {pair.colour.header.frame_id!r}")
        depth = None if pair.depth is None else self._aligned(pair, camera)
        return checked_frame(name, colour, depth, camera)

    def _aligned(self, pair: Pair, camera: Camera) -> Array:
        topics, depth = self._topics, decode_depth_image(pair.depth)
        rectified = is_rectified(topics.depth, otherwise=is_rectified(topics.colour))
        own = self._calibration(topics.depth_info, pair.depth, rectified)
        if _same_frame(pair.colour, pair.depth):
            if own is None or own == camera or self._camera:
                return depth
            pose = transform()
        else:
            frame, base, tree = pair.depth.header.frame_id, pair.colour.header.frame_id, self._frames()
            with naming(f"the depth is in {frame!r}, and cannot be aligned to the colour"):
                if own is None:
                    raise InputError(f"there is no {topics.depth_info} for that frame")
                pose = tree.find(tree.optical(frame), tree.optical(base))
        if depth.shape[:2] != (own.height, own.width):
            raise InputError(f"{topics.depth_info} is for {own.width} x {own.height}, so this depth cannot be aligned")
        return registered(in_metres(depth), own, camera, pose)

    def _calibration(self, topic: str, image: Any, rectified: bool) -> Camera | None:
        info = _nearest([each for each in self._infos[topic] if _same_frame(each, image)], image)
        with naming(topic):
            return None if info is None else decode_camera_info(info, rectified)


def _nearest(messages: Sequence[Any], to: Any) -> Any:
    return min(reversed(messages), key=lambda each: abs(_stamp(each) - _stamp(to)), default=None)


def _same_frame(*messages: Any) -> bool:
    return len({plain(message.header.frame_id) for message in messages} - {""}) <= 1


def _stamp(message: Any) -> float:
    return seconds(message.header.stamp)
