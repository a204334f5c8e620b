"""The navigator with a lidar or odometry that has stuck, but still stamps its messages."""

from dataclasses import replace

import numpy as np
import pytest

from orchard.navigation.agreement import LIDAR_STANDS, ODOMETRY_STANDS
from orchard.navigation.navigator import Navigator
from orchard.navigation.settings import NavigatorSettings
from orchard.sim.drive import step_together
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation


def driving(seed):
    scenario = replace(load_scenario("demo"), alleys=1, rows=2, row_length_m=14, start_m=1, fruit_per_tree=0)
    simulation, navigator = Simulation(scenario, seed), Navigator(NavigatorSettings())
    navigator.start(replace(scenario, speed_m_s=0.8))
    return simulation, navigator


def run(simulation, navigator, seconds):
    """How far it went."""
    x, ends = simulation.base.pose.x, simulation.time + seconds
    while simulation.time < ends:
        step_together(simulation, navigator)
    return simulation.base.pose.x - x


@pytest.mark.parametrize(("noise", "reason", "within_m"), [(0, "frozen lidar", 0.6), (0.02, LIDAR_STANDS, 1.3)])
def test_a_stuck_lidar_stops_it_until_that_sees_again(noise, reason, within_m):
    simulation, navigator = driving(seed=int(100 * noise))
    assert run(simulation, navigator, 3) > 1
    live, random, stuck = simulation.as_scan, np.random.default_rng(0), []

    def as_scan(points):
        stuck.append(points)
        scan = live(stuck[0])
        ranges = np.linalg.norm(scan.points, axis=1, keepdims=True)
        return replace(scan, points=scan.points * (1 + random.normal(0, noise, ranges.shape) / ranges))

    simulation.as_scan = as_scan
    assert run(simulation, navigator, 3) < within_m
    assert navigator.reason.startswith(reason)
    assert simulation.base.odometry.still
    simulation.as_scan = live
    assert run(simulation, navigator, 2.5) > 0.5


def test_odometry_that_stays_at_rest_stops_it():
    simulation, navigator = driving(seed=1)
    resting, hear = simulation.base.odometry, navigator.on_odometry
    navigator.on_odometry = lambda odometry: hear(replace(resting, stamp=odometry.stamp))
    assert 0.1 < run(simulation, navigator, 5) < 1
    assert navigator.reason == ODOMETRY_STANDS
    assert simulation.base.odometry.still


def test_a_base_that_is_held_by_something_else_is_no_fault_of_a_sensor():
    simulation, navigator = driving(seed=2)
    simulation.base.command = lambda *_: None
    assert run(simulation, navigator, 4) == 0
    assert navigator.reason == ""
