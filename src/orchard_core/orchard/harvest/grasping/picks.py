"""Plans the legs of one pick. Every leg has passed the collision check as it is timed."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from orchard.arm.ik import nearest_turn
from orchard.arm.timing import time_path
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array
from orchard.harvest.grasping.grasps import GraspFinder
from orchard.harvest.outcomes import LegKind
from orchard.harvest.settings import HarvestSettings
from orchard.planning import CollisionChecker, plan
from orchard.planning.settings import PlannerSettings

_DROPS_ON_THE_WAY = 12

# From a start to any row of the goals, with an effort in iterations. Whatever it returns is checked again.
PathFinder = Callable[[CollisionChecker, Array, Array, int], Array | None]


@dataclass(frozen=True, eq=False)
class Pick:
    fruit: int  # its index in the scene
    transit: Trajectory
    approach: Trajectory
    retreat: Trajectory
    drop: Trajectory | None

    @property
    def legs(self) -> list[tuple[LegKind, Trajectory]]:
        legs = [(LegKind.TRANSIT, self.transit), (LegKind.APPROACH, self.approach), (LegKind.RETREAT, self.retreat)]
        return legs + [(LegKind.DROP, self.drop)] if self.drop else legs

    @property
    def duration(self) -> float:
        return sum(leg.duration for _, leg in self.legs)

    @property
    def end(self) -> Array:
        return self.legs[-1][1].positions[-1]


def own_planner(settings: PlannerSettings) -> PathFinder:
    def find_path(checker: CollisionChecker, start: Array, goals: Array, iterations: int) -> Array | None:
        # Bounded by iterations, so that a seed gives the same harvest on any machine.
        found = plan(checker, start, goals, replace(settings, iterations=iterations))
        return found.path if found.solved else None

    return find_path


class PickPlanner:
    def __init__(
        self, checker: CollisionChecker, grasps: GraspFinder, settings: HarvestSettings, find_path: PathFinder
    ) -> None:
        self.checker, self.grasps, self.settings, self._find_path = checker, grasps, settings, find_path
        self.limits = settings.limits(checker.arm)
        self.rough_limits = self.limits.for_estimates()

    def move(self, checker: CollisionChecker, start: Array, goals: Array, iterations: int) -> Trajectory | None:
        """To one goal, or to any of several rows of them."""
        path = self._find_path(checker, start, np.atleast_2d(goals), iterations)
        return None if path is None else time_path(path, self.limits, checker.path_free)

    def pick(self, fruit: int, start: Array, lines: Array, iterations: int) -> Pick | None:
        """Along whichever of the lines a path is found to."""
        checker, to_bin = self.checker, self.grasps.tool.carries_fruit
        # The way to the bin is the harder one, since the tool is loaded. It is planned from the bin, and run backwards.
        with self.grasps.carrying(fruit) if to_bin else nullcontext(checker) as either:
            drops = self._drops_near(lines[0, 0])
            over_bin = drops[either.states_free(drops).argmax()]
            way_in = self.move(either, over_bin if to_bin else start, lines[:, 0], iterations)
        if way_in is None:
            return None
        # A joint without end stops may have arrived whole turns away.
        lines = nearest_turn(checker.arm, lines, standoff := way_in.positions[-1])
        line = lines[np.nanargmin(np.abs(lines[:, 0] - standoff).max(axis=1))]
        line[0] = standoff
        approach = self.grasps.approach(fruit, line, self.limits)
        back = approach and self.grasps.retreat(line, approach, self.limits)
        if approach is None or back is None:
            return None
        with self.grasps.reaching_for(fruit) as reaching:
            if not reaching.path_free(approach.swept()):
                return None
        with self.grasps.carrying(fruit, detaching=True) as loaded:
            ways_off = self.grasps.tool.detaching(back, self.limits, self.grasps.stalk_of(fruit))
            retreat = next((way for way in ways_off if loaded.path_free(way.swept())), None)
        if retreat is None:
            return None
        if not to_bin:
            return Pick(fruit, way_in, approach, retreat, None)
        drop: Trajectory | None = way_in.reversed()
        if not np.array_equal(retreat.positions[-1], back.positions[-1]):
            with self.grasps.carrying(fruit) as loaded:
                drop = self.move(loaded, retreat.positions[-1], over_bin, iterations)
        reusable = np.array_equal(start, over_bin) and checker.path_free(way_in.swept())
        transit = way_in if reusable else self.move(checker, start, standoff, iterations)
        return Pick(fruit, transit, approach, retreat, drop) if transit and drop else None

    def _drops_near(self, state: Array) -> Array:
        """Best first. A lift may have to go some way towards home before the nearest drop is free."""
        arm = self.checker.arm
        drops, shift = arm.drop_states(state), np.zeros(len(state))
        shift[: arm.carriage.count] = (arm.home - state)[: arm.carriage.count]
        lowered = arm.nearest_drops(drops[:1] + shift)[0]
        return np.vstack([np.linspace(drops[0], lowered, _DROPS_ON_THE_WAY), drops[1:]])
