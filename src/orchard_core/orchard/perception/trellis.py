"""The trellis, which a depth camera cannot see, as the user describes it."""

import math

import numpy as np

from orchard.geometry import Pose2
from orchard.perception.settings import PerceptionSettings
from orchard.planning import Obstacles

_HALF_HEIGHT_M = 20.0  # posts and the plane go farther up and down than an arm reaches
_HALF_LENGTH_M = 3.0


def trellis(settings: PerceptionSettings) -> Obstacles:
    if not settings.trellis_ends_m:
        return Obstacles()
    first, last = np.reshape(settings.trellis_ends_m, (2, 2))
    length = math.dist(first, last)
    shares = np.r_[np.arange(0, length, settings.post_spacing_m or length) / length, 1]
    places = first + np.outer(shares, last - first)
    posts = [(*place, -_HALF_HEIGHT_M, *place, _HALF_HEIGHT_M, settings.post_radius_m) for place in places]
    wires = [(*first, z, *last, z, settings.wire_radius_m) for z in settings.wire_heights_m]
    names = ["a trellis post"] * len(posts) + [f"the trellis wire at {z:g} m" for z in settings.wire_heights_m]
    if wires:
        return Obstacles(capsules=posts + wires, names=names)
    yaw = math.atan2(last[1] - first[1], last[0] - first[0])
    turn = (0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
    plane = (*(first + last) / 2, 0, *turn, length / 2, settings.wire_radius_m, _HALF_HEIGHT_M)
    return Obstacles(capsules=posts, boxes=[plane], names=[*names, "the trellis"])


def wires_beside(robot: Pose2, spacing: float, heights: tuple[float, ...], radius: float) -> Obstacles:
    """On both sides of the alley, in the robot's root frame. `robot` is its pose from the centreline."""
    to_robot = robot._replace(x=0).step_to(Pose2())
    capsules, names = [], []
    for side in (-0.5, 0.5):
        first, last = to_robot.place(np.array([(x, side * spacing) for x in (-_HALF_LENGTH_M, _HALF_LENGTH_M)]))
        capsules += [(*first, z, *last, z, radius) for z in heights]
        names += [f"the trellis wire at {z:g} m" for z in heights]
    return Obstacles(capsules=capsules, names=names)


def wires_anywhere(right: float, left: float) -> Obstacles:
    """For a robot that has not found the rows: all beyond the y of its two sides."""
    half = _HALF_LENGTH_M
    boxes = [(0, y, 0, 0, 0, 0, 1, half, half, half) for y in (right - half, left + half)]
    return Obstacles(boxes=boxes, names=["where wires may be, since no rows were found"] * 2)
