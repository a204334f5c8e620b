import numpy as np
import pinocchio as pin
import pytest
import toppra
from benchmarks.harvest_referee import expand_builtin
from benchmarks.referee import densify
from benchmarks.tomato import START, TABLE_2
from hypothesis import given
from hypothesis import strategies as st

from orchard.arm import builtin_arm
from orchard.arm.energy import energy
from orchard.arm.ik import InverseKinematics, nearest_turn
from orchard.arm.limits import Limits
from orchard.arm.sphere_cover import cover
from orchard.arm.timing import straight_time, time_curve, time_path
from orchard.arm.urdf import Shape
from orchard.geometry import apply, distance_to_segments, transform, wrap
from orchard.navigation.settings import NavigatorSettings

seeds = st.integers(0, 2**32)
LIMITS = Limits(np.array([3.0, 3, 3, 2, 2, 1]), np.array([8.0, 8, 8, 5, 5, 12]))


def assert_matches_pinocchio(arm, urdf):
    model = pin.buildModelFromUrdf(str(urdf))
    data = model.createData()
    assert tuple(model.names)[1:] == arm.joint_names
    np.testing.assert_allclose([arm.lower, arm.max_speed], [model.lowerPositionLimit, model.velocityLimit])
    for state in np.random.default_rng(0).uniform(arm.lower, arm.upper, (30, len(arm.lower))):
        pin.framesForwardKinematics(model, data, state)
        for link in (*arm.links, arm.tool):
            expected = data.oMf[model.getFrameId(link, pin.BODY)].homogeneous
            np.testing.assert_allclose(arm.pose(state, link), expected, atol=1e-12)
    return model


@pytest.mark.parametrize("name", ["ur5e", "sv3x"])
@pytest.mark.parametrize("vehicle", [False, True])
def test_builtin_kinematics_match_pinocchio(name, vehicle, tmp_path):
    model = assert_matches_pinocchio(builtin_arm(name, vehicle=vehicle), expand_builtin(name, tmp_path, vehicle)[0])
    assert all(body.mass > 0 and np.linalg.eigvalsh(body.inertia).min() > 0 for body in model.inertias)


def test_any_serial_arm_matches_pinocchio(awkward, awkward_files):
    assert_matches_pinocchio(awkward, awkward_files[0])


def test_the_arms_have_their_published_geometry(ur5e):
    np.testing.assert_allclose(ur5e.pose(np.zeros(6), "tool0")[:3, 3], (0.8172, 0.2329, 0.0628), atol=1e-9)
    np.testing.assert_allclose(builtin_arm("sv3x").pose(TABLE_2[0, :6])[:3, 3], (0.6613, 0.0787, 0.8635), atol=1e-4)


@pytest.mark.parametrize("name", ["ur5e", "sv3x"])
def test_the_navigators_defaults_describe_the_stowed_robot(name):
    robot, settings = builtin_arm(name, vehicle=True), NavigatorSettings()
    np.testing.assert_allclose(robot.mount_of("velodyne"), transform(settings.lidar_mount[:3]), atol=1e-12)
    spheres = robot.placed_spheres(robot.home)
    assert (np.abs(spheres[:, :3]) + spheres[:, 3:] < (settings.front_m, settings.width_m / 2, settings.height_m)).all()


def test_energy_gives_the_tomato_papers_table():
    np.testing.assert_allclose(energy(TABLE_2[:, :6], START), TABLE_2[:, 6], atol=1e-4)


@pytest.mark.parametrize("name", ["ur5e", "sv3x"])
def test_analytic_ik_finds_every_branch(name):
    arm = builtin_arm(name, vehicle=True)
    states = np.random.default_rng(1).uniform(arm.lower, arm.upper, (500, 6))
    states[:20, 4] = 0  # a straight wrist has no one answer, but any answer must still be right
    ik, poses = InverseKinematics(arm), arm.pose(states)
    solutions = ik.solve(poses)
    assert ik.geometry is not None
    assert np.nanmax(np.abs(arm.pose(solutions) - poses[:, None])) < 1e-6
    assert np.nanmin(np.abs(wrap(solutions - states[:, None]))[20:].max(axis=2), axis=1).max() < 1e-6
    assert np.isnan(ik.solve(transform((5, 0, 0))[None])).all()


def test_numeric_ik_serves_any_arm(awkward):
    poses = awkward.pose(np.random.default_rng(2).uniform(awkward.lower, awkward.upper, (100, 7)))
    solutions = InverseKinematics(awkward).solve(poses)
    assert np.isfinite(solutions).all(axis=2).any(axis=1).mean() > 0.95
    assert np.nanmax(np.abs(awkward.pose(solutions) - poses[:, None])) < 1e-5


def test_nearest_turn_respects_the_limits(ur5e):
    turned = nearest_turn(ur5e, np.array([[[-3.0, 1, -3, 0, 0, 0]]]), np.array([3.0, 6.2, 3, 0, 0, 0]))
    np.testing.assert_allclose(turned[0, 0], [2 * np.pi - 3, 1, -3, 0, 0, 0])


@given(seeds, st.sampled_from(["box", "cylinder"]))
def test_spheres_cover_the_whole_shape(seed, kind):
    random = np.random.default_rng(seed)
    size = np.exp(random.uniform(-5, 0, 3))
    points = np.clip(random.uniform(-0.8, 0.8, (500, 3)), -0.5, 0.5) * size
    if kind == "cylinder":
        around = random.uniform(0, 7, 500)
        radial = size[0] * np.minimum(random.uniform(0, 2, 500), 1)
        points[:, :2], size = (radial * [np.cos(around), np.sin(around)]).T, size[[0, 2]]
    pose = transform(*random.normal(size=(2, 3)))
    spheres = cover(Shape("link", kind, tuple(size), pose))
    assert (np.linalg.norm(apply(pose, points)[:, None] - spheres[:, :3], axis=2) - spheres[:, 3]).min(
        axis=1
    ).max() < 1e-9


@given(seeds, st.booleans())
def test_timing_keeps_the_limits_and_the_ends(seed, may_blend):
    random = np.random.default_rng(seed)
    path = np.cumsum(random.normal(size=(random.integers(2, 7), 6)) * 10 ** random.uniform(-3, 0.3), axis=0)
    path = np.vstack([path, path[-1:], path[-2:-1]])  # a repeated waypoint, and a reversal

    def off_path(states):
        return distance_to_segments(states[:, None], path[:-1], path[1:]).min(axis=1).max()

    timed = time_path(path, LIMITS, lambda states: may_blend or off_path(densify(states, 0.01)) < 1e-9)
    period = np.diff(timed.times)[:, None]
    speeds = np.diff(timed.positions, axis=0) / period
    assert period.min() > 0.0199
    assert (np.abs(speeds) <= LIMITS.speed * 1.000001).all()
    assert (np.abs(np.diff(speeds, axis=0, prepend=0, append=0)) / 0.02 <= LIMITS.acceleration * 1.000001).all()
    np.testing.assert_allclose(timed.positions[[0, -1]], path[[0, -1]], atol=1e-12)
    assert not timed.velocities[[0, -1]].any()
    assert may_blend or off_path(timed.positions) < 1e-9


def test_a_path_that_is_not_free_is_not_timed():
    assert time_path(np.eye(6)[:3], LIMITS, lambda _: False) is None


def test_blending_beats_stopping_at_corners():
    path = np.cumsum(np.abs(np.random.default_rng(3).normal(0, 0.5, (5, 6))), axis=0)
    assert time_path(path, LIMITS, lambda _: True).duration < 0.8 * straight_time(np.diff(path, axis=0), LIMITS).sum()


@pytest.mark.parametrize("seed", range(5))
def test_timing_is_within_a_tenth_of_toppras_optimum(seed):
    waypoints = np.cumsum(np.random.default_rng(seed).normal(0.2, 0.3, (5, 6)), axis=0)
    limits = [
        toppra.constraint.JointVelocityConstraint(LIMITS.speed),
        toppra.constraint.JointAccelerationConstraint(LIMITS.acceleration),
    ]
    curve = toppra.SplineInterpolator(np.linspace(0, 1, 5), waypoints)
    best = toppra.algorithm.TOPPRA(limits, curve, gridpoints=np.linspace(0, 1, 1000)).compute_trajectory().duration
    assert 0.99 * best < time_curve(waypoints, LIMITS).duration < 1.1 * best


def test_braking_stays_on_the_path_and_ends_at_rest():
    timed = time_curve(np.array([np.zeros(6), np.ones(6)]), LIMITS)
    braked, speed = timed.braked(0.4, np.full(6, 4.0)), timed.at(0.4, 1)[0]
    np.testing.assert_allclose(braked.positions[0], timed.at(0.4))
    np.testing.assert_allclose(braked.positions[-1], timed.at(0.4) + speed**2 / (2 * 4), rtol=0.1)
    assert not braked.velocities[-1].any()
