"""From files to an `Arm`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from orchard.arm import wand
from orchard.arm.joint_limits import apply_joint_limits
from orchard.arm.model import Arm
from orchard.arm.packages import Packages
from orchard.arm.urdf import Description, Semantics, read_srdf, read_urdf
from orchard.errors import InputError
from orchard.files.access import naming
from orchard.resources import ARMS, DATA, END_EFFECTORS
from orchard.settings import require_known


def load_arm(
    urdf: str | Path,
    srdf: str | Path | None = None,
    *,
    tool: str | None = None,
    joints: Sequence[str] | None = None,
    xacro_arguments: Mapping[str, str] | None = None,
    package_paths: Sequence[str | Path] = (),
    joint_limits: str | Path | None = None,
    tool_length: float = 0.0,
) -> Arm:
    """The chain that ends at `tool`, or else the chain of `joints`, or else the longest chain.

    `Arm.joint_names` runs from the root outwards, whatever the order of `joints`. Without an SRDF, links on the two
    sides of one joint may touch, and so may `Arm.assumed_pairs`. `package_paths` are folders that hold packages.
    With `tool_length`, `tool` is a bare flange, and gets a wand that holds a fruit's centre that far along its +z.
    """
    arguments, packages = xacro_arguments or {}, Packages(urdf, package_paths)
    description = read_urdf(urdf, arguments, packages)
    semantics = read_srdf(srdf, arguments, packages) if srdf else Semantics(None, {})
    with naming(urdf):
        if tool is None:
            tool = _last_link(description, joints)
        require_known(tool, [description.root, *description.joints], "link")
        if tool_length:
            description, tool = wand.with_wand(description, tool, tool_length), wand.TIP
        arm = Arm(description, semantics, tool)
        if joints is not None and set(joints) != set(arm.joint_names):
            raise InputError(f"the chain to {tool!r} has the joints {', '.join(arm.joint_names)}")
    if joint_limits:
        apply_joint_limits(arm, joint_limits)
    return arm


def builtin_arm(
    name: str,
    *,
    vehicle: bool = False,
    joint_limits: str | Path | None = None,
    cameras: bool = False,
    lift: bool = False,
    end_effector: str = "cup",
) -> Arm:
    """One of the arms in `urdf/` with its picking tool, alone or on the tracked base, which may have a lift."""
    if name not in ARMS:
        raise InputError(f"the arm must be {' or '.join(ARMS)}, not {name!r}")
    if lift and not vehicle:
        raise InputError("the lift stands on the vehicle, so it needs that too")
    require_known(end_effector, END_EFFECTORS, "end effector")
    urdf, srdf = (DATA / "urdf" / f"orchard_robot.{kind}.xacro" for kind in ("urdf", "srdf"))
    arguments = {"arm": name, "vehicle": str(vehicle), "cameras": str(cameras), "lift": str(lift)}
    arguments["end_effector"] = end_effector
    return load_arm(urdf, srdf, tool="tool_tip", xacro_arguments=arguments, joint_limits=joint_limits)


def _last_link(description: Description, joints: Sequence[str] | None) -> str:
    moving = {joint.name: joint.child for joint in description.joints.values() if joint.kind != "fixed"}
    if not moving:
        raise InputError("it has no moving joint")
    for name in joints or ():
        require_known(name, moving, "moving joint")
    links = [moving[name] for name in joints or moving]
    return max(links, key=lambda link: sum(j.kind != "fixed" for j in description.joints_above(link)))
