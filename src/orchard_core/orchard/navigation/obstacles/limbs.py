"""The arms and legs of someone lying down are as low as a bump in the ground. Beside a low thing, bumps are limbs."""

import numpy as np
from scipy.spatial import KDTree

from orchard.geometry import Array, Pose2
from orchard.navigation.cells import cells_of, sum_around, thinned

_HEIGHTS_M = (0.06, 0.2)
_REACH_M = 1.0  # from the trunk
_SEEN_TO_M = 4.5  # further off, the ground is not fitted so finely
_FEWEST_RETURNS = 8  # side by side; a weed has fewer


class Limbs:
    def __init__(self) -> None:
        self._kept = np.empty((0, 2))  # in the odometry frame

    def beside(self, low_things: Array, pose: Pose2, new_ground: Array | None) -> tuple[Array, Array]:
        """The bumps near these places, and the index of the nearest to each. All others are forgotten.

        `new_ground` is points (3, N) in the frame of `pose`.
        """
        bumps = self._kept if len(low_things) else self._kept[:0]
        if len(low_things) and new_ground is not None:
            bumps = np.vstack([bumps, pose.place(_bumps(new_ground))])
        if not len(bumps):
            self._kept = bumps
            return bumps, np.empty(0, int)
        bumps = thinned(bumps, cell=0.05)
        distances, owners = KDTree(low_things, balanced_tree=False).query(bumps, distance_upper_bound=_REACH_M)
        self._kept = bumps[np.isfinite(distances)]
        return self._kept, owners[np.isfinite(distances)]


def _bumps(ground: Array) -> Array:
    raised = ground.compress((ground[2] > _HEIGHTS_M[0]) & (ground[2] < _HEIGHTS_M[1]), axis=1)
    raised = raised.compress(raised[0] ** 2 + raised[1] ** 2 < _SEEN_TO_M**2, axis=1)
    cells = cells_of(raised)
    return raised[:2, sum_around(cells, None, cells) >= _FEWEST_RETURNS].T
