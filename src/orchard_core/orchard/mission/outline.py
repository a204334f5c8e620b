"""What the navigator and perception are told of a robot, from its description."""

from typing import Any

from orchard.arm import Arm
from orchard.arm.outline import outline_of
from orchard.navigation.settings import NavigatorSettings


def navigator_values(arm: Arm) -> dict[str, float]:
    """A description of an arm alone says nothing of the vehicle, so the usual one is then supposed to be under it."""
    usual, outline = NavigatorSettings(), outline_of(arm)._asdict()
    if not arm.fixtures:
        outline = {name: max(size, getattr(usual, name)) for name, size in outline.items()}
    sideways = float(arm.carriage.high[1] - arm.carriage.low[1]) / 2
    return outline | {"arm_reach_m": usual.arm_reach_m + sideways}


def perception_values(arm: Arm) -> dict[str, Any]:
    """For the built-in robot, whose mast has two more cameras."""
    return (
        {"body_cameras": "left_camera,right_camera,left_mast_camera,right_mast_camera"} if arm.has_link("mast") else {}
    )
