"""Turns a depth image into the one that another camera would have taken."""

import cv2
import numpy as np

from orchard.geometry import Array
from orchard.perception.camera import Camera

_COARSER = 0.9  # than the depth's own pixels, so that a surface leaves no gaps
_WIDEST = 3.0  # the tangent of the largest angle from the axis


def registered(depth: Array, source: Camera, target: Camera, pose: Array) -> Array:
    """`pose` is the source's optical frame in the target's. What the source did not see has no depth."""
    seen = np.flatnonzero(depth)
    points = source.rays.reshape(-1, 3).take(seen, axis=0) * depth.take(seen)[:, None]
    x, y, z = (pose[:3, :3] @ points.T + pose[:3, 3:]).astype(np.float32)

    # The nearest point in each cell of a lens-free grid, in which each pixel of the target then looks up its ray.
    focal = np.float32(min(_COARSER * min(source.fx, source.fy), max(target.fx, target.fy)))
    across, down = target.rays[..., 0], target.rays[..., 1]
    left, top = max(across.min(), -_WIDEST), max(down.min(), -_WIDEST)
    width = round(focal * (min(across.max(), _WIDEST) - left)) + 1
    height = round(focal * (min(down.max(), _WIDEST) - top)) + 1
    ahead = z.clip(1e-6)
    columns, rows = np.rint(focal * (x / ahead - left)), np.rint(focal * (y / ahead - top))
    inside = (z > 0) & (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
    grid = np.full(height * width, np.inf, np.float32)
    np.minimum.at(grid, rows[inside].astype(int) * width + columns[inside].astype(int), z[inside])
    grid[np.isinf(grid)] = 0
    return cv2.remap(grid.reshape(height, width), focal * (across - left), focal * (down - top), cv2.INTER_NEAREST)
