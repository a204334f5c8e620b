"""Tells someone who keeps quite still from the trees, in one scan and with no background.

Rays go some way into foliage, each to its own depth, but they all stop at a body. So a person is a smooth surface that
is larger than a few leaves. So is a trunk or a post, which stands in a row, and a wall, which is longer.
"""

import numpy as np
from scipy.ndimage import label

from orchard.geometry import Array
from orchard.harvest.running.lidar_pixels import COLUMN_RAD, ROW_RAD, ROWS, Sweep
from orchard.navigation.rows.alley import Alley, along_and_across

_HEIGHTS_M = (0.25, 1.9)
_FARTHEST_M = 5.0
_OPAQUE_M = 0.14  # between the returns of one pixel, which is the lidar's noise and a body's curve
_RETURNED_SHARE = 0.75  # of a pixel's rays; the rest went through to the sky
_AT_THE_LEAST_RANGE_M = 0.06  # from the nearest return; there the driver drops the rays that noise makes shorter
_STEP_M = 0.045  # in range between neighbouring pixels, on top of a slope of 45°
_LEAF_M2 = 0.005
_WALL_M = 1.5
# So much smooth surface at one place is a person.
_OWN_TRACK_M2, _IN_THE_ALLEY_M2, _A_LEG_M2 = 0.02, 0.05, 0.025
_LEG_M, _LEG_RINGS, _KNEE_M = 0.06, 4, 0.65  # a surface so broad, so tall and so low is seldom a tree's limb
_TRUNK_HEIGHT_M = 0.6  # in a row, it has to be as much as this length of trunk shows
_OWN_TRACK_M = 0.55  # to each side of the robot's middle
_ROW_M = 0.25  # to each side of the line of the trunks
_NEAREST_ROW_M = 1.0  # from the robot's middle, where no rows were found


def standing_shares(sweep: Sweep, alley: Alley | None, trunk_m: float) -> Array:
    """For each pixel, how much of a person it shows. Those of one person add up to 1 or more."""
    rings = sweep.rings
    surfaces, _ = label(_smooth(sweep, rings))
    columns, rows = np.nonzero(surfaces)
    surfaces, pixels = surfaces[columns, rows], (columns, rings[rows])
    ranges, places = sweep.ranges[pixels], sweep.places[pixels]
    # Close by, the lidar's fan takes in little of a person, so each ring counts as it would at a metre.
    widths, heights = ranges * COLUMN_RAD, ranges.clip(min=1) * ROW_RAD
    areas = widths * heights
    _, one_a_column = np.unique(surfaces * len(sweep.ranges) + columns, return_index=True)
    lengths = np.bincount(surfaces[one_a_column], widths[one_a_column])
    counted = (np.bincount(surfaces, areas)[surfaces] > _LEAF_M2) & (lengths[surfaces] < _WALL_M)
    like_a_leg = _like_a_leg(surfaces, rows, widths, places[:, 2])
    shares = np.zeros(sweep.ranges.shape)
    shares[pixels] = counted * areas / _least_areas(places, like_a_leg, alley, trunk_m)
    return shares


def _smooth(sweep: Sweep, rings: Array) -> Array:
    """Whether each pixel is on one opaque surface with the three that are next in turn and in height."""
    ranges, means, counts = sweep.ranges[:, rings], sweep.means[:, rings], sweep.counts[:, rings]
    heights = sweep.places[:, rings, 2]
    opaque = (ranges < _FARTHEST_M) & (sweep.farthest[:, rings] - ranges < _OPAQUE_M)
    all_returned = counts >= _RETURNED_SHARE * counts.sum() / np.count_nonzero(counts)
    opaque &= all_returned | (ranges < ranges.min() + _AT_THE_LEAST_RANGE_M)
    opaque &= (heights > _HEIGHTS_M[0]) & (heights < _HEIGHTS_M[1])
    along = opaque & np.roll(opaque, -1, 0) & (np.abs(np.roll(means, -1, 0) - means) < _STEP_M + means * COLUMN_RAD)
    up = np.abs(np.diff(means, axis=1)) < _STEP_M + means[:, 1:] * ROW_RAD * np.diff(rings)
    return along[:, :-1] & along[:, 1:] & up & np.roll(up, -1, 0)


def _like_a_leg(surfaces: Array, rows: Array, widths: Array, above_ground: Array) -> Array:
    """For each pixel, whether its surface is."""
    _, one_a_ring = np.unique(surfaces * ROWS + rows, return_index=True)
    ring_counts = np.bincount(surfaces[one_a_ring])
    tall = ring_counts >= _LEG_RINGS
    broad = np.bincount(surfaces, widths) > _LEG_M * ring_counts
    low = np.bincount(surfaces, above_ground < _KNEE_M) > 0
    return (tall & broad & low)[surfaces]


def _least_areas(places: Array, like_a_leg: Array, alley: Alley | None, trunk_m: float) -> Array:
    aside = np.abs(places[:, 1])
    if alley:
        _, across = along_and_across(places.T, alley.heading, alley.curvature)
        in_a_row = np.abs((across - alley.centre) % alley.width - alley.width / 2) < _ROW_M
    else:
        in_a_row = aside > _NEAREST_ROW_M
    in_a_row_m2 = max(trunk_m * _TRUNK_HEIGHT_M, _IN_THE_ALLEY_M2)
    cases = [aside < _OWN_TRACK_M, in_a_row, like_a_leg]
    return np.select(cases, [_OWN_TRACK_M2, in_a_row_m2, _A_LEG_M2], _IN_THE_ALLEY_M2)
