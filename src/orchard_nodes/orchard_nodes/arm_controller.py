"""The way to the arm's trajectory controller: its topic, or its FollowJointTrajectory action."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from uuid import UUID, uuid4

from action_msgs.srv import CancelGoal
from builtin_interfaces.msg import Duration
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory

from orchard.arm.trajectory import Trajectory
from orchard.errors import InputError
from orchard_nodes import messages
from orchard_nodes.goal_client import GoalClient, goal_id_message

MOTOROS2_MOST_POINTS, MOTOROS2_STARTS_WITHIN_S = 200, 1.5
_REPLACED_WITHIN_S = 0.1
# A request to cancel may overtake its goal, and is then refused. So it is repeated.
_CANCEL_EVERY_S, _CANCEL_FOR_S = 0.1, 0.8
_RESULT_WITHIN_S = 1.0  # of the arm's arrival
_ANY_DELAY = Duration(sec=3600)


@dataclass(frozen=True)
class ControllerSetup:
    joint_names: tuple[str, ...]
    name: str
    execute_through: str
    kind: str

    def topic(self, last_part: str) -> str:
        return f"{self.name}/{last_part}" if self.name else last_part

    def connect(self, node: Node) -> "TopicController | ActionController":
        through_action = self.execute_through == "action" or self.kind == "motoros2"
        return (ActionController if through_action else TopicController)(node, self)


class TopicController:
    """Each trajectory replaces the one under way."""

    def __init__(self, node: Node, setup: ControllerSetup) -> None:
        self._joint_names, self.address = setup.joint_names, setup.topic("joint_trajectory")
        self._publisher = node.create_publisher(JointTrajectory, self.address, 1)

    @property
    def ready(self) -> bool:
        return self._publisher.get_subscription_count() > 0

    def move(self, trajectory: Trajectory, move_id: UUID) -> None:
        self._publisher.publish(trajectory_message(self._joint_names, trajectory))

    def brake(self, braking: Trajectory, move_id: UUID) -> None:
        self.move(braking, move_id)

    def step(self) -> str:
        return ""


class ActionController:
    """Goals are cancelled by their id, so that one process can stop a move that another has sent.

    A ros2_control controller freezes when its goal is cancelled, so it first gets a braking trajectory in that goal's
    place. MotoROS2 takes no goal while it has one, and brakes by itself when that is cancelled.
    """

    def __init__(self, node: Node, setup: ControllerSetup) -> None:
        try:
            from control_msgs.action import FollowJointTrajectory
        except ImportError:
            raise InputError("the controller's action needs control_msgs, which is not installed") from None
        self._joint_names, self._replaces = setup.joint_names, setup.kind != "motoros2"
        self._goal, self.address = FollowJointTrajectory.Goal, setup.topic("follow_joint_trajectory")
        self._client = GoalClient(node, FollowJointTrajectory, self.address, attempts=1)  # a late move is unsafe
        self._canceller = node.create_client(CancelGoal, f"{self.address}/_action/cancel_goal")
        self._next: tuple[Trajectory, UUID] | None = None  # waits for the last goal's result
        self._next_by = math.inf
        self._cancels: list[tuple[float, UUID]] = []  # when, and what
        self._must_succeed = False

    @property
    def ready(self) -> bool:
        return self._client.ready and self._canceller.service_is_ready()

    def move(self, trajectory: Trajectory, move_id: UUID) -> None:
        if self._client.pending and not self._replaces:
            self._next, self._next_by = (trajectory, move_id), time.monotonic() + _RESULT_WITHIN_S
        else:
            self._send(trajectory, move_id)

    def brake(self, braking: Trajectory, move_id: UUID) -> None:
        self._next, self._must_succeed, first = None, False, time.monotonic()
        if self._replaces:
            self._send(braking, uuid4())
            first += _REPLACED_WITHIN_S  # by then, cancelling does nothing unless the replacement was refused
        self._cancels += [(first + k * _CANCEL_EVERY_S, move_id) for k in range(round(_CANCEL_FOR_S / _CANCEL_EVERY_S))]
        self._cancel_what_is_due()

    def step(self) -> str:
        """Says once that the last trajectory was rejected, aborted or cancelled by someone else."""
        self._cancel_what_is_due()
        client = self._client
        result, client.result = client.result, None
        if result is not None and self._must_succeed and not client.succeeded:
            self._next = None
            why = result.error_string or "it gave no reason"
            if client.rejected or client.lost:
                why = "it rejected it; is it active?" if client.rejected else "it has lost the goal"
            return f"the controller is not following the trajectory: {why}"
        if self._next and (not client.pending or time.monotonic() > self._next_by):
            self._send(*self._next)
        return ""

    def _send(self, trajectory: Trajectory, goal_id: UUID) -> None:
        goal = self._goal(trajectory=trajectory_message(self._joint_names, trajectory))
        if not self._replaces:
            goal.goal_time_tolerance = _ANY_DELAY  # else a move that ends half a second late counts as failed
        self._next, self._must_succeed = None, True
        self._client.send(goal, goal_id)

    def _cancel_what_is_due(self) -> None:
        now = time.monotonic()
        for goal_id in {goal_id for at, goal_id in self._cancels if at <= now}:
            request = CancelGoal.Request()
            request.goal_info.goal_id = goal_id_message(goal_id)
            self._canceller.call_async(request)
        self._cancels = [(at, goal_id) for at, goal_id in self._cancels if at > now]


def trajectory_message(joint_names: Sequence[str], trajectory: Trajectory) -> JointTrajectory:
    samples = zip(trajectory.times, trajectory.positions, trajectory.velocities, strict=True)
    return messages.write_trajectory(joint_names, samples)
