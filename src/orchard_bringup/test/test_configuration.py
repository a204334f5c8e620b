"""The files that a full install loads, checked as far as they can be without one."""

import dataclasses
import re
import subprocess
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh

from orchard.arm import builtin_arm
from orchard.planning import DrIrrtSettings, TspRrtSettings
from orchard.resources import ARMS, END_EFFECTORS
from orchard.sim.gazebo_world import loose_fruit, write_world
from orchard.sim.rig import cameras_of
from orchard.sim.scenario import load_scenario
from orchard.sim.world import World
from orchard_bringup.configuration import config, description

ROOT = Path(__file__).parents[3]
ROBOTS = [
    ("robot", {"vehicle": "false"}),
    ("robot", {}),
    ("control", {}),
    ("gazebo", {}),
    ("gazebo", {"drive": "wheels"}),
]


@pytest.fixture(scope="module")
def to_sdf(tmp_path_factory):
    flags = subprocess.run(["pkg-config", "--cflags", "--libs", "sdformat12"], capture_output=True, text=True)
    if flags.returncode:
        pytest.skip("this release of the system has no sdformat 12")
    folder, source = tmp_path_factory.mktemp("sdf"), ROOT / "src" / "orchard_core" / "test" / "cpp" / "to_sdf.cpp"
    subprocess.run(["g++", "-std=c++17", source, "-o", folder / "to_sdf", *flags.stdout.split()], check=True)

    def convert(text):
        (folder / "given").write_text(text)
        done = subprocess.run(
            [folder / "to_sdf", folder / "given"], capture_output=True, text=True, env={"HOME": folder}
        )
        return ElementTree.fromstring(done.stdout) if done.returncode == 0 else done.stderr

    return convert


@pytest.mark.parametrize("arm", ARMS)
def test_every_robot_passes_urdfdom_and_its_controllers_name_its_joints(arm, tmp_path):
    assert {path.name.split(".")[0] for path in ROOT.glob("urdf/*.urdf.xacro")} == {f"orchard_{n}" for n, _ in ROBOTS}
    joints = list(builtin_arm(arm).joint_names)
    for name, arguments in ROBOTS:
        (tmp_path / "r.urdf").write_text(urdf := description(f"orchard_{name}.urdf.xacro", arm=arm, **arguments))
        assert subprocess.run(["/usr/bin/check_urdf", tmp_path / "r.urdf"], capture_output=True, env={}).returncode == 0
        robot = ElementTree.fromstring(urdf)
        moving = {joint.get("name") for joint in robot.findall("joint") if joint.get("type") != "fixed"}
        assert name == "robot" or {joint.get("name") for joint in robot.findall("ros2_control/joint")} == moving
    for tool in END_EFFECTORS:
        urdf = description("orchard_control.urdf.xacro", arm=arm, end_effector=tool, tool_hardware="a/Plugin")
        (tmp_path / "r.urdf").write_text(urdf)
        assert subprocess.run(["/usr/bin/check_urdf", tmp_path / "r.urdf"], capture_output=True, env={}).returncode == 0
    assert config(f"{arm}/arm_controller.yaml")["/**/arm_controller"]["ros__parameters"]["joints"] == joints
    assert list(config(f"{arm}/joint_limits.yaml")["joint_limits"]) == joints


@pytest.mark.parametrize("arm", ARMS)
def test_the_tracks_and_the_lidar_survive_the_conversion_to_sdf(to_sdf, arm):
    model = to_sdf(description("orchard_gazebo.urdf.xacro", arm=arm)).find("model")
    belts = [plugin for plugin in model.findall("plugin") if plugin.get("name").endswith("TrackController")]
    assert [belt.findtext("link") for belt in belts] == ["left_track", "right_track"]
    for belt in belts:
        assert model.findtext(f"link[@name='{belt.findtext('link')}']/collision/surface/friction/ode/mu2") == "150"
        assert float(belt.findtext("max_command_age")) <= 0.5
    for name, x in (("vlp16", 0.7), ("rear_vlp16", -0.745)):
        pose = model.findtext(f"link/sensor[@type='gpu_lidar'][@name='{name}']/pose")
        np.testing.assert_allclose(np.array(pose.split(), float), (x, 0, 0.74, 0, 0, 0), atol=1e-9)
    assert (
        len(
            to_sdf(description("orchard_gazebo.urdf.xacro", arm=arm, drive="wheels")).findall(
                ".//joint[@type='revolute']"
            )
        )
        == 10
    )


def test_the_world_is_valid_sdf_with_a_model_for_each_ripe_fruit(to_sdf, tmp_path):
    world = World(load_scenario("demo"), 0)
    text = write_world(world, tmp_path / "my world").read_text()
    fruit = [model for model in to_sdf(text).findall("world/model") if model.get("name").startswith("fruit_")]
    places = np.array([model.findtext("pose").split()[:3] for model in fruit], float)
    np.testing.assert_allclose(places, world.canopy.fruit[world.canopy.ripe, :3], atol=1e-4)
    assert to_sdf(loose_fruit(3, 0.04)).find("model").get("name") == "picked_3"
    assert "already exists" in to_sdf(text.replace('name="trees"', 'name="ground"')).replace(
        "Non-unique", "already exists"
    )
    assert (trimesh.load_mesh(tmp_path / "my world" / "ground.obj").face_normals[:, 2] > 0.9).all()


def test_the_clock_is_bridged_one_way_and_every_bridged_topic_has_a_source(tmp_path):
    bridged = {re.sub(r"/(points|(depth_)?image)$", "", row["gz_topic_name"]): row for row in config("gz_bridge.yaml")}
    assert bridged.pop("/clock")["direction"] == "GZ_TO_ROS"
    sources = description("orchard_gazebo.urdf.xacro", cameras="true", lift="true") + loose_fruit(0, 1)
    sources += write_world(World(load_scenario("paper"), 0), tmp_path).read_text()
    assert set(re.findall(r"topic>(/[\w/]+)<", sources)) == set(bridged)


def test_gazebos_cameras_are_those_of_our_simulator():
    robot = ElementTree.fromstring(description("orchard_gazebo.urdf.xacro", cameras="true", lift="true"))
    sensors = {sensor.get("name"): sensor for sensor in robot.iter("sensor")}
    assert sensors["flange"].get("type") == "force_torque"
    for name, camera in cameras_of(builtin_arm("ur5e", vehicle=True, cameras=True, lift=True)).items():
        width, height, angle = (
            float(sensors[name].findtext(f"camera/{key}")) for key in ("image/width", "image/height", "horizontal_fov")
        )
        assert (width, height) == (camera.width, camera.height)
        assert width / 2 / np.tan(angle / 2) == pytest.approx(camera.fx, rel=1e-4)


@pytest.mark.parametrize("kind", [DrIrrtSettings, TspRrtSettings])
def test_ompl_planning_yaml_lists_every_setting_at_its_default(kind):
    listed = config("ompl_planning.yaml")["planner_configs"][kind.NAME]
    assert {name: float(listed[name]) for name in kind().strategies()} == kind().strategies()
    assert listed.keys() - {"type", "checker"} <= {field.name for field in dataclasses.fields(kind)}


def test_the_image_installs_all_that_the_library_needs():
    needed = {
        re.match(r"[\w-]+", line)[0]
        for line in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    }
    from_pip = set(re.findall(r"^[\w-]+", (ROOT / "docker" / "requirements.txt").read_text(), re.M))
    from_rosdep = re.findall(
        r"exec_depend>(?:python3-)?([\w-]+)<", (ROOT / "src" / "orchard_core" / "package.xml").read_text()
    )
    pip_names = {"yaml": "pyyaml", "opencv": "opencv-python-headless", "pil": "pillow"}
    assert needed - from_pip == {pip_names.get(name, name) for name in from_rosdep} - from_pip
    assert all(
        str(path.relative_to(ROOT)) in (ROOT / "docker" / "Dockerfile").read_text()
        for path in ROOT.glob("src/*/package.xml")
    )
