"""Simpler harvesters, under the same limits, margins, approach and timing as ours."""

from collections.abc import Iterator

import numpy as np

from orchard.geometry import Array
from orchard.harvest.grasping.grasps import Grasps
from orchard.harvest.ordering.sequencing import GeneticSequencer, Option, Sequencer
from orchard.harvest.planning.harvester import Harvester
from orchard.planning import DrIrrtSettings, TspRrtSettings
from orchard.planning.settings import PlannerSettings


class _NearestFirst(Sequencer):
    def options(self, state: Array) -> Iterator[Option]:
        centres, tip = self.planner.checker.obstacles.spheres[:, :3], self.planner.checker.arm.pose(state)[:3, 3]
        return self.nearest_grasps(
            min(self.lines, key=lambda fruit: float(np.linalg.norm(centres[fruit] - tip))), state
        )


class Baseline(Harvester):
    """The strongest simple one: our grasps, the nearest fruit by its nearest grasp, and RRT-Connect with shortening."""

    # Without its additions and its goal bias, the search is RRT-Connect.
    planner_settings: PlannerSettings = DrIrrtSettings(goal_bias_step=0, feel_the_way=False)

    def make_sequencer(self, lines: dict[int, Array], state: Array) -> Sequencer:
        return _NearestFirst(self.planner, lines, state)


class OneGrasp(Baseline):
    """It approaches each fruit head on, and in no other way."""

    def find_grasps(self, fruit: int, state: Array) -> Grasps:
        outward = self.scene.tree.fruit[fruit, :3] - self.arm.frames(self.arm.home)[2][:3, 3]
        return self.planner.grasps.along(fruit, outward[None] / np.linalg.norm(outward), state)

    def last_resorts(self, fruit: int, state: Array) -> Array:
        return self.find_grasps(fruit, state).lines


class WithOurPlanner(Baseline):
    planner_settings = Harvester.planner_settings


class PublishedTspRrt(Baseline):
    """The genetic order with its obstacle factor, and the improved RRT. The paper plans the tool point only, so this
    has our grasps, and the planner's additions for joint space. Corners are rounded by the timing."""

    planner_settings = TspRrtSettings(smooth=False)

    def make_sequencer(self, lines: dict[int, Array], state: Array) -> Sequencer:
        return GeneticSequencer(self.planner, lines, state)
