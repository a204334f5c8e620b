"""Which ground has been seen. Water, a drop and whatever is hidden all show as ground that has not."""

import numpy as np

from orchard.geometry import Array, Pose2
from orchard.navigation.cells import indices

_CELL_M = 0.2
_SIDE = 128
_RECENTRE_CELLS = 8
_DOUBTFUL_CELLS = 2
_ASKED_CELLS = 35  # to each side of the robot, which is as far as it ever looks along its path


class SeenGround:
    """A square of cells in the odometry frame, which moves along with the robot."""

    def __init__(self) -> None:
        self._seen = np.zeros((_SIDE, _SIDE), bool)
        self._corner = np.full(2, -_SIDE // 2)

    def mark(self, pose: Pose2, points: Array, seen: bool = True) -> None:
        """`points` (2+, N) are in the frame of `pose`."""
        self._follow(pose)
        if not points.size:
            return
        cos, sin = np.cos(pose.yaw), np.sin(pose.yaw)
        to_cells = (np.array([[cos, -sin], [sin, cos]]) / _CELL_M).astype(np.float32)
        offset = (np.array(pose[:2]) / _CELL_M - self._corner).astype(np.float32)
        column, row = indices(to_cells @ points[:2] + offset[:, None], -1, _SIDE)
        inside = (column >= 0) & (column < _SIDE) & (row >= 0) & (row < _SIDE)
        self._seen.put((column * _SIDE + row)[inside], seen)

    def vouch_for(self, centre: Array, radius: float) -> None:
        x, y = (np.indices(self._seen.shape) + self._corner[:, None, None] + 0.5) * _CELL_M
        self._seen |= np.hypot(x - centre[0], y - centre[1]) < radius

    def unseen(self, pose: Pose2, size: float) -> Array:
        """Places (N, 2) round the edge of each nearby patch in which a square of this size is wholly unseen.

        A cell counts as seen for one corner of it, so the edge is drawn outside the patch.
        """
        low = np.floor(np.array(pose[:2]) / _CELL_M).astype(int) - self._corner - _ASKED_CELLS
        seen = self._seen[low[0] : low[0] + 2 * _ASKED_CELLS, low[1] : low[1] + 2 * _ASKED_CELLS]
        count = max(round(size / _CELL_M), 1)
        squares = ~_any_within(seen, count)  # marked by their first cells
        grown = count + 2 * _DOUBTFUL_CELLS
        patches = _any_within(_framed(squares, grown - 1), grown)  # all of each square, and the doubtful rim
        edges = patches & _any_within(_framed(~patches, 1), 3)  # those of its cells that have a neighbour outside
        return (np.argwhere(edges) + low - _DOUBTFUL_CELLS + self._corner + 0.5) * _CELL_M

    def _follow(self, pose: Pose2) -> None:
        shift = np.floor(np.array(pose[:2]) / _CELL_M).astype(int) - _SIDE // 2 - self._corner
        if np.abs(shift).max() >= _RECENTRE_CELLS:
            column, row = _SIDE + shift.clip(-_SIDE, _SIDE)
            self._seen = np.pad(self._seen, _SIDE)[column : column + _SIDE, row : row + _SIDE].copy()
            self._corner += shift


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
