"""Plans picks among leaves, with guarded grasps."""

from collections.abc import Iterable

import numpy as np

from orchard.geometry import Array
from orchard.harvest.outcomes import Status
from orchard.harvest.planning.grasps import GraspFinder
from orchard.harvest.planning.guarded_grasps import GuardedGraspFinder, OpenGraspFinder
from orchard.harvest.planning.harvester import NO_PATH, Harvester
from orchard.harvest.planning.picks import Pick
from orchard.harvest.planning.sensed_scene import SensedScene
from orchard.harvest.planning.tour import Tour

_QUICK_ITERATIONS, _PATIENT_ITERATIONS = 1500, 10_000
_COMPARED = 3  # planned picks of one fruit
_DIRECT_S = 1.5  # no other grasp is tried if neither the way in nor the way to the drop takes longer
_CORRECTION_ITERATIONS = 20_000  # at least what the first plan had, or a hard way would be found and then lost


class GuardedHarvester(Harvester):
    scene: SensedScene
    starts_at_once = True

    def make_grasp_finder(self) -> GraspFinder:
        return GuardedGraspFinder(self.checker, self.settings, self.scene)

    def order(self, state: Array) -> list[int]:
        """The fruit to try, on a short tour from the tool's place to its home. What is out of reach comes last."""
        arm, wanted, centres = self.arm, np.array(self._untried, int), self.scene.tree.fruit[:, :3]
        near = arm.carriage.distances(centres[wanted]) < arm.carriage.reach
        if not (count := int(near.sum())):
            return wanted.tolist()
        places = np.vstack([centres[wanted[near]], arm.pose(np.array([state, arm.home]))[:, :3, 3]])
        apart = np.linalg.norm(places[:, None] - places, axis=2)
        groups = list(np.arange(count)[:, None])
        tour = Tour(lambda first, second: apart[first, second], np.zeros(len(places)), groups, count, count + 1)
        return [*wanted[near][tour.order].tolist(), *wanted[~near].tolist()]

    def first_pick(self, fruit_in_order: Iterable[int], state: Array) -> Pick | None:
        """Of the first of them that can be had. Those before it get their outcomes."""
        for fruit in fruit_in_order:
            grasps = self.find_grasps(fruit, state)
            if not len(grasps.lines):
                self._judge(fruit, grasps.status, grasps.reason)
            elif pick := self._quickest(fruit, grasps.lines, state):
                return pick
            else:
                self._judge(fruit, Status.FAILED, NO_PATH)
        return None

    def _quickest(self, fruit: int, lines: Array, state: Array) -> Pick | None:
        picks = []
        for line in lines[:_COMPARED]:
            if pick := self.planner.pick(fruit, state, line[None], _QUICK_ITERATIONS):
                picks.append(pick)
                if max(leg.duration for leg in (pick.transit, pick.drop) if leg) < _DIRECT_S:
                    break
        if picks:
            return min(picks, key=lambda pick: pick.duration)
        lines = self.last_resorts(fruit, state)
        return self.planner.pick(fruit, state, lines, _PATIENT_ITERATIONS) if len(lines) else None

    def corrected_pick(self, fruit: int, state: Array) -> Pick | None:
        """From the start of an approach that was planned in an earlier scene. None if that way is now closed."""
        grasps = self.planner.grasps
        assert isinstance(grasps, GuardedGraspFinder)
        line = grasps.line_from(fruit, state)
        return None if line is None else self.planner.pick(fruit, state, line[None], _CORRECTION_ITERATIONS)


class OpenHarvester(GuardedHarvester):
    def make_grasp_finder(self) -> GraspFinder:
        return OpenGraspFinder(self.checker, self.settings, self.scene)
