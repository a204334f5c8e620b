"""The page of topics, services and actions, read from the nodes themselves."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import rclpy
from rclpy.action import ActionClient, ActionServer
from rclpy.node import Node

from orchard_nodes.base_gate import BaseGate
from orchard_nodes.camera_streams import DRIVERS
from orchard_nodes.harvest_sequencer import HarvestSequencer
from orchard_nodes.mission import MissionNode
from orchard_nodes.perception import PerceptionNode
from orchard_nodes.row_navigator import RowNavigator

# Every name that a node has must be here.
_MEANINGS = {
    "/diagnostics": "The state, why it is stopped, and what is wrong with its inputs.",
    "arm_controller/joint_trajectory": "Each replaces the last. With `execute_through: action` or `controller_kind: "
    "motoros2`, the action `arm_controller/follow_joint_trajectory` takes its place.",
    "claim": "Which fruit belongs to the stop that the robot is making.",
    "arm_stowed": "True while the arm rests at home.",
    "camera_status": "Five times a second: whether every camera can see.",
    "row_navigator/status": "Places the lidar's scans and the wires among the rows.",
    "survey": "Whenever more has been seen at a stop.",
    "~/annotated": "Each frame that is used, with its fruit and what is solid marked.",
    "~/map": "For RViz: the cells of foliage, with an intensity of 2, and the solid ones, with 3.",
    **{
        f"{camera}/{topic}": meaning
        for camera in ("wrist_camera", "left_camera", "right_camera")
        for topic, meaning in zip(
            (*DRIVERS["realsense"], DRIVERS["realsense"].depth_info),
            ("In its optical frame.", "Within 0.1 s of the colour.", "The colour's.", "For depth that is not aligned."),
            strict=True,
        )
    },
    "clicked_point": "Adds a fruit there, or removes the one that is there. It may be in odometry's frame.",
    "cmd_vel": "At 20 Hz during a route; then a second of zeros, and silence. `Twist` if `stamped_twist` is false.",
    "cmd_vel_out": "To the base: each command, or zeros at 20 Hz while it may not move.",
    "cmd_vel_selected": "From the multiplexer of all that may drive.",
    "drive_block": "Drives alleys in a serpentine.",
    "drive_permit": "A supervised route moves only while these keep coming.",
    "estop": "True stops the robot. It must come steadily, as [a heartbeat](safety.md#the-emergency-stop).",
    "fruit": "At least every 2 s, even if empty.",
    "fruit_poses": "In place of `fruit`, for a detector that gives only places.",
    "gripper/command": "True grips, and false lets go.",
    "gripper/holding": "At least every 2 s: true from the grip until it is told to let go.",
    "harvest": "Picks, only plans, or only stows.",
    "joint_states": "The arm's joints, in one message or several. Others may share the topic.",
    "obstacle_points": "In place of `obstacles`, or beside it. Give it in the frame of the sensor.",
    "obstacles": "At least every 2 s, even if empty.",
    "odom": "On the same clock as the lidar, at 10 Hz or more.",
    "people": "Everyone in the cameras' view. With `cameras`, or once it has come, "
    "[the arm waits](safety.md#people-in-the-cameras) without it.",
    "rear_lidar_points": "Optional, and named by `people_lidars`. Once it has come, the arm waits without it.",
    "robot_description": "Optional. If it puts the tool more than `margin_m` from where this node does, nothing moves.",
    "run_mission": "Drives a block, and stops to pick.",
    "trajectory_execution_event": "`stop`, if [MoveIt moves the arm](safety.md#moves-from-rviz) when it must not.",
    "wrench": "Optional: the force at the flange, at 30 Hz or more. With it, a touch stops the tool.",
    "velodyne_points": "In any layout that it declares.",
    "~/bin_emptied": "Lets a harvest go on after the bin was full.",
    "~/markers": "For RViz.",
    "~/override_arm_interlock": "Lets the base creep at 0.2 m/s for 30 s, though the arm is not stowed.",
    "~/pause": "Brakes, and keeps the goal. During a mission, either node's stops both the base and the arm.",
    "~/paused": "While this is true, the sequencer holds the arm.",
    "mission/paused": "While this is true, the arm waits.",
    "row_navigator/settings": "No space is taken to be free beyond the outline in these.",
    "~/reset_estop": "Refused while `estop` is still true, or has no heartbeat.",
    "~/resume": "Ends a pause. The navigator's also goes "
    "[past a place that it cannot see](navigation.md#going-on-again).",
    "~/settings": "Those in force, as JSON. `orchard rows` and `orchard see` take them from a bag.",
    "~/status": "Where it is among the rows, and why it is stopped.",
}
_INTRODUCTION = """# ROS 2 interface

`make format` writes this page from the nodes. Names are relative, so namespaces and remapping apply.
An unknown or out-of-range [parameter](settings.md) stops a node at start-up, with a message.

No node moves anything until it gets a goal. A goal that is refused is aborted, with the reason in its result. So is
one whose acceptance could not be delivered, which can happen to a client that has only just started. If
`ros2 action send_goal` never says "Goal accepted", send the goal again. The mission does that by itself.

With `mount_from`, the navigator also reads `robot_description` or `/tf_static`, and with `extra_clouds` it reads
[those clouds](navigation.md#further-sensors), and with `headroom_mounts`
[those cameras](navigation.md#headroom). With `arm_backend: move_group`, the
sequencer calls [MoveIt's services](moveit.md#the-sequencer). With `cameras`, it reads `survey` and
`camera_status` in place of fruit and obstacles, and the mission reads
`camera_status` and `velodyne_points` too. The mission sends a `Claim` on `claim` as it stops, which says
where the trunks stand and [what to leave for later](lift.md#what-is-picked-where); without a recent one,
the sequencer tries all the fruit.
`rviz_goals` is described with [RViz](rviz.md), and both
simulators offer the inputs below.

Fruit, obstacles and clouds may be in the frame of any link. Where `tf2_msgs` is installed, they may be in any frame
that TF joins to one. Where `vision_msgs` is, a `Detection3DArray` on `fruit_detections` can take the place of `fruit`,
and where `control_msgs` is, [a controller of ros2_control](tools.md#connecting-it) can replace the gripper's
topics. With a cutter, the sequencer sends its strokes on `blade_controller/commands`.
The sequencer then also offers `~/follow_joint_trajectory`, for [moves that others plan](safety.md#moves-from-rviz)."""


def _interfaces(node: Node) -> Iterator[tuple[str, str, type]]:
    for each in node.waitables:
        if isinstance(each, ActionServer):
            yield _server_name(node), "action", each.action_type
        elif isinstance(each, ActionClient):
            yield each._action_name, "calls", each._action_type
    yield from ((each.topic_name, "in", each.msg_type) for each in node.subscriptions)
    yield from ((each.topic_name, "out", each.msg_type) for each in node.publishers)
    yield from ((each.service_name, "service", each.srv_type) for each in node.services)


def _server_name(node: Node) -> str:
    ((name, _),) = rclpy.action.get_action_server_names_and_types_by_node(node, node.get_name(), "/")
    return name


def interface_page() -> str:
    page = [_INTRODUCTION]
    home = tempfile.TemporaryDirectory()
    os.environ["ROS_HOME"] = home.name  # for the journal
    rclpy.init(args=[])
    for kind in (RowNavigator, PerceptionNode, HarvestSequencer, MissionNode, BaseGate):
        node = kind()
        page += ["", f"## {node.get_name()}", "", "| name | kind | type | meaning |", "|---|---|---|---|"]
        for name, role, message in dict.fromkeys(_interfaces(node)):
            if not message.__module__.startswith(("rcl_interfaces", "type_description")):
                own = name.lstrip("/").replace(f"{node.get_name()}/", "~/")
                name = own if own in _MEANINGS else name
                page.append(f"| `{name}` | {role} | `{message.__name__}` | {_MEANINGS[name]} |")
        node.destroy_node()
    rclpy.shutdown()
    page += ["", "## orchard_msgs"]
    for path in sorted(Path(__file__).parents[1].glob("src/orchard_msgs/*/*")):
        page += ["", f"### {path.stem}", "", "```", path.read_text().strip(), "```"]
    return "\n".join(page) + "\n"
