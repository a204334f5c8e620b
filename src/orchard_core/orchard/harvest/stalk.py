"""What is known of a fruit's stalk."""

import math
from typing import NamedTuple

import numpy as np

from orchard.geometry import Array


class Stalk(NamedTuple):
    direction: Array  # a unit vector from the fruit's centre, in the root frame
    doubt_rad: float = math.radians(5)  # by how much that may be wrong
    is_tough: bool = False  # it has withstood a pull


UPWARD = Stalk(np.array([0.0, 0.0, 1.0]), math.radians(10))  # for a fruit of which nothing more is known
