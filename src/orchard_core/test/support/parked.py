"""The robot with cameras, parked beside one fruit in a few leaves."""

from dataclasses import replace
from types import MappingProxyType
from unittest.mock import patch

import numpy as np

from orchard.arm import builtin_arm
from orchard.geometry import apply, move_rows
from orchard.harvest.running.cycle import Request
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.io.journal import Journal
from orchard.sim import simulation as simulation_module
from orchard.sim.demo import SeeingRobot
from orchard.sim.growth import foliage
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation
from orchard.sim.world import World
from orchard.trees import Tree

FRUIT = np.array([(0.3, 0.85, 1.05, 0.038), (0.65, 0.9, 1.1, 0.038)])
BARE = replace(
    load_scenario("demo"), rows=2, alleys=1, row_length_m=3, row_spacing_m=9, start_m=1, fruit_per_tree=0,
    weeds_per_m2=0.1, dropped_scans=1,
)  # fmt: skip


class Wall(World):
    """A wall of leaves, with a ripe and a green fruit before it."""

    fruit, ripe = FRUIT, (True, False)

    def __init__(self, scenario, seed):
        super().__init__(scenario, seed)
        base, random = self.terrain.rest(self.start), np.random.default_rng(seed)
        shoots = np.array([(-0.8, 1.08, z, 1.4, 1.08, z, 0.005) for z in np.arange(0.5, 2.2, 0.2)])
        self.trees = [Tree(shoots, self.fruit, np.array(self.ripe)).moved(base)]
        self.canopy, self.leaves = self.trees[0], [apply(base, foliage(shoots, 1500, 0.06, random)), self.leaves[-1]]


class Parked:
    watch = MappingProxyType({"second_look": False, "watched_frames_per_s": 0})  # nobody comes, and drawing is slow

    def __init__(self, journal=None, looking=None, harvest=None, lift=False, tool="cup", **changes):
        self._harvest = HarvestSettings(**harvest or {})
        arm = builtin_arm("ur5e", vehicle=True, cameras=True, lift=lift, end_effector=tool)
        with patch.object(simulation_module, "World", Wall):
            self.sim = Simulation(replace(BARE, **changes), arm=arm, cameras=True)
        self.sim.picker.detect = None  # so that nothing can be told
        self.picker, self.journal, self._looking = self.sim.picker, journal or Journal(), looking
        self.after_step = lambda: None
        self.restart()

    def restart(self):
        looking = LookingSettings(**self._looking or {})
        self.robot = SeeingRobot(self.sim, self._harvest, self.journal, looking, **self.watch)
        self.cycle = self.robot.cycle
        self.cycle.start(Request())

    def until(self, condition):
        deadline = self.sim.time + 90
        while self.cycle.active and not condition():
            assert self.sim.time < deadline, self.cycle.state
            if (points := self.sim.step()) is not None:
                self.robot._on_scan(self.sim.as_scan(points))
            self.after_step()
            self.robot.step_arm()

    def finish(self):
        self.until(lambda: False)
        self.let_fall()
        return self.cycle.state, self.cycle.reason

    def let_fall(self):
        for _ in range(20):
            self.sim.steps += 1
            self.picker.step(self.sim.time, self.sim.pose)

    def to_go(self):
        return np.linalg.norm(self.picker.arm.pose(self.picker.positions)[:3, 3] - FRUIT[0, :3])

    def put_in_the_way(self, radius):
        """Across the approach, where no camera sees it."""
        pose = self.picker.arm.pose(self.picker.positions)
        middle = FRUIT[0, :3] - (0.075 + radius) * pose[:3, 2]
        capsule = np.r_[middle - 0.08 * pose[:3, 1], middle + 0.08 * pose[:3, 1], radius]
        self.put(capsule)

    def put(self, capsule):
        """In the robot's frame, and unseen."""
        self.picker.structures = move_rows(self.sim.pose, capsule[None], 2)
        self.picker.set_canopy(self.picker.canopy)

    def with_stalk(self, holds_n, stiffness_n_m=650):
        """Gives a list, which is filled with the true pull on the tool at each step."""
        self.picker.crop.strengths_n[:], self.picker.crop.stiffness_n_m[:] = holds_n, stiffness_n_m
        pulls, weight = [], self.picker.load
        self.after_step = lambda: pulls.append(np.linalg.norm(self.picker.load - weight))
        return pulls
