"""Rows that are found where there are none, and rows that are missed, from single scans with nothing expected.

Also where a robot that is tracking an alley takes it to end.
"""

import argparse
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import count, cycle, product

import numpy as np

from benchmarks import FIRST_SEED
from benchmarks.endurance import PLANTINGS, random_block
from benchmarks.headlands import THINGS, AlleyEnd
from benchmarks.output import publish, table
from benchmarks.rowless import LIDAR_HEIGHT_M, PLACES, rowless_scan
from orchard.api import NavigatorSettings, find_rows
from orchard.geometry import Array, Pose2
from orchard.report.page import Section
from orchard.sim.scenario import Scenario, builtin_scenarios, load_scenario
from orchard.sim.simulation import Simulation

_VIEWS = 8  # of each block
_RIGHT_WITHIN_M, _RIGHT_WITHIN_DEG, _END_WITHIN_M = 0.3, 4.0, 1.3
_SURE = 0.85


def scan_from(simulation: Simulation, pose: Pose2) -> Array:
    """What the robot sees when it stands there."""
    simulation.base.pose = pose
    sweeps = (points for _ in count() if (points := simulation.step()) is not None)
    next(sweeps)  # smeared by the move
    return simulation.as_scan(next(sweeps)).points


def views(scenario: Scenario, seed: int) -> Iterator[tuple[Array, float, float]]:
    """Scans from in the alleys and from up to 4 m before them, each with the true offset and heading."""
    simulation, random = Simulation(scenario, seed), np.random.default_rng(seed)
    layout = simulation.world.layout
    for view in range(_VIEWS):
        alley = scenario.first_alley + int(random.integers(scenario.alleys))
        start, end = layout.span(alley)
        along = random.uniform(start, end - 2) if view % 4 else layout.full_span(alley)[0] - random.uniform(0, 4)
        along = max(along, 1.2 - (scenario.headland_m or math.inf))
        aside, turn = random.uniform(-0.3, 0.3), random.uniform(-0.4, 0.4)
        x, y = layout.to_world(along, layout.centres[alley] + aside)
        points = scan_from(simulation, Pose2(x, y, float(layout.direction(along)) + turn))
        yield points, -layout.side * aside / math.cos(turn), -math.degrees(turn)


def _rows_table(seeds: range) -> Section:
    settings, rows = NavigatorSettings(lidar_mount=(0, 0, LIDAR_HEIGHT_M, 0, 0, 0)), []
    for place in PLACES:
        false = [found for seed in seeds if (found := find_rows(rowless_scan(place, seed), settings))]
        rows.append([place, len(seeds), "", "", len(false), sum(found.confidence > _SURE for found in false)])
    blocks = {
        "built-in scenarios": [load_scenario(name) for name in builtin_scenarios() if name != "short"],
        "random awkward blocks": [random_block(seed) for seed in seeds[:: _VIEWS // 2]],
    }
    for name, scenarios in blocks.items():
        scans = missed = 0
        wrong = []
        for seed, scenario in enumerate(scenarios, seeds.start):
            for points, offset, heading in views(scenario, seed):
                scans += 1
                if (found := find_rows(points)) is None:
                    missed += 1
                elif (
                    abs(found.offset_m - offset) > _RIGHT_WITHIN_M
                    or abs(found.heading_deg - heading) > _RIGHT_WITHIN_DEG
                ):
                    wrong.append(found.confidence)
        rows.append([name, scans, scans - missed - len(wrong), missed, len(wrong), sum(c > _SURE for c in wrong)])
    columns = ("place", "scans", "right", "missed", "false or misplaced", f"of those, with confidence over {_SURE}")
    return table("Rows in single scans", columns, rows)


def _ends_table(seeds: range) -> Section:
    """From the last 4 m of the alley; and for gaps, from their start and middle too."""
    errors: dict[str, list[float]] = defaultdict(list)
    for seed, tree in zip(seeds, cycle(PLANTINGS)):
        random = np.random.default_rng(seed)
        rows, trees = (random.uniform(*span) for span in PLANTINGS[tree])
        scenario = Scenario(
            rows=3, tree=tree, row_spacing_m=rows, tree_spacing_m=trees, row_length_m=30,
            length_variation_m=random.uniform(0, 2.5), post_spacing_m=6.0 * (tree == "hedge"),
        )  # fmt: skip
        alley = AlleyEnd(scenario, seed)
        for thing, (least, most) in product(THINGS, ((2, 4), (4, 10))):
            casters = alley.with_thing(thing, random.uniform(least, most), int(random.integers(2)))
            ends = [alley.seen_end(casters, alley.end - short) for short in (0, 2, 4)]
            errors[f"{thing}, {least} to {most} m beyond"] += [math.inf if e is None else e - alley.end for e in ends]
        for missing in ((0,), (0, 1), (0, 1, 2)):
            # At most 8 m of trees go, however far apart they are.
            length = 8 // trees * trees
            start = alley.shortest_end - length - 0.5
            casters = alley.with_gap(start, length, missing)
            ends = [alley.seen_end(casters, along) for along in (start, start + length / 2, alley.end - 2)]
            errors["a gap before the last trees"] += [math.inf if e is None else e - alley.end for e in ends]
    counts = [
        [name, len(each), sum(e < -_END_WITHIN_M for e in each), sum(e > _END_WITHIN_M for e in each)]
        for name, each in errors.items()
    ]
    return table("Row ends", ("case", "scans", "too soon", "too far, or not yet seen"), counts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=int, default=200, help="of each kind of place without rows")
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().scans)
    publish("rows", [_rows_table(seeds), _ends_table(seeds[: len(seeds) // 10 + 1])])


if __name__ == "__main__":
    main()
