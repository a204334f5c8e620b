"""Which ground has been seen. Water, a drop and whatever is hidden all show as ground that has not."""

import numpy as np

from orchard.geometry import Array, Pose2
from orchard.navigation.cells import indices
from orchard.navigation.obstacles.moving_grid import CELL_M, SIDE, MovingGrid

_DOUBTFUL_CELLS = 2
_ASKED_CELLS = 35  # to each side of the robot, which is as far as it ever looks along its path


class SeenGround:
    def __init__(self) -> None:
        self._grid = MovingGrid(bool)

    def mark(self, pose: Pose2, points: Array, seen: bool = True) -> None:
        """`points` (2+, N) are in the frame of `pose`."""
        self._grid.follow(pose)
        if not points.size:
            return
        cos, sin = np.cos(pose.yaw), np.sin(pose.yaw)
        to_cells = (np.array([[cos, -sin], [sin, cos]]) / CELL_M).astype(np.float32)
        offset = (np.array(pose[:2]) / CELL_M - self._grid.corner).astype(np.float32)
        column, row = indices(to_cells @ points[:2] + offset[:, None], -1, SIDE)
        inside = (column >= 0) & (column < SIDE) & (row >= 0) & (row < SIDE)
        self._grid.cells.put((column * SIDE + row)[inside], seen)

    def vouch_for(self, centre: Array, radius: float) -> None:
        self._grid.cells |= self._grid.within(centre, radius)

    def unseen(self, pose: Pose2, size: float) -> Array:
        """Places (N, 2) round the edge of each nearby patch in which a square of this size is wholly unseen.

        A cell counts as seen for one corner of it, so the edge is drawn outside the patch.
        """
        low = self._grid.cell_of(pose) - _ASKED_CELLS
        seen = self._grid.cells[low[0] : low[0] + 2 * _ASKED_CELLS, low[1] : low[1] + 2 * _ASKED_CELLS]
        count = max(round(size / CELL_M), 1)
        squares = ~_any_within(seen, count)  # marked by their first cells
        grown = count + 2 * _DOUBTFUL_CELLS
        patches = _any_within(_framed(squares, grown - 1), grown)  # all of each square, and the doubtful rim
        edges = patches & _any_within(_framed(~patches, 1), 3)  # those of its cells that have a neighbour outside
        return self._grid.middles(np.argwhere(edges) + low - _DOUBTFUL_CELLS)


def _framed(grid: Array, width: int) -> Array:
    """As `np.pad`, in a tenth of the time."""
    framed = np.zeros(np.add(grid.shape, 2 * width), bool)
    framed[width:-width, width:-width] = grid
    return framed


def _any_within(grid: Array, count: int) -> Array:
    """Whether any cell is set, for each square of `count` cells that fits in the grid."""
    for _ in range(count - 1):
        grid = grid[1:] | grid[:-1]
        grid = grid[:, 1:] | grid[:, :-1]
    return grid
