"""Fruit, from each kind of message that a detector may send."""

from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import PoseArray
from orchard_msgs.msg import FruitArray

from orchard.errors import InputError
from orchard_nodes.settings import PickerSettings


@dataclass(frozen=True)
class Detection:
    """In the frame of its message, and not yet checked."""

    centre: tuple[float, float, float]
    radius: float
    ripeness: float
    id: int | None = None
    label: str = ""
    stalk: tuple[float, float, float] = (0.0, 0.0, 0.0)  # of any length; none is unknown


def from_fruit_array(message: FruitArray, _: PickerSettings) -> list[Detection]:
    return [
        Detection(
            _xyz(each.centre), each.radius, each.ripeness, each.id if each.id >= 0 else None, stalk=_xyz(each.stalk)
        )
        for each in message.fruit
    ]


def from_pose_array(message: PoseArray, settings: PickerSettings) -> list[Detection]:
    return [Detection(_xyz(pose.position), settings.fruit_radius_m, 1.0) for pose in message.poses]


def from_vision_msgs(message: Any, settings: PickerSettings) -> list[Detection]:
    """From a Detection3DArray. A class that is not to be picked is still in the way."""
    wanted = {name.strip().lower() for name in settings.fruit_classes.split(",")}
    detections = []
    for each in message.detections:
        if each.header.frame_id not in ("", message.header.frame_id):
            raise InputError(f"a detection is in the frame {each.header.frame_id!r}, and its list in another")
        best = max(each.results, key=lambda result: result.hypothesis.score, default=None)
        label = best.hypothesis.class_id if best else ""
        centre = _xyz(each.bbox.center.position)
        if best and not any(centre):  # some detectors fill in only the hypothesis's pose
            centre = _xyz(best.pose.pose.position)
        radius = max(_xyz(each.bbox.size)) / 2 or settings.fruit_radius_m
        ripe = not label or label.lower().removeprefix("ripe_") in wanted
        number = int(each.id) if each.id.isdecimal() and len(each.id) < 10 else None
        detections.append(Detection(centre, radius, float(ripe), number, label))
    return detections


def _xyz(point: Any) -> tuple[float, float, float]:
    return point.x, point.y, point.z
