"""The examples in the manual of the first release, as they were. Each print is followed by what it prints."""

from orchard.arm import builtin_arm
from orchard.planning import CollisionChecker, DrIrrtSettings, Obstacles, plan

arm = builtin_arm("ur5e")  # or load_arm("my.urdf", "my.srdf", tool="tool0")
branch = Obstacles(capsules=[(0.45, 0, 0, 0.45, 0, 1, 0.005)])  # or read_obstacles("scan.ply")
checker = CollisionChecker(arm, branch, margin=0.005)
goal = arm.home - (2.6, 0, 0, 0, 0, 0)
found = plan(checker, arm.home, goal, DrIrrtSettings(budget_ms=20))
print(found.status)  # solved

from pathlib import Path

from orchard.api import HarvestSettings, harvest, read_scene
from orchard.arm import builtin_arm

Path("fruit.csv").write_text("x,y,z\n0.6,0.1,0.5\n3,0,1\n")
planned = harvest(builtin_arm("sv3x"), read_scene("fruit.csv"), settings=HarvestSettings(mode="continuous"))
print([fruit.status for fruit in planned.outcomes])  # ['picked', 'unreachable']
print([leg.kind for leg in planned.legs])  # ['transit', 'approach', 'retreat', 'transit']

import numpy as np

from orchard.api import NavigatorSettings, find_rows

random = np.random.default_rng(0)  # or: for scan in read_scans("drive.bag"): find_rows(scan.points)
ground = random.uniform((-15, -8, 0), (15, 8, 0), (20000, 3))
hedges = [random.uniform((-15, y - 0.1, 0), (15, y + 0.1, 2), (4000, 3)) for y in (-1.5, 2.5)]
rows = find_rows(np.vstack([ground, *hedges]) - (0, 0, 1), NavigatorSettings(lidar_mount=(0, 0, 1, 0, 0, 0)))
print(f"{rows.spacing_m:.1f} {rows.offset_m:.1f}")  # 4.0 0.5

from orchard.arm import builtin_arm
from orchard.planning import CollisionChecker, Obstacles
from orchard.planning.cspace_astar import approach_goals, plan_round_stems

checker = CollisionChecker(builtin_arm("sv3x"), Obstacles(capsules=[(0.5, 0, 0, 0.5, 0, 1.5, 0.005)]))
start = (-0.2618, 1.5708, 0, 0, 0, 0)
found = plan_round_stems(checker, start, approach_goals(checker, (0.6323, 0.1006, 0.8364), start))
print(found.status)  # solved
