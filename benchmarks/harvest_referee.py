"""Rechecks a planned harvest against the URDF's true shapes and limits."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xacro
from scipy.interpolate import CubicHermiteSpline

from benchmarks.referee import ShapeReferee
from orchard.geometry import Array
from orchard.harvest.planning.harvester import Leg
from orchard.harvest.scene import Scene
from orchard.harvest.settings import HarvestSettings
from orchard.resources import DATA

_STEP_RAD = 0.02


def builtin_description(arm: str = "ur5e", vehicle: bool = True, suffix: str = ".urdf", **more: str) -> str:
    source = DATA / "urdf" / f"orchard_robot{suffix}.xacro"
    return xacro.process_file(str(source), mappings={"arm": arm, "vehicle": str(vehicle)} | more).toxml()


def expand_builtin(arm: str, folder: Path, vehicle: bool = False) -> tuple[Path, Path]:
    urdf, srdf = folder / f"{arm}.urdf", folder / f"{arm}.srdf"
    for path in (urdf, srdf):
        path.write_text(builtin_description(arm, vehicle, path.suffix))
    return urdf, srdf


def _cubic(leg: Leg) -> tuple[Array, float]:
    """States at even steps along the curve that a controller would follow, and its greatest jerk."""
    timed = leg.trajectory
    if len(timed.times) == 1:
        return timed.positions, 0.0
    curve = CubicHermiteSpline(timed.times, timed.positions, timed.velocities)
    covered = np.r_[0, np.cumsum(np.abs(np.diff(timed.positions, axis=0)).max(axis=1))]
    steps = np.linspace(0, covered[-1], int(covered[-1] / _STEP_RAD) + 2)
    return curve(np.interp(steps, covered, timed.times)), float(6 * np.abs(curve.c[0]).max())


def faults(
    urdf: Path, srdf: Path, tool: str, scene: Scene, settings: HarvestSettings, legs: Sequence[Leg]
) -> list[str]:
    referee = ShapeReferee(urdf, srdf, scene.obstacles(settings.soft_below_m))
    model, found, gone = referee.model, [], set[int | str]()
    for number, leg in enumerate(legs):
        times, positions = leg.trajectory.times, leg.trajectory.positions
        speeds = np.diff(positions, axis=0) / np.diff(times)[:, None]
        accelerations = np.diff(speeds, axis=0, prepend=0, append=0) / np.diff(times).mean() if len(speeds) else speeds
        followed, jerk = _cubic(leg)
        tips = np.array([referee.pose(state, tool)[:3, 3] for state in positions])
        tool_speeds = np.linalg.norm(np.diff(tips, axis=0), axis=1) / np.diff(times)
        problems = {
            "jumps": number and np.abs(positions[0] - legs[number - 1].trajectory.positions[-1]).max() > 1e-9,
            "is out of limits": (positions < model.lowerPositionLimit).any()
            or (positions > model.upperPositionLimit).any(),
            "is too fast": (np.abs(speeds) > model.velocityLimit * (1 + 1e-6)).any(),
            "accelerates too hard": (np.abs(accelerations) > settings.acceleration_rad_s2 * (1 + 1e-6)).any(),
            "jerks": jerk > settings.jerk_rad_s3 * (1 + 1e-6),
            "moves the tool too fast": (tool_speeds > settings.tool_speed_m_s).any(),
        }
        target = None if leg.fruit is None else scene.ids.index(leg.fruit)
        excused: set[tuple[str, int | str]] = set()
        ball = None
        if target is not None and leg.kind == "approach":
            fruit = scene.tree.fruit[target]
            problems["misses the fruit"] = np.linalg.norm(referee.pose(positions[-1], tool)[:3, 3] - fruit[:3]) > 1e-4
            last = model.frames[model.getFrameId(tool)].parentJoint
            excused = {(frame.name, target) for frame in model.frames if frame.parentJoint == last}
        elif target is not None and leg.kind in ("retreat", "drop"):
            gone.add(target)
            ball = (tool, float(scene.tree.fruit[target, 3])) if settings.mode == "bin" else None
            if ball and leg.kind == "retreat":  # the fruit comes away from what it hung against
                hung = referee.contacts(positions[0], (tool, ball[1] + settings.margin_m + 2e-4))
                excused = {contact for contact in hung if contact[0] == "ball"}
        touched = set().union(*(referee.contacts(state, ball) for state in followed))
        problems |= {f"has {link} touch {other}": True for link, other in touched - excused if other not in gone}
        found += [f"leg {number} ({leg.kind}) {problem}" for problem, happened in problems.items() if happened]
    return found
