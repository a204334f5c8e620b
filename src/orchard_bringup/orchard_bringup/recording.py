"""What goes into the bag of a launch with record:=true."""

from pathlib import Path

from orchard_bringup.parameter_file import ParameterFile
from orchard_nodes.camera_streams import topics_by_camera
from orchard_nodes.settings import CameraSettings

# A topic that nothing publishes is left out of the bag, so one list serves every launch file.
_TOPICS = (
    # Enough to replay a drive or a look, with the settings that were in force.
    "row_navigator/settings", "perception/settings", "robot_description", "tf", "tf_static", "joint_states",
    # What the robot was told.
    "estop", "wrench", "fruit", "fruit_poses", "obstacles", "gripper/holding", "rear_lidar_points", "people",
    # What it did, and why.
    "row_navigator/status", "drive_permit", "cmd_vel_out", "arm_stowed", "gripper/command", "camera_status",
    "/diagnostics", "/rosout",
)  # fmt: skip
_SPLIT_EVERY_S = 60  # so that a loss of power spoils only the last file


def camera_topics(params_file: ParameterFile, body_cameras: str = "") -> list[str]:
    """Colour, depth and calibration of each camera. `body_cameras` outranks the file's."""
    stored = params_file.of("perception") | ({"body_cameras": body_cameras} if body_cameras else {})
    names = "wrist_camera", "body_cameras", "camera_driver"
    cameras = CameraSettings.from_mapping({name: stored[name] for name in names if name in stored})
    return [topic for topics in topics_by_camera(cameras).values() for topic in (*topics, topics.depth_info)]


def record_command(folder: Path, namespace: str, more_topics: list[str], use_sim_time: bool) -> list[str]:
    prefix = f"/{namespace.strip('/')}".rstrip("/")
    topics = [topic if topic.startswith("/") else f"{prefix}/{topic}" for topic in (*more_topics, *_TOPICS)]
    command = ["ros2", "bag", "record", "--output", str(folder), "--max-bag-duration", str(_SPLIT_EVERY_S)]
    if use_sim_time:
        command.append("--use-sim-time")
    return [*command, "--disable-keyboard-controls", "--topics", *dict.fromkeys(topics)]
