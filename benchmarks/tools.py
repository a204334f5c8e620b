"""Each end effector on whole blocks, through the cameras and with contact physics: what reaches the bin, and how."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks import FIRST_SEED
from benchmarks.output import publish, table
from benchmarks.verdicts import Verdicts, touches_unguarded
from orchard.arm import builtin_arm
from orchard.harvest.running.states import CycleState
from orchard.harvest.settings import HarvestSettings
from orchard.io.journal import Journal
from orchard.resources import END_EFFECTORS
from orchard.sim.demo import SeeingRobot
from orchard.sim.record import Record
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation

_FIRST_UNSEEN_SEED = FIRST_SEED + 20
_COLUMNS = (
    "", "in the bin", "of the approaches", "dropped", "knocked off", "contacts", "guarded touches",
    "hardest contact of a fruit in the bin, N: median / most", "seconds a fruit", "left, because", "stopped, because",
)  # fmt: skip


@dataclass(frozen=True)
class Run:
    record: Record
    binned: int  # ripe fruit
    left: Counter[str]  # by cause
    approaches: int
    unguarded: int  # touches, which count as contacts
    failure: str


def run(fruit_per_tree: int, tool: str, seed: int) -> Run:
    scenario = (
        load_scenario("clipping") if tool == "cutter" else replace(load_scenario("wall"), fruit_per_tree=fruit_per_tree)
    )
    arm = builtin_arm("ur5e", vehicle=True, cameras=True, lift=True, end_effector=tool)
    simulation = Simulation(scenario, seed, arm, cameras=True)
    robot = SeeingRobot(simulation, HarvestSettings(seed=seed), Journal(), second_look=False, watched_frames_per_s=0)
    cycle, record = robot.cycle, simulation.record
    verdicts, unguarded, states = Verdicts(), set[int](), [cycle.state]

    def watch() -> None:
        if touches_unguarded(cycle, simulation):
            unguarded.add(len(simulation.picker.touches))
        if cycle.state != states[-1]:
            states.append(cycle.state)
            if not cycle.active:
                verdicts.note(cycle, simulation)

    robot.run(watch)
    binned = {number for number in record.binned if simulation.world.canopy.ripe[number]}
    fates = dict.fromkeys(record.dropped, "dropped") | dict.fromkeys(record.knocked_off, "knocked off")
    left = Counter(fates.get(number) or verdicts[number] for number in simulation.crop() - binned)
    failure = "" if robot.mission.state == "done" else robot.mission.reason
    result = Run(record, len(binned), left, states.count(CycleState.APPROACH), len(unguarded), failure)
    print(*_row(f"{tool}, seed {seed}", [result]), sep=" | ", file=sys.stderr)
    return result


def _row(name: str, runs: list[Run]) -> list[object]:
    records, left = [each.record for each in runs], sum((each.left for each in runs), Counter[str]())
    binned, approaches = sum(each.binned for each in runs), sum(each.approaches for each in runs)
    touches = [force for each in records for _, force in each.touches]
    bruises = [force for each in records for number, force in each.bruises if number in each.binned] or [0.0]
    return [
        name,
        f"{binned} of {binned + left.total()}: {binned / (binned + left.total()):.0%}",
        f"{approaches}: {binned / max(approaches, 1):.0%}",
        sum(len(each.dropped) for each in records),
        sum(len(each.knocked_off) for each in records),
        sum(each.record.contacts + each.unguarded for each in runs),
        f"{len(touches)}, up to {max(touches):.0f} N; {sum(force >= 30 for force in touches)} of 30 N or more"
        if touches
        else 0,
        f"{np.median(bruises):.0f} / {max(bruises):.0f}",
        f"{sum(each.track[-1][0] for each in records) / max(binned, 1):.1f}",
        "; ".join(f"{count} {cause}" for cause, count in left.most_common()),
        "; ".join(each.failure for each in runs if each.failure),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tools", nargs="+", default=END_EFFECTORS, choices=END_EFFECTORS)
    parser.add_argument("--fruit", type=int, default=14, help="on each tree of the walls; 130 is their full crop")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--tuning", action="store_true", help="the seeds that tuning may use")
    options = parser.parse_args()
    seeds = [n + (0 if options.tuning else _FIRST_UNSEEN_SEED) for n in range(options.seeds)]
    with ProcessPoolExecutor() as pool:
        runs = {tool: pool.map(partial(run, options.fruit, tool), seeds) for tool in options.tools}
        publish("tools", [table("End effectors", _COLUMNS, [_row(tool, list(each)) for tool, each in runs.items()])])


if __name__ == "__main__":
    main()
