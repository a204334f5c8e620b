"""Whole blocks in leaf, picked through the cameras, beside the same robot when it is told where everything is."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from benchmarks import DATA, FIRST_SEED
from benchmarks.output import publish, table
from benchmarks.verdicts import Verdicts, touches_unguarded
from orchard.arm import builtin_arm
from orchard.geometry import apply
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.io.journal import Journal
from orchard.navigation.scan import Scan
from orchard.report.page import Section
from orchard.sim.demo import Robot, SeeingRobot
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation

_ONE_ALLEY = replace(load_scenario("demo"), alleys=1, rows=2, row_length_m=7.2, start_m=-2.5)
BLOCKS = {
    "spindles": _ONE_ALLEY,
    "a wall on wires": replace(
        _ONE_ALLEY,
        tree="hedge",
        row_spacing_m=2.5,
        row_length_m=5.6,
        tree_spacing_m=0.7,
        fruit_per_tree=14,
        post_spacing_m=2.5,
        wire_heights_m=(0.8, 1.3, 1.8),
    ),
    "measured trees": replace(
        _ONE_ALLEY,
        tree="measured",
        tree_folder=str(DATA / "trees"),
        row_spacing_m=4.5,
        row_length_m=9.0,
        tree_spacing_m=3.0,
        leaves_per_m=30,
        ripe_share=1.0,
    ),
}
_FIRST_UNSEEN_SEED = FIRST_SEED + 3  # those before it have served to find faults
_AT_NOTHING_M = 0.05  # from the tool to the nearest fruit's centre
_FAULT_AFTER_S = 0.5  # into the second transit


@dataclass(frozen=True)
class Trial:
    block: str
    seed: int
    told: bool = False
    edges_by_lidar: bool = False  # although it is told the branches
    looking: dict[str, Any] = field(default_factory=dict)
    noise: float = 1.0
    force_sensor: bool = True
    fault: tuple[str, str] = ("", "")  # what happens, and to which camera


@dataclass(frozen=True)
class Run:
    binned: set[int]  # ripe fruit
    approaches: int
    wrong: int  # unripe fruit taken, and grips at nothing
    contacts: int  # of the arm
    bumps: int  # of the base
    touches: list[float]
    seconds: float
    failure: str
    verdicts: Verdicts


class _EdgingByLidar(Robot):
    """It comes as near to the trees as the robot with cameras does, which is often nearer than the told one dares."""

    _returns = np.empty((0, 3))

    def _on_scan(self, scan: Scan) -> None:
        super()._on_scan(scan)
        if self.mission.state == "driving":
            self._returns = apply(self.simulation.picker.arm.mount_of("velodyne"), scan.points)
            self.mission.on_scan(self._returns)

    def _perceive(self, now: float) -> None:
        super()._perceive(now)
        if self.mission.state == "driving":
            self.mission.on_scan(self._returns)


def run(trial: Trial) -> Run:
    simulation = Simulation(replace(BLOCKS[trial.block], camera_noise=trial.noise), trial.seed, cameras=not trial.told)
    picker, settings, canopy = simulation.picker, HarvestSettings(seed=trial.seed), simulation.world.canopy
    robot: Robot
    if trial.told:
        picker.arm = builtin_arm("ur5e", vehicle=True, cameras=True)
        robot = (_EdgingByLidar if trial.edges_by_lidar else Robot)(simulation, settings, Journal())
    else:
        robot = SeeingRobot(simulation, settings, Journal(), LookingSettings(**trial.looking))
        robot.has_force_sensor = trial.force_sensor
    cycle, verdicts, unguarded = robot.cycle, Verdicts(), set[int]()
    states, transits = ["idle"], list[float]()

    def watch() -> None:
        if touches_unguarded(cycle, simulation):
            unguarded.add(len(picker.touches))
        if simulation.rig and len(transits) > 1 and simulation.time > transits[1] + _FAULT_AFTER_S:
            simulation.rig.fault, simulation.rig.faulty = trial.fault
        if cycle.state == states[-1]:
            return
        states.append(cycle.state)
        transits.extend([simulation.time] * (cycle.state == "transit"))
        if not cycle.active:
            verdicts.note(cycle, simulation)

    robot.run(watch)
    record = simulation.record
    wrong = sum(not canopy.ripe[int(n)] for _, n in record.taken) + sum(gap > _AT_NOTHING_M for _, gap in record.grips)
    return Run(
        {number for number in record.binned if canopy.ripe[number]},
        states.count("approach"),
        wrong,
        picker.contacts + len(unguarded),
        record.contacts - picker.contacts,
        [force for _, force in record.touches],
        simulation.time,
        "" if robot.mission.state == "done" else robot.mission.reason,
        verdicts,
    )


def _row(name: str, blocks: list[list[Run]]) -> list[object]:
    """Each block has a run, and then those of `_told`."""
    runs, pairs = [block[0] for block in blocks], [block[:2] for block in blocks]
    at_best = sum(max(len(each.binned) for each in block[1:]) for block in blocks)
    sides = runs, [other for _, other in pairs]
    picked, told = (sum(len(each.binned) for each in side) for side in sides)
    approaches, touches = sum(each.approaches for each in runs), [force for each in runs for force in each.touches]
    left = Counter(own.verdicts[n] for own, other in pairs for n in other.binned - own.binned)
    return [
        name, f"{picked} / {told}", f"{picked / max(told, 1):.0%}", f"{at_best}: {picked / max(at_best, 1):.0%}",
        f"{picked} of {approaches}",
        sum(each.wrong for each in runs),
        " / ".join(str(sum(each.contacts for each in side)) for side in sides),
        " / ".join(str(sum(each.bumps for each in side)) for side in sides),
        f"{len(touches)}, up to {max(touches):.0f} N" if touches else 0,
        f"{sum(each.seconds for each in runs) / max(picked, 1):.0f}",
        "; ".join(f"{count} {cause}" for cause, count in left.most_common()),
        "; ".join(f"{n} x {why}" for why, n in Counter(each.failure for each in runs if each.failure).items()),
    ]  # fmt: skip


_COLUMNS = (
    "", "in the bin / when told", "share", "when told, edging the better way",
    "approaches that end in the bin", "unripe, or at nothing",
    "contacts of the arm / when told", "of the base",
    "guarded touches", "seconds a fruit", "picked only when told, because", "stopped, because",
)  # fmt: skip
_CHANGES: dict[str, dict[str, Any]] = {
    "as shipped": {},
    "no correction from the wrist": {"looking": {"correct_approach": False}},
    "no extra looks": {"looking": {"most_looks": 0}},
    "no force sensor, so no guarded moves": {"force_sensor": False},
    "twice the noise": {"noise": 2.0},
    "wrist camera covered": {"fault": ("covered", "wrist_camera")},
    "wrist camera unplugged": {"fault": ("unplugged", "wrist_camera")},
    "left camera covered": {"fault": ("covered", "left_camera")},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", nargs="+", default=list(BLOCKS), choices=list(BLOCKS))
    parser.add_argument("--seeds", type=int, default=3, help="for each kind of block")
    parser.add_argument("--changed-seeds", type=int, default=1, help="of the first two kinds, for each change")
    parser.add_argument("--tuning", action="store_true", help="the seeds that tuning may use")
    options = parser.parse_args()
    first = 0 if options.tuning else _FIRST_UNSEEN_SEED
    blocks = {name: [Trial(name, first + n) for n in range(options.seeds)] for name in options.blocks}
    blocks["all"] = [trial for trials in blocks.values() for trial in trials]
    changed = [trial for name in options.blocks[:2] for trial in blocks[name][: options.changed_seeds]]
    changes = {name: [replace(trial, **change) for trial in changed] for name, change in _CHANGES.items() if changed}
    trials = {repr(t): t for group in (blocks | changes).values() for own in group for t in (own, *_told(own))}
    with ProcessPoolExecutor() as pool:
        runs = dict(zip(trials, pool.map(run, trials.values()), strict=True))

    def section(title: str, groups: dict[str, list[Trial]]) -> Section:
        rows = [
            _row(name, [[runs[repr(each)] for each in (trial, *_told(trial))] for trial in group])
            for name, group in groups.items()
        ]
        return table(title, _COLUMNS, rows)

    publish("seeing", [section("Blocks", blocks), *([section("Changes and faults", changes)] if changes else [])])


def _told(trial: Trial) -> list[Trial]:
    return [Trial(trial.block, trial.seed, told=True, edges_by_lidar=by_lidar) for by_lidar in (False, True)]


if __name__ == "__main__":
    main()
