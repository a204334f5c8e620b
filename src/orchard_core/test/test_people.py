"""The lidar's watch for people near the arm."""

import math
from dataclasses import replace

import numpy as np
import pytest

from orchard.geometry import apply, transform
from orchard.harvest.running.cycle import Request
from orchard.harvest.running.people import PeopleWatch
from orchard.harvest.settings import HarvestSettings
from orchard.io.journal import Journal
from orchard.sim.demo import Robot
from orchard.sim.hazards import crouching, standing
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation
from orchard.sim.visitors import Visitor
from orchard.trees import Tree


def parked(**changes):
    values = {"row_spacing_m": 5, "row_length_m": 12, "start_m": 6, "fruit_per_tree": 0, "dropped_scans": 0}
    return Simulation(replace(load_scenario("demo"), **values | changes))


def put(sim, shape, x, y):
    sim.visitors = [Visitor(shape, transform(apply(sim.pose, np.array([x, y, 0]))), math.inf)]


def look(sim, watch, scans):
    for _ in range(4 * scans):
        if (points := sim.step()) is not None:
            watch.on_scan(
                sim.time, sim.as_scan(points).points, sim.picker.arm.mount_of("velodyne"), sim.picker.positions
            )
    return watch.distance


@pytest.mark.parametrize("least_range", [0.4, 0.9])
def test_someone_ahead_or_beside_is_seen_to_come_and_to_go(least_range):
    sim = parked(least_range_m=least_range)
    watch, shoulder = PeopleWatch(sim.picker.arm), sim.picker.arm.origins[0][:2, 3]
    assert look(sim, watch, 6) == math.inf
    for shape, x, y in (
        (standing(1.7), 2.9, 0.6),
        (standing(1.7), 0.2, -1.3),
        (standing(1.7), -1.8, 0.9),
        (standing(1.1), -1.0, -1.3),
        (standing(1.1), 0.8, 0.7),
        (standing(1.7), 1.6, 0),
        (crouching(0.9), 1.2, 1.4),
        (standing(1.7), 1.25, 0),
    ):
        put(sim, shape, x, y)
        assert look(sim, watch, 1) < math.dist((x, y), shoulder) + 0.05
        assert watch.distance > math.dist((x, y), shoulder) - 0.6 or math.dist((x, y), (0.7, 0)) < least_range + 0.3
        sim.visitors = []
        assert look(sim, watch, 11) == math.inf


@pytest.mark.parametrize("weather", [{"rain_share": 0.004}, {"grass_m": 0.6}, {"row_spacing_m": 3, "dust_per_m": 0.01}])
def test_trees_grass_and_rain_are_nobody(weather):
    sim = parked(**weather)
    watch = PeopleWatch(sim.picker.arm)
    assert min(look(sim, watch, 5) for _ in range(8)) == math.inf


@pytest.mark.parametrize("lean_deg", [(-3, 0, 0), (0, 2, 0), (0, 0, 3)])
def test_a_base_that_leans_under_the_arm_casts_no_shadow_but_a_person_still_does(lean_deg):
    sim = parked(row_spacing_m=3, least_range_m=0.9)
    watch, upright = PeopleWatch(sim.picker.arm), sim.world.terrain.rest
    look(sim, watch, 4)
    sim.world.terrain.rest = lambda pose: upright(pose) @ transform(rpy=np.radians(lean_deg))
    assert look(sim, watch, 4) > HarvestSettings().people_stop_m
    put(sim, standing(1.7), 1.25, 0)
    assert look(sim, watch, 1) == 0


def test_someone_who_was_there_first_is_seen_in_the_alley_or_once_they_move():
    sim = parked()
    for place, seen in (((2.0, 0.1), True), ((0.3, 1.6), False)):
        watch = PeopleWatch(sim.picker.arm)
        put(sim, standing(1.7), *place)
        assert (look(sim, watch, 6) < 2) == seen
    put(sim, standing(1.7), 0.8, 1.5)
    assert look(sim, watch, 1) < 2


def picking(**settings):
    sim = parked()
    sim.picker.set_canopy(Tree(np.empty((0, 7)), np.array([(0.1, 0.95, 1.1, 0.04)]), np.ones(1, bool)).moved(sim.pose))
    robot = Robot(sim, HarvestSettings(**settings), Journal())
    robot.cycle.start(Request())
    return sim, robot


def tool_speeds(sim, robot, seconds):
    places, ends = [], sim.time + seconds
    while robot.cycle.active and sim.time < ends:
        robot.step()
        places.append(sim.picker.arm.pose(sim.picker.positions)[:3, 3])
    return np.linalg.norm(np.diff(places, axis=0), axis=1) / 0.025


def test_the_arm_slows_then_stops_then_goes_on():
    sim, robot = picking()
    while tool_speeds(sim, robot, 0.2).max() < 0.8:
        assert robot.cycle.active
    put(sim, standing(1.7), 2.9, 0.8)
    tool_speeds(sim, robot, 0.5)
    assert 0.15 < tool_speeds(sim, robot, 1.5).max() <= 0.25
    put(sim, standing(1.7), 1.9, 0.8)
    tool_speeds(sim, robot, 0.5)
    assert not tool_speeds(sim, robot, 2).any()
    assert robot.cycle.waiting_for.startswith("someone is 1.")
    sim.visitors = []
    assert tool_speeds(sim, robot, 30).max() > 0.8
    assert (robot.cycle.state, sim.picker.binned, sim.picker.contacts) == ("done", [0], 0)


def test_a_lidar_that_falls_silent_stops_the_arm_and_in_the_end_the_harvest():
    sim, robot = picking(people_patience_s=2)
    while tool_speeds(sim, robot, 0.2).max() < 0.3:
        assert robot.cycle.active
    sim.world.scenario = replace(sim.world.scenario, dropped_scans=1)
    tool_speeds(sim, robot, 5)
    assert (robot.cycle.state, robot.cycle.reason) == ("failed", "no recent lidar, so someone may be near")
    assert not sim.picker.taken
