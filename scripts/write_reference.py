"""Writes docs/settings.md, docs/ros.md and config/robot.yaml from the code. With --check, only compares."""

import re
import sys
from dataclasses import Field, fields
from pathlib import Path
from typing import Any

import yaml

from orchard.arm.outline import Outline
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.mission.mission import MissionSettings
from orchard.navigation.interlock import InterlockSettings
from orchard.navigation.route import Route
from orchard.navigation.settings import NavigatorSettings
from orchard.perception.settings import LiveSettings, PerceptionSettings
from orchard.planning import DrIrrtSettings, TspRrtSettings
from orchard.settings import Settings
from orchard.sim.scenario import Scenario
from orchard_nodes.settings import (
    CameraSettings,
    EstopSettings,
    GripperSettings,
    NavigatorNodeSettings,
    PickerSettings,
    RobotSettings,
    SequencerSettings,
    SimulatorSettings,
    TwistSettings,
)
from scripts.ros_interface import interface_page

ROOT = Path(__file__).parents[1]
NODES: dict[str, list[type[Settings]]] = {
    "row_navigator": [NavigatorSettings, NavigatorNodeSettings, EstopSettings, InterlockSettings],
    "harvest_sequencer": [
        PickerSettings,
        SequencerSettings,
        GripperSettings,
        EstopSettings,
        HarvestSettings,
        LookingSettings,
    ],
    "perception": [RobotSettings, CameraSettings, PerceptionSettings, LiveSettings],
    "mission": [PickerSettings, MissionSettings],
    "base_gate": [TwistSettings, EstopSettings, InterlockSettings],
}
OTHERS: dict[str, list[type[Settings]]] = {
    "rviz_goals": [Route],
    "simulator": [SimulatorSettings],
    "Scenario files": [Scenario],
    "DrIrrtSettings": [DrIrrtSettings],
    "TspRrtSettings": [TspRrtSettings],
}
_CHOSEN_BY_LAUNCH = (*Outline._fields, "arm_backend", "execute_through")
_HEADING = """# Every parameter at its default; see docs/settings.md. Edit a copy.
# Those that are commented out are chosen by the launch files, or come from the robot's description.
"""
_INTRODUCTION = """# Settings

Copy `config/robot.yaml`, change what you need, and give the copy to a launch file as `params_file`.
Only an argument that you give outranks it.

A setting marked ✎ can also be changed while its node has no goal. The change lasts until the node is restarted:

    ros2 param set /harvest_sequencer tool_speed_m_s 0.25

`make format` writes this page, and `config/robot.yaml`, from the settings classes."""


def _default(field: Field[Any]) -> Any:
    return list(field.default) if isinstance(field.default, tuple) else field.default


def _row(field: Field[Any]) -> str:
    low, high = field.metadata["range"]
    allowed = ", ".join(field.metadata["choices"]) or (f"{low:g} to {high:g}" if high < 1e6 else "")
    default = yaml.safe_dump(_default(field), default_flow_style=True).splitlines()[0]
    mark = " ✎" if field.metadata["tunable"] else ""
    return f"| `{field.name}`{mark} | `{default}` | {allowed} | {field.metadata['doc']} |"


def main() -> int:
    page = [_INTRODUCTION]
    for title, kinds in (NODES | OTHERS).items():
        page += ["", f"## {title}", "", "| name | default | allowed | meaning |", "|---|---|---|---|"]
        page += [_row(field) for kind in kinds for field in fields(kind)]
    parameters = {
        f"/**/{node}": {"ros__parameters": {field.name: _default(field) for kind in kinds for field in fields(kind)}}
        for node, kinds in NODES.items()
    }
    config = yaml.safe_dump(parameters, sort_keys=False)
    config = re.sub(rf"^    ((?:{'|'.join(_CHOSEN_BY_LAUNCH)}): )", r"    # \1", config, flags=re.MULTILINE)
    files = {
        "docs/settings.md": "\n".join(page) + "\n",
        "docs/ros.md": interface_page(),
        "config/robot.yaml": _HEADING + config,
    }
    for name, text in files.items():
        if "--check" not in sys.argv:
            (ROOT / name).write_text(text)
        elif (ROOT / name).read_text() != text:
            print(f"{name} is out of date; run make format", file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
