"""Finds the pixels that a depth camera places in mid-air, between a solid thing's edge and what is before or behind."""

from itertools import product

import numpy as np

from orchard.geometry import Array

_ONE_SURFACE_M = 0.012  # between neighbouring pixels, apart from the camera's noise
_NEIGHBOURS = np.array([step for step in product((-1, 0, 1), repeat=2) if any(step)])


def flying_pixels(depth: Array, solid: Array, noise_at_1m: float) -> Array:
    """A mask of the `solid` pixels that are alone at their depth, on the rim of a solid surface.

    A twig that shows as a single pixel is not among them, since it has no such surface beside it.
    """
    rows, columns = np.nonzero(solid)
    around = rows[:, None] + 1 + _NEIGHBOURS[:, 0], columns[:, None] + 1 + _NEIGHBOURS[:, 1]
    own, others = depth[rows, columns][:, None], np.pad(depth, 1)[around]
    steps = np.where(others > 0, others - own, np.nan)
    tolerance = _ONE_SURFACE_M + noise_at_1m * own**2
    alone = ~((np.abs(steps) <= tolerance) & np.pad(solid, 1)[around]).any(axis=1)

    surfaces = solid.copy()
    surfaces[rows[alone], columns[alone]] = False
    on_a_rim = np.pad(surfaces, 1)[around].any(axis=1)
    something_before = (steps < -tolerance).any(axis=1)
    something_behind = ((steps >= tolerance) | np.isnan(steps)).any(axis=1)  # or no depth, as of the sky
    flying = np.zeros_like(solid)
    flying[rows, columns] = alone & on_a_rim & something_before & something_behind
    return flying
