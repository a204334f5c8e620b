"""The directions from which a tool might reach a fruit among leaves, judged from the map alone.

This needs no inverse kinematics, so hundreds of directions take a millisecond or two. It proves nothing: it only rules
out what cannot work, and ranks the rest.
"""

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array, apply, frames_along, invert
from orchard.harvest.grasping.grasps import sphere_directions
from orchard.harvest.scene import Scene
from orchard.perception.space import Space
from orchard.planning import CollisionChecker

_ROUND_A_SIGHT = np.vstack([(0, 0, 1), sphere_directions(24, 0.35)])
_IN_A_BALL = 0.9 * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
_WELL_INSIDE = 0.7  # of the radius of the tool's thinnest ball; a chain of balls is narrower between them

# An approach's risk grows with each metre of space that is not free, and with each radian that it strays from a line
# of sight. Leaves are known to yield, while unseen space may hide wood.
_RISK_PER_M = np.zeros(len(Space))
_RISK_PER_M[[Space.FOLIAGE, Space.UNKNOWN, Space.SOLID]] = 1, 1.5, 4
_RISK_PER_RAD = 0.15


class WaysIn:
    """A direction is a unit vector along which the tool advances."""

    def __init__(self, arm: Arm, scene: Scene, tool: list[str], deepest: float) -> None:
        """`tool` names the links that may enter foliage."""
        self._scene, self._deepest = scene, deepest
        balls = arm.spheres[arm.spheres[:, 4] == arm.frame_of(arm.tool)]
        centres = apply(invert(arm.mount_of(arm.tool)), balls[:, :3])
        # However the tool is rolled, each ball fills a smaller one on its axis.
        radii, behind = balls[:, 3] - np.hypot(*centres[:, :2].T), -centres[:, 2]
        of_tool = np.isin(balls[:, 5], [arm.links.index(link) for link in tool])
        wrist, wand = (radii > 0) & ~of_tool, (radii > 0) & of_tool
        self._in_wrist = (radii[wrist, None, None] * _IN_A_BALL - behind[wrist, None, None] * (0, 0, 1)).reshape(-1, 3)
        self._wand = (behind[wand].min(), behind[wand].max(), _WELL_INSIDE * radii[wand].min()) if wand.any() else None

    def round_the_sights(self, fruit: int, others: Array) -> Array:
        """The directions in which the cameras looked at it, some near those, and then the others."""
        near_sights = frames_along(self._sights(fruit))[:, :3, :3] @ _ROUND_A_SIGHT.T
        return np.vstack([*near_sights.transpose(0, 2, 1), others])

    def open(self, fruit: int, directions: Array, held_radius: float, checker: CollisionChecker, pull: float) -> Array:
        """A mask of those that leave the wrist in free space, and the wand clear of solid things.

        A held ball must be clear of them too, as it is pulled back by `pull`, except of what it hangs against.
        """
        centre, spheres = self._scene.tree.fruit[fruit, :3], checker.obstacles.spheres
        wrists = centre + np.einsum("nij,pj->npi", frames_along(directions)[:, :3, :3], self._in_wrist)
        is_open = (self._scene.space_at(wrists) == Space.FREE).all(axis=1)

        distances = np.linalg.norm(spheres[:, :3] - centre, axis=1)
        near = distances < self._deepest
        near[[fruit, *self._scene.overlapping(fruit)]] = False
        near[[other for other in range(len(self._scene.ids)) if checker.removed(other)]] = False
        solids = np.column_stack([spheres[near, :3] - centre, spheres[near, 3]])
        if self._wand:
            is_open[is_open] = _misses(solids, -directions[is_open], *self._wand)
        if held_radius:
            apart = distances[near] - solids[:, 3] - held_radius > checker.margin + 1e-3
            is_open[is_open] = _misses(solids[apart], -directions[is_open], 0.0, pull, held_radius)
        return is_open

    def risks(self, fruit: int, directions: Array) -> Array:
        sphere, step = self._scene.tree.fruit[fruit], self._scene.cells.cell
        back = np.arange(sphere[3] + step, self._deepest, step)
        met = self._scene.space_at(sphere[:3] - back[:, None] * directions[:, None])
        strays = np.arccos((directions @ self._sights(fruit).T).max(axis=1).clip(-1, 1))
        return _RISK_PER_M[met].sum(axis=1) * step + _RISK_PER_RAD * strays

    def _sights(self, fruit: int) -> Array:
        sights = self._scene.tree.fruit[fruit, :3] - self._scene.eyes[self._scene.ids[fruit]]
        return sights / np.linalg.norm(sights, axis=1, keepdims=True)


def _misses(spheres: Array, rays: Array, first: float, last: float, radius: float) -> Array:
    """For each ray from the origin, whether a capsule along it, between two distances, touches none of the spheres."""
    along = rays @ spheres[:, :3].T
    nearest = along.clip(first, last)
    squared_distances = (spheres[:, :3] ** 2).sum(axis=1) - 2 * along * nearest + nearest**2
    return (squared_distances > (radius + spheres[:, 3]) ** 2).all(axis=1)
