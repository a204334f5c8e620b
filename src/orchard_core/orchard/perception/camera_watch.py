"""Tells whether every camera is still there, can still see, and still points where it should."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from orchard.geometry import Array
from orchard.health import Health, frozen
from orchard.perception.alignment import degrees_askew, surface_of
from orchard.perception.camera import Frame
from orchard.perception.depth_view import DepthView

JOINTS_LATE_S = 0.1  # how much newer than the last joint state a frame may be
_EARLY_FRAMES = 10
_SILENT_S = 2.0
_LEAST_DEPTH_SHARE = 0.005
_DARK = 50  # of 255
_BRIGHTEST_PERCENTILE = 95  # so that a few glints past a cover do not count
_ASKEW_FRAMES = 3  # in a row, since a gust can make one seem so
_LIDAR = "the lidar"


class CameraWatch:
    """The cameras on the body are checked against the lidar, and the wrist's against those."""

    def __init__(self, wrist: str, body: Sequence[str], mount_error_deg: float = 0.0) -> None:
        self._wrist, self._mount_error_deg = wrist, mount_error_deg
        self._health = {name: Health(name, _SILENT_S, f"no recent frames from {name}") for name in (wrist, *body)}
        self._askew = Counter[str]()  # frames in a row
        self._too_early = Counter[str]()  # the same
        self._surfaces: dict[str, Array] = {}  # what each sensor on the body sees at this stop

    def leave_stop(self) -> None:
        self._surfaces.clear()
        self._askew = Counter({name: count for name, count in self._askew.items() if count >= _ASKEW_FRAMES})

    def on_arrival(self, camera: str, stamp: float) -> None:
        self._health[camera].arrives(stamp)

    def on_lead(self, camera: str, lead: float) -> None:
        """Of a frame's stamp over the last joint state's. A frame that is too far ahead cannot be placed."""
        self._too_early[camera] = self._too_early[camera] + 1 if lead > JOINTS_LATE_S else 0
        problem = f"{camera} stamps are ahead of the joint states' clock, or those have stopped"
        self._health[camera].doubt("clock", problem if self._too_early[camera] >= _EARLY_FRAMES else "")

    def on_refused(self, camera: str, why: str) -> None:
        self._health[camera].doubt("frames", f"the frames of {camera} cannot be used: {why}")

    def shows_something(self, camera: str, frame: Frame) -> bool:
        """False for a frame that is covered, or is a copy of an earlier one in its colour or in its depth."""
        health, problem = self._health[camera], ""
        assert frame.depth is not None
        colour, depth = frame.colour[::4, ::4], frame.depth[::4, ::4]
        repeats = [health.repeats(image) for image in (colour, depth) if np.ptp(image)]  # a blank one has no noise
        has_depth = np.count_nonzero(frame.depth) > _LEAST_DEPTH_SHARE * frame.depth.size
        # The sky has no depth either, but it is bright.
        if not has_depth and np.percentile(colour[::2, ::2], _BRIGHTEST_PERCENTILE) <= _DARK:
            problem = f"{camera} is covered: its frames are dark and have no depth"
        elif any(repeats):
            problem = frozen(camera)
        health.doubt("frames", problem)
        return not problem

    @property
    def wants_scan(self) -> bool:
        return _LIDAR not in self._surfaces or any(count for name, count in self._askew.items() if name != self._wrist)

    @property
    def wants_body_frames(self) -> bool:
        """Fresh ones, while the wrist's camera seems not to fit them."""
        return self._askew[self._wrist] > 0

    def on_scan(self, points: Array) -> None:
        """In the robot's root frame, at a stop."""
        self._surfaces[_LIDAR] = points

    def on_body_view(self, camera: str, view: DepthView) -> None:
        self._surfaces[camera] = surface_of(view)

    def fits(self, camera: str, view: DepthView) -> bool:
        """False if the view is askew. One that has too little in common with the others is taken on trust."""
        others = [name for name in self._surfaces if (name == _LIDAR) != (camera == self._wrist)]
        points = np.vstack([np.empty((0, 3)), *(self._surfaces[name] for name in others)])
        degrees = degrees_askew(view, points, self._mount_error_deg)
        if degrees is None:
            return True
        self._askew[camera] = self._askew[camera] + 1 if degrees else 0
        problem = f"{camera} is askew: it is {degrees:.0f}° off what {' and '.join(others)} can see; was it knocked?"
        self._health[camera].doubt("askew", problem if self._askew[camera] >= _ASKEW_FRAMES else "")
        return not degrees

    def doubt(self, camera: str) -> str:
        return self._health[camera].doubted

    def problem(self, now: float) -> str:
        return next(filter(None, (health.fault(now) for health in self._health.values())), "")
