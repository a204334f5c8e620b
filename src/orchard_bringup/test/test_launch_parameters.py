"""What the launch files give each node. `launch` is a stand-in here; test_launch.py runs the real one."""

import runpy
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock
from xml.etree import ElementTree

import pytest
import yaml

from orchard.errors import InputError
from orchard_bringup.configuration import description
from orchard_bringup.parameter_file import ParameterFile

ROOT = Path(__file__).parents[3]


def declaration(name, default_value, **_):
    def declare(context):
        context.launch_configurations.setdefault(name, default_value)

    return declare


@pytest.fixture
def launched(monkeypatch, tmp_path):
    """Gives the parameters by node, for a copy of config/robot.yaml with some changes to each section."""
    stand_in = MagicMock(LaunchDescription=list, Node=dict, ParameterValue=lambda value, value_type: value)
    stand_in.OpaqueFunction = lambda function: function
    stand_in.DeclareLaunchArgument = declaration
    stand_in.SetEnvironmentVariable = lambda *_: lambda context: None
    stand_in.logging.launch_config.log_dir = str(tmp_path)
    for part in "", ".logging", ".actions", ".substitutions", "_ros", "_ros.actions", "_ros.parameter_descriptions":
        monkeypatch.setitem(sys.modules, f"launch{part}", stand_in)

    def run(file="robot", changes=None, **arguments):
        document = yaml.safe_load((ROOT / "config" / "robot.yaml").read_text())
        for node, values in (changes or {}).items():
            document[f"/**/{node}"]["ros__parameters"] |= values
        (path := tmp_path / "my.yaml").write_text(yaml.safe_dump(document))
        context = SimpleNamespace(launch_configurations={"params_file": str(path), "lidar": "false", **arguments})
        actions = runpy.run_path(ROOT / "launch" / f"{file}.launch.py")["generate_launch_description"]()
        nodes = [node for action in actions for node in action(context) or []]
        found = {}
        for node in nodes:
            values = found[node["executable"]] = {}
            for source in node.get("parameters", []):
                values |= source if isinstance(source, dict) else ParameterFile(Path(source)).of(node["executable"])
        return found

    yield run
    sys.modules.pop("orchard_bringup.launching", None)


def test_a_urs_force_is_published_where_the_sequencer_listens(launched, monkeypatch):
    monkeypatch.setattr("orchard_bringup.ur_driver.use_ur_driver", lambda *_: None)  # it needs the maker's packages
    spawners = []
    monkeypatch.setattr(sys.modules["launch"], "Node", lambda **node: spawners.append(node.get("arguments")) or node)
    launched(arm_driver="ur", cameras="true")
    (words,) = (words for words in spawners if words and "force_torque_sensor_broadcaster" in words)
    assert "--controller-ros-args=-r ~/wrench:=wrench" in words


def of_each(nodes, name):
    return {values[name] for values in nodes.values() if name in values}


@pytest.mark.parametrize("file", ["robot", "sim", "harvest", "navigation"])
def test_the_defaults_are_the_safe_ones(launched, file):
    nodes = launched(file)
    assert of_each(nodes, "estop_heartbeat") | of_each(nodes, "watch_people") == {"required"}
    if file != "navigation":
        assert of_each(nodes, "arm_interlock") <= {"required"}
        assert of_each(nodes, "arm_backend") == {"move_group"}
        assert nodes["move_group"]["moveit_simple_controller_manager"]["controller_names"] == ["harvest_sequencer"]


@pytest.mark.parametrize(
    ("name", "stored", "given"),
    [
        ("arm", "sv3x", "ur5e"),
        ("lift", True, "false"),
        ("cameras", True, "false"),
        ("journal", "a.db", "b.db"),
        ("arm_backend", "direct", "move_group"),
        ("planner_id", "TSPRRT", "DRIRRTstarGC"),
        ("estop_heartbeat", "auto", "required"),
    ],
)
def test_only_an_argument_that_is_given_outranks_the_file(launched, name, stored, given):
    def chosen(**arguments):
        nodes = launched(changes={"harvest_sequencer": {name: stored}}, **arguments)
        if name == "lift":
            return {nodes["row_navigator"]["height_m"] > 2}
        return {nodes["harvest_sequencer"][name]} if name == "estop_heartbeat" else of_each(nodes, name)

    assert chosen() == {stored}
    assert chosen(**{name: given}) == {given != "false" and given}


def test_the_files_own_camera_names_outrank_those_of_the_lift(launched):
    nodes = launched(changes={"perception": {"body_cameras": "a,b"}}, lift="true", cameras="true")
    assert nodes["perception"]["body_cameras"] == "a,b"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mission": {"journal": "a.db"}, "perception": {"journal": "b.db"}}, "for one node, but"),
        ({"base_gate": {"estop_heartbeat": "never"}}, "confirm it with the argument"),
        ({"row_navigator": {"width_m": 0.89}}, "description needs 0.9"),
    ],
)
def test_a_file_that_is_at_odds_or_unsafe_starts_nothing(launched, changes, words):
    with pytest.raises(InputError, match=words):
        launched(changes=changes)


def test_the_navigator_takes_its_outline_from_the_description_and_may_be_given_more(launched, tmp_path):
    longer = description("orchard_control.urdf.xacro").replace('size="1.5 0.9 0.05"', 'size="2.1 1.1 0.05"')
    (urdf := tmp_path / "longer.urdf").write_text(longer)
    navigator = launched(changes={"row_navigator": {"front_m": 1.2}}, urdf=str(urdf))["row_navigator"]
    assert [navigator[name] for name in ("front_m", "rear_m", "width_m", "height_m")] == [1.2, 1.05, 1.1, 1.5]


@pytest.mark.parametrize("in_the_file", [False, True])
def test_the_simulation_runs_the_robot_in_a_folder(launched, tmp_path, in_the_file):
    folder = shutil.copytree(ROOT / "urdf", tmp_path / "mine")
    base = folder / "tracked_base.xacro"
    base.write_text(base.read_text().replace('size="1.5 0.9 0.05"', 'size="2.1 1.1 0.05"'))
    named = {"robot": str(folder)}
    nodes = launched("sim", **({"changes": {"mission": named}} if in_the_file else named), cameras="true", lift="true")
    assert nodes["simulator"]["robot"] == str(folder)
    assert nodes["row_navigator"]["width_m"] == 1.1
    assert nodes["perception"]["body_cameras"] == "left_camera,right_camera,left_mast_camera,right_mast_camera"
    described = [Path(urdf).read_text() for urdf in of_each(nodes, "urdf")]
    assert all("2.1 1.1 0.05" in text for text in (*described, nodes["robot_state_publisher"]["robot_description"]))


def test_gazebo_is_given_the_robot_in_a_folder(launched, tmp_path):
    folder = shutil.copytree(ROOT / "urdf", tmp_path / "mine")
    base = folder / "tracked_base.xacro"
    base.write_text(base.read_text().replace('size="1.5 0.9 0.05"', 'size="2.1 1.1 0.05"'))
    sys.modules["launch"].ExecuteProcess = lambda cmd, **_: {"executable": cmd[0]}
    nodes = launched("gazebo", robot=str(folder), scenario="short")
    described = nodes["robot_state_publisher"]["robot_description"]
    assert "2.1 1.1 0.05" in described and "gpu_lidar" in described
    assert (nodes["gazebo_orchard"]["robot"], nodes["row_navigator"]["width_m"]) == (str(folder), 1.1)
    (folder / "orchard_gazebo.urdf.xacro").unlink()
    with pytest.raises(InputError, match="gazebo in its name"):
        launched("gazebo", robot=str(folder), scenario="short")


@pytest.mark.parametrize(
    ("tool", "controllers", "way"),
    [
        ("cup", ["cup_controller"], {"gripper_gpio": "cup_controller"}),
        ("fingers", ["finger_controller"], {"gripper_action": "finger_controller/gripper_cmd"}),
        ("cutter", ["cup_controller", "blade_controller"], {"gripper_gpio": "cup_controller"}),
    ],
)
def test_a_tool_on_ros2_control_has_the_interfaces_that_its_controllers_claim(
    launched, monkeypatch, tool, controllers, way
):
    spawned = []
    monkeypatch.setattr(sys.modules["launch"], "Node", lambda **node: spawned.extend(node.get("arguments", [])) or node)
    nodes = launched(end_effector=tool, tool_hardware="mock_components/GenericSystem")
    settings = yaml.safe_load((ROOT / "config" / "tool_controllers.yaml").read_text())
    assert [word for word in spawned if f"/**/{word}" in settings] == controllers
    assert way.items() <= nodes["harvest_sequencer"].items()

    urdf = ElementTree.fromstring(nodes["robot_state_publisher"]["robot_description"])
    parts = urdf.findall("ros2_control[@name='tool']/*[@name]")
    offered = {f"{part.get('name')}/{each.get('name')}" for part in parts for each in part.findall("command_interface")}
    cup, fingers, blades = (
        settings[f"/**/{name}_controller"]["ros__parameters"] for name in ("cup", "finger", "blade")
    )
    claimed = {
        "cup_controller": {f"cup/{name}" for name in cup["command_interfaces"]["cup"]["interfaces"]},
        "finger_controller": {f"{fingers['joint']}/position", fingers["max_effort_interface"]},
        "blade_controller": {f"{blades['joint']}/{name}" for name in blades["interface_names"]},
    }
    assert offered == set().union(*(claimed[name] for name in controllers))


def test_a_real_robot_is_given_no_mock_tool_unless_it_asks(launched):
    nodes = launched(end_effector="fingers")
    assert 'name="tool" type="system"' not in nodes["robot_state_publisher"]["robot_description"]
    assert not nodes["harvest_sequencer"]["gripper_action"]
