"""Reads a ROS parameter file as the nodes will, and refuses one that they would silently ignore."""

import difflib
import re
from functools import cache
from pathlib import Path
from typing import Any

from orchard.errors import InputError
from orchard.files.access import naming
from orchard.files.ros_parameters import RosParameters, last_part
from orchard_bringup.configuration import SHARE
from orchard_nodes.ros_arguments import tidy_file

_OUR_NODES = "row_navigator", "harvest_sequencer", "perception", "mission", "base_gate", "rviz_goals"
_KNOW_THE_ROBOT = "harvest_sequencer", "perception", "mission"
_OF_THE_ROBOT = "arm", "lift", "cameras", "journal", "robot", "urdf", "srdf", "joint_limits", "tool", "tool_length_m"
_MISSPELT = 0.8  # how like one of ours a name must be. Others may be nodes that share the file


class ParameterFile(RosParameters):
    def __init__(self, path: Path) -> None:
        """ROS only warns of a file that is missing."""
        self._path = path
        tidy_file(path)  # as each node will, so that nothing is started if they would refuse it
        super().__init__(path)

    def check(self, namespace: str) -> None:
        """ROS says nothing of a section that matches no node."""
        patterns = [pattern for pattern, _ in self.sections]
        with naming(self._path):
            _refuse_misspelt([last_part(pattern) for pattern in patterns])
            for node in _OUR_NODES:
                full_name = "/".join(filter(None, ["", *namespace.split("/"), node]))
                own = [pattern for pattern in patterns if last_part(pattern) == node]
                if own and not any(_matches(pattern, f"/{full_name}") for pattern in own):
                    raise InputError(f"its section {own[0]} does not apply to /{full_name}; call it /**/{node}")

    def changed(self, node: str) -> dict[str, Any]:
        """What its owner has chosen, as against what it only took over from the file that it is a copy of."""
        usual = _shipped().of(node)
        return {name: value for name, value in self.of(node).items() if name not in usual or usual[name] != value}

    def shared(self) -> dict[str, Any]:
        """What it has chosen of the robot itself. Said in one node's section, that holds for them all."""
        found: dict[str, Any] = {}
        for node in _KNOW_THE_ROBOT:
            for name, value in self.changed(node).items():
                if name in _OF_THE_ROBOT and found.setdefault(name, value) != value:
                    raise InputError(f"{self._path}: {name} is {found[name]!r} for one node, but {value!r} for {node}")
        return found


@cache
def _shipped() -> ParameterFile:
    return ParameterFile(SHARE / "config" / "robot.yaml")


def _refuse_misspelt(names: list[str]) -> None:
    for name in names:
        meant = difflib.get_close_matches(name, _OUR_NODES, n=1, cutoff=_MISSPELT)
        if meant and name not in _OUR_NODES and meant[0] not in names:
            raise InputError(f"it has a section for {name!r}, but the node is called {meant[0]!r}")


def _matches(pattern: str, full_name: str) -> bool:
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    expression = "".join(wildcards.get(part, f"/{re.escape(part)}") for part in pattern.split("/") if part)
    return re.fullmatch(expression, full_name) is not None
