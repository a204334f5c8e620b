"""A lone tree off a row's line is not that row, however well it shows."""

import numpy as np

from orchard.geometry import Array
from orchard.navigation.rows.alley import Alley, along_and_across
from orchard.navigation.rows.search import LEAST_STRENGTH, vote_weights
from orchard.navigation.scan import Surroundings

_SURPRISE_M = 0.3  # more than a row moves between scans
_ON_LINE_M = 0.3
_CROWN_RADIUS_M = 1.3


def stray_cells(seen: Surroundings, fitted: Alley, expected: Alley) -> Array:
    """For each cell, whether it is of a tree that drew a row far from where it was, with no second one in line."""
    strays = np.zeros(len(seen.low), bool)
    for row, was in ((fitted.left, expected.left), (fitted.right, expected.right)):
        if abs(row - was) > _SURPRISE_M:
            strays |= _lone_tree(seen, fitted, row)
    return strays


def _lone_tree(seen: Surroundings, alley: Alley, row: float) -> Array:
    along, across = along_and_across(seen.cells, alley.heading, alley.curvature)
    in_line = np.abs(across[seen.low] - row) < _ON_LINE_M
    places, votes = along[seen.low][in_line], vote_weights(seen)[in_line]
    if not len(places):
        return np.zeros(len(along), bool)
    order = places.argsort()
    middle = places[order[np.searchsorted(votes[order].cumsum(), votes.sum() / 2)]]  # the median, by votes
    alone = votes[np.abs(places - middle) > _CROWN_RADIUS_M].sum() < LEAST_STRENGTH
    return alone & (np.hypot(along - middle, across - row) < _CROWN_RADIUS_M)
