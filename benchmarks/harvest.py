"""Whole trees with both arms, from both sides, with every trajectory rechecked by Coal."""

import argparse
import math
import resource
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks import DATA, FIRST_SEED
from benchmarks.harvest_referee import expand_builtin, faults
from benchmarks.harvest_rivals import Baseline, OneGrasp, PublishedTspRrt, WithOurPlanner
from benchmarks.makers_shapes import MAKERS_PACKAGE, with_makers_shapes
from benchmarks.output import publish, table
from orchard.arm import Arm, builtin_arm
from orchard.geometry import transform
from orchard.harvest.ordering.tour import Tour, TravelTimes
from orchard.harvest.planning.harvester import Harvester, HarvestPlan, plan_harvest
from orchard.harvest.planning.offline import clear_home
from orchard.harvest.scene import Scene, scene_around
from orchard.harvest.settings import HarvestSettings
from orchard.io.tree_file import read_tree
from orchard.report.page import Section
from orchard.resources import ARMS
from orchard.trees import Tree

_BEYOND_FRUIT_M = {"ur5e": 0.55, "sv3x": 0.45}
_COMPARED = {
    "baseline": Baseline,
    "TSP_RRT": PublishedTspRrt,
    "baseline with our planner": WithOurPlanner,
    "Orchard": Harvester,
}
_METHODS = (
    *((name, kind, "continuous") for name, kind in _COMPARED.items()),
    ("baseline with one grasp", OneGrasp, "continuous"),
    ("Orchard, bin", Harvester, "bin"),
)


@dataclass(frozen=True)
class Run:
    method: str
    arm: Arm
    arm_name: str
    tree: str
    scene: Scene
    settings: HarvestSettings
    plan: HarvestPlan


def _stop(tree: Tree, arm_name: str, side: int) -> Scene:
    """0.8 m up, facing the trunk, a little outside all but the outermost tenth of the fruit on that side."""
    out = np.percentile(side * tree.fruit[:, 1], 90) + _BEYOND_FRUIT_M[arm_name]
    return scene_around(tree, transform((0, side * out, 0.8), (0, 0, -side * math.pi / 2)))


def _runs(arm_name: str, path: Path, side: int) -> list[Run]:
    scene, settings = _stop(read_tree(path), arm_name, side), HarvestSettings(seed=FIRST_SEED)
    arm, runs = clear_home(builtin_arm(arm_name), scene, settings), []
    for method, kind, mode in _METHODS:
        plan = plan_harvest(kind(arm, scene, chosen := replace(settings, mode=mode)))
        runs.append(Run(method, arm, arm_name, path.stem, scene, chosen, plan))
    # Times compare only on the same fruit, so each method runs again on those that all of them picked.
    compared = runs[: len(_COMPARED)]
    shared = set.intersection(*map(_picked, compared))
    for run in compared:
        plan = run.plan
        if _picked(run) != shared:
            plan = plan_harvest(_COMPARED[run.method](arm, scene, run.settings, leave=set(scene.ids) - shared))
        runs.append(replace(run, method=f"{run.method}, on shared fruit", plan=plan))
    return runs


def _picked(run: Run) -> set[int]:
    return {outcome.id for outcome in run.plan.outcomes if outcome.status == "picked"}


def _faults(run: Run) -> int:
    with tempfile.TemporaryDirectory() as folder:
        urdf, srdf = expand_builtin(run.arm_name, Path(folder))
        if MAKERS_PACKAGE and run.arm_name == "ur5e":
            with_makers_shapes(urdf, MAKERS_PACKAGE)
        found = faults(urdf, srdf, "tool_tip", run.scene, run.settings, run.plan.legs)
    for fault in found:
        print(f"{run.arm_name}, {run.method}, {run.tree}: {fault}", flush=True)
    return len(found)


def _row(runs: list[Run], fault_count: int) -> list[object]:
    counts = Counter[str](outcome.status for run in runs for outcome in run.plan.outcomes)
    picked = {(run.tree, o.id) for run in runs for o in run.plan.outcomes if o.status == "picked"}
    everything = {(run.tree, o.id) for run in runs for o in run.plan.outcomes}
    motion, planning = (
        sum(getattr(run.plan, key) for run in runs) / counts["picked"] for key in ("motion_s", "planning_s")
    )
    at_fruit = sum(
        leg.trajectory.duration for run in runs for leg in run.plan.legs if leg.kind in ("approach", "retreat")
    )
    return [
        runs[0].arm_name, runs[0].method,
        *(counts[status] for status in ("picked", "failed", "blocked", "unreachable")),
        f"{counts['picked'] / (counts['picked'] + counts['failed']):.1%}", f"{len(picked) / len(everything):.0%}",
        f"{motion:.2f}", f"{at_fruit / counts['picked']:.2f}", f"{1000 * planning:.0f}",
        f"{max(run.plan.first_move_s for run in runs):.2f}", fault_count,
    ]  # fmt: skip


def large_tour() -> Section:
    arm, fruit, grasps = builtin_arm("ur5e"), 2000, 16
    random = np.random.default_rng(FIRST_SEED)
    states = np.repeat(random.uniform(-2, 2, (fruit, 6)), grasps, axis=0) + random.normal(0, 0.4, (fruit * grasps, 6))
    began = time.perf_counter()
    travel = TravelTimes(arm, np.vstack([states, arm.home]), HarvestSettings().limits(arm))
    Tour(travel, np.zeros(len(states) + 1), np.split(np.arange(len(states)), fruit), len(states), len(states))
    row = [
        fruit,
        grasps,
        f"{time.perf_counter() - began:.1f}",
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    ]
    return table("A large tour, of random states", ("fruit", "grasps each", "seconds", "process peak (MB)"), [row])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arms", nargs="+", default=list(ARMS), choices=ARMS)
    options = parser.parse_args()
    sections, trees = [large_tour()], sorted((DATA / "trees").glob("*.txt"))
    runs = [run for arm in options.arms for path in trees for side in (1, -1) for run in _runs(arm, path, side)]
    distinct = {id(run.plan): run for run in runs}
    with ProcessPoolExecutor() as pool:
        faults_of = dict(zip(distinct, pool.map(_faults, distinct.values()), strict=True))
    counts = [faults_of[id(run.plan)] for run in runs]
    rows = []
    for key in dict.fromkeys((run.arm_name, run.method) for run in runs):
        chosen = [i for i, run in enumerate(runs) if (run.arm_name, run.method) == key]
        rows.append(_row([runs[i] for i in chosen], sum(counts[i] for i in chosen)))
    columns = (
        "arm", "method", "picked", "failed", "blocked", "unreachable", "of those with a grasp", "of all fruit",
        "motion per fruit (s)", "of it approach and retreat (s)", "planning per fruit (ms)", "slowest first move (s)",
        "contacts and violations",
    )  # fmt: skip
    publish("harvest", [*sections, table("Nine trees, two stops each", columns, rows)])


if __name__ == "__main__":
    main()
