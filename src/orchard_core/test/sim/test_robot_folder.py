"""A user's own robot, from a folder, in the simulator."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
import yaml

from orchard.arm.outline import outline_of
from orchard.arm.robot_folder import load_robot, robot_files
from orchard.cli.main import main
from orchard.errors import InputError
from orchard.geometry import apply
from orchard.harvest.running.cycle import Request
from orchard.harvest.settings import HarvestSettings
from orchard.io.journal import Journal
from orchard.mission.stops import low_growth
from orchard.navigation.settings import NavigatorSettings
from orchard.resources import DATA
from orchard.sim.demo import Robot
from orchard.sim.rig import cameras_of
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation
from orchard.trees import Tree

SHORT = load_scenario("short")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(DATA / "urdf", tmp_path / "my robot")


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def lengthen_the_wand(folder):
    tool = folder / "picking_tool.xacro"
    edit(
        tool,
        'xyz="0 0 0.135" along="z" radius="0.015" length="0.19"',
        'xyz="0 0 0.29" along="z" radius="0.015" length="0.5"',
    )
    edit(tool, "0 0 0.2425", "0 0 0.5525")
    edit(tool, 'child="tool_tip" xyz="0 0 0.29"', 'child="tool_tip" xyz="0 0 0.6"')


def test_a_longer_wand_is_told_a_home_that_fits_and_then_picks(folder):
    lengthen_the_wand(folder)
    edit(folder / "tracked_base.xacro", '<xacro:lidar name="rear_lidar" xyz="-0.745 0 0.74"/>', "")
    edit(folder / "orchard_robot.srdf.xacro", "'rear_lidar', ", "")
    with pytest.raises(InputError, match="in a state 'home', tool touches funnel") as refusal:
        Simulation(SHORT, arm=load_robot(folder, "ur5e", cameras=False, lift=True))
    home, *drops = map(yaml.safe_load, re.findall(r"(\{.*?\}) would do", str(refusal.value)))
    lift = {name: home.pop(name) for name in ("lift_joint", "slide_joint")}
    left, right = ({name: value for name, value in drop.items() if name != "lift_joint"} for drop in drops)
    (folder / "home.yaml").write_text(yaml.safe_dump({"ur5e": home, "lift": lift}))
    (folder / "drops.yaml").write_text(yaml.safe_dump({"ur5e": {"left": left, "right": right}}))
    simulation = Simulation(replace(SHORT, fruit_per_tree=0), arm=load_robot(folder, "ur5e", cameras=False, lift=True))
    beyond_the_usual_wand = apply(simulation.pose, np.array([0.0, 1.8, 1.5]))
    simulation.picker.structures = np.empty((0, 7))
    simulation.picker.set_canopy(Tree(np.empty((0, 7)), np.r_[beyond_the_usual_wand, 0.04][None], np.ones(1, bool)))
    robot = Robot(simulation, HarvestSettings(), Journal())
    robot.cycle.start(Request())
    while robot.cycle.active:
        robot.step_parked()
    assert (robot.cycle.reason, simulation.picker.binned, simulation.picker.contacts) == ("", [0], 0)


def test_the_folders_settings_reach_the_demo(folder, capsys):
    (folder / "robot.yaml").write_text("/**: {ros__parameters: {margin_m: -1, controller: mine}}")
    assert main(["demo", "--robot", str(folder), "--scenario", "short", "--perception", "oracle"]) == 2
    said = capsys.readouterr().err
    assert "no node is started: controller" in said
    assert "margin_m must be" in said


def test_the_cameras_are_those_of_the_description(folder):
    edit(folder / "cameras.xacro", 'name="right_camera"', 'name="starboard"')
    edit(folder / "orchard_robot.srdf.xacro", "'right_camera'", "'starboard'")
    assert list(cameras_of(load_robot(folder, "ur5e", True, False))) == ["wrist_camera", "left_camera", "starboard"]


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("tracked_base.xacro", 'lidar name="velodyne"', 'lidar name="lidar"', "needs a link 'velodyne'"),
        ("tracked_base.xacro", '"bin"', '"crate"', "needs a link 'bin'"),
        ("home.yaml", "shoulder_pan_joint: -0.3", "shoulder_pan_joint: 1.2", "would fall beside the bin"),
    ],
)
def test_a_robot_that_cannot_be_simulated_is_refused(folder, file, old, new, words):
    edit(folder / file, old, new)
    with pytest.raises(InputError, match=words):
        Simulation(SHORT, arm=load_robot(folder, "ur5e", cameras=False, lift=False))


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        (["a.urdf", "b.srdf", "._a.urdf"], "a.urdf"),
        (["a.urdf", "b.urdf.xacro", "b.srdf"], "b.urdf.xacro"),
        (["a.urdf", "b.urdf", "c.srdf"], "one URDF, and has a.urdf, b.urdf"),
        (["a.urdf"], "one SRDF, and has no"),
    ],
)
def test_which_files_describe_the_robot(tmp_path, names, chosen):
    for name in names:
        (tmp_path / name).touch()
    if chosen in names:
        assert robot_files(tmp_path).urdf.name == chosen
    else:
        with pytest.raises(InputError, match=chosen):
            robot_files(tmp_path)


def test_a_setting_that_repeats_its_default_yields_to_the_description():
    given = {"width_m": NavigatorSettings().width_m, "front_m": 2.0, "controller": "for another class"}
    settings = NavigatorSettings.among(given, width_m=1.3, front_m=1.1)
    assert (settings.width_m, settings.front_m) == (1.3, 2.0)
    with pytest.raises(InputError, match="margin_m"):
        HarvestSettings.among({"margin_m": -1})


def test_the_lift_does_not_take_itself_for_branches():
    simulation = Simulation(replace(SHORT, row_spacing_m=6), lift=True)
    arm, outline = simulation.picker.arm, outline_of(simulation.picker.arm)
    scans = [points for _ in range(40) if (points := simulation.step()) is not None]
    points = apply(arm.mount_of("velodyne"), np.vstack([simulation.as_scan(scan).points for scan in scans]))
    growth = low_growth(points[np.isfinite(points).all(axis=1)], outline.height_m, outline.width_m / 2)
    assert np.abs(growth[:, 1]).min() > 1


def test_a_folder_that_has_no_cutter_is_not_taken_for_one(folder):
    assert load_robot(folder, "ur5e", False, False, "cutter").has_link("blades")
    edit(folder / "orchard_robot.urdf.xacro", 'value="$(arg end_effector)"', 'value="cup"')
    with pytest.raises(InputError, match="has no blade_joint"):
        load_robot(folder, "ur5e", False, False, "cutter")
