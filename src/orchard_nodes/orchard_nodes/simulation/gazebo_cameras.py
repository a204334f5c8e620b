"""Gazebo's images are flawless. This gives them a real camera's faults, and passes them on as a driver would."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from sensor_msgs.msg import Image

from orchard.io.images.messages import decode_depth_image, decode_image
from orchard.io.ros_messages import seconds
from orchard.perception.camera import Camera, Frame
from orchard.sim.camera import sensed_colour, sensed_depth
from orchard.sim.rig import camera_noise, depth_faults
from orchard.sim.scenario import Scenario
from orchard_nodes.simulation.simulated_cameras import send_frame
from orchard_nodes.simulation.world_node import WorldNode


class GazeboCameras:
    def __init__(self, node: WorldNode, scenario: Scenario, cameras: dict[str, Camera], random: Generator) -> None:
        self._node, self._scenario, self._cameras, self._random = node, scenario, cameras, random
        self._faults = depth_faults(scenario)
        self._newest: dict[tuple[str, str], Image] = {}
        self._on_the_way = deque[tuple[float, Frame]]()
        for name in cameras:
            for kind in ("image", "depth_image"):
                receive: Callable[[Image], None] = partial(self._on_image, name, kind)
                node.listen(Image, f"~/{name}/{kind}", receive, 2)

    def step(self, now: float) -> None:
        while self._on_the_way and self._on_the_way[0][0] + self._scenario.camera_latency_s <= now:
            send_frame(self._node, *self._on_the_way.popleft())

    def _on_image(self, name: str, kind: str, image: Image) -> None:
        self._newest[name, kind] = image
        colour, depth = self._newest.get((name, "image")), self._newest.get((name, "depth_image"))
        if colour is None or depth is None or colour.header.stamp != depth.header.stamp:
            return
        exact = np.nan_to_num(decode_depth_image(depth), posinf=0, neginf=0).reshape(depth.height, depth.width)
        frame = Frame(
            name,
            sensed_colour(decode_image(colour), self._random, camera_noise(self._scenario)),
            sensed_depth(exact, self._faults, self._random),
            self._cameras[name],
        )
        self._on_the_way.append((seconds(image.header.stamp), frame))
