"""The way to the picking tool: two Bool topics, or a GripperCommand action."""

from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Bool

from orchard.errors import InputError
from orchard.health import Health
from orchard_nodes.base_node import BaseNode
from orchard_nodes.goal_client import GoalClient
from orchard_nodes.settings import GripperSettings

_WORD_LASTS_S = 2.0


class Gripper:
    """A sensor on `gripper/holding` outranks the action's result, from its first message on."""

    def __init__(self, node: BaseNode) -> None:
        self._node, settings = node, node.settings(GripperSettings)
        self._action = _GripperAction(node, settings) if settings.gripper_action else None
        self._commands = node.create_publisher(Bool, "gripper/command", 1)
        self._sensed: bool | None = None
        self._sensor = Health("gripper/holding", _WORD_LASTS_S)
        node.listen(Bool, "gripper/holding", self._on_holding, qos_profile_sensor_data)

    @property
    def holding(self) -> bool | None:
        """None if there is no telling."""
        if self._action and not self._action.ready:
            return None
        if self._action and self._sensed is None:
            return self._action.stalled
        return None if self._sensor.fault(self._node.now()) else self._sensed

    def grip(self, on: bool) -> None:
        self._commands.publish(Bool(data=on))
        if self._action:
            self._action.send(on)

    def take_fault(self) -> str:
        return self._action.take_fault() if self._action else ""

    def _on_holding(self, message: Bool) -> None:
        self._sensed = message.data
        self._sensor.arrives(self._node.now())


class _GripperAction:
    def __init__(self, node: BaseNode, settings: GripperSettings) -> None:
        try:
            from control_msgs.action import GripperCommand
        except ImportError:
            raise InputError("gripper_action needs control_msgs, which is not installed") from None
        self._goal, self._settings = GripperCommand.Goal, settings
        self._client = GoalClient(node, GripperCommand, settings.gripper_action, attempts=1)
        self._closing = self.stalled = False
        self.ready = False

    def send(self, close: bool) -> None:
        goal, settings, self._closing = self._goal(), self._settings, close
        goal.command.position = float(settings.gripper_closed if close else settings.gripper_open)
        goal.command.max_effort = float(settings.gripper_effort)
        self._client.send(goal)

    def take_fault(self) -> str:
        self.ready = self._client.ready
        result, self._client.result = self._client.result, None
        if result is None:
            return ""
        if self._client.rejected:
            return "the gripper rejected its goal; is its controller active?"
        if self._client.lost:
            return "the gripper has lost its goal"
        if not self._closing and not result.reached_goal:
            return "the gripper did not open"
        # Fingers that a fruit stops have stalled. A controller may count that as success, or as failure.
        self.stalled = self._closing and result.stalled and not result.reached_goal
        return ""
