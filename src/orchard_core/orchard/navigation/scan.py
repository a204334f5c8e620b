"""From a raw scan to the things that stand on the ground."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orchard.geometry import Array, transform
from orchard.navigation.cells import indices
from orchard.navigation.ground import RANGE_M, Ground, fit_ground
from orchard.navigation.obstacles.footprint import Footprint
from orchard.navigation.settings import NavigatorSettings

_BODY_MARGIN_M = 0.1  # three times the lidar's noise, so that the robot never sees itself

# Each layer is weighed apart in the fit. The lowest, among the weeds, shows trunks that a low skirt would hide.
LAYER_TOPS_M = (0.35, 0.6, 1.0, 1.8, 2.4, 3.0)
_TRACKING_TOP_M = 1.8  # the layers above cost time, and are needed only while there is nothing else to go on
_LOWEST_M = 0.15
_CANOPY_M = 1.0  # above this, crowns may close over the alley
_CARRIER_M = 0.7
_NEAREST_RETURN_M = 0.1  # drivers give zeros for a ray that did not come back
_LONGEST_SWEEP_S = 0.5
_SAMPLE_EVERY = 17  # more than a VLP-16 has rings, or on open ground the sample may fall on one ring alone
_CELL_M = 0.1
_CELLS = int(2 * RANGE_M / _CELL_M) + 2


@dataclass(frozen=True, eq=False)
class Scan:
    stamp: float
    points: Array  # (N, 3) in the lidar's frame; NaN and zero points are allowed
    times: Array | None = None  # (N,) seconds after the stamp
    clear: Array | None = None  # (N,) whether a point is no return, but as far as a ray is known to have met nothing


@dataclass(frozen=True, eq=False)
class Placed:
    """A cloud's returns, both as the sensor gave them and where they are over the ground."""

    mount: Array
    sensed: Array  # (3, N) in the sensor's frame
    outside: Array  # (K,) which of those are returns, and not of the robot itself
    levelled: Array  # (3, K): their x, y and height at the cloud's stamp
    ground: Ground


@dataclass(frozen=True, eq=False)
class Surroundings:
    """In the base frame, levelled to the ground."""

    cells: Array  # (3, M): x, y and height of each occupied cell, which evens out the lidar's density
    layers: Array  # (M,) the layer of each cell
    returns: Array  # (2, R): a sample of all returns, ground included, to tell how far the lidar saw
    low: Array  # (M,) whether each cell is above the grass, but below where a canopy may close over the alley
    counts: Array  # (M,) the returns in each cell
    placed: Placed


def mount_pose(mount: Sequence[float]) -> Array:
    """From x, y and z in metres, and roll, pitch and yaw in degrees."""
    return transform(mount[:3], np.radians(mount[3:]))


def mount_numbers(pose: Array) -> tuple[float, ...]:
    """The inverse of `mount_pose`. It holds for a lidar on its side too, where roll and yaw are about one axis."""
    yaw = math.atan2(pose[1, 0], pose[0, 0])
    tilt = transform(rpy=(0, 0, -yaw)) @ pose
    roll, pitch = math.atan2(-tilt[1, 2], tilt[1, 1]), math.atan2(-tilt[2, 0], tilt[0, 0])
    return *pose[:3, 3].tolist(), *map(math.degrees, (roll, pitch, yaw))


def place(
    scan: Scan, settings: NavigatorSettings, mount: Array, speed: float, turn_rate: float, ground: Ground | None = None
) -> Placed | None:
    """Fits the ground unless it is given. None if there is none."""
    points = np.array(scan.points.T, np.float32, order="C")
    with np.errstate(invalid="ignore", over="ignore"):
        ranges2 = np.einsum("ij,ij->j", points, points)
        usable = np.flatnonzero((ranges2 > _NEAREST_RETURN_M**2) & (ranges2 < (RANGE_M - 1) ** 2))
    mount, sensed = mount.astype(np.float32), points.take(usable, axis=1)
    points = mount[:3, :3] @ sensed
    points += mount[:3, 3:]

    if scan.clear is None:
        body = Footprint(settings).covers(points[0], points[1], _BODY_MARGIN_M)
        outside = np.flatnonzero(~body | (points[2] > settings.height_m + _BODY_MARGIN_M))
    else:  # from a headroom camera, to which whatever hangs over the deck is in the way
        outside = np.flatnonzero(~scan.clear.take(usable))
    points = points.take(outside, axis=1)
    if scan.times is not None:
        times = scan.times.take(usable.take(outside)).astype(np.float32)
        if np.abs(times).max(initial=0) < _LONGEST_SWEEP_S:  # anything else is not a time within one sweep
            turn = np.float32(turn_rate) * times
            x, y = points[0] - turn * points[1], points[1] + turn * points[0]
            points[0], points[1] = x + np.float32(speed) * times, y

    ground = ground or fit_ground(points)
    return Placed(mount, sensed, outside, ground.level(points), ground) if ground else None


def survey(
    scan: Scan,
    settings: NavigatorSettings,
    speed: float = 0,
    turn_rate: float = 0,
    mount: Array | None = None,
    tracking: bool = False,
) -> Surroundings | None:
    """None if the scan shows no ground. The robot's motion is taken out where points carry times."""
    if mount is None:
        mount = mount_pose(settings.lidar_mount)
    if (placed := place(scan, settings, mount, speed, turn_rate)) is None:
        return None
    levelled = placed.levelled
    standing = levelled.compress(levelled[2] > min(_LOWEST_M, settings.grass_height_m), axis=1)
    # Whatever is this close to the lidar is the frame that carries it, or an obstacle, but not a row.
    apart = (standing[0] - mount[0, 3]) ** 2 + (standing[1] - mount[1, 3]) ** 2 > _CARRIER_M**2
    apart |= standing[2] > settings.height_m
    top = _TRACKING_TOP_M if tracking else LAYER_TOPS_M[-1]
    cells, layers, counts = _occupied_cells(standing.compress(apart & (standing[2] < top), axis=1))
    low = (cells[2] > settings.grass_height_m) & (cells[2] < _CANOPY_M)
    return Surroundings(cells, layers, levelled[:2, ::_SAMPLE_EVERY], low, counts, placed)


def _occupied_cells(points: Array) -> tuple[Array, Array, Array]:
    """For each cell of each layer that holds points: their mean, the layer, and how many they are."""
    column, row = indices((points[:2] + RANGE_M) / _CELL_M, 0, _CELLS - 1)
    layer = sum(points[2] > top for top in LAYER_TOPS_M)
    keys = ((column * _CELLS + row) * len(LAYER_TOPS_M) + layer).astype(np.int64)
    # With each point's number in its key's low half, a plain sort does the work of a far slower argsort.
    numbered = np.sort((keys << 32) + np.arange(len(keys)))
    keys, order = numbered >> 32, numbered & 0xFFFFFFFF
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    counts = np.diff(firsts, append=len(keys))
    sums = np.add.reduceat(points.take(order, axis=1), firsts, axis=1, dtype=float)
    return sums / counts, keys[firsts] % len(LAYER_TOPS_M), counts
