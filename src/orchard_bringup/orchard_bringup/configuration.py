"""The robot's description and MoveIt's parameters, as plain values."""

from pathlib import Path
from typing import Any

import xacro
import yaml
from ament_index_python import get_package_share_directory

SHARE = Path(get_package_share_directory("orchard_bringup"))


def config(name: str) -> dict[str, Any]:
    return yaml.safe_load((SHARE / "config" / name).read_text())


def description(file: str | Path, **arguments: str) -> str:
    """An expanded xacro: a path, or the name of one of ours."""
    path = Path(file) if Path(file).is_file() else SHARE / "urdf" / file
    return xacro.process_file(str(path), mappings=arguments).toxml()


def moveit_parameters(arm: str, **arguments: str) -> dict[str, Any]:
    """For move_group, moveit_py and RViz alike, with one of our arms."""
    urdf = description(arguments.pop("urdf", "orchard_robot.urdf.xacro"), arm=arm, **arguments)
    srdf = description("orchard_robot.srdf.xacro", arm=arm, **arguments)
    limits = config(f"{arm}/joint_limits.yaml")["joint_limits"]
    return moveit_parameters_of(urdf, srdf, "arm", "arm_controller", list(limits), limits, config("kinematics.yaml"))


def moveit_parameters_of(
    urdf: str,
    srdf: str,
    group: str,
    controller: str,
    joints: list[str],
    joint_limits: dict[str, Any],
    kinematics: dict[str, Any],
) -> dict[str, Any]:
    planners = config("ompl_planning.yaml")
    planners[group] = planners.pop("arm")
    trajectories = {"type": "FollowJointTrajectory", "action_ns": "follow_joint_trajectory", "joints": joints}
    return {
        "robot_description": urdf,
        "robot_description_semantic": srdf,
        "robot_description_kinematics": kinematics,
        "robot_description_planning": {"joint_limits": joint_limits},
        "planning_pipelines": ["ompl"],
        "default_planning_pipeline": "ompl",
        "ompl": planners,
        "moveit_controller_manager": "moveit_simple_controller_manager/MoveItSimpleControllerManager",
        "moveit_simple_controller_manager": {"controller_names": [controller], controller: trajectories},
        "publish_robot_description_semantic": True,
    }


def write_arm_controller(arm: str, joints: list[str], path: Path) -> None:
    """The settings of our arm's controller, for these joints."""
    ours = config(f"{arm}/arm_controller.yaml")["/**/arm_controller"]["ros__parameters"]
    tolerances = ours["constraints"][ours["joints"][0]]
    constraints = {"goal_time": ours["constraints"]["goal_time"]} | dict.fromkeys(joints, tolerances)
    write_parameters(ours | {"joints": joints, "constraints": constraints}, path, "/**/arm_controller")


def write_for_moveit_py(parameters: dict[str, Any], path: Path) -> None:
    pipelines = {"planning_pipelines": {"pipeline_names": parameters["planning_pipelines"]}}
    write_parameters(parameters | pipelines, path)


def write_parameters(parameters: dict[str, Any], path: Path, node: str = "/**") -> None:
    class WithoutAliases(yaml.SafeDumper):  # ROS's parser has none
        def ignore_aliases(self, data: object) -> bool:
            return True

    path.write_text(yaml.dump({node: {"ros__parameters": parameters}}, Dumper=WithoutAliases))
