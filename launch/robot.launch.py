"""The whole robot on its hardware. Nothing moves until a goal or a teleop command arrives."""

from collections.abc import Iterator
from pathlib import Path

from ament_index_python import get_package_share_path
from launch import Action, LaunchDescription

from orchard_bringup import ur_driver
from orchard_bringup.arguments import Hardware, table_of
from orchard_bringup.configuration import SHARE, write_arm_controller
from orchard_bringup.launching import CAMERAS, COMMON, HARVEST, NAVIGATION, OWN_ARM, Launch, describe
from orchard_bringup.robot import Robot

OUR_URDF = "orchard_control.urdf.xacro"
TOOL_CONTROLLERS = {
    "cup": ["cup_controller"],
    "fingers": ["finger_controller"],
    "cutter": ["cup_controller", "blade_controller"],
}


def build(run: Launch) -> Iterator[Action]:
    calibration = str(Path(run.calibration).absolute()) if run.calibration else ""
    hardware = {"arm_hardware": run.arm_hardware, "base_hardware": run.base_hardware, "calibration": calibration}
    hardware |= {"lift_hardware": run.lift_hardware, "tool_hardware": run.tool_hardware}
    robot = run.chosen_robot(OUR_URDF, **hardware)
    if run.arm_driver == "ur":
        ur_driver.use_ur_driver(robot, run.robot_ip, calibration, run.scratch("home.yaml"))
    if robot.urdf.find("ros2_control") is None and not run.urdf and not run.moveit_config:
        # params_file describes the robot only for planning. The sequencer refuses to move if the two disagree.
        yield run.state_publisher(OUR_URDF, **hardware)
        with_arm = True
    else:
        yield run.publisher_of(robot.description)
        with_arm = robot.arm_has_ros2_control
    if with_arm and run.moveit_config and not run.controller:
        robot.controller = "arm_controller"  # ours is started, in place of the one that the package names
    yield from controllers(run, robot, with_arm)
    yield run.base_controller("cmd_vel_out")
    commands = {"cmd_vel": run.cmd_vel_topic, "cmd_vel_teleop": run.teleop_topic, "cmd_vel_out": "cmd_vel_selected"}
    yield run.node("twist_mux", "twist_mux", str(SHARE / "config" / "twist_mux.yaml"), remappings=commands)
    yield run.own_node("base_gate", **run.heartbeat("base_gate"), **run.interlock("base_gate"))
    if run.lidar:
        yield from lidar(run, "velodyne", run.scan_topic, device_ip=run.lidar_ip, pcap=run.pcap)
    if run.lidar and run.rear_lidar and not run.pcap and robot.urdf.find("link[@name='rear_lidar']") is not None:
        yield from lidar(run, "rear_lidar", "rear_lidar_points")
    yield run.navigator(robot, **run.heartbeat("row_navigator"))
    yield from run.harvester(robot, run.heartbeat("harvest_sequencer") | gripper(run))
    yield run.mission(robot)


def gripper(run: Launch) -> dict[str, str]:
    """The sequencer's way to the tool's controller."""
    if run.tool_hardware == "none":
        return {}
    if run.end_effector == "fingers":
        return {"gripper_action": "finger_controller/gripper_cmd"}
    return {"gripper_gpio": "cup_controller"}


def lidar(run: Launch, name: str, topic: str, **source: str) -> Iterator[Action]:
    settings = str(SHARE / "config" / "velodyne.yaml")
    lasers = {"calibration": str(get_package_share_path("velodyne_pointcloud") / "params" / "VLP16db.yaml")}
    topics = {"velodyne_packets": f"{name}_packets", "velodyne_points": topic}
    yield run.node(
        "velodyne_driver", "velodyne_driver_node", settings, source, name=f"{name}_driver", remappings=topics
    )
    yield run.node(
        "velodyne_pointcloud", "velodyne_transform_node", settings, lasers, name=f"{name}_transform", remappings=topics
    )


def controllers(run: Launch, robot: Robot, with_arm: bool) -> Iterator[Action]:
    """An arm that is not in ros2_control, such as a Motoman, has a controller of its own."""
    write_arm_controller(run.arm, robot.joints, for_arm := run.scratch("arm_controller.yaml"))
    files, names = [run.controllers_file, str(for_arm)], ["joint_state_broadcaster"]
    if with_arm:
        names.append("arm_controller")
    if run.tool_hardware != "none":
        files.append(str(SHARE / "config" / "tool_controllers.yaml"))
        names += TOOL_CONTROLLERS[run.end_effector]
    if run.arm_driver == "ur":
        files.append(for_ur := str(SHARE / "config" / "ur5e" / "ur_driver.yaml"))
        names += ur_driver.CONTROLLERS
        if run.robot_ip:
            yield run.node("ur_robot_driver", "controller_stopper_node", for_ur, name="controller_stopper")
            yield run.node("ur_robot_driver", "dashboard_client", {"robot_ip": run.robot_ip}, name="dashboard_client")
    yield run.node("controller_manager", "ros2_control_node", *files, uses_tf=False)
    yield run.spawner(*names)
    if run.arm_driver == "ur":
        yield run.spawner(ur_driver.FORCE_BROADCASTER, remappings={"~/wrench": "wrench"})


def generate_launch_description() -> LaunchDescription:
    return describe(COMMON | NAVIGATION | HARVEST | OWN_ARM | CAMERAS | table_of(Hardware), build)
