"""Whole blocks, picked through the cameras by the robot with the lift: what share of the crop, and how quickly."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks import DATA, FIRST_SEED
from benchmarks.charged import ChargedRobot
from benchmarks.output import publish, table
from benchmarks.verdicts import Verdicts, touches_unguarded
from orchard.arm.limits import Limits
from orchard.geometry import Array, Pose2, apply
from orchard.harvest.grasping.grasps import Grasps
from orchard.harvest.planning.harvester import Harvester
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.io.journal import Journal
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import STEP_S, Simulation

_WALLS = load_scenario("wall")
_ONE_ALLEY = replace(_WALLS, first_alley=1, alleys=1)
# Only some of their fruit is ripe, to save time. The rest stays on the trees, and is in the way.
_MEASURED = replace(
    _ONE_ALLEY,
    tree="measured",
    tree_folder=str(DATA / "trees"),
    leaves_per_m=30,
    ripe_share=0.25,
    post_spacing_m=0,
    wire_heights_m=(),
)
BLOCKS = {
    "walls": _WALLS,
    "measured apples": replace(_MEASURED, row_spacing_m=4.4, tree_spacing_m=2.2, row_length_m=6.6),
    "measured stone fruit": replace(_MEASURED, row_spacing_m=5.4, tree_spacing_m=3.0, row_length_m=9.0),
    "one alley": replace(_ONE_ALLEY, fruit_per_tree=14),
}
_TREE_FILES = {"measured apples": ("Apple",), "measured stone fruit": ("Nectarine", "Peach")}
_MOVING_STATES = "transit", "approach", "retreat", "drop"
_ROUNDING = 1.01
_SAME_FRUIT_M = 0.15


@dataclass(frozen=True)
class Trial:
    block: str
    seed: int
    mode: str = "bin"
    nearest_first: bool = False


@dataclass(frozen=True)
class Run:
    ripe: list[int]  # on each tree
    motion_s: dict[int, float]  # for each ripe fruit in the bin, the arm's since the fruit before
    steps: Counter[str]  # of the simulator, by what the robot was doing
    left: Counter[str]  # by cause
    unripe: int
    contacts: list[str]
    touches: list[float]
    past_limits: int
    journal_share: float  # as the robot itself reckons it
    phantoms: tuple[int, int]  # the journal's entries that are of no hanging fruit, and all its entries
    failure: str


class NearestFirst(Harvester):
    """The nearest fruit next, by the nearest of the same grasps."""

    def order(self, state: Array) -> list[int]:
        apart = np.linalg.norm(self.scene.tree.fruit[:, :3] - self.arm.pose(state)[:3, 3], axis=1)
        return sorted(self._untried, key=apart.__getitem__)

    def find_grasps(self, fruit: int, state: Array) -> Grasps:
        if not len((grasps := super().find_grasps(fruit, state)).lines):
            return grasps
        lines = self.last_resorts(fruit, state)
        return Grasps(lines[np.argsort(np.linalg.norm(lines[:, 0] - state, axis=1))])


def _simulation(trial: Trial) -> Simulation:
    scenario = BLOCKS[trial.block]
    with TemporaryDirectory() as folder:
        for kind in _TREE_FILES.get(trial.block, ()):
            for path in Path(scenario.tree_folder).glob(f"{kind}*.txt"):
                (Path(folder) / path.name).symlink_to(path.resolve())
        return Simulation(replace(scenario, tree_folder=folder), trial.seed, cameras=True, lift=True)


def run(trial: Trial) -> Run:
    simulation = _simulation(trial)
    settings = HarvestSettings(seed=trial.seed, mode=trial.mode)
    robot = ChargedRobot(simulation, settings, LookingSettings(flow=not trial.nearest_first))
    cycle, picker, canopy = robot.cycle, simulation.picker, simulation.world.canopy
    if trial.nearest_first:
        cycle.harvester_type = NearestFirst
    verdicts, unguarded = Verdicts(), set[int]()
    states, doing, contacts = list[Array](), list[str](), list[str]()
    track = list[tuple[int, Pose2, Array]]()  # the alley, where the robot took itself to be, and its true pose

    def watch() -> None:
        if not (cycle.active or simulation.steps % 8):
            status = robot.navigator.status()
            track.append((status.turns_done + 1, status.place, simulation.pose))
        if touches_unguarded(cycle, simulation):
            unguarded.add(len(picker.touches))
        if not cycle.active and doing and doing[-1] != "driving":
            verdicts.note(cycle, simulation)
        looking = cycle.state == "planning" and not (cycle.surveys and cycle.surveys.survey)
        doing.append("driving" if not cycle.active else "look" if looking else cycle.state)
        states.append(picker.positions)
        if simulation.record.contacts + len(unguarded) > len(contacts):
            tool = picker.arm.pose(picker.positions)[:3, 3].round(2).tolist()
            contacts.append(f"{doing[-1]} at {simulation.time:.0f} s, with the tool at {tool}")

    robot.run(watch)
    steps = Counter(doing)
    steps["planning"] += round(robot.stalled_s / STEP_S)
    binned = {number for number in picker.binned if canopy.ripe[number]}
    moved = STEP_S * np.cumsum(np.isin(doing, _MOVING_STATES))
    between = np.diff([moved[round(when / STEP_S) - 1] for when, _ in picker.taken], prepend=0)
    taken = [int(number) for _, number in picker.taken]
    print(f"{trial}: {len(binned)} fruit in {simulation.time:.0f} s {robot.mission.reason}", file=sys.stderr)
    return Run(
        [int(tree.ripe.sum()) for tree in simulation.world.trees],
        {number: float(time) for number, time in zip(taken, between, strict=True) if number in binned},
        steps,
        Counter("lost on the way" if number in taken else verdicts[number] for number in simulation.crop() - binned),
        sum(not canopy.ripe[number] for number in taken),
        contacts,
        [force for _, force in picker.touches],
        _past_limits(np.array(states), np.array(doing) == "stopping", settings.limits(picker.arm)),
        _share_in(cycle.journal),
        _phantoms(cycle.journal, track, canopy.fruit[canopy.ripe & picker.hanging, :3]),
        "" if robot.mission.state == "done" else robot.mission.reason,
    )


def _share_in(journal: Journal) -> float:
    statuses = [entry.status for entry in journal.entries()]
    return statuses.count("picked") / max(len(statuses), 1)


def _phantoms(journal: Journal, track: list[tuple[int, Pose2, Array]], hanging: Array) -> tuple[int, int]:
    """Each entry is placed from where the robot passed it, so the tracks' slip is not held against it."""
    entries, places = journal.entries(), []
    for entry in entries:
        if entry.status != "picked":
            _, place, pose = min(track, key=lambda at: (at[0] != entry.alley, abs(at[1].x - entry.x)))
            places.append(apply(pose, np.r_[place.step_to(Pose2(entry.x, entry.y))[:2], entry.z]))
    apart = np.linalg.norm(np.reshape(places, (-1, 1, 3)) - hanging, axis=2) > _SAME_FRUIT_M
    return len(places) - int((~apart[linear_sum_assignment(apart)]).sum()), len(entries)


def _past_limits(states: Array, braking: Array, limits: Limits) -> int:
    """The steps at which the simulated joints passed a limit. A stop need not keep the one on jerk."""
    assert limits.arm
    tips = limits.arm.pose(states)[:, :3, 3]
    count = (np.linalg.norm(np.diff(tips, axis=0), axis=1) / STEP_S > _ROUNDING * limits.tool_speed).sum()
    count += (limits.arm.beyond_limits(states) > 0).any(axis=1).sum()
    for order, limit in enumerate(np.broadcast_arrays(limits.speed, limits.acceleration, limits.jerk), 1):
        past = (np.abs(np.diff(states, order, axis=0)) / STEP_S**order > _ROUNDING * limit).any(axis=1)
        count += (past & ((order < 3) | ~braking[order:])).sum()
    return int(count)


def _row(trial: Trial, runs: list[Run]) -> list[object]:
    ripe, binned = [count for each in runs for count in each.ripe], sum(len(each.motion_s) for each in runs)
    steps, left = (sum((getattr(each, name) for each in runs), Counter[str]()) for name in ("steps", "left"))
    seconds = {state: STEP_S * count for state, count in steps.most_common()}
    crop = binned + left.total()
    touches, total = [force for each in runs for force in each.touches], sum(seconds.values())
    return [
        f"{trial.block}, {trial.mode}{', nearest first' * trial.nearest_first}",
        f"{min(ripe)} to {max(ripe)}",
        f"{binned} of {crop}: {binned / crop:.0%}",
        f"{np.mean([each.journal_share for each in runs]):.0%}",
        " of ".join(map(str, np.sum([each.phantoms for each in runs], axis=0))),
        f"{total / max(binned, 1):.1f}",
        "; ".join(f"{state} {time / max(binned, 1):.2f}" for state, time in seconds.items() if time > total / 200),
        f"{seconds['planning'] / total:.1%}",
        sum(each.unripe for each in runs),
        "; ".join(contact for each in runs for contact in each.contacts) or 0,
        f"{len(touches)}, up to {max(touches):.0f} N" if touches else 0,
        sum(each.past_limits for each in runs),
        "; ".join(f"{count} {cause}" for cause, count in left.most_common()),
        "; ".join(each.failure for each in runs if each.failure),
    ]  # fmt: skip


_COLUMNS = (
    "", "ripe fruit a tree", "in the bin", "by its journal", "phantom entries", "seconds a fruit", "of which",
    "waiting for the planner", "unripe taken", "contacts", "guarded touches", "steps past a limit", "left, because",
    "stopped, because",
)  # fmt: skip


def _motion_row(mode: str, pairs: list[tuple[Run, Run]]) -> list[object]:
    times = np.array(
        [(ours.motion_s[n], its.motion_s[n]) for ours, its in pairs for n in ours.motion_s if n in its.motion_s]
    )
    ours, its = times.mean(axis=0)
    return [mode, len(times), f"{ours:.2f}", f"{its:.2f}", f"{ours / its:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", nargs="+", default=list(BLOCKS), choices=list(BLOCKS))
    parser.add_argument("--modes", nargs="+", default=["bin", "continuous"], choices=["bin", "continuous"])
    parser.add_argument("--seeds", type=int, default=1, help="for each block")
    parser.add_argument("--tuning", action="store_true", help="the seeds that tuning may use")
    options = parser.parse_args()
    first = 0 if options.tuning else FIRST_SEED + 11
    rows = [
        Trial(block, first, mode, nearest_first)
        for block in options.blocks
        for mode in (options.modes[:1] if block in _TREE_FILES else options.modes)
        for nearest_first in ((False, True) if block == "one alley" else (False,))
    ]
    trials = {row: [replace(row, seed=first + n) for n in range(options.seeds)] for row in rows}
    with ProcessPoolExecutor() as pool:
        pending = {row: [pool.submit(run, trial) for trial in group] for row, group in trials.items()}
        runs = {row: [future.result() for future in futures] for row, futures in pending.items()}
    sections = [table("Blocks", _COLUMNS, [_row(row, runs[row]) for row in rows])]
    if compared := [row for row in rows if row.nearest_first]:
        motion = [
            _motion_row(row.mode, list(zip(runs[replace(row, nearest_first=False)], runs[row], strict=True)))
            for row in compared
        ]
        columns = "", "fruit that both picked", "ours, s", "nearest first, s", "ratio"
        sections.append(table("The arm's motion for each fruit", columns, motion))
    publish("crop", sections)


if __name__ == "__main__":
    main()
