"""The robot stops for what is in its way, goes on when it has gone, and does not stop for what is soft."""

import math
from dataclasses import replace

import numpy as np
import pytest
from benchmarks.encounters import encounter, meet

from orchard.geometry import apply, invert, transform
from orchard.navigation.navigator import Navigator
from orchard.navigation.scan import Scan
from orchard.navigation.settings import NavigatorSettings
from orchard.navigation.status import Permit
from orchard.sim.drive import step_together
from orchard.sim.hazards import standing
from orchard.sim.record import score
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation
from orchard.sim.visitors import Visitor

SETTINGS = NavigatorSettings()


def cloud(sim, mount, rays, farthest):
    pose = sim.pose @ mount
    cast = np.hstack([np.tile(pose[:3, 3], (len(rays), 1)), rays @ pose[:3, :3].T]).astype(np.float32)
    ranges = np.minimum.reduce([each.ranges(cast) for each in (sim._caster, *sim.visitors)])
    return Scan(sim.time, rays * np.where(ranges < farthest, ranges, np.nan)[:, None])


class Run:
    def __init__(self, name, settings=SETTINGS, **changes):
        self.scenario = replace(load_scenario(name), **changes)
        self.sim, self.navigator = Simulation(self.scenario, seed=1), Navigator(settings)
        self.reasons, self.speeds = set(), []
        self.navigator.start(self.scenario)

    def step(self):
        step_together(self.sim, self.navigator)
        self.reasons.add(self.navigator.reason)
        self.speeds.append(self.navigator.intent.speed)

    def until(self, condition, seconds=60):
        ends = self.sim.time + seconds
        while not condition() and self.navigator.active and self.sim.time < ends:
            self.step()
        assert self.sim.record.contacts == 0
        return condition()

    def wait(self, seconds):
        self.until(lambda: False, seconds)

    def blocked(self):
        assert self.until(lambda: self.navigator.reason == "obstacle" and not self.navigator.intent.speed, 20)

    def place_person(self, ahead):
        self.sim.visitors.append(Visitor(standing(1.75), self.sim.pose @ transform((ahead, 0, 0)), np.inf))

    def blocked_from_near_by(self, after_s=1.5):
        """By someone who has gone again, though the robot cannot see that."""
        self.wait(after_s)
        self.place_person(1.7)
        self.blocked()
        self.sim.visitors.clear()

    def finishes(self):
        assert self.until(lambda: self.navigator.state == "done", 90), self.navigator.reason
        assert score(self.sim.world, self.sim.record).alleys_done == self.scenario.alleys

    @property
    def gap(self):
        """From the robot's front to the middle of the hazard."""
        return self.scenario.hazard_place_m[0] - self.sim.base.pose.x - SETTINGS.front_m


@pytest.mark.parametrize(
    ("name", "changes", "kinds"),
    [
        ("crate", {"hazard_size_m": 0.25}, {"something"}),
        ("crate", {"hazard_size_m": 0.5, "least_range_m": 0.9, "odometry_twist": False}, {"something"}),
        ("limb", {"least_range_m": 0.9}, {"something"}),
        ("limb", {"hazard_size_m": 0.05, "slope_deg": (0, 15)}, {"something"}),
        ("lying", {}, {"something"}),
        ("lying", {"grass_m": 0.5}, {"something"}),
        ("lying", {"hazard": "crouching", "grass_m": 0.5}, {"something"}),
        ("lying", {"hazard": "post"}, {"something"}),
        ("person", {"hazard_stays_s": 0}, {"something"}),
        ("washout", {}, {"a hole", "unseen ground"}),
        ("washout", {"hazard": "pond", "rain_share": 0.004}, {"unseen ground"}),
        ("late", {"hazard": "crate"}, {"something"}),
    ],
)
def test_it_stops_stays_stopped_and_says_where(name, changes, kinds):
    run = Run(name, replace(SETTINGS, obstacle_patience_s=5), **changes)
    run.blocked()
    if "something" in kinds:  # it watches from afar at first, and then goes closer
        assert 2.5 < run.gap < 4.5
        assert run.until(lambda: run.navigator.intent.speed, 5)
        run.blocked()
    obstacle, stopped_at = run.navigator.obstacle, run.gap
    assert obstacle.kind in kinds
    assert 0.35 < stopped_at < (2.6 if changes.get("grass_m") else 2)
    assert 0.4 < obstacle.x - SETTINGS.front_m < stopped_at + 0.35
    run.wait(12)  # creeping up a few centimetres may renew its patience once
    assert run.gap > stopped_at - 0.15
    assert run.navigator.state == "failed"
    assert run.navigator.reason.startswith("obstacle: ")
    assert "m ahead" in run.navigator.reason


@pytest.mark.parametrize(("name", "changes"), [("person", {}), ("crate", {"hazard_stays_s": 5, "hazard_size_m": 0.3})])
def test_it_waits_where_it_can_see_the_place_and_goes_on_when_that_is_empty(name, changes):
    run = Run(name, **changes)
    assert run.until(lambda: run.gap < 0)
    assert "obstacle" in run.reasons
    assert min(run.speeds) == 0


@pytest.mark.parametrize("someone_behind", [False, True])
def test_with_a_sensor_at_the_rear_it_backs_off_to_look_unless_someone_is_there(someone_behind):
    run = Run("person", hazard="none", speed_m_s=0.8)
    mount = transform((-0.8, 0, 0.7), (0, 0, math.pi))
    bearing, dip = np.meshgrid(np.radians(np.arange(-90, 90)), np.radians(np.arange(-10, 30, 2)))
    rays = np.stack([np.cos(bearing) * np.cos(dip), np.sin(bearing) * np.cos(dip), -np.sin(dip)], -1).reshape(-1, 3)
    run.blocked_from_near_by(after_s=4)
    if someone_behind:
        run.place_person(-1.4)
    while run.sim.time < (9 if someone_behind else 20) and not (min(run.speeds) < 0 and run.speeds[-1] > 0.3):
        run.navigator.on_cloud("rear", cloud(run.sim, mount, rays, 20), mount)
        run.wait(0.1)
    assert (-0.31 < min(run.speeds) < -0.2) != someone_behind
    assert (run.navigator.reason == "obstacle") == someone_behind


def test_for_what_is_in_the_blind_zone_it_waits_for_resume_which_a_pause_does_not_stand_in_for():
    run = Run("person", row_length_m=7, hazard="none")
    run.blocked_from_near_by()
    for paused in (True, False):
        run.navigator.set_paused(paused)
        run.wait(2)
    assert (run.navigator.reason, run.navigator.obstacle.in_view) == ("obstacle", False)
    run.navigator.set_paused(False)
    run.finishes()
    assert min(run.speeds) == 0


@pytest.mark.parametrize(("name", "changes"), [("washout", {}), ("person", {"hazard_stays_s": 0})])
def test_resume_does_not_drive_it_into_a_hole_or_someone_who_is_still_there(name, changes):
    run = Run(name, hazard_place_m=(3.5 if name == "person" else 8, 0), **changes)
    run.blocked()
    for _ in range(3):
        run.navigator.set_paused(False)
        run.wait(2)
    assert run.navigator.reason == "obstacle"


def test_a_new_route_remembers_what_stopped_the_last():
    run = Run("crate")
    run.blocked()
    run.navigator.cancel()
    run.navigator.start(run.scenario)
    run.wait(4)
    assert run.navigator.reason == "obstacle"


@pytest.mark.parametrize(("ahead", "goes_on"), [(1.1, True), (1.9, False)])
def test_what_came_and_went_within_the_arms_reach_at_a_stop_is_forgotten(ahead, goes_on):
    run = Run("limb", hazard="post", hazard_size_m=0.2, hazard_place_m=(1 + ahead, 0), least_range_m=0.2)
    arm, run.sim.visitors = run.sim.visitors, []
    run.navigator.start(run.scenario, supervised=True)
    for visitors, speed in (([], 0), (arm, 0), ([], 0), ([], 1), ([], 1)):
        run.sim.visitors = visitors
        for _ in range(40):
            run.navigator.on_permit(run.sim.time, Permit(speed))
            run.step()
    assert (run.navigator.intent.speed > 0.5) == goes_on


def test_it_does_not_set_off_into_someone_nearer_than_the_least_range():
    run = Run("person", hazard_place_m=(2.3, 0), hazard_stays_s=0, start_error=(0, 0))
    run.wait(4)
    assert (run.navigator.reason, max(run.speeds)) == ("obstacle", 0)


def test_it_does_not_back_into_its_own_shadow_where_someone_may_have_come_up():
    run = Run("person", hazard="none", speed_m_s=0.8)
    run.blocked_from_near_by(after_s=2.5)
    run.place_person(-1.4)
    run.wait(4)
    assert (run.navigator.needs_resume, min(run.speeds)) == (True, 0)


@pytest.mark.parametrize("name", ["weather", "unmown"])
def test_what_rays_pass_through_does_not_slow_it(name):
    run = Run(name, row_length_m=18)
    run.finishes()
    assert "obstacle" not in run.reasons
    assert run.sim.time < 18.5  # a bare alley takes 17 s


def test_a_low_camera_shows_what_the_lidar_cannot_and_its_silence_stops_the_robot():
    run = Run("crate", hazard_size_m=0.3, hazard_place_m=(3.0, 0), start_error=(0, 0))
    mount = transform((0.8, 0, 0.4), (-math.pi / 2 - 0.3, 0, -math.pi / 2))  # an optical frame, looking down a little
    x, y = np.meshgrid(np.linspace(-0.7, 0.7, 160), np.linspace(-0.5, 0.5, 120))
    rays = np.column_stack([x.ravel(), y.ravel(), np.ones(x.size)])
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    run.navigator.expect_cloud("camera")

    def look(seconds):
        for _ in range(round(seconds * 10)):
            run.navigator.on_cloud("camera", cloud(run.sim, mount, rays, 4), mount)
            run.wait(0.1)

    look(5)
    assert (run.navigator.reason, run.navigator.obstacle.in_view) == ("obstacle", True)
    assert apply(invert(run.sim.pose), run.sim.visitors[0].place)[0] > 1.3
    run.sim.visitors.clear()
    look(4)
    assert run.navigator.intent.speed > 0.3
    assert min(run.speeds) == 0
    run.wait(0.5)
    assert (run.navigator.reason, run.navigator.intent.speed) == ("stale camera", 0)


@pytest.mark.parametrize(("ditch", "turns"), [(2.5, False), (3.2, True)])
def test_it_turns_short_of_a_ditch_or_not_at_all(ditch, turns):
    run = Run("ditch", replace(SETTINGS, patience_s=2, obstacle_patience_s=10), ditch_m=ditch)
    assert run.until(lambda: run.navigator.turns_done == 1) == turns
    assert turns or run.navigator.state == "failed"


@pytest.mark.parametrize("seed", [1023, 1055, 1074])
def test_water_in_the_mouth_of_the_next_alley_and_legs_across_the_way_are_not_run_into(seed):
    outcome = meet((seed, encounter(seed)))
    assert (outcome.stopped, outcome.contact) == (True, False)


def test_a_crate_beside_the_way_is_passed():
    run = Run("crate", row_length_m=11, hazard_size_m=0.3, hazard_place_m=(8, 0.95), start_error=(0, 0))
    run.finishes()
    assert "obstacle" not in run.reasons


def test_it_keeps_within_the_headland_that_it_is_given():
    run = Run("hedge", replace(SETTINGS, headland_depth_m=3.0), hedge=False, headland_m=0, row_spacing_m=5)
    assert run.until(lambda: run.navigator.turns_done == 1)
    _, x, _, yaw = np.array(run.sim.record.track).T
    assert (x + 0.8 * np.abs(np.cos(yaw)) + 0.45 * np.abs(np.sin(yaw))).max() < run.scenario.row_length_m + 3.0


@pytest.mark.parametrize("name", ["hedge", "bystander", "stray"])
def test_an_awkward_headland_is_turned_without_a_stop(name):
    run = Run(name)
    assert run.until(lambda: run.navigator.turns_done == 1)
    assert "obstacle" not in run.reasons
    assert max(x for _, x, _, _ in run.sim.record.track) < run.scenario.row_length_m + 3.5


def test_a_turn_that_is_blocked_on_the_way_is_planned_again():
    run = Run("hedge", hedge=False, headland_m=0, row_spacing_m=5, hazard="post", hazard_place_m=(14.9, 2.5))
    late_comer, run.sim.visitors = run.sim.visitors, []
    assert run.until(lambda: run.navigator.turn)
    first, run.sim.visitors = run.navigator.turn, late_comer
    assert run.until(lambda: run.navigator.turn is not first)
    assert "obstacle" in run.reasons
    run.finishes()


def test_late_sensors_and_a_zero_twist_slow_it_and_it_is_done_only_at_rest():
    run = Run("late", alleys=2, rows=3, row_length_m=10)
    run.finishes()
    assert 0.8 < max(run.speeds) < 1.0
    assert not any(reason.startswith("stale") for reason in run.reasons - {"stale lidar"})
    done_at = run.sim.base.pose
    for _ in range(40):
        run.step()
    assert math.dist(done_at[:2], run.sim.base.pose[:2]) < 0.01
    assert score(run.sim.world, run.sim.record).summary()["lateral_rms_m"] < 0.08


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"lidar_clock_s": 37}, "lidar stamps are 37 s ahead of the clock"),
        ({"lidar_clock_s": -4000}, "lidar stamps are 4000 s behind the clock"),
        ({"lidar_latency_s": 0.6}, "lidar stamps are 0.6 s behind the clock"),
        ({"odometry_latency_s": 0.8}, "odometry stamps are 0.8 s behind the clock"),
    ],
)
def test_a_wrong_clock_is_named_and_ends_the_route(changes, reason):
    run = Run("weather", replace(SETTINGS, obstacle_patience_s=2), **changes)
    run.wait(3)
    assert (run.navigator.state, run.navigator.reason, max(run.speeds)) == ("failed", reason, 0)
