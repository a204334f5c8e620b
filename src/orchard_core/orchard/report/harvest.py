"""Reports of a planned harvest, and of a journal."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from orchard.arm import Arm
from orchard.arm.trajectory import Trajectory, concatenate
from orchard.geometry import Array
from orchard.harvest.outcomes import LegKind, Outcome, Status
from orchard.harvest.planning.harvester import HarvestPlan
from orchard.io.journal import Entry
from orchard.io.scene_file import SceneFile
from orchard.report.page import COLOURS, Section, flat_figure, write_report
from orchard.report.tree_view import ArmMotion, tree_view


def outcome_table(outcomes: Iterable[Outcome], names: Sequence[str] = ()) -> Section:
    ordered = sorted(outcomes, key=lambda outcome: (list(COLOURS).index(outcome.status), outcome.id))
    rows = [(f"{o.id} ({names[o.id]})" if names else o.id, o.status, o.reason) for o in ordered]
    return Section("Fruit", columns=("id", "status", "reason"), rows=rows)


def write_harvest_report(
    path: str | Path, name: str, file: SceneFile, arm: Arm, base: Array, plan: HarvestPlan
) -> None:
    view = tree_view("The harvest", file.tree, plan.outcomes, arm_motion(arm, base, plan), others=file.others)
    write_report(path, f"Harvest of {name}", harvest_facts(plan), [view, outcome_table(plan.outcomes, file.names)])


def arm_motion(arm: Arm, base: Array, plan: HarvestPlan) -> ArmMotion:
    whole = concatenate([Trajectory.at_rest(arm.home), *(leg.trajectory for leg in plan.legs)])
    labels, picks, time = ["start"], [], 0.0
    for leg in plan.legs:
        label = "home" if leg.fruit is None else f"fruit {leg.fruit}, {'guarded ' if leg.guarded else ''}{leg.kind}"
        labels += [label] * (len(leg.trajectory.times) - 1)
        time += leg.trajectory.duration
        if leg.kind == LegKind.APPROACH and leg.fruit is not None:
            picks.append((time, leg.fruit))
    return ArmMotion(arm, base, whole.times, whole.positions, labels, picks)


def harvest_facts(plan: HarvestPlan) -> dict[str, object]:
    counts = Counter(outcome.status for outcome in plan.outcomes).most_common()
    return {**dict(counts), "motion": f"{plan.motion_s:.1f} s", "planning": f"{plan.planning_s:.2f} s"}


def time_table(seconds: Mapping[str, float]) -> Section:
    total, longest_first = sum(seconds.values()), sorted(seconds.items(), key=lambda pair: -pair[1])
    rows = [(activity, f"{spent:.0f}", f"{spent / total:.0%}") for activity, spent in longest_first if spent > 0]
    return Section("Where the time went", columns=("activity", "seconds", "share"), rows=rows)


def left_map(places: Array) -> Section:
    """Rows of x, y and height, of the ripe fruit that still hangs."""
    figure = flat_figure("along the rows (m)", "across (m)", 440, to_scale=True)
    marker = {"color": places[:, 2], "colorscale": "Viridis", "size": 8, "colorbar": {"title": "height (m)"}}
    figure.add_scatter(x=places[:, 0], y=places[:, 1], mode="markers", marker=marker)
    return Section("Left for hand pickers", f"{len(places)} ripe fruit, seen from above.", figure)


def write_yield_map(
    path: str | Path,
    name: str,
    entries: Sequence[Entry],
    facts: Mapping[str, str] | None = None,
    seconds: Mapping[str, float] | None = None,
) -> None:
    figure = flat_figure("along the rows (m)", "across (m)", 480, to_scale=True)
    places = np.array([(entry.x, entry.y) for entry in entries if entry.status == Status.PICKED]).reshape(-1, 2)
    cells, counts = np.unique(np.round(places), axis=0, return_counts=True)
    marker = {"color": counts, "colorscale": "YlGn", "cmin": 0, "symbol": "square", "size": 26, "showscale": True}
    figure.add_scatter(x=cells[:, 0], y=cells[:, 1], mode="markers", marker=marker, text=counts, name="picked per m²")
    for status in COLOURS:
        if chosen := [entry for entry in entries if entry.status == status]:
            x, y = [entry.x for entry in chosen], [entry.y for entry in chosen]
            figure.add_scatter(x=x, y=y, mode="markers", marker={"color": COLOURS[status], "size": 5}, name=status)
    figure.update_layout(legend_orientation="h")
    by_alley = Counter((entry.alley, entry.status) for entry in entries)
    table = Section(
        "By alley", columns=("alley", "status", "fruit"), rows=[(*k, n) for k, n in sorted(by_alley.items())]
    )
    note = "Distances along the rows come from odometry, and so include track slip."
    sections = [Section("Yield map", note, figure), table]
    if left := [(entry.x, entry.y, entry.z) for entry in entries if entry.status != Status.PICKED]:
        sections.append(left_map(np.array(left)))
    if seconds:
        sections.append(time_table(seconds))
    write_report(path, f"Yield of {name}", {**Counter(e.status for e in entries), **(facts or {})}, sections)
