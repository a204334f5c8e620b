"""Moves of the arm that the sequencer has not planned, such as those that MoveIt executes for RViz.

Our launch files have MoveIt send them to the sequencer, which makes them as it makes its own. A MoveIt that goes
straight to the controller can only be told to stop.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from std_msgs.msg import String

from orchard.errors import InputError
from orchard.geometry import Array
from orchard.harvest.running.cycle import PickCycle, Request
from orchard.harvest.running.states import CycleState
from orchard_nodes import messages
from orchard_nodes.base_node import BaseNode
from orchard_nodes.single_goal import SingleGoalServer

_MOVED = 0.002  # rad or m, which is more than encoders flicker
_AT_REST = 0.02  # the same, a second. MoveIt's timing leaves a little at each end


class OutsideMoves:
    def __init__(self, node: BaseNode, cycle: PickCycle, begin: Callable[[Request], None]) -> None:
        self._cycle, self._begin = cycle, begin
        self._events = node.create_publisher(String, "trajectory_execution_event", 1)
        self._stood_at: Array | None = None
        self._server: SingleGoalServer | None = None
        with suppress(ImportError):  # the embedded ROS has no such action
            from control_msgs.action import FollowJointTrajectory

            self._result = FollowJointTrajectory.Result
            name = "~/follow_joint_trajectory"
            self._server = SingleGoalServer(node, FollowJointTrajectory, name, self._start, self._failure)

    def stop_moveit(self) -> None:
        self._events.publish(String(data="stop"))

    def on_joints(self, positions: Array) -> None:
        stood_at = self._stood_at
        if stood_at is not None and np.abs(positions - stood_at).max() <= _MOVED:
            return
        self._stood_at = positions
        if stood_at is not None and not self._cycle.active and not self._cycle.may_be_moved:
            self.stop_moveit()

    def step(self, reason: str) -> None:
        """After each step of the cycle, with its reason."""
        server, cycle = self._server, self._cycle
        if not (server and server.active):
            return
        if not cycle.active:
            arrived = cycle.state is CycleState.DONE
            result = self._result() if arrived else self._failure(reason)
            server.finish(arrived, result, may_count_as_cancelled=cycle.state is CycleState.CANCELLED)
        elif server.cancelling:
            cycle.cancel()

    def _start(self, goal: Any) -> None:
        move = messages.read_trajectory(goal.trajectory, self._cycle.arm.joint_names)
        if move.times[0] or np.abs(move.velocities[[0, -1]]).max() > _AT_REST:
            raise InputError("a move must start at time zero, and go from rest to rest")
        move.velocities[[0, -1]] = 0
        self._begin(Request(move=move))

    def _failure(self, why: str) -> Any:
        return self._result(error_code=self._result.INVALID_GOAL, error_string=why)
