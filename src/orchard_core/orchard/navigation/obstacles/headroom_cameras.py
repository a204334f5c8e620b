"""Depth cameras that look ahead from the robot's top, at the space that is too high for the lidar from near by."""

import numpy as np

from orchard.geometry import Array
from orchard.navigation.scan import Scan, mount_pose
from orchard.navigation.settings import NavigatorSettings

FRAME_TIMEOUT_S = 1.0  # the robot enters only what has been seen, so a late frame does no harm
LEAST_RANGE_M = 0.6  # the longest among common depth cameras

_TRUSTED_M = 3.0  # well within a depth camera's range
_LOWEST_M = 1.0  # from above, grass looks solid, so what is low is left to the lidar


def camera_name(number: int) -> str:
    """Counted from 1. It names the camera's link and its topics too."""
    return f"headroom_camera_{number}"


def camera_mounts(settings: NavigatorSettings) -> dict[str, Array]:
    mounts = np.reshape(settings.headroom_mounts, (-1, 6)).tolist()
    return {camera_name(number): mount_pose(mount) for number, mount in enumerate(mounts, 1)}


def headroom_cloud(stamp: float, depth: Array, rays: Array, mount: Array) -> Scan:
    """`depth` (H, W) is 0 where there is none, and `rays` (H, W, 3) are what each pixel sees at a depth of 1.

    The sky gives no depth, but nor does a covered lens. So such a pixel counts as clear only if the camera has
    measured the ground in the same column, much as with the lidar's rays to the sky.
    """
    drops = -rays @ mount[2, :3]
    to_lowest = (mount[2, 3] - _LOWEST_M) / np.maximum(drops, 1e-6)
    trusted = np.minimum(_TRUSTED_M / np.linalg.norm(rays, axis=2), to_lowest)
    measured = depth > 0
    met = measured & (depth < trusted)
    usable = measured | (depth > to_lowest).any(axis=0)
    points = rays * np.where(met, depth, trusted)[..., None]
    return Scan(stamp, points[usable], clear=~met[usable])
