"""The lidars' watch for people near the arm."""

import math
from dataclasses import replace

import numpy as np
import pytest

from orchard.arm import builtin_arm
from orchard.arm.timing import time_path
from orchard.geometry import Pose2, apply, transform
from orchard.harvest.running.cycle import Request
from orchard.harvest.running.people import PeopleWatch
from orchard.harvest.settings import HarvestSettings
from orchard.io.clouds.scans import read_scans
from orchard.io.journal import Journal
from orchard.sim.demo import Robot
from orchard.sim.hazards import crouching, rounded, standing
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation
from orchard.sim.visitors import Visitor
from orchard.trees import Tree


def parked(**changes):
    values = {"row_spacing_m": 5, "row_length_m": 12, "start_m": 6, "fruit_per_tree": 0, "dropped_scans": 0}
    return Simulation(replace(load_scenario("demo"), **values | changes))


def put(sim, shape, x, y):
    sim.visitors = [Visitor(shape, transform(apply(sim.pose, np.array([x, y, 0]))), math.inf)]


def look(sim, watch, scans, rear=False):
    for _ in range(4 * scans):
        if (points := sim.step()) is not None:
            watch.on_scan(
                sim.time, sim.as_scan(points).points, sim.picker.arm.mount_of("velodyne"), sim.picker.positions
            )
        if rear and (points := sim.rear_scan()) is not None:
            mount = sim.picker.arm.mount_of("rear_lidar")
            watch.on_scan(sim.time, sim.as_scan(points).points, mount, sim.picker.positions, "rear_lidar")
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


@pytest.mark.parametrize(
    "block",
    [
        {"row_spacing_m": 3.5},
        {"row_spacing_m": 2.6, "tree": "hedge", "tree_spacing_m": 1.0, "post_spacing_m": 3},
        {"row_spacing_m": 4.5, "tree": "round", "tree_spacing_m": 2.75},
    ],
)
def test_someone_who_was_there_first_is_seen_until_they_go(block):
    sim = parked(**block, start_error=(0, 0))
    by_the_trees = min(block["row_spacing_m"] / 2 - 0.45, 1.3)
    for shape, x, y in (
        (standing(1.7), 0.3, 0.75),
        (standing(1.5), -0.6, -by_the_trees),
        (standing(1.7), 1.2, by_the_trees),
        (crouching(0.9), 0.2, -0.85),
        (standing(1.7), 1.05, 0.1),
        (standing(1.7), -1.2, 0),
    ):
        watch = PeopleWatch(sim.picker.arm)
        put(sim, shape, x, y)
        assert look(sim, watch, 4, rear=True) < 2, (x, y)
        sim.visitors = []
        assert look(sim, watch, 11, rear=True) > 3, (x, y)


def test_someone_who_was_there_first_within_the_stock_least_range_is_seen_until_they_go():
    sim = parked(row_spacing_m=3, least_range_m=0.9)
    watch = PeopleWatch(sim.picker.arm)
    put(sim, standing(1.7), 0.6, 0.7)
    assert look(sim, watch, 6) == 0
    sim.visitors = []
    assert look(sim, watch, 12) == math.inf


@pytest.mark.parametrize(("width", "bottom", "is_someone"), [(0.05, 0, False), (0.12, 0, True), (0.12, 0.75, False)])
def test_beside_the_track_one_leg_is_someone_but_a_stake_or_a_limb_is_not(width, bottom, is_someone):
    sim = parked(start_error=(0, 0))
    put(sim, rounded(np.array([(0, 0, bottom, 0, 0, bottom + 0.85, width / 2)])), 0.7, 1.4)
    assert (look(sim, PeopleWatch(sim.picker.arm), 6) < 2) == is_someone


def test_someone_at_the_very_edge_of_the_least_range_is_seen():
    sim = parked(least_range_m=0.9, start_error=(0, 0))
    put(sim, rounded(np.array([(0, 0, 0, 0, 0, 1.5, 0.16)])), 0.7, 1.055)
    assert look(sim, PeopleWatch(sim.picker.arm), 6) < 2


@pytest.mark.parametrize(("width", "height", "is_someone"), [(0.1, 2.5, False), (0.2, 1.3, False), (0.4, 1.7, True)])
def test_in_the_line_of_the_trunks_it_takes_more_than_a_post_or_a_trunk(width, height, is_someone):
    sim = parked(row_spacing_m=3, tree_spacing_m=4, start_error=(0, 0))
    put(sim, rounded(np.array([(0, 0, 0, 0, 0, height, width / 2)])), 0.3, 1.5)
    assert (look(sim, PeopleWatch(sim.picker.arm), 6) < 2) == is_someone


@pytest.mark.parametrize(("name", "height"), [("wide_alley_closed_canopy", 0.73), ("row_end_ahead", 1.0)])
def test_real_trees_are_nobody(data, name, height):
    points, arm = next(read_scans(data / "scans" / f"{name}.pcd")).points, builtin_arm("ur5e", vehicle=True)
    points, watch = points[np.linalg.norm(points, axis=1) > 1.5], PeopleWatch(arm)  # without its own carrier
    for number in range(5):
        watch.on_scan(0.1 * number, points * (1 + 1e-5 * number), transform((0.7, 0, height)), arm.home)
    assert not watch.fault(0.4)
    assert watch.distance > 3


@pytest.mark.parametrize("saw_the_way_in", [True, False])
def test_what_looks_like_a_trunk_is_someone_if_the_place_was_empty_on_the_way_in(saw_the_way_in):
    sim = parked(row_spacing_m=3, tree_spacing_m=4, start_error=(0, 0))
    watch, mount = PeopleWatch(sim.picker.arm), sim.picker.arm.mount_of("velodyne")
    for back in (2.1, 1.4, 0.7) if saw_the_way_in else ():
        pose, watch.base = sim.pose @ transform((-back, 0, 0)) @ mount, Pose2(-1.06 * back)  # the tracks slip
        watch.on_the_way(sim.as_scan(sim._lidar.sweep([sim._caster], pose, pose)).points, mount)
    watch.base = Pose2()
    assert look(sim, watch, 5) == math.inf
    watch.forget()
    put(sim, rounded(np.array([(0, 0, 0, 0, 0, 1.3, 0.1)])), 0.6, 1.5)
    assert (look(sim, watch, 5) < 2) == saw_the_way_in


def test_someone_low_who_goes_in_under_the_lowest_ring_has_not_left():
    sim = parked()
    watch = PeopleWatch(sim.picker.arm)
    look(sim, watch, 4)
    for x, scans, held in ((2.0, 1, True), (1.2, 15, True), (2.0, 1, True), (3.0, 1, True), (9.0, 11, False)):
        put(sim, crouching(0.65), x, 0.2)
        assert (look(sim, watch, scans) < 2) == held, x


def test_someone_of_whom_only_a_glimpse_is_left_has_not_gone():
    sim = parked()
    watch, hand = PeopleWatch(sim.picker.arm), rounded(np.array([(0, 0, 0.7, 0, 0, 0.85, 0.05)]))
    look(sim, watch, 4)
    for shape, y, held in ((hand, 1.5, False), (standing(1.7), 1.5, True), (hand, 1.5, True), (hand, -1.5, False)):
        put(sim, shape, 0.5, y)
        assert (look(sim, watch, 11) < 2) == held


@pytest.mark.parametrize("lift", [False, True])
def test_the_description_says_what_is_unwatched_and_the_rear_lidar_watches_it(lift):
    sim = Simulation(parked().world.scenario, lift=lift)
    watch = PeopleWatch(sim.picker.arm)
    look(sim, watch, 4)
    assert any(first < 180 < last for first, last in watch.unwatched.sectors)
    assert all(135 < first < last < 225 for first, last in watch.unwatched.sectors)
    look(sim, watch, 4, rear=True)
    assert watch.unwatched.sectors == []
    put(sim, standing(1.7), -1.2, 0)
    assert look(sim, watch, 1, rear=True) < 1.4
    look(sim, watch, 7)
    assert watch.fault(sim.time) == "no recent rear_lidar, so someone may be near"


@pytest.mark.parametrize(("rear", "turn", "is_slow"), [(False, 0, True), (False, 1.6, False), (True, 0, False)])
def test_the_arm_does_not_move_fast_into_an_unwatched_sector(rear, turn, is_slow):
    sim = parked()
    robot, arm = Robot(sim, HarvestSettings(), Journal()), sim.picker.arm
    if not rear:
        sim.rear_scan = lambda: None
    start = sim.picker.positions = arm.home + (turn, 0, 0, 0, 0, 0)
    move = time_path(np.array([start, start + (0, 0.6, -1.2, 0, 0, 0)]), HarvestSettings().limits(arm), lambda _: True)
    robot.cycle.expect_scans()
    robot.cycle.start(Request(move=move))
    assert (tool_speeds(sim, robot, 20).max() <= 0.25) == is_slow
    assert robot.cycle.state == "done"
    assert robot.cycle.warning.startswith("no lidar watches from 1") != rear


def picking(**settings):
    sim = parked()
    sim.picker.set_canopy(Tree(np.empty((0, 7)), np.array([(0.1, 0.95, 1.1, 0.04)]), np.ones(1, bool)).moved(sim.pose))
    robot = Robot(sim, HarvestSettings(**settings), Journal())
    robot.cycle.expect_scans()
    robot.cycle.start(Request())
    return sim, robot


def tool_speeds(sim, robot, seconds):
    places, ends = [], sim.time + seconds
    while robot.cycle.active and sim.time < ends:
        robot.step_parked()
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


def test_a_scenario_can_have_a_hand_come_through_the_row():
    sim = parked(row_spacing_m=3, hazard="reaching", hazard_place_m=(6, 1.9))
    (visitor,) = sim.visitors
    assert 1.0 < visitor.capsules[:, [1, 4]].min() < 1.3
    drawn = np.vstack([surface.mesh.vertices for surface in visitor.surfaces])
    assert drawn[:, 1].min() == pytest.approx(visitor.capsules[:, [1, 4]].min(), abs=0.02)
