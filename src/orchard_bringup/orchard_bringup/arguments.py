"""The arguments of the launch files, in the groups in which they are offered."""

from dataclasses import dataclass, fields
from typing import Any

from orchard.resources import END_EFFECTORS
from orchard.settings import setting
from orchard_bringup.configuration import SHARE

# By name: the default, the meaning, and then any choices.
Arguments = dict[str, tuple[str, ...]]
SWITCH = ("true", "false")
# Each of these is a parameter too. Unless it is given, its default yields to the parameter file.
ALSO_PARAMETERS = "arm", "lift", "end_effector", "cameras", "journal", "arm_backend", "planner_id", "estop_heartbeat"
_MOCK = "mock_components/GenericSystem"


def table_of(group: type[Any]) -> Arguments:
    """A group as ros2 launch takes it, where every value is text."""
    table: Arguments = {}
    for field in fields(group):
        if isinstance(field.default, bool):
            table[field.name] = str(field.default).lower(), field.metadata["doc"], *SWITCH
        else:
            table[field.name] = str(field.default), field.metadata["doc"], *field.metadata["choices"]
    return table


@dataclass
class Common:
    namespace: str = setting("", "For every node and topic, TF included.")
    use_sim_time: bool = setting(False, "Follow /clock.")
    params_file: str = setting(str(SHARE / "config/robot.yaml"), "The nodes' parameters. Given arguments outrank it.")
    odom_topic: str = setting("odom", "The base's odometry.")
    scan_topic: str = setting("velodyne_points", "The lidar's PointCloud2.")
    rviz: bool = setting(False, "Start RViz, and the node that takes goals from it.")
    record: bool = setting(False, "Record a bag that orchard rows and orchard see can replay.")
    bag_folder: str = setting("bags", "Where that goes. Each launch makes a new bag, named after its time.")


@dataclass
class Navigation:
    cmd_vel_topic: str = setting("cmd_vel", "Where the navigator's commands go.")


@dataclass
class Harvest:
    arm: str = setting("ur5e", "The arm on the vehicle.", choices=("ur5e", "sv3x"))
    lift: bool = setting(False, "It stands on a lift and a slide, beside a mast 2.35 m tall.")
    end_effector: str = setting("cup", "Its tool.", choices=END_EFFECTORS)
    arm_backend: str = setting(
        "move_group", "Who plans the arm's moves.", choices=("move_group", "moveit_py", "direct")
    )
    planner_id: str = setting("DRIRRTstarGC", "MoveIt's planner.")
    move_group: str = setting(
        "auto", "Start move_group; auto does if the backend or RViz needs it.", choices=("auto", *SWITCH)
    )
    journal: str = setting("", "The journal's file, if not the one in params_file or the usual one.")


@dataclass
class OwnArm:
    moveit_config: str = setting("", "Your arm's MoveIt configuration: a package or a folder.")
    urdf: str = setting("", "Your robot, if not the one in moveit_config or params_file.")
    srdf: str = setting("", "Likewise.")
    joint_limits: str = setting("", "Likewise: MoveIt's joint_limits.yaml.")
    xacro_arguments: str = setting("", "For the URDF and the SRDF, such as 'ur_type:=ur10e name:=ur'.")
    moveit_group: str = setting("", "The arm's group, if the SRDF has several.")
    home_state: str = setting("", "The SRDF's state in which the arm stows, if that is not called home.")
    tool: str = setting(
        "", "The link at the centre of a held fruit, or a bare flange. By default, the end of the group."
    )
    tool_length_m: str = setting("", "For a bare flange: how far on a held fruit's centre is.")
    controller: str = setting("", "The arm's trajectory controller.")


@dataclass
class Cameras:
    cameras: bool = setting(False, "Pick through RGB-D cameras, with the perception node.")


@dataclass
class Hardware:
    arm_hardware: str = setting(_MOCK, "The arm's ros2_control plugin.")
    lift_hardware: str = setting(_MOCK, "With lift: the ros2_control plugin of the lift and the slide.")
    base_hardware: str = setting(_MOCK, "The tracks' ros2_control plugin.")
    tool_hardware: str = setting("none", "The end effector's ros2_control plugin, unless it has a driver of its own.")
    arm_driver: str = setting(
        "plugin", "What drives the arm: arm_hardware, or Universal Robots' driver.", choices=("plugin", "ur")
    )
    robot_ip: str = setting("", "The UR arm's address. Without one, its driver uses mock hardware.")
    calibration: str = setting("", "The UR5e's factory calibration, as ur_calibration writes it.")
    controllers_file: str = setting(str(SHARE / "config/ros2_controllers.yaml"), "The controller manager and the base.")
    lidar: bool = setting(True, "Start the Velodyne driver.")
    rear_lidar: bool = setting(True, "And one for the link rear_lidar, if the robot has that and no pcap is given.")
    lidar_ip: str = setting("", "Take packets only from this address.")
    pcap: str = setting("", "Replay this capture, over and over, in place of the lidar.")
    teleop_topic: str = setting("cmd_vel_teleop", "TwistStamped commands that outrank the navigator's.")
    estop_heartbeat: str = setting(
        "required", "Whether silence on estop stops the robot.", choices=("required", "auto", "never")
    )


@dataclass
class Simulated:
    scenario: str = setting("demo", "A built-in name or a YAML file.")
    robot: str = setting("", "A folder that describes your own robot, in place of the built-in one.")
    seed: str = setting("0", "Seeds the world.")
    start: bool = setting(True, "Start the scenario's mission, and write a report at its end.")
    report: str = setting("out/demo.html", "That report.")


@dataclass
class OurSimulator:
    pace: str = setting("1.0", "Simulated seconds in a real one.")


@dataclass
class Gazebo:
    drive: str = setting("tracks", "Tracks need DART 6.13 or later.", choices=("tracks", "wheels"))
    gui: bool = setting(True, "Open Gazebo's window.")
    gz_args: str = setting("", "More for gz sim, such as --headless-rendering.")


class Values(Common, Navigation, Harvest, OwnArm, Cameras, Hardware, Simulated, OurSimulator, Gazebo):
    """Each argument is an attribute. One that the launch file does not offer keeps its default."""

    def __init__(self, **given: str | bool) -> None:
        vars(self).update(given)
