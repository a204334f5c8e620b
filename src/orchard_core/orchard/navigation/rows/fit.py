"""Fits all the rows in view as parallel arcs, and reports the pair that the robot is between."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orchard.geometry import Array
from orchard.navigation.rows.alley import Alley
from orchard.navigation.rows.clutter import only, without_clutter
from orchard.navigation.rows.ends import RowEnds, find_row_ends
from orchard.navigation.rows.evidence import plantedness
from orchard.navigation.rows.fences import find_fences
from orchard.navigation.rows.mount_check import wrong_mount
from orchard.navigation.rows.refinement import LEFT, PLANTING_ERROR_M, RIGHT, Refined, refine
from orchard.navigation.rows.search import (
    NARROWEST_M,
    Profile,
    choose_alley,
    first_profile,
    sharpest_profile,
    vote_weights,
)
from orchard.navigation.rows.strays import stray_cells
from orchard.navigation.rows.trunks import onto_trunks
from orchard.navigation.scan import Scan, Surroundings
from orchard.navigation.settings import NavigatorSettings

LEAST_CONFIDENCE = 0.35

_SECOND_TRY_CONFIDENCE = 0.7  # a second try is also a second chance for a wood to line up
_TRACKED_WITHIN_RAD = math.radians(9)  # of the expected heading
_NEAR_EXPECTED = 0.3  # of the alley's width: how far from its expected place a row is looked for
_NEAR_OPPOSITE = 0.15  # the same for a row that only its opposite suggests
_THICKEST_TRUNK_M = 0.2
_ONE_OBSTACLE = 1.5  # the strength of a person or a bin, which does not make an alley any less of one
_OBSTACLE_SHARE = 0.4  # of the rows' strength, which is the most that is put down to such an obstacle
_FAIR_STRENGTH = 1.5  # rows this strong get 63% of the confidence, and twice as strong 86%
_MIDDLE_SHARE, _LEAST_MIDDLE_M = 0.15, 0.2  # to each side of the centreline, the way that should be empty
_BARE_TRUNKS_M = 0.13  # a layer that spreads no more than this about the rows is of trunks already


@dataclass(frozen=True, eq=False)
class RowFit:
    alley: Alley
    seen: tuple[bool, bool]  # left, right; a row that was not seen is placed by the spacing
    covariance: Array  # of heading, left, right and curvature
    spacing: float  # between the rows' middles, where alley.width may be between their faces
    lean: float  # across for each metre up: on a side slope, trees do not stand square to the ground
    confidence: float
    extent: RowEnds
    next_width: float | None = None  # of the alley behind the row, if only one of this alley's rows was seen


def fit_rows(
    seen: Surroundings, settings: NavigatorSettings, expected: Alley | None = None, lean: float | None = None
) -> RowFit | None:
    """None if there are no rows. Without an expectation, the rows must run within 40° of straight ahead."""
    trees = without_clutter(seen)
    fit = _fit(trees, seen, settings, expected, lean)
    if fit and expected and (strays := stray_cells(trees, fit.alley, expected)).any():
        return _fit(only(trees, ~strays), seen, settings, expected, lean)
    if fit is None and expected is None:  # a young or bare row between leafy ones was passed over
        fit = _fit(trees, seen, settings, None, lean, by_crowns=False)
        return fit if fit and fit.confidence > _SECOND_TRY_CONFIDENCE else None
    return fit


def _fit(
    seen: Surroundings,
    everything: Surroundings,
    settings: NavigatorSettings,
    expected: Alley | None,
    lean: float | None,
    by_crowns: bool = True,
) -> RowFit | None:
    """`everything` includes the faint cells, which show how crowded a trunk is."""
    found = _near_expected(seen, expected) if expected else _from_nothing(seen, settings.spacing_hint_m, by_crowns)
    if found is None or (rough := found.alley()) is None:
        return None
    if (confidence := _confidence(found, rough)) < LEAST_CONFIDENCE:
        return None

    fences = find_fences(seen, rough)
    refined = refine(found.block, rough, found.four_rows(rough), lean, fences)
    present = np.isfinite(refined.rows)
    sides = bool(present[LEFT]), bool(present[RIGHT])
    if not any(sides):
        return None
    next_width = _next_width(refined)
    alley = _own_alley(refined, found.width if expected or next_width is None else next_width)

    if expected is None:
        confidence = min(confidence, plantedness(found.block, alley, sides, fences))
        too_narrow = _spacing(refined, alley.width) < NARROWEST_M - PLANTING_ERROR_M
        if confidence < LEAST_CONFIDENCE or too_narrow:
            return None
        # A block that is seen sideways still has lines in it.
        if wrong_mount(Scan(0.0, seen.placed.sensed.T), settings, seen.placed.mount):
            return None
    if refined.spread > _BARE_TRUNKS_M and (seen.layers == 0).any():  # tall grass leaves no lowest layer
        alley = onto_trunks(everything, alley, sides, lean or 0.0, refined.spread, expected)
    extent = find_row_ends(seen, alley, fences, settings.longest_gap_m)
    spacing = _spacing(refined, alley.width)
    return RowFit(alley, sides, refined.covariance, spacing, refined.lean, confidence, extent, next_width)


class _RoughRows(NamedTuple):
    """The robot's own two rows, to within a bin of the profile. Either may be missing."""

    profile: Profile
    block: Surroundings  # the cells that are left without any fences
    left: float | None
    right: float | None
    width: float

    def alley(self) -> Alley | None:
        heading, curvature = self.profile.heading, self.profile.curvature
        if self.left is not None:
            return Alley(heading, self.left, self.left - self.width if self.right is None else self.right, curvature)
        if self.right is not None:
            return Alley(heading, self.right + self.width, self.right, curvature)
        return None

    def four_rows(self, alley: Alley) -> Array:
        """These two and the next on each side, from the left. A missing one is NaN."""
        far_left = self.profile.row_near(alley.left + self.width, _NEAR_EXPECTED * self.width)
        far_right = self.profile.row_near(alley.right - self.width, _NEAR_EXPECTED * self.width)
        return np.array([far_left, self.left, self.right, far_right], float)


def _from_nothing(seen: Surroundings, spacing_hint: float, by_crowns: bool) -> _RoughRows | None:
    profile, block = first_profile(seen, by_crowns)
    if (chosen := choose_alley(profile, spacing_hint)) is None:
        return None
    left, right, width = chosen
    # The row on the open side may be there after all, too near an obstacle to have made a peak of its own.
    if left is None and right is not None:
        left = profile.row_near(right + width, _NEAR_OPPOSITE * width)
    elif right is None and left is not None:
        right = profile.row_near(left - width, _NEAR_OPPOSITE * width)
    return _RoughRows(profile, block, left, right, width)


def _near_expected(seen: Surroundings, expected: Alley) -> _RoughRows:
    profile = sharpest_profile(seen, vote_weights(seen), expected.heading, _TRACKED_WITHIN_RAD, (expected.curvature,))
    left = profile.row_near(expected.left, _NEAR_EXPECTED * expected.width)
    right = profile.row_near(expected.right, _NEAR_EXPECTED * expected.width)
    return _RoughRows(profile, seen, left, right, expected.width)


def _confidence(found: _RoughRows, alley: Alley) -> float:
    """High where the rows are strong and the way between them is empty."""
    rows = [at for at in (found.left, found.right) if at is not None]
    strength = float(np.mean([found.profile.strength_at(at) for at in rows]))
    clutter = found.profile.mean(alley.centre, max(_MIDDLE_SHARE * alley.width, _LEAST_MIDDLE_M))
    clutter = max(0.0, clutter - min(_ONE_OBSTACLE, _OBSTACLE_SHARE * strength))
    return max(0.0, 1 - 2 * clutter / strength) * (1 - math.exp(-strength / _FAIR_STRENGTH))


def _own_alley(refined: Refined, width: float) -> Alley:
    """A row that was not seen is put `width` from the other."""
    left, right = refined.rows[LEFT], refined.rows[RIGHT]
    if np.isnan(left):
        left = right + width
    elif np.isnan(right):
        right = left - width
    return Alley(refined.heading, left, right, refined.curvature)


def _next_width(refined: Refined) -> float | None:
    """Beside the last row of a block, the width of the alley behind that row, from face to face."""
    present = np.isfinite(refined.rows)
    on_one_side = present[:RIGHT].all() or present[RIGHT:].all()
    if present.sum() != 2 or not on_one_side:
        return None
    trunk = min(2 * (refined.spread - PLANTING_ERROR_M), _THICKEST_TRUNK_M)
    return float(np.nanmax(refined.rows) - np.nanmin(refined.rows)) - trunk


def _spacing(refined: Refined, width: float) -> float:
    """The lidar sees the near face of a thick row, so the rows beyond show how much wider the spacing is."""
    left_alley, _, right_alley = -np.diff(refined.rows)
    beyond = [each for each in (left_alley, right_alley) if np.isfinite(each)]
    return width + float(np.clip(np.mean(beyond) - width, 0, refined.spread)) if beyond else width
