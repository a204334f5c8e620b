"""Where along an alley to stop, and how far to edge towards the trees. All in the base frame."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array

_WORKING_SHARE = 0.93  # of the arm's full stretch; beyond it there are few ways to hold a fruit
_SLACK_M = 0.08  # how far from its mark the base may come to rest
_STOP_S = 6.0  # to stow, drive on and look again
_ASIDE_S_PER_M = 1.5  # what a pick takes longer, for each metre that the fruit is ahead of the arm or behind it
_HALF_WIDTHS_M = 0.35, 0.6  # the cameras on the body see little farther along the rows than the greater one
_COUNTED_WITHIN_M = 0.6
_EDGE_STEP_M = 0.1
_LEAF_ROOM_M = 0.45  # between the vehicle and any low branch, for its leaves and the guard's margin
_LEAVES_STAND_OUT_M, _ABOVE_WEEDS_M = 0.15, 0.62


class Envelope:
    """How far from its shoulder the arm works at each height, measured from its kinematics."""

    def __init__(self, arm: Arm) -> None:
        self._carriage = arm.carriage
        self.middle = float(arm.carriage.low[0] + arm.carriage.high[0]) / 2  # the shoulder's x
        # Picks are quickest abreast of the nearest drop, which is this far ahead of the shoulder.
        drops = arm.pose(arm.drop_states(arm.home)[:-1])[:, 0, 3] - self.middle
        self.quickest = float(min(drops, key=abs, default=0.0))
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
        ahead = fruit[:, 0] - self.middle
        room2 = self.radii(up) ** 2 - aside**2
        half = np.sqrt(room2[room2 > 0])
        return ahead[room2 > 0, None] + np.column_stack([-half, half])


class Stop(NamedTuple):
    at: float  # the distance driven
    claimed_ahead: float = math.inf  # how far ahead of the arm it took fruit


def not_served(spans: Array, stops: Sequence[Stop]) -> Array:
    """Leaves out what an earlier stop had within reach and claimed, and what the robot has passed."""
    for stop in stops:
        out_of_reach = (stop.at < spans[:, 0] - _SLACK_M) | (stop.at > spans[:, 1] + _SLACK_M)
        unclaimed = spans.mean(axis=1) > stop.at + stop.claimed_ahead - _SLACK_M
        spans = spans[out_of_reach | unclaimed]
    return spans[spans[:, 1] > -_SLACK_M]


def best_half_width(spans: Array) -> float:
    """How far along the rows, to either side, the arm should work at each stop, for the most fruit an hour.

    With n fruit a metre, and stops 2h apart, each metre takes STOP / 2h for the stops and n ASIDE h / 2 for reaching
    along the rows. The sum is least where h is the root of STOP / (n ASIDE).
    """
    per_metre = (np.abs(spans.mean(axis=1)) < _COUNTED_WITHIN_M).sum() / (2 * _COUNTED_WITHIN_M)
    return float(np.clip(math.sqrt(_STOP_S / (max(per_metre, 1) * _ASIDE_S_PER_M)), *_HALF_WIDTHS_M))


def narrowed(spans: Array, quickest: float, half_width: float) -> Array:
    """Each span, cut to where its fruit is within `half_width` of being `quickest` ahead of the shoulder."""
    best = spans.mean(axis=1, keepdims=True) - quickest
    return (best + (-half_width, half_width)).clip(spans[:, :1], spans[:, 1:])


def next_stop(spans: Array) -> float | None:
    """Taking the span that ends first, and all that overlap it, gives the fewest stops there can be.

    The stop is in the middle of what they share, where the arm has most room.
    """
    if not len(spans):
        return None
    last = spans[:, 1].min()
    return max(float(last + spans[spans[:, 0] <= last, 0].max()) / 2, 0.0)


def low_growth(points: Array, height: float, half_width: float) -> Array:
    """From a lidar's returns in the base frame, stand-ins for the branches that `best_edge` keeps clear of."""
    x, _, z = points.T
    low = points[(z > _ABOVE_WEEDS_M) & (z < height) & (np.abs(x - 1.5) < 2.5) & (np.abs(points[:, 1]) > half_width)]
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
