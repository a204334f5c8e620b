"""How the arm gets back into free space: by the way that it came, or else by a step aside."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from orchard.arm import Arm
from orchard.arm.timing import time_path
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array, distance_to_segments
from orchard.harvest.grasping.guarded_grasps import tool_proper
from orchard.harvest.running.scene_watch import allow_fruit_at_the_tool, why_blocked
from orchard.harvest.running.sightings import TOUCHED
from orchard.harvest.scene import Scene
from orchard.harvest.settings import HarvestSettings
from orchard.harvest.steps import Fault
from orchard.io.journal import Journal
from orchard.planning import CollisionChecker

_AT_HOME = 0.02
_MOST_STATES = 3000  # the oldest part of a longer trail is dropped
_KEEP_EVERY = 3  # of a trajectory's samples
_ON_THE_WAY = 0.1  # rad; an arm that is farther from a stored path has been moved by someone else
_BACKING_SHARE = 0.3  # of the usual limits
_SPARE_M = 0.003  # beyond the margin, so that the next noisy look does not put the arm back inside it
_AT_THE_STANDOFF_M = 0.01
_SIDESTEPS = (0.01, 0.02, 0.04, 0.08, 0.16, 0.32)  # rad
_SIDESTEP_TRIES = 300


class WayHome(NamedTuple):
    states: Array  # from the arm's own. Only that one, if it is not on the trail
    straight: int  # so many of them lie along an approach


class Trail:
    """The way from the arm back to its home. The arm has been there, so leaves and unseen space do not close it.

    It is kept in the journal, for an arm that is found among the branches after a restart.
    """

    def __init__(self, arm: Arm, settings: HarvestSettings, journal: Journal) -> None:
        self._arm, self._settings, self._journal = arm, settings, journal

    def extend(self, path: Array, straight: Trajectory | None = None) -> None:
        """By a path that starts on the trail. It may end with the `straight` way to a fruit."""
        states = _thinned(path)
        if np.abs(states[-1] - self._arm.home).max() >= _AT_HOME:
            states = np.vstack([states[::-1], self.home_from(states[0]).states[1:]])
        tips = self._arm.pose(straight.positions[[0, -1]])[:, :3, 3].round(4).tolist() if straight else None
        self._journal.remember("way_out", {"path": states[:_MOST_STATES].round(5).tolist(), "straight": tips})

    def turn_off(self, retreat: Trajectory) -> None:
        """For a retreat, which need not be the approach backwards."""
        way = self._journal.recall("way_out")
        if way and _rest_of(np.array(way["path"]), retreat.positions[-1]) is None:
            home = self.home_from(retreat.positions[0])
            states = np.vstack([_thinned(retreat.positions), home.states[home.straight :]])
            self._journal.remember("way_out", way | {"path": states.round(5).tolist()})

    def home_from(self, state: Array) -> WayHome:
        """It reads the journal, which belongs to one thread."""
        way = self._journal.recall("way_out")
        at_home = np.abs(state - self._arm.home).max() < _AT_HOME / 2
        rest = _rest_of(np.array(way["path"]), state) if way and not at_home else None
        if rest is None or not way.get("straight"):
            return WayHome(state[None] if rest is None else rest, 0)
        standoff, fruit = np.array(way["straight"])
        from_the_fruit = np.linalg.norm(self._arm.pose(rest)[:, :3, 3] - fruit, axis=1)
        return WayHome(rest, int(np.argmax(from_the_fruit > np.linalg.norm(standoff - fruit) - _AT_THE_STANDOFF_M)))

    def way_back(self, scene: Scene, way: WayHome, until_free: bool, held_radius: float | None) -> Trajectory | None:
        """At up to twice the contact speed, and at least to the start of an approach. None if it leads nowhere."""
        arm, settings, path = self._arm, self._settings, way.states
        if len(path) < 2:
            return None
        if until_free:
            free = keeping(arm, settings, scene, settings.margin_m + _SPARE_M, held_radius).states_free(path)
            free[: max(way.straight, 1)] = False
            path = path[: int(free.argmax()) + 1] if free.any() else path
        speed = min(settings.guarded_speed_m_s, 2 * scene.contact_speed)
        limits = replace(settings.limits(arm).scaled(_BACKING_SHARE), tool_speed=speed)
        trajectory = time_path(path, limits, self._against_solids(scene, path[0], 0.0).path_free)
        if trajectory is None:
            raise Fault(f"the arm cannot go back the way that it came, since {self.blocked(scene, path)}")
        return trajectory

    def blocked(self, scene: Scene, path: Array, *, margin: float | None = None) -> str:
        return why_blocked(self._against_solids(scene, path[0], margin or 0.0), path)

    def _against_solids(self, scene: Scene, start: Array, margin: float) -> CollisionChecker:
        """Among leaves the tool may start against something, so there it is left to the force stop."""
        checker = scene.checker(self._arm, self._settings.soft_below_m, margin)
        if not scene.is_surveyed:
            allow_fruit_at_the_tool(checker, scene, start)
            for obstacle, name in enumerate(checker.obstacles.names()):
                if name == TOUCHED:  # its mark is made on the tool's own surface
                    checker.allow(obstacle, tool_proper(self._arm))
            return checker
        checker = checker.yielding(scene.soft(checker), self._arm.links)
        for obstacle in range(len(checker.obstacles) - 1):
            checker.allow(obstacle, tool_proper(self._arm))
        return checker


def keeping(
    arm: Arm, settings: HarvestSettings, scene: Scene, margin: float, held_radius: float | None
) -> CollisionChecker:
    checker = scene.checker(arm, settings.soft_below_m, margin)
    return checker if held_radius is None else checker.holding(held_radius)


def sidestep(
    arm: Arm, settings: HarvestSettings, scene: Scene, state: Array, held_radius: float | None
) -> Trajectory | None:
    """The shortest sidestep that gives an arm its margin back. None if it has that, touches, or has no room.

    A path may end right at the margin, so a noisy look or a servo's error is enough to put the arm inside it.
    """
    with_margin = partial(keeping, arm, settings, scene, held_radius=held_radius)
    if with_margin(settings.margin_m).states_free(state)[0]:
        return None
    # On the way it keeps most of the clearance that it has now.
    lesser = (with_margin(share * settings.margin_m) for share in (0.75, 0.5, 0.25, 0))
    if (on_the_way := next((checker for checker in lesser if checker.states_free(state)[0]), None)) is None:
        return None
    directions = np.random.default_rng(0).normal(size=(_SIDESTEP_TRIES, len(state)))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    ends = state + np.vstack([step * directions for step in _SIDESTEPS])
    for spare in (_SPARE_M, 0):
        free = ends[with_margin(settings.margin_m + spare).states_free(ends)]
        for end in free[on_the_way.motions_free(np.broadcast_to(state, free.shape), free)]:
            return time_path(np.array([state, end]), settings.limits(arm).scaled(_BACKING_SHARE), on_the_way.path_free)
    return None


def _thinned(path: Array) -> Array:
    """Few enough of a trajectory's states to keep in the journal. The way back along them is proved anew."""
    return np.vstack([path[:-1:_KEEP_EVERY], path[-1:]])


def _rest_of(way_out: Array, state: Array) -> Array | None:
    """What is left of a path from the state on, or None if the arm is not on it."""
    if way_out.shape[1:] != state.shape or len(way_out) < 2:
        return None
    distances = distance_to_segments(state, way_out[:-1], way_out[1:])
    return np.vstack([state, way_out[distances.argmin() + 1 :]]) if distances.min() < _ON_THE_WAY else None
