"""A running move_group, through its services."""

import time
from typing import Any

from moveit_msgs.msg import MotionPlanRequest, MotionPlanResponse, PlanningScene, PlanningSceneComponents
from moveit_msgs.srv import ApplyPlanningScene, GetMotionPlan, GetPlanningScene
from rclpy.node import Node

from orchard.harvest.steps import Fault

_ANSWERS_WITHIN_S = 20.0
_POLL_S = 0.002


class MoveGroup:
    def __init__(self, node: Node) -> None:
        self._get = node.create_client(GetPlanningScene, "get_planning_scene")
        self._apply = node.create_client(ApplyPlanningScene, "apply_planning_scene")  # the topic could come too late
        self._plan = node.create_client(GetMotionPlan, "plan_kinematic_path")
        self._closed = False

    def object_names(self) -> list[str]:
        wanted = PlanningSceneComponents.WORLD_OBJECT_NAMES | PlanningSceneComponents.ROBOT_STATE_ATTACHED_OBJECTS
        scene = self._call(self._get, components=PlanningSceneComponents(components=wanted)).scene
        attached = [body.object for body in scene.robot_state.attached_collision_objects]
        return [each.id for each in (*scene.world.collision_objects, *attached)]

    def apply(self, changes: PlanningScene) -> bool:
        return self._call(self._apply, scene=changes).success

    def plan(self, request: MotionPlanRequest) -> MotionPlanResponse:
        return self._call(self._plan, motion_plan_request=request).motion_plan_response

    def close(self) -> None:
        self._closed = True

    def _call(self, client: Any, **fields: object) -> Any:
        answer, deadline = None, time.monotonic() + _ANSWERS_WITHIN_S
        while not self._closed and time.monotonic() < deadline:
            if answer is None and client.service_is_ready():
                answer = client.call_async(client.srv_type.Request(**fields))
            if answer is not None and answer.done():
                return answer.result()
            time.sleep(_POLL_S)
        if answer is not None:
            client.remove_pending_request(answer)
        raise Fault(f"move_group does not answer on {client.srv_name}")
