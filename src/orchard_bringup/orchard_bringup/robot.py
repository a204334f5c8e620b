"""The one description of a launched robot, which every node is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import yaml

from orchard.arm import wand
from orchard.arm.joint_limits import read_joint_limits
from orchard.arm.packages import Packages
from orchard.arm.robot_xml import read_xml
from orchard.arm.urdf import Description, joint_tree
from orchard.errors import InputError
from orchard.files.access import naming
from orchard.files.yaml_file import read_yaml
from orchard.harvest.settings import HarvestSettings
from orchard.settings import require_known
from orchard_bringup.configuration import SHARE, config, moveit_parameters_of
from orchard_bringup.moveit_package import controller_for, find_files
from orchard_bringup.parameter_file import ParameterFile

_OUR_SRDF = "orchard_robot.srdf.xacro"
_SEQUENCER = "harvest_sequencer"
_FROM_PARAMETERS = ("urdf", "srdf", "joint_limits", "tool", "tool_length_m", "moveit_group", "controller")


@dataclass
class Robot:
    urdf: Element
    srdf: Element
    tool: str
    group: str
    controller: str
    joints: list[str]
    joint_limits: dict[str, Any] = field(default_factory=dict)  # the user's own, by joint
    kinematics: dict[str, Any] = field(default_factory=dict)  # by group

    @property
    def description(self) -> str:
        return ElementTree.tostring(self.urdf, encoding="unicode")

    @property
    def semantics(self) -> str:
        return ElementTree.tostring(self.srdf, encoding="unicode")

    @property
    def arm_has_ros2_control(self) -> bool:
        return set(self.joints) <= {joint.get("name") for joint in self.urdf.findall("ros2_control/joint")}

    def for_moveit(self) -> dict[str, Any]:
        # MoveIt cannot time a path without accelerations.
        usual = {"has_acceleration_limits": True, "max_acceleration": HarvestSettings().acceleration_rad_s2}
        limits = {joint: dict[str, Any]() for joint in self.joints} | self.joint_limits
        limits = {name: own if own.get("has_acceleration_limits") else own | usual for name, own in limits.items()}
        kinematics = {self.group: config("kinematics.yaml")["arm"]} | self.kinematics
        # The sequencer stands before the controller, and may slow a move or hold it for someone.
        untimed = {"trajectory_execution": {"execution_duration_monitoring": False}}
        return untimed | moveit_parameters_of(
            self.description, self.semantics, self.group, _SEQUENCER, self.joints, _as_doubles(limits), kinematics
        )

    def for_pickers(self, stem: Path) -> dict[str, Any]:
        """The parameters of the sequencer and the mission. The files that they name are written beside `stem`."""
        files = {"urdf": self.description, "srdf": self.semantics}
        if self.joint_limits:
            files["joint_limits"] = yaml.safe_dump({"joint_limits": self.joint_limits})
        for kind, text in files.items():
            stem.with_suffix(f".{kind}").write_text(text)
        return {kind: str(stem.with_suffix(f".{kind}")) for kind in files} | {"tool": self.tool, "tool_length_m": 0.0}


def choose_robot(
    given: Mapping[str, str], params_file: ParameterFile, our_urdf: str, xacro_arguments: dict[str, str]
) -> Robot:
    """Launch arguments outrank the package that `moveit_config` names, which outranks the parameter file."""
    given = {name: value for name, value in given.items() if value}
    packaged = find_files(given["moveit_config"]) if "moveit_config" in given else {}
    parameters = params_file.of("harvest_sequencer") | params_file.shared()
    stored = {name: value for name, value in parameters.items() if name in _FROM_PARAMETERS}
    chosen: dict[str, Any] = stored | packaged | given
    if packaged and "urdf" not in packaged | given and not stored.get("urdf"):
        raise InputError(f"the MoveIt configuration {given['moveit_config']} has no URDF; name one with urdf:=")
    arguments = xacro_arguments | _pairs(chosen.get("xacro_arguments", ""))
    urdf, srdf = expand(chosen.get("urdf") or our_urdf, arguments), expand(chosen.get("srdf") or _OUR_SRDF, arguments)
    if "srdf" in packaged | given or "home_state" in given:
        _name_home(srdf, given.get("home_state", "home"))
    group = _group(srdf, given.get("moveit_group"), stored.get("moveit_group", "arm"))
    tool = given.get("tool") or _tool(urdf, group, stored.get("tool", "tool_tip"))
    root, tree = joint_tree(urdf)
    require_known(tool, [root, *tree], "link")
    joints = [joint.name for joint in Description(root, tree, []).joints_above(tool) if joint.kind != "fixed"]
    if length := _length(chosen.get("tool_length_m", 0)):
        tool = wand.add_to_urdf(urdf, tool, length)
    listed = controller_for(packaged["moveit_controllers"], joints) if "moveit_controllers" in packaged else None
    controller = given.get("controller") or listed or stored.get("controller", "arm_controller")
    robot = Robot(urdf, srdf, tool, group.attrib["name"], controller, joints)
    if chosen.get("joint_limits"):
        robot.joint_limits = read_joint_limits(chosen["joint_limits"])
    if "kinematics" in chosen:
        robot.kinematics = _solvers(read_yaml(chosen["kinematics"]))
    return robot


def expand(file: str, arguments: Mapping[str, str]) -> Element:
    """A URDF or an SRDF, by its path or the name of one of ours, in a form that can be read from anywhere."""
    path = Path(file) if Path(file).is_file() or not (SHARE / "urdf" / file).is_file() else SHARE / "urdf" / file
    packages = Packages(path, [SHARE])
    with naming(path):
        robot = read_xml(path, arguments, packages)
    for link in robot.findall("link"):
        for mesh in link.iter("mesh"):
            mesh.set("filename", _portable(mesh.get("filename", ""), packages))
    return robot


def _portable(mesh: str, packages: Packages) -> str:
    """A name that ROS can resolve stays, since RViz may run on another computer."""
    for finder in (Packages(SHARE), packages):
        try:
            if (path := finder.resolve(mesh)).is_file():
                return path.as_uri() if finder is packages else mesh
        except InputError:
            continue
    return mesh  # whoever needs it will say that it is missing


def _name_home(srdf: Element, state: str) -> None:
    states = srdf.findall("group_state")
    if state not in (names := sorted({each.get("name", "") for each in states})):
        raise InputError(
            f"the SRDF has no state {state!r}, to stow the arm in; choose home_state from: {', '.join(names) or 'none'}"
        )
    for each in states:
        if each.get("name") == state:
            each.set("name", "home")
        elif each.get("name") == "home":
            srdf.remove(each)


def _group(srdf: Element, given: str | None, usual: str) -> Element:
    groups = {group.attrib["name"]: group for group in srdf.findall("group")}
    if given:
        require_known(given, groups, "group")
        return groups[given]
    chains = [group for group in groups.values() if group.find("chain") is not None]
    if usual in groups:
        return groups[usual]
    if len(chains) == 1 or len(groups) == 1:
        return (chains or list(groups.values()))[0]
    if not groups:  # an SRDF that is only for arm_backend direct needs none
        return Element("group", name=usual)
    raise InputError(f"choose moveit_group from: {', '.join(groups)}")


def _tool(urdf: Element, group: Element, usual: str) -> str:
    chain = group.find("chain")
    if chain is None or usual in {link.get("name") for link in urdf.findall("link")}:
        return usual
    return chain.attrib["tip_link"]


def _pairs(words: str) -> dict[str, str]:
    if wrong := [word for word in words.split() if ":=" not in word]:
        raise InputError(f"xacro_arguments are written as name:=value, not as {wrong[0]!r}")
    return dict(word.split(":=", 1) for word in words.split())


def _length(given: str | float) -> float:
    try:
        return float(given)
    except ValueError:
        raise InputError(f"tool_length_m must be a number, not {given!r}") from None


def _solvers(document: dict[str, Any]) -> dict[str, Any]:
    """Some makers wrap kinematics.yaml as a parameter file."""
    for wrapper in ("/**", "ros__parameters", "robot_description_kinematics"):
        document = document.get(wrapper, document)
    return document


def _as_doubles(limits: dict[str, Any]) -> dict[str, Any]:
    """MoveIt refuses a limit that is written as a whole number."""
    return {
        joint: {key: float(value) if type(value) is int else value for key, value in own.items()}
        for joint, own in limits.items()
    }
