"""Where a message's frame was at its stamp: from the robot's own description, or else from tf2."""

from collections import deque
from importlib.util import find_spec
from typing import Any

import numpy as np
import yaml
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header

from orchard.arm import Arm
from orchard.errors import InputError
from orchard.geometry import Array, pose_from
from orchard.io.ros_messages import seconds

_JOINT_HISTORY = 2500  # 5 s from a driver at 500 Hz
_WRAPPED = 1.0  # rad; a joint that seems to jump this far between two samples has passed the end of a turn
_TF_LAG_S = 0.1  # a message may be this much newer than the last transform


class Frames:
    def __init__(self, node: Node, arm: Arm) -> None:
        self._node, self._arm = node, arm
        self._joints: deque[tuple[float, Array]] = deque(maxlen=_JOINT_HISTORY)
        self._tf: Any = None
        self._carriers: dict[str, str] = {}

    def add_joints(self, stamp: float, positions: Array) -> None:
        self._joints.append((stamp, positions))

    def joints_at(self, stamp: float) -> Array:
        if not self._joints:
            raise InputError("no joint states have arrived")
        later = self._joints[-1]
        for earlier in reversed(self._joints):  # most stamps are recent
            if earlier[0] <= stamp:
                return _between(earlier, later, stamp)
            later = earlier
        return later[1]

    def to_root(self, header: Header) -> Array:
        arm, frame = self._arm, header.frame_id.lstrip("/")
        # The joint states tell where a link was more exactly than TF, which may have only 20 of them a second.
        link = self.carrier(frame) or arm.root
        pose = arm.pose(self.joints_at(seconds(header.stamp)), link) if arm.frame_of(link) else arm.mount_of(link)
        return pose if link == frame else pose @ self._look_up(link, frame, Time.from_msg(header.stamp))

    def carrier(self, frame: str) -> str | None:
        """The link that a frame is, or hangs from. None for one that is not on the robot, such as odometry's."""
        if self._arm.has_link(frame):
            return frame
        if frame not in self._carriers:
            tree, above = yaml.load(self._buffer(frame).all_frames_as_yaml(), yaml.BaseLoader) or {}, frame
            for _ in tree:  # bounded, in case the frames form a loop
                above = tree[above]["parent"] if above in tree else above
                if self._arm.has_link(above):
                    self._carriers[frame] = above
                    break
        return self._carriers.get(frame)

    def _buffer(self, frame: str) -> Any:
        """TF is busy, so it is heard only once a frame needs it."""
        if self._tf is None:
            if not find_spec("tf2_ros"):
                raise InputError(f"the frame {frame!r} is not a link of the robot, and tf2_ros is not installed")
            from tf2_ros import Buffer, TransformListener

            self._tf = Buffer()
            self._listener = TransformListener(self._tf, self._node)
        return self._tf

    def _look_up(self, link: str, frame: str, stamp: Time) -> Array:
        from tf2_ros import TransformException

        try:
            found = self._tf.lookup_transform(link, frame, Time())
            if not 0 <= stamp.nanoseconds * 1e-9 - seconds(found.header.stamp) < _TF_LAG_S:
                found = self._tf.lookup_transform(link, frame, stamp)
        except TransformException as error:
            raise InputError(f"the frame {frame!r} is not a link of the robot, and TF says: {error}") from None
        place, turn = found.transform.translation, found.transform.rotation
        return pose_from((place.x, place.y, place.z), (turn.x, turn.y, turn.z, turn.w))


def _between(earlier: tuple[float, Array], later: tuple[float, Array], stamp: float) -> Array:
    (first_stamp, first), (last_stamp, last) = earlier, later
    if last_stamp <= first_stamp:
        return first
    change = np.where(np.abs(last - first) < _WRAPPED, last - first, 0)
    return first + change * (stamp - first_stamp) / (last_stamp - first_stamp)
