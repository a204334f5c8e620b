from dataclasses import replace

import numpy as np
import pytest

from orchard.errors import InputError
from orchard.navigation.pursuit import Velocity
from orchard.sim.scenario import Scenario
from orchard.sim.simulation import Simulation
from orchard.sim.world import World

BARE = Scenario(
    rows=2, row_length_m=9, start_m=1, start_error=(0, 0), swell_m=0, bumps_m=0, weeds_per_m2=0, dropped_scans=0,
    slip=0, overhang_share=0, hazard_place_m=(5, 0),
)  # fmt: skip


def in_the_way(**changes):
    """The returns ahead and within the robot's width, as x from the lidar and height above the ground."""
    simulation = Simulation(replace(BARE, **changes))
    points = next(cloud for _ in range(4) if (cloud := simulation.step()) is not None)
    points = points[(np.abs(points["y"]) < 0.45) & (points["x"] > 0) & (points["x"] < 7)]
    return points["x"], points["z"] + 0.74


def test_the_lidar_sees_the_arm_where_it_is():
    simulation = Simulation(BARE, lift=True)

    def on_the_rail():
        points = next(cloud for _ in range(4) if (cloud := simulation.step()) is not None)
        return ((np.abs(points["y"]) < 0.45) & (np.abs(points["x"] + 0.9) < 0.3) & (points["z"] > 0.08)).sum()

    assert on_the_rail() > 100
    simulation.picker.positions = simulation.picker.positions + np.eye(8)[0]
    assert on_the_rail() == 0


@pytest.mark.parametrize(
    "hazard", ["none", "standing", "crouching", "lying", "stepping", "crate", "limb", "post", "hole"]
)
def test_a_blind_drive_hits_each_hazard(hazard):
    simulation = Simulation(replace(BARE, hazard=hazard, dropped_scans=1))
    for _ in range(200):
        simulation.base.command(Velocity(1.0), simulation.time)
        simulation.step()
    assert simulation.record.contacts == (hazard != "none")


def test_a_hole_shows_only_its_far_wall_and_water_shows_nothing():
    x, height = in_the_way(hazard="hole")
    assert x[height < -0.1] == pytest.approx(3.9, abs=0.15)
    assert (height < -0.1).sum() > 20
    x, _ = in_the_way(hazard="pond")
    assert x.min() > 3.9


def test_a_person_within_the_least_range_leaves_only_a_shadow():
    near = {"hazard": "crouching", "hazard_size_m": 1.2, "hazard_place_m": (2.4, 0)}
    assert in_the_way(**near)[0].min() < 0.7
    assert in_the_way(**near, least_range_m=0.9)[0].min() > 0.75


@pytest.mark.parametrize("changes", [{"rain_share": 0.01}, {"dust_per_m": 0.02}, {"grass_m": 0.5}, {"shoots": 4}])
def test_soft_things_return_points_above_the_mown_grass(changes):
    assert (in_the_way()[1] > 0.35).sum() == 0
    assert (in_the_way(**changes)[1] > 0.35).sum() >= 3


def test_additions_leave_the_rest_of_a_world_alone():
    plain, busy = World(BARE, 3), World(replace(BARE, bystanders=2, stray_trees=1, shoots=2), 3)
    moved = [np.abs(a.branches - b.branches).max() for a, b in zip(plain.trees, busy.trees, strict=True)]
    assert sorted(moved)[-2] == 0
    assert 0.35 <= max(moved) <= 0.7
    assert len(busy.structures) > len(plain.structures)


@pytest.mark.parametrize("changes", [{"hedge": True}, {"ditch_m": 3, "curvature_per_m": 0.01}, {"hazard": "bear"}])
def test_an_impossible_scenario_is_refused(changes):
    with pytest.raises(InputError):
        replace(BARE, **changes)
