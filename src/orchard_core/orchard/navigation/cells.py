"""Places near the robot, sorted into cells."""

import numpy as np

from orchard.geometry import Array

CELL_M = 0.1
REACH_M = 8.0  # places further out than this share the edge's cells

_SIDE = int(2 * REACH_M / CELL_M) + 2
CELL_COUNT = _SIDE**2
_ROWS_IN_A_KEY = np.float64(2**24)
_AROUND = np.add.outer((-_SIDE, 0, _SIDE), (-1, 0, 1)).reshape(-1, 1)
_FEW = 600  # asked cells, below which it is quicker to look round each than to sum over the whole grid
_COMPASS = np.column_stack([np.cos(np.arange(8) * np.pi / 4), np.sin(np.arange(8) * np.pi / 4)])


def indices(values: Array, least: int, most: int) -> Array:
    """Whole numbers within limits. `clip` takes several times as long, and each scan needs dozens of these."""
    whole = values.astype(np.int32)
    np.maximum(whole, least, out=whole)
    return np.minimum(whole, most, out=whole)


def histograms(bins: Array, weights: Array, length: int) -> Array:
    """One histogram for each row of `bins` (K, N), all from a single count. The rows share the weights (N,)."""
    count = len(bins)
    end_to_end = bins + np.arange(count)[:, None] * length
    return np.bincount(end_to_end.ravel(), np.tile(weights, count), count * length).reshape(count, length)


def cells_of(points: Array) -> Array:
    """For points (2+, N) in the base frame."""
    column, row = indices(points[:2] / CELL_M + _SIDE / 2, 1, _SIDE - 2)
    return column * _SIDE + row


def sum_around(cells: Array, weights: Array | None, asked: Array) -> Array:
    """For each asked cell, the total weight in it and its eight neighbours: a square of 0.3 m."""
    if not len(asked):
        return np.empty(0, np.float32)
    totals = np.bincount(cells, weights, CELL_COUNT)
    if len(asked) < _FEW:
        return totals.take(asked + _AROUND).sum(axis=0)
    totals = totals.astype(np.float32)
    totals[1:-1] = totals[:-2] + totals[1:-1] + totals[2:]
    return totals.take(asked - _SIDE) + totals.take(asked) + totals.take(asked + _SIDE)


def thinned(places: Array, cell: float = CELL_M) -> Array:
    """One place (x, y) for each cell that has any."""
    if not len(places):
        return places
    rounded = np.round(places / cell)
    _, first = np.unique(rounded[:, 0] * _ROWS_IN_A_KEY + rounded[:, 1], return_index=True)
    return rounded[first] * cell


def widened(places: Array, by: float) -> Array:
    """Rings of places round the given ones (N, 2)."""
    return (thinned(places)[:, None] + by * _COMPASS).reshape(-1, 2)
