"""The trellis, which a depth camera cannot see, as the user describes it."""

import math
from dataclasses import replace

import numpy as np

from orchard.geometry import Pose2, distance_to_segments
from orchard.perception.settings import PerceptionSettings
from orchard.perception.space import Space
from orchard.perception.survey import Cells
from orchard.planning import Obstacles

_HALF_HEIGHT_M = 20.0  # posts and the plane go farther up and down than an arm reaches
_HALF_LENGTH_M = 3.0
_WIRE_M = 0.005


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


def round_the_wires(cells: Cells, wires: Obstacles) -> tuple[Cells, Obstacles]:
    """Splits level capsules into the wire where it is likeliest, which is solid, and unknown space round that.

    So the arm keeps out of all of a capsule, but the tool may feel its way to the fruit that hangs along a wire.
    """
    kinds, capsules = cells.kinds.copy(), wires.capsules.copy()
    x, y, z = (cells.low[k] + cells.cell * (np.arange(kinds.shape[k]) + 0.5) for k in range(3))
    columns = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    for capsule in capsules:
        radius = capsule[6] + cells.cell / math.sqrt(2)
        beside = distance_to_segments(columns, capsule[:2], capsule[3:5])
        near = beside < radius
        inside = np.hypot(beside[near, None], z - capsule[2]) < radius
        kinds[near] = np.where(inside & (kinds[near] == Space.FREE), Space.UNKNOWN, kinds[near])
    capsules[:, 6] = capsules[:, 6].clip(max=_WIRE_M)
    names = [wires.name(number) for number in range(len(wires))]
    return replace(cells, kinds=kinds), Obstacles(capsules=capsules, boxes=wires.boxes, names=names)


def along_the_trunks(cells: Cells, robot: Pose2, spacing: float, radius: float) -> Cells:
    """For wires of unknown heights: no space near the line of either row is free."""
    x, y = (cells.low[k] + cells.cell * (np.arange(cells.kinds.shape[k]) + 0.5) for k in range(2))
    across = robot.place(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1))[..., 1]
    near = np.abs(np.abs(across) - spacing / 2) < radius + cells.cell / math.sqrt(2)
    return replace(
        cells, kinds=np.where(near[..., None] & (cells.kinds == Space.FREE), np.uint8(Space.UNKNOWN), cells.kinds)
    )


def wires_anywhere(right: float, left: float) -> Obstacles:
    """For a robot that has not found the rows: all beyond the y of its two sides."""
    half = _HALF_LENGTH_M
    boxes = [(0, y, 0, 0, 0, 0, 1, half, half, half) for y in (right - half, left + half)]
    return Obstacles(boxes=boxes, names=["where wires may be, since no rows were found"] * 2)
