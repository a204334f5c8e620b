"""Finds the posts that end rows. An anchor wire may run on from each to the ground, and no lidar sees that."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from orchard.geometry import Array
from orchard.navigation.range_image import RangeImage
from orchard.navigation.rows.alley import Alley, along_and_across
from orchard.navigation.rows.stems import Stems

_ASIDE_M = 0.7  # of the row's line
_BEFORE_END_M, _BEYOND_END_M = 2.0, 3.5  # where the post is looked for, about the row's last tree
_LOWEST_M, _ABOVE_WEEDS_M = 0.3, 0.4
_OPEN_RAYS_M = np.arange(0.03, 0.33, 0.04)  # these pass the outer side of a post
_SOLID_RAYS_M = np.array([-0.02])  # and this one meets it
_SAME_RANGE_M, _WELL_BEYOND_M = 0.12, 0.5
_MOST_LEAN = 0.7
_FEWEST_RINGS, _LEAST_LENGTH_M = 4, 0.55
_STRAIGHT_M = 0.012  # root mean square, on top of the lidar's resolution
_TRUNKS_M = 1.7  # a pole that is not seen to go higher may be a trunk, which its crown then gives away
_CROWN_FROM_M, _OVER_THE_TREES_M = 1.0, 3.0
_CROWN_M = 0.3, 0.7  # outwards from a trunk
_CROWN_RETURNS = 40
_REMEMBERED_SCANS = 60
_VOTES = 3
_AMONG_THE_TREES_M = 0.8  # a pole that is further short of the row's end is no end post
_STOUTER_AT_THE_END, _STOUTER_IN_THE_ROW = 1.15, 1.5
_RINGS_APART_M = 0.4
_LEAST_REACH_M = 4.0  # a low post may have a flatter wire
_UNSEEN_TOP_M = 5.5  # a post whose top has not been seen may be this tall
_TALL_M, _TALLEST_M = 2.5, 8.0


class Post(NamedTuple):
    along: float
    reach: float  # of its wire, which is taken to be no flatter than 45 degrees


class EndPost:
    """Of one row. Places are distances along it, from wherever the caller counts them."""

    def __init__(self, side: int) -> None:
        """`side` is +1 for the row on the left."""
        self._side = side
        self._votes: deque[float] = deque(maxlen=_REMEMBERED_SCANS)
        self._crowns: deque[Array] = deque(maxlen=_REMEMBERED_SCANS)
        self._stems = Stems()
        self._tops: dict[int, float] = {}  # the highest return over each metre of the row
        self._first_look: tuple[float, RangeImage] | None = None  # the farthest, which sees highest

    def look(self, image: RangeImage, alley: Alley, robot: float, row_end: float | None) -> None:
        """`robot` is where the robot is, and `row_end` how far ahead of it this scan shows the row to end."""
        self._first_look = self._first_look or (robot, image)
        pixels = np.flatnonzero(image.points[2] > (_TALL_M if row_end is None else _LOWEST_M))
        points = image.points.take(pixels, axis=1)
        along, across = along_and_across(points, alley.heading, alley.curvature)
        in_row = np.abs(across - (alley.left if self._side > 0 else alley.right)) < _ASIDE_M
        self._note_tops(robot + along[in_row], points[2, in_row])
        if row_end is None:
            return
        self._stems.look(image, pixels[in_row], robot + along[in_row])
        in_row &= points[2] > _ABOVE_WEEDS_M
        near = np.flatnonzero(in_row & (along > row_end - _BEFORE_END_M) & (along < row_end + _BEYOND_END_M))
        pixels, along, heights = pixels[near], robot + along[near], points[2, near]
        edges = self._outer_edges(image, pixels)
        on_pole = np.zeros(len(pixels), bool)
        for run in _straight_runs(image, pixels[edges]):
            if _CROWN_FROM_M < heights[edges[run]].min() < _OVER_THE_TREES_M:  # it may be a limb
                continue
            lean, foot = np.polyfit(heights[edges[run]], along[edges[run]], 1)
            on_pole |= np.abs(along - foot - lean * heights) < _CROWN_M[0]
            outermost = max(foot, foot + lean * _TRUNKS_M)
            if heights[edges[run]].max() > _TRUNKS_M or not self._under_a_crown(outermost):
                self._votes.append(float(outermost))
        self._crowns.append(along[~on_pole & (heights > _CROWN_FROM_M) & (heights < 2 * _TRUNKS_M)])

    def found(self, row_end: float) -> Post | None:
        """A bare pole shows it, or a stem under the leaves that is too stout for one of the row's trunks."""
        votes = sorted(vote for vote in self._votes if vote > row_end - _AMONG_THE_TREES_M)
        stout = [place for place in self._stems.stouter(_STOUTER_AT_THE_END) if place > row_end - _AMONG_THE_TREES_M]
        if self._first_look is None or not (len(votes) >= _VOTES or stout or self._stems.stouter(_STOUTER_IN_THE_ROW)):
            return None
        along = max([*votes[-_VOTES : 1 - _VOTES], *stout, row_end])
        height = max((top for metre, top in self._tops.items() if abs(metre - along) < _BEYOND_END_M), default=0.0)
        robot, image = self._first_look
        top_was_seen = along - robot - image.origin[0] > image.first_sees(max(height, _TALL_M) + _RINGS_APART_M)
        return Post(along, max(height, _LEAST_REACH_M if top_was_seen else _UNSEEN_TOP_M))

    def _note_tops(self, along: Array, heights: Array) -> None:
        tall = (heights > _TALL_M) & (heights < _TALLEST_M)
        metres, heights = np.rint(along[tall]), heights[tall]
        for metre in map(int, np.unique(metres)):
            self._tops[metre] = max(self._tops.get(metre, 0.0), float(heights[metres == metre].max()))

    def _outer_edges(self, image: RangeImage, pixels: Array) -> Array:
        """The indices of those that are on something solid, with open air beside it towards the headland."""
        ranges = image.ranges.take(pixels)

        def beyond(asked: Array, offsets: Array) -> Array:
            return image.reach.take(image.beside(pixels[asked], ranges[asked], -self._side * offsets)) - ranges[asked]

        edges = np.flatnonzero(image.reach.take(pixels - self._side, mode="clip") > ranges + _WELL_BEYOND_M)
        edges = edges[(beyond(edges, _OPEN_RAYS_M) > _WELL_BEYOND_M).all(axis=0)]
        return edges[(np.abs(beyond(edges, _SOLID_RAYS_M)) < _SAME_RANGE_M).all(axis=0)]

    def _under_a_crown(self, along: float) -> bool:
        outwards = np.concatenate([np.empty(0), *self._crowns]) - along
        return int(np.count_nonzero((outwards > _CROWN_M[0]) & (outwards < _CROWN_M[1]))) > _CROWN_RETURNS


def _straight_runs(image: RangeImage, pixels: Array) -> list[list[int]]:
    """Runs of indices, each through one ring after another, that lie on a straight and steep line."""
    if len(pixels) < _FEWEST_RINGS:
        return []
    rings, columns = np.divmod(pixels, image.columns)
    x, y, heights = image.points.take(pixels, axis=1)
    apart = np.hypot(x - x[:, None], y - y[:, None])
    apart[(rings != rings[:, None] + 1) | (apart > _SAME_RANGE_M + _MOST_LEAN * (heights - heights[:, None]))] = np.inf
    above = {lower: int(apart[lower].argmin()) for lower in np.flatnonzero(np.isfinite(apart).any(axis=1)).tolist()}
    runs = []
    for first in above:
        run = [first]
        while run[-1] in above and (len(run) < _FEWEST_RINGS or np.ptp(heights[run]) < _LEAST_LENGTH_M):
            run.append(above[run[-1]])
        if len(run) < _FEWEST_RINGS or np.ptp(heights[run]) < _LEAST_LENGTH_M:
            continue
        column_m = image.column_rad * float(image.ranges[pixels[first]])
        bent = columns[run] - np.polyval(np.polyfit(rings[run], columns[run], 1), rings[run])
        if bent.std() * column_m < math.hypot(_STRAIGHT_M, column_m / 3):
            runs.append(run)
    return runs
