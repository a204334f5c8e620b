"""An action server for a job that a state machine does, one goal at a time."""

from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node
from rclpy.task import Future

from orchard.errors import InputError
from orchard_nodes.lost_replies import LostReplies

_UNANNOUNCED = "the reply that accepted this goal was lost, so it was not started; send it again"


class SingleGoalServer:
    """A goal that `start` refuses is aborted rather than rejected, since only a result can say why.

    So is a goal whose acceptance could not be delivered: its sender could neither watch it nor cancel it.
    """

    def __init__(
        self, node: Node, action: Any, name: str, start: Callable[[Any], None], refusal: Callable[[str], Any]
    ) -> None:
        self._start, self._refusal = start, refusal
        self._goal: Any = None
        self._finished = Future()
        self._logger, self._lost_replies = node.get_logger(), LostReplies()
        self._lost_before = 0
        self._server = ActionServer(
            node,
            action,
            name,
            self._execute,
            goal_callback=self._before_reply,
            handle_accepted_callback=self._after_reply,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    @property
    def active(self) -> bool:
        return self._goal is not None

    @property
    def cancelling(self) -> bool:
        return self._goal is not None and self._goal.is_cancel_requested

    def feedback(self, message: Any) -> None:
        self._goal.publish_feedback(message)

    def finish(self, succeeded: bool, result: Any, may_count_as_cancelled: bool = True) -> None:
        goal, self._goal = self._goal, None
        if succeeded:
            goal.succeed()
        elif goal.is_cancel_requested and may_count_as_cancelled:
            goal.canceled()
        else:
            goal.abort()
        self._finished.set_result(result)

    def _before_reply(self, request: Any) -> Any:
        self._lost_before = self._lost_replies.count
        return GoalResponse.ACCEPT

    def _after_reply(self, goal: Any) -> None:
        was_delivered = self._lost_replies.count == self._lost_before
        goal.execute(self._execute if was_delivered else self._abort_unannounced)

    def _abort_unannounced(self, goal: Any) -> Any:
        self._logger.warning(_UNANNOUNCED)
        goal.abort()
        return self._refusal(_UNANNOUNCED)

    async def _execute(self, goal: Any) -> Any:
        try:
            self._start(goal.request)
        except InputError as error:
            goal.abort()
            return self._refusal(str(error))
        self._goal, self._finished = goal, Future()
        return await self._finished
