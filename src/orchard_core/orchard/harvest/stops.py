"""Where along an alley to stop, and how far to edge towards the trees. All in the base frame."""

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array

_WORKING_SHARE = 0.93  # of the arm's full stretch; beyond it there are few ways to hold a fruit
_SLACK_M = 0.08  # how far from its mark the base may come to rest
_EDGE_STEP_M = 0.1
_LEAF_ROOM_M = 0.45  # between the vehicle and any low branch, for its leaves and the guard's margin
_LEAVES_STAND_OUT_M, _ABOVE_WEEDS_M, _ON_THE_ROBOT_M = 0.15, 0.62, 0.4


class Envelope:
    """How far from its shoulder the arm works at each height, measured from its kinematics."""

    def __init__(self, arm: Arm) -> None:
        self._carriage = arm.carriage
        states = np.random.default_rng(0).uniform(arm.lower, arm.upper, (20_000, len(arm.lower)))
        x, y, z = (arm.pose(states)[:, :3, 3] - arm.carriage.shoulder(states)).T
        self._heights = np.linspace(z.min(), z.max(), 25)
        self._radii = np.zeros(len(self._heights))
        np.maximum.at(self._radii, np.abs(z[:, None] - self._heights).argmin(axis=1), np.hypot(x, y))

    @property
    def widest(self) -> float:
        return _WORKING_SHARE * float(self._radii.max())

    def radii(self, up: Array) -> Array:
        """At these heights above the shoulder."""
        return _WORKING_SHARE * np.interp(up / _WORKING_SHARE, self._heights, self._radii, left=0, right=0)

    def stretches(self, fruit: Array) -> Array:
        """For each fruit that comes within reach, the least and the most to drive for it to be so: (N, 2)."""
        _, aside, up = self._carriage.offsets(fruit[:, :3]).T
        ahead = fruit[:, 0] - (self._carriage.low[0] + self._carriage.high[0]) / 2
        room2 = self.radii(up) ** 2 - aside**2
        half = np.sqrt(room2[room2 > 0])
        return ahead[room2 > 0, None] + np.column_stack([-half, half])


def not_served(spans: Array, stops: list[float]) -> Array:
    """Leaves out what an earlier stop had within reach, and what the robot has passed."""
    for stop in stops:
        spans = spans[(stop < spans[:, 0] - _SLACK_M) | (stop > spans[:, 1] + _SLACK_M)]
    return spans[spans[:, 1] > -_SLACK_M]


def next_stop(spans: Array) -> float | None:
    """Taking the span that ends first, and all that overlap it, gives the fewest stops there can be.

    The stop is in the middle of what they share, where the arm has most room.
    """
    if not len(spans):
        return None
    last = spans[:, 1].min()
    return float(last + max(spans[spans[:, 0] <= last, 0].max(), 0)) / 2


def low_growth(points: Array, height: float) -> Array:
    """From a lidar's returns in the base frame, stand-ins for the branches that `best_edge` keeps clear of."""
    x, _, z = points.T
    low = points[
        (z > _ABOVE_WEEDS_M) & (z < height) & (np.abs(x - 1.5) < 2.5) & (np.abs(points[:, 1]) > _ON_THE_ROBOT_M)
    ]
    wood = low + np.outer(np.sign(low[:, 1]), (0, _LEAVES_STAND_OUT_M, 0))
    return np.column_stack([wood, wood, np.zeros(len(wood))])


def best_edge(
    envelope: Envelope, fruit: Array, branches: Array, most: float, half_width: float, height: float
) -> float:
    """The sideways shift, up to `most`, that brings the most fruit ahead within reach and clears the branches.

    Sideways places are given from the alley's centreline.
    """
    ends = branches[:, :6].reshape(-1, 3)
    aside = ends[(ends[:, 2] < height) & (ends[:, 0] > -1), 1]
    room = half_width + _LEAF_ROOM_M
    left, right = aside[aside > 0].min(initial=np.inf) - room, aside[aside < 0].max(initial=-np.inf) + room
    steps = int(most / _EDGE_STEP_M + 1e-9)
    shifts = sorted(np.arange(-steps, steps + 1) * _EDGE_STEP_M, key=abs)
    ahead = fruit[fruit[:, 0] > -0.5, :3]
    possible = [shift for shift in shifts if min(right, 0) <= shift <= max(left, 0)]
    return float(max(possible, key=lambda shift: len(envelope.stretches(ahead - (0, shift, 0)))))
