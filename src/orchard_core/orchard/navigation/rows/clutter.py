"""Takes tall grass, rain and dust out of a scan's cells, so that what is left may be trees."""

from dataclasses import replace

import numpy as np

from orchard.geometry import Array
from orchard.navigation.scan import LAYER_TOPS_M, Surroundings

_FAINT_M = 7.0  # returns times range. A leaf 3 cm wide gives a VLP-16 that much, and a drop is seen no farther
_THINNED_COUNT = 6  # a cloud with no more returns in any cell was thinned, so its counts say nothing
_TILE_M = 0.5
_TILES = 30  # which reach as far as anything is faint
_CENTRES = (np.arange(_TILES) + 0.5 - _TILES / 2) * _TILE_M
_TILE_RANGES_M = np.hypot(_CENTRES[:, None], _CENTRES).ravel()
_IN_VIEW = (_TILE_RANGES_M > 2.0) & (_TILE_RANGES_M < 5.0)  # beyond the blind zone, and near
_BLADES_OVER_SWARD = 1.5  # the tallest blades, over the tallest that a typical tile shows
_TALLEST_GRASS_M = 0.85
_LEAST_BAND_M = 0.45  # above the grass, for two of the lidar's rings to cross a trunk


def without_clutter(seen: Surroundings) -> Surroundings:
    x, y, height = seen.cells
    column, row = (seen.cells[:2] / _TILE_M + _TILES / 2).astype(np.intp).clip(0, _TILES - 1)
    tile, keep = column * _TILES + row, np.ones(len(height), bool)
    if (grass := _grass_height(tile, height)) > LAYER_TOPS_M[0]:
        keep = height > grass
        seen = replace(seen, low=seen.low | (height < grass + _LEAST_BAND_M))
    if seen.counts.max(initial=0) > _THINNED_COUNT:
        # Inner leaves are as faint as drops, but they are among solid ones.
        solid = keep & ((x * x + y * y) * seen.counts**2 > _FAINT_M**2)
        keep &= solid | (np.bincount(tile[solid], minlength=_TILES**2) > 1)[tile]
    return only(seen, keep)


def only(seen: Surroundings, keep: Array) -> Surroundings:
    kept = np.flatnonzero(keep)
    cells = seen.cells.take(kept, axis=1)
    return replace(seen, cells=cells, layers=seen.layers[kept], low=seen.low[kept], counts=seen.counts[kept])


def _grass_height(tile: Array, height: Array) -> float:
    """Grass is what covers most of the open ground. Trees, weeds and rain cover less."""
    tops = np.zeros(_TILES**2, height.dtype)
    np.maximum.at(tops, tile, height)
    open_ground = np.sort(tops[_IN_VIEW & (tops < _TALLEST_GRASS_M)])
    if not len(open_ground):
        return 0.0
    typical = float(open_ground[len(open_ground) * 3 // 5])  # a little above the median
    return min(_BLADES_OVER_SWARD * typical, _TALLEST_GRASS_M)
