"""Finds a camera that has been knocked askew: its depth fits what the other sensors saw only once it is turned.

Wind and noise spoil the fit at every turn alike, so a poor fit alone proves nothing.
"""

import math
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from orchard.geometry import Array, apply, invert
from orchard.perception.depth_view import NEAREST_M, DepthView

_KEPT = 3000  # points of each view
_COMPARED, _FEWEST = 600, 80  # of the points that a view could show, and of those that it does
_FARTHEST_M = 2.5
_FITS_M = 0.03
_HIDDEN_M = 0.2  # behind what the view shows
_IN_VIEW_SHARE = 0.7  # a turn must keep this many points in view to gain by losing the rest
_ASKEW_DEG = 2.2  # beyond twice the mounts' own error
_BETTER_TIMES, _BETTER_BY = 1.5, 0.06
_HOPELESS = 0.07  # a share of fitting points so low that a wider search is worth its time


def _turns(most: float, step: float, rolls: tuple[float, ...]) -> Rotation:
    """In degrees: across the view, and about the lens."""
    across = np.arange(-most, most + step / 2, step)
    return Rotation.from_rotvec(list(product(across, across, rolls)), degrees=True)


_NEAR, _WIDE = _turns(8, 2, (-6, -3, 0, 3, 6)), _turns(24, 3, (-16, -8, 0, 8, 16))
_FINE = _turns(1, 1, (-3, -1.5, 0, 1.5, 3))


def surface_of(view: DepthView) -> Array:
    """A sample of its points, for other cameras to be checked against."""
    pixels = np.flatnonzero((view.depth > 0) & (view.depth < _FARTHEST_M))
    return view.points(pixels[:: len(pixels) // _KEPT + 1])


def degrees_askew(view: DepthView, points: Array, mount_error_deg: float) -> float | None:
    """0 if the view fits the points as it is mounted. None if they have too little in common to tell."""
    optical = apply(invert(view.pose), points)
    optical = optical[(optical[:, 2] > NEAREST_M) & (optical[:, 2] < _FARTHEST_M)]
    unturned = Rotation.identity(1)
    optical = optical[~np.isnan(_gaps(view, optical, unturned)[0])]
    if (_gaps(view, optical, unturned) > -_HIDDEN_M).sum() < _FEWEST:
        return None
    optical = optical[np.linspace(0, len(optical) - 1, min(len(optical), _COMPARED)).astype(int)]
    as_mounted = _shares(view, optical, unturned)[0]
    for turns in (_NEAR, _WIDE) if as_mounted < _HOPELESS else (_NEAR,):
        finer = _FINE * turns[int(_shares(view, optical, turns).argmax())]
        shares = _shares(view, optical, finer)
        degrees = math.degrees(finer[int(shares.argmax())].magnitude())
        is_better = shares.max() > max(_BETTER_TIMES * as_mounted, as_mounted + _BETTER_BY)
        if is_better and degrees > _ASKEW_DEG + 2 * mount_error_deg:
            return degrees
    return 0.0


def _shares(view: DepthView, optical: Array, turns: Rotation) -> Array:
    """For each turn, the share of the points that lie on the view's surface."""
    gaps = _gaps(view, optical, turns)
    in_view = np.maximum((~np.isnan(gaps)).sum(axis=1), _IN_VIEW_SHARE * len(optical))
    return np.nansum(np.exp(-((gaps / _FITS_M) ** 2)), axis=1) / in_view


def _gaps(view: DepthView, optical: Array, turns: Rotation) -> Array:
    """For each turn, how far beyond each point the view's depth is: -inf where it has none, and NaN out of view."""
    camera = view.camera
    x, y, z = (turns.as_matrix().astype(np.float32) @ optical.T.astype(np.float32)).transpose(1, 0, 2)
    z = z.clip(min=NEAREST_M / 2)
    columns, rows = np.rint(camera.fx * x / z + camera.cx), np.rint(camera.fy * y / z + camera.cy)
    inside = (columns >= 0) & (columns < camera.width) & (rows >= 0) & (rows < camera.height)
    depths = view.depth.take(((rows * camera.width + columns) * inside).astype(int))
    return np.where(inside, np.where(depths > 0, depths - z, -np.inf), np.nan)
