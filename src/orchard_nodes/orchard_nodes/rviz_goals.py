"""The rviz_goals node: it turns RViz's 2D Goal Pose, and a marker's menu, into the robot's own goals."""

import math
from collections.abc import Callable

from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped
from interactive_markers import InteractiveMarkerServer, MenuHandler
from nav_msgs.msg import Odometry
from orchard_msgs.action import DriveBlock, Harvest, RunMission
from orchard_msgs.msg import DrivePermit, NavigatorStatus
from rclpy.client import Client
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Bool, ColorRGBA
from std_srvs.srv import Trigger
from visualization_msgs.msg import InteractiveMarker, InteractiveMarkerControl, Marker

from orchard.errors import InputError
from orchard.geometry import Pose2
from orchard.io.ros_messages import decode_odometry
from orchard.navigation.route import Route, route_to
from orchard_nodes import messages
from orchard_nodes.base_node import BaseNode, run
from orchard_nodes.goal_client import GoalClient

_PERIOD_S = 0.1
_HEARD_LASTS_S = 0.5
_ACTIONS = {"run_mission": RunMission, "harvest": Harvest, "drive_block": DriveBlock}


class RvizGoals(BaseNode):
    def __init__(self) -> None:
        super().__init__("rviz_goals", Route)
        self._route = self.settings(Route)
        self._odometry: Odometry | None = None
        self._status: NavigatorStatus | None = None
        self._stowed_at, self._said, self._doing = -math.inf, "", ""
        self._goals = {name: GoalClient(self, kind, name) for name, kind in _ACTIONS.items()}
        self._cancels = [self.create_client(CancelGoal, f"{name}/_action/cancel_goal") for name in _ACTIONS]
        self._pause, self._resume = (
            self.create_client(Trigger, f"row_navigator/{name}") for name in ("pause", "resume")
        )
        self._permit = self.create_publisher(DrivePermit, "drive_permit", 1)
        self.listen(Odometry, "odom", self._on_odometry, qos_profile_sensor_data)
        self.listen(NavigatorStatus, "row_navigator/status", self._on_status, 1)
        self.listen(Bool, "arm_stowed", self._on_stowed, 1)
        self.listen(PoseStamped, "goal_pose", self._on_goal_pose, 1)

        self._server, self._menu = InteractiveMarkerServer(self, "orchard_menu"), MenuHandler()
        entries: dict[str, Callable[[], None]] = {
            "Start the mission": lambda: self._send(
                "run_mission", RunMission.Goal(**messages.route_fields(self._route))
            ),
            "Pick here": lambda: self._send("harvest", Harvest.Goal()),
            "Pause driving": lambda: self._trigger(self._pause, "paused"),
            "Resume driving": lambda: self._trigger(self._resume, "driving on"),
            "Cancel": self._cancel,
        }
        for title, chosen in entries.items():
            self._menu.insert(title, callback=lambda _, chosen=chosen: chosen())
        self._say("click for the menu")
        self.create_timer(_PERIOD_S, self._tick)

    def on_bad_message(self, topic: str, problem: str) -> None:
        self._say(problem)

    def _on_odometry(self, message: Odometry) -> None:
        self._odometry = message

    def _on_status(self, message: NavigatorStatus) -> None:
        self._status = message

    def _on_stowed(self, message: Bool) -> None:
        self._stowed_at = self.now() if message.data else -math.inf

    def _on_goal_pose(self, message: PoseStamped) -> None:
        odometry, status = self._odometry, self._status
        if odometry is None or status is None or not status.spacing_m:
            raise InputError("the navigator sees no rows, so it cannot tell where that place is")
        place = Pose2(message.pose.position.x, message.pose.position.y)
        if message.header.frame_id == odometry.header.frame_id:
            place = decode_odometry(odometry).pose.step_to(place)
        elif message.header.frame_id != odometry.child_frame_id:
            raise InputError(f"set RViz's fixed frame to {odometry.header.frame_id}")
        route, stop_at = route_to(place, messages.read_status(status), self._route)
        goal = DriveBlock.Goal(
            **messages.route_fields(route), offset_m=route.offset_m, supervised=True, stop_early=True, stop_at_m=stop_at
        )
        self._send("drive_block", goal)

    def _send(self, name: str, goal: object) -> None:
        if self._doing:
            self._say(f"{self._doing} is under way; cancel it first")
        elif not self._goals[name].ready:
            self._say(f"nothing offers {name}")
        else:
            self._doing = name
            self._goals[name].send(goal)
            self._say(f"{name}: under way")

    def _trigger(self, service: Client, done: str) -> None:
        service.call_async(Trigger.Request()).add_done_callback(lambda call: self._say(call.result().message or done))

    def _cancel(self) -> None:
        """A request without a goal's id cancels every goal, whoever sent it."""
        for service in self._cancels:
            if service.service_is_ready():
                service.call_async(CancelGoal.Request())
        self._say("cancelled")

    def _tick(self) -> None:
        if not self._doing:
            return
        if not (client := self._goals[self._doing]).pending:
            reason = getattr(client.result, "status", client.result).reason
            self._say(f"{self._doing}: {reason or ('done' if client.succeeded else 'the goal was lost')}")
            self._doing = ""
        elif self._doing == "drive_block" and client.feedback:
            stowed = self.now() - self._stowed_at < _HEARD_LASTS_S or not self._goals["harvest"].ready
            self._permit.publish(DrivePermit(max_speed_m_s=self._route.speed_m_s if stowed else 0.0))
            self._say(
                f"drive_block: {client.feedback.status.reason or 'under way'}" if stowed else "the arm is not stowed"
            )

    def _say(self, text: str) -> None:
        if text == self._said:
            return
        self._said = text
        self.get_logger().info(text)
        button = Marker(type=Marker.SPHERE, color=ColorRGBA(r=0.1, g=0.5, b=1.0, a=1.0))
        button.scale.x = button.scale.y = button.scale.z = 0.15
        control = InteractiveMarkerControl(
            interaction_mode=InteractiveMarkerControl.MENU, always_visible=True, markers=[button]
        )
        marker = InteractiveMarker(name="menu", description=text, scale=0.35, controls=[control])
        marker.header.frame_id, marker.pose.position.x, marker.pose.position.z = "base_link", -0.6, 2.1
        self._server.insert(marker)
        self._menu.apply(self._server, marker.name)
        self._server.applyChanges()


def main() -> int:
    return run(RvizGoals)


if __name__ == "__main__":
    raise SystemExit(main())
