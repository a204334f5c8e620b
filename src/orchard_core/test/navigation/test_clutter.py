"""Rows through tall grass, rain and dust."""

from dataclasses import replace

import pytest
from benchmarks.rows import scan_from

from orchard.api import find_rows
from orchard.geometry import Pose2
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation


@pytest.mark.parametrize(
    ("name", "weather"),
    [
        ("citrus", {"grass_m": 0.7}),
        ("canopy", {"grass_m": 0.5}),
        ("canopy", {"rain_share": 0.01}),
        ("canopy", {"dust_per_m": 0.03}),
    ],
)
def test_rows_and_their_end_show_through(name, weather):
    scenario = replace(load_scenario(name), rows=3, first_alley=1, alleys=1, row_length_m=18, **weather)
    simulation = Simulation(scenario, seed=2)
    for along in (7, 12):
        rows = find_rows(scan_from(simulation, Pose2(along, 0.2)))
        assert rows.offset_m == pytest.approx(-0.2, abs=0.2)
        assert rows.spacing_m == pytest.approx(scenario.row_spacing_m, abs=0.4)
    assert rows.row_end_m == pytest.approx(6, abs=1.2)
