"""What harvest_sequencer and mission share: detections in the robot's root frame."""

from collections.abc import Callable, Iterable
from importlib.util import find_spec
from itertools import compress
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray
from orchard_msgs.msg import FruitArray, FruitOutcome, ObstacleArray
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Header

from orchard.errors import InputError
from orchard.geometry import Array, apply
from orchard.harvest.outcomes import Outcome
from orchard.harvest.running.sightings import Sighting
from orchard.harvest.stalk import Stalk
from orchard.planning import Obstacles
from orchard.settings import Settings
from orchard_nodes import detections
from orchard_nodes.arm_node import ArmNode
from orchard_nodes.detections import Detection
from orchard_nodes.settings import PickerSettings


class PickerNode(ArmNode):
    def __init__(self, name: str, *kinds: type[Settings]) -> None:
        super().__init__(name, PickerSettings, *kinds)
        self.picker_settings = self.settings(PickerSettings)
        self._listen_for_fruit(FruitArray, "fruit", detections.from_fruit_array)
        self._listen_for_fruit(PoseArray, "fruit_poses", detections.from_pose_array)
        if find_spec("vision_msgs"):
            from vision_msgs.msg import Detection3DArray

            self._listen_for_fruit(Detection3DArray, "fruit_detections", detections.from_vision_msgs)
        self.listen(ObstacleArray, "obstacles", self._on_obstacle_array, qos_profile_sensor_data)

    def on_fruit(self, stamp: float, sightings: list[Sighting]) -> None:
        raise NotImplementedError

    def on_obstacles(self, stamp: float, obstacles: Obstacles) -> None:
        raise NotImplementedError

    def _listen_for_fruit(self, kind: Any, topic: str, read: Callable[[Any, PickerSettings], list[Detection]]) -> None:
        def receive(message: Any) -> None:
            self._report_fruit(message.header, read(message, self.picker_settings))

        self.listen(kind, topic, receive, qos_profile_sensor_data)

    def _report_fruit(self, header: Header, found: list[Detection]) -> None:
        if others := {each.label for each in found if each.label and not each.ripeness}:
            problem = f"not in fruit_classes, and so only obstacles: {', '.join(sorted(others))}"
            self.get_logger().info(problem, throttle_duration_sec=60.0)
        table = np.array([(*each.centre, each.radius, each.ripeness) for each in found]).reshape(-1, 5)
        # A detector that finds no depth for a fruit gives NaN, or puts it at the camera itself.
        placed = (np.abs(table[:, :3]) < 1e3).all(axis=1) & table[:, :3].any(axis=1)
        sized = (table[:, 3] > 0) & (table[:, 3] < 0.5)
        if not (placed & sized).all():
            problem = f"of {len(table)} fruit, {(~placed).sum()} have no place and {(~sized).sum()} no usable radius"
            self.get_logger().warning(f"{problem}; they will not be picked", throttle_duration_sec=30.0)
        table[~sized, 3:] = self.picker_settings.fruit_radius_m, np.nan  # it is still in the way
        to_root, min_ripeness = self.frames.to_root(header), self.picker_settings.least_ripeness
        sightings = [
            Sighting(
                apply(to_root, row[:3]),
                float(row[3]),
                bool(row[4] >= min_ripeness),
                each.id,
                stalk=_stalk(each, to_root),
            )
            for each, row in zip(compress(found, placed), table[placed], strict=True)
        ]
        self.on_fruit(self.stamp_of(header), sightings)

    def _on_obstacle_array(self, message: ObstacleArray) -> None:
        tables = {}
        for name, columns in (("spheres", 4), ("capsules", 7), ("boxes", 10)):
            if len(values := np.array(getattr(message, name))) % columns:
                raise InputError(f"{name} has {len(values)} numbers, which is not rows of {columns}")
            tables[name] = values.reshape(-1, columns)
        shapes = Obstacles(spheres=tables["spheres"], capsules=tables["capsules"], boxes=tables["boxes"])
        self.on_obstacles(self.stamp_of(message.header), shapes.moved(self.frames.to_root(message.header)))


def _stalk(fruit: Detection, to_root: Array) -> Stalk | None:
    length = np.linalg.norm(fruit.stalk)
    return Stalk(to_root[:3, :3] @ fruit.stalk / length) if 0 < length < np.inf else None


def write_outcomes(outcomes: Iterable[Outcome]) -> list[FruitOutcome]:
    return [FruitOutcome(**outcome.as_dict()) for outcome in outcomes]
