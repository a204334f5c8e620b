"""What the navigator and perception are told of a robot, from its description."""

from itertools import count, takewhile
from typing import Any

from orchard.arm import Arm
from orchard.arm.outline import outline_of
from orchard.geometry import Array
from orchard.navigation.obstacles.headroom_cameras import camera_name
from orchard.navigation.scan import mount_numbers
from orchard.navigation.settings import NavigatorSettings

WRIST_CAMERA = "wrist_camera"


def navigator_values(arm: Arm) -> dict[str, Any]:
    """A description of an arm alone says nothing of the vehicle, so the usual one is then supposed to be under it."""
    usual, outline = NavigatorSettings(), outline_of(arm)._asdict()
    if not arm.fixtures:
        outline = {name: max(size, getattr(usual, name)) for name, size in outline.items()}
    sideways = float(arm.carriage.high[1] - arm.carriage.low[1]) / 2
    values: dict[str, Any] = outline | {"arm_reach_m": usual.arm_reach_m + sideways}
    mounts = [round(number, 4) for mount in headroom_cameras_of(arm).values() for number in mount_numbers(mount)]
    return values | ({"headroom_mounts": mounts} if mounts else {})


def headroom_cameras_of(arm: Arm) -> dict[str, Array]:
    """The pose of each one's optical frame, by its name."""
    names = takewhile(lambda name: arm.has_link(f"{name}_optical"), map(camera_name, count(1)))
    return {name: arm.mount_of(f"{name}_optical") for name in names}


def body_cameras_of(arm: Arm) -> list[str]:
    """The names of those that face the rows: all with an optical frame, but for the wrist's and the headroom's."""
    names = [link.removesuffix("_optical") for link in arm.all_links if link.endswith("_optical")]
    return [name for name in names if name not in (WRIST_CAMERA, *headroom_cameras_of(arm))]


def perception_values(arm: Arm) -> dict[str, Any]:
    return {"body_cameras": ",".join(body_cameras_of(arm))}
