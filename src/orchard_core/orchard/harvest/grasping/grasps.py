"""The ways in which a fruit can be taken: a straight line of states from a standoff to the fruit's centre."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from orchard.arm.energy import energy
from orchard.arm.ik import InverseKinematics, nearest_turn
from orchard.arm.limits import Limits
from orchard.arm.timing import time_curve
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array, apply, distance_to_segments, frames_along, invert, rotation_about
from orchard.harvest.end_effectors import end_effector
from orchard.harvest.outcomes import Cause, Status
from orchard.harvest.settings import HarvestSettings
from orchard.harvest.stalk import UPWARD, Stalk
from orchard.planning import CollisionChecker
from orchard.planning.collision import HELD_FRUIT

NO_STATE = "no state within the joint limits puts the tool there"
_WAYPOINTS = 4
LARGEST_STEP = 0.45  # a joint that moves more between two waypoints is passing a singularity
_DIRECTIONS = (120, 700)  # the second count is for fruit that the first leaves with few grasps
_ENOUGH = 6
_MOST_LINES = 64
_NEARBY = 80, 0.5  # directions, and the angle that they lie within


def sphere_directions(count: int, within: float = np.pi) -> Array:
    """Unit vectors spread evenly over the sphere, or over the part within an angle of +z."""
    z = 1 - (1 - np.cos(within)) * (np.arange(count) + 0.5) / count
    around = np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.column_stack([np.sqrt(1 - z * z) * np.cos(around), np.sqrt(1 - z * z) * np.sin(around), z])


@dataclass(frozen=True, eq=False)
class Grasps:
    lines: Array  # (grasps, waypoints, joints), least energy first
    status: Status = Status.SKIPPED  # when there are no lines: unreachable or blocked
    reason: str = ""
    cause: Cause | None = None


class GraspFinder:
    guarded = False  # whether its approaches and retreats may push through foliage

    def __init__(
        self, checker: CollisionChecker, settings: HarvestSettings, stalk_of: Callable[[int], Stalk] = lambda _: UPWARD
    ) -> None:
        self._checker, self._arm, self._settings = checker, checker.arm, settings
        self.stalk_of = stalk_of
        self._on_line = checker  # for the approach and the retreat
        arm = checker.arm
        self.tool = end_effector(arm, settings)
        self._ik = InverseKinematics(arm)
        tool = arm.spheres[arm.spheres[:, 4] == arm.frame_of(arm.tool)]
        in_tool = apply(invert(arm.mount_of(arm.tool)), tool[:, :3])
        self._overhang = float((in_tool[:, 2] + tool[:, 3]).max(initial=0))
        self._round_tool = arm.tool_rolls and np.abs(in_tool[:, :2]).max(initial=0) < 1e-6
        counts = _DIRECTIONS if self._ik.geometry else _DIRECTIONS[:1]
        self._all_round = [self._frames(sphere_directions(count)) for count in counts]
        self._nearby = self._frames(sphere_directions(*_NEARBY))
        self._loaded: dict[tuple[float, bool], CollisionChecker] = {}
        self._capsules = np.vstack([checker.obstacles.spheres[:, [0, 1, 2, 0, 1, 2, 3]], checker.obstacles.capsules])
        self._hung_against: dict[int, list[int]] = {}

    def standoff(self, fruit: int) -> float:
        """Long enough that the tool starts clear of the fruit."""
        clear = self._overhang + self._checker.obstacles.spheres[fruit, 3] + self._checker.margin + 0.01
        return max(self._settings.standoff_m, float(clear))

    def approach(self, fruit: int, line: Array, limits: Limits) -> Trajectory | None:
        """The line, timed. It has not been checked for collisions."""
        return time_curve(line, limits, self.standoff(fruit) / self._settings.approach_speed_m_s)

    def retreat(self, line: Array, approach: Trajectory, limits: Limits) -> Trajectory | None:
        """Back along the line of an approach. It has not been checked for collisions."""
        return approach.reversed()

    def cruise_time(self) -> float:
        """How long a usual approach takes at the tool's top speed."""
        return self._settings.standoff_m / self._settings.approach_speed_m_s

    def find(self, fruit: int, start: Array) -> Grasps:
        if too_far := self._too_far(fruit):
            return too_far
        for frames in self._all_round:
            grasps = self._at(fruit, frames, start)
            if len(grasps.lines) >= _ENOUGH:
                break
        return grasps

    def along(self, fruit: int, directions: Array, start: Array) -> Grasps:
        """The grasps that approach along these directions."""
        return self._at(fruit, self._frames(directions), start)

    def near(self, fruit: int, line: Array) -> Array:
        """More lines, finely spaced about this one. None where IK is numeric, which would take too long."""
        if not self._ik.geometry:
            return line[None][:0]
        return self._at(fruit, self._arm.pose(line[-1]) @ self._nearby, line[-1]).lines

    def every(self, fruit: int, start: Array) -> Array:
        """All the free lines of the finest spacing, for a fruit that is hard to get to."""
        return self._at(fruit, self._all_round[-1], start, enough=np.inf).lines

    def _too_far(self, fruit: int) -> Grasps | None:
        carriage = self._arm.carriage
        if (distance := carriage.distances(self._checker.obstacles.spheres[fruit, :3])) > carriage.reach:
            return self._none(Status.UNREACHABLE, f"{distance:.2f} m from the first joint, which is out of reach")
        return None

    def _frames(self, directions: Array) -> Array:
        frames = frames_along(directions)
        rolls = rotation_about(2, np.arange(1 if self._round_tool or self.tool.rolls else 3) * 2 * np.pi / 3)
        return (frames[:, None] @ rolls).reshape(-1, 4, 4)

    def _rolled(self, fruit: int, frames: Array) -> Array:
        """Each at every roll that the tool needs for this fruit's stalk."""
        if not self.tool.rolls:
            return frames
        facing = self.tool.facing(frames, self.stalk_of(fruit))
        return (facing[:, None] @ rotation_about(2, np.array(self.tool.rolls))).reshape(-1, 4, 4)

    def _at(self, fruit: int, frames: Array, start: Array, enough: float = _MOST_LINES / 3) -> Grasps:
        states = self._states_at(fruit, frames, start)
        if not len(states):
            return self._none(Status.UNREACHABLE, NO_STATE)
        with self.reaching_for(fruit) as checker:
            free = states[checker.states_free(states)]
            if not len(free):
                return self._none(Status.BLOCKED, f"every grasp collides; in the easiest, {checker.explain(states[0])}")
        if not len(lines := self._enough_lines(fruit, free, start, enough, _MOST_LINES)):
            way = "way in, and out with the fruit" if self.tool.carries_fruit else "way in"
            return self._none(Status.BLOCKED, f"none of {len(free)} free grasps has a free straight {way}")
        return Grasps(lines)

    def _enough_lines(self, fruit: int, grasps: Array, start: Array, enough: float, at_once: int) -> Array:
        """The free lines of these grasps, which are tried in order, a batch at a time, until there are enough."""
        found = []
        for first in range(0, len(grasps), at_once):
            found.append(self._free_lines(fruit, grasps[first : first + at_once], start))
            if sum(map(len, found)) >= enough:
                break
        return np.vstack(found)

    def _states_at(self, fruit: int, frames: Array, start: Array) -> Array:
        """Those that put the tool at the fruit in each of these orientations, least energy first."""
        poses = self._rolled(fruit, frames[self.tool.suits(frames[:, :3, 2], self.stalk_of(fruit))])
        poses[:, :3, 3] = self._checker.obstacles.spheres[fruit, :3]
        states = self._within_limits(self._ik.solve(poses, start).reshape(-1, 1, len(start)), start)[:, 0]
        return states[np.argsort(energy(states, start), kind="stable")]

    @contextmanager
    def reaching_for(self, fruit: int) -> Iterator[CollisionChecker]:
        """The checker for the approach."""
        with self._checker.trial():
            self._checker.allow(fruit, self._arm.tool_links)
            yield self._on_line

    @contextmanager
    def carrying(self, fruit: int, detaching: bool = False) -> Iterator[CollisionChecker]:
        """The checker for after the grip. While it detaches, the fruit may touch what it hung against."""
        checker = self._on_line if detaching else self._checker
        with checker.trial():
            checker.remove(fruit)
            if not self.tool.carries_fruit:
                yield checker
                return
            for obstacle in self._neighbours(fruit)[0] if detaching else ():
                checker.allow(obstacle, [HELD_FRUIT])
            radius = self._held_radius(fruit, detaching)
            if (key := (radius, checker is self._checker)) not in self._loaded:
                self._loaded[key] = checker.holding(max(radius, 1e-3))
            yield self._loaded[key]

    def _lines_to(self, fruit: int, grasps: Array) -> Array:
        """From the standoff to each grasp, unchecked."""
        return self._backed_off(grasps, np.linspace(0, self.standoff(fruit), _WAYPOINTS)[1:])[:, ::-1]

    def _backed_off(self, grasps: Array, distances: Array) -> Array:
        """Each grasp, and then its states with the tool drawn straight back by these distances, or NaN."""
        poses = np.repeat(self._arm.pose(grasps)[:, None], distances.shape[-1], axis=1)
        poses[..., :3, 3] -= distances[..., None] * poses[..., :3, 2]
        return self._ik.track(grasps, poses)

    def _held_radius(self, fruit: int, detaching: bool) -> float:
        return float(self._checker.obstacles.spheres[fruit, 3])

    def _free_lines(self, fruit: int, grasps: Array, start: Array) -> Array:
        arm, checker = self._arm, self._checker
        lines = self._within_limits(self._lines_to(fruit, grasps), start)
        lines = lines[np.abs(np.diff(lines, axis=1)).max(axis=(1, 2), initial=0) < LARGEST_STEP]
        lines = lines[checker.states_free(lines[:, 0])]
        with self.reaching_for(fruit) as reaching:
            lines = _free_only(reaching, lines)
        if not self.tool.carries_fruit:
            return lines
        with self.carrying(fruit) as loaded:
            lines = lines[loaded.states_free(lines[:, 0])]
        with self.carrying(fruit, detaching=True) as loaded:
            lines = _free_only(loaded, lines)
        # The fruit must come away from what it hung against, not be dragged through it.
        touching = self._neighbours(fruit)[1]
        share = np.linspace(0, 1, 12)[:, None, None] ** 2
        centre = checker.obstacles.spheres[fruit, :3]
        places = centre + share * (arm.pose(lines[:, 0])[:, :3, 3] - centre)
        gaps = distance_to_segments(places[:, :, None], touching[:, :3], touching[:, 3:6])
        return lines[(gaps >= gaps[0] - 1e-3).all(axis=(0, 2))]

    def _neighbours(self, fruit: int) -> tuple[list[int], Array]:
        """The numbers and the capsules of what lies within the margin of a hanging fruit."""
        shapes = self._capsules
        if fruit not in self._hung_against:
            distances = distance_to_segments(shapes[fruit, :3], shapes[:, :3], shapes[:, 3:6])
            gaps = distances - shapes[:, 6] - self._held_radius(fruit, detaching=True)
            self._hung_against[fruit] = np.flatnonzero(gaps < self._checker.margin + 1e-4).tolist()
        near = [n for n in self._hung_against[fruit] if n != fruit and not self._checker.removed(n)]
        return near, shapes[near]

    def _within_limits(self, lines: Array, start: Array) -> Array:
        lines = lines[np.isfinite(lines[:, :, 0]).all(axis=1)]
        if self._round_tool:
            lines[..., -1] = start[-1]
        lines = nearest_turn(self._arm, lines, start)
        return lines[np.isfinite(lines[:, 0, 0])]

    def _none(self, status: Status, reason: str, cause: Cause | None = None) -> Grasps:
        return Grasps(np.empty((0, _WAYPOINTS, len(self._arm.lower))), status, reason, cause)


def _free_only(checker: CollisionChecker, lines: Array) -> Array:
    for step in range(lines.shape[1] - 1):
        lines = lines[checker.motions_free(lines[:, step], lines[:, step + 1])]
    return lines
