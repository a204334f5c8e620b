"""Which robot the launch files describe, and that every node is given the same one."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from benchmarks.makers_shapes import MAKERS_PACKAGE

from orchard.arm import builtin_arm, load_arm
from orchard.arm.comparison import tool_disagreement
from orchard.errors import InputError
from orchard_bringup.configuration import description, moveit_parameters
from orchard_bringup.parameter_file import ParameterFile
from orchard_bringup.robot import choose_robot
from orchard_bringup.ur_driver import require_sound_controller

DEFAULTS = Path(__file__).parents[3] / "config" / "robot.yaml"
TETRAHEDRON = "v 0 0 0\nv .1 0 0\nv 0 .1 0\nv 0 0 .1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"
URDF = """<robot name="stock" xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:arg name="height" default="0.5"/>
<link name="foot"/><link name="flange"/>
<link name="boom"><collision><geometry><mesh filename="../meshes/boom.obj"/></geometry></collision></link>
<joint name="swing" type="revolute"><parent link="foot"/><child link="boom"/><origin xyz="0 0 $(arg height)"/>
<axis xyz="0 0 1"/><limit lower="-3" upper="3" velocity="2" effort="9"/></joint>
<joint name="end" type="fixed"><parent link="boom"/><child link="flange"/><origin xyz=".1 0 0" rpy="0 1.5707963268 0"/>
</joint></robot>"""
SRDF = """<robot name="stock"><group name="hand"><link name="flange"/></group>
<group name="manipulator"><chain base_link="foot" tip_link="flange"/></group>
<group_state name="folded" group="manipulator"><joint name="swing" value="1.5"/></group_state></robot>"""


@pytest.fixture
def package(tmp_path):
    listed = {"type": "FollowJointTrajectory", "joints": ["swing"]}
    controllers = {"controller_names": ["plain", "scaled"], "plain": listed, "scaled": listed | {"default": True}}
    files = {
        "meshes/boom.obj": TETRAHEDRON,
        "config/stock.urdf.xacro": URDF,
        "config/stock.srdf": SRDF,
        "config/joint_limits.yaml": "joint_limits: {swing: {has_velocity_limits: true, max_velocity: 1}}",
        "config/moveit_controllers.yaml": yaml.safe_dump({"moveit_simple_controller_manager": controllers}),
    }
    for name, text in files.items():
        (path := tmp_path / "stock_moveit_config" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return tmp_path / "stock_moveit_config"


def choose(params_file=DEFAULTS, xacro=None, **given):
    given = {name: str(value) for name, value in given.items()}
    return choose_robot(
        given, ParameterFile(params_file), "orchard_control.urdf.xacro", {"arm": "ur5e"} | (xacro or {})
    )


def as_the_sequencer_loads(robot, folder):
    given = robot.for_pickers(folder / "launched")
    return load_arm(given["urdf"], given["srdf"], tool=given["tool"], joint_limits=given.get("joint_limits"))


def test_by_default_it_is_the_built_in_robot(tmp_path):
    robot, ours = choose(), builtin_arm("ur5e", vehicle=True)
    arm = as_the_sequencer_loads(robot, tmp_path)
    np.testing.assert_array_equal(arm.spheres, ours.spheres)
    np.testing.assert_array_equal(arm.home, ours.home)
    assert robot.arm_has_ros2_control
    for_moveit, as_before = robot.for_moveit(), moveit_parameters("ur5e")
    assert [name for name in as_before if as_before[name] != for_moveit[name]] == [
        "robot_description",  # which has the hardware in it
        "robot_description_semantic",  # which is laid out differently
        "moveit_simple_controller_manager",  # which sends moves to the sequencer
    ]


def test_a_urdf_reaches_every_node_and_the_argument_outranks_the_parameter_file(tmp_path):
    for name, length in ("argued", 0.4), ("stored", 0.5):
        text = description("orchard_control.urdf.xacro").replace('xyz="0 0 0.29"', f'xyz="0 0 {length}"')
        (tmp_path / f"{name}.urdf").write_text(text)
    (own := tmp_path / "own.yaml").write_text(DEFAULTS.read_text().replace("urdf: ''", f"urdf: {tmp_path}/stored.urdf"))
    for robot, length in (choose(own, urdf=tmp_path / "argued.urdf"), 0.4), (choose(own), 0.5):
        arm = as_the_sequencer_loads(robot, tmp_path)
        assert arm.mount_of("tool_tip")[2, 3] == pytest.approx(length)
        assert tool_disagreement(arm, robot.for_moveit()["robot_description"]) < 1e-9


def test_a_moveit_configuration_gives_the_group_the_tool_the_limits_and_the_controller(package, tmp_path):
    robot = choose(moveit_config=package, home_state="folded", tool_length_m=0.3, xacro_arguments="height:=0.8")
    arm, moveit = as_the_sequencer_loads(robot, tmp_path), robot.for_moveit()
    assert (robot.group, robot.controller, robot.arm_has_ros2_control) == ("manipulator", "scaled", False)
    assert (arm.home.tolist(), arm.max_speed.tolist()) == ([1.5], [1.0])
    np.testing.assert_allclose(arm.pose([0])[:3, 3], (0.4, 0, 0.8), atol=1e-9)
    files = package / "config" / "stock.urdf.xacro", package / "config" / "stock.srdf"
    np.testing.assert_allclose(arm.spheres, load_arm(*files, tool="flange", tool_length=0.3).spheres, atol=1e-6)
    assert "DRIRRTstarGC" in moveit["ompl"]["manipulator"]["planner_configs"]
    assert "manipulator" in moveit["robot_description_kinematics"]
    limits = moveit["robot_description_planning"]["joint_limits"]["swing"]
    assert (type(limits["max_velocity"]), limits["max_acceleration"]) == (float, 5.0)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"home_state": ""}, "choose home_state from: folded"),
        ({"moveit_group": "arms"}, "group"),
        ({"tool": "flang"}, "flange"),
        ({"tool_length_m": "long"}, "must be a number"),
        ({"xacro_arguments": "height=1"}, "name:=value"),
        ({"urdf": "nowhere.urdf"}, "nowhere.urdf"),
        ({"moveit_config": "no_such_package"}, "no_such_package"),
    ],
)
def test_mistakes_are_named(package, given, words):
    with pytest.raises(InputError, match=words):
        choose(**{"moveit_config": package, "home_state": "folded"} | given)


def test_a_ur_controller_that_can_jump_is_refused(tmp_path):
    (manifest := tmp_path / "package.xml").write_text("<package><version>3.10.0</version></package>")
    require_sound_controller(manifest)
    manifest.write_text("<package><version>3.2.1</version></package>")
    with pytest.raises(InputError, match="can make the arm jump"):
        require_sound_controller(manifest)


@pytest.fixture
def calibration(tmp_path):
    quarter = np.pi / 2
    nominal = {
        "shoulder": (0, 0, 0.1625, 0, 0, 0),
        "upper_arm": (0, 0, 0, quarter, 0, 0),
        "forearm": (-0.425, 0, 0, 0, 0, 0),
        "wrist_1": (-0.3922, 0, 0.1333, 0, 0, 0),
        "wrist_2": (0, -0.0997, 0, quarter, 0, 0),
        "wrist_3": (0, 0.0996, 0, quarter, np.pi, np.pi),
    }
    random, keys = np.random.default_rng(0), ("x", "y", "z", "roll", "pitch", "yaw")
    own = {name: dict(zip(keys, (random.normal(pose, 3e-4)).tolist(), strict=True)) for name, pose in nominal.items()}
    (path := tmp_path / "calibration.yaml").write_text(yaml.safe_dump({"kinematics": own | {"hash": "calib_1"}}))
    return path


def test_a_factory_calibration_moves_the_tool_a_little(calibration):
    robot = choose(xacro={"calibration": str(calibration)})
    assert 0.0003 < tool_disagreement(builtin_arm("ur5e", vehicle=True), robot.description) < 0.004


@pytest.mark.skipif(not MAKERS_PACKAGE, reason="set ORCHARD_UR_DESCRIPTION to the maker's package")
def test_it_moves_the_flange_as_in_the_makers_own_description(calibration, tmp_path):
    ours = as_the_sequencer_loads(choose(xacro={"calibration": str(calibration)}), tmp_path)
    arguments = {"ur_type": "ur5e", "name": "ur", "kinematics_params": str(calibration)}
    theirs = load_arm(MAKERS_PACKAGE / "urdf" / "ur.urdf.xacro", xacro_arguments=arguments, tool="tool0")
    states = np.random.default_rng(0).uniform(-3, 3, (20, 6))
    flanges = np.linalg.inv(ours.mount_of("arm_base_link")) @ ours.pose(states, "tool0")
    np.testing.assert_allclose(flanges, theirs.pose(states), atol=1e-8)
