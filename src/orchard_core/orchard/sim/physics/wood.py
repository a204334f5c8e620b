"""Branches that bend by their thickness, wires that give, and posts that do not."""

import math

import mujoco
import numpy as np

from orchard.geometry import Array, frames_along
from orchard.sim.physics.parts import Part, of_kind, placed

_GREEN_WOOD_PA, _GREEN_WOOD_KG_M3 = 3e9, 900.0
_RIGID_RADIUS_M = 0.02
_MIN_LEVER_M = 0.15  # a short piece of a measured tree is the end of a longer shoot
_WIRE_RADIUS_M, _WIRE_N_M = 0.005, 1000.0  # 500 N of tension over a span of 2 m
_MAX_RAD_S = 150.0  # inertia is added to keep each spring this slow, which the timestep needs
_DAMPING_RATIO = 0.4


def add_branch(spec: mujoco.MjSpec, capsule: Array, name: str) -> mujoco.MjsBody:
    """It turns about its start, on a spring that gives its tip the stiffness of a beam."""
    body, length, radius = add_solid(spec, capsule, name), math.dist(capsule[:3], capsule[3:6]), capsule[6]
    if radius < _RIGID_RADIUS_M:
        lever = max(length, _MIN_LEVER_M)
        stiffness = 3 * _GREEN_WOOD_PA * math.pi * radius**4 / 4 / lever
        inertia = _GREEN_WOOD_KG_M3 * math.pi * radius**2 * lever**3 / 3
        _add_springs(body, mujoco.mjtJoint.mjJNT_HINGE, (0, 0, length - lever), stiffness, inertia)
    return body


def add_structure(spec: mujoco.MjSpec, capsule: Array, name: str) -> mujoco.MjsBody:
    body = add_solid(spec, capsule, name)
    if capsule[6] <= _WIRE_RADIUS_M:
        _add_springs(body, mujoco.mjtJoint.mjJNT_SLIDE, (0, 0, 0), _WIRE_N_M, 0.0)
    return body


def add_solid(spec: mujoco.MjSpec, capsule: Array, name: str) -> mujoco.MjsBody:
    """Its z runs from the capsule's start to its end."""
    length = max(math.dist(capsule[:3], capsule[3:6]), 1e-6)
    pose = frames_along((capsule[3:6] - capsule[:3]) / length) if length > 1e-6 else np.eye(4)
    pose[:3, 3] = capsule[:3]
    body = spec.worldbody.add_body(name=name, **placed(pose))
    shape = {"type": mujoco.mjtGeom.mjGEOM_CAPSULE, "size": (capsule[6], length / 2, 0), "pos": (0, 0, length / 2)}
    body.add_geom(density=_GREEN_WOOD_KG_M3, **shape, **of_kind(Part.WOOD))
    return body


def _add_springs(body: mujoco.MjsBody, kind: int, place: tuple[float, ...], stiffness: float, inertia: float) -> None:
    added = stiffness / _MAX_RAD_S**2
    damping = 2 * _DAMPING_RATIO * math.sqrt(stiffness * (inertia + added))
    for axis in (1, 0, 0), (0, 1, 0):
        body.add_joint(type=kind, pos=place, axis=axis, stiffness=stiffness, damping=damping, armature=added)
    body.gravcomp = 1  # it was measured as it hangs
    body.sleep = mujoco.mjtSleepPolicy.mjSLEEP_INIT
