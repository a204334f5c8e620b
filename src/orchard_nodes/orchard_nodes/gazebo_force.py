"""Filters Gazebo's force at the flange, as a real sensor does. Each step of its ideal servos is a jolt."""

from collections import deque

import numpy as np
from geometry_msgs.msg import Vector3, Wrench, WrenchStamped

from orchard.geometry import Array
from orchard_nodes.world_node import WorldNode

# In readings, of which there is one for each step of the physics.
_AVERAGED, _SENT_EVERY = 8, 4
_KEPT = 60  # filtered forces, which is about a second


class GazeboForce:
    def __init__(self, node: WorldNode) -> None:
        self._node, self._count = node, 0
        self._readings, self._filtered = deque[Array](maxlen=_AVERAGED), deque[Array](maxlen=_KEPT)
        node.listen(WrenchStamped, "~/wrench", self._on_reading, 100)

    def recent_peak(self) -> float:
        """The greatest change from the usual force, which is the tool's weight."""
        if not self._filtered:
            return 0.0
        return float(np.linalg.norm(self._filtered - np.median(self._filtered, axis=0), axis=1).max())

    def _on_reading(self, message: WrenchStamped) -> None:
        force = message.wrench.force
        self._readings.append(np.array([force.x, force.y, force.z]))
        self._count += 1
        if self._count % _SENT_EVERY == 0:
            self._filtered.append(np.mean(self._readings, axis=0))
            x, y, z = self._filtered[-1].tolist()
            self._node.send("wrench", WrenchStamped(header=message.header, wrench=Wrench(force=Vector3(x=x, y=y, z=z))))
