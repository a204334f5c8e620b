"""Our UR5e contains the real one."""

import numpy as np
import pytest
from benchmarks.harvest_referee import expand_builtin
from benchmarks.makers_shapes import MAKERS_PACKAGE, protrusions, with_makers_shapes
from benchmarks.referee import ShapeReferee

from orchard.arm import load_arm
from orchard.arm.clamping import clamping_spheres
from orchard.geometry import apply
from orchard.planning import CollisionChecker, Obstacles

at_hand = pytest.mark.skipif(not MAKERS_PACKAGE, reason="set ORCHARD_UR_DESCRIPTION to the maker's package")

# Places on the real arm that a model of one tube for each part leaves out, in the frames of their links.
CORNERS = {
    "shoulder_link": (0, -0.074, -0.058),
    "upper_arm_link": (-0.0519, 0.002, 0.2098),
    "forearm_link": (-0.0384, -0.0475, 0.0338),
    "wrist_1_link": (0.039, 0, -0.073),
    "wrist_2_link": (0, 0.039, -0.046),
    "wrist_3_link": (0, -0.0435, -0.0315),
}


@pytest.mark.parametrize("link", CORNERS)
def test_the_arm_touches_a_speck_at_each_of_its_corners(ur5e, link):
    place = apply(ur5e.pose(ur5e.home, link), np.array(CORNERS[link]))
    checker = CollisionChecker(ur5e, Obstacles(spheres=[(*place, 0)]))
    checker.allow(0, set(ur5e.links) - {link})
    assert checker.explain(ur5e.home) == f"{link} touches sphere 0"


CLAMPING = np.radians([136.46, 4.19, 63.94, 98.65, -133.19, -10.6])  # an owner's report of the protective stop


def flange_to_forearm(arm, states):
    flange = (np.linalg.inv(arm.pose(states, "forearm_link")) @ arm.pose(states, "wrist_3_link"))[..., :3, 3]
    beyond_end, from_axis = -0.3922 - flange[..., 0], np.hypot(flange[..., 1], flange[..., 2] - 0.007)
    return np.hypot(beyond_end.clip(0), (from_axis - 0.0375).clip(0)) - 0.0375


def test_the_flange_keeps_the_makers_distance_from_the_forearm_and_little_more(ur5e):
    checker = CollisionChecker(ur5e, Obstacles())
    assert checker.explain(CLAMPING) == "the flange touches the forearm's anti-clamping zone"
    states = np.tile(ur5e.home, (4000, 1))
    states[:, 3:] = np.random.default_rng(0).uniform(-np.pi, np.pi, (len(states), 3))
    apart, free = flange_to_forearm(ur5e, states), checker.states_free(states)
    assert 0.032 < apart[free].min() < 0.036
    assert 0.03 < apart[["clamping" in (checker.explain(state) or "") for state in states]].max() < 0.038


def test_the_wrist_can_still_turn_right_round_beyond_the_forearms_end(ur5e):
    stretched = np.array([0, -np.pi / 2, 0, -np.pi / 2, 0, 0])
    assert CollisionChecker(ur5e, Obstacles()).path_free([stretched, stretched + (0, 0, 0, 0, 6.2, 0)])


def test_the_anti_clamping_zone_passes_through_obstacles(ur5e):
    beside = apply(ur5e.pose(ur5e.home, "forearm_link"), np.array([-0.3, 0, -0.05]))
    assert CollisionChecker(ur5e, Obstacles(spheres=[(*beside, 0.002)])).explain(ur5e.home) is None


@at_hand
@pytest.mark.parametrize(("kind", "guarded"), [("ur5e", True), ("ur5", False)])
def test_the_makers_own_description_gets_the_zone_too(kind, guarded):
    arguments = {"ur_type": kind, "name": "ur", "tf_prefix": "left_"}
    arm = load_arm(MAKERS_PACKAGE / "urdf" / "ur.urdf.xacro", xacro_arguments=arguments)
    assert bool(len(clamping_spheres(arm))) == guarded


@at_hand
def test_the_whole_cad_surface_is_inside_the_spheres():
    found = protrusions(MAKERS_PACKAGE)
    assert len(found) == 7
    assert all(spheres < 0 and cylinders < 0.001 for cylinders, spheres in found.values())


@at_hand
def test_the_referee_can_use_it(ur5e, tmp_path):
    urdf, srdf = expand_builtin("ur5e", tmp_path)
    forearm = ur5e.pose(ur5e.home, "forearm_link")
    on_it, in_our_corner = apply(forearm, np.array([CORNERS["forearm_link"], (0.05, 0, -0.035)]))
    obstacles = Obstacles(spheres=[(*on_it, 0.002), (*in_our_corner, 0.002)])
    assert ShapeReferee(urdf, srdf, obstacles).contacts(ur5e.home) == {("forearm_link", 0), ("forearm_link", 1)}
    with_makers_shapes(urdf, MAKERS_PACKAGE)
    assert ShapeReferee(urdf, srdf, obstacles).contacts(ur5e.home) == {("forearm_link", 0)}
