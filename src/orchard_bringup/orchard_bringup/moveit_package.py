"""Finds the files of an arm's MoveIt configuration, as the Setup Assistant and the arm's makers lay them out."""

from pathlib import Path
from typing import Any

from orchard.arm.packages import Packages
from orchard.errors import InputError
from orchard.files.yaml_file import read_yaml


def find_files(package: str) -> dict[str, str]:
    """Those of urdf, srdf, joint_limits, kinematics and moveit_controllers that a package, or a folder, has."""
    folder = Path(package) if Path(package).is_dir() else Packages(Path.cwd()).find(package)
    files = {name: folder / "config" / f"{name}.yaml" for name in ("joint_limits", "kinematics", "moveit_controllers")}
    found = {name: str(path) for name, path in files.items() if path.is_file()}
    for kind in ("urdf", "srdf"):
        if path := _description(folder, kind):
            found[kind] = str(path)
    if not found:
        raise InputError(f"{folder} has no MoveIt configuration in it")
    return found


def controller_for(moveit_controllers: str, joints: list[str]) -> str | None:
    """The trajectory controller that MoveIt would use for these joints."""
    document = read_yaml(moveit_controllers)
    listed: dict[str, Any] = document.get("moveit_simple_controller_manager", document)
    suitable = [
        name
        for name in listed.get("controller_names", [])
        if listed.get(name, {}).get("type") == "FollowJointTrajectory"
        and set(listed[name].get("joints", [])) == set(joints)
    ]
    return max(suitable, key=lambda name: bool(listed[name].get("default")), default=None)


def _description(folder: Path, kind: str) -> Path | None:
    patterns = [f"{place}/*.{kind}{ending}" for place in ("config", kind) for ending in ("", ".xacro")]
    for pattern in patterns:
        paths = [path for path in folder.glob(pattern) if "macro" not in path.name]
        if len(paths) == 1:
            return paths[0]
    if not (record := folder / ".setup_assistant").is_file():
        return None
    noted = read_yaml(record).get("moveit_setup_assistant_config", {})
    entry = noted.get(kind.upper()) or noted.get(kind)
    if not entry:
        return None
    home = Packages(record).find(entry["package"]) if entry.get("package") else folder
    return home / entry["relative_path"]
