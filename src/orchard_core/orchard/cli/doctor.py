"""orchard doctor"""

import ctypes.util
import json
import os
import shutil
import subprocess
import sys
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from orchard.cli.result import Result
from orchard.errors import InputError

Check = dict[str, Any]  # group, name, ok, detail

_MODULES = {
    "the command": "numpy scipy yaml xacro tqdm jinja2 plotly pypcd4 rosbags velodyne_decoder trimesh collada "
    "chardet dpkt",
    "more file formats": "laspy lazrs openpyxl defusedxml lz4",
    "the cameras": "cv2 PIL pillow_heif onnxruntime onnx safetensors huggingface_hub",
    "the simulator": "open3d",
    "the nodes": "rclpy orchard_msgs orchard_nodes",
    "orchard train": "torch",
    "OMPL from Python": "ompl",
}
_PIP_NAMES = {
    "yaml": "pyyaml",
    "collada": "pycollada",
    "velodyne_decoder": "velodyne-decoder",
    "open3d": "open3d-cpu",
    "cv2": "opencv-python-headless",
    "PIL": "pillow",
}
_LIBRARIES = {"GL": "libgl1", "EGL": "libegl1", "usb-1.0": "libusb-1.0-0", "gomp": "libgomp1"}  # Open3D's
_ROS_PACKAGES = {
    "ros2 launch with MoveIt": "orchard_bringup orchard_moveit_plugin ros2launch robot_state_publisher control_msgs "
    "moveit_ros_move_group moveit_planners_ompl moveit_kinematics moveit_simple_controller_manager moveit_py",
    "the robot's hardware": "controller_manager joint_trajectory_controller joint_state_broadcaster "
    "diff_drive_controller twist_mux velodyne_driver velodyne_pointcloud",
    "Gazebo": "ros_gz_sim ros_gz_bridge gz_ros2_control",
    "RViz": "rviz2 moveit_ros_visualization interactive_markers",
}


def run(options: Namespace) -> Result:
    checks = _live(options) if options.live else _installed()
    lines = []
    for group in dict.fromkeys(check["group"] for check in checks):
        own = [check for check in checks if check["group"] == group]
        lines.append(f"{group}: {'ready' if all(check['ok'] for check in own) else 'NOT ready'}")
        shown = [check for check in own if options.live or not check["ok"] or check["name"] == "kernel"]
        lines += [
            f"  {'ok     ' if c['ok'] else 'PROBLEM' if options.live else 'missing'} {c['name']}: {c['detail']}"
            for c in shown
        ]

    def report(path: str) -> None:
        from orchard.report.page import Section, write_report

        rows = [(c["group"], c["name"], "ok" if c["ok"] else "no", c["detail"]) for c in checks]
        write_report(
            path, "Orchard doctor", {}, [Section("Checks", columns=("for", "what", "state", "detail"), rows=rows)]
        )

    return Result({"checks": checks}, lines, report, not options.live or all(check["ok"] for check in checks))


def _check(group: str, name: str, ok: object, remedy: str) -> Check:
    return {"group": group, "name": name, "ok": bool(ok), "detail": "installed" if ok else remedy}


def _installed() -> list[Check]:
    from orchard import _native

    checks = [_check("the command", "kernel", True, "") | {"detail": _native.best_simd().name}]
    for group, modules in _MODULES.items():
        for module in modules.split():
            remedy = f"pip install {_PIP_NAMES.get(module, module)}"
            if group == "the nodes":
                remedy = "source your ROS 2 workspace, or in a checkout run this through scripts/embedded"
            checks.append(_check(group, module, find_spec(module), remedy))
    if all(check["ok"] for check in checks if check["group"] == "the cameras"):
        from orchard.perception.second_look import model_path

        checks.append(_check("the cameras", "the second look for people", model_path().exists(), "orchard fetch"))
    checks += [
        _check("the simulator", f"lib{name}", ctypes.util.find_library(name), f"apt install {package}")
        for name, package in _LIBRARIES.items()
    ]
    indexes = [
        Path(prefix) / "share/ament_index/resource_index/packages"
        for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    ]
    for group, packages in _ROS_PACKAGES.items():
        for name in packages.split():
            remedy = (
                "colcon build, and source it"
                if name.startswith("orchard")
                else f"apt install ros-jazzy-{name.replace('_', '-')}"
            )
            checks.append(_check(group, name, any((index / name).exists() for index in indexes), remedy))
    return [*checks, _check("Gazebo", "gz", shutil.which("gz"), "apt install ros-jazzy-gz-tools-vendor")]


def _live(options: Namespace) -> list[Check]:
    """The library imports no ROS, so a node does the listening."""
    if not (find_spec("rclpy") and find_spec("orchard_nodes")):
        raise InputError("--live needs the nodes; source your ROS 2 workspace first")
    rules = [word for rule in (f"__ns:=/{options.namespace.strip('/')}", *options.remap) for word in ("-r", rule)]
    done = subprocess.run(
        [sys.executable, "-m", "orchard_nodes.doctor", "--ros-args", *rules], capture_output=True, text=True
    )
    if done.returncode:
        raise InputError(f"the node that listens failed: {''.join(done.stderr.strip().splitlines()[-1:])}")
    return json.loads(done.stdout.splitlines()[-1])
