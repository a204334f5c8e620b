"""A robot's description as MuJoCo bodies, with servos, a sprung wand and a force sensor at the flange."""

from functools import lru_cache
from itertools import combinations
from typing import Any

import mujoco
import numpy as np

from orchard.arm import Arm
from orchard.arm.urdf import Joint, Shape
from orchard.geometry import Array, distance_to_segments, invert
from orchard.harvest.end_effectors import kind_of
from orchard.harvest.grasping.guarded_grasps import tool_proper
from orchard.sim.physics.parts import TIMESTEP_S, TOOL_GROUP, Part, of_kind, placed

FLANGE = "flange"  # the name of the force sensor, and of its site
SEAL = "seal"  # of the weld by which a cup holds, and of the body that measures its load
_BEYOND_THE_TIP_M = 0.15
_USUAL_EFFORTS = {"revolute": 150.0, "continuous": 150.0, "prismatic": 2000.0}  # where the URDF gives none
# For each N m or N of a joint's rated effort. A UR5e's shoulder then has 20,000 N m/rad and 1.5 kg m² in its motor.
_STIFFNESS, _MOTOR_INERTIA = 130.0, 0.01
_MIN_LAG_S = 0.02  # with less damping than this, a servo rings
_WAND_N_M, _WAND_N_S_M = 2000.0, 40.0
_JAW_SPEED_M_S = 0.1
# It touches over a patch about 1 cm across, which also resists spinning.
_RUBBER = {"priority": 1, "solref": (0.015, 1), "condim": 4, "friction": (0.8, 0.003, 0)}
_PADDING = {"priority": 1, "solref": (0.025, 1)}


def wand_of(arm: Arm) -> str:
    """The first link past the last joint that has a shape. An arm with none has no spring."""
    above = [joint.child for joint in arm.description.joints_above(arm.tool)]
    return next((link for link in above[above.index(arm.last_link) + 1 :] if link in arm.links), arm.last_link)


def jaws_of(arm: Arm) -> list[Joint]:
    """The tool's own joint, and those that mimic it."""
    name, joints = kind_of(arm).joint, arm.description.joints.values()
    return [each for each in joints if each.name == name] + [each for each in joints if name in (each.mimic or ())]


def speed_of(jaw: Joint) -> float:
    return jaw.speed or _JAW_SPEED_M_S


@lru_cache(maxsize=4)
def robot_spec(arm: Arm, servo_lag_s: float) -> mujoco.MjSpec:
    """Copy it before adding to it. Its actuators are the arm's, in their order, and then the jaws'."""
    spec = _empty_spec()
    description, jaws, zero = arm.description, jaws_of(arm), np.zeros(len(arm.home))
    spec.worldbody.add_body(name=arm.root)
    for joint in description.joints.values():
        moves = joint.name in arm.joint_names or joint in jaws
        origin = joint.origin if moves else invert(arm.pose(zero, joint.parent)) @ arm.pose(zero, joint.child)
        # A controller carries the arm's own weight, and the wand's spring is preloaded for the tool's.
        body = spec.body(joint.parent).add_body(name=joint.child, gravcomp=1, **placed(origin))
        if joint.name in arm.joint_names:
            _add_servo(spec, body, joint, max(servo_lag_s, _MIN_LAG_S))
    for jaw in jaws:
        _add_jaw(spec, jaw)
    for mass in description.masses:
        body, (moments, axes) = spec.body(mass.link), np.linalg.eigh(mass.inertia)
        pose = mass.pose.copy()
        pose[:3, :3] = pose[:3, :3] @ axes * np.linalg.det(axes)
        body.mass, body.inertia, body.explicitinertial = mass.kilograms, moments, True
        body.ipos, body.iquat = placed(pose).values()
    for shape in description.shapes:
        spec.body(shape.link).add_geom(**_geometry(spec, shape), **_surface(arm, shape.link), **placed(shape.pose))
    for first, second in combinations(dict.fromkeys(shape.link for shape in description.shapes), 2):
        if arm.may_touch(first, second):
            spec.add_exclude(bodyname1=first, bodyname2=second)
    _add_flange(spec, arm)
    _add_seal(spec, arm)
    return spec


def compiled(spec: mujoco.MjSpec, arm: Arm) -> tuple[mujoco.MjModel, mujoco.MjData]:
    """With the tool open."""
    model = spec.compile()
    data = mujoco.MjData(model)
    for jaw in jaws_of(arm):
        data.joint(jaw.name).qpos = jaw.upper
    return model, data


def arm_addresses(model: mujoco.MjModel, arm: Arm) -> Array:
    """In `qpos`."""
    return np.array([model.joint(name).qposadr[0] for name in arm.joint_names])


def tool_kilograms(arm: Arm) -> float:
    return float(robot_spec(arm, 0.0).copy().compile().body(wand_of(arm)).subtreemass[0])


def in_reach(arm: Arm, capsules: Array) -> Array:
    """A mask, which errs towards too many."""
    carriage = arm.carriage
    from_the_middle = distance_to_segments((carriage.low + carriage.high) / 2, capsules[:, :3], capsules[:, 3:6])
    travel = np.linalg.norm(carriage.high - carriage.low) / 2
    return from_the_middle - capsules[:, 6] < travel + carriage.reach + _BEYOND_THE_TIP_M


def _empty_spec() -> mujoco.MjSpec:
    spec = mujoco.MjSpec()
    spec.compiler.degree, spec.compiler.balanceinertia = False, True
    spec.compiler.boundmass, spec.compiler.boundinertia = 1e-3, 1e-8  # for links that have neither shape nor mass
    option = spec.option
    option.timestep, option.integrator = TIMESTEP_S, mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    option.cone, option.impratio = mujoco.mjtCone.mjCONE_ELLIPTIC, 10  # or a pinched fruit would creep out
    option.enableflags |= mujoco.mjtEnableBit.mjENBL_SLEEP  # what nothing touches then costs next to no time
    option.sleep_tolerance = 0.003
    spec.default.geom.solref, spec.default.geom.solimp = (2 * TIMESTEP_S, 1), (0.98, 0.995, 0.001, 0.5, 2)
    spec.default.geom.friction = 0.5, 0.005, 0.0001
    return spec


def _add_joint(body: mujoco.MjsBody, joint: Joint, **more: Any) -> None:
    kind = mujoco.mjtJoint.mjJNT_SLIDE if joint.kind == "prismatic" else mujoco.mjtJoint.mjJNT_HINGE
    body.add_joint(name=joint.name, type=kind, axis=joint.axis, **more)


def _add_servo(spec: mujoco.MjSpec, body: mujoco.MjsBody, joint: Joint, lag_s: float) -> None:
    """It is given positions alone, so it lags by its damping over its stiffness."""
    effort = joint.effort or _USUAL_EFFORTS[joint.kind]
    _add_joint(body, joint, armature=_MOTOR_INERTIA * effort)
    servo = spec.add_actuator(target=joint.name, trntype=mujoco.mjtTrn.mjTRN_JOINT, forcerange=(-effort, effort))
    servo.set_to_position(kp=_STIFFNESS * effort, kv=_STIFFNESS * effort * lag_s)


def _add_jaw(spec: mujoco.MjSpec, jaw: Joint) -> None:
    """Its motor gives a force, and its gears set how quickly that moves it."""
    stiff = {"solref_limit": (2 * TIMESTEP_S, 1), "solimp_limit": (0.99, 0.999, 0.001, 0.5, 2)}
    damping = jaw.effort / speed_of(jaw)
    _add_joint(spec.body(jaw.child), jaw, range=(jaw.lower, jaw.upper), damping=damping, armature=1.0, **stiff)
    spec.add_actuator(target=jaw.name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
    if jaw.mimic:
        leader, factor, offset = jaw.mimic
        gears = spec.add_equality(type=mujoco.mjtEq.mjEQ_JOINT, name1=jaw.name, name2=leader, solref=(0.005, 1))
        gears.data[:2] = offset, factor


def _geometry(spec: mujoco.MjSpec, shape: Shape) -> dict[str, Any]:
    kinds, size = mujoco.mjtGeom, shape.size
    if shape.triangles is not None:  # it collides as its convex hull
        mesh = spec.add_mesh(name=f"mesh {len(spec.meshes)}", uservert=shape.triangles.ravel())
        return {"type": kinds.mjGEOM_MESH, "meshname": mesh.name}
    if shape.kind == "box":
        return {"type": kinds.mjGEOM_BOX, "size": np.divide(size, 2)}
    if shape.kind == "cylinder":
        return {"type": kinds.mjGEOM_CYLINDER, "size": (size[0], size[1] / 2, 0)}
    return {"type": kinds.mjGEOM_SPHERE, "size": (size[0], 0, 0)}


def _surface(arm: Arm, link: str) -> dict[str, Any]:
    if link in tool_proper(arm):
        return of_kind(Part.TOOL) | _RUBBER | {"group": TOOL_GROUP}
    is_receiver = link == "bin" or link.startswith("funnel")
    return of_kind(Part.ARM if arm.frame_of(link) else Part.VEHICLE) | (_PADDING if is_receiver else {})


def _add_flange(spec: mujoco.MjSpec, arm: Arm) -> None:
    wand = spec.body(wand_of(arm))
    if wand.name != arm.last_link:
        spring = {"type": mujoco.mjtJoint.mjJNT_SLIDE, "stiffness": _WAND_N_M, "damping": _WAND_N_S_M}
        for name, axis in zip("xyz", np.eye(3), strict=True):
            wand.add_joint(name=f"wand {name}", axis=axis, **spring)
    wand.add_site(name=FLANGE)
    spec.add_sensor(name=FLANGE, type=mujoco.mjtSensor.mjSENS_FORCE, objtype=mujoco.mjtObj.mjOBJ_SITE, objname=FLANGE)


def _add_seal(spec: mujoco.MjSpec, arm: Arm) -> None:
    """The weld is given its fruit when a cup seals."""
    spec.body(arm.tool).add_body(name=SEAL).add_site(name=SEAL)
    for kind, sensor in ("force", mujoco.mjtSensor.mjSENS_FORCE), ("torque", mujoco.mjtSensor.mjSENS_TORQUE):
        spec.add_sensor(name=f"{SEAL} {kind}", type=sensor, objtype=mujoco.mjtObj.mjOBJ_SITE, objname=SEAL)
    weld = {"type": mujoco.mjtEq.mjEQ_WELD, "objtype": mujoco.mjtObj.mjOBJ_BODY, "solref": (0.01, 1)}
    spec.add_equality(name=SEAL, name1=SEAL, active=False, **weld).data[10] = 1
