"""What both simulators offer beside the physics: a fruit detector, a gripper, and the record of what happened."""

import json
import math
from dataclasses import asdict

from geometry_msgs.msg import Point
from orchard_msgs.msg import Fruit, FruitArray, ObstacleArray
from rclpy.clock import Clock, ClockType
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from orchard.geometry import Array
from orchard.sim.picker import Picker
from orchard.sim.record import Record
from orchard_nodes import messages
from orchard_nodes.base_node import LATCHED, BaseNode

_BEATS_EVERY_S = 0.06


class WorldNode(BaseNode):
    picker: Picker
    record: Record

    def advertise(self, topics: dict[str, type], cameras: dict[str, type] | None = None) -> None:
        topics = topics | {"gripper/holding": Bool} | (cameras or {"fruit": FruitArray, "obstacles": ObstacleArray})
        self._out = {topic: self.create_publisher(kind, topic, 5) for topic, kind in topics.items()}
        self.listen(Bool, "gripper/command", lambda message: self.picker.grip(message.data, self.time))
        # A simulated robot has a button too, which nobody presses.
        self._out["estop"] = self.create_publisher(Bool, "estop", LATCHED)
        self._beat_at = -math.inf
        self.create_timer(_BEATS_EVERY_S / 3, self._beat, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.create_service(Trigger, "~/get_record", self._get_record)

    @property
    def time(self) -> float:
        return self.now()

    def send(self, topic: str, message: object) -> None:
        self._out[topic].publish(message)

    def _beat(self) -> None:
        if abs(self.time - self._beat_at) > _BEATS_EVERY_S:
            self._beat_at = self.time
            self.send("estop", Bool())

    def send_detections(self, base: Array) -> None:
        (tree, numbers), header = self.picker.detect(base), messages.header(self.time, "base_link")
        fruit = [
            Fruit(id=number, centre=Point(x=x, y=y, z=z), radius=radius, ripeness=float(ripe))
            for number, (x, y, z, radius), ripe in zip(numbers.tolist(), tree.fruit.tolist(), tree.ripe, strict=True)
        ]
        self.send("fruit", FruitArray(header=header, fruit=fruit))
        self.send("obstacles", ObstacleArray(header=header, capsules=messages.doubles(tree.branches)))

    def _get_record(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = True, json.dumps(asdict(self.record))
        return response
