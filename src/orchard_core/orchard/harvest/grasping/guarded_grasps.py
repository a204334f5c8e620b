"""Grasps among leaves: the arm stays in free space, and pushes only its tool in, straight and slowly."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orchard.arm import Arm
from orchard.arm.ik import nearest_turn
from orchard.arm.limits import Limits
from orchard.arm.timing import straight_time, time_curve
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array, distance_to_segments, frames_along
from orchard.harvest.grasping.grasps import LARGEST_STEP, NO_STATE, GraspFinder, Grasps, sphere_directions
from orchard.harvest.grasping.ways_in import WaysIn
from orchard.harvest.outcomes import Cause, Status
from orchard.harvest.scene import NOT_FREE, Scene
from orchard.harvest.settings import HarvestSettings
from orchard.planning import CollisionChecker, Obstacles
from orchard.planning.collision import HELD_FRUIT

_WAYPOINTS = 9
_STEP_M = 0.025  # between the lengths that are tried for an approach
_MOST_CORRECTION_M = 0.035  # sideways; beyond it, the cup would meet the fruit askew
_STRAIGHT_M = 0.002
_SPEED_SHARES = 0.98, 0.85  # the spline between the waypoints is not evenly paced, least of all near a singularity
_DIRECTIONS, _NUMERIC_DIRECTIONS = 700, 120
_EVERY_FOR_A_VERDICT = 6  # of those directions
_ROLLS = np.radians([0, 90, -90, 180])
_TRACED_TOGETHER = 3
_LINES_AT_ONCE, _ENOUGH, _MOST_LAST_RESORTS = 48, 8, 60
_SECONDS_A_RISK, _SECONDS_A_RAD = 6.0, 1.0  # the second is for turning the tool away from the row
_KEEPS_ITS_POSTURE = 0.4  # an arm that never goes to a drop still does best near one, or it winds itself up
_TIMED_STATES, _TOOL_RAMP_S, _DETOUR = 6, 0.35, 1.35
_AS_GOOD_S = 0.4
_JUDGED = 16  # approaches that are traced, to say why a fruit cannot be had


class _Effort(NamedTuple):
    directions: slice  # of those that are open, most promising first
    checked: float  # of each direction's states, quickest first
    traced: int  # of all those that are free


_EFFORTS = _Effort(slice(40), 24, 96), _Effort(slice(40, 200), 24, 96), _Effort(slice(0, 200, 2), math.inf, 384)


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

    def __init__(self, checker: CollisionChecker, settings: HarvestSettings, scene: Scene) -> None:
        super().__init__(checker, settings, scene.stalk)
        arm, self._scene = checker.arm, scene
        self._on_line = scene.for_guarded_moves(checker, tool_proper(arm))
        self._speed = min(settings.guarded_speed_m_s, settings.approach_speed_m_s)
        self._contact_speed = min(self._speed, scene.contact_speed)
        self._rough_limits = settings.limits(arm).for_estimates()
        self._drop_share = 1.0 if self.tool.carries_fruit else _KEEPS_ITS_POSTURE
        self._ways = WaysIn(arm, scene, tool_proper(arm), settings.deepest_m)
        self._directions = sphere_directions(_DIRECTIONS if self._ik.geometry else _NUMERIC_DIRECTIONS)

    def approach(self, fruit: int, line: Array, limits: Limits) -> Trajectory | None:
        return self._straight(line, limits, self._contact_speed)

    def retreat(self, line: Array, approach: Trajectory, limits: Limits) -> Trajectory | None:
        """The tool has just been all along it, so it need not keep to the contact speed."""
        if self._contact_speed == self._speed:
            return approach.reversed()
        return self._straight(line[::-1], limits, self._speed)

    def _straight(self, line: Array, limits: Limits, speed: float) -> Trajectory | None:
        """None if, as it is sampled, the tool would leave the straight line or go too fast."""
        start, end = self._arm.pose(line[[0, -1]])[:, :3, 3]
        for share in _SPEED_SHARES:
            timed = time_curve(line, limits, float(self._length(line)) / (share * speed))
            tips = self._arm.pose(timed.positions)[:, :3, 3]
            speeds = np.linalg.norm(np.diff(tips, axis=0), axis=1) / np.diff(timed.times)
            if distance_to_segments(tips, start, end).max() <= _STRAIGHT_M and speeds.max() <= speed:
                return timed
        return None

    def _length(self, lines: Array) -> Array:
        tips = self._arm.pose(lines[..., [0, -1], :])[..., :3, 3]
        return np.linalg.norm(tips[..., 1, :] - tips[..., 0, :], axis=-1)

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
        """Only the best approaches, best first: the quickest, once each has been charged for its risk."""
        if too_far := self._too_far(fruit):
            return too_far
        uncertainty, most = self._scene.uncertainties[self._scene.ids[fruit]], self._settings.most_uncertainty_m
        if uncertainty <= most and len(lines := self._search(fruit, start, _ENOUGH)):
            costs = self._costs(fruit, lines, start)
            return Grasps(lines[np.argsort(costs, kind="stable")[: (costs <= costs.min() + _AS_GOOD_S).sum()]])
        directions = self._ways.round_the_sights(fruit, self._directions[::_EVERY_FOR_A_VERDICT])
        directions = directions[self.tool.suits(directions, self.stalk_of(fruit))]
        directions = directions[np.argsort(self._ways.risks(fruit, directions), kind="stable")]
        states, _ = self._states_along(fruit, directions, start, start)
        if not len(states):
            return self._none(Status.UNREACHABLE, NO_STATE)
        if uncertainty > most:
            within = f"its centre is known only to {1000 * uncertainty:.0f} mm, and {1000 * most:g} mm is the limit"
            return self._none(Status.BLOCKED, f"too uncertain: {within}")
        return self._obstruction(fruit, states)

    def every(self, fruit: int, start: Array) -> Array:
        lines = self._search(fruit, start, _MOST_LAST_RESORTS)
        return lines[np.argsort(self._costs(fruit, lines, start), kind="stable")]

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

    def _search(self, fruit: int, start: Array, enough: int) -> Array:
        """Free lines. The directions are tried a batch at a time, most promising first, until there are enough."""
        held = self._held_radius(fruit, detaching=True) if self.tool.carries_fruit else 0.0
        directions = self._ways.round_the_sights(fruit, self._directions)
        directions = directions[self.tool.suits(directions, self.stalk_of(fruit))]
        directions = directions[self._ways.open(fruit, directions, held, self._checker, self.standoff(fruit))]
        risks = self._ways.risks(fruit, directions)
        found, posture = [np.empty((0, _WAYPOINTS, len(start)))], self._posture(fruit, start)
        turns = np.arccos((directions @ self._facing(fruit)).clip(-1, 1))
        promise = _SECONDS_A_RISK * risks + _SECONDS_A_RAD * turns
        ranked = np.argsort(promise, kind="stable")
        for effort in _EFFORTS:
            if sum(map(len, found)) >= (enough if effort.checked < math.inf else 1):
                break
            if not len(batch := ranked[effort.directions]):
                continue
            states, owners = self._states_along(fruit, directions[batch], posture, start)
            best = np.argsort(self._travel_times(states, start) + _SECONDS_A_RISK * risks[batch][owners], kind="stable")
            best = best[_ranks(owners[best]) < effort.checked]
            with self.reaching_for(fruit) as checker:
                best = best[checker.states_free(states[best])]
            # States that share a direction mostly fail alike, so each direction has its turn.
            best = best[np.argsort(_ranks(owners[best]) // _TRACED_TOGETHER, kind="stable")[: effort.traced]]
            if len(best):
                found.append(self._enough_lines(fruit, states[best], posture, enough, _LINES_AT_ONCE))
        return np.vstack(found)

    def _facing(self, fruit: int) -> Array:
        """Level, and from the arm towards the fruit."""
        carriage = self._arm.carriage
        outwards = (self._checker.obstacles.spheres[fruit, :3] - (carriage.low + carriage.high) / 2) * (1, 1, 0)
        return outwards / (np.linalg.norm(outwards) + 1e-9)

    def _posture(self, fruit: int, start: Array) -> Array:
        """The state that a grasp should resemble: that of the drop beside the fruit."""
        drops = self._arm.drop_states(start)
        apart = self._arm.pose(drops)[:, :2, 3] - self._checker.obstacles.spheres[fruit, :2]
        return drops[np.linalg.norm(apart, axis=1).argmin()]

    def _states_along(self, fruit: int, directions: Array, posture: Array, start: Array) -> tuple[Array, Array]:
        """The states that take the fruit along these directions, in their order, and the index of each one's."""
        arm = self._arm
        if arm.tool_rolls:
            poses = self.tool.facing(frames_along(directions), self.stalk_of(fruit))
        else:
            poses = self._rolled(fruit, self._frames(directions))
        poses[:, :3, 3] = self._checker.obstacles.spheres[fruit, :3]
        states = self._ik.solve(poses, start)
        if arm.tool_rolls:
            rolls = np.array(self.tool.rolls or (_ROLLS[:1] if self._round_tool else _ROLLS))
            states = np.repeat(states, len(rolls), axis=1)
            if not self.tool.rolls:  # the last joint then turns only as far as a camera on the tool needs it to
                states[..., -1] = posture[-1]
            states[..., -1] += np.resize(rolls, states.shape[1]) * arm.mount_of(arm.tool)[2, 2]
        states = states.reshape(len(directions), -1, len(posture))
        owners, columns = np.nonzero(np.isfinite(states[..., 0]))
        states = nearest_turn(arm, states[owners, columns, None], posture)[:, 0]
        within_limits = np.isfinite(states[:, 0])
        return states[within_limits], owners[within_limits]

    def _travel_times(self, states: Array, start: Array) -> Array:
        """Roughly, from the start to each state, and on to the drop."""
        way_in = straight_time(states - start, self._rough_limits)
        return way_in + self._drop_share * straight_time(self._arm.nearest_drops(states) - states, self._rough_limits)

    def _move_times(self, starts: Array, ends: Array) -> Array:
        """The same more closely, for a few moves: with the length of the tool's way, and whether that is blocked."""
        tips = self._arm.pose(np.linspace(starts, ends, _TIMED_STATES))[..., :3, 3]
        cruise = np.linalg.norm(np.diff(tips, axis=0), axis=2).sum(axis=0) / self._settings.tool_speed_m_s
        times = np.maximum(straight_time(ends - starts, self._rough_limits), cruise + _TOOL_RAMP_S)
        return np.where(self._checker.motions_free(starts, ends), times, _DETOUR * times)

    def _costs(self, fruit: int, lines: Array, start: Array) -> Array:
        risks = self._ways.risks(fruit, self._arm.pose(lines[:, -1])[:, :3, 2])
        in_and_out = self._length(lines) * (1 / self._contact_speed + 1 / self._speed)
        standoffs = lines[:, 0]
        way_in = self._move_times(np.broadcast_to(start, standoffs.shape), standoffs)
        to_drop = self._move_times(standoffs, self._arm.nearest_drops(standoffs))
        return way_in + in_and_out + self._drop_share * to_drop + _SECONDS_A_RISK * risks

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

    def _obstruction(self, fruit: int, states: Array) -> Grasps:
        """Why none of these states gives a pick, judged by what lies along the first of them."""
        tried = states[self._against_itself.states_free(states)][:_JUDGED]
        if not len(tried):
            return self._none(Status.BLOCKED, "in every grasp the arm is in its own way")
        lines = self._backed_off(tried, np.arange(0, self._settings.deepest_m / 2, _STEP_M)[1:])
        with self._checker.trial():
            self._checker.remove(fruit)
            self._allow_twins(fruit)
            radius = max(self._held_radius(fruit, detaching=True), 1e-3)
            solids = self._against_solids.holding(radius) if self.tool.carries_fruit else self._against_solids
            for neighbour in self._neighbours(fruit)[0]:
                solids.allow(neighbour, [HELD_FRUIT])
            faults = [fault for line in lines if (fault := _first_fault(solids, line[np.isfinite(line[:, 0])]))]
        if 2 * len(faults) > len(lines):
            ((commonest, _),) = Counter(faults).most_common(1)
            return self._none(Status.BLOCKED, f"{Cause.BEHIND_SOLID}: {commonest}", Cause.BEHIND_SOLID)
        return self._none(Status.BLOCKED, f"too deep: the arm would have to follow the tool into {NOT_FREE}")

    @cached_property
    def _against_solids(self) -> CollisionChecker:
        return self._checker.yielding(
            self._scene.soft(self._checker), [*self._arm.links, HELD_FRUIT], self._on_line.margin
        )

    @cached_property
    def _against_itself(self) -> CollisionChecker:
        return CollisionChecker(self._arm, Obstacles())


def _ranks(owners: Array) -> Array:
    """For each entry, how many of the same value come before it."""
    order = np.argsort(owners, kind="stable")
    ranks = np.empty(len(owners), int)
    ranks[order] = np.arange(len(owners)) - np.searchsorted(owners[order], owners[order])
    return ranks


def _first_fault(checker: CollisionChecker, states: Array) -> str | None:
    return next((checker.explain(state) for state in states[~checker.states_free(states)]), None)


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
