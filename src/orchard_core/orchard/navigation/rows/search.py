"""The coarse half of row fitting: which way the rows run, and roughly where they are."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from orchard.geometry import Array
from orchard.navigation.cells import histograms
from orchard.navigation.rows.alley import along_and_across
from orchard.navigation.rows.clutter import only
from orchard.navigation.rows.fences import inside_fences
from orchard.navigation.scan import Surroundings

NARROWEST_M, WIDEST_M = 2.2, 9.6
LEAST_STRENGTH = 0.8  # about one trunk

_BIN_M = 0.15
_HALF_SPAN_M = 15.0
_BINS = int(2 * _HALF_SPAN_M / _BIN_M)
_ACROSS = (np.arange(_BINS) + 0.5) * _BIN_M - _HALF_SPAN_M
_BETWEEN_BINS_M = _ACROSS[:, None] - _ACROSS
_BLUR = np.exp(-0.5 * (_BETWEEN_BINS_M / 0.3) ** 2).astype(np.float32)  # about as wide as a row
_HAZE = np.exp(-0.5 * (_BETWEEN_BINS_M / 1.2) ** 2).astype(np.float32)  # four times as wide
_CONTRAST = _BLUR - _HAZE / 4  # responds to rows with alleys between them, and not to an even spread
_PEAK_APART_M = 1.5
_CROWN_M = 1.0
_CROWN_CELLS = 10  # more than a shoot or a weed has
_UNCROWNED = 0.2  # the vote of what has no crown, where other things do

_FIRST_WITHIN_RAD = math.radians(40)  # of straight ahead
_FIRST_CURVATURES = (0, -0.025, 0.025)
_TURN_STEP_RAD = math.radians(1.5)
_TURN_COST, _CURVE_COST = 0.25, 5  # of a score, for each square radian and each unit of curvature
_VOTE_RANGE_M = 12  # a vote falls off with distance as a Gaussian of this width
_CROWDING_POWER = 0.85  # at 1, a crown would count for no more than a trunk
_TILES_A_METRE, _TILES = 2, 104
_TILES_AROUND = np.add.outer((-_TILES, 0, _TILES), (-1, 0, 1)).reshape(-1, 1)

_BEYOND_WITHIN = 0.2  # of an alley's width: how near its expected place the next row must be
_BEYOND_CREDIT = 0.25  # to an alley's score, for the strength of the next rows
_BETWEEN_COST = 1.5  # and against it, for that of any row inside it
_HINT_WITHIN = 0.25  # of the hint; an alley that is farther from it has its score halved
_FAINTEST_ROW = 0.15  # of the strongest


@dataclass(frozen=True, eq=False)
class Profile:
    """How much stands at each distance across the rows. One trunk, or a metre of hedge, counts about 1."""

    heading: float
    curvature: float
    strengths: Array

    def strongest(self, near: float, within: float) -> tuple[float, float]:
        """The place and strength of the highest point in a window."""
        window = self.strengths * (np.abs(_ACROSS - near) <= within)
        best = window.argmax()
        return float(_ACROSS[best]), float(window[best])

    def strength_at(self, place: float) -> float:
        return self.strongest(place, _BIN_M / 2)[1]

    def row_near(self, near: float, within: float) -> float | None:
        at, strength = self.strongest(near, within)
        return at if strength >= LEAST_STRENGTH else None

    def mean(self, near: float, within: float) -> float:
        return float(self.strengths[np.abs(_ACROSS - near) <= within].mean())

    def peaks(self) -> list[tuple[float, float]]:
        """Places and strengths, from right to left."""
        strengths, found = self.strengths.copy(), []
        rising = np.diff(strengths, prepend=np.inf, append=np.inf)
        strengths[~((rising[:-1] > 0) & (rising[1:] <= 0))] = 0
        while strengths.max() >= LEAST_STRENGTH:
            peak = strengths.argmax()
            found.append((float(_ACROSS[peak]), float(strengths[peak])))
            strengths[np.abs(_ACROSS - _ACROSS[peak]) < _PEAK_APART_M] = 0
        return sorted(found)


def first_profile(seen: Surroundings, by_crowns: bool) -> tuple[Profile, Surroundings]:
    """With nothing expected. Also what is left without any fences across the rows, which outvote sparse trunks."""

    def search(cells: Surroundings) -> Profile:
        votes = vote_weights(cells) * (under_crowns(cells) if by_crowns else 1)
        return sharpest_profile(cells, votes, 0, _FIRST_WITHIN_RAD, _FIRST_CURVATURES)

    profile = search(seen)
    if (inside := inside_fences(seen, profile.heading)).all():
        return profile, seen
    block = only(seen, inside)
    return search(block), block


def sharpest_profile(
    seen: Surroundings, weights: Array, heading: float, within: float, curvatures: tuple[float, ...]
) -> Profile:
    """Tries directions around a heading. Seen along the rows, all of them pile up into narrow peaks."""
    cells = seen.cells[:2].compress(seen.low, axis=1).astype(np.float32)

    turns = np.linspace(-within, within, 2 * round(within / _TURN_STEP_RAD) + 1)
    best, best_score = Profile(heading, 0.0, np.zeros(_BINS)), 0.0
    for curvature in curvatures:
        along, across = along_and_across(cells, heading, curvature)
        piles = _histograms(np.outer(np.cos(turns), across) - np.outer(np.sin(turns), along), weights)
        sharpness = ((piles @ _CONTRAST) ** 2).sum(axis=1)
        # Where the scan leaves it open, prefer straight rows near the expected heading.
        scores = sharpness * (1 - _TURN_COST * turns**2) * (1 - _CURVE_COST * abs(curvature))
        if scores.max() > best_score:
            best_score = scores.max()
            turn = scores.argmax()
            best = Profile(heading + float(turns[turn]), curvature, piles[turn] @ _BLUR)
    return best


def _histograms(across: Array, weights: Array) -> Array:
    """One for each row of `across`."""
    length = _BINS + 2  # a spare bin at each end takes what is out of range
    bins = (across / _BIN_M + (_BINS / 2 + 1)).astype(np.intp).clip(0, length - 1)
    return histograms(bins, weights, length)[:, 1:-1].astype(np.float32)


def vote_weights(seen: Surroundings) -> Array:
    """For each low cell. A square metre of leaves must not outvote several trunks, nor one stray return count much."""
    cells = seen.cells[:2].compress(seen.low, axis=1)
    nearness = np.exp(-0.5 * (cells[0] ** 2 + cells[1] ** 2) / _VOTE_RANGE_M**2)
    return nearness / np.maximum(_crowding(cells, cells), 2) ** _CROWDING_POWER


def under_crowns(seen: Surroundings) -> Array:
    """For each low cell, from 0 to 1: how far it is the foot of a tree, and not a shoot that looks like a trunk."""
    crowns = _crowding(seen.cells[:2, seen.low], seen.cells[:2, seen.cells[2] > _CROWN_M])
    usual = min(_CROWN_CELLS, np.median(crowns)) if len(crowns) else 0
    return np.clip((crowns + 1) / (usual + 1), _UNCROWNED, 1)


def _crowding(places: Array, cells: Array) -> Array:
    """For each place, how many of the cells are in the 1.5 m square around it."""
    counts = np.bincount(_tiles(cells), minlength=_TILES**2)
    return counts[_tiles(places) + _TILES_AROUND].sum(axis=0)


def _tiles(points: Array) -> Array:
    column, row = (points * _TILES_A_METRE + _TILES / 2).astype(np.intp).clip(1, _TILES - 2)
    return column * _TILES + row


def choose_alley(profile: Profile, hint: float) -> tuple[float | None, float | None, float] | None:
    """The rows to the left and right of the robot, of which one may be missing, and their spacing."""
    peaks = profile.peaks()
    on_left, on_right = [peak for peak in peaks if peak[0] > 0], [peak for peak in peaks if peak[0] < 0]
    best, best_score = None, 0.0
    for (left, left_strength), (right, right_strength) in product(on_left, on_right):
        width = left - right
        if not NARROWEST_M <= width <= WIDEST_M:
            continue
        next_rows = [profile.strongest(at, _BEYOND_WITHIN * width) for at in (left + width, right - width)]
        beyond = sum(min(strength, left_strength, right_strength) for _, strength in next_rows)
        between = sum(strength for at, strength in peaks if right < at < left)
        score = math.sqrt(left_strength * right_strength) + _BEYOND_CREDIT * beyond - _BETWEEN_COST * between
        if hint and abs(width - hint) > _HINT_WITHIN * hint:
            score /= 2
        if score > best_score:
            best, best_score = (left, right, width), score
    return best or _outer_alley(peaks, hint)


def _outer_alley(peaks: list[tuple[float, float]], hint: float) -> tuple[float | None, float | None, float] | None:
    """Beside the last row of a block, the spacing is that of the rows behind it."""
    if not peaks:
        return None
    strongest = max(strength for _, strength in peaks)
    rows = sorted((at for at, strength in peaks if strength > _FAINTEST_ROW * strongest), key=abs)
    near = rows[0]
    spacings = [abs(at - near) for at in rows[1:] if at * near > 0]
    spacing = next((gap for gap in spacings if NARROWEST_M <= gap <= WIDEST_M), hint)
    if abs(near) >= spacing or strongest < 2 * LEAST_STRENGTH:
        return None
    return (near, None, spacing) if near > 0 else (None, near, spacing)
