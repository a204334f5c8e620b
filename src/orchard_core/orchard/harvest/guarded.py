"""Grasps among leaves: the arm stays in free space, and pushes only its tool in, straight and slowly."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from orchard.arm import Arm
from orchard.arm.limits import Limits
from orchard.arm.timing import time_curve
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array, distance_to_segments, frames_along
from orchard.harvest.grasps import LARGEST_STEP, NO_STATE, GraspFinder, Grasps, sphere_directions
from orchard.harvest.harvester import Harvester
from orchard.harvest.picks import Pick
from orchard.harvest.sensed_scene import NOT_FREE, SensedScene
from orchard.harvest.settings import HarvestSettings
from orchard.perception.space import Space
from orchard.planning import CollisionChecker, Obstacles
from orchard.planning.collision import HELD_FRUIT

BEHIND_SOLID = "behind something solid"
_WAYPOINTS = 9
_STEP_M = 0.025  # between the lengths that are tried for an approach
_MOST_CORRECTION_M = 0.035  # sideways; beyond it, the cup would meet the fruit askew
_STRAIGHT_M = 0.002
_SPEED_SHARE = 0.98  # the spline between the waypoints is not quite evenly paced
_ROUND_THE_SIGHT = 24, 0.35  # directions, and the angle that they lie within
_LINES_AT_ONCE = 48
_CORRECTION_ITERATIONS = 20_000  # as many as the first plan had, or a hard way would be found and then lost
_JUDGED = 16  # approaches that are traced, to say why a fruit cannot be had

# An approach's risk grows with each metre of space that is not free, and with each radian that it strays from a line
# of sight. Leaves are known to yield, while unseen space may hide wood.
_RISK_PER_M = np.zeros(len(Space))
_RISK_PER_M[[Space.FOLIAGE, Space.UNKNOWN, Space.SOLID]] = 1, 1.5, 4
_RISK_PER_RAD = 0.15
_AS_SAFE = 0.04  # among approaches this near the least risk, the quickest is taken


def tool_proper(arm: Arm) -> list[str]:
    """What is mounted on the arm's last link, or that link itself if nothing is."""
    return [link for link in arm.tool_links if link != arm.last_link] or arm.tool_links


def touched_place(arm: Arm, state: Array, force: Array) -> Array:
    """Where something is that pushes on the tool like this, supposing that it met the tool's foremost part."""
    spheres = arm.placed_spheres(state)[arm.spheres[:, 4] == arm.frame_of(arm.tool)]
    foremost = spheres[(spheres[:, :3] @ arm.pose(state)[:3, 2]).argmax()]
    return foremost[:3] - force / np.linalg.norm(force) * foremost[3]


class GuardedGraspFinder(GraspFinder):
    guarded = True

    def __init__(self, checker: CollisionChecker, settings: HarvestSettings, scene: SensedScene) -> None:
        super().__init__(checker, settings)
        arm, self._scene = checker.arm, scene
        self._on_line = scene.for_guarded_moves(checker, tool_proper(arm))
        self._speed = min(settings.guarded_speed_m_s, settings.approach_speed_m_s)
        self._round_the_sight = self._frames(np.vstack([(0, 0, 1), sphere_directions(*_ROUND_THE_SIGHT)]))

    def approach(self, fruit: int, line: Array, limits: Limits) -> Trajectory | None:
        """None if, as it is sampled, the tool would leave the straight line or go too fast."""
        start, end = self._arm.pose(line[[0, -1]])[:, :3, 3]
        timed = time_curve(line, limits, float(np.linalg.norm(end - start)) / (_SPEED_SHARE * self._speed))
        tips = self._arm.pose(timed.positions)[:, :3, 3]
        speeds = np.linalg.norm(np.diff(tips, axis=0), axis=1) / np.diff(timed.times)
        straight = distance_to_segments(tips, start, end).max() <= _STRAIGHT_M
        return timed if straight and speeds.max() <= self._speed else None

    @contextmanager
    def reaching_for(self, fruit: int) -> Iterator[CollisionChecker]:
        with super().reaching_for(fruit) as checker:
            self._allow_twins(fruit)
            yield checker

    @contextmanager
    def carrying(self, fruit: int, detaching: bool = False) -> Iterator[CollisionChecker]:
        with super().carrying(fruit, detaching) as checker:
            if detaching:
                self._allow_twins(fruit)
            yield checker

    def _allow_twins(self, fruit: int) -> None:
        for twin in self._scene.overlapping(fruit):
            self._checker.allow(twin, tool_proper(self._arm))

    def cruise_time(self) -> float:
        return self._settings.deepest_m / 2 / self._speed

    def find(self, fruit: int, start: Array) -> Grasps:
        """Only the least risky approaches."""
        grasps = super().find(fruit, start)
        uncertainty, most = self._scene.uncertainties[fruit], self._settings.most_uncertainty_m
        if grasps.status != "unreachable" and uncertainty > most:
            within = f"its centre is known only to {1000 * uncertainty:.0f} mm, and {1000 * most:g} mm is the limit"
            return self._none("blocked", f"too uncertain: {within}")
        if not len(grasps.lines):
            return grasps
        risks = self._risks(fruit, grasps.lines[:, -1])
        return Grasps(grasps.lines[risks <= risks.min() + _AS_SAFE])

    def line_from(self, fruit: int, state: Array) -> Array | None:
        """Straight from a state to the fruit, without turning the tool. It has not been checked for collisions."""
        pose = self._arm.pose(state)
        change = self._checker.obstacles.spheres[fruit, :3] - pose[:3, 3]
        if np.linalg.norm(np.cross(change, pose[:3, 2])) > _MOST_CORRECTION_M:
            return None
        poses = np.tile(pose, (_WAYPOINTS - 1, 1, 1))
        poses[:, :3, 3] += np.linspace(0, 1, _WAYPOINTS)[1:, None] * change
        line = self._ik.track(state[None], poses[None])[0]
        return line if np.abs(np.diff(line, axis=0)).max() < LARGEST_STEP else None

    def near(self, fruit: int, line: Array) -> Array:
        """None, since they would be chosen for their speed and not for their risk."""
        return line[None][:0]

    def _at(self, fruit: int, frames: Array, start: Array, enough: float = 8) -> Grasps:
        """Tries the lines of sight too, and the least risky directions first."""
        along_sights = frames_along(self._sights(fruit))[:, None] @ self._round_the_sight
        states = self._states_at(fruit, np.vstack([*along_sights, frames]), start)
        if not len(states):
            return self._none("unreachable", NO_STATE)
        with self.reaching_for(fruit) as checker:
            free = states[checker.states_free(states)]
        free = free[np.argsort(self._risks(fruit, free), kind="stable")]
        if len(free) and len(lines := self._enough_lines(fruit, free, start, enough, _LINES_AT_ONCE)):
            return Grasps(lines)
        return self._none("blocked", self._obstruction(fruit, states))

    def _lines_to(self, fruit: int, grasps: Array) -> Array:
        """Each starts at the nearest place from which the whole arm, and the fruit in it, is in free space."""
        lengths = self._lengths(fruit)
        states = self._backed_off(grasps, lengths)[:, 1:]
        exists = np.isfinite(states).all(axis=2)
        out = np.zeros(exists.shape, bool)
        with self.carrying(fruit) as loaded:
            out[exists] = loaded.states_free(states[exists])
        gets_out = out.any(axis=1)
        distances = np.outer(lengths[out[gets_out].argmax(axis=1)], np.linspace(0, 1, _WAYPOINTS)[1:])
        return self._backed_off(grasps[gets_out], distances)[:, ::-1]

    def _held_radius(self, fruit: int, detaching: bool) -> float:
        """On a guarded leg the fruit keeps no margin. It must not enter anything solid, but may brush past it."""
        return super()._held_radius(fruit, detaching) - detaching * self._checker.margin

    def _lengths(self, fruit: int) -> Array:
        shortest = self.standoff(fruit)
        return np.arange(shortest, max(shortest, self._settings.deepest_m) + 1e-9, _STEP_M)

    def _sights(self, fruit: int) -> Array:
        """The directions in which the cameras looked at it."""
        sights = self._checker.obstacles.spheres[fruit, :3] - self._scene.eyes[fruit]
        return sights / np.linalg.norm(sights, axis=1, keepdims=True)

    def _risks(self, fruit: int, grasps: Array) -> Array:
        sphere, directions = self._checker.obstacles.spheres[fruit], self._arm.pose(grasps)[:, :3, 2]
        step = self._scene.cells.cell
        back = np.arange(sphere[3] + step, self._settings.deepest_m, step)
        met = self._scene.space_at(sphere[:3] - back[:, None] * directions[:, None])
        strays = np.arccos((directions @ self._sights(fruit).T).max(axis=1).clip(-1, 1))
        return _RISK_PER_M[met].sum(axis=1) * step + _RISK_PER_RAD * strays

    def _obstruction(self, fruit: int, states: Array) -> str:
        """Why none of these states gives a pick, judged by what lies along the least risky of them."""
        states = states[self._against_itself.states_free(states)]
        if not len(states):
            return "in every grasp the arm is in its own way"
        tried = states[np.argsort(self._risks(fruit, states), kind="stable")[:_JUDGED]]
        lines = self._backed_off(tried, np.arange(0, self._settings.deepest_m / 2, _STEP_M)[1:])
        with self._checker.trial():
            self._checker.remove(fruit)
            self._allow_twins(fruit)
            radius = max(self._held_radius(fruit, detaching=True), 1e-3)
            solids = self._against_solids.holding(radius) if self._settings.mode == "bin" else self._against_solids
            for neighbour in self._neighbours(fruit)[0]:
                solids.allow(neighbour, [HELD_FRUIT])
            faults = [fault for line in lines if (fault := _first_fault(solids, line[np.isfinite(line[:, 0])]))]
        if 2 * len(faults) > len(lines):
            return f"{BEHIND_SOLID}: {Counter(faults).most_common(1)[0][0]}"
        return f"too deep: the arm would have to follow the tool into {NOT_FREE}"

    @cached_property
    def _against_solids(self) -> CollisionChecker:
        return self._checker.yielding(
            self._scene.soft(self._checker), [*self._arm.links, HELD_FRUIT], self._on_line.margin
        )

    @cached_property
    def _against_itself(self) -> CollisionChecker:
        return CollisionChecker(self._arm, Obstacles())


def _first_fault(checker: CollisionChecker, states: Array) -> str | None:
    return next((checker.explain(state) for state in states[~checker.states_free(states)]), None)


class GuardedHarvester(Harvester):
    scene: SensedScene
    starts_at_once = True

    def make_grasp_finder(self) -> GraspFinder:
        return GuardedGraspFinder(self.checker, self.settings, self.scene)

    def corrected_pick(self, fruit: int, state: Array) -> Pick | None:
        """From the start of an approach that was planned in an earlier scene. None if that way is now closed."""
        grasps = self.planner.grasps
        assert isinstance(grasps, GuardedGraspFinder)
        line = grasps.line_from(fruit, state)
        return None if line is None else self.planner.pick(fruit, state, line[None], _CORRECTION_ITERATIONS)


class OpenGraspFinder(GuardedGraspFinder):
    """For a tool that nothing would stop: it comes through free space, right up to the cells of the fruit's skin."""

    def approach(self, fruit: int, line: Array, limits: Limits) -> Trajectory | None:
        timed = super().approach(fruit, line, limits)
        if timed is None:
            return None
        states = timed.swept()
        to_go = np.linalg.norm(self._arm.pose(states)[:, :3, 3] - self._arm.pose(line[-1])[:3, 3], axis=1)
        before_skin = states[to_go >= min(self._at_skin(fruit), to_go[0])]
        return timed if self._checker.path_free(before_skin) else None

    def _lines_to(self, fruit: int, grasps: Array) -> Array:
        return super()._lines_to(fruit, grasps[self._in_the_open(fruit, grasps)])

    def _in_the_open(self, fruit: int, grasps: Array) -> Array:
        """Whether the whole arm is in free space there, for each grasp."""
        states = self._backed_off(grasps, np.array([self._at_skin(fruit)]))[:, 1]
        exists = np.isfinite(states[:, 0])
        exists[exists] = self._checker.states_free(states[exists])
        return exists

    def _at_skin(self, fruit: int) -> float:
        """How far the tool has still to go when the cup comes to those cells."""
        radius = float(self._checker.obstacles.spheres[fruit, 3])
        return self._overhang + radius + self._checker.margin + 1.5 * self._scene.cells.cell


class OpenHarvester(GuardedHarvester):
    def make_grasp_finder(self) -> GraspFinder:
        return OpenGraspFinder(self.checker, self.settings, self.scene)
