"""The robot enters no space overhead, and swings its rear into none, that it has not seen to be clear."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchard.geometry import Pose2, transform
from orchard.mission.outline import navigator_values
from orchard.navigation.navigator import Navigator
from orchard.navigation.obstacles.guard import Guard
from orchard.navigation.obstacles.hazards import Kind
from orchard.navigation.pursuit import Velocity, along_alley
from orchard.navigation.rows.alley import Alley
from orchard.navigation.settings import NavigatorSettings
from orchard.navigation.turning.headland import Phase, Turn
from orchard.sim.drive import step_together
from orchard.sim.hazards import rounded
from orchard.sim.scenario import Scenario
from orchard.sim.simulation import Simulation
from orchard.sim.visitors import Visitor

SETTINGS = NavigatorSettings()
BLOCK = Scenario(rows=2, row_length_m=7, start_m=0, speed_m_s=1.4, overhang_share=0, start_error=(0, 0))


class Run:
    def __init__(self, lift=False, scenario=BLOCK, **settings):
        self.sim = Simulation(scenario, seed=2, lift=lift)
        self.navigator = Navigator(NavigatorSettings.from_mapping(navigator_values(self.sim.picker.arm) | settings))
        self.navigator.start(scenario)

    def hang_limb(self, along, across, height):
        limb = rounded(np.array([(0, -1.2, height, 0, 1.2, height, 0.03)]))
        foot = self.sim.world.terrain.lift(np.array([along, across]))
        self.sim.visitors.append(Visitor(limb, transform(foot), math.inf))

    def until(self, condition, seconds):
        ends = self.sim.time + seconds
        while not condition() and self.sim.time < ends:
            step_together(self.sim, self.navigator)
        assert self.sim.record.contacts == 0
        return condition()

    def stops_for(self, seconds):
        self.until(lambda: self.navigator.obstacle and self.sim.base.odometry.still, seconds)
        return self.navigator.obstacle and self.navigator.obstacle.kind


@pytest.mark.parametrize(
    ("ahead", "height", "kind"), [(1.8, 1.65, "something"), (0.8, 2.3, "something"), (1.8, 2.55, None)]
)
def test_the_lift_stops_for_a_limb_just_after_the_start_unless_it_fits_under(ahead, height, kind):
    run = Run(lift=True)
    run.hang_limb(ahead, 0, height)
    assert run.stops_for(3.5) == kind
    assert kind or run.sim.base.pose.x > 1.6


def test_the_lift_stops_for_a_limb_just_after_a_turn():
    run = Run(True, replace(BLOCK, rows=3, alleys=2, row_length_m=4.5, start_m=4, tree="wall"), turn_speed_m_s=1)
    run.hang_limb(3.5, 3, 2.2)
    assert run.stops_for(12) == "something"
    assert run.sim.base.pose.yaw > 1


@pytest.mark.parametrize(("height", "kind"), [(1.5, None), (1.7, Kind.UNSEEN_HEADROOM.words)])
def test_a_taller_robot_without_cameras_goes_only_on_the_operators_word(height, kind):
    run = Run(height_m=height)
    assert run.stops_for(1.5) == kind
    if kind:
        assert run.navigator.needs_resume
        run.navigator.set_paused(False)
    assert run.until(lambda: run.sim.base.odometry.speed > 0.3, 2.5)


@pytest.mark.parametrize(
    ("fault", "said"),
    [("covered", "no headroom_camera_2"), ("half covered", "headroom"), ("frozen", "frozen headroom_camera_2")],
)
def test_a_camera_that_shows_nothing_clears_nothing(fault, said):
    run, first = Run(lift=True), []
    see = run.navigator.on_depth

    def spoilt(camera, stamp, depth, rays):
        if camera == "headroom_camera_2":
            first.append(depth.copy())
            depth[:, : 0 if fault == "frozen" else 70 if fault == "half covered" else None] = 0
            depth = first[0] if fault == "frozen" else depth
        see(camera, stamp, depth, rays)

    run.navigator.on_depth = spoilt
    assert run.until(lambda: str(run.navigator.obstacle or run.navigator.reason).startswith(said), 3)
    assert run.sim.base.pose.x < 1.5


@given(st.sampled_from(Phase), st.floats(-2, 3), st.floats(-2, 2), st.floats(-3, 3), st.floats(0, 2))
def test_no_steering_moves_any_part_of_the_rear_backwards(phase, x, y, yaw, radius):
    pose = Pose2(x, y, yaw)
    in_turn = Turn(-1.5, 1.5, 2.0, radius, phase).steer(pose, 0.6, SETTINGS)
    in_alley = along_alley(Alley(0, 1.5, -1.5), 0, 0, 1.0, SETTINGS.lookahead_m, SETTINGS)(pose)
    for speed, turn_rate in (in_turn, in_alley):
        assert speed - abs(turn_rate) * SETTINGS.width_m / 2 > -1e-9


@pytest.mark.parametrize(
    ("view_deg", "radius", "free"), [(180, 0.6, True), (135, 0.6, False), (135, 1.0, False), (135, 5.0, True)]
)
def test_the_rear_swings_out_only_where_the_lidar_sees(view_deg, radius, free):
    run = Run(scenario=replace(BLOCK, start_m=-6, least_range_m=0.9, row_length_m=3))
    see = run.navigator.on_scan

    def blinkered(scan):
        bearings = np.degrees(np.arctan2(scan.points[:, 1], scan.points[:, 0]))
        see(replace(scan, points=scan.points[np.abs(bearings) <= view_deg], times=None))

    run.navigator.on_scan = blinkered
    run.until(lambda: False, 0.3)
    guard, unseen = Guard(SETTINGS), run.navigator.localiser.hazards().of(Kind.UNSEEN_REAR)
    assert (guard.filter(Velocity(0.3, 0.3 / radius), unseen, 1.0).speed > 0) == free
    assert Guard(SETTINGS).filter(Velocity(-0.3), unseen, 1.0).speed == 0
