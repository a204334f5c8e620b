"""The motion that a controller really makes: the cubic between samples, its jerk, and the speed of the tool."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchard.arm.timing import time_path
from orchard.arm.trajectory import Trajectory
from orchard.geometry import distance_to_segments
from orchard.harvest.settings import HarvestSettings
from orchard.planning import CollisionChecker, Obstacles

STEP_S = 0.001


def followed(timed):
    """The Hermite cubic, written out, every millisecond."""
    period, s = timed.times[1], np.linspace(0, 1, 20, endpoint=False)[:, None, None]
    p, v = timed.positions, timed.velocities * period
    states = (1 + 2 * s) * (1 - s) ** 2 * p[:-1] + s * (1 - s) ** 2 * v[:-1] + s**2 * (3 - 2 * s) * p[1:]
    states += s**2 * (s - 1) * v[1:]
    return np.vstack([[p[0]] * 3, *states.transpose(1, 0, 2), [p[-1]] * 4])


def peak(states, derivative):
    return np.abs(np.diff(states, derivative, axis=0)).max(axis=0) / STEP_S**derivative


def random_move(arm, seed, settings):
    random = np.random.default_rng(seed)
    steps = random.normal(size=(random.integers(1, 4), 6)) * 10 ** random.uniform(-2.5, 0)
    path = arm.home + np.vstack([np.zeros(6), np.cumsum(steps, axis=0)])
    return path, time_path(path, settings.limits(arm), lambda _: True)


@given(st.integers(0, 2**32), st.sampled_from([0.25, 1.0, 20.0]), st.sampled_from([20.0, 100.0]))
def test_the_cubic_keeps_every_limit(ur5e, seed, tool_speed, jerk):
    path, timed = random_move(ur5e, seed, HarvestSettings(tool_speed_m_s=tool_speed, jerk_rad_s3=jerk))
    states = followed(timed)
    np.testing.assert_allclose(states[[0, -1]], path[[0, -1]], atol=1e-12)
    assert (peak(states, 1) <= ur5e.max_speed * 1.00001).all()
    assert peak(states, 2).max() <= 5.0001
    assert peak(states, 3).max() <= jerk * 1.001
    for link in ("forearm_link", "tool_tip"):
        places = ur5e.pose(states[::5], link)[:, :3, 3]
        assert np.linalg.norm(np.diff(places, axis=0), axis=1).max() / (5 * STEP_S) <= tool_speed


@given(st.integers(0, 2**32), st.sampled_from([0.03, 0.25]))
def test_200_of_its_samples_give_nearly_the_same_motion(ur5e, seed, tool_speed):
    _, timed = random_move(ur5e, seed, HarvestSettings(tool_speed_m_s=tool_speed))
    thin, times = timed.thinned(200), np.linspace(0, timed.duration, 5000)
    assert len(thin.times) == min(len(timed.times), 200)
    np.testing.assert_allclose(thin.at(times), timed.at(times), atol=2e-4)
    assert np.abs(thin.at(times, 2)).max() <= 5.0001
    assert np.array_equal(thin.positions[[0, -1]], timed.positions[[0, -1]])


@given(st.integers(0, 2**32))
def test_a_move_can_begin_beside_its_path(ur5e, seed):
    _, timed = random_move(ur5e, seed, HarvestSettings())
    slow = timed.resumed(0, 0.25, 0.3)
    joined, times = slow.starting_at(slow.positions[0] + 0.002), np.linspace(0, slow.duration, 2000)
    np.testing.assert_allclose(joined.positions[[0, -1]] - slow.positions[[0, -1]], [[0.002] * 6, [0] * 6], atol=1e-12)
    assert np.array_equal(joined.velocities[[0, -1]], slow.velocities[[0, -1]])
    assert np.abs(joined.at(times, 2) - slow.at(times, 2)).max() < 0.14


def test_a_long_sweep_runs_at_the_tools_limit_and_no_slower(ur5e):
    start = np.array([0, -0.3, 0.3, -1.5, -1.5, 0])
    timed = time_path(np.array([start, start + (3, 0, 0, 0, 0, 0)]), HarvestSettings().limits(ur5e), lambda _: True)
    radius = np.hypot(*ur5e.pose(start)[:2, 3])
    assert timed.duration == pytest.approx(3 * radius + 0.3, abs=0.15)


@given(st.integers(0, 2**32))
def test_what_is_proved_is_within_microradians_of_what_is_followed(ur5e, seed):
    _, timed = random_move(ur5e, seed, HarvestSettings(tool_speed_m_s=20))
    proved, states = timed.swept(), followed(timed)[::23]
    assert distance_to_segments(states[:, None], proved[:-1], proved[1:]).min(axis=1).max() < 3.1e-6


def test_a_twig_that_only_the_cubic_touches_is_noticed(ur5e):
    """The arm dips at 5 rad/s² between two samples that are in the same place."""
    state, dip = np.array([0, -0.5, 0.5, 0, 0, 0]), np.array([0, 0.05, 0, 0, 0, 0])
    timed = Trajectory(np.array([0, 0.02]), np.array([state, state]), np.array([dip, -dip]))
    x, y, z, radius = min(ur5e.placed_spheres(state), key=lambda sphere: sphere[2] - sphere[3] - sphere[0])
    for gap, free in ((1e-4, False), (4e-4, True)):
        checker = CollisionChecker(ur5e, Obstacles(spheres=[(x, y, z - radius - gap - 0.001, 0.001)]))
        assert checker.path_free(timed.positions)
        assert checker.path_free(timed.swept()) == free


def test_a_resumed_move_sets_off_gently_along_the_same_path(ur5e):
    path = ur5e.home + np.array([[0] * 6, (1, 0.3, 0, 0, 2, 0), (2, 0, 0.5, 1, 2, 0)])
    timed = time_path(path, HarvestSettings().limits(ur5e), lambda _: True)
    resumed = timed.resumed(0.7, 0.25, 0.5)
    states, proved = followed(resumed), timed.swept()
    np.testing.assert_allclose(states[[0, -1]], [timed.at(0.7), path[-1]], atol=1e-9)
    assert not resumed.velocities[[0, -1]].round(9).any()
    assert distance_to_segments(states[::37, None], proved[:-1], proved[1:]).min(axis=1).max() < 1e-5
    assert (peak(states, 1) <= peak(followed(timed), 1) * 0.2501).all()
    assert peak(states, 2).max() < 5
