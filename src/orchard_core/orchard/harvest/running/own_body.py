"""Takes the robot out of what its sensors see."""

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array, apply, invert
from orchard.planning.voxels import outside_of

_HELD_FRUIT_M = 0.03


def clear_of_robot(points: Array, arm: Arm, positions: Array, padding: float, arm_extra: float = 0.0) -> Array:
    """Whether each point is farther than `padding` from the arm, from a fruit in its tool, and from the vehicle."""
    spheres = np.vstack([arm.placed_spheres(positions), (*arm.pose(positions)[:3, 3], _HELD_FRUIT_M)])
    clear = outside_of(points, spheres, padding + arm_extra)
    for shape in arm.fixtures:
        half = np.array(shape.size) / 2 if shape.kind == "box" else max(shape.size)
        clear &= (np.abs(apply(invert(shape.pose), points)) > half + padding).any(axis=1)
    return clear
