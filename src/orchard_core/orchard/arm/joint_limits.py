"""MoveIt's joint_limits.yaml, which may narrow the URDF's limits, but never widens them."""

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

    def given(kind: str, keys: list[str], least: float = -100) -> list[float]:
        if not limits.get(f"has_{kind}_limits", True):
            return []
        for key in keys:
            if key in limits and (type(limits[key]) not in (int, float) or not least <= limits[key] <= 1e6):
                raise InputError(f"{key} must be a number from {least:g} up, not {limits[key]!r:.40}")
        return [float(limits[key]) for key in keys if key in limits]

    def most(kind: str) -> list[float]:
        return given(kind, [f"max_{kind}"], 1e-6)

    lowers = given("position", ["min_position"]) + given("soft", ["soft_lower_limit"])
    uppers = given("position", ["max_position"]) + given("soft", ["soft_upper_limit"])
    arm.lower[j], arm.upper[j] = max([arm.lower[j], *lowers]), min([arm.upper[j], *uppers])
    arm.continuous[j] &= not (lowers or uppers)
    if arm.lower[j] > arm.upper[j]:
        raise InputError("its positions leave nothing of the URDF's range")
    in_the_urdf = [arm.max_speed[j]] if arm.max_speed[j] else []
    arm.max_speed[j] = min(in_the_urdf + most("velocity"), default=0.0)
    decelerations = [abs(size) for size in given("deceleration", ["max_deceleration"], -1e6) if size]
    arm.max_acceleration[j] = min([arm.max_acceleration[j], *most("acceleration"), *decelerations])
    arm.max_jerk[j] = min([arm.max_jerk[j], *most("jerk")])
