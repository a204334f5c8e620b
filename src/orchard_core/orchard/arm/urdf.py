"""Reads the parts of a URDF and an SRDF that planning needs. Either may be xacro."""

import math
from collections import defaultdict
from collections.abc import Mapping, Set
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from orchard.arm.mesh_files import read_triangles
from orchard.arm.packages import Packages
from orchard.arm.robot_xml import read_xml
from orchard.errors import InputError
from orchard.files.access import naming
from orchard.geometry import Array, transform

DROP_STATE = "drop_fruit"  # how the name of such a state begins
_MOST_LINKS = 2000
_WIDEST_MESH_M = 15.0
_SAME_POSITION = 1e-3


@dataclass(frozen=True, eq=False)
class Shape:
    link: str
    kind: str  # sphere, cylinder, box or mesh
    size: tuple[float, ...]  # (radius,), (radius, length), the three sides, or nothing
    pose: Array
    triangles: Array | None = None  # (N, 3, 3), of a mesh


@dataclass(frozen=True, eq=False)
class Mass:
    link: str
    kilograms: float
    pose: Array  # of its centre, in the link
    inertia: Array  # (3, 3), in that pose's axes


@dataclass(frozen=True, eq=False)
class Joint:
    name: str
    kind: str  # fixed, revolute, continuous or prismatic
    parent: str
    child: str
    origin: Array
    axis: Array
    lower: float = 0.0
    upper: float = 0.0
    speed: float = 0.0
    acceleration: float = math.inf
    jerk: float = math.inf
    effort: float = 0.0
    mimic: tuple[str, float, float] | None = None  # the joint that it follows, by a factor and an offset


@dataclass(frozen=True)
class Description:
    root: str
    joints: dict[str, Joint]  # by child link, parents first
    shapes: list[Shape]
    masses: tuple[Mass, ...] = ()

    def joint_named(self, name: str) -> Joint | None:
        return next((joint for joint in self.joints.values() if joint.name == name), None)

    def joints_above(self, link: str) -> list[Joint]:
        """From the root to the link."""
        joints = []
        while link != self.root:
            joints.append(self.joints[link])
            link = joints[-1].parent
        return joints[::-1]


@dataclass(frozen=True)
class Semantics:
    ignored_pairs: Set[frozenset[str]] | None  # None without an SRDF
    home: dict[str, float]
    drops: tuple[dict[str, float], ...] = ()  # states in which the tool may let a fruit go
    ignored_links: frozenset[str] = frozenset()  # which may touch any other, except in the `checked_pairs`
    checked_pairs: frozenset[frozenset[str]] = frozenset()

    def ignores(self, *links: str) -> bool:
        """As in MoveIt, a pair that is both disabled and enabled is disabled."""
        pair = frozenset(links)
        by_default = bool(pair & self.ignored_links) and pair not in self.checked_pairs
        return by_default or pair in (self.ignored_pairs or ())


def read_urdf(path: str | Path, arguments: Mapping[str, str], packages: Packages) -> Description:
    with naming(path):
        robot = read_xml(path, arguments, packages)
        root, joints = joint_tree(robot)
        parts = [(_text(link, "name"), part) for link in robot.findall("link") for part in link.findall("collision")]
        return Description(root, joints, [_shape(name, part, packages) for name, part in parts], _masses(robot))


def _masses(robot: Element) -> tuple[Mass, ...]:
    """None at all if one cannot be read. Planning does without them, so that is no error here."""
    with suppress(InputError):
        return tuple(_mass(link, part) for link in robot.findall("link") for part in link.findall("inertial"))
    return ()


def _mass(link: Element, inertial: Element) -> Mass:
    names = ["ixx", "ixy", "ixz", "ixy", "iyy", "iyz", "ixz", "iyz", "izz"]
    inertia = np.reshape([_numbers(inertial.find("inertia"), name, 1, "0") for name in names], (3, 3))
    return Mass(_text(link, "name"), _numbers(_child(inertial, "mass"), "value", 1)[0], _origin(inertial), inertia)


def joint_tree(robot: Element) -> tuple[str, dict[str, Joint]]:
    """The root link, and the joints by child link with parents first."""
    links = [_text(link, "name") for link in robot.findall("link")]
    if not 0 < len(links) <= _MOST_LINKS:
        raise InputError(f"over the limit of {_MOST_LINKS} links" if links else "no links; is it a URDF?")
    joints = [_joint(element, robot) for element in robot.findall("joint")]
    children, below = {joint.child for joint in joints}, defaultdict(list)
    if unknown := (children | {joint.parent for joint in joints}) - set(links):
        raise InputError(f"a joint names the link {min(unknown)!r}, which does not exist")
    for joint in joints:
        below[joint.parent].append(joint)
    order = [name for name in links if name not in children][:1]
    tree: dict[str, Joint] = {}
    for link in order:
        for joint in below[link]:
            if tree.setdefault(joint.child, joint) is joint:
                order.append(joint.child)
    if len(order) != len(links) or len(tree) != len(joints) or len({joint.name for joint in joints}) != len(joints):
        raise InputError("the links and joints do not form one tree with distinct names")
    return order[0], tree


def read_srdf(path: str | Path, arguments: Mapping[str, str], packages: Packages) -> Semantics:
    with naming(path):
        robot = read_xml(path, arguments, packages)
        if robot.find("link") is not None:
            raise InputError("this is a URDF, where an SRDF was expected")
        home = robot.findall("group_state[@name='home']/joint")
        drops = [state for state in robot.findall("group_state") if state.get("name", "").startswith(DROP_STATE)]
        return Semantics(
            _pairs(robot, "disable_collisions"),
            _positions(home),
            tuple(_positions(state.findall("joint")) for state in drops),
            frozenset(_text(each, "link") for each in robot.findall("disable_default_collisions")),
            _pairs(robot, "enable_collisions"),
        )


def _pairs(robot: Element, tag: str) -> frozenset[frozenset[str]]:
    return frozenset(frozenset((_text(pair, "link1"), _text(pair, "link2"))) for pair in robot.findall(tag))


def _positions(joints: list[Element]) -> dict[str, float]:
    """A planar or a floating joint has several values, and is left out."""
    positions: dict[str, float] = {}
    for joint in joints:
        if " " not in joint.get("value", "").strip():
            name, (value,) = _text(joint, "name"), _numbers(joint, "value", 1)
            if abs(positions.setdefault(name, value) - value) > _SAME_POSITION:
                raise InputError(f"states of one name put {name!r} at both {positions[name]:g} and {value:g}")
    return positions


def _joint(element: Element, robot: Element) -> Joint:
    name, kind = _text(element, "name"), _text(element, "type")
    with naming(f"joint {name!r}"):
        parent, child = (_text(_child(element, tag), "link") for tag in ("parent", "child"))
        if kind in ("fixed", "floating", "planar"):  # the last two carry a mobile base, which stands still
            return Joint(name, "fixed", parent, child, _origin(element), np.array([0.0, 0.0, 1.0]))
        if kind not in ("revolute", "continuous", "prismatic"):
            raise InputError(f"the type {kind!r} is not fixed, revolute, continuous or prismatic")
        axis = np.array(_numbers(element.find("axis"), "xyz", 3, "1 0 0"))
        if np.linalg.norm(axis) < 1e-9:
            raise InputError("its axis is zero")
        if kind == "continuous":
            limit, lower, upper = element.find("limit"), -math.tau, math.tau
        else:
            limit = _child(element, "limit")
            lower, upper = (_numbers(limit, key, 1, "0")[0] for key in ("lower", "upper"))
        if lower > upper:
            raise InputError("its lower limit is above its upper limit")
        axis /= np.linalg.norm(axis)
        mimic = None
        if (tag := element.find("mimic")) is not None:
            mimic = _text(tag, "joint"), _numbers(tag, "multiplier", 1, "1")[0], _numbers(tag, "offset", 1, "0")[0]
        joint = Joint(name, kind, parent, child, _origin(element), axis, lower, upper, mimic=mimic)
        controlled = [each for each in robot.findall("ros2_control/joint") if each.get("name") == name]
        return _narrowed(joint, limit, element.find("safety_controller"), controlled)


def _narrowed(joint: Joint, limit: Element | None, soft: Element | None, controlled: list[Element]) -> Joint:
    """To the tightest of all that the URDF states: `limit`, `safety_controller`, and ros2_control's commands."""

    def stated(element: Element | None, key: str) -> list[float]:
        return list(_numbers(element, key, 1)) if element is not None and key in element.attrib else []

    def commanded(interface: str, key: str) -> list[float]:
        found = []
        for each in controlled:
            with suppress(ValueError):  # ros2_control passes over one that is no number, too
                found.append(float(each.findtext(f"command_interface[@name='{interface}']/param[@name='{key}']", "")))
        return found

    def least(interface: str, *keys: str, default: float = math.inf) -> float:
        sizes = [*commanded(interface, "min"), *commanded(interface, "max")]
        sizes += [size for key in keys for size in stated(limit, key)]
        return min((abs(size) for size in sizes if size), default=default)

    lower = max([joint.lower, *stated(soft, "soft_lower_limit"), *commanded("position", "min")])
    upper = min([joint.upper, *stated(soft, "soft_upper_limit"), *commanded("position", "max")])
    if lower > upper:
        raise InputError("its soft limits, or those for ros2_control, leave nothing of its range")
    if joint.kind == "continuous" and lower == upper:  # exporters write zeros for a joint that has no ends
        lower, upper = joint.lower, joint.upper
    has_ends = (lower, upper) != (joint.lower, joint.upper)
    return replace(
        joint,
        kind="revolute" if joint.kind == "continuous" and has_ends else joint.kind,
        lower=lower,
        upper=upper,
        speed=least("velocity", "velocity", default=0.0),
        acceleration=least("acceleration", "acceleration", "deceleration"),
        jerk=least("jerk", "jerk"),
        effort=least("effort", "effort", default=0.0),
    )


def _shape(link: str, collision: Element, packages: Packages) -> Shape:
    with naming(f"link {link!r}"):
        shape = _child(collision, "geometry/*")
        if shape.tag == "box":
            size = _numbers(shape, "size", 3)
        elif shape.tag == "cylinder":
            size = _numbers(shape, "radius", 1) + _numbers(shape, "length", 1)
        elif shape.tag == "sphere":
            size = _numbers(shape, "radius", 1)
        elif shape.tag == "capsule":  # not in the standard, but in many descriptions
            radius, length = _numbers(shape, "radius", 1)[0], _numbers(shape, "length", 1)[0]
            shape.tag, size = "cylinder", (radius, length + 2 * radius)
        elif shape.tag == "mesh":
            triangles = read_triangles(packages.resolve(_text(shape, "filename"))) * _numbers(
                shape, "scale", 3, "1 1 1"
            )
            if not (width := np.ptp(triangles.reshape(-1, 3), axis=0).max()) <= _WIDEST_MESH_M:
                raise InputError(
                    f'its mesh is {width:.0f} m across; if it is in millimetres, add scale="0.001 0.001 0.001"'
                )
            return Shape(link, "mesh", (), _origin(collision), triangles)
        else:
            raise InputError(f"<{shape.tag}> is not a sphere, a cylinder, a box or a mesh")
        if min(size) <= 0:
            raise InputError(f"the size of a {shape.tag} must be positive")
        return Shape(link, shape.tag, size, _origin(collision))


def _origin(parent: Element) -> Array:
    origin = parent.find("origin")
    if max(map(abs, place := _numbers(origin, "xyz", 3, "0 0 0"))) > 1000:
        raise InputError("its origin is over 1 km away")
    return transform(place, _numbers(origin, "rpy", 3, "0 0 0"))


def _child(parent: Element, tag: str) -> Element:
    child = parent.find(tag)
    if child is None:
        raise InputError(f"<{parent.tag}> has no {tag}")
    return child


def _text(element: Element, key: str) -> str:
    if key not in element.attrib:
        raise InputError(f"a <{element.tag}> has no {key}")
    return element.attrib[key]


def _numbers(element: Element | None, key: str, count: int, default: str = "") -> tuple[float, ...]:
    text = default if element is None else element.get(key, default)
    try:
        values = tuple(float(word) for word in text.split())
    except ValueError:
        values = ()
    if len(values) != count or not all(abs(value) < 1e30 for value in values):
        raise InputError(f"{key}={text!r} is not {count} finite number{'s' * (count > 1)}")
    return values
