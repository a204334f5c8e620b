"""The places that the robot must not drive onto, and what each of them is."""

from dataclasses import dataclass, replace
from enum import IntEnum, auto

import numpy as np

from orchard.geometry import Array, Pose2
from orchard.navigation.cells import cells_of, sum_around

KNEE_M = 0.5
LEGS_M = 0.7  # how far someone lying down may reach beyond the part of them that shows


class Kind(IntEnum):
    THING = auto()
    HOLE = auto()
    LIMIT = auto()
    ANCHOR_WIRE = auto()
    UNSEEN_GROUND = auto()
    UNSEEN_HEADROOM = auto()
    UNSEEN_REAR = auto()

    @property
    def words(self) -> str:
        return _WORDS[self]


_WORDS = {
    Kind.THING: "something",
    Kind.HOLE: "a hole",
    Kind.LIMIT: "the headland's limit",
    Kind.ANCHOR_WIRE: "where an end post's anchor wire may be",
    Kind.UNSEEN_GROUND: "unseen ground",
    Kind.UNSEEN_HEADROOM: "headroom that has not been seen to be clear",
    Kind.UNSEEN_REAR: "unseen space that the rear would swing into",
}


@dataclass(frozen=True, eq=False)
class Hazards:
    places: Array  # (N, 2)
    kinds: Array  # (N,)
    heights: Array  # (N,): zero for all but things
    in_view: Array  # (N,): whether a sensor sees it now
    in_grass: bool = False
    blind_m: float = 0.0  # how far ahead of the robot's front a thing must be for the lidar to tell when it has gone

    def seen_from(self, pose: Pose2) -> "Hazards":
        return replace(self, places=pose.step_to(Pose2()).place(self.places))

    def plus(self, places: Array, kind: Kind, in_view: bool = False) -> "Hazards":
        count = len(places)
        if not count:
            return self
        return replace(
            self,
            places=np.concatenate([self.places, places]),
            kinds=np.concatenate([self.kinds, np.full(count, kind)]),
            heights=np.concatenate([self.heights, np.zeros(count)]),
            in_view=np.concatenate([self.in_view, np.full(count, in_view)]),
        )

    def of(self, *kinds: Kind) -> Array:
        return self.places[np.isin(self.kinds, kinds)]

    def low_things(self) -> Array:
        return self.places[low(self.places, self.heights)]

    def hidden_reach(self, indices: Array) -> float:
        """How much nearer these may come than they show. In grass, only the trunk of someone lying down does."""
        heights = self.heights[indices]
        all_low = (heights > 0).any() and not (heights > KNEE_M).any()
        return LEGS_M if all_low and self.in_grass else 0.0


def low(places: Array, heights: Array) -> Array:
    """Whether each place, relative to the robot, is no higher than a knee, and not the foot of something taller."""
    cells = cells_of(places.T)
    return (heights > 0) & (sum_around(cells, heights > KNEE_M, cells) == 0)
