"""A folder that describes a whole robot, and may hold its settings."""

from pathlib import Path
from typing import NamedTuple

from orchard.arm.loading import builtin_arm, load_arm
from orchard.arm.model import Arm
from orchard.errors import InputError
from orchard.resources import TOOL_JOINTS


class RobotFiles(NamedTuple):
    urdf: Path
    srdf: Path
    joint_limits: Path | None
    parameters: Path | None


def robot_files(folder: str | Path) -> RobotFiles:
    """Of several URDFs, the robot is the one that is named like the SRDF."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; a robot's folder holds its URDF and its SRDF")
    srdf = _only(_of_kind(folder, "srdf"), folder, "SRDF")
    urdfs = _of_kind(folder, "urdf")
    namesakes = [path for path in urdfs if path.name.partition(".urdf")[0] == srdf.name.partition(".srdf")[0]]
    limits, parameters = folder / "joint_limits.yaml", folder / "robot.yaml"
    urdf = _only(namesakes or urdfs, folder, "URDF")
    return RobotFiles(urdf, srdf, limits if limits.is_file() else None, parameters if parameters.is_file() else None)


def gazebo_urdf(folder: str | Path) -> Path:
    """The one with gazebo in its name."""
    if len(found := [path for path in _of_kind(Path(folder), "urdf") if "gazebo" in path.name]) != 1:
        raise InputError(f"{folder}: Gazebo needs one URDF with gazebo in its name, which adds its sensors and plugins")
    return found[0]


def load_robot(
    folder: str | Path | None,
    arm: str,
    cameras: bool,
    lift: bool,
    end_effector: str = "cup",
    joint_limits: str | Path | None = None,
) -> Arm:
    """The robot in a folder, or without one the built-in robot."""
    if not folder:
        return builtin_arm(
            arm, vehicle=True, joint_limits=joint_limits, cameras=cameras, lift=lift, end_effector=end_effector
        )
    files, arguments = robot_files(folder), xacro_arguments(arm, cameras, lift, end_effector)
    limits = joint_limits or files.joint_limits
    robot = load_arm(files.urdf, files.srdf, tool="tool_tip", xacro_arguments=arguments, joint_limits=limits)
    require_tool(end_effector, [joint.name for joint in robot.description.joints.values()])
    return robot


def require_tool(end_effector: str, joints: list[str]) -> None:
    """A description that does not take the argument would otherwise pull what was to be cut."""
    if (joint := TOOL_JOINTS.get(end_effector)) and joint not in joints:
        raise InputError(f"the end effector is to be the {end_effector}, but the robot's description has no {joint}")


def xacro_arguments(arm: str, cameras: bool, lift: bool, end_effector: str) -> dict[str, str]:
    """A part that is not asked for is left to the description's own default."""
    parts = {part: "true" for part, fitted in {"cameras": cameras, "lift": lift}.items() if fitted}
    return {"arm": arm} | parts | ({} if end_effector == "cup" else {"end_effector": end_effector})


def _of_kind(folder: Path, kind: str) -> list[Path]:
    found = [*folder.glob(f"*.{kind}"), *folder.glob(f"*.{kind}.xacro")]
    return sorted(path for path in found if not path.name.startswith("."))


def _only(paths: list[Path], folder: Path, kind: str) -> Path:
    if len(paths) != 1:
        found = ", ".join(path.name for path in paths) or f"no *.{kind.lower()} or *.{kind.lower()}.xacro"
        raise InputError(f"{folder}: it needs one {kind}, and has {found}")
    return paths[0]
