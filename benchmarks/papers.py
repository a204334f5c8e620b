"""The papers' own experiments with the paper presets, and an ablation of each strategy."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from benchmarks import DATA, FIRST_SEED, peers
from benchmarks.output import publish, table
from benchmarks.paper_scenes import UNIT, Task, arm_among_obstacles, narrow_passage, open_centre_tree, scattered
from benchmarks.planning import ROBOT
from benchmarks.tomato import tomato_experiment
from orchard.arm import load_arm
from orchard.harvest.ordering.genetic import genetic_order, leg_costs
from orchard.io.problems import read_problems
from orchard.planning import CollisionChecker, DrIrrtSettings, Obstacles, Plan, TspRrtSettings, plan
from orchard.planning.points import point_robot, sphere_chain
from orchard.planning.settings import PlannerSettings
from orchard.report.page import Section

_COLUMNS = ("scene", "planner", "solved", "mean length", "median first (ms)", "mean total (ms)", "nodes")
_FOREVER_MS = 60_000

Solver = Callable[[Task, int], Plan]


def _row(scene: str, planner: str, plans: list[Plan], scale: float = 1) -> list[Any]:
    solved = [found for found in plans if found.solved]
    length = f"{scale * np.mean([found.length for found in solved]):.4g}" if solved else ""
    first, total, nodes = np.array([(found.first_ms, found.total_ms, found.nodes) for found in plans]).T
    share = f"{len(solved) / len(plans):.0%}"
    return [scene, planner, share, length, f"{np.median(first):.3g}", f"{total.mean():.3g}", round(nodes.mean())]


def _rows(scene: str, task: Task, solvers: dict[str, Solver], runs: int = 100, scale: float = UNIT) -> list[list[Any]]:
    return [
        _row(scene, name, [solve(task, FIRST_SEED + i) for i in range(runs)], scale) for name, solve in solvers.items()
    ]


def _dr(**changes: Any) -> Solver:
    return lambda t, seed: plan(t.checker, t.start, t.goal, DrIrrtSettings.paper(step=t.step, seed=seed, **changes))


def _tsp(**changes: Any) -> Solver:
    return lambda t, seed: plan(
        t.checker,
        t.start,
        t.goal,
        TspRrtSettings.paper(least_step=t.step / 4, most_step=t.step, seed=seed, timeout_ms=200, **changes),
    )


def _ompl(name: str, shorten: bool = False, **limits: Any) -> Solver:
    return lambda t, _: peers.ompl(name, t.checker, t.start, t.goal, step=t.step, shorten=shorten, **limits)


def dr_irrt_experiments() -> Section:
    rows = []
    for scene, task, iterations in (
        ("cluttered 2D", scattered(1000, 100, 800, 2, 30, (30, 60), 50), 2000),
        ("narrow 2D", narrow_passage(), 2000),
        ("3D spheres", scattered(100, 5, 95, 3, 25, (6, 13), 8), 1000),
    ):
        effort = {"iterations": iterations, "budget_ms": _FOREVER_MS}
        solvers = {name: _ompl(name, iterations=iterations) for name in ("RRTstar", "InformedRRTstar")}
        solvers |= {"DR-IRRT*-GC": _dr(**effort), "  without rejection": _dr(dynamic_rejection=False, **effort)}
        if scene == "cluttered 2D":
            solvers["  without goal bias"] = _dr(goal_bias_step=0, **effort)
            solvers["  without greedy connect"] = _dr(greedy_connect=False, **effort)
            solvers["  without informed samples"] = _dr(informed=False, **effort)
        rows += _rows(scene, task, solvers)
    for joints in (3, 5, 6, 7):
        solvers = {"InformedRRTstar": _ompl("InformedRRTstar", timeout_ms=3000), "DR-IRRT*-GC": _dr(timeout_ms=3000)}
        rows += _rows(f"{joints} joints, first path", arm_among_obstacles(joints), solvers, runs=25, scale=1)
    return table("DR-IRRT*-GC, paper preset", _COLUMNS, rows)


def _rivals() -> dict[str, Solver]:
    return {
        f"{name}{', shortened' * shorten}": _ompl(name, shorten, goal_bias=0.3)
        for name in ("RRTstar", "RRTConnect")
        for shorten in (False, True)
    }


def tsp_rrt_experiment() -> Section:
    off: dict[str, dict[str, Any]] = {
        name: {name: False} for name in ("goal_when_seen", "least_growth", "prune", "smooth")
    }
    off |= {name: {name: 0} for name in ("goal_bias", "gravity", "clearance_share")}
    solvers = _rivals() | {"TSP_RRT": _tsp()} | {f"  without {name}": _tsp(**change) for name, change in off.items()}
    return table(
        "TSP_RRT, paper preset", _COLUMNS, _rows("3D spheres", scattered(200, 0, 200, 3, 25, (12, 26), 16), solvers)
    )


def ten_fruit() -> Section:
    """Twelve trees, ten runs on each. The rivals take the plain Euclidean tour, as in the paper."""
    solvers, home = {"TSP_RRT": _tsp()} | _rivals(), np.array([1.4, 0, 1.0])
    tours: dict[str, list[Plan]] = {name: [] for name in solvers}
    for run in range(120):
        branches, tips = open_centre_tree(FIRST_SEED + run // 10)
        obstacles, robot = Obstacles(spheres=sphere_chain(branches)), point_robot((-1.6, -1.6, 0), (1.6, 1.6, 2.4))
        checker = CollisionChecker(robot, obstacles, margin=0.05)
        places = np.vstack([home, tips[checker.states_free(tips)][:10]])
        for name, solve in solvers.items():
            costs = leg_costs(places, obstacles, 0.05, 1.2 if name == "TSP_RRT" else 1.0)
            stops = places[[0, *genetic_order(costs, np.random.default_rng(run)), 0]]
            legs = [solve(Task(checker, a, b, 0.15), FIRST_SEED + run) for a, b in pairwise(stops)]
            sums: dict[str, Any] = {
                key: sum(getattr(leg, key) for leg in legs) for key in ("first_ms", "total_ms", "nodes")
            }
            worst = next((leg for leg in legs if not leg.solved), legs[0])
            tours[name].append(replace(worst, path=np.vstack([leg.path for leg in legs]), **sums))
    return table(
        "Ten fruit, 120 runs; times are of the legs", _COLUMNS, [_row("citrus", *item) for item in tours.items()]
    )


def ablation_in_real_trees() -> Section:
    problems, arm = read_problems(DATA / "planning" / "ur5_trees.json"), load_arm(*ROBOT)
    checkers = {scene: CollisionChecker(arm, obstacles) for scene, obstacles in problems.scenes.items()}
    variants: dict[str, PlannerSettings] = {"DR-IRRT*-GC": (base := DrIrrtSettings(budget_ms=20))}
    off: dict[str, Any] = dict.fromkeys(
        ("greedy_connect", "informed", "dynamic_rejection", "feel_the_way", "shorten", "restarts"), False
    )
    off["goal_bias_step"] = 0
    variants |= {f"  without {name}": replace(base, **{name: value}) for name, value in off.items()}
    variants |= {"  paper preset": DrIrrtSettings.paper(budget_ms=20), "TSP_RRT": TspRrtSettings()}
    variants |= {
        "  without both_ends": TspRrtSettings(both_ends=False),
        "  without back_off": TspRrtSettings(back_off=False),
    }
    variants["  paper preset "] = TspRrtSettings.paper()
    rows = []
    for name, settings in variants.items():
        runs = enumerate(problems.problems[::3], FIRST_SEED)
        plans = [plan(checkers[p.scene], p.start, p.goal, replace(settings, seed=i, timeout_ms=200)) for i, p in runs]
        rows.append(_row("trees", name, plans))
    return table("Defaults on every third tree problem, with 200 ms to find a path", _COLUMNS, rows)


def main() -> None:
    sections = [dr_irrt_experiments(), tsp_rrt_experiment(), ten_fruit(), *tomato_experiment()]
    publish("papers", sections + ([ablation_in_real_trees()] if DATA.is_dir() else []))


if __name__ == "__main__":
    main()
