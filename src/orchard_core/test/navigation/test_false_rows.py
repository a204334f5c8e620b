"""Places with no rows, and rows that look like such places."""

import numpy as np
import pytest
from benchmarks.rowless import LIDAR_HEIGHT_M, PLACES, box, leaves, pole, rowless_scan, scan_of
from benchmarks.rows import scan_from

from orchard import meshes
from orchard.api import NavigatorSettings, find_rows
from orchard.geometry import Pose2
from orchard.sim.caster import Caster
from orchard.sim.scenario import Scenario
from orchard.sim.simulation import Simulation

SETTINGS = NavigatorSettings(lidar_mount=(0, 0, LIDAR_HEIGHT_M, 0, 0, 0))
CLIPPED_HEDGES = [box(0, y, (40, 0.6, 2)) for y in (-1.8, 2.2)]


def rows_among(parts):
    caster = Caster(meshes.join([*parts, box(0, 0, (200, 200, 1), floor=-1)]))
    return find_rows(scan_of([caster], np.random.default_rng(0), Pose2()), SETTINGS)


@pytest.mark.parametrize("place", PLACES)
def test_no_rows_in(place):
    assert [seed for seed in range(100, 112) if find_rows(rowless_scan(place, seed), SETTINGS)] == []


def test_flat_sides_are_hedges_in_the_open_but_not_under_a_roof_or_between_end_walls():
    assert rows_among(CLIPPED_HEDGES).offset_m == pytest.approx(0.2, abs=0.05)
    assert rows_among([*CLIPPED_HEDGES, box(0, 0, (40, 5, 0.1), floor=2.4)]) is None
    assert rows_among([*CLIPPED_HEDGES, *(box(x, 0, (0.2, 5, 2)) for x in (-12, 12))]) is None


def test_confidence_falls_as_bushes_fill_the_next_alleys():
    random = np.random.default_rng(0)
    rows = [leaves((x, y, z), 0.4, random) for x in np.arange(-14, 15, 2) for y in (-2, 2) for z in (0.8, 1.4)]
    places = random.uniform((-14, 3), (14, 10), (60, 2))
    bushes = [leaves((x, y * (-1) ** i, z), 0.4, random) for i, (x, y) in enumerate(places) for z in (0.8, 1.4)]
    tidy, untidy = (rows_among(rows + bushes[:count]).confidence for count in (0, 70))
    assert tidy > 0.9 > untidy


def test_a_bare_row_between_leafy_ones_is_a_row():
    random, places = np.random.default_rng(0), np.arange(-14, 15, 1.5)
    leafy = [leaves((x, y, z), 0.4, random) for x in places for y in (-6.5, -3.9, 1.3, 3.9) for z in (0.8, 1.4)]
    rows = rows_among([*leafy, *(pole(x, -1.3, 0.9, 0.03) for x in places[::2])])
    assert rows.spacing_m == pytest.approx(2.6, abs=0.2)


def test_sparse_trunks_are_found_from_before_a_hedge():
    scenario = Scenario(rows=2, tree="vase", row_spacing_m=8, tree_spacing_m=6, headland_m=4.5, hedge=True)
    rows = find_rows(scan_from(Simulation(scenario, seed=1), Pose2(-2.5, 0, 0.2)))
    assert (rows.spacing_m, rows.offset_m) == (pytest.approx(8, abs=0.3), pytest.approx(0, abs=0.2))
