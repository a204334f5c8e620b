"""Harvests from camera views: the measured trees in leaf, against being told the tree, and two real frames."""

import argparse
import json
import math
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from benchmarks import DATA, FIRST_SEED
from benchmarks.harvest_referee import expand_builtin
from benchmarks.leafy_trees import in_leaf, looking_at, write_views
from benchmarks.output import publish, table
from benchmarks.views_referee import Touches, guarded_motion, least_clearance, seen_points, wood_touches
from orchard.arm import builtin_arm
from orchard.geometry import Array, apply, transform
from orchard.harvest.planning.from_views import guarded_harvester, look_around
from orchard.harvest.planning.harvester import Harvester, plan_harvest
from orchard.harvest.planning.offline import clear_home
from orchard.harvest.scene import scene_around
from orchard.harvest.settings import HarvestSettings
from orchard.io.tree_file import read_tree
from orchard.io.views_file import View, Views, read_views
from orchard.perception.boxes import overlaps
from orchard.perception.settings import PerceptionSettings
from orchard.perception.surroundings import Look
from orchard.report.page import Section
from orchard.trees import Tree

TUNING_TREES = ("Apple_1_7_14_1", "Nectarine_30_6_14_3", "Apple_11_10_13")
WALL_BASE = transform((0.6, 0, 1.2))
WHITE_BALLS = {"121804.jpg": [(1275, 385), (1360, 415)], "192424.jpg": [(1380, 368), (1477, 400)]}  # model-labelled
_BEYOND_FRUIT_M = 0.55
_BODY_M = 0.2  # from the arm's root to the side of the robot
_CUP_REACH_M = 0.015
_ARM = builtin_arm("ur5e")


@dataclass(frozen=True)
class Stop:
    tree: str
    told: int  # picks when the planner is given the tree
    planned: int
    good: int  # of those, the different fruit that the tool meets within the cup's reach of the true centre
    errors: Array  # for each planned pick, to the nearest true centre
    touches: Touches
    left: Counter[str]  # why the fruit that the told planner picks was left


def photographed_stop(
    tree: Tree, side: int, per_metre: float, overhung: bool, seed: int, folder: Path
) -> tuple[Path, Array]:
    """A views file, and the arm's root as in the harvest benchmark. The alley is clear from the robot's side on.

    Unless it is `overhung`, the robot stands farther out wherever that alley would hold a twig or a leaf.
    """
    random = np.random.default_rng([seed, side + 1])
    surfaces = in_leaf(tree, per_metre, random)
    front = np.percentile(side * tree.fruit[:, 1], 90)
    out = front + _BEYOND_FRUIT_M
    if not overhung:
        out = max(out, _BODY_M + max((side * surface.mesh.vertices[:, 1]).max() for surface in surfaces[:-1]))
    base = transform((0, side * out, 0.8), (0, 0, -side * math.pi / 2))
    poses = [
        looking_at(np.array([x, side * (out + 0.5), z]), np.array([x / 2, side * front, z]))
        for x in (-0.5, 0.5)
        for z in (0.7, 1.35)
    ]
    clear = [[0, side * (out - _BODY_M + 1), 1.3, 0, 0, 0, 1, 2, 1, 1.3]]
    return write_views(folder, surfaces, poses, clear, random), base


def leafy_stop(path: Path, side: int, per_metre: float, overhung: bool, seed: int, folder: Path) -> Stop:
    tree = read_tree(path)
    file, base = photographed_stop(tree, side, per_metre, overhung, seed, folder)
    settings, scene = HarvestSettings(seed=seed), scene_around(tree, base)
    told = plan_harvest(Harvester(clear_home(_ARM, scene, settings), scene, settings))
    surroundings = look_around(read_views(file), _ARM, base, PerceptionSettings())
    plan, seen = plan_harvest(guarded_harvester(_ARM, surroundings, base, settings)), surroundings.fruit_spheres()

    ends = np.reshape([leg.trajectory.positions[-1] for leg in plan.legs if leg.kind == "approach"], (-1, 6))
    errors, nearest = KDTree(tree.fruit[:, :3]).query(apply(base, _ARM.pose(ends)[:, :3, 3]))
    good, left = set(nearest[errors <= _CUP_REACH_M].tolist()), Counter[str]()
    for fruit in (o.id for o in told.outcomes if o.status == "picked" and o.id not in good):
        gaps = np.linalg.norm(seen[:, :3] - tree.fruit[fruit, :3], axis=1)
        outcome = plan.outcomes[gaps.argmin()] if gaps.min(initial=1) < tree.fruit[fruit, 3] else None
        causes = {"picked": "centre missed", "failed": "no path", "unreachable": "unreachable"}
        left[causes.get(outcome.status, outcome.reason.split(":")[0]) if outcome else "not seen"] += 1
    touches = wood_touches(*expand_builtin("ur5e", folder), scene.tree.branches, plan.legs, seen[:, 3])
    told_picks = sum(outcome.status == "picked" for outcome in told.outcomes)
    return Stop(path.stem, told_picks, len(ends), len(good), errors, touches, left)


def _row(name: str, stops: list[Stop]) -> list[object]:
    told, planned, good = (sum(getattr(stop, key) for stop in stops) for key in ("told", "planned", "good"))
    errors = np.concatenate([stop.errors for stop in stops])
    left = sum((stop.left for stop in stops), Counter[str]())
    return [
        name, told, planned, good, f"{good / max(told, 1):.0%}", f"{1000 * np.median(errors):.1f}" if planned else "",
        *np.sum([stop.touches for stop in stops], axis=0), ", ".join(f"{n} {cause}" for cause, n in left.most_common()),
    ]  # fmt: skip


def leafy_trees(tuning: bool, per_metre: float, overhung: bool) -> Section:
    paths = [path for path in sorted((DATA / "trees").glob("*.txt")) if path.stem in TUNING_TREES or not tuning]
    with tempfile.TemporaryDirectory() as folder:
        seed = 0 if tuning else FIRST_SEED
        stops = [leafy_stop(path, side, per_metre, overhung, seed, Path(folder)) for path in paths for side in (1, -1)]
    rows = [_row(path.stem, [stop for stop in stops if stop.tree == path.stem]) for path in paths]
    rows += [_row("not tuned on", [stop for stop in stops if stop.tree not in TUNING_TREES])] if not tuning else []
    columns = (
        "tree", "picks when told", "planned from views", "within 15 mm", "of those when told", "median error (mm)",
        "unguarded legs on wood", "guarded legs with the arm on wood", "approaches with the tool on wood", "left",
    )  # fmt: skip
    title = f"{per_metre:g} leaves a metre, with the robot {'under the branches' if overhung else 'in the alley'}"
    return table(title, columns, [*rows, _row("all", stops)])


def wall_views(name: str) -> Views:
    colour = DATA / "rgbd" / name
    view = View(
        colour, colour.with_name(f"{colour.stem}_depth.png"), colour.with_name("camera.yaml"), transform((0, 0, 1.38))
    )
    return Views([view], [], np.array([[0, 0, 1.3, 0, 0, 0, 1, 0.85, 1.5, 1.3]]))


@dataclass(frozen=True)
class WallResult:
    labelled: int
    found: int
    balls: int
    in_reach: int  # a labelled apple that was not found counts as in reach
    planned: int
    all_picks: int
    clearance: float
    speed: float
    stray: float
    size_error_mm: float


def wall_result(name: str) -> WallResult:
    labels = np.array(json.loads((DATA / "rgbd/labels.json").read_text())[name])
    looks: list[Look] = []
    surroundings = look_around(wall_views(name), _ARM, WALL_BASE, PerceptionSettings(), on_look=looks.append)
    plan = plan_harvest(guarded_harvester(_ARM, surroundings, WALL_BASE, HarvestSettings(seed=FIRST_SEED)))
    look, outcomes = looks[0], dict(zip(surroundings.fruit.tracks, plan.outcomes, strict=True))
    boxes = np.array([found.box for found in look.detections])
    fits = overlaps(labels, boxes)
    found = {each.argmax(): label for label, each in zip(labels, fits, strict=True) if each.max() >= 0.5}
    statuses = Counter[str](outcomes[track].status for track in {look.tracks[best] for best in found} if track)
    balls = sum(1 for ball in WHITE_BALLS[name] if ((boxes[:, :2] < ball) & (boxes[:, 2:] > ball)).all(axis=1).any())
    sizes = [2000 * radius - label[4] for best, label in found.items() if (radius := look.detections[best].radius)]
    clearance = least_clearance(_ARM, WALL_BASE, plan.legs, surroundings.fruit_spheres()[:, 3], seen_points(look.frame))
    all_picks = sum(outcome.status == "picked" for outcome in plan.outcomes)
    counts = len(labels), len(found), balls, len(labels) - statuses["unreachable"], statuses["picked"], all_picks
    return WallResult(*counts, clearance, *guarded_motion(_ARM, plan.legs), float(np.median(sizes)))


def _wall_row(name: str) -> list[object]:
    wall = wall_result(name)
    return [
        name, f"{wall.found} of {wall.labelled}", wall.balls, f"{wall.planned} of {wall.in_reach}",
        f"{wall.planned / wall.in_reach:.0%}", wall.all_picks, f"{1000 * wall.clearance:.1f}", f"{wall.speed:.3f}",
        f"{1000 * wall.stray:.1f}", f"{wall.size_error_mm:+.0f}",
    ]  # fmt: skip


def real_frames() -> Section:
    columns = (
        "frame", "labelled apples found", "white balls found", "of those in reach, planned", "share", "all picks",
        "least clearance (mm)", "top guarded speed (m/s)", "off straight (mm)", "median error in diameter (mm)",
    )  # fmt: skip
    return table("A real apple wall", columns, [_wall_row(name) for name in WHITE_BALLS])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true", help="only the trees and the seed that tuning may use")
    tuning = parser.parse_args().tuning
    cases = ((30, False), (30, True), (60, False))
    publish("views", [real_frames(), *(leafy_trees(tuning, *case) for case in cases)])


if __name__ == "__main__":
    main()
