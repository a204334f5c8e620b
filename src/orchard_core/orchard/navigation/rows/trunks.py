"""Finds the line of the trunks under crowns that are too wide and lopsided to show it."""

import math
from dataclasses import replace

import numpy as np

from orchard.geometry import Array
from orchard.navigation.cells import histograms
from orchard.navigation.rows.alley import Alley, along_and_across
from orchard.navigation.scan import Surroundings

_STEP_M = 0.03
_SHIFTS = np.arange(-36, 37) * _STEP_M  # of each row, from where the crowns put it
_TURNS = np.radians(np.linspace(-1.5, 1.5, 11))
_BINS = (np.arange(106) - 52.5) * _STEP_M
_OFF_LINE_M = 0.05  # standard deviations: of a trunk from its row, and of the crowns' heading
_CROWN_HEADING_RAD = 0.012
_ON_LINE = np.exp(-0.5 * ((_BINS[:, None] - _SHIFTS) / _OFF_LINE_M) ** 2)
_CROWN_ERROR = 0.6  # how far the crowns' line may be from the trunks', for each metre that they spread
_TRUNK_EVIDENCE = 12.0  # the logarithm of how much likelier a line is for each cell of bare trunk on it
_UNSTACKED = 0.3  # the worth of a cell with nothing right above it, which may be a weed or a hanging twig
_TRUNK_CELLS = 3  # a larger clump is worth less in all, or a line of skirts would outvote the trunks
_SOLID_M = 30.0  # returns times range, of a cell that stops a whole ring of a VLP-16
_EXPECTED_WITHIN_M = 0.12  # a row is likelier to be this near where it was,
_MOST_LOYALTY = 6.0  # but by less than one good trunk's evidence, so that a wrong line is let go

_TILE_M = 0.1
_REACH_M = 14.0  # farther off, the lidar's rings miss the lowest layer
_FEET_WITHIN_M = 1.25  # of a row's line, for a cell to be a trunk
_CROWD_WITHIN_M = 1.7  # and for it to crowd one
_LENGTH, _WIDTH = int(2 * _REACH_M / _TILE_M) + 10, 46  # tiles along and across each row, with spare ones round them
_ABOVE = np.add.outer(np.arange(-1, 2) * _WIDTH, np.arange(-1, 2)).ravel()
_AROUND = np.add.outer(np.arange(-4, 5) * _WIDTH, np.arange(-4, 5)).ravel()


def onto_trunks(
    seen: Surroundings, alley: Alley, sides: tuple[bool, bool], lean: float, spread: float, expected: Alley | None
) -> Alley:
    """Least squares cannot pick a few trunks from among skirts and weeds, so every nearby line is tried.

    The result is the mean of those lines by likelihood. Without trunks in view, it stays where it was.
    """
    # The logarithm of each line's likelihood, by turn, side and shift.
    scores = _TRUNK_EVIDENCE * _piles(seen, alley, lean) @ _ON_LINE * np.array(sides)[:, None]
    scores -= 0.5 * (_SHIFTS / (_CROWN_ERROR * spread)) ** 2
    if expected:
        moved = np.array([[alley.left - expected.left], [alley.right - expected.right]]) + _SHIFTS
        scores -= np.minimum(0.5 * (moved / _EXPECTED_WITHIN_M) ** 2, _MOST_LOYALTY)
    left, right = np.exp(scores - scores.max(axis=(0, 2), keepdims=True)).transpose(1, 0, 2)
    # The two rows share a turn, but each has a shift of its own.
    chances = left.sum(axis=1) * right.sum(axis=1) * np.exp(-0.5 * (_TURNS / _CROWN_HEADING_RAD) ** 2)
    chances /= chances.sum()

    shifts = [float(chances @ (row @ _SHIFTS / row.sum(axis=1))) for row in (left, right)]
    if not all(sides):  # a row that is out of sight follows the other
        shifts = [shifts[sides.index(True)]] * 2
    heading = alley.heading + math.atan(chances @ _TURNS)
    return replace(alley, heading=heading, left=alley.left + shifts[0], right=alley.right + shifts[1])


def _piles(seen: Surroundings, alley: Alley, lean: float) -> Array:
    """How much trunk falls in each bin across a row, by turn, side and bin."""
    along, aside, side, worth = _trunk_cells(seen, alley, lean)
    turned = aside - _TURNS[:, None] * along
    bins = (turned / _STEP_M + len(_BINS) / 2).clip(0, len(_BINS) - 1).astype(np.intp)
    both_sides = histograms(bins + side * len(_BINS), worth, 2 * len(_BINS))
    return both_sides.reshape(len(_TURNS), 2, len(_BINS))


def _trunk_cells(seen: Surroundings, alley: Alley, lean: float) -> tuple[Array, Array, Array, Array]:
    """The lowest layer near each row: along, aside, 0 for left or 1 for right, and how like a trunk it is.

    A trunk is solid, stands alone, and goes straight up into the next layer.
    """
    lower = np.flatnonzero(seen.layers < 2)
    cells, layers = seen.cells.take(lower, axis=1), seen.layers[lower]
    along, across = along_and_across(cells, alley.heading, alley.curvature)
    side = across < alley.centre
    aside = across - lean * cells[2] - np.where(side, alley.right, alley.left)
    near = np.flatnonzero((np.abs(aside) < _CROWD_WITHIN_M) & (np.abs(along) < _REACH_M))
    along, aside, side, layers = along[near], aside[near], side[near], layers[near]

    tile = (along / _TILE_M + _LENGTH / 2).astype(np.intp) + side * _LENGTH
    tile = tile * _WIDTH + (aside / _TILE_M + _WIDTH / 2).astype(np.intp)
    lowest, above = (np.bincount(tile[layers == layer], minlength=2 * _LENGTH * _WIDTH) for layer in (0, 1))
    feet = np.flatnonzero((layers == 0) & (np.abs(aside) < _FEET_WITHIN_M))
    crowd = lowest[tile[feet, None] + _AROUND].sum(axis=1)
    stacked = above[tile[feet, None] + _ABOVE].any(axis=1)
    in_scan = lower[near[feet]]
    solidity = np.minimum(seen.counts[in_scan] * np.hypot(*seen.cells[:2, in_scan]) / _SOLID_M, 1)
    worth = solidity * np.where(stacked, 1, _UNSTACKED) * np.minimum(_TRUNK_CELLS / crowd, 1) ** 2
    return along[feet], aside[feet], side[feet], worth
