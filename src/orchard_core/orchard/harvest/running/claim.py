"""Which fruit belongs to a stop, and which is left for where it will be quicker to pick."""

import math
from typing import NamedTuple

import numpy as np

from orchard.geometry import Array, Pose2
from orchard.navigation.route import Route
from orchard.navigation.status import NavigationStatus
from orchard.same_fruit import FROM_TWO_ALLEYS_M, gaps, pair_up

NEXT_STOP, NEXT_ALLEY = "it is left for the next stop", "it is left for the next alley"
_BEYOND_THE_TRUNKS_M = 0.1  # fruit that is nearer their line than this is tried from both sides


class Claim(NamedTuple):
    """All is claimed but what lies beyond these bounds. They are along the rows, and to the left of the base."""

    ahead: float = math.inf
    right: float = -math.inf
    left: float = math.inf
    heading: float = 0.0  # of the base, counter-clockwise from the rows
    lateral: float = 0.0  # of the base, to the left of the centreline
    spacing: float = 0.0  # of the rows, or 0 if there are none

    def faces_the_alley(self, place: Array) -> bool:
        """Whether this place in the base frame is on this side of the trunks."""
        _, across = Pose2(0, self.lateral, self.heading).place(place[:2])
        return not self.spacing or abs(across) < self.spacing / 2

    def why_not(self, place: Array) -> str:
        """Nothing if this place in the base frame is claimed."""
        along, across = Pose2(0, 0, self.heading).place(place[:2])
        if not self.right <= across <= self.left:
            return NEXT_ALLEY
        return NEXT_STOP if along > self.ahead else ""


def this_alleys(route: Route | None, navigation: NavigationStatus) -> Claim:
    """Leaves the far side of the row that the robot will go round next."""
    claim = Claim(heading=navigation.heading, lateral=navigation.lateral, spacing=navigation.spacing)
    if route is None or navigation.turns_done + 1 >= route.alleys or not navigation.spacing:
        return claim
    far_side = navigation.spacing / 2 + _BEYOND_THE_TRUNKS_M
    if (route.first_turn == "left") == (navigation.turns_done % 2 == 0):
        return claim._replace(left=far_side - navigation.lateral)
    return claim._replace(right=-far_side - navigation.lateral)


class LeftBehind:
    """The fruit that was left for the next alley, in the block's frame. From there it may be hidden at first."""

    def __init__(self) -> None:
        self._by_alley: dict[int, Array] = {}  # in which it is to be picked, counted from 0

    def note(self, fruit: Array, claim: Claim, navigation: NavigationStatus) -> None:
        """`fruit` is all that is ripe and near, in the base frame."""
        alley = navigation.turns_done + 1
        known = self._by_alley.get(alley, np.empty((0, 3)))
        # What is beyond the next alley's middle belongs to the row after.
        left = [
            place
            for place in fruit
            if claim.why_not(place) == NEXT_ALLEY and abs(place[1] + navigation.lateral) < navigation.spacing
        ]
        places = _moved(np.reshape(left, (-1, 3)), navigation.place)
        known = np.vstack([known, np.delete(places, list(pair_up(gaps(places, known, FROM_TWO_ALLEYS_M))), axis=0)])
        self._by_alley = {number: each for number, each in self._by_alley.items() if number >= alley - 1}
        self._by_alley[alley] = known

    def due(self, navigation: NavigationStatus) -> Array:
        """What was left for the alley that the robot is now in, in the base frame."""
        return _moved(self._by_alley.get(navigation.turns_done, np.empty((0, 3))), navigation.place.step_to(Pose2()))


def _moved(places: Array, pose: Pose2) -> Array:
    return np.column_stack([pose.place(places[:, :2]), places[:, 2]])
