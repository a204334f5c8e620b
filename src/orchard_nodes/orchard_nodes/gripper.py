"""The way to what holds the fruit: two Bool topics, a gripper controller's action, or a GPIO controller."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from rclpy.action import get_action_names_and_types
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool

from orchard.errors import InputError
from orchard.health import Health
from orchard_nodes.base_node import BaseNode
from orchard_nodes.goal_client import GoalClient
from orchard_nodes.settings import GripperSettings

_WORD_LASTS_S = 2.0
_PLAIN, _PARALLEL = "control_msgs/action/GripperCommand", "control_msgs/action/ParallelGripperCommand"
_GPIO, _VACUUM = "cup", "vacuum"  # as in urdf/control.xacro


class Gripper:
    """A sensor outranks the action's result, from its first message on."""

    def __init__(self, node: BaseNode) -> None:
        self._node, settings = node, node.settings(GripperSettings)
        if (settings.gripper_action or settings.gripper_gpio) and not find_spec("control_msgs"):
            raise InputError("gripper_action and gripper_gpio need control_msgs, which is not installed")
        self._action = _GripperAction(node, settings) if settings.gripper_action else None
        self._gpio = _GripperGpio(node, settings.gripper_gpio, self._on_sensed) if settings.gripper_gpio else None
        self._commands = node.create_publisher(Bool, "gripper/command", 1)
        self._sensed: bool | None = None
        self._sensor = Health("gripper/holding", _WORD_LASTS_S)
        node.listen(Bool, "gripper/holding", lambda message: self._on_sensed(message.data), qos_profile_sensor_data)

    @property
    def holding(self) -> bool | None:
        """None if there is no telling."""
        if self._action and not self._action.ready:
            return None
        if self._action and self._sensed is None:
            return self._action.stalled
        return None if self._sensor.fault(self._node.now()) else self._sensed

    @property
    def is_busy(self) -> bool:
        return bool(self._action and self._action.pending)

    def grip(self, on: bool) -> None:
        self._commands.publish(Bool(data=on))
        if self._action:
            self._action.send(on)
        if self._gpio:
            self._gpio.send(on)

    def take_fault(self) -> str:
        return self._action.take_fault() if self._action else ""

    def _on_sensed(self, holding: bool) -> None:
        self._sensed = holding
        self._sensor.arrives(self._node.now())


class _GripperAction:
    """Its type is whichever the server has."""

    def __init__(self, node: BaseNode, settings: GripperSettings) -> None:
        self._node, self._settings = node, settings
        self._client: GoalClient | None = None
        self._closing = self.stalled = self.ready = False
        self.pending = False  # until the result has been taken

    def send(self, close: bool) -> None:
        assert self._client, "nothing is asked of a gripper that has not been heard from"
        goal, settings = self._action.Goal(), self._settings
        position = float(settings.gripper_closed if close else settings.gripper_open)
        if isinstance(goal.command, JointState):
            goal.command.position, goal.command.effort = [position], [float(settings.gripper_effort)]
        else:
            goal.command.position, goal.command.max_effort = position, float(settings.gripper_effort)
        self._closing, self.pending = close, True
        self._client.send(goal)

    def take_fault(self) -> str:
        if not self._client:
            return self._connect()
        self.ready = self._client.ready
        result, self._client.result = self._client.result, None
        if result is None:
            return ""
        self.pending = False
        if self._client.rejected:
            return "the gripper rejected its goal; is its controller active?"
        if self._client.lost:
            return "the gripper has lost its goal"
        if not self._closing and not result.reached_goal:
            return "the gripper did not open"
        # Fingers that a fruit stops have stalled. A controller may count that as success, or as failure.
        self.stalled = self._closing and result.stalled and not result.reached_goal
        return ""

    def _connect(self) -> str:
        from control_msgs import action

        name = self._node.resolve_topic_name(self._settings.gripper_action)
        kinds = dict(get_action_names_and_types(self._node)).get(name)
        if not kinds:
            return ""
        if kinds not in ([_PLAIN], [_PARALLEL]):
            return (
                f"the gripper's action must be one GripperCommand or ParallelGripperCommand, not {' and '.join(kinds)}"
            )
        self._action = action.GripperCommand if kinds == [_PLAIN] else action.ParallelGripperCommand
        self._client = GoalClient(self._node, self._action, name, attempts=1)
        return ""


class _GripperGpio:
    """The command opens a cup's valve, and the state is its pressure switch."""

    def __init__(self, node: BaseNode, controller: str, on_sensed: Callable[[bool], None]) -> None:
        from control_msgs.msg import DynamicInterfaceGroupValues

        self._on_sensed = on_sensed
        self._commands = node.create_publisher(DynamicInterfaceGroupValues, f"{controller}/commands", 1)
        node.listen(DynamicInterfaceGroupValues, f"{controller}/gpio_states", self._on_states, qos_profile_sensor_data)

    def send(self, on: bool) -> None:
        from control_msgs.msg import DynamicInterfaceGroupValues, InterfaceValue

        valve = InterfaceValue(interface_names=[_VACUUM], values=[float(on)])
        self._commands.publish(DynamicInterfaceGroupValues(interface_groups=[_GPIO], interface_values=[valve]))

    def _on_states(self, message: Any) -> None:
        group = dict(zip(message.interface_groups, message.interface_values, strict=False)).get(_GPIO)
        switch = dict(zip(group.interface_names, group.values, strict=False)).get(_VACUUM) if group else None
        if switch not in (0, 1):
            raise InputError(f"{_GPIO}/{_VACUUM} must be 0 or 1, and is {'missing' if switch is None else switch}")
        self._on_sensed(switch == 1)
