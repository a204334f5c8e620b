"""MoveIt's joint_limits.yaml, which may narrow the URDF's limits and adds accelerations."""

from pathlib import Path
from typing import Any

from orchard.arm.model import Arm
from orchard.errors import InputError
from orchard.files.access import naming
from orchard.files.yaml_file import read_yaml
from orchard.settings import require_known

_KEYS = [
    "angle_wraparound", "min_position",
    "has_soft_limits", "soft_lower_limit", "soft_upper_limit", "k_position", "k_velocity",
    *(f"has_{kind}_limits" for kind in ("position", "velocity", "acceleration", "deceleration", "jerk", "effort")),
    *(f"max_{kind}" for kind in ("position", "velocity", "acceleration", "deceleration", "jerk", "effort")),
]  # fmt: skip


def apply_joint_limits(arm: Arm, path: str | Path) -> None:
    joints = read_joint_limits(path)
    with naming(path):
        if not joints.keys() & set(arm.joint_names):
            raise InputError(f"it has no 'joint_limits' for any of {', '.join(arm.joint_names)}")
        for j, name in enumerate(arm.joint_names):
            with naming(f"joint {name!r}"):
                _apply(arm, j, joints.get(name) or {})
        arm.home = arm.home.clip(arm.lower, arm.upper)


def read_joint_limits(path: str | Path) -> dict[Any, Any]:
    """By joint, as they are written."""
    with naming(path):
        if not (joints := _find_limits(read_yaml(path))):
            raise InputError("it has no 'joint_limits'")
    return joints


def _find_limits(document: dict[Any, Any]) -> dict[Any, Any]:
    """At the top, or under the one node and `ros__parameters` of a parameter file."""
    for _ in range(4):
        if isinstance(document.get("joint_limits"), dict):
            return document["joint_limits"]
        document = next((value for value in document.values() if isinstance(value, dict)), {})
    return {}


def _apply(arm: Arm, j: int, limits: Any) -> None:
    if not isinstance(limits, dict):
        raise InputError("expected lines such as 'max_velocity: 1.0'")
    for key in limits:
        require_known(str(key), _KEYS, "limit")

    def given(key: str, least: float = -100) -> float | None:
        if not limits.get(f"has_{key[4:]}_limits", True) or key not in limits:
            return None
        if type(value := limits[key]) not in (int, float) or not least <= value <= 1e6:
            raise InputError(f"{key} must be a number from {least:g} up, not {value!r:.40}")
        return float(value)

    if (lower := given("min_position")) is not None:
        arm.lower[j], arm.continuous[j] = max(arm.lower[j], lower), False
    if (upper := given("max_position")) is not None:
        arm.upper[j], arm.continuous[j] = min(arm.upper[j], upper), False
    if arm.lower[j] > arm.upper[j]:
        raise InputError("its positions leave nothing of the URDF's range")
    arm.max_speed[j] = given("max_velocity", 1e-6) or arm.max_speed[j]
    arm.max_acceleration[j] = given("max_acceleration", 1e-6) or arm.max_acceleration[j]
