"""Rounds the corners of a path with parabolas, so that the arm need not stop at them.

A corner's `blend` is how far before it the parabola begins, and how far after it that ends, in joint space.
"""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import PPoly

from orchard.geometry import Array

PathCheck = Callable[[Array], bool]  # whether the straight moves between these states are free

SAME_PLACE = 1e-9
_LEAST_BLEND = 0.004  # round a tighter one, the arm would all but stop
_NARROWING = 0.6  # of a blend that is not free, for the next try
_OF_AN_END_MOVE = 0.9  # the first and the last move have only one corner, which may take most of them
_DOUBLES_BACK = 0.95  # the cosine of a corner so sharp that the arm has to stop anyway
_CHECKED_AT = np.linspace(0, 1, 9)[:, None]  # along a parabola. The timed result is proved afterwards


def widest_blends(path: Array, is_free: PathCheck) -> Array:
    """One for each state of the path. It is zero at both ends, and wherever a corner cannot be rounded."""
    lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
    room = lengths / 2
    room[:1], room[-1:] = _OF_AN_END_MOVE * lengths[:1], _OF_AN_END_MOVE * lengths[-1:]
    blends = np.zeros(len(path))
    for corner in range(1, len(path) - 1):
        before, at, after = path[corner - 1 : corner + 2]
        blends[corner] = _widest_blend(before, at, after, min(room[corner - 1], room[corner]), is_free)
    return blends


def _widest_blend(before: Array, corner: Array, after: Array, blend: float, is_free: PathCheck) -> float:
    back = (before - corner) / np.linalg.norm(before - corner)
    onward = (after - corner) / np.linalg.norm(after - corner)
    if back @ onward > _DOUBLES_BACK:
        return 0.0
    parabola = (1 - _CHECKED_AT) ** 2 * back + _CHECKED_AT**2 * onward  # a Bézier curve, for a blend of 1
    while blend > _LEAST_BLEND:
        if is_free(corner + blend * parabola):
            return blend
        blend *= _NARROWING
    return 0.0


def rounded(path: Array, blends: Array) -> PPoly:
    """Straight pieces joined by parabolas. The curve's parameter is the distance along the unrounded path."""
    lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
    directions = np.diff(path, axis=0) / lengths[:, None]
    pieces, piece_lengths = [], []  # each piece has its coefficients of s², s and 1
    for move, direction in enumerate(directions):
        start_blend, end_blend = blends[move], blends[move + 1]
        straight = lengths[move] - start_blend - end_blend
        if straight > SAME_PLACE / 2:
            pieces.append([np.zeros_like(direction), direction, path[move] + start_blend * direction])
            piece_lengths.append(straight)
        if end_blend:
            turn = directions[move + 1] - direction
            pieces.append([turn / (4 * end_blend), direction, path[move + 1] - end_blend * direction])
            piece_lengths.append(2 * end_blend)
    return PPoly(np.array(pieces).transpose(1, 0, 2), np.r_[0, np.cumsum(piece_lengths)])
