"""The `estop` topic, and its heartbeat."""

import math
from collections.abc import Callable

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from std_msgs.msg import Bool

from orchard.health import Health
from orchard_nodes.base_node import LATCHED, BaseNode
from orchard_nodes.settings import EstopSettings

_CHECK_PERIOD_S = 0.05
_PRESS_LASTS_S = 0.2  # so that a second button, which says false, does not undo one that says true
_SILENT = "estop has no heartbeat"
_STEADY_TIMEOUTS = 4  # a publisher that keeps up for this many is taken to be a heartbeat


def hear_estop(node: Node, callback: Callable[[Bool], None]) -> None:
    node.create_subscription(Bool, "estop", callback, 10)
    # A button that was pressed before this node started can only be heard with matching durability.
    quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
    node.create_subscription(Bool, "estop", callback, LATCHED, event_callbacks=quiet)


class EstopButton:
    """`objection` says why the robot must stand, as of now. `on_change` is called whenever that changes."""

    def __init__(self, node: BaseNode, on_change: Callable[[], None]) -> None:
        self._node, self._on_change, self._settings = node, on_change, node.settings(EstopSettings)
        self._beating = self._settings.estop_heartbeat == "required"
        self._health = Health("estop", self._settings.estop_timeout_s, _SILENT)
        self._steady_since = self._pressed_at = -math.inf
        self._said_true = False
        self._late_checks = 0
        self.objection = self._health.fault(node.now()) if self._beating else ""
        hear_estop(node, self._on_message)
        node.create_timer(_CHECK_PERIOD_S, self._check)

    def _on_message(self, message: Bool) -> None:
        now, timeout = self._node.now(), self._settings.estop_timeout_s
        if self._health.fault(now):
            self._steady_since = now
        self._health.arrives(now)
        self._late_checks = 0
        if self._settings.estop_heartbeat == "auto":
            self._beating |= now - self._steady_since > _STEADY_TIMEOUTS * timeout
        self._said_true, self._pressed_at = message.data, now if message.data else self._pressed_at
        self._check()

    def _check(self) -> None:
        now = self._node.now()
        if self._beating and self._health.fault(now):
            # After a pause of this process, the timer may run before the messages that have queued up.
            self._late_checks += 1
            if self._late_checks > 1:
                self._set(_SILENT)
        else:
            self._set("estop is true" if self._said_true or abs(now - self._pressed_at) < _PRESS_LASTS_S else "")

    def _set(self, objection: str) -> None:
        if objection != self.objection:
            self.objection = objection
            self._on_change()
            if objection:
                self._node.get_logger().warning(f"stopping: {objection}")


class LatchedEstop:
    """A press holds until `~/reset_estop`, and so does a heartbeat that is lost during a goal."""

    def __init__(self, node: BaseNode, set_stopped: Callable[[bool], None]) -> None:
        self._node, self._set_stopped, self._button = node, set_stopped, EstopButton(node, self._on_change)
        node.offer("~/reset_estop", self._reset)

    @property
    def waiting_for(self) -> str:
        """Nothing may move while this says something, whether or not the stop holds."""
        return self._button.objection

    def _on_change(self) -> None:
        objection = self._button.objection
        if objection and (objection != _SILENT or self._node.busy):
            self._set_stopped(True)

    def _reset(self) -> str | None:
        if objection := self._button.objection:
            return objection.replace("is true", "is still true")
        self._set_stopped(False)
        return None
