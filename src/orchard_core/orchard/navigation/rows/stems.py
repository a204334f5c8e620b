"""The trunks and posts that a row stands on, which show under its leaves."""

from collections import deque

import numpy as np

from orchard.geometry import Array
from orchard.navigation.range_image import RangeImage

_SEEN_TO_M = 3.5  # further off, the lidar's columns are too far apart to measure one by
_SAME_SURFACE_M = 0.12
_WIDTHS_M = 0.035, 0.4
_RINGS = 3  # in which it must be as wide, and in the same place
_SHIFT_M = 0.025  # of an edge, from one ring to the next
_APART_M = 0.12  # along the row, from the sightings of one stem to those of the next
_FEWEST_SIGHTINGS, _REMEMBERED = 15, 2000
_MOST_TRUNKS = 80  # per cent of the sightings; the thinner ones may be of limbs


class Stems:
    def __init__(self) -> None:
        self._sightings: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED)  # place along the row, and width

    def look(self, image: RangeImage, pixels: Array, along: Array) -> None:
        """`pixels` are those of the row, in order, and `along` is where each is."""
        ranges = image.ranges.take(pixels)
        near = ranges < _SEEN_TO_M
        pixels, along, ranges = pixels[near], along[near], ranges[near]
        if not len(pixels):
            return
        breaks = np.flatnonzero((np.diff(pixels) > 1) | (np.abs(np.diff(ranges)) > _SAME_SURFACE_M))
        firsts, lasts = np.r_[0, breaks + 1], np.r_[breaks, len(pixels) - 1]
        column_m = image.column_rad * ranges[firsts]
        widths = (lasts - firsts + 1) * column_m
        whole = (widths > _WIDTHS_M[0]) & (widths < _WIDTHS_M[1])
        for end, step in ((firsts, -1), (lasts, 1)):
            whole &= image.reach.take(pixels[end] + step, mode="clip") > ranges[end] + _SAME_SURFACE_M
        firsts, lasts, widths, column_m = firsts[whole], lasts[whole], widths[whole], column_m[whole]

        stacked = np.ones(len(firsts), bool)
        slack = np.maximum(_SHIFT_M / column_m, 1)[:, None]
        for rings_up in range(1, _RINGS):
            left, right = (pixels[end] - (pixels[end] + rings_up * image.columns)[:, None] for end in (firsts, lasts))
            stacked &= ((np.abs(left) <= slack) & (np.abs(right) <= slack)).any(axis=1)
        middles = (along[firsts] + along[lasts]) / 2
        self._sightings.extend(zip(middles[stacked].tolist(), widths[stacked].tolist(), strict=True))

    def stouter(self, times: float) -> list[float]:
        """The places of those that are so many times as wide as the others."""
        places, widths = np.reshape(sorted(self._sightings), (-1, 2)).T
        stems = np.cumsum(np.diff(places, prepend=-np.inf) > _APART_M)
        found = []
        for own in (stems == number for number in np.unique(stems)):
            well_seen = min(own.sum(), (~own).sum()) >= _FEWEST_SIGHTINGS
            if well_seen and np.median(widths[own]) > times * np.percentile(widths[~own], _MOST_TRUNKS):
                found.append(float(np.median(places[own])))
        return found
