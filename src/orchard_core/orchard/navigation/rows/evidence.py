"""How sure it is that two lines in a scan are planted rows. Rooms, woods and streets have such lines too."""

import numpy as np

from orchard.geometry import Array
from orchard.navigation.rows.alley import Alley, along_and_across
from orchard.navigation.rows.faces import flat_faces
from orchard.navigation.rows.fences import Fences
from orchard.navigation.rows.search import under_crowns, vote_weights
from orchard.navigation.scan import LAYER_TOPS_M, Surroundings

_REACH_M = 15.0
_ROWS_BEYOND = 2
_WIDER_BY_M = np.linspace(-0.2, 0.6, 5)  # the next alleys may differ, and this one is measured between faces
_CHANCE_VOTES = 1.5  # a few trunks line up anywhere, so this many are counted against the rows
_ONE_SIDED_DOUBT = 0.1  # of order: one line beside the robot is easier to come by than two
_ROOF_M, _ROOF_CELLS = 1.8, 40  # more cells than this, above this height over the way, are a roof
# Distances from the centreline or from a row, in widths of the alley.
_OVER_THE_WAY, _IN_A_ROW, _JUDGED_WITHIN = 0.3, 0.25, 2
_CEILING_ROUGHNESS_M = 0.025  # a closed canopy has twice as much, or more

# For each sign, the value at which it rules rows out, and the value at which it leaves no doubt.
_ORDER = (0.42, 0.7)
_HEDGE_ORDER = (0.85, 0.95)
_FLATNESS = (0.55, 0.35)
_SIGHT_M = (7.0, 12.0)
_WEAKER_ROW_VOTES = (0.8, 1.6)


def plantedness(seen: Surroundings, alley: Alley, sides: tuple[bool, bool], fences: Fences) -> float:
    """From 0 to 1. In an orchard, what stands is leafy and in rows, and the lidar sees a long way."""
    along, across = along_and_across(seen.cells, alley.heading, alley.curvature)
    across -= alley.centre
    block = fences.between(along) & (np.abs(along) < _REACH_M)
    height, widths = seen.cells[2], np.abs(across) / alley.width
    overhead = seen.cells[:, block & (widths < _OVER_THE_WAY) & (height > _ROOF_M)]
    roofed = overhead.shape[1] > _ROOF_CELLS
    if roofed and _roughness(overhead) < _CEILING_ROUGHNESS_M:
        return 0.0

    votes, places = vote_weights(seen) * under_crowns(seen) * block[seen.low], across[seen.low]
    order = _order(places, votes, alley.width)
    in_rows = votes * (np.abs(widths[seen.low] - 0.5) < _IN_A_ROW)
    weaker = min(in_rows[side * places > 0].sum() for side, there in zip((1, -1), sides, strict=True) if there)

    judged = block & (widths < _JUDGED_WITHIN) & (height > LAYER_TOPS_M[0])
    flat, shares = flat_faces(seen.cells[:, judged], seen.layers[judged])
    leafy = _ramp(flat @ shares / (shares.sum() + 1), _FLATNESS)
    as_trees = leafy * _ramp(order if all(sides) else order - _ONE_SIDED_DOUBT, _ORDER)
    # Clipped hedges are as flat as walls, so they pass only in the open, and with little else about.
    as_hedges = 0.0 if roofed or fences.shut_in else _ramp(order, _HEDGE_ORDER)
    sight = np.hypot(*np.hstack([seen.returns, seen.cells[:2]])).max()
    return max(as_trees, as_hedges) * _ramp(weaker, _WEAKER_ROW_VOTES) * _ramp(sight, _SIGHT_M)


def _order(across: Array, votes: Array, width: float) -> float:
    """Near 1 if all that stands is on evenly spaced lines, and near 0 if it is scattered."""
    agreed = total = 0.0
    for side in (across > 0, across <= 0):
        beyond = np.abs(across[side]) - width / 2
        spacings = np.where(beyond > 0, width + _WIDER_BY_M[:, None], width)
        counted = votes[side] * (beyond < (_ROWS_BEYOND + 0.5) * width)
        # A vote counts 1 on a line and -1 midway between two. The best of the spacings is taken.
        agreed += float((np.cos(2 * np.pi * beyond / spacings) @ counted).max())
        total += float(counted.sum())
    return agreed / (total + _CHANCE_VOTES)


def _roughness(cells: Array) -> float:
    """How far from one plane the nearer half of the cells lie. Lamps and beams hang under a ceiling."""
    design, nearer = np.column_stack([*cells[:2], np.ones(cells.shape[1])]), np.ones(cells.shape[1], bool)
    for _ in range(3):
        errors = np.abs(cells[2] - design @ np.linalg.lstsq(design[nearer], cells[2, nearer], rcond=None)[0])
        nearer = errors <= np.median(errors)
    return float(np.median(errors))


def _ramp(value: float, ends: tuple[float, float]) -> float:
    return float(np.clip((value - ends[0]) / (ends[1] - ends[0]), 0, 1))
