"""Fingers that close round a fruit, and pull, twist or bend it off."""

import math

from orchard.harvest.end_effectors.pulling import PullingTool
from orchard.resources import TOOL_JOINTS


class Fingers(PullingTool):
    joint = TOOL_JOINTS["fingers"]
    seat_m, seat_n = 0.015, 12.0  # a large fruit may meet the palm
    grip_n = 8.0  # a fruit swings into the middle, and a limb does not
    rolls = tuple(map(math.radians, (0, 180, 35, -35, 70, -70, 145, -145)))  # at first, one to each side of the stalk
