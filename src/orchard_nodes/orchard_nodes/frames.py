"""Where a message's frame was at its stamp: by the joint states as far as a link of the robot, and by TF beyond."""

from collections import deque
from collections.abc import Callable

import numpy as np
from std_msgs.msg import Header

from orchard.arm import Arm
from orchard.errors import InputError
from orchard.frame_tree import FrameTree, is_optical, plain
from orchard.geometry import Array
from orchard.io.ros_messages import seconds

_JOINT_HISTORY = 2500  # 5 s from a driver at 500 Hz
_WRAPPED = 1.0  # rad; a joint that seems to jump this far between two samples has passed the end of a turn


class Frames:
    def __init__(self, tree: Callable[[], FrameTree], arm: Arm) -> None:
        """`tree` is called only for a frame that is not a link."""
        self._tree, self._arm = tree, arm
        self._joints: deque[tuple[float, Array]] = deque(maxlen=_JOINT_HISTORY)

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
        arm, frame, stamp = self._arm, plain(header.frame_id), seconds(header.stamp)
        # The joint states tell where a link was more exactly than TF, which may have only 20 of them a second.
        link = self.carrier(frame) or arm.root
        pose = arm.pose(self.joints_at(stamp), link) if arm.frame_of(link) else arm.mount_of(link)
        return pose if link == frame else pose @ self._tree().find(frame, link, stamp)

    def optical(self, frame: str) -> str:
        return frame if is_optical(frame) else self._tree().optical(frame)

    def carrier(self, frame: str) -> str | None:
        """The link that a frame is, or hangs from. None for one that is not on the robot, such as odometry's."""
        if self._arm.has_link(frame):
            return frame
        return next(filter(self._arm.has_link, self._tree().lineage(frame)), None)


def _between(earlier: tuple[float, Array], later: tuple[float, Array], stamp: float) -> Array:
    (first_stamp, first), (last_stamp, last) = earlier, later
    if last_stamp <= first_stamp:
        return first
    change = np.where(np.abs(last - first) < _WRAPPED, last - first, 0)
    return first + change * (stamp - first_stamp) / (last_stamp - first_stamp)
