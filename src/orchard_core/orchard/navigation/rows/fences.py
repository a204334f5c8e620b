"""Fences and hedges that run across the rows."""

import math
from dataclasses import dataclass

import numpy as np

from orchard.geometry import Array
from orchard.navigation.ground import RANGE_M
from orchard.navigation.rows.alley import Alley, along_and_across
from orchard.navigation.scan import Surroundings

_SLICE_M = 0.5
_SLICES = int(4 * RANGE_M / _SLICE_M)
_MIDDLES = (np.arange(_SLICES) + 0.5) * _SLICE_M - 2 * RANGE_M
_STRIPS = 7  # to an alley. A fence crosses the middle three, which a person or a bin does not
_FEWEST_CELLS = 6
_ABOVE_GRASS_M = (0.7, 1.8)  # a fence shows between these heights too, and an unmown strip does not
_MARGIN_M = 0.35
_LONG_FENCE_M = 5.0  # wider than any crown is at the foot
_THICKET_M = 8.0  # what bars this much of the way is no pair of fences


@dataclass(frozen=True, eq=False)
class Fences:
    """Distances along the rows."""

    behind: float  # to the nearest that crosses this alley and the next, less a margin; else infinite
    ahead: float
    _barred: Array

    @property
    def shut_in(self) -> bool:
        """Whether something crosses this alley both ahead and behind."""
        return bool(self._barred[_MIDDLES > 0].any() and self._barred[_MIDDLES < 0].any())

    def between(self, along: Array) -> Array:
        return (along > self.behind) & (along < self.ahead)

    def near_barrier(self, along: Array) -> Array:
        """Whether something crosses this alley there. It may be a fence of which the rows hide the rest."""
        return self._barred[_slice(along)]


def find_fences(seen: Surroundings, alley: Alley) -> Fences:
    along, across = along_and_across(seen.cells, alley.heading, alley.curvature)
    # This alley and its two neighbours, with a spare strip either side for all the rest.
    alleys_from_right = (across - alley.centre) / alley.width + 1.5
    strip = (alleys_from_right * _STRIPS + 1).clip(0, 3 * _STRIPS + 1).astype(np.intp)
    places, heights = strip * _SLICES + _slice(along), seen.cells[2]
    right, own, left = _in_mid_alleys(places[seen.low])
    _, own_above_grass, _ = _in_mid_alleys(places[(heights > _ABOVE_GRASS_M[0]) & (heights < _ABOVE_GRASS_M[1])])

    crossed = _within(own.sum(axis=0), 1) >= _FEWEST_CELLS
    if not crossed.any():
        return Fences(-math.inf, math.inf, crossed)
    for cells in (*own, *own_above_grass):
        crossed &= _within(cells, 1) > 0
    beside = np.maximum(_within(left.sum(axis=0), 2), _within(right.sum(axis=0), 2)) >= _FEWEST_CELLS
    fences = _MIDDLES[crossed & beside]
    # Anything nearer is beside the robot, or part of it.
    behind, ahead = fences[fences < -2 * _SLICE_M], fences[fences > 2 * _SLICE_M]
    return Fences(
        float(behind.max(initial=-math.inf)) + _MARGIN_M,
        float(ahead.min(initial=math.inf)) - _MARGIN_M,
        _within(crossed, 1) > 0,
    )


def inside_fences(seen: Surroundings, heading: float) -> Array:
    """For each cell, whether it is short of any long fence across the heading. This needs no alley."""
    along, across = along_and_across(seen.cells, heading, 0.0)
    filled = np.zeros((_SLICES, _SLICES), bool)
    filled[_slice(along[seen.low]), _slice(across[seen.low])] = True
    filled[1:-1] |= filled[:-2] | filled[2:]
    running, fence = np.cumsum(filled, axis=1), int(_LONG_FENCE_M / _SLICE_M)
    unbroken = running[:, fence:] - running[:, :-fence] == fence  # for a fence's length across, from each place
    places = _MIDDLES[unbroken.any(axis=1)]
    if len(places) * _SLICE_M > _THICKET_M:
        places = places[:0]
    behind, ahead = places[places < 0].max(initial=-math.inf), places[places > 0].min(initial=math.inf)
    return (along > behind) & (along < ahead)


def _in_mid_alleys(places: Array) -> Array:
    """How many of the places are in each of three alleys, three middle strips and all slices."""
    counts = np.bincount(places, minlength=(3 * _STRIPS + 2) * _SLICES)
    return counts.reshape(-1, _SLICES)[1:-1].reshape(3, _STRIPS, _SLICES)[:, 2:5]


def _slice(along: Array) -> Array:
    return (along / _SLICE_M + _SLICES / 2).astype(np.intp)


def _within(counts: Array, slices: int) -> Array:
    """For each slice, the sum over it and so many to each side."""
    return np.convolve(counts, np.ones(2 * slices + 1), "same")
