"""What the arm works among, in the URDF's root frame. Trees that are told are a scene with no unknown space."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array, apply, invert
from orchard.harvest.stalk import UPWARD, Stalk
from orchard.perception.survey import Cells
from orchard.planning import CollisionChecker, Obstacles
from orchard.planning.collision import HELD_FRUIT
from orchard.same_fruit import separation
from orchard.trees import Tree

GROUND = "the ground"  # the name of the last obstacle, if there is a ground
NOT_FREE, PERSON = "foliage or unseen space", "a person"
_OVERLAPPING = 0.87  # a separation: for apples, a centimetre deep
_NO_MAP = Cells(np.zeros(3), 1.0, np.empty((0, 0, 0), np.uint8))


@dataclass(frozen=True, eq=False)
class Scene:
    tree: Tree
    ids: tuple[int, ...]  # of the fruit; an id names the same fruit in the next scene
    others: Obstacles = field(default_factory=Obstacles)
    ground_z: float | None = None
    self_margin: float = 0.0  # between the arm's own links; it is never more than the margin from the rest
    guarded_margin: float = math.inf  # on a guarded move the force stop allows a lesser one
    contact_speed: float = math.inf  # of an approach, which may run into something
    stalks: Mapping[int, Stalk] = field(default_factory=dict)  # those that a detector gave, by the fruit's id
    tough: frozenset[int] = frozenset()  # the ids of fruit that has withstood a pull
    # From a survey:
    cells: Cells = _NO_MAP
    base: Array = field(default_factory=lambda: np.eye(4))  # the pose of the arm's root in the map
    soft_count: int = 0  # so many of the last boxes of `others` fill the cells that are not free
    uncertainties: Mapping[int, float] = field(default_factory=dict)  # of each fruit's centre, by its id
    eyes: Mapping[int, Array] = field(default_factory=dict)  # rows of the places from which each was seen

    @property
    def is_surveyed(self) -> bool:
        return self.cells is not _NO_MAP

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
            checker.allow(len(checker.obstacles) - 1, _fixed_links(arm))
        if self.soft_count:
            checker.give_way(self.soft(checker), _fixed_links(arm))  # what never moves may stand in unseen space
        return checker

    def soft(self, checker: CollisionChecker) -> range:
        """The numbers of the boxes that fill foliage and unseen space. Only the ground comes after them."""
        end = len(checker.obstacles) - 1
        return range(end - self.soft_count, end)

    def for_guarded_moves(self, checker: CollisionChecker, tool: list[str]) -> CollisionChecker:
        """One in which these links, and a held fruit, may enter foliage and unseen space."""
        if not self.is_surveyed:
            return checker
        links = [*_fixed_links(checker.arm), *tool, HELD_FRUIT]
        return checker.yielding(self.soft(checker), links, min(checker.margin, self.guarded_margin))

    def space_at(self, places: Array) -> Array:
        return self.cells.at(apply(self.base, places))

    def stalk(self, fruit: int) -> Stalk:
        number = self.ids[fruit]
        return self.stalks.get(number, UPWARD)._replace(is_tough=number in self.tough)

    def overlapping(self, fruit: int) -> list[int]:
        """Two fruit cannot be in one place, so a ball that is deep in this one is a leaf, or the same fruit again."""
        return np.flatnonzero(separation(self.tree.fruit[fruit], self.tree.fruit) < _OVERLAPPING).tolist()

    def without(self, ids: set[int]) -> Self:
        kept = np.array([number not in ids for number in self.ids], bool)
        tree = Tree(self.tree.branches, self.tree.fruit[kept], self.tree.ripe[kept])
        return replace(self, tree=tree, ids=tuple(number for number in self.ids if number not in ids))

    def fruit(self, number: int) -> Array | None:
        """The centre and radius of the fruit with this id, if it is there."""
        return self.tree.fruit[self.ids.index(number)] if number in self.ids else None


def scene_around(tree: Tree, base: Array, others: Obstacles | None = None) -> Scene:
    """The ground is at z = 0 in the tree's frame, or lower if the arm's base or a fruit is."""
    ground = min(0.0, base[2, 3], (tree.fruit[:, 2] - tree.fruit[:, 3]).min(initial=0))
    others = (others or Obstacles()).moved(invert(base))
    return Scene(tree.moved(invert(base)), tuple(range(len(tree.fruit))), others, float(ground - base[2, 3]))


def solid_people(spheres: Array, margin: float) -> Obstacles:
    return Obstacles(spheres=spheres + (0, 0, 0, margin), names=[PERSON] * len(spheres))


def _fixed_links(arm: Arm) -> list[str]:
    return [link for link in arm.links if arm.frame_of(link) == 0]
