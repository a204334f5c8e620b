"""Checks a move under way against a newer scene, and finds the way out for an arm that was interrupted."""

import numpy as np

from orchard.arm import Arm
from orchard.arm.timing import time_path
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array, distance_to_segments
from orchard.harvest.planning.scene import Scene
from orchard.harvest.settings import HarvestSettings
from orchard.planning import CollisionChecker

_FRUIT_MOVED_M = 0.01  # farther than this, the cup may miss it
_IN_THE_TOOL_M = 0.03  # from the tool's tip to a fruit that it holds, or is about to
_KEEP_EVERY = 3  # of a trajectory's samples
WATCH_MARGIN_SHARE = 0.25  # the rest of the margin is what the detector's noise may take
_ON_THE_WAY = 0.1  # rad; an arm that is farther from a stored path has been moved by someone else
BACKING_SHARE = 0.3  # of the usual limits
SPARE_M = 0.003  # beyond the margin, so that the next noisy look does not put the arm back inside it
_SIDESTEPS = (0.01, 0.02, 0.04, 0.08, 0.16, 0.32)  # rad
_SIDESTEP_TRIES = 300


def what_changed(
    arm: Arm,
    settings: HarvestSettings,
    scene: Scene,
    path: Array,
    *,
    gone: set[int],
    target: tuple[int, Array] | None = None,
    held_radius: float | None = None,
    margin: float | None = None,
) -> str:
    """Why the path can no longer be followed, or nothing. `target` is a fruit's id and where it was."""
    if margin is None:
        margin = settings.margin_m * WATCH_MARGIN_SHARE
    checker = scene.checker(arm, settings.soft_below_m, margin)
    for index, number in enumerate(scene.ids):
        if number in gone:
            checker.remove(index)
    if target is not None:
        now = scene.fruit(target[0])
        if now is None or np.linalg.norm(now[:3] - target[1][:3]) > _FRUIT_MOVED_M:
            return f"fruit {target[0]} has moved"
        checker.allow(scene.ids.index(target[0]), arm.tool_links)
    else:  # a detector may report the fruit in the tool as a new one
        from_tool = np.linalg.norm(scene.tree.fruit[:, :3] - arm.pose(path[0])[:3, 3], axis=1)
        for index in np.flatnonzero(from_tool < _IN_THE_TOOL_M).tolist():
            checker.remove(index)
    if held_radius is not None:
        checker = checker.holding(held_radius)
    return why_blocked(checker, path)


def why_blocked(checker: CollisionChecker, path: Array) -> str:
    if checker.path_free(path):
        return ""
    blocked = path[checker.states_free(path).argmin()]
    return f"the way is blocked: {checker.explain(blocked) or 'something lies between two of its states'}"


def thinned(path: Array) -> Array:
    """Few enough of a trajectory's states to keep in the journal. The way back along them is proved anew."""
    return np.vstack([path[:-1:_KEEP_EVERY], path[-1:]])


def rest_of(way_out: Array, state: Array) -> Array | None:
    """What is left of a path from the state on, or None if the arm is not on it."""
    if way_out.shape[1:] != state.shape or len(way_out) < 2:
        return None
    distances = distance_to_segments(state, way_out[:-1], way_out[1:])
    return np.vstack([state, way_out[distances.argmin() + 1 :]]) if distances.min() < _ON_THE_WAY else None


def fruit_at_the_tool(arm: Arm, scene: Scene, state: Array) -> list[int]:
    """Their places in the scene."""
    reach = np.linalg.norm(scene.tree.fruit[:, :3] - arm.pose(state)[:3, 3], axis=1)
    return np.flatnonzero(reach < scene.tree.fruit[:, 3] + _IN_THE_TOOL_M).tolist()


def back_out(arm: Arm, settings: HarvestSettings, scene: Scene, path: Array, whole: bool) -> Trajectory | None:
    """Slowly along the path: all of it, or only until the arm has its margin again. None if it would touch."""
    if not whole:
        free = scene.checker(arm, settings.soft_below_m, settings.margin_m).states_free(path)
        path = path[: int(free.argmax()) + 1] if free.any() else path
    checker = scene.checker(arm, settings.soft_below_m, 0.0)
    for index in fruit_at_the_tool(arm, scene, path[0]):
        checker.allow(index, arm.tool_links)
    return time_path(path, settings.limits(arm).scaled(BACKING_SHARE), checker.path_free)


def move_clear(
    arm: Arm, settings: HarvestSettings, scene: Scene, state: Array, held_radius: float | None
) -> Trajectory | None:
    """The shortest sidestep that gives an arm its margin back. None if it has that, touches, or has no room.

    A path may end right at the margin, so a noisy look or a servo's error is enough to put the arm inside it.
    """

    def keeping(margin: float) -> CollisionChecker:
        checker = scene.checker(arm, settings.soft_below_m, margin)
        return checker if held_radius is None else checker.holding(held_radius)

    if keeping(settings.margin_m).states_free(state)[0]:
        return None
    # On the way it keeps most of the clearance that it has now.
    lesser = (keeping(share * settings.margin_m) for share in (0.75, 0.5, 0.25, 0))
    if (on_the_way := next((checker for checker in lesser if checker.states_free(state)[0]), None)) is None:
        return None
    directions = np.random.default_rng(0).normal(size=(_SIDESTEP_TRIES, len(state)))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    ends = state + np.vstack([step * directions for step in _SIDESTEPS])
    for spare in (SPARE_M, 0):
        free = ends[keeping(settings.margin_m + spare).states_free(ends)]
        for end in free[on_the_way.motions_free(np.broadcast_to(state, free.shape), free)]:
            return time_path(np.array([state, end]), settings.limits(arm).scaled(BACKING_SHARE), on_the_way.path_free)
    return None
