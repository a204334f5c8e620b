import numpy as np
import pytest

from orchard.arm import builtin_arm
from orchard.arm.ik import InverseKinematics, nearest_turn
from orchard.geometry import frames_along
from orchard.harvest.grasping.grasps import sphere_directions
from orchard.mission.coverage import Coverage, Mount, Place


@pytest.fixture
def wall(tmp_path):
    fruit = np.random.default_rng(0).uniform((-1, -0.3, 0.5), (1, 0.3, 3), (200, 3))
    (path := tmp_path / "wall.csv").write_text("x,y,z\n" + "\n".join(",".join(map(str, row)) for row in fruit))
    return path


@pytest.mark.parametrize("lift", [False, True])
def test_it_agrees_with_inverse_kinematics(lift):
    arm, spacing = builtin_arm("ur5e", vehicle=True, lift=lift), 3.4
    fruit = np.random.default_rng(0).uniform((0, 0, 0.2), (0, 1.0, 3.8), (150, 3))
    ik, poses = InverseKinematics(arm), frames_along(sphere_directions(60))

    def directions(y, z):
        poses[:, :3, 3] = arm.carriage.low[0], spacing / 2 - y, z
        states = ik.solve(poses).reshape(-1, 1, len(arm.home))
        return np.isfinite(nearest_turn(arm, states, arm.home)).reshape(len(poses), -1).any(axis=1).mean()

    said = np.array(Coverage(arm, fruit, spacing, 0).places(Mount.of(arm, 0))) == Place.IN_REACH
    open_share = np.array([directions(y, z) for _, y, z in fruit])
    assert 15 < said.sum() < 135
    assert open_share[said].min() > 0.05
    assert open_share[~said].max() < 0.2  # at the last of its stretch, the arm has few ways to hold a fruit


def test_it_says_where_the_rest_is(ur5e):
    fruit = np.array([(0, 1.0, 2), (0, -1.0, 3.6), (0, 1.0, 0.3), (0, 0.1, 2)])
    assert Coverage(ur5e, fruit, 3.2, 0).places(Mount(2, 2, 0, 0)) == list(Place)
    assert Coverage(ur5e, fruit, 3.2, 0.4).places(Mount(0.8, 3.2, 0, 0)) == [Place.IN_REACH] * 4


def test_the_command(orchard, wall, tmp_path):
    fixed = orchard("reach", wall, "--arm", "ur5e", "--row-spacing", 2.5, "--report", tmp_path / "reach.html")
    lifted = orchard("reach", wall, "--arm", "ur5e", "--row-spacing", 2.5, "--lift")
    assert fixed["share"] < 0.4 < 0.95 < lifted["share"]
    assert sum(fixed["places"].values()) == fixed["ripe"] == 200
    shares = [mount["share"] for mount in fixed["other_mounts"]]
    assert fixed["share"] <= shares[0] < shares[2] < shares[-1]
    assert "The row, end on" in (tmp_path / "reach.html").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--arm", "ur5e", "--row-spacing", "nan"], "--row-spacing must be"),
        (["--arm", "ur5e", "--row-spacing", 3, "--edge", 2], "--edge must be"),
        (["--row-spacing", 3, "--lift"], "give either --arm"),
    ],
)
def test_bad_input(refused, wall, words, cause):
    assert cause in refused("reach", wall, *words)


def test_a_row_that_is_elsewhere_and_a_report_over_the_input_are_refused(refused, wall):
    assert "would overwrite" in refused("reach", wall, "--arm", "ur5e", "--row-spacing", 3, "--report", wall)
    wall.write_text("x,y,z\n0,7,1\n1,7.2,2\n")
    assert "through y = 0" in refused("reach", wall, "--arm", "ur5e", "--row-spacing", 3)
