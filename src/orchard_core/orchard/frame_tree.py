"""Where each frame is in any other, from the links that a robot's description and TF give."""

from collections import deque
from typing import NamedTuple

import numpy as np

from orchard.errors import InputError
from orchard.geometry import Array, invert, pose_from

_KEPT_S = 10.0
_LAG_S = 0.1  # a message may be this much newer than the last transform


class _Sample(NamedTuple):
    stamp: float
    place: Array
    quaternion: Array


class FrameTree:
    def __init__(self) -> None:
        self._parents: dict[str, str] = {}
        self._fixed: dict[str, Array] = {}
        self._moving: dict[str, deque[_Sample]] = {}

    def fix(self, parent: str, child: str, pose: Array) -> None:
        self._parents[plain(child)] = plain(parent)
        self._fixed[plain(child)] = pose

    def move(self, parent: str, child: str, stamp: float, place: Array, quaternion: Array) -> None:
        self._parents[plain(child)] = plain(parent)
        samples = self._moving.setdefault(plain(child), deque())
        while samples and samples[-1].stamp >= stamp:  # the clock has gone back
            samples.pop()
        samples.append(_Sample(stamp, place, quaternion))
        while samples[0].stamp < stamp - _KEPT_S:
            samples.popleft()

    def lineage(self, frame: str) -> list[str]:
        """The frame, its parent, and so on to a root."""
        frames = [plain(frame)]
        while frames[-1] in self._parents and self._parents[frames[-1]] not in frames:
            frames.append(self._parents[frames[-1]])
        return frames

    def find(self, frame: str, base: str, stamp: float | None = None) -> Array:
        """The frame's pose in the base. Without a stamp, only fixed links may lie between them."""
        common = next((each for each in self.lineage(frame) if each in self.lineage(base)), None)
        if common is None:
            raise InputError(f"neither the robot's description nor TF joins {frame!r} to {base!r}")
        return invert(self._below(common, base, stamp)) @ self._below(common, frame, stamp)

    def optical(self, frame: str) -> str:
        """The frame that looks along z. Some drivers stamp images with the camera's link, which looks along x."""
        frame = plain(frame)
        if is_optical(frame):
            return frame
        below = [each for each in self._fixed if is_optical(each) and frame in self.lineage(each)]
        chosen = [each for each in below if self._parents[each] == frame] or below
        if len(chosen) != 1:
            hanging = " and ".join(chosen) or "no frame with 'optical' in its name"
            raise InputError(f"the images are in {frame!r}, which is not an optical frame, and carries {hanging}")
        return chosen[0]

    def _below(self, ancestor: str, frame: str, stamp: float | None) -> Array:
        pose, lineage = np.eye(4), self.lineage(frame)
        for each in lineage[: lineage.index(ancestor)]:
            pose = (self._fixed[each] if each in self._fixed else self._moved(each, stamp)) @ pose
        return pose

    def _moved(self, frame: str, stamp: float | None) -> Array:
        samples = self._moving[frame]
        if stamp is None:
            raise InputError(f"the frame {frame!r} moves, where a fixed one is needed")
        later = samples[-1]
        if stamp and not samples[0].stamp <= stamp < later.stamp + _LAG_S:  # as in tf2, zero is the latest
            gap = abs(stamp - later.stamp)
            raise InputError(f"TF last placed {frame!r} {gap:.1f} s from this stamp; are they on one clock?")
        for earlier in reversed(samples):
            if earlier.stamp <= (stamp or later.stamp):
                break
            later = earlier
        share = (stamp - earlier.stamp) / (later.stamp - earlier.stamp) if later is not earlier else 0.0
        nearer_turn = np.copysign(1, earlier.quaternion @ later.quaternion) * later.quaternion
        place = (1 - share) * earlier.place + share * later.place
        return pose_from(place, (1 - share) * earlier.quaternion + share * nearer_turn)


def is_optical(frame: str) -> bool:
    """By its name, as REP 103 has it."""
    return "optical" in frame.lower()


def plain(frame: str) -> str:
    """ROS 1 let a name begin with a slash."""
    return frame.lstrip("/")
