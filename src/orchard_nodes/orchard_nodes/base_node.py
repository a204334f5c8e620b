"""What all the nodes share: settings as parameters, messages that cannot be used, and an orderly end."""

import dataclasses
import gc
import re
import signal
import sys
import time
from collections.abc import Callable
from copy import copy
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from orchard.errors import InputError
from orchard.frame_tree import FrameTree
from orchard.settings import Settings, require_known
from orchard_nodes.dead_ports import dead_ports_reserved
from orchard_nodes.frame_sources import follow_description, follow_tf
from orchard_nodes.ros_arguments import tidy_arguments
from orchard_nodes.single_goal import SingleGoalServer

S = TypeVar("S", bound=Settings)
M = TypeVar("M")

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class BaseNode(Node):
    def __init__(self, name: str, *kinds: type[Settings]) -> None:
        with dead_ports_reserved():
            super().__init__(name)
        self._goal_server: SingleGoalServer | None = None
        self._values: dict[str, Any] = {}
        self._kinds = kinds
        for field in (field for kind in kinds for field in dataclasses.fields(kind)):
            # Dynamic typing lets 3 stand for 3.0; the settings class checks the value.
            descriptor = ParameterDescriptor(description=field.metadata["doc"], dynamic_typing=True)
            descriptor.read_only = not field.metadata["tunable"]
            default = list(field.default) if isinstance(field.default, tuple) else field.default
            value = self.declare_parameter(field.name, default, descriptor).value
            # An empty list in a parameter file has no type, and arrives as no value.
            self._values[field.name] = [] if value is None and isinstance(default, list) else value
        # rclpy ignores an override that nothing declares, and so would let a misspelt limit pass.
        for given in self._parameter_overrides:
            if not self.has_parameter(given) and not given.startswith("qos_overrides."):
                require_known(given, self._values, "parameter")
        self.add_on_set_parameters_callback(self._judge_change)
        self.add_post_set_parameters_callback(self._make_change)

    def serve_goals(
        self, action: Any, name: str, start: Callable[[Any], None], refusal: Callable[[str], Any]
    ) -> SingleGoalServer:
        """The node's one action. Settings are changed only between its goals."""
        self._goal_server = SingleGoalServer(self, action, name, start, refusal)
        return self._goal_server

    @property
    def busy(self) -> bool:
        return bool(self._goal_server and self._goal_server.active)

    def settings(self, kind: type[S]) -> S:
        """As the parameters are now."""
        return _settings_of(kind, self._values)

    def check_settings(self, changed: list[Settings]) -> None:
        """Raises an InputError for values that this node could not use."""

    def on_settings_changed(self) -> None:
        """Called between goals, once `settings` gives the new values."""

    def _changes(self, parameters: list[Parameter]) -> dict[str, Any]:
        return {parameter.name: parameter.value for parameter in parameters if parameter.name in self._values}

    def _judge_change(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = self._changes(parameters)
        if changes and self.busy:
            return SetParametersResult(successful=False, reason="a goal is under way; cancel it, or wait until it ends")
        try:
            self.check_settings([_settings_of(kind, self._values | changes) for kind in self._kinds])
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _make_change(self, parameters: list[Parameter]) -> None:
        changes = self._changes(parameters)
        self._values |= changes
        for name, value in changes.items():
            self.get_logger().info(f"{name} is now {value}")
        self.on_settings_changed()

    def now(self) -> float:
        return self.get_clock().now().nanoseconds * 1e-9

    @cached_property
    def frame_tree(self) -> FrameTree:
        """TF is busy, so it is heard only once a frame needs it."""
        tree = FrameTree()
        follow_description(self, tree)
        follow_tf(self, tree, moving=True)
        return tree

    def listen(self, kind: type[M], topic: str, callback: Callable[[M], None], qos: Any = 10) -> None:
        """A message that cannot be used is dropped with a warning, and so in the end stops the robot.

        Only a reliable listener gets every large message, but it hears nothing from a best-effort publisher. So it
        becomes best-effort when it meets one.
        """

        def receive(message: M) -> None:
            try:
                callback(message)
            except InputError as error:
                self.on_bad_message(topic, str(error))

        def on_mismatch(event: Any) -> None:
            if event.last_policy_kind != QoSPolicyKind.RELIABILITY:
                self.on_bad_message(topic, f"a publisher's QoS does not match, in {event.last_policy_kind.name}")
            elif self.destroy_subscription(subscription):
                lenient = copy(subscription.qos_profile)
                lenient.reliability = ReliabilityPolicy.BEST_EFFORT
                self.listen(kind, topic, callback, lenient)

        events = SubscriptionEventCallbacks(incompatible_qos=on_mismatch)
        subscription = self.create_subscription(kind, topic, receive, qos, event_callbacks=events)

    def on_bad_message(self, topic: str, problem: str) -> None:
        self.get_logger().warning(f"{topic}: {problem}", throttle_duration_sec=5.0)

    def offer(self, name: str, action: Callable[[], str | None]) -> None:
        """A Trigger service. The action returns why it refuses, if it does."""

        def serve(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            response.message = action() or ""
            response.success = not response.message
            return response

        self.create_service(Trigger, name, serve)

    def wind_down(self, spin: Callable[[float], None]) -> None:
        """Leaves the robot safe. `spin` handles messages for a number of seconds."""


def _settings_of(kind: type[S], values: dict[str, Any]) -> S:
    return kind(**{field.name: values[field.name] for field in dataclasses.fields(kind)})


def _start_ros() -> None:
    with TemporaryDirectory() as scratch:
        words = list(tidy_arguments(sys.argv, Path(scratch)))
        try:
            # rclpy's own handlers shut the context down at once, too soon to send a last stop command.
            rclpy.init(args=words, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise InputError(re.sub(rf"{re.escape(scratch)}/\d+_|, at \S+:\d+", "", str(error))) from None


def run(make_node: Callable[[], BaseNode]) -> int:
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda caught, _: signals.append(caught))
    try:
        _start_ros()
        node = make_node()
    except InputError as error:
        print(f"orchard: {error}", file=sys.stderr)
        return 2
    gc.freeze()  # a full collection of all that was imported would pause the node for longer than its deadlines
    executor = SingleThreadedExecutor()
    executor.add_node(node)

    def spin(seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            executor.spin_once(0.05)

    try:
        while not signals:
            executor.spin_once(0.05)
    finally:
        node.wind_down(spin)
        node.destroy_node()
        rclpy.shutdown()
        gc.unfreeze()  # or the node would never be freed, and Open3D would report that as a leak
    return 0
