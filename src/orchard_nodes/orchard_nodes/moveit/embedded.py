"""MoveIt through moveit_py, in a child process.

moveit_py holds the GIL while it plans, which in the sequencer's own process would stop the watch on a moving arm.
"""

import os
import subprocess
import sys
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

from moveit_msgs.msg import CollisionObject, MotionPlanRequest, MotionPlanResponse, MoveItErrorCodes, PlanningScene

from orchard.errors import InputError
from orchard.harvest.steps import Fault

_ANSWERS_WITHIN_S = 40.0
_SHARED_TOPICS = ("joint_states", "trajectory_execution_event", "/tf", "/tf_static")


class EmbeddedMoveIt:
    def __init__(self, namespace: str, parameter_file: str) -> None:
        if not Path(parameter_file).is_file():
            raise InputError(f"arm_backend moveit_py needs moveit_parameters to name a file, not {parameter_file!r}")
        self._names: set[str] = set()
        self._pipe, far_end = Pipe()
        command = [sys.executable, "-m", __name__, str(far_end.fileno()), namespace, parameter_file]
        self._child = subprocess.Popen(command, pass_fds=[far_end.fileno()], start_new_session=True)
        far_end.close()
        try:  # it takes seconds to load, and the node is not ready before
            self.apply(PlanningScene(is_diff=True))
        except Fault:
            raise InputError(f"moveit_py did not start with {parameter_file}; its own messages are above") from None

    def object_names(self) -> set[str]:
        return self._names

    def apply(self, changes: PlanningScene) -> bool:
        attached = [body.object for body in changes.robot_state.attached_collision_objects]
        for each in (*attached, *changes.world.collision_objects):
            (self._names.add if each.operation == CollisionObject.ADD else self._names.discard)(each.id)
        return self._call(changes)

    def plan(self, request: MotionPlanRequest) -> MotionPlanResponse:
        return self._call(request)

    def close(self) -> None:
        self._child.kill()
        self._child.wait()

    def _call(self, message: object) -> Any:
        try:
            self._pipe.send(message)
            if self._pipe.poll(_ANSWERS_WITHIN_S):
                return self._pipe.recv()
        except (EOFError, OSError):
            pass
        self.close()  # a late answer would be taken for the next one
        raise Fault("moveit_py has stopped, or does not answer")


def _plan(moveit: Any, how: Any, request: MotionPlanRequest) -> MotionPlanResponse:
    arm, joints = moveit.get_planning_component(request.group_name), request.start_state.joint_state
    with moveit.get_planning_scene_monitor().read_write() as scene:
        scene.current_state.joint_positions = dict(zip(joints.name, joints.position, strict=True))
        scene.current_state.update()
        arm.set_start_state(robot_state=scene.current_state)  # the scene's own, which has the held fruit
    arm.set_goal_state(motion_plan_constraints=request.goal_constraints)
    corner = request.workspace_parameters.max_corner
    arm.set_workspace(0.0, 0.0, 0.0, corner.x, corner.y, corner.z)
    how.planning_pipeline, how.planner_id = request.pipeline_id, request.planner_id
    how.planning_time, how.planning_attempts = request.allowed_planning_time, request.num_planning_attempts
    result = arm.plan(single_plan_parameters=how)
    response = MotionPlanResponse(error_code=result.error_code)
    if response.error_code.val == MoveItErrorCodes.SUCCESS:
        response.trajectory = result.trajectory.get_robot_trajectory_msg()
    return response


def _serve(pipe: Connection, namespace: str, parameter_file: str) -> None:
    from moveit.planning import MoveItPy, PlanRequestParameters

    # In a namespace of its own, so that its scene does not overwrite a running move_group's.
    parent = namespace.rstrip("/")
    moveit = MoveItPy(
        node_name="planner",
        name_space=f"{parent}/moveit_py",
        launch_params_filepaths=[parameter_file],
        provide_planning_service=False,
        remappings={name: f"{parent}/{name.lstrip('/')}" for name in _SHARED_TOPICS},
    )
    how = PlanRequestParameters(moveit, "")
    try:
        while True:
            message = pipe.recv()
            if isinstance(message, PlanningScene):
                pipe.send(moveit.get_planning_scene_monitor().new_planning_scene_message(message))
            else:
                pipe.send(_plan(moveit, how, message))
    except (EOFError, ConnectionError):
        os._exit(0)  # moveit_py crashes in its destructors


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])), *sys.argv[2:4])
