"""Puts Universal Robots' own ros2_control hardware into the robot's description."""

from pathlib import Path
from xml.etree import ElementTree

import yaml
from ament_index_python import PackageNotFoundError, get_package_share_path

from orchard.errors import InputError
from orchard_bringup.robot import Robot, expand

CONTROLLERS = ("io_and_status_controller", "speed_scaling_state_broadcaster")
FORCE_BROADCASTER = "force_torque_sensor_broadcaster"
# Before this, a late cycle with the slider below 100% can send the scaled controller straight to the end of a move.
_LEAST_VERSION = (3, 3)


def use_ur_driver(robot: Robot, robot_ip: str, calibration: str, scratch: Path) -> None:
    """Without an address, it is the maker's mock hardware, which starts at home. A URDF with the tag keeps it."""
    if robot_ip:
        require_sound_controller(_share("ur_controllers") / "package.xml")
    if (own := robot.urdf.find("ros2_control/gpio[@name='speed_scaling']/..")) is not None:
        if own.findtext("hardware/param[@name='robot_ip']", "") != robot_ip:
            raise InputError("robot_ip must be the address that the URDF's own ros2_control tag has")
        return
    driver, library = _share("ur_robot_driver"), _share("ur_client_library")
    if robot_ip and not calibration:
        raise InputError("a real UR arm needs calibration:=, the file that the maker's ur_calibration writes")
    home = {j.attrib["name"]: float(j.attrib["value"]) for j in robot.srdf.findall("group_state[@name='home']/joint")}
    scratch.write_text(yaml.safe_dump(home))
    arguments = {
        "name": "arm",
        "ur_type": "ur5e",
        "robot_ip": robot_ip or "127.0.0.1",
        "use_mock_hardware": str(not robot_ip).lower(),
        "initial_positions_file": str(scratch),
        "script_filename": str(library / "resources" / "external_control.urscript"),
        "input_recipe_filename": str(driver / "resources" / "rtde_input_recipe.txt"),
        "output_recipe_filename": str(driver / "resources" / "rtde_output_recipe.txt"),
    }
    if calibration:
        arguments["kinematics_params"] = calibration
    # The tag is taken from their whole description, since the arguments of their macro change between releases.
    (theirs,) = expand(str(driver / "urdf" / "ur.urdf.xacro"), arguments).findall("ros2_control")
    of_the_arm = {joint.get("name") for joint in theirs.findall("joint")}
    if of_the_arm != set(robot.joints[-len(of_the_arm) :]):  # a lift under it keeps its own hardware
        raise InputError(f"arm_driver:=ur is for a UR5e, and this arm has the joints {', '.join(robot.joints)}")
    for ours in robot.urdf.findall("ros2_control"):
        if any(joint.get("name") in of_the_arm for joint in ours.findall("joint")):
            robot.urdf.remove(ours)
    robot.urdf.append(theirs)


def require_sound_controller(manifest: Path) -> None:
    version = ElementTree.parse(manifest).findtext("version", "0")
    if tuple(map(int, version.split("."))) < _LEAST_VERSION:
        raise InputError(f"ur_controllers {version} can make the arm jump when it is slowed; install 3.3.0 or later")


def _share(package: str) -> Path:
    try:
        return get_package_share_path(package)
    except PackageNotFoundError:
        raise InputError(f"arm_driver:=ur needs the package {package}, which is not installed") from None
