"""What the simulator offers beyond its topics on a full ROS install: TF, and the trajectory controller's action."""

from collections.abc import Callable
from typing import Any

from control_msgs.action import FollowJointTrajectory
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from tf2_msgs.msg import TFMessage
from trajectory_msgs.msg import JointTrajectory

from orchard.sim.picker import Picker
from orchard_nodes.single_goal import SingleGoalServer

_Result = FollowJointTrajectory.Result


class SimulatedControllers:
    def __init__(self, node: Node, picker: Picker, follow: Callable[[JointTrajectory], None]) -> None:
        self._picker, self._follow = picker, follow
        self._tf = node.create_publisher(TFMessage, "/tf", 10)
        self._server = SingleGoalServer(
            node,
            FollowJointTrajectory,
            "arm_controller/follow_joint_trajectory",
            self._start,
            lambda why: _Result(error_code=_Result.INVALID_GOAL, error_string=why),
        )

    def step(self, odometry: Odometry) -> None:
        link = TransformStamped(header=odometry.header, child_frame_id=odometry.child_frame_id)
        link.transform.rotation, place = odometry.pose.pose.orientation, odometry.pose.pose.position
        link.transform.translation.x, link.transform.translation.y = place.x, place.y
        self._tf.publish(TFMessage(transforms=[link]))
        if self._server.cancelling:
            self._picker.follow(None, 0.0)
            self._server.finish(False, _Result())
        elif self._server.active and not self._picker.moving:
            self._server.finish(True, _Result())

    def _start(self, goal: Any) -> None:
        self._follow(goal.trajectory)
        if self._server.active:
            self._server.finish(
                False, _Result(error_code=_Result.INVALID_GOAL, error_string="a newer goal replaced it")
            )
