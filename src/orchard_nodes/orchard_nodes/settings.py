"""The parameters that belong to the nodes rather than to the logic behind them."""

from dataclasses import dataclass

from orchard.errors import InputError
from orchard.perception.people_memory import WATCHED_FRAMES_PER_S
from orchard.resources import END_EFFECTORS
from orchard.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class TwistSettings(Settings):
    stamped_twist: bool = setting(True, "cmd_vel is TwistStamped, as Jazzy's diff-drive controller requires, or Twist.")


@dataclass(frozen=True, kw_only=True)
class EstopSettings(Settings):
    estop_heartbeat: str = setting(
        "required",
        "Silence on estop stops the robot. With auto, that holds once messages have come steadily for four timeouts.",
        choices=("required", "auto", "never"),
    )
    estop_timeout_s: float = setting(0.5, "The longest silence that a heartbeat may have.", 0.05, 10)


@dataclass(frozen=True, kw_only=True)
class NavigatorNodeSettings(TwistSettings):
    base_frame: str = setting("base_link", "The frame that odometry describes, on the ground, x forward.")
    mount_from: str = setting("parameter", "Where the lidar's mount comes from.", choices=("parameter", "urdf", "tf"))
    lidar_qos: str = setting(
        "reliable",
        "Reliable loses no scan, and gives way to a driver that offers only best effort.",
        choices=("best_effort", "reliable"),
    )
    extra_clouds: str = setting("", "More PointCloud2 topics that show obstacles, separated by commas.")
    extra_mounts: tuple[float, ...] = setting(
        (), "With mount_from: parameter, six numbers for each, as in lidar_mount."
    )


@dataclass(frozen=True, kw_only=True)
class RobotSettings(Settings):
    arm: str = setting("ur5e", "The built-in arm on the tracked base, unless urdf is set.", choices=("ur5e", "sv3x"))
    lift: bool = setting(False, "The built-in arm stands on a lift and a slide.")
    end_effector: str = setting("cup", "The built-in robot's tool.", choices=END_EFFECTORS)
    robot: str = setting("", "A folder that describes your own robot, in place of the built-in one.")
    urdf: str = setting("", "Your own robot, in place of either. Its root link is on the ground, x forward.")
    srdf: str = setting("", "Goes with urdf. Its state 'home' is where the arm stows and drops fruit.")
    tool: str = setting("tool_tip", "Goes with urdf: the link whose origin is at the centre of a held fruit.")
    tool_length_m: float = setting(0.0, "If tool is a bare flange: adds a wand to a fruit's centre this far on.", 0, 2)
    joint_limits: str = setting("", "MoveIt's joint_limits.yaml, if it narrows the URDF's limits.")
    journal: str = setting("", "The journal's file, if not the usual one under ~/.ros/orchard.")


@dataclass(frozen=True, kw_only=True)
class PickerSettings(RobotSettings):
    cameras: bool = setting(False, "Fruit and space come from the perception node, and the built-in robot has cameras.")
    least_ripeness: float = setting(0.5, "Less ripe fruit is only an obstacle.", 0, 1)
    fruit_radius_m: float = setting(0.04, "For fruit that arrives without a size.", 0.002, 0.3)
    fruit_classes: str = setting(
        "fruit,ripe,apple,pear,peach,plum,orange,citrus,tangerine,lemon,mango,tomato",
        "Of vision_msgs detections, the classes to pick, with or without ripe_ in front. Others are obstacles.",
    )


@dataclass(frozen=True, kw_only=True)
class CameraSettings(Settings):
    wrist_camera: str = setting("wrist_camera", "The namespace of its topics.")
    body_cameras: str = setting("left_camera,right_camera", "The same for those that face the rows, between commas.")
    camera_driver: str = setting(
        "realsense",
        "How the topics are named: realsense, orbbec, zed, or zed4 before 5.1. One, or one for each camera.",
    )
    wrist_mount: tuple[float, ...] = setting(
        (), "The six numbers from orchard calibrate. Without them, the description or TF places the camera.", -360, 360
    )
    wrist_mount_link: str = setting("tool0", "The link whose poses that calibration was given.")
    model: str = setting("", "Your own detector, as an ONNX file.")
    watched_frames_per_s: float = setting(
        WATCHED_FRAMES_PER_S, "At a stop, so many frames are searched for people. The cameras share them.", 1, 100
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.wrist_mount) not in (0, 6):
            raise InputError("wrist_mount must be x, y, z, roll, pitch and yaw, in metres and degrees")
        if len(self.drivers) != 1 + len(self.on_the_body):
            raise InputError("camera_driver must name one driver, or one for each camera with the wrist's first")

    @property
    def on_the_body(self) -> list[str]:
        return [name.strip() for name in self.body_cameras.split(",") if name.strip()]

    @property
    def drivers(self) -> list[str]:
        names = [name.strip() for name in self.camera_driver.split(",")]
        return names * (1 + len(self.on_the_body)) if len(names) == 1 else names


@dataclass(frozen=True, kw_only=True)
class SequencerSettings(Settings):
    arm_backend: str = setting(
        "direct", "Who plans the moves through free space.", choices=("direct", "move_group", "moveit_py")
    )
    controller: str = setting("arm_controller", "The name of the arm's trajectory controller, or its namespace.")
    controller_kind: str = setting(
        "ros2_control",
        "With motoros2, moves are goals of at most 200 points, one at a time, and are stopped by cancelling.",
        choices=("ros2_control", "motoros2"),
    )
    execute_through: str = setting(
        "topic", "The controller's topic, or its FollowJointTrajectory action.", choices=("topic", "action")
    )
    watch_people: str = setting(
        "required",
        "Unless it is never, the arm moves only while the lidar shows that nobody is near.",
        choices=("required", "auto", "never"),
    )
    people_lidars: str = setting(
        "rear_lidar_points", "More lidars that watch for people: their PointCloud2 topics, between commas."
    )
    moveit_group: str = setting("arm", "MoveIt's group for the chain to the tool.")
    moveit_pipeline: str = setting("ompl", "MoveIt's planning pipeline.")
    planner_id: str = setting("DRIRRTstarGC", "A planner of that pipeline.")
    moveit_parameters: str = setting("", "For moveit_py: a ROS parameter file with the robot and its pipelines.")


@dataclass(frozen=True, kw_only=True)
class GripperSettings(Settings):
    gripper_action: str = setting(
        "", "A GripperCommand or ParallelGripperCommand action, such as finger_controller/gripper_cmd."
    )
    gripper_open: float = setting(0.04, "That action's position for letting go, in its joint's unit.", -1000, 1000)
    gripper_closed: float = setting(
        0.0, "Its position for gripping, which a fruit keeps it from reaching.", -1000, 1000
    )
    gripper_effort: float = setting(30.0, "Its effort. Rubber fingers hold about one and a half times that.", 0, 1000)
    gripper_gpio: str = setting("", "A GpioCommandController that works a cup, such as cup_controller.")


@dataclass(frozen=True, kw_only=True)
class WorldSettings(Settings):
    scenario: str = setting("demo", "A built-in name or a YAML file.")
    arm: str = setting("ur5e", "The arm on the vehicle.", choices=("ur5e", "sv3x"))
    lift: bool = setting(False, "It stands on a lift and a slide.")
    end_effector: str = setting("cup", "The built-in robot's tool.", choices=END_EFFECTORS)
    robot: str = setting("", "A folder that describes your own robot, in place of the built-in one.")
    seed: int = setting(0, "Seeds the world and all noise.", 0, 2**62)
    cameras: bool = setting(False, "Publish camera frames and force, in place of the true fruit and branches.")


@dataclass(frozen=True, kw_only=True)
class SimulatorSettings(TwistSettings, WorldSettings):
    real_time_factor: float = setting(1.0, "The most simulated seconds in a real one.", 0.01, 20)
