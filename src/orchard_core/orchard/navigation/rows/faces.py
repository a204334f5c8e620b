"""Tells walls, cars and furniture from plants: what is built has flat faces."""

import numpy as np

from orchard.geometry import Array
from orchard.navigation.ground import RANGE_M
from orchard.navigation.scan import LAYER_TOPS_M

_TILE_M = 0.7
_TILES = int(4 * RANGE_M / _TILE_M)
_FEWEST_CELLS = 4  # fewer lie on a line by chance
_THINNEST_FOLIAGE_M = 0.03  # standard deviations, as is the next
_WIDEST_TRUNK_M = 0.1


def flat_faces(cells: Array, layers: Array) -> tuple[Array, Array]:
    """For each cell, whether its tile of its layer is a straight line from above, and its share of that verdict.

    The share is zero where the tile holds too little to tell.
    """
    column, row = (cells[:2] / _TILE_M + _TILES / 2).astype(np.intp)
    _, tile, counts = np.unique(
        (column * _TILES + row) * len(LAYER_TOPS_M) + layers, return_inverse=True, return_counts=True
    )
    x, y = cells[:2]
    mean_x, mean_y, xx, xy, yy = (np.bincount(tile, values) / counts for values in (x, y, x * x, x * y, y * y))
    xx, xy, yy = xx - mean_x**2, xy - mean_x * mean_y, yy - mean_y**2
    # The eigenvalues of each tile's covariance are its variances across its best line, and along it.
    middle, apart = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    thickness2, length2 = middle - apart, middle + apart
    flat = (thickness2 < _THINNEST_FOLIAGE_M**2) & (length2 > _WIDEST_TRUNK_M**2)
    return flat[tile], ((counts >= _FEWEST_CELLS) / counts)[tile]
