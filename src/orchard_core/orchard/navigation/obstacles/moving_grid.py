"""A square of cells in the odometry frame, which moves along with the robot."""

import numpy as np

from orchard.geometry import Array, Pose2

CELL_M = 0.2
SIDE = 128

_RECENTRE_CELLS = 8


class MovingGrid:
    """Cells that come into it are zero."""

    def __init__(self, dtype: type) -> None:
        self.cells: Array = np.zeros((SIDE, SIDE), dtype)
        self.corner = np.full(2, -SIDE // 2)

    def follow(self, pose: Pose2) -> None:
        shift = self.cell_of(pose) - SIDE // 2
        if np.abs(shift).max() >= _RECENTRE_CELLS:
            column, row = SIDE + shift.clip(-SIDE, SIDE)
            self.cells = np.pad(self.cells, SIDE)[column : column + SIDE, row : row + SIDE].copy()
            self.corner += shift

    def cell_of(self, pose: Pose2) -> Array:
        return np.floor(np.array(pose[:2]) / CELL_M).astype(int) - self.corner

    def middles(self, cells: Array) -> Array:
        """Places (..., 2) for columns and rows (..., 2)."""
        return (cells + self.corner + 0.5) * CELL_M

    def within(self, centre: Array, radius: float) -> Array:
        """Whether each cell is."""
        x, y = (self.middles(np.arange(SIDE)[:, None]) - centre).T
        return x[:, None] ** 2 + y**2 < radius**2
