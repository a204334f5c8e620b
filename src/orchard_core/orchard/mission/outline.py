"""What the parts that drive have to be told of a robot that is taller, or reaches farther, than the usual one."""

import math
from typing import Any

import numpy as np

from orchard.arm import Arm
from orchard.navigation.settings import NavigatorSettings


def stowed_height(arm: Arm) -> float:
    """In whole tenths of a metre, and never less than the navigator's default."""
    spheres = arm.placed_spheres(arm.home)
    tops = [float((spheres[:, 2] + spheres[:, 3]).max())]
    for shape in arm.fixtures:
        half = np.abs(shape.pose[2, :3]) @ shape.size / 2 if shape.kind == "box" else max(shape.size)
        tops.append(float(shape.pose[2, 3] + half))
    return max(math.ceil(10 * max(tops)) / 10, NavigatorSettings().height_m)


def navigator_values(arm: Arm) -> dict[str, float]:
    sideways = float(arm.carriage.high[1] - arm.carriage.low[1]) / 2
    return {"height_m": stowed_height(arm), "arm_reach_m": NavigatorSettings().arm_reach_m + sideways}


def perception_values(arm: Arm) -> dict[str, Any]:
    """For the built-in robot, whose mast has two more cameras."""
    body = "left_camera,right_camera" + (",left_mast_camera,right_mast_camera" if arm.has_link("mast") else "")
    return {"clear_m": list(clear_space(arm)), "body_cameras": body}


def clear_space(arm: Arm) -> tuple[float, ...]:
    """For perception's `clear_m`."""
    usual = NavigatorSettings()
    return -usual.rear_m, usual.front_m, -usual.width_m / 2, usual.width_m / 2, stowed_height(arm)
