"""Asks MoveIt for the moves through free space."""

import math
from collections.abc import Callable, Collection
from typing import Protocol

import numpy as np
from moveit_msgs.msg import (
    Constraints,
    JointConstraint,
    MotionPlanRequest,
    MotionPlanResponse,
    MoveItErrorCodes,
    PlanningScene,
)

from orchard.geometry import Array
from orchard.harvest.grasping.picks import own_planner
from orchard.harvest.steps import Fault
from orchard.planning import CollisionChecker, DrIrrtSettings
from orchard_nodes.messages import doubles
from orchard_nodes.moveit.scene_mirror import SceneMirror
from orchard_nodes.settings import SequencerSettings

_LEAST_S, _MOST_S, _S_PER_ITERATION = 0.5, 5.0, 1e-4
_GOAL_TOLERANCE = 1e-6


class MoveIt(Protocol):
    """Each call blocks until MoveIt has answered, and raises `Fault` if it does not."""

    def object_names(self) -> Collection[str]: ...
    def apply(self, changes: PlanningScene) -> bool: ...
    def plan(self, request: MotionPlanRequest) -> MotionPlanResponse: ...
    def close(self) -> None: ...


class MoveItPaths:
    """For one thread, which must not be the one that spins the node."""

    def __init__(self, moveit: MoveIt, settings: SequencerSettings, warn: Callable[[str], object]) -> None:
        self._moveit, self._settings, self._warn = moveit, settings, warn
        self.mirror, self.close = SceneMirror(), moveit.close

    def show(self, checker: CollisionChecker) -> None:
        changes = self.mirror.changes(checker, self._moveit.object_names())
        if changes and not self._moveit.apply(changes):
            self.mirror.shown = None
            raise Fault("MoveIt refused the scene; has it the same robot description?")

    def find(self, checker: CollisionChecker, start: Array, goals: Array, iterations: int) -> Array | None:
        arm, settings = checker.arm, self._settings
        goals = goals[checker.states_free(goals)]
        if not len(goals) or not checker.states_free(start)[0]:
            return None
        self.show(checker)
        request = MotionPlanRequest(
            group_name=settings.moveit_group,
            pipeline_id=settings.moveit_pipeline,
            planner_id=settings.planner_id,
            allowed_planning_time=min(_LEAST_S + iterations * _S_PER_ITERATION, _MOST_S),
            num_planning_attempts=1,
            max_velocity_scaling_factor=1.0,
            max_acceleration_scaling_factor=1.0,
            goal_constraints=[joint_goal(arm.joint_names, goal) for goal in goals],
        )
        corner = request.workspace_parameters.max_corner
        corner.x = corner.y = corner.z = arm.reach  # it bounds no arm, but MoveIt warns if there is none
        request.start_state.is_diff = True
        request.start_state.joint_state.name = list(arm.joint_names)
        request.start_state.joint_state.position = doubles(start)
        response = self._moveit.plan(request)
        if (code := response.error_code).val != MoveItErrorCodes.SUCCESS:
            self._warn(f"MoveIt found no path: {code.message or code.val}")
            return None
        trajectory = response.trajectory.joint_trajectory
        if set(trajectory.joint_names) != set(arm.joint_names):
            raise Fault(f"MoveIt's group {settings.moveit_group!r} has the joints {', '.join(trajectory.joint_names)}")
        samples = np.array([point.positions for point in trajectory.points])
        samples = samples[:, [trajectory.joint_names.index(name) for name in arm.joint_names]]
        goals = goals + np.round((samples[-1] - goals) / math.tau) * math.tau * arm.continuous
        path = _corners(checker, np.vstack([start, samples, goals[np.abs(goals - samples[-1]).max(axis=1).argmin()]]))
        if path is None:
            self._warn("MoveIt's path comes within a margin or an anti-clamping zone, so this move is planned directly")
            return own_planner(DrIrrtSettings())(checker, start, goals, iterations)
        return path


def joint_goal(joints: Collection[str], positions: Array) -> Constraints:
    within = {"tolerance_above": _GOAL_TOLERANCE, "tolerance_below": _GOAL_TOLERANCE, "weight": 1.0}
    pairs = zip(joints, positions.tolist(), strict=True)
    return Constraints(joint_constraints=[JointConstraint(joint_name=n, position=q, **within) for n, q in pairs])


def _corners(checker: CollisionChecker, samples: Array) -> Array | None:
    """A few of MoveIt's samples, joined by moves that our own checker proves."""
    kept = [0]
    while kept[-1] < len(samples) - 1:
        later = samples[kept[-1] + 1 :]
        seen = np.flatnonzero(checker.motions_free(np.broadcast_to(samples[kept[-1]], later.shape), later))
        if not len(seen):
            return None
        kept.append(kept[-1] + 1 + int(seen[-1]))
    return samples[kept]
