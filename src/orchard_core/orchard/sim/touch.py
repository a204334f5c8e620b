"""What the arm runs into, and how hard that pushes back on the tool."""

from dataclasses import dataclass

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array
from orchard.harvest.grasping.guarded_grasps import tool_proper
from orchard.planning import CollisionChecker, Obstacles

_TOOL_N_M = 2000.0  # the stiffness of a sprung wand, which is all that gives against a post
_TWIG_N_M, _TWIG_RADIUS_M = 600.0, 0.005  # of a twig; wood grows stiffer with the fourth power of its radius
_LEAST_N_M = 300.0  # a taut wire, or a fine twig near its base
_GRAZES_M = 3e-5  # the kernel calls a gap of 20 µm a touch, and it must be put down to the right part


@dataclass(frozen=True)
class Push:
    force: Array  # on the tool, in the robot's root frame
    tool_only: bool  # whether the rest of the arm touches nothing


class Solids:
    """Capsules in the robot's root frame."""

    def __init__(self, arm: Arm, capsules: Array) -> None:
        self._arm, self._capsules = arm, capsules
        self._checker = CollisionChecker(arm, Obstacles(capsules=capsules))
        own = np.maximum(_TWIG_N_M * (capsules[:, 6] / _TWIG_RADIUS_M) ** 4, _LEAST_N_M)
        self._stiffness = 1 / (1 / own + 1 / _TOOL_N_M)
        tool = [arm.links.index(link) for link in tool_proper(arm)]
        self._of_tool = np.isin(arm.spheres[:, 5], tool)

    def push(self, positions: Array) -> Push | None:
        """None unless the arm touches one of them, the vehicle or itself."""
        if self._checker.states_free(positions)[0]:
            return None
        spheres = self._arm.placed_spheres(positions)
        force, depth = self.force_on(spheres[self._of_tool])
        _, arm_depth = self.force_on(spheres[~self._of_tool])
        return Push(force, tool_only=arm_depth < -_GRAZES_M < depth)

    def force_on(self, spheres: Array) -> tuple[Array, float]:
        """The force on a body made of these spheres, and how deeply it is pressed into anything: negative for a gap."""
        if not len(spheres) or not len(self._capsules):
            return np.zeros(3), -np.inf
        starts, axes = self._capsules[:, :3], self._capsules[:, 3:6] - self._capsules[:, :3]
        offsets = spheres[:, None, :3] - starts
        along = ((offsets * axes).sum(axis=2) / ((axes**2).sum(axis=1) + 1e-12)).clip(0, 1)
        away = offsets - along[..., None] * axes
        distances = np.linalg.norm(away, axis=2)
        depths = spheres[:, 3:] + self._capsules[:, 6] - distances
        # Each capsule presses on the one sphere that is deepest in it.
        deepest = depths.argmax(axis=0), np.arange(len(starts))
        forces = away[deepest] * (self._stiffness * depths[deepest].clip(0) / (distances[deepest] + 1e-9))[:, None]
        return forces.sum(axis=0), float(depths.max())
