"""The fine half of row fitting: robust least squares for parallel arcs.

A cell at `along` and `height` in row r is expected at

    across = slope * along + bend * along² / 2 + lean * height + offset[r]

where along and across are measured on the rough fit's arc. So slope and bend are corrections to that fit.
"""

import math
from typing import NamedTuple

import numpy as np

from orchard.geometry import Array
from orchard.navigation.rows.alley import Alley, along_and_across
from orchard.navigation.rows.fences import Fences
from orchard.navigation.scan import LAYER_TOPS_M, Surroundings

LEFT, RIGHT = 1, 2  # the robot's own rows, of four from left to right
PLANTING_ERROR_M = 0.05

_SLOPE, _BEND, _LEAN, _FIRST_OFFSET = range(4)  # the unknowns

# Standard deviations: what is believed before the scan is looked at.
_ANY_SLOPE = 0.3
_FIRST_CURVATURE, _NEGLIGIBLE_CURVATURE = 0.012, 0.001
_ANY_LEAN, _KNOWN_LEAN = 0.25, 0.01
_ANY_OFFSET_M = 10
_FIRST_SPREAD_M = 0.35  # of a layer about its row

_FIT_RANGE_M = 11.0  # a vote falls off with distance as a Gaussian of this width
_ROW_SHARE = 0.42  # of the alley's width: a cell that is farther from every row is in none
_OUTER_ROW_VOTE = 0.5  # the rows beyond are partly hidden by the near ones
_VOTERS = 8  # more of a crown's cells cost time, and say no more about where it is
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # its multiples pick cells evenly, with no pattern
_USUAL_HEIGHT_M = 0.6  # of the cells that placed the rough rows
_ROUNDS, _TRACKING_ROUNDS = 5, 4  # while tracking, the rough fit starts nearer
_LEAST_SUPPORT = 0.3  # votes, for a row to be kept
_LOPSIDED_M = 0.35  # crowns that spread more than this about the rows lean their own way, not the slope's


class Refined(NamedTuple):
    heading: float
    curvature: float
    lean: float  # as this scan alone has it, to be averaged over many
    rows: Array  # the offsets of the four rows; NaN for one that too little supports
    covariance: Array  # of heading, left, right and curvature
    spread: float  # of the layer that hugs the rows most tightly


class _Voters(NamedTuple):
    """The cells that take part in the fit."""

    along: Array
    across: Array
    height: Array
    row: Array
    layer: Array
    votes: Array


def refine(seen: Surroundings, rough: Alley, rows: Array, lean: float | None, fences: Fences) -> Refined:
    """`rows` has the rough offsets of the four rows, or NaN. `lean` is None until the rows are being tracked.

    Each layer is weighted by how tightly it hugs the rows, so trunks decide wherever they can be seen.
    """
    tracking = lean is not None
    offsets = np.nan_to_num(rows)  # no cell votes for a missing row, so any finite offset does for it
    along, across, height, row, layer, votes = _voters(seen, rough, rows, fences, few=tracking)

    design = np.vstack([along, along**2 / 2, height, row == np.arange(len(rows))[:, None]])
    prior = np.array([0, -rough.curvature, lean or 0, *offsets])  # straight rows
    lean_deviation = _KNOWN_LEAN if tracking else _ANY_LEAN / 3
    stiffness = np.array([_ANY_SLOPE, _FIRST_CURVATURE, lean_deviation, *[_ANY_OFFSET_M] * len(rows)]) ** -2
    solution = np.array([0, 0, prior[_LEAN], *(offsets - _USUAL_HEIGHT_M * prior[_LEAN])])
    spreads = np.full(len(LAYER_TOPS_M), _FIRST_SPREAD_M)

    for _ in range(_TRACKING_ROUNDS if tracking else _ROUNDS):
        errors2 = (across - solution @ design) ** 2
        weights = votes / (1 + errors2 / (2 * spreads[layer]) ** 2) ** 2  # Geman and McClure's
        spreads = _spreads(layer, weights, errors2)
        weighted = design * (weights / spreads[layer] ** 2)
        normal = weighted @ design.T
        covariance = np.linalg.inv(normal + np.diag(stiffness))
        solution = covariance @ (weighted @ across + stiffness * prior)
        # Most rows are straight, so a curve is shrunk unless the scan insists on it.
        stiffness[_BEND] = 1 / (0.5 * (solution[_BEND] - prior[_BEND]) ** 2 + _NEGLIGIBLE_CURVATURE**2)

    stiffness[_LEAN] = _ANY_LEAN**-2
    own_lean = np.linalg.solve(normal + np.diag(stiffness), weighted @ across + stiffness * prior)[_LEAN]
    own_lean /= 1 + (spreads.min() / _LOPSIDED_M) ** 4

    supported = np.bincount(row, weights, len(rows)) > _LEAST_SUPPORT
    reported = [_SLOPE, _FIRST_OFFSET + LEFT, _FIRST_OFFSET + RIGHT, _BEND]
    return Refined(
        heading=rough.heading + math.atan(solution[_SLOPE]),
        curvature=float(rough.curvature + solution[_BEND]),
        lean=float(own_lean),
        rows=np.where(supported, solution[_FIRST_OFFSET:] / math.hypot(1, solution[_SLOPE]), np.nan),
        covariance=covariance[np.ix_(reported, reported)],
        spread=float(spreads.min()),
    )


def _voters(seen: Surroundings, rough: Alley, rows: Array, fences: Fences, few: bool) -> _Voters:
    """Each metre of each row in each layer has one vote, which its cells share. With `few`, only some cast it."""
    along, across = along_and_across(seen.cells, rough.heading, rough.curvature)
    present = np.flatnonzero(np.isfinite(rows))
    borders = (rows[present][1:] + rows[present][:-1]) / 2
    row = present[np.searchsorted(-borders, -across)]  # the nearest; offsets fall from left to right
    near = (np.abs(across - rows[row]) < _ROW_SHARE * rough.width) & (np.abs(along) < 2 * _FIT_RANGE_M)
    used = np.flatnonzero(near & fences.between(along))

    metre = (along[used] + 2 * _FIT_RANGE_M).astype(np.intp)
    group = (metre * len(rows) + row[used]) * len(LAYER_TOPS_M) + seen.layers[used]
    if few:
        lots = np.arange(len(used)) * _GOLDEN_RATIO % 1
        voting = lots * np.bincount(group)[group] < _VOTERS
        used, group = used[voting], group[voting]

    along, row = along[used], row[used]
    sharers = np.maximum(np.bincount(group)[group], 2)  # a lone cell may be a stray return, so it has half a vote
    votes = np.exp(-0.5 * (along / _FIT_RANGE_M) ** 2) / sharers
    votes *= np.where((row == LEFT) | (row == RIGHT), 1, _OUTER_ROW_VOTE)
    return _Voters(along, across[used], seen.cells[2][used], row, seen.layers[used], votes)


def _spreads(layer: Array, weights: Array, errors2: Array) -> Array:
    """Each layer's standard deviation about the rows."""
    total = np.bincount(layer, weights, len(LAYER_TOPS_M))
    squares = np.bincount(layer, weights * errors2, len(LAYER_TOPS_M))
    # 1.8 makes up for the errors that the weights play down. The rest gives an empty layer a spread of 0.45 m.
    return np.sqrt((1.8 * squares + 0.01) / (total + 0.05) + PLANTING_ERROR_M**2)
