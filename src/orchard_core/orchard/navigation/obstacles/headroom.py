"""Which space above the grass has been seen to be clear, up to the robot's height.

A limb that no ray has met leaves no mark in the map, so the lack of a mark proves nothing.
"""

import numpy as np

from orchard.geometry import Array, Pose2
from orchard.navigation.obstacles.moving_grid import CELL_M, SIDE, MovingGrid
from orchard.navigation.obstacles.sightings import SIGHT_M
from orchard.navigation.range_image import RangeImage

_LAYER_M = 0.1
_LOWEST_M = 0.8  # what is lower stands on the ground, and hides it
_REACH = round(SIGHT_M / CELL_M)
_NEARBY = np.argwhere(np.ones((2 * _REACH + 1,) * 2)) - _REACH
_NEARBY = _NEARBY[np.hypot(*_NEARBY.T) <= _REACH]  # the cells round the robot's own
_NEARBY_STEPS = _NEARBY @ (SIDE, 1)
_NEARBY_M = CELL_M * np.hypot(*_NEARBY.T)


class Headroom:
    """Each cell has a bit for each layer that a ray has passed through. Bit 0 is level with the robot's top."""

    def __init__(self, height: float) -> None:
        self._grid = MovingGrid(np.int64)
        self._top = height + _LAYER_M / 2
        self._middle = (height + _LOWEST_M) / 2
        self._all = self._layers_above(_LOWEST_M)

    def look(self, pose: Pose2, image: RangeImage) -> None:
        grid = self._grid
        grid.follow(pose)
        # The map forgets distant things, so it cannot stay known that there are none.
        here = grid.cell_of(pose)
        nearby = here @ (SIDE, 1) + _NEARBY_STEPS
        seen = grid.cells.take(nearby)
        grid.cells.fill(0)

        asked = np.flatnonzero(seen != self._all)
        places = pose.step_to(Pose2()).place(grid.middles(here + _NEARBY.take(asked, axis=0)))
        heights = image.heights_passed(places.T, self._middle, SIGHT_M)
        layers = ((self._top - heights) / _LAYER_M).astype(np.int8)
        passed = (heights > 0) & (heights < self._top)
        seen[asked] |= np.bitwise_or.reduce(passed.astype(np.int64) << layers, axis=0) & self._all
        grid.cells.put(nearby, seen)

    def vouch_for(self, centre: Array, radius: float, up_to: float = np.inf) -> None:
        self._grid.cells[self._grid.within(centre, radius)] |= self._all & ~self._layers_above(up_to)

    def unseen(self, pose: Pose2, within: float) -> Array:
        """Places (N, 2) in the odometry frame. Rays miss single cells by chance, so it takes a square of four."""
        grid, square = self._grid, (0, 1, SIDE, SIDE + 1)
        nearby = grid.cell_of(pose) @ (SIDE, 1) + _NEARBY_STEPS[within > _NEARBY_M]
        seen = np.bitwise_or.reduce([grid.cells.take(nearby + step) for step in square])
        unseen = np.unique(np.add.outer(square, nearby[seen != self._all]))
        return grid.middles(np.column_stack(np.divmod(unseen, SIDE)))

    def _layers_above(self, height: float) -> int:
        """The bits of those whose middles are."""
        return (1 << round(max(self._top - height - 0.01, 0) / _LAYER_M)) - 1
