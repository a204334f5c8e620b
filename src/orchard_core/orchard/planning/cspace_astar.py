"""The tomato method: the SV3X goes round vertical stems by A* in the plane of joints 1 and 5."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from orchard.arm.analytic_ik import SV3X
from orchard.arm.energy import energy
from orchard.arm.ik import InverseKinematics, nearest_turn
from orchard.geometry import Array, apply, frames_along, invert, wrap
from orchard.planning.collision import CollisionChecker
from orchard.planning.plan_view import GRID, PlanView
from orchard.planning.planner import Plan, invalid

_QUARTER = math.pi / 2
_VERTICAL = math.tan(math.radians(10))
_FOLD_ROOM_M = 0.005
_SETTLING_STEPS = 12


@dataclass(frozen=True, eq=False)
class StemPlan(Plan):
    view: PlanView | None = None  # of the folded arm
    route: Array | None = None  # (θ1, bend) through it


def approach_goals(checker: CollisionChecker, fruit: ArrayLike, start: ArrayLike) -> Array:
    """Every IK solution within the limits, for approaches from -30° to 30° about the line from shoulder to fruit."""
    arm, start = checker.arm, checker.as_states(start)[0]
    x, y, z = apply(invert(arm.origins[0]), np.asarray(fruit, float))
    rise = math.atan2(z - SV3X.d[0], math.hypot(x, y) - SV3X.a[0])
    bearings = math.atan2(y, x) + np.radians(np.arange(-30, 31, 5))
    directions = np.column_stack([np.cos(bearings), np.sin(bearings), np.full(len(bearings), math.tan(rise))])
    poses = arm.origins[0] @ frames_along(directions * math.cos(rise))
    poses[:, :3, 3] = fruit
    goals = nearest_turn(arm, InverseKinematics(arm).solve(poses).reshape(-1, 1, len(start)), start)[:, 0]
    return goals[np.isfinite(goals).all(axis=1)]


def plan_round_stems(checker: CollisionChecker, start: ArrayLike, goals: ArrayLike) -> StemPlan:
    """To the goal of least energy that the method reaches. The stems are the checker's upright capsules.

    The path is verified in 3D against every obstacle, stem or not. If it fails, the method does not apply.
    """
    began = time.perf_counter()
    plan = _plan(checker, checker.as_states(start)[0], checker.as_states(goals))
    elapsed = 1000 * (time.perf_counter() - began)
    return replace(plan, first_ms=elapsed, total_ms=elapsed)


def _plan(checker: CollisionChecker, start: Array, goals: Array) -> StemPlan:
    def failure(status: str, reason: str) -> StemPlan:
        return StemPlan(status, reason, np.empty((0, len(start))))

    if checker.arm.carriage.count or InverseKinematics(checker.arm).geometry is not SV3X:
        return failure("not_applicable", "the method needs the geometry of the SV3X")
    if not checker.states_free(start)[0]:
        return failure(*invalid(checker, start, "start"))
    if not len(goals):
        return failure("goal_out_of_limits", "no state within the joint limits reaches the fruit")
    if not (free := checker.states_free(goals)).any():
        return failure(*invalid(checker, goals[0], "goal"))
    if (goals == start).all(axis=1).any():
        return StemPlan("solved", "", np.array([start, start]))

    method = _Method(checker)
    goals = np.array([goal for goal in goals[free] if not method.view(goal).blocked(goal[0], method.bend(goal))])
    if not len(goals):
        return failure("not_applicable", "seen from above, every goal lies across a stem")
    if (folded := method.fold(start)) is None:
        return failure("not_applicable", "a stem is too near the base for the folded arm to pass inside it")
    failures = []
    for goal in goals[np.argsort(energy(goals, start), kind="stable")]:
        # At θ4 = -90° the tool swings level, and θ5 is the bend; at +90° it is minus the bend.
        swing = math.copysign(1, goal[3])
        view, limits = method.view(folded), np.array([checker.arm.lower, checker.arm.upper])[:, [0, 4]]
        ends = np.array([[start[0], method.bend(start)], [goal[0], method.bend(goal)]]).clip(*limits)
        # The folded arm can lie across a stem where the goal's does not. It then aims at the nearest free bend.
        bends = (ends[1, 1] + GRID * np.array(sorted(range(-9, 10), key=abs))).clip(*limits[:, 1])
        ends[1, 1] = bends[view.blocked(goal[0], bends).argmin()]
        route, opened = view.search(ends[0], ends[1], limits[0], limits[1])
        if route is None:
            failures.append(failure("no_path", "the stems close off the goal in the plane of joints 1 and 5"))
            continue
        turning = np.tile(folded, (len(route), 1))
        turning[:, 0], turning[:, 3], turning[:, 4] = route[:, 0], swing * _QUARTER, -swing * route[:, 1]
        path = _without_straight_runs(np.vstack([start, turning, method.settle(turning[-1], goal)]))
        if checker.path_free(path):
            return StemPlan("solved", "", path, iterations=opened, view=view, route=route)
        failures.append(failure("not_applicable", f"its path fails in 3D: {_first_contact(checker, path)}"))
    return failures[0]


class _Method:
    def __init__(self, checker: CollisionChecker) -> None:
        self._arm = arm = checker.arm
        self._to_base = invert(arm.origins[0])
        capsules = checker.obstacles.capsules
        starts, ends = apply(self._to_base, capsules[:, :3]), apply(self._to_base, capsules[:, 3:6])
        lean = np.linalg.norm((ends - starts)[:, :2], axis=1)
        stems = lean <= _VERTICAL * np.abs((ends - starts)[:, 2])
        self._circles = np.column_stack([(starts + ends)[:, :2] / 2, capsules[:, 6] + lean / 2 + checker.margin])[stems]
        frames, radii = arm.spheres[:, 4], arm.spheres[:, 3]
        self._half_widths = float(radii[frames == 4].max(initial=0)), float(radii[frames >= 5].max(initial=0))

    def _wrist_and_tip(self, state: Array) -> tuple[Array, Array]:
        return (self._to_base @ self._arm.frames(state)[5])[:3, 3], (self._to_base @ self._arm.pose(state))[:3, 3]

    def view(self, state: Array) -> PlanView:
        wrist, tip = self._wrist_and_tip(state)
        out = wrist[0] * math.cos(state[0]) + wrist[1] * math.sin(state[0])
        return PlanView((float(out), math.hypot(*(tip - wrist)[:2])), self._half_widths, self._circles)

    def bend(self, state: Array) -> float:
        wrist, tip = self._wrist_and_tip(state)
        return wrap(math.atan2(tip[1] - wrist[1], tip[0] - wrist[0]) - state[0])

    def fold(self, start: Array) -> Array | None:
        """With the forearm level, draws the wrist in until link 1 passes inside every stem."""
        x, y, radii = self._circles.T
        room = (np.hypot(x, y) - radii).min(initial=np.inf) - self._half_widths[0] - _FOLD_ROOM_M
        for lift in np.arange(max(start[1], 0), self._arm.upper[1] + 1e-6, GRID):
            folded = np.array([start[0], lift, _QUARTER - lift, 0, 0, start[5]])
            if self.view(folded).lengths[0] < room and self._arm.beyond_limits(folded).max() <= 0:
                return folded
        return None

    def settle(self, turned: Array, goal: Array) -> Array:
        """Joints 2 and 3 go to their goals, while the wrist keeps the tool parallel to its final vertical plane."""
        states = np.linspace(turned, goal, _SETTLING_STEPS + 1)
        wrist, tip = self._wrist_and_tip(goal)
        rise = np.linspace(0, math.asin((tip - wrist)[2] / np.linalg.norm(tip - wrist)), len(states))
        bearing = goal[0] + np.linspace(self.bend(turned), self.bend(goal), len(states))
        aim = np.column_stack([np.cos(rise) * np.cos(bearing), np.cos(rise) * np.sin(bearing), np.sin(rise)])
        x, y, z = np.einsum("nji,nj->in", SV3X.forward(states[:, :3])[:, :3, :3], aim)
        side = math.copysign(1, goal[4])
        states[1:-1, 3] = np.arctan2(side * y, side * x)[1:-1]
        states[1:-1, 4] = (side * np.arctan2(np.hypot(x, y), z))[1:-1]
        return states[1:]


def _without_straight_runs(path: Array) -> Array:
    path = path[np.r_[True, np.abs(np.diff(path, axis=0)).max(axis=1) > 1e-12]]
    return path[np.r_[True, np.abs(np.diff(path, 2, axis=0)).max(axis=1) > 1e-9, True]]


def _first_contact(checker: CollisionChecker, path: Array) -> str:
    move = checker.motions_free(path[:-1], path[1:]).argmin()
    states = np.linspace(path[move], path[move + 1], 500)
    return checker.explain(states[checker.states_free(states).argmin()]) or "it grazes an obstacle"
