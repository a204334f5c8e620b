"""The box that holds a robot with its arm stowed, from its description."""

import math
from typing import NamedTuple

import numpy as np

from orchard.arm.model import Arm
from orchard.arm.urdf import Shape
from orchard.geometry import Array

_ROUND_THE_ARM_M = np.array(
    [0.03, 0.03, 0]
)  # the outline is free space at a stop, and the arm needs its margin in that


class Outline(NamedTuple):
    """From the root link, which is on the ground with x forward. The names are those of the navigator's settings."""

    front_m: float
    rear_m: float
    width_m: float  # twice the reach of the wider side
    height_m: float

    @property
    def bounds(self) -> tuple[float, ...]:
        """Back, front, right, left and top."""
        return -self.rear_m, self.front_m, -self.width_m / 2, self.width_m / 2, self.height_m


def outline_of(arm: Arm) -> Outline:
    """In whole centimetres. The height is in whole tenths of a metre, which leaves room for the base to rock."""
    spheres = arm.placed_spheres(arm.home)
    centres = np.vstack([spheres[:, :3], *(shape.pose[:3, 3] for shape in arm.fixtures)])
    halves = np.vstack([spheres[:, 3:] + _ROUND_THE_ARM_M, *map(_half_sizes, arm.fixtures)])
    low, high = (centres - halves).min(axis=0), (centres + halves).max(axis=0)
    return Outline(_up(high[0], 100), _up(-low[0], 100), _up(2 * max(high[1], -low[1]), 100), _up(high[2], 10))


def _half_sizes(shape: Shape) -> Array:
    """Along the root's axes."""
    axes = np.abs(shape.pose[:3, :3])
    if shape.kind == "box":
        return axes @ shape.size / 2
    if shape.kind == "cylinder":
        radius, length = shape.size
        return axes[:, 2] * length / 2 + radius * np.hypot(axes[:, 0], axes[:, 1])
    return np.full(3, shape.size[0])


def _up(length: float, steps_per_m: int) -> float:
    return math.ceil(round(length * steps_per_m, 6)) / steps_per_m
