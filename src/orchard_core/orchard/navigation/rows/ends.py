"""Where rows end. Not all that stands in line with a row is part of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from orchard.geometry import Array
from orchard.navigation.ground import RANGE_M
from orchard.navigation.rows.alley import Alley, along_and_across
from orchard.navigation.rows.faces import flat_faces
from orchard.navigation.rows.fences import Fences
from orchard.navigation.rows.refinement import LEFT, RIGHT
from orchard.navigation.scan import Surroundings

_TREE_SPACING_M = 3.0  # between the trees either side of a gap, on top of the gap itself
_SEEN_BEYOND_M = 3.5
_TREE_HEIGHTS_M = (0.6, 1.8)  # anything lower may be weeds, and anything higher may overhang
_APART_M = 0.5  # a clear length of row that parts one thing from the next
_JUDGED_M = 15.0  # farther off, too few rays meet a thing to tell what it is
_STRETCHES_M = (-2.0, 1.0, 4.0, 7.0, 10.0, 13.0)
_POST_RADIUS_M, _PERSON_RADIUS_M = 0.08, 0.22  # root mean square, from above
_CROWN_M, _BUSH_M = 1.0, 1.45  # a bin or a bush has little above the first, and nothing above the second
_LOW = 0.7  # of the trees' share above the first
_WHOLE_IN_VIEW_M = 2.8  # nearer, the lidar's fan cuts off a crown
_FLATTER = 0.25  # than the trees, in the share that is flat faces
_END_POST_M = 2.5  # beyond the last tree
_RAGGED_M = 3.0  # how much longer than its neighbours a row may be without more evidence
_LONGER_THAN_A_TRAILER_M = 7.0
_TREES_IN_A_ROW = 3  # fewer may be strays
_OVERHANG = 1.7  # how far a crown reaches from its trunk, in standard deviations of its cells about the row
_JUST_BEHIND_M = 2
_WINDOW, _WIDEST_WINDOW = 0.25, 0.4  # of the alley's width, to each side of a row's line
_WINDOW_GROWTH = 0.02  # for each metre of distance, where the fitted curve is less sure
_SLIM = 0.6  # of the usual radius
_WIDEST_TREE_M = 0.5  # a hedge is one long thing, and must not make every tree look slim
_UNEVEN = 1.3  # how many times the median break between trees is still no missing tree


@dataclass(frozen=True)
class RowEnds:
    """Distances ahead, for the left row and the right. Each is None where the row may go on."""

    starts: tuple[float | None, ...]
    ends: tuple[float | None, ...]
    alley_end: float | None


class _RowCells(NamedTuple):
    cell: Array  # its number among the scan's cells
    row: Array  # of four, from the left
    along: Array
    aside: Array  # from the row's line


class _Kind(IntEnum):
    TREE = 0
    POST = 1
    OTHER = 2  # a person, a bin, a bush or a vehicle


class _Thing(NamedTuple):
    """What stands in a row with a clear length either side: a tree, a length of hedge, a post, a person."""

    start: float
    end: float
    kind: _Kind

    def mirrored(self) -> "_Thing":
        return _Thing(-self.end, -self.start, self.kind)


def find_row_ends(seen: Surroundings, alley: Alley, fences: Fences, longest_gap: float) -> RowEnds:
    near = _near_rows(seen, alley, fences)
    if _deep_in_block(near):
        return RowEnds((None, None), (None, None), None)
    rows = _things_in_rows(seen, near)
    gap, usual, overhang = longest_gap + _TREE_SPACING_M, _usual_break(rows), _overhang(near)

    def last_trunks(things: list[list[_Thing]]) -> list[float | None]:
        far_ends = [_last(things, row, usual, gap) for row in (LEFT, RIGHT)]
        return [None if end is None else end - overhang for end in far_ends]

    # A row's start is its end, looking backwards. Seen from the headland, what lies behind the robot is not this row.
    backwards = [[thing.mirrored() for thing in reversed(row) if thing.end > -_JUST_BEHIND_M] for row in rows]
    starts, ends = last_trunks(backwards), last_trunks(rows)

    horizon = math.inf if math.isfinite(fences.ahead) else _horizon(seen, alley, gap)
    farthest = max((end for end in ends if end is not None), default=math.inf)
    return RowEnds(
        starts=tuple(None if start is None else -start for start in starts),
        ends=tuple(end if end is not None and end < horizon else None for end in ends),
        alley_end=farthest if farthest < horizon else None,
    )


def _overhang(near: _RowCells) -> float:
    """A canopy reaches about as far past the last trunk as it does to the sides."""
    spreads = [float(near.aside[own].std()) for row in (LEFT, RIGHT) if (own := near.row == row).any()]
    return _OVERHANG * sum(spreads) / max(len(spreads), 1)


def _horizon(seen: Surroundings, alley: Alley, gap: float) -> float:
    """How far ahead an end can be believed: the lidar must have seen past it, and a whole gap must fit in its range."""
    along, across = along_and_across(seen.returns, alley.heading, alley.curvature)
    sight = along[np.abs(across - alley.centre) < alley.width].max(initial=0)
    return min(sight - _SEEN_BEYOND_M, RANGE_M - 1 - gap)


def _near_rows(seen: Surroundings, alley: Alley, fences: Fences) -> _RowCells:
    tall = np.flatnonzero((seen.cells[2] > _TREE_HEIGHTS_M[0]) & (seen.cells[2] < _TREE_HEIGHTS_M[1]))
    along, across = along_and_across(seen.cells.take(tall, axis=1), alley.heading, alley.curvature)
    row = np.rint((alley.left - across) / alley.width).clip(-1, 2).astype(np.intp) + 1
    aside = across - (alley.left - (row - 1) * alley.width)
    window = np.minimum(_WINDOW * alley.width + _WINDOW_GROWTH * np.abs(along), _WIDEST_WINDOW * alley.width)
    used = np.flatnonzero((np.abs(aside) < window) & fences.between(along) & ~fences.near_barrier(along))
    return _RowCells(tall[used], row[used], along[used], aside[used])


def _deep_in_block(near: _RowCells) -> bool:
    """Whether both rows show in every stretch from behind the robot to beyond where an end could be told."""
    stretches = len(_STRETCHES_M) + 1
    counts = np.bincount(near.row * stretches + np.searchsorted(_STRETCHES_M, near.along), minlength=4 * stretches)
    return bool((counts.reshape(4, -1)[[LEFT, RIGHT]] > 1).all())


def _things_in_rows(seen: Surroundings, near: _RowCells) -> list[list[_Thing]]:
    rows: list[list[_Thing]] = [[], [], [], []]
    if not len(near.cell):
        return rows
    places = near.row * 4 * RANGE_M + near.along  # the rows laid end to end, so that one sort does for all
    order = places.argsort()
    index, row, along = near.cell[order], near.row[order], near.along[order]
    firsts = np.flatnonzero(np.diff(places[order], prepend=-np.inf) > _APART_M)
    counts = np.diff(firsts, append=len(index))
    kinds = _kinds(seen.cells.take(index, axis=1), seen.layers[index], firsts, counts)
    columns = row[firsts], counts, along[firsts], along[firsts + counts - 1], kinds
    for number, count, start, end, kind in zip(*(column.tolist() for column in columns), strict=True):
        if count > 1:  # a stray return is not a thing
            rows[number].append(_Thing(start, end, _Kind(kind)))
    return rows


def _kinds(cells: Array, layers: Array, firsts: Array, counts: Array) -> Array:
    """The `_Kind` of each thing. Its cells follow each other, from one of `firsts`."""
    x, y, height = cells
    flat, shares = flat_faces(cells, layers)
    sums = np.add.reduceat([x, y, x * x + y * y, height > _CROWN_M, flat * shares, shares], firsts, axis=1)
    mean_x, mean_y, mean_range2, crown_shares = sums[:4] / counts
    flat_tiles, judged_tiles = sums[4:]
    radii = np.sqrt(np.maximum(mean_range2 - mean_x * mean_x - mean_y * mean_y, 0))
    flatness = flat_tiles / (judged_tiles + 0.5)

    # Young, low or clipped trees are trees too, so each thing is judged against most of what is in view.
    measures = np.array([radii.clip(0, _WIDEST_TREE_M), flatness, crown_shares])
    usual_radius, usual_flatness, usual_crown = measures @ counts / len(height)
    slim = radii < min(_PERSON_RADIUS_M, _SLIM * usual_radius)
    low = (crown_shares < _LOW * usual_crown) & (np.maximum.reduceat(height, firsts) < _BUSH_M)
    low &= mean_range2 > _WHOLE_IN_VIEW_M**2
    built = flatness > usual_flatness + _FLATTER

    kinds = np.where(slim | low | built, _Kind.OTHER, _Kind.TREE)
    kinds[slim & (radii < _POST_RADIUS_M)] = _Kind.POST
    return kinds


def _usual_break(rows: Sequence[Sequence[_Thing]]) -> float:
    """The longest clear length between two trees that is not a missing tree."""
    breaks = [far.start - near.end for row in rows for near, far in pairwise(row)]
    return _UNEVEN * (median(breaks) if len(breaks) > 3 else _APART_M) + _APART_M


def _last(rows: Sequence[Sequence[_Thing]], number: int, usual: float, gap: float) -> float | None:
    """The far end of the run of trees that the robot is at, in one of the rows."""
    if not (row := rows[number]):
        return None
    trees = [[thing for thing in each if thing.kind is _Kind.TREE] for each in rows]
    own, adjacent = trees[number], trees[number - 1] + trees[number + 1]
    others = [tree for each in trees if each is not own for tree in each]
    # A tree that has been passed is surer than something as near ahead.
    last = min(own or row, key=lambda thing: max(-thing.end, 2 * thing.start)).end

    def belongs(thing: _Thing) -> bool:
        if thing.start > _JUDGED_M or (thing.kind is _Kind.POST and thing.start - last < _END_POST_M):
            return True
        if thing.kind is not _Kind.TREE:  # a replant, or a tree that is partly hidden
            return _abreast(thing, adjacent, 0)
        if thing.start - last < usual or not others:
            return True
        return _abreast(thing, others, _RAGGED_M) or _goes_on(thing, own, usual)

    def within_a_gap(thing: _Thing) -> bool:
        """Where another row runs on through the middle of it, a gap is no headland, and may be one tree longer."""
        if not last + gap <= thing.start < last + gap + _TREE_SPACING_M:
            return last < thing.start < last + gap
        middle = (last + thing.start) / 2
        return any(tree.start - _TREE_SPACING_M / 2 < middle < tree.end + _TREE_SPACING_M / 2 for tree in others)

    for thing in row:
        if within_a_gap(thing) and belongs(thing):
            last = thing.end
    return last


def _abreast(thing: _Thing, trees: Sequence[_Thing], ahead_by: float) -> bool:
    return any(thing.start - ahead_by < tree.end and tree.start < thing.end + _RAGGED_M for tree in trees)


def _goes_on(first: _Thing, trees: Sequence[_Thing], usual: float) -> bool:
    """Whether a row's worth of trees follows."""
    end, count = first.end, 1
    for tree in trees:
        if end < tree.start < end + usual:
            end, count = tree.end, count + 1
    return count >= _TREES_IN_A_ROW or end - first.start > _LONGER_THAN_A_TRAILER_M
