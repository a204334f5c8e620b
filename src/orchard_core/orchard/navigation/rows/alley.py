"""An alley as the robot sees it: a direction and distances, which hold at any angle to the rows."""

import math
from dataclasses import dataclass

import numpy as np

from orchard.geometry import Array, Pose2


@dataclass(frozen=True)
class Alley:
    heading: float  # of the rows, counter-clockwise from the robot's x
    left: float  # how far each row lies to the left of the robot, looking along the heading
    right: float
    curvature: float = 0.0

    @property
    def width(self) -> float:
        return self.left - self.right

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2

    def line(self, across: float, along: Array) -> Array:
        """Points (x, y) of a line that runs with the rows, for drawing."""
        return Pose2(yaw=self.heading).place(np.column_stack([along, across + self.curvature * along**2 / 2]))


def along_and_across(points: Array, heading: float, curvature: float) -> tuple[Array, Array]:
    """Coordinates of points (2+, N) on the arc that leaves the robot along the rows. Across is to the left."""
    cos, sin = math.cos(heading), math.sin(heading)
    x, y = cos * points[0] + sin * points[1], cos * points[1] - sin * points[0]
    # The distance from a circle of radius 1 / curvature, in a form that holds for a straight line too.
    bent = 2 * y - curvature * (x * x + y * y)
    return x, bent / (1 + np.sqrt(np.maximum(1 - curvature * bent, 0)))
