"""Joins the marked cells of a grid into few boxes, for the collision kernel."""

import numpy as np

from orchard.geometry import Array

_BLOCK = 16  # cells; no box crosses into another block, since long thin boxes make the kernel's search slow


def cell_boxes(marked: Array) -> tuple[Array, Array]:
    """The first cell of each box, and the one past its last. Together they hold just the marked cells."""
    # Runs along the last axis come straight from the grid. Equal runs side by side are then joined.
    joined = marked[..., 1:] & marked[..., :-1]
    joined[..., _BLOCK - 1 :: _BLOCK] = False
    starts, ends = marked.copy(), marked.copy()
    starts[..., 1:] &= ~joined
    ends[..., :-1] &= ~joined
    first, last = (np.array(np.unravel_index(np.flatnonzero(cells), marked.shape)) for cells in (starts, ends))
    last += 1
    for axis in (1, 0):
        first, last = _join_along(axis, first, last, max(marked.shape) + 1)
    return first.T, last.T


def _join_along(axis: int, first: Array, last: Array, size: int) -> tuple[Array, Array]:
    """Joins boxes that are one cell thick along an axis, and alike in the other two."""
    if not first.size:
        return first, last
    a, b = (k for k in range(3) if k != axis)
    # A key packs a box's start and length on the two other axes, and last its place on this one.
    # So boxes that can be joined have keys that count up by one.
    section = (first[a] * (_BLOCK + 1) + last[a] - first[a]) * size + first[b]
    keys = (section * (_BLOCK + 1) + last[b] - first[b]) * size + first[axis]
    order = np.argsort(keys)
    follows_on = np.r_[False, np.diff(keys[order]) == 1] & (first[axis, order] % _BLOCK != 0)
    begins = np.flatnonzero(~follows_on)
    ends = np.r_[begins[1:], len(order)] - 1
    return first[:, order[begins]], last[:, order[ends]]
