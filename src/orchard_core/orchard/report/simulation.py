"""The report of a simulated run, from the simulator's own record."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Pose2
from orchard.harvest.outcomes import Outcome, Status
from orchard.perception.annotated import LEGEND
from orchard.report.harvest import left_map, outcome_table, time_table
from orchard.report.page import COLOURS, Section, flat_figure, write_report
from orchard.report.photos import photo_of
from orchard.report.tree_view import ArmMotion, tree_view
from orchard.sim.record import Record, score
from orchard.sim.reel import Reel
from orchard.sim.world import World
from orchard.trees import merge


def write_run_report(
    path: str | Path,
    title: str,
    world: World,
    record: Record,
    arm: Arm,
    outcomes: Mapping[int, Outcome],
    reel: Reel | None = None,
) -> None:
    result = score(world, record)
    facts: dict[str, object] = {
        "alleys": f"{result.alleys_done} of {result.alleys}",
        "turns": f"{result.turns_done} of {result.alleys - 1}",
        "contacts": result.contacts,
        "simulated time": f"{record.track[-1][0]:.0f} s",
    }
    if len(result.errors):
        facts["lateral error, RMS"] = f"{result.summary()['lateral_rms_m']:.3f} m"
    sections = [_track(world, record)]
    if record.taken:
        facts["fruit in the bin"] = f"{len(record.binned)} of {world.canopy.ripe.sum()} ripe"
        facts["share of the crop"] = f"{len(record.binned) / max(world.canopy.ripe.sum(), 1):.0%}"
        facts["fruit an hour"] = f"{record.fruit_per_hour:.0f}"
        # Cameras number the fruit in their own way, so the picture takes its verdicts from the truth.
        sections.append(_busiest_stop(world, record, arm, _true_outcomes(world, record) if reel else outcomes))
        left = np.setdiff1d(np.flatnonzero(world.canopy.ripe), [number for _, number in record.taken])
        sections += [left_map(world.canopy.fruit[left, :3]), time_table(record.seconds())]
    if reel:
        facts["guarded touches"] = len(record.touches)
        legend = {meaning: f"rgb{colour}" for meaning, colour in LEGEND.items()}
        sections += [
            Section(f"What {camera} saw at {stamp:.0f} s", photo=replace(photo_of(picture), legend=legend))
            for stamp, camera, picture in reel.pictures()
        ]
    errors = flat_figure("distance driven (m)", "left of the centreline (m)", 240)
    errors.add_scatter(x=result.errors[:, 0], y=result.errors[:, 1], mode="markers", marker_size=3)
    sections.append(Section("Lateral error", "While the robot moves between the rows.", errors))
    if outcomes:
        sections.append(outcome_table(outcome for outcome in outcomes.values() if outcome.status != Status.SKIPPED))
    write_report(path, title, facts, sections)


def _true_outcomes(world: World, record: Record) -> dict[int, Outcome]:
    left = {
        n: Outcome(n, Status.BLOCKED, "left") if ripe else Outcome(n, Status.SKIPPED, "not ripe")
        for n, ripe in enumerate(world.canopy.ripe)
    }
    return left | {number: Outcome(number, Status.PICKED) for number in record.binned}


def _track(world: World, record: Record) -> Section:
    figure = flat_figure("x (m)", "y (m)", 440, to_scale=True)
    trunks = np.array([tree.branches[0, :2] for tree in world.trees])
    layers = [
        ("trees", trunks, {"color": COLOURS["tree"], "size": 16, "opacity": 0.6}),
        ("posts", world.structures, {"color": COLOURS["wood"], "size": 4}),
        ("stops", np.unique(np.round([row[1:3] for row in record.arm], 1), axis=0), {"color": "#263238", "size": 9}),
        ("picked", world.canopy.fruit[record.binned], {"color": COLOURS["picked"], "size": 7}),
    ]
    track = np.array(record.track)
    figure.add_scatter(x=track[:, 1], y=track[:, 2], mode="lines", line_color=COLOURS["path"], name="driven track")
    for name, places, marker in layers:
        if len(places):
            figure.add_scatter(x=places[:, 0], y=places[:, 1], mode="markers", marker=marker, name=name)
    return Section("Driven track", "The simulator's ground truth, which the robot never sees.", figure)


def _busiest_stop(world: World, record: Record, arm: Arm, outcomes: Mapping[int, Outcome]) -> Section:
    samples, taken = np.array(record.arm), np.array(record.taken)
    stops = np.cumsum(np.hypot(*np.diff(samples[:, 1:3], axis=0, prepend=0).T) > 0.05)
    stop_of_pick = stops[np.searchsorted(samples[:, 0], taken[:, 0]) - 1]
    busiest = np.bincount(stop_of_pick).argmax()
    samples, taken = samples[stops == busiest], taken[stop_of_pick == busiest]

    owners = np.repeat(np.arange(len(world.trees)), [len(tree.fruit) for tree in world.trees])
    shown = np.unique(owners[taken[:, 1].astype(int)])
    numbers = np.flatnonzero(np.isin(owners, shown)).tolist()
    picks = [(time - samples[0, 0], numbers.index(number)) for time, number in taken]
    base = world.terrain.rest(Pose2(*samples[0, 1:4]))
    motion = ArmMotion(arm, base, samples[:, 0] - samples[0, 0], samples[:, 4:], [""] * len(samples), picks)
    verdicts = [outcomes.get(number, Outcome(number, Status.SKIPPED, "not seen")) for number in numbers]
    # What was picked from another stop is not part of this one.
    verdicts = [
        Outcome(o.id, Status.SKIPPED, "picked at another stop")
        if o.status == Status.PICKED and o.id not in taken[:, 1]
        else o
        for o in verdicts
    ]
    leaves = np.vstack([world.leaves[i] for i in shown])
    return tree_view("The busiest stop", merge([world.trees[i] for i in shown]), verdicts, motion, leaves)
