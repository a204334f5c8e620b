"""An action client that is polled, which suits a node built round a state machine.

A server can lose a reply, most often to a client that it has only just discovered. So this client never relies on one
reply: when a goal has gone quiet, it asks after that goal by its id.
"""

import time
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from uuid import UUID, uuid4

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.action.client import ClientGoalHandle
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future
from unique_identifier_msgs.msg import UUID as UuidMessage

_CHECK_EVERY_S = 0.5
_QUIET_S = 1.0  # our servers send feedback five times a second
_LONGEST_QUIET_S = 16.0  # the wait doubles up to this, since a server keeps each question until the goal ends
_GONE_FOR_S = 10.0  # a server that has been missing for this long has taken its goal with it


@dataclass(eq=False)
class _Sent:
    goal: Any
    handle: ClientGoalHandle  # made by us, so that it does not depend on the server's reply
    attempts_left: int
    accepted: bool = False  # whether the server has said so, or has sent feedback
    cancel_wanted: bool = False
    patience_s: float = _QUIET_S
    heard_at: float = field(default_factory=time.monotonic)
    server_seen_at: float = field(default_factory=time.monotonic)


class GoalClient:
    """Once `pending` is false, `result` is there. It is empty if the goal was `rejected` or `lost`."""

    def __init__(self, node: Node, action: Any, name: str, attempts: int = 3) -> None:
        """A goal that is known not to have run is sent again, up to `attempts` times in all."""
        self._action, self._client, self._attempts = action, ActionClient(node, action, name), attempts
        self.succeeded = self.rejected = self.lost = False
        self.feedback: Any = None
        self.result: Any = None
        self._sent: _Sent | None = None
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_CHECK_EVERY_S, self._check, clock=steady)
        self._timer.cancel()

    @property
    def ready(self) -> bool:
        return self._client.server_is_ready()

    @property
    def pending(self) -> bool:
        return self._sent is not None

    def send(self, goal: Any, goal_id: UUID | None = None) -> None:
        """Whatever still arrives about an earlier goal is ignored."""
        self.succeeded = self.rejected = self.lost = False
        self.feedback = self.result = None
        self._attempt(goal, goal_id or uuid4(), self._attempts)

    def cancel(self) -> None:
        """The request is repeated until the goal has ended."""
        if self._sent and not self._sent.cancel_wanted:
            self._sent.cancel_wanted = True
            self._sent.handle.cancel_goal_async()

    def _attempt(self, goal: Any, goal_id: UUID, attempts: int) -> None:
        acceptance = self._action.Impl.SendGoalService.Response(accepted=True)
        handle = ClientGoalHandle(self._client, goal_id_message(goal_id), acceptance)
        self._sent = sent = _Sent(goal, handle, attempts - 1)
        reply = self._client.send_goal_async(goal, partial(self._on_feedback, sent), handle.goal_id)
        reply.add_done_callback(partial(self._on_reply, sent))
        self._timer.reset()

    def _on_reply(self, sent: _Sent, reply: Future) -> None:
        if not reply.result().accepted:
            if sent is self._sent:
                self.rejected = True
                self._end(self._action.Result())
            return
        sent.accepted, sent.heard_at = True, time.monotonic()
        self._ask_for_result(sent)
        if sent is not self._sent or sent.cancel_wanted:
            sent.handle.cancel_goal_async()

    def _on_feedback(self, sent: _Sent, message: Any) -> None:
        if sent is not self._sent:
            return
        self.feedback, sent.heard_at, sent.patience_s = message.feedback, time.monotonic(), _QUIET_S
        sent.accepted = True

    def _ask_for_result(self, sent: _Sent) -> None:
        sent.handle.get_result_async().add_done_callback(partial(self._on_result, sent))

    def _on_result(self, sent: _Sent, answer: Future) -> None:
        if sent is not self._sent:
            return
        status = answer.result().status
        unknown = status == GoalStatus.STATUS_UNKNOWN
        # Our own servers abort a goal at once if they could not say that they accepted it.
        never_ran = not sent.accepted and (unknown or status == GoalStatus.STATUS_ABORTED)
        if never_ran and sent.attempts_left and not sent.cancel_wanted:
            self._attempt(sent.goal, uuid4(), sent.attempts_left)
            return
        self.succeeded, self.lost = status == GoalStatus.STATUS_SUCCEEDED, unknown
        self._end(answer.result().result)

    def _check(self) -> None:
        sent, now = self._sent, time.monotonic()
        if sent is None:
            return
        if not self.ready:
            if now - sent.server_seen_at > _GONE_FOR_S:
                self.lost = True
                self._end(self._action.Result())
            return
        sent.server_seen_at = now
        if sent.cancel_wanted:
            sent.handle.cancel_goal_async()
        if now - sent.heard_at > sent.patience_s:
            sent.heard_at, sent.patience_s = now, min(2 * sent.patience_s, _LONGEST_QUIET_S)
            self._ask_for_result(sent)

    def _end(self, result: Any) -> None:
        self._sent, self.result = None, result
        self._timer.cancel()


def goal_id_message(goal_id: UUID) -> UuidMessage:
    return UuidMessage(uuid=list(goal_id.bytes))
