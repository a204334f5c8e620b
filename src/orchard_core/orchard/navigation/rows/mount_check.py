"""Notices a lidar that is not the way up that its mount says."""

from dataclasses import dataclass

import numpy as np

from orchard.geometry import Array
from orchard.navigation.scan import Scan, mount_pose, place
from orchard.navigation.settings import NavigatorSettings

# Roll and pitch, in degrees.
_POSTURES = {
    (0, 0): "upright",
    (180, 0): "upside down",
    (0, -90): "on its side, with x up",
    (0, 90): "on its side, with x down",
    (90, 0): "on its side, with y up",
    (-90, 0): "on its side, with y down",
}
_SAMPLES = 5000
_ON_GROUND_M, _UNDER_GROUND_M = 0.08, 0.25
_LIDAR_HEIGHTS_M = (0.1, 4.0)
_STRAY_SHARE = 0.01
_LEAST_SHARE = 0.05  # of the returns; a plane through foliage, or along the edge of the lidar's fan, has 0.02
_CLEARER = 4  # times the share of any other posture, since in a room each wall would do for the ground


@dataclass(frozen=True)
class WrongMount:
    posture: str
    mount: tuple[float, ...]  # that would fit: x, y, z, roll, pitch and yaw. The ground says nothing about yaw

    @property
    def option(self) -> str:
        """As `--mount` takes it."""
        return ",".join(f"{value:g}" for value in self.mount)

    def __str__(self) -> str:
        return f"the lidar seems to be {self.posture}; the mount {self.option} would fit"


def wrong_mount(scan: Scan, settings: NavigatorSettings, mount: Array | None = None) -> WrongMount | None:
    """None unless the scan shows far more ground in one other posture. `mount` is as for `survey`."""
    mount = mount_pose(settings.lidar_mount) if mount is None else mount
    chosen = np.random.default_rng(0).integers(len(scan.points) or 1, size=_SAMPLES)  # a stride would pick one ring
    sample = Scan(scan.stamp, scan.points[chosen] if len(scan.points) > _SAMPLES else scan.points)
    given = _ground_share(sample, settings, mount)
    if given * _CLEARER >= 1:
        return None
    position = [round(float(value), 3) for value in mount[:3, 3]]
    shares = {angles: _ground_share(sample, settings, mount_pose((*position, *angles, 0))) for angles in _POSTURES}
    *_, (_, next_share), (best, best_share) = sorted(shares.items(), key=lambda pair: pair[1])
    if best_share < max(_LEAST_SHARE, _CLEARER * given, _CLEARER * next_share):
        return None
    return WrongMount(_POSTURES[best], (*position, *best, 0))


def _ground_share(scan: Scan, settings: NavigatorSettings, mount: Array) -> float:
    """The share of returns on a plane below the lidar, less the share beneath that plane."""
    if (placed := place(scan, settings, mount, 0, 0)) is None:
        return 0.0
    heights, lidar = placed.levelled[2], placed.ground.level(placed.mount[:3, 3:])[2, 0]
    on, under = float(np.mean(np.abs(heights) < _ON_GROUND_M)), float(np.mean(heights < -_UNDER_GROUND_M))
    # A cloud may have its origin on the ground or beneath it, but then nothing hangs from that ground.
    if lidar > _LIDAR_HEIGHTS_M[1] or (lidar < _LIDAR_HEIGHTS_M[0] and under > _STRAY_SHARE):
        return 0.0
    return max(0.0, on - under)
