"""Rechecks a harvest that was planned from views, against the truth or against the frames themselves."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from benchmarks.referee import ShapeReferee, densify
from orchard.arm import Arm
from orchard.geometry import Array, apply, distance_to_segments
from orchard.harvest.planning.harvester import Leg
from orchard.perception.camera import Frame
from orchard.planning import Obstacles

_STEP_RAD = 0.02


class Touches(NamedTuple):
    """Counts of legs."""

    unguarded: int
    guarded_by_the_arm: int
    guarded_by_the_tool: int  # approaches only; each is one that a force stop would have to end


def wood_touches(urdf: Path, srdf: Path, wood: Array, legs: Sequence[Leg], radii: Array) -> Touches:
    """By Coal, with the URDF's shapes. `wood` is capsules in the arm's frame, and `radii` are those of the fruit."""
    referee = ShapeReferee(urdf, srdf, Obstacles(capsules=wood))
    unguarded = by_arm = by_tool = 0
    for leg in legs:
        ball = ("tool_tip", float(radii[leg.fruit])) if leg.kind == "drop" else None
        states = densify(leg.trajectory.positions, _STEP_RAD)
        links = {link for state in states for link, _ in referee.contacts(state, ball)}
        unguarded += bool(links) and not leg.guarded
        by_arm += bool(links - {"tool"}) and leg.guarded
        by_tool += "tool" in links and leg.kind == "approach"
    return Touches(unguarded, by_arm, by_tool)


def seen_points(frame: Frame) -> Array:
    """Every pixel with depth, in the views' frame, for a camera without distortion."""
    assert frame.depth is not None and frame.camera
    rows, columns = np.nonzero(frame.depth)
    rays = np.column_stack([columns, rows, np.ones(len(rows))]) @ np.linalg.inv(frame.camera.matrix).T
    return apply(frame.pose, rays * frame.depth[rows, columns, None])


def least_clearance(arm: Arm, base: Array, legs: Sequence[Leg], radii: Array, points: Array) -> float:
    """Between the points and all that must stay in free space: the arm, and on unguarded legs its tool and fruit."""
    tree, least = KDTree(points), np.inf
    is_tool = arm.spheres[:, 5] == arm.links.index("tool")
    for leg in legs:
        states = densify(leg.trajectory.positions, _STEP_RAD)
        spheres = [arm.placed_spheres(state)[~(is_tool & leg.guarded)] for state in states]
        if leg.kind == "drop":
            spheres.append(np.column_stack([arm.pose(states)[:, :3, 3], np.full(len(states), radii[leg.fruit])]))
        placed = np.vstack(spheres)
        distances = tree.query(apply(base, placed[:, :3]), distance_upper_bound=0.15)[0]
        least = min(least, float((distances - placed[:, 3]).min()))
    return least


def guarded_motion(arm: Arm, legs: Sequence[Leg]) -> tuple[float, float]:
    """The tool's top speed on the guarded legs, and the farthest that it strays from a straight line."""
    speed = stray = 0.0
    for leg in (leg for leg in legs if leg.guarded):
        tips = arm.pose(leg.trajectory.positions)[:, :3, 3]
        speed = max(speed, (np.linalg.norm(np.diff(tips, axis=0), axis=1) / np.diff(leg.trajectory.times)).max())
        stray = max(stray, distance_to_segments(tips, tips[0], tips[-1]).max())
    return speed, stray
