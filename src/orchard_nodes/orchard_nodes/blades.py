"""The way to a cutter's blades: a forward command controller for their position and effort, and their joint state."""

import math

from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from orchard.harvest.end_effectors.base import Stroke
from orchard.harvest.end_effectors.cutter import Cutter
from orchard.health import Health
from orchard_nodes.arm_node import ArmNode

COMMANDS = "blade_controller/commands"
_STALE_S = 0.3


class Blades:
    def __init__(self, node: ArmNode) -> None:
        self._node, self._gap, self._health = node, math.nan, Health(Cutter.joint, _STALE_S)
        self._commands = node.create_publisher(Float64MultiArray, COMMANDS, 1)
        node.listen(JointState, "joint_states", self._on_joints, qos_profile_sensor_data)

    @property
    def gap(self) -> float | None:
        """None if there is no telling."""
        return None if self._health.fault(self._node.now()) else self._gap

    def move(self, stroke: Stroke) -> None:
        self._commands.publish(Float64MultiArray(data=[float(stroke.gap_m), float(stroke.force_n)]))

    def _on_joints(self, message: JointState) -> None:
        gap = dict(zip(message.name, message.position, strict=False)).get(Cutter.joint, math.nan)
        if math.isfinite(gap) and self._health.arrives(self._node.stamp_of(message.header)):
            self._gap = gap
