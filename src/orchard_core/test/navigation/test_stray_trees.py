"""Trees that stand off their row's line, and crowns that hang off their trunks."""

from dataclasses import replace

import numpy as np
import pytest
from benchmarks.rowless import LIDAR_HEIGHT_M, box, leaves, pole, scan_of

from orchard import meshes
from orchard.geometry import Pose2
from orchard.navigation.rows.alley import Alley
from orchard.navigation.rows.fit import fit_rows
from orchard.navigation.rows.tracker import RowTracker
from orchard.navigation.scan import Scan, survey
from orchard.navigation.settings import NavigatorSettings
from orchard.sim.caster import Caster

SETTINGS = NavigatorSettings(lidar_mount=(0, 0, LIDAR_HEIGHT_M, 0, 0, 0))
SPACING = 4.1


def row(y, start=-12, end=20):
    return [(x, y) for x in np.arange(start, end, 2.0)]


def seen_among(trunks, more=()):
    random = np.random.default_rng(0)
    trees = [part for x, y in trunks for part in (pole(x, y, 2, 0.05), leaves((x, y, 1.3), 0.5, random))]
    caster = Caster(meshes.join([*trees, *more, box(0, 0, (200, 200, 1), floor=-1)]))
    return survey(Scan(0, scan_of([caster], random, Pose2())), SETTINGS)


def tracker_between_rows():
    return RowTracker(fit_rows(seen_among(row(SPACING / 2) + row(-SPACING / 2)), SETTINGS))


@pytest.mark.parametrize("far_row", [[], row(1.5 * SPACING, -24, -11)], ids=["outer alley", "short row"])
@pytest.mark.parametrize("off", [0.8, 1.2])
def test_a_stray_tree_is_not_the_next_alleys_far_row(far_row, off):
    tracker = tracker_between_rows()
    tracker.switch_to_next_alley(1)
    seen = seen_among([*row(SPACING / 2, end=0), *row(-SPACING / 2, end=0), *far_row, (-1, 1.5 * SPACING - off)])
    for _ in range(30):
        assert tracker.update(fit_rows(seen, SETTINGS, tracker.alley(), tracker.lean))
    assert tracker.spacing == pytest.approx(SPACING, abs=0.2)


def test_one_row_alone_does_not_change_the_width():
    tracker = tracker_between_rows()
    fit = fit_rows(seen_among(row(SPACING / 2)), SETTINGS, tracker.alley())
    for _ in range(60):
        tracker.update(replace(fit, alley=Alley(0, 1.0, 1.0 - SPACING)))
    assert tracker.alley().left == pytest.approx(1.0, abs=0.05)
    assert tracker.spacing == pytest.approx(SPACING, abs=0.15)


def test_an_outer_alleys_first_width_is_corrected():
    seen = seen_among(row(SPACING / 2) + row(1.5 * SPACING))
    first = fit_rows(seen, SETTINGS)
    tracker = RowTracker(replace(first, alley=replace(first.alley, right=first.alley.right - 0.4)))
    for _ in range(20):
        tracker.update(fit_rows(seen, SETTINGS, tracker.alley(), tracker.lean))
    assert tracker.alley().centre == pytest.approx(0, abs=0.08)
