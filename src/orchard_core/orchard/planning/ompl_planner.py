"""The sampling planners as `ompl.base.Planner`, on the same C++ as `plan`. It needs the `ompl` package."""

import math
import time
from itertools import pairwise
from typing import Any

import numpy as np
from ompl import base as ob
from ompl import geometric as og

from orchard import _native
from orchard.errors import InputError
from orchard.planning.collision import CollisionChecker
from orchard.planning.ompl_space import OmplSpace
from orchard.planning.settings import DrIrrtSettings, PlannerSettings


class OmplPlanner(ob.Planner):
    """For real vectors, SO(2), and compounds of them. The class of `settings` chooses the planner.

    It returns the first path unless the settings have a budget or the problem has an objective. With a `checker`, the
    collision kernel replaces the space's own checks. Each `clear()` moves on to the next seed.
    """

    def __init__(
        self, si: Any, settings: PlannerSettings | None = None, checker: CollisionChecker | None = None
    ) -> None:
        self._settings = settings or DrIrrtSettings()
        super().__init__(si, self._settings.NAME)
        self._si, self._space = si, OmplSpace(si)
        if checker and len(checker.arm.lower) != len(self._space.wraps):
            raise InputError(
                f"the space has {len(self._space.wraps)} coordinates, but the arm has {len(checker.arm.lower)}"
            )
        self._checker, self._seed = checker, self._settings.seed
        self._planner: _native.Planner | None = None
        self._exported: list[Any] = []
        self._goals = self._goals_drawn = 0

    def clear(self) -> None:
        self._seed += self._planner is not None
        self._planner, self._exported, self._goals, self._goals_drawn = None, [], 0, 0

    def solve(self, stop: Any) -> Any:
        """`stop` is a termination condition, or seconds."""
        if isinstance(stop, int | float):
            stop = ob.timedPlannerTerminationCondition(stop)
        problem, settings = self.getProblemDefinition(), self._settings
        goal = problem.getGoal()
        if not isinstance(goal, ob.GoalSampleableRegion):
            return ob.PlannerStatus(ob.PlannerStatus.UNRECOGNIZED_GOAL_TYPE)
        planner = self._planner = self._planner or self._begin()
        if planner is None:
            return ob.PlannerStatus(ob.PlannerStatus.INVALID_START)
        while not self._goals:
            lazy = isinstance(goal, ob.GoalLazySamples) and goal.isSampling()
            if stop.eval() or not (self._take_goal(planner, goal) or lazy):
                return ob.PlannerStatus(ob.PlannerStatus.INVALID_GOAL)
            time.sleep(0.001 * lazy)

        objective = problem.getOptimizationObjective() if not settings.budget_ms else None
        polls = 0

        def poll() -> bool:
            nonlocal polls
            polls += 1
            if polls > self._goals**2 / 4:  # a region has goals without end, so they are taken ever more slowly
                self._take_goal(planner, goal)
            satisfied = (
                objective and math.isfinite(length := planner.best_length) and objective.isSatisfied(ob.Cost(length))
            )
            return bool(stop.eval() or satisfied)

        found = planner.solve(math.inf, math.inf if objective else settings.budget_ms, settings.iterations, poll, 0.0)
        if not found.path:
            invalid = found.status.name == "start_invalid"
            return ob.PlannerStatus(ob.PlannerStatus.INVALID_START if invalid else ob.PlannerStatus.TIMEOUT)
        path = og.PathGeometric(self._si)
        for values in [
            found.path[0],
            *(end for a, b in pairwise(found.path) for end in self._space.in_short_turns(a, b)),
        ]:
            path.append(self._space.write(values))
        problem.addSolutionPath(path)
        return ob.PlannerStatus(ob.PlannerStatus.EXACT_SOLUTION)

    def fill_planner_data(self, data: Any) -> None:
        """In place of `getPlannerData`: if Python overrides that, ompl 2.0.1 aborts in `Benchmark`."""
        for side, add_root in enumerate((data.addStartVertex, data.addGoalVertex) if self._planner else ()):
            nodes = self._planner.tree(side) if self._planner else []
            states = [self._space.write(values) for values, _, _ in nodes]
            self._exported += states
            numbers = [
                (add_root if parent < 0 else data.addVertex)(ob.PlannerDataVertex(state))
                for state, (_, parent, _) in zip(states, nodes, strict=True)
            ]
            for number, (_, parent, proved) in zip(numbers, nodes, strict=True):
                if parent >= 0 and proved:
                    data.addEdge(*(numbers[parent], number)[:: -1 if side else 1])

    def _begin(self) -> _native.Planner | None:
        # Not ProblemDefinition.getStartState, whose result ompl 2.0.1 frees twice.
        inputs = self.getPlannerInputStates()
        inputs.restart()
        if (start := inputs.nextStart()) is None:
            return None
        kernel = self._checker.kernel if self._checker else self._space.validator()
        settings = self._settings
        return _native.make_planner(
            settings.NAME, kernel, np.array([self._space.read(start)]), settings.strategies(), self._seed
        )

    def _take_goal(self, planner: _native.Planner, goal: Any) -> bool:
        """False if the goal has no more to give."""
        if self._goals_drawn >= goal.maxSampleCount():
            return False
        state = self._si.allocState()
        goal.sampleGoal(state)
        self._goals_drawn += 1
        self._goals += planner.add_goals(np.array([self._space.read(state)]))
        return True
