"""Tells whether every camera is still there, and can still see."""

import math
from collections.abc import Sequence

import numpy as np

from orchard.perception.camera import Frame

_SILENT_S = 2.0
_LEAST_DEPTH_SHARE = 0.005
_DARK = 50  # of 255
_BRIGHTEST_PERCENTILE = 95  # so that a few glints past a cover do not count


class CameraWatch:
    def __init__(self, names: Sequence[str]) -> None:
        self._arrived = dict.fromkeys(names, -math.inf)
        self._covered: set[str] = set()
        self._refused: dict[str, str] = {}

    def on_arrival(self, camera: str, stamp: float) -> None:
        self._arrived[camera] = stamp

    def on_frame(self, camera: str, frame: Frame) -> None:
        """The sky has no depth either, but it is bright."""
        self._refused.pop(camera, None)
        has_depth = frame.depth is not None and np.count_nonzero(frame.depth) > _LEAST_DEPTH_SHARE * frame.depth.size
        if has_depth or np.percentile(frame.colour[::8, ::8], _BRIGHTEST_PERCENTILE) > _DARK:
            self._covered.discard(camera)
        else:
            self._covered.add(camera)

    def on_refused(self, camera: str, why: str) -> None:
        self._refused[camera] = why

    def in_doubt(self, camera: str) -> bool:
        return camera in self._covered or camera in self._refused

    def covered(self, camera: str) -> bool:
        return camera in self._covered

    def problem(self, now: float) -> str:
        for camera, stamp in self._arrived.items():
            if not abs(now - stamp) < _SILENT_S:
                return f"no recent frames from {camera}"
            if camera in self._refused:
                return f"the frames of {camera} cannot be used: {self._refused[camera]}"
            if self.covered(camera):
                return f"{camera} is covered: its frames are dark and have no depth"
        return ""
