"""Single precision must not let the arm into anything."""

import numpy as np
import pytest
from benchmarks.harvest_referee import expand_builtin
from scipy.spatial.transform import Rotation

from orchard.arm import load_arm
from orchard.errors import InputError
from orchard.geometry import distance_to_segments
from orchard.planning import CollisionChecker, Obstacles


def grazing(kind, size, spheres, gap, random):
    """A huge shape whose true distance from the nearest sphere is `gap`."""
    turn = Rotation.random(random_state=random)
    along, _, out = turn.as_matrix().T
    outermost = spheres[(spheres[:, :3] @ out + spheres[:, 3]).argmax()]
    surface = outermost[:3] + (outermost[3] + gap) * out
    if kind == "sphere":
        return Obstacles(spheres=[(*(surface + size * out), size)])
    if kind == "box":
        return Obstacles(boxes=[(*(surface + size * (out + along / 2)), *turn.as_quat(), size, size, size)])
    ends = surface + 0.01 * out + np.outer((-size, size), along)
    assert (distance_to_segments(spheres[:, :3], *ends) - spheres[:, 3]).min() == pytest.approx(gap + 0.01, abs=1e-9)
    return Obstacles(capsules=[(*ends.ravel(), 0.01)])


@pytest.mark.parametrize("kind", ["capsule", "sphere", "box"])
@pytest.mark.parametrize("size", [1, 40, 1000, 5000])
def test_a_huge_shape_is_never_entered_and_grows_only_by_millionths(ur5e, kind, size):
    random, spheres = np.random.default_rng(0), ur5e.placed_spheres(ur5e.home)
    for _ in range(40):
        for gap, free in ((-1e-6, False), (4e-5 + 3e-6 * size, True)):
            checker = CollisionChecker(ur5e, grazing(kind, size, spheres, gap, random))
            assert checker.states_free(ur5e.home)[0] == free


def test_whole_turns_of_an_endless_joint_change_no_verdict(tmp_path):
    urdf, srdf = expand_builtin("ur5e", tmp_path)
    urdf.write_text(urdf.read_text().replace('pan_joint" type="revolute"', 'pan_joint" type="continuous"'))
    arm, random = load_arm(urdf, srdf), np.random.default_rng(0)
    assert arm.continuous[0]
    wound_up = arm.home + (1500 * 2 * np.pi, 0, 0, 0, 0, 0)
    for _ in range(40):
        for gap, free in ((-1e-6, False), (5e-5, True)):
            checker = CollisionChecker(arm, grazing("capsule", 1, arm.placed_spheres(arm.home), gap, random))
            assert checker.path_free([wound_up, wound_up]) == free


def test_an_arm_far_from_its_root_is_refused(tmp_path):
    urdf, srdf = expand_builtin("ur5e", tmp_path)
    urdf.write_text(urdf.read_text().replace('xyz="0 0 0.1625"', 'xyz="500 0 0.1625"'))
    with pytest.raises(InputError, match="over 30 m from its root link"):
        CollisionChecker(load_arm(urdf, srdf), Obstacles())
