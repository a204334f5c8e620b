"""What the arm works among, in the URDF's root frame."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array
from orchard.planning import CollisionChecker, Obstacles
from orchard.trees import Tree

GROUND = "the ground"  # the name of the last obstacle, if there is a ground


@dataclass(frozen=True, eq=False)
class Scene:
    tree: Tree
    ids: tuple[int, ...]  # of the fruit; an id names the same fruit in the next scene
    others: Obstacles = field(default_factory=Obstacles)
    ground_z: float | None = None
    self_margin: float = 0.0  # between the arm's own links; it is never more than the margin from the rest

    def obstacles(self, soft_below: float) -> Obstacles:
        """Fruit comes first, so that a fruit's index is its number as an obstacle."""
        tree, others = self.tree, self.others
        stiff = np.flatnonzero(tree.branches[:, 6] >= soft_below)
        ground = [] if self.ground_z is None else [(0, 0, self.ground_z - 1, 0, 0, 0, 1, 20, 20, 1)]
        other_names = others.names()
        names = [f"fruit {number}" for number in self.ids] + other_names[: len(others.spheres)]
        names += [f"branch {number}" for number in stiff] + other_names[len(others.spheres) :]
        return Obstacles(
            spheres=np.vstack([tree.fruit, others.spheres]),
            capsules=np.vstack([tree.branches[stiff], others.capsules]),
            boxes=np.vstack([others.boxes, *ground]),
            names=names + [GROUND] * len(ground),
            apexes=np.r_[others.apexes, [np.nan] * len(ground)],
        )

    def checker(self, arm: Arm, soft_below: float, margin: float) -> CollisionChecker:
        checker = CollisionChecker(
            arm, self.obstacles(soft_below), margin=margin, self_margin=min(self.self_margin, margin)
        )
        if self.ground_z is not None:
            checker.allow(len(checker.obstacles) - 1, [link for link in arm.links if arm.frame_of(link) == 0])
        return checker

    def without(self, ids: set[int]) -> Self:
        kept = np.array([number not in ids for number in self.ids], bool)
        tree = Tree(self.tree.branches, self.tree.fruit[kept], self.tree.ripe[kept])
        return replace(self, tree=tree, ids=tuple(number for number in self.ids if number not in ids))

    def fruit(self, number: int) -> Array | None:
        """The centre and radius of the fruit with this id, if it is there."""
        return self.tree.fruit[self.ids.index(number)] if number in self.ids else None
