import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchard.errors import InputError
from orchard.geometry import Pose2, wrap
from orchard.navigation.navigator import Navigator
from orchard.navigation.obstacles.guard import Guard
from orchard.navigation.patience import Patience
from orchard.navigation.pursuit import Velocity
from orchard.navigation.route import Route, route_to
from orchard.navigation.settings import NavigatorSettings
from orchard.navigation.turning.planner import plan_turn
from orchard.sim.drive import drive, step_together
from orchard.sim.lidar import POINT
from orchard.sim.record import Record, score
from orchard.sim.scenario import Scenario, load_scenario
from orchard.sim.simulation import Simulation
from orchard.sim.world import World

SETTINGS = NavigatorSettings()


def driven(scenario, settings=SETTINGS):
    simulation, navigator, reasons = Simulation(scenario, seed=1), Navigator(settings), set()
    drive(simulation, navigator, lambda: reasons.add(navigator.reason))
    return simulation, navigator, score(simulation.world, simulation.record), reasons


@pytest.mark.parametrize(("before", "after"), [(0.5, 1.1), (1.1, 0.5)])
def test_the_heading_holds_when_the_grip_changes_in_mid_turn(before, after):
    def on_ground(efficiency):  # odometry counts what was commanded
        short = {"start_m": 4, "fruit_per_tree": 0}
        return replace(load_scenario("demo"), turn_efficiency=efficiency, odometry_turn_scale=1 / efficiency, **short)

    simulation, navigator, errors = Simulation(on_ground(before), seed=1), Navigator(SETTINGS), []

    def watch():
        if navigator.turn:
            errors.append(abs(wrap(navigator.turn_pose().yaw - simulation.base.pose.yaw)))
            if simulation.base.pose.yaw > 0.4:
                simulation.base._scenario = on_ground(after)
        elif errors:
            navigator.cancel()

    drive(simulation, navigator, watch)
    assert navigator.turns_done == 1
    assert max(errors) < math.radians(8)
    assert simulation.base.pose.y == pytest.approx(2.7, abs=0.3)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("gaps", {"row_length_m": 25, "gaps": 1}),
        ("slope", {"row_length_m": 10}),
        ("citrus", {"row_length_m": 16}),
        ("curved", {"row_length_m": 18}),
        ("trellis", {"row_length_m": 10}),
        ("obstacle", {"row_length_m": 12}),
        ("canopy", {"row_length_m": 18}),
        ("paper", {"row_length_m": 8, "row_spacing_m": 4, "speed_m_s": 1, "offset_m": 0.3, "start_m": -4}),
    ],
)
@pytest.mark.long
def test_two_alleys_and_a_turn(name, changes):
    _, navigator, result, reasons = driven(replace(load_scenario(name), alleys=2, **changes))
    assert (navigator.state, result.alleys_done, result.turns_done, result.contacts) == ("done", 2, 1, 0)
    assert not result.wrong_alley
    assert result.summary()["lateral_rms_m"] < 0.08
    assert ("obstacle" in reasons) == (name == "obstacle")


def test_a_tight_headland_is_turned_if_the_end_posts_are_said_to_have_no_wires():
    scenario = replace(load_scenario("trellis"), alleys=2, row_length_m=6, start_m=4, anchor_m=0, headland_m=3.6)
    simulation, navigator = Simulation(scenario, seed=1), Navigator(replace(SETTINGS, anchor_wires=False))
    drive(simulation, navigator, lambda: navigator.turns_done and navigator.cancel())
    assert (navigator.turns_done, simulation.record.contacts) == (1, 0)


def test_an_alley_of_measured_trees(data):
    scenario = Scenario(
        tree="measured", tree_folder=str(data / "trees"), rows=2, row_spacing_m=6, tree_spacing_m=3, speed_m_s=1.4
    )
    _, navigator, result, _ = driven(scenario)
    assert (navigator.state, result.alleys_done, result.contacts) == ("done", 1, 0)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"headland_m": 2.1, "alleys": 2}, "no room to turn"),
        ({"offset_m": 0.9}, "from the line of the trees"),
        ({"rows": 1}, "looking for rows"),
    ],
)
def test_it_gives_up_and_says_why(changes, reason):
    _, navigator, result, _ = driven(Scenario(row_length_m=6, start_m=1, **changes), replace(SETTINGS, patience_s=1.5))
    assert (navigator.state, result.contacts) == ("failed", 0)
    assert reason in navigator.reason


def test_a_lidar_that_is_not_as_its_mount_says_is_named():
    upside_down = replace(SETTINGS, lidar_mount=(0.7, 0, 0.74, 180, 0, 0), obstacle_patience_s=1)
    simulation, navigator, _, _ = driven(Scenario(start_m=3), upside_down)
    assert (navigator.state, simulation.base.pose.x) == ("failed", 3)
    assert navigator.reason.startswith("the lidar seems to be upright")


def test_it_coasts_only_so_far_when_the_rows_vanish():
    simulation, navigator = Simulation(Scenario(start_m=1), seed=1), Navigator(SETTINGS)
    navigator.start(simulation.world.scenario)
    while simulation.time < 3:
        step_together(simulation, navigator)
    lost_at, see = simulation.base.pose.x, navigator.on_scan
    navigator.on_scan = lambda scan: see(replace(scan, points=scan.points[scan.points[:, 2] < -0.6], times=None))
    while simulation.time < 9:
        step_together(simulation, navigator)
    assert navigator.reason == "rows lost"
    assert simulation.base.odometry.still
    assert 1.5 < simulation.base.pose.x - lost_at < SETTINGS.coast_m + 0.6


def test_it_does_not_enter_an_alley_that_it_cannot_see():
    simulation, navigator = (
        Simulation(Scenario(alleys=2, row_length_m=6, start_m=3), 1),
        Navigator(replace(SETTINGS, coast_m=10, patience_s=1)),
    )
    see = navigator.on_scan
    navigator.on_scan = lambda scan: see(
        replace(scan, points=scan.points[scan.points[:, 2] < -0.6], times=None) if navigator.turn else scan
    )
    drive(simulation, navigator)
    assert navigator.state == "failed"
    assert score(simulation.world, simulation.record).turns_done == 0


@given(st.floats(0.2, 1.5), st.floats(2.2, 6), st.floats(-0.45, 0.45))
def test_the_guard_stops_short_within_its_acceleration_limits(speed, ahead, aside):
    guard, place, last = Guard(SETTINGS), 0.0, 0.0
    for _ in range(700):
        now = guard.filter(Velocity(speed), np.tile((ahead - place, aside), (5, 1)), 0.05).speed
        assert -SETTINGS.braking_m_s2 - 1e-9 <= (now - last) / 0.05 <= SETTINGS.acceleration_m_s2 + 1e-9
        place, last = place + 0.05 * now, now
    assert (last, guard.blocked) == (0, True)
    assert SETTINGS.stop_distance_m <= ahead - place - SETTINGS.front_m < 1


def test_told_to_stop_the_guard_brakes_along_the_curve_that_it_is_on():
    guard, nothing = Guard(SETTINGS), np.empty((0, 2))
    guard.filter(Velocity(0.6, 0.4), nothing, 1.0)
    assert guard.filter(Velocity(), nothing, 0.2) == pytest.approx((0.3, 0.2))


def test_two_reasons_in_turn_do_not_renew_the_patience_but_progress_does():
    patience = Patience(replace(SETTINGS, patience_s=2.5))
    patience.note(0)
    assert [patience.runs_out(1, for_rows=bool(n % 2)) for n in range(6)] == [False] * 5 + [True]
    patience.note(-2)
    patience.note(0.1)
    assert patience.runs_out(0, for_rows=True)
    patience.note(0.4)
    assert not patience.runs_out(1, for_rows=True)


def test_the_guard_minds_the_swing_of_the_rear_but_not_what_it_passes():
    beside = np.tile((-0.4, -0.62), (5, 1))
    assert Guard(SETTINGS).filter(Velocity(0.5), beside, 1.0).speed == 0.5
    assert Guard(SETTINGS).filter(Velocity(0.3, 0.5), beside, 1.0) == Velocity()


@pytest.mark.parametrize(("fence", "radius"), [(8, 1.5), (2.1, 0.6), (1.5, None)])
def test_the_turn_is_as_wide_as_the_headland_allows(fence, radius):
    obstacles = np.vstack([np.column_stack([np.full(200, fence), np.linspace(-5, 5, 200)]), [(0, -0.1)]])
    turn = plan_turn(Pose2(0, -1.5), -1.5, 1.5, obstacles, SETTINGS)
    assert (turn and turn.radius) == pytest.approx(radius)


def test_the_simulated_lidar_is_a_vlp16_with_true_ranges():
    flat = Scenario(swell_m=0, bumps_m=0, weeds_per_m2=0, dropped_scans=0, start_m=-10, start_error=(0, 0))
    simulation = Simulation(flat)
    points = next(cloud for _ in range(4) if (cloud := simulation.step()) is not None)
    assert [POINT.fields[name][1] for name in POINT.names] + [POINT.itemsize] == [0, 4, 8, 12, 16, 18, 22]
    assert set(points["ring"]) == set(range(16))
    assert len(np.unique(points["time"])) == 1800
    ahead = points[(points["ring"] == 0) & (points["x"] > 0)]
    ranges = np.sqrt(ahead["x"] ** 2 + ahead["y"] ** 2 + ahead["z"] ** 2)
    assert (ranges.mean(), ranges.std()) == (
        pytest.approx(0.74 / math.sin(math.radians(15)), abs=0.005),
        pytest.approx(0.03, abs=0.004),
    )


def test_the_simulated_base_slips_hits_trees_and_stops_without_commands():
    simulation = Simulation(replace(load_scenario("slope"), start_m=5, dropped_scans=1))
    for _ in range(240):
        simulation.base.command(Velocity(0.6, 0.35), simulation.time)
        simulation.step()
    assert simulation.base.odometry.pose.yaw / simulation.base.pose.yaw == pytest.approx(1.6, abs=0.4)
    assert simulation.record.contacts > 0
    for _ in range(60):
        simulation.step()
    assert simulation.base.odometry.still


@pytest.mark.parametrize(("turn_at", "into", "done", "wrong"), [(16, 3, 2, False), (16, 6, 1, True), (9, 3, 0, False)])
def test_the_score_sees_a_wrong_alley_and_a_false_end(turn_at, into, done, wrong):
    track = [[0, x, 0.1, 0] for x in np.arange(-2, turn_at, 0.1)] + [
        [0, x, into, np.pi] for x in np.arange(turn_at, -1, -0.1)
    ]
    result = score(World(Scenario(alleys=2), 0), Record(track=track))
    assert (result.alleys_done, result.wrong_alley, result.early_turns) == (done, wrong, int(turn_at < 15))
    assert result.summary()["lateral_max_m"] == pytest.approx(0.1)


def test_the_command_and_the_papers_navigator(orchard, tmp_path):
    (tmp_path / "mine.yaml").write_text("row_length_m: 8\nspeed_m_s: 1\n")
    for preset in ("default", "paper"):
        result = orchard("drive", tmp_path / "mine.yaml", "--preset", preset, "--report", tmp_path / "drive.html")
        assert (result["alleys_done"], result["turns"], result["contacts"]) == (1, 0, 0)
    assert "Driven track" in (tmp_path / "drive.html").read_text()


def test_a_route_to_a_place_in_the_next_alley_ends_there():
    simulation, navigator = Simulation(replace(load_scenario("demo"), start_m=1, fruit_per_tree=0)), Navigator(SETTINGS)
    for _ in range(40):
        step_together(simulation, navigator)
    with pytest.raises(InputError, match="behind"):
        route_to(Pose2(-1, 0.5), navigator.status(), Route())
    place = Pose2(4.0, 2.7)
    route, stop_at = route_to(simulation.base.pose.step_to(place), navigator.status(), Route())
    navigator.start(route, stop_at=stop_at)
    while navigator.active and simulation.time < 90:
        step_together(simulation, navigator)
    assert (navigator.state, route.alleys, simulation.record.contacts) == ("done", 2, 0)
    assert math.dist(simulation.base.pose[:2], place[:2]) < 0.4
