"""10 km and 200 turns over random awkward blocks, judged by the simulator's ground truth.

In each block a robot with cameras also stands and picks. Its sensors are all healthy, so any fault of theirs is false.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks import FIRST_SEED
from benchmarks.output import publish, table
from orchard.harvest.running.cycle import Request
from orchard.harvest.settings import HarvestSettings
from orchard.io.journal import Journal
from orchard.navigation.navigator import Navigator
from orchard.navigation.settings import NavigatorSettings
from orchard.sim.demo import SeeingRobot
from orchard.sim.drive import drive
from orchard.sim.record import score
from orchard.sim.scenario import Scenario
from orchard.sim.simulation import Simulation

# For each form: row spacing, and tree spacing, from least to most.
PLANTINGS = {
    "spindle": ((3.1, 4.2), (1.2, 2.0)),
    "hedge": ((2.8, 3.6), (0.9, 1.3)),
    "round": ((4.5, 6.0), (2.5, 3.0)),
    "vase": ((7.0, 8.7), (5.0, 6.0)),
}
_HALF_WIDTHS_M = {"spindle": 0.8, "hedge": 0.5, "round": 1.35, "vase": 2.4}  # of a canopy, at the robot's height
_STANDING_M_S = 0.05
_STANDS_FOR_S, _SETTLES_S = 20.0, 2.0


def random_vehicle(random: Generator) -> Scenario:
    """The ground, and the faults of the base and the lidar."""
    steepness, downhill = random.uniform(0, 15) * (random.random() < 0.5), random.uniform(0, 2 * np.pi)
    return Scenario(
        weeds_per_m2=random.uniform(0, 4),
        slope_deg=(steepness * np.cos(downhill), steepness * np.sin(downhill)),
        swell_m=random.uniform(0, 0.12),
        bumps_m=random.uniform(0.005, 0.03),
        slip=random.uniform(0.03, 0.1),
        turn_efficiency=random.uniform(0.6, 1.1),
        odometry_turn_scale=random.uniform(1.0, 1.6),
        command_lag_s=random.uniform(0.1, 0.3),
        dropped_scans=random.uniform(0, 0.04),
    )


def random_block(seed: int) -> Scenario:
    random = np.random.default_rng(seed)
    tree = str(random.choice(list(PLANTINGS), p=(0.45, 0.25, 0.2, 0.1)))
    rows, trees = (random.uniform(*span) for span in PLANTINGS[tree])
    canopy = {"spindle": 1.0, "hedge": 1.2, "round": 1.5, "vase": 2.0}[tree]
    fenced, headland = random.random() < 0.5, canopy + random.uniform(2.6, 6)
    return replace(
        random_vehicle(random),
        alleys=6,
        rows=7,
        first_turn=str(random.choice(["left", "right"])),
        speed_m_s=random.uniform(1.0, 1.4),
        tree=tree,
        row_spacing_m=rows,
        tree_spacing_m=trees,
        spacing_variation_m=random.uniform(0, 0.25),
        row_length_m=random.uniform(32, 44),
        length_variation_m=random.uniform(0, 2.5),
        curvature_per_m=random.uniform(-0.012, 0.012) * (random.random() < 0.3),
        gaps=int(tree != "vase" and random.random() < 0.5),
        gap_length_m=random.uniform(3, 8),
        post_spacing_m=6.0 * (tree == "hedge"),
        headland_m=headland * fenced,
        hedge=bool(fenced and random.random() < 0.6),
        least_range_m=random.choice([0.4, 0.9]),
        rain_share=random.uniform(0.001, 0.005) * (random.random() < 0.4),
        dust_per_m=random.uniform(0.005, 0.03) * (random.random() < 0.25),
        grass_m=random.uniform(0.3, 0.6) * (random.random() < 0.35),
        shoots=2 * (random.random() < 0.5),
        bystanders=0 if fenced else 3,
        stray_trees=2 * (random.random() < 0.5),
        # As far off as leaves the robot a way past: nothing is in its way, so every stop is needless.
        stray_m=float(np.clip(rows / 2 - _HALF_WIDTHS_M[tree] - 0.75, 0.1, 1.0)),
    )


class FalseAlarms:
    """Counts each time that a sensor is newly doubted. One whose messages are lost is not healthy, and is left out."""

    def __init__(self) -> None:
        self.raised: list[str] = []
        self._standing: set[str] = set()

    def note(self, *faults: str) -> None:
        current = {fault for fault in faults if fault and not fault.startswith("stale")}
        self.raised += current - self._standing
        self._standing = current


def stand_in_block(seed: int) -> dict[str, Any]:
    """In a short piece of the block, near enough to one row to reach into it. Every other robot has the lift."""
    block = random_block(seed)
    piece = replace(
        block,
        alleys=1,
        rows=2,
        row_length_m=4 * block.tree_spacing_m,
        row_spacing_m=2 * _HALF_WIDTHS_M[block.tree] + 1.4,
        start_m=2 * block.tree_spacing_m,
        fruit_per_tree=30,
        length_variation_m=0,
        overhang_share=0,
        gaps=0,
        stray_trees=0,
        shoots=0,
        bystanders=0,
    )
    simulation = Simulation(piece, seed, cameras=True, lift=bool(seed % 2))
    robot, alarms = SeeingRobot(simulation, HarvestSettings(), Journal()), FalseAlarms()
    robot.cycle.start(Request())
    while simulation.time < _SETTLES_S + _STANDS_FOR_S:
        robot.step()
        if (now := simulation.time) > _SETTLES_S:
            failure = robot.cycle.reason if robot.cycle.state == "failed" else ""
            faults = (
                robot.navigator.fault(now),
                robot.perceiver.cameras.problem(now),
                robot.cycle.force.health.fault(now),
            )
            alarms.note(*faults, failure, robot.cycle.waiting_for if "lidar" in robot.cycle.waiting_for else "")
    result = {"seed": seed, "alarms": alarms.raised, "moved": bool(simulation.record.arm)}
    print(result, flush=True)
    return result


def drive_block(seed: int) -> dict[str, Any]:
    simulation, navigator = Simulation(random_block(seed), seed), Navigator(NavigatorSettings())
    stops: list[str] = []
    moving, alarms = False, FalseAlarms()

    def count_stops() -> None:
        nonlocal moving
        odometry = simulation.base.odometry
        if simulation.time > _SETTLES_S:
            alarms.note(navigator.fault(simulation.time))
        if moving and navigator.active and navigator.reason and odometry.speed < _STANDING_M_S:
            stops.append(navigator.reason)
            moving = False
        moving = moving or (not navigator.reason and odometry.speed > 2 * _STANDING_M_S)

    drive(simulation, navigator, count_stops)
    result = score(simulation.world, simulation.record).summary()
    result |= {"seed": seed, "stops": stops, "alarms": alarms.raised, "time_s": simulation.time}
    result["intervention"] = "" if navigator.state == "done" else navigator.reason or "out of time"
    print(result, flush=True)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", type=int, default=40)
    parser.add_argument("--seed", type=int, default=4 * FIRST_SEED)
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.blocks)
    with ProcessPoolExecutor() as pool:
        blocks, stands = list(pool.map(drive_block, seeds)), list(pool.map(stand_in_block, seeds))
    driven = [block for block in blocks if block["lateral_rms_m"] is not None]
    totals = {
        "km": f"{sum(block['distance_m'] for block in blocks) / 1000:.1f}",
        "turns": sum(block["turns_done"] for block in blocks),
        "contacts": sum(block["contacts"] for block in blocks),
        "wrong alleys": sum(block["wrong_alley"] for block in blocks),
        "false row ends": sum(block["early_turns"] and not block["intervention"] for block in blocks),
        "interventions": sum(bool(block["intervention"]) for block in blocks),
        "needless stops": sum(len(block["stops"]) for block in blocks),
        "lateral RMS (m)": f"{np.sqrt(np.mean([block['lateral_rms_m'] ** 2 for block in driven])):.3f}",
        "worst (m)": f"{max(block['lateral_max_m'] for block in driven):.3f}",
    }
    health = {
        "driving (min)": f"{sum(block['time_s'] for block in blocks) / 60:.0f}",
        "false alarms": sum(len(block["alarms"]) for block in blocks),
        "standing (min)": f"{len(stands) * _STANDS_FOR_S / 60:.0f}",
        "stops with the arm at work": sum(stand["moved"] for stand in stands),
        "false alarms at stops": sum(len(stand["alarms"]) for stand in stands),
    }
    tables = {"Random blocks": totals, "Healthy sensors": health}
    publish("endurance", [table(title, list(row), [list(row.values())]) for title, row in tables.items()])


if __name__ == "__main__":
    main()
