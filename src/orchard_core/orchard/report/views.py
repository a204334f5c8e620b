"""The report of a harvest that was planned from camera views."""

from pathlib import Path

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array, apply
from orchard.harvest.outcomes import LegKind
from orchard.harvest.planning.harvester import HarvestPlan
from orchard.perception.space import working_bounds
from orchard.perception.surroundings import Surroundings
from orchard.perception.trellis import trellis
from orchard.planning import Obstacles
from orchard.report.harvest import arm_motion, harvest_facts, outcome_table
from orchard.report.page import COLOURS, write_report
from orchard.report.photos import Album
from orchard.report.tree_view import line_trace, tree_view
from orchard.trees import Tree


def write_views_report(
    path: str | Path,
    name: str,
    album: Album,
    surroundings: Surroundings,
    given: Obstacles,
    arm: Arm,
    base: Array,
    plan: HarvestPlan,
) -> None:
    low, high = working_bounds(arm, base)
    solid = np.vstack([given.capsules, trellis(surroundings.settings).capsules])
    fruit = surroundings.fruit_spheres()
    tree = Tree(solid, fruit, np.ones(len(fruit), bool))
    approaches = [leg.trajectory.positions[[0, -1]] for leg in plan.legs if leg.kind == LegKind.APPROACH]
    gap = np.full((1, 3), np.nan)
    lines = np.vstack([gap, *(np.vstack([apply(base, arm.pose(ends)[:, :3, 3]), gap]) for ends in approaches)])
    traces = [album.cloud_trace(low, high), line_trace(lines, "guarded legs", COLOURS["guarded"], 9)]
    view = tree_view("The harvest", tree, plan.outcomes, arm_motion(arm, base, plan), others=given, more=traces)
    assert view.figure
    # Fruit in the next row, and the far ends of the trellis, would shrink the picture.
    ranges = {f"{axis}axis_range": (low[k], high[k]) for k, axis in enumerate("xyz")}
    x, y, _ = base[:3, :3] @ (-0.75, -0.45, 0)  # from behind the arm, and a little aside
    view.figure.update_scenes(aspectmode="cube", camera_eye={"x": x, "y": y, "z": 0.2}, **ranges)
    view.figure.update_traces(visible="legendonly", selector={"name": "tool path"})
    view.figure.update_traces(line_color=COLOURS["path"], selector={"name": "arm"})  # the leaves are as dark as it is
    photos = album.verdict_sections(dict(zip(surroundings.fruit.tracks, plan.outcomes, strict=True)))
    write_report(path, f"Harvest of {name}", harvest_facts(plan), [view, *photos, outcome_table(plan.outcomes)])
