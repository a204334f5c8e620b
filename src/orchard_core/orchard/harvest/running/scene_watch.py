"""Checks a move under way against a newer scene."""

import math
from functools import lru_cache

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array
from orchard.harvest.grasping.guarded_grasps import tool_proper
from orchard.harvest.outcomes import LegKind
from orchard.harvest.running.passage import Stage
from orchard.harvest.scene import Scene
from orchard.harvest.settings import HarvestSettings
from orchard.planning import CollisionChecker

_FRUIT_MOVED_M = 0.01  # farther than this, the cup may miss it
_IN_THE_TOOL_M = 0.03  # from the tool's tip to a fruit that it holds, or is about to
_MARGIN_SHARE = 0.25  # the rest of the margin is what the sensors' noise may take


class SceneWatch:
    """It keeps its checkers for as long as the scene lasts, since the arm waits while they are built."""

    def __init__(self, arm: Arm, settings: HarvestSettings) -> None:
        self._arm, self._settings = arm, settings
        self._checkers = lru_cache(maxsize=2)(self._build)

    def in_the_way(self, scene: Scene, gone: set[int], path: Array, stage: Stage, margin: float | None) -> str:
        """Why the path can no longer be followed, or nothing."""
        if stage.aim is not None and stage.fruit is not None:
            now = scene.fruit(stage.fruit)
            if now is None or math.dist(now[:3], stage.aim) > _FRUIT_MOVED_M:
                return f"fruit {stage.fruit} has moved"
        unguarded, guarded = self._checkers(
            scene, self._settings.margin_m * _MARGIN_SHARE if margin is None else margin
        )
        checker = guarded if stage.guarded else unguarded
        absent = np.isin(scene.ids, list(gone))
        if stage.kind in (LegKind.RETREAT, LegKind.DROP):  # a detector may report the fruit in the tool as a new one
            absent |= _from_the_tool(self._arm, scene, path[0]) < _IN_THE_TOOL_M
        with checker.trial():
            for fruit in np.flatnonzero(absent).tolist():
                checker.remove(fruit)
            for state in (path[0], path[-1]) if stage.guarded else ():
                allow_fruit_at_the_tool(checker, scene, state)
            return why_blocked(checker if stage.held_radius is None else checker.holding(stage.held_radius), path)

    def _build(self, scene: Scene, margin: float) -> tuple[CollisionChecker, CollisionChecker]:
        checker = scene.checker(self._arm, self._settings.soft_below_m, margin)
        return checker, scene.for_guarded_moves(checker, tool_proper(self._arm))


def why_blocked(checker: CollisionChecker, path: Array) -> str:
    if checker.path_free(path):
        return ""
    blocked = path[checker.states_free(path).argmin()]
    return f"the way is blocked: {checker.explain(blocked) or 'something lies between two of its states'}"


def allow_fruit_at_the_tool(checker: CollisionChecker, scene: Scene, state: Array) -> None:
    at_the_tool = _from_the_tool(checker.arm, scene, state) < scene.tree.fruit[:, 3] + _IN_THE_TOOL_M
    for fruit in np.flatnonzero(at_the_tool).tolist():
        for each in {fruit, *scene.overlapping(fruit)}:
            checker.allow(each, checker.arm.tool_links)


def _from_the_tool(arm: Arm, scene: Scene, state: Array) -> Array:
    return np.linalg.norm(scene.tree.fruit[:, :3] - arm.pose(state)[:3, 3], axis=1)
