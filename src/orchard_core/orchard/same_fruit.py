"""The one rule for which sightings are of the same fruit. Its users differ only in how well their frame is known."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from orchard.geometry import Array

# How far a fruit may seem to have moved: along the rows, across them, and in height.
AT_ONE_STOP_M = 0.03  # less than a fruit's diameter, so that two which touch stay two
BETWEEN_FRAMES_M = 0.1  # the tracks slip, and the vehicle rocks
IN_ONE_ALLEY_M = 0.3, 0.15, 0.07
FROM_TWO_ALLEYS_M = 0.3, 0.25, 0.14  # the base leans another way, which moves a high fruit sideways
TOUCHING = 0.8  # two real fruit have a greater `separation`; the rest to 1 allows for the cameras' errors


def gaps(first: Array, second: Array, tolerance: Array | tuple[float, ...] | float) -> Array:
    """Between each pair of places, in units of the tolerance. Below 1, they may be one fruit."""
    offsets = np.reshape(first, (-1, 1, 3)) - np.reshape(second, (-1, 3))
    return np.linalg.norm(offsets / tolerance, axis=2)


def separation(first: Array, second: Array) -> Array:
    """Between the centres of each pair of balls, as a share of the sum of their radii."""
    first, second = np.reshape(first, (-1, 4)), np.reshape(second, (-1, 4))
    return gaps(first[:, :3], second[:, :3], 1.0) / (first[:, 3:] + second[:, 3])


def pair_up(apart: Array) -> dict[int, int]:
    """A column for each row that has one below 1. None has two partners, so two fruit that touch stay two."""
    rows, columns = linear_sum_assignment(np.minimum(apart, 1))
    return {int(row): int(column) for row, column in zip(rows, columns, strict=True) if apart[row, column] < 1}
