"""An arm as its owner has it: calibrated at the factory, and without a tool."""

from xml.etree import ElementTree

import numpy as np
import pytest
from benchmarks.harvest_referee import expand_builtin

from orchard.arm import load_arm
from orchard.arm.ik import InverseKinematics
from orchard.geometry import transform, wrap
from orchard.planning import CollisionChecker, Obstacles


def calibrated(name, folder, error):
    urdf, srdf = expand_builtin(name, folder)
    robot, random = ElementTree.parse(urdf), np.random.default_rng(0)
    for origin in robot.findall("joint[@type='revolute']/origin"):
        for key in ("xyz", "rpy"):
            values = np.array(origin.get(key).split(), float) + random.uniform(-error, error, 3)
            origin.set(key, " ".join(map(str, values)))
    robot.write(urdf)
    return load_arm(urdf, srdf, tool="tool_tip")


@pytest.mark.parametrize("name", ["ur5e", "sv3x"])
@pytest.mark.parametrize("error", [0.0003, 0.001])
def test_the_closed_form_is_refined_for_a_calibrated_arm(name, error, tmp_path):
    arm = calibrated(name, tmp_path, error)
    ik, states = InverseKinematics(arm), np.random.default_rng(1).uniform(arm.lower, arm.upper, (300, 6))
    solutions = ik.solve(poses := arm.pose(states))
    assert ik.geometry is not None
    assert np.nanmax(np.abs(arm.pose(solutions) - poses[:, None])) < 1e-6
    # Only states at the edge of the workspace, or at a singularity, may be missed.
    assert (np.abs(wrap(solutions - states[:, None])).max(axis=2) < 1e-3).any(axis=1).mean() > 0.85
    backed_off = (poses @ transform((0, 0, -0.02)))[:, None]
    lines = ik.track(states, backed_off)
    assert np.isfinite(lines).all(axis=(1, 2)).mean() > 0.75
    assert np.nanmax(np.abs(arm.pose(lines[:, 1:]) - backed_off)) < 1e-6


def test_an_arm_of_other_sizes_is_not_taken_for_a_calibrated_one(tmp_path):
    assert InverseKinematics(calibrated("ur5e", tmp_path, 0.03)).geometry is None


def test_a_bare_flange_picks_once_it_is_given_a_length(orchard, refused, tmp_path):
    urdf, srdf = expand_builtin("ur5e", tmp_path)
    robot = ElementTree.parse(urdf)
    del robot.find("link[@name='tool']")[:]
    robot.write(urdf)
    (fruit := tmp_path / "fruit.csv").write_text("x,y,z\n0.95,0.1,0.6\n")
    words = ("harvest", fruit, "--urdf", urdf, "--srdf", srdf, "--tool", "tool0")
    assert orchard(*words)["fruit"][0]["status"] != "picked"
    result = orchard(*words, "--tool-length", 0.25)
    assert result["fruit"][0]["status"] == "picked"
    flange = load_arm(urdf, srdf, tool="tool0").pose(result["legs"][1]["positions"][-1])
    np.testing.assert_allclose(flange @ (0, 0, 0.25, 1), (0.95, 0.1, 0.6, 1), atol=1e-5)
    assert "0.06 to 2 m" in refused(*words, "--tool-length", 250)

    arm = load_arm(urdf, srdf, tool="tool0", tool_length=0.25)
    speck = (arm.pose(arm.home, "tool0") @ (0.02, 0, 0.2, 1))[:3]
    assert not CollisionChecker(arm, Obstacles(spheres=[(*speck, 0)])).states_free(arm.home)[0]
