"""Filters Gazebo's force, and adds noise, as a real sensor does. Each step of its ideal servos is a jolt.

It is a node of its own, so that work on the cameras' frames does not make the force late.
"""

from collections import deque

import numpy as np
from geometry_msgs.msg import Vector3, Wrench, WrenchStamped

from orchard_nodes.base_node import BaseNode, run

# In readings, of which there is one for each step of the physics.
_AVERAGED, _SENT_EVERY = 8, 4
_NOISE_N = 0.05


class GazeboForce(BaseNode):
    def __init__(self) -> None:
        super().__init__("force_sensor")
        self._readings, self._count = deque[tuple[float, float, float]](maxlen=_AVERAGED), 0
        self._random = np.random.default_rng(0)
        self._filtered = self.create_publisher(WrenchStamped, "wrench", 5)
        self.listen(WrenchStamped, "simulator/wrench", self._on_reading, 100)

    def _on_reading(self, message: WrenchStamped) -> None:
        force = message.wrench.force
        self._readings.append((force.x, force.y, force.z))
        self._count += 1
        if self._count % _SENT_EVERY == 0:
            x, y, z = np.mean(self._readings, axis=0) + self._random.normal(0, _NOISE_N, 3)
            self._filtered.publish(WrenchStamped(header=message.header, wrench=Wrench(force=Vector3(x=x, y=y, z=z))))


def main() -> int:
    return run(GazeboForce)


if __name__ == "__main__":
    raise SystemExit(main())
