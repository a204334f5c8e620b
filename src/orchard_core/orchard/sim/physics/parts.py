"""The kinds of shape in a model, and which of them can meet."""

from enum import IntFlag, auto
from typing import Any

import numpy as np

from orchard.geometry import Array, quaternion_of

TIMESTEP_S = 0.0025
TOOL_GROUP = 1  # of the geoms


class Part(IntFlag):
    ARM = auto()
    TOOL = auto()
    VEHICLE = auto()
    WOOD = auto()  # posts, wires and people too
    FRUIT = auto()
    SEALED = auto()  # a fruit on the cup, which the seal holds clear of the tool


_MEETS = {
    Part.ARM: Part.ARM | Part.TOOL | Part.VEHICLE | Part.WOOD | Part.FRUIT | Part.SEALED,
    Part.TOOL: Part.VEHICLE | Part.WOOD | Part.FRUIT,
    Part.VEHICLE: Part.FRUIT | Part.SEALED,
    Part.WOOD: Part.FRUIT | Part.SEALED,
    Part.FRUIT: Part.FRUIT | Part.SEALED,
}


def of_kind(part: Part) -> dict[str, Any]:
    """For a geom. Its `contype` then tells which part it is."""
    return {"contype": int(part), "conaffinity": int(_MEETS[part])}


def placed(pose: Array) -> dict[str, Any]:
    """MuJoCo puts a quaternion's w first."""
    return {"pos": pose[:3, 3], "quat": np.roll(quaternion_of(pose), 1)}
