"""orchard drive"""

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace

from tqdm import tqdm

from orchard.arm import Arm
from orchard.cli.result import Result
from orchard.harvest.outcomes import Outcome
from orchard.navigation.navigator import Navigator
from orchard.navigation.paper import PaperNavigator
from orchard.navigation.settings import NavigatorSettings
from orchard.navigation.status import DriveState
from orchard.sim.drive import drive, route_length
from orchard.sim.lidar import PERIOD_S
from orchard.sim.record import Record, score
from orchard.sim.reel import Reel
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation
from orchard.sim.world import World


def run(options: Namespace) -> Result:
    scenario = load_scenario(options.scenario)
    if options.speed is not None:
        scenario = replace(scenario, speed_m_s=options.speed)
    simulation = Simulation(scenario, options.seed)
    navigator = (PaperNavigator if options.preset == "paper" else Navigator)(NavigatorSettings())
    length, layout = route_length(scenario), "{l_bar}{bar}| {n:.0f} of about {total:.0f} m"
    with tqdm(total=length, bar_format=layout, disable=None, leave=False) as bar:
        drive(
            simulation,
            navigator,
            lambda: bar.update(min(abs(simulation.base.odometry.speed) * PERIOD_S, length - bar.n)),
        )
    failure = "" if navigator.state == DriveState.DONE else navigator.reason or "out of time"
    title = f"Simulated drive: {options.scenario}"
    return run_result(title, simulation.world, simulation.record, simulation.picker.arm, {}, failure)


def run_result(
    title: str,
    world: World,
    record: Record,
    arm: Arm,
    outcomes: Mapping[int, Outcome],
    failure: str,
    reel: Reel | None = None,
) -> Result:
    """Of any simulated run, judged by the simulator's record. A robot with cameras has a reel of what they saw."""
    truth = score(world, record)
    document = truth.summary() | {"failure": failure or None}
    lines = [f"The robot gave up: {failure}."] if failure else []
    lines.append(
        f"{truth.alleys_done} of {truth.alleys} alleys, {truth.turns_done} of {truth.alleys - 1} turns, "
        f"{truth.distance_m:.0f} m, {truth.contacts} contacts"
    )
    if len(truth.errors):
        template = (
            "lateral error {lateral_rms_m:.3f} m RMS, {lateral_max_m:.3f} m at worst; heading {heading_mean_deg:.2f}°"
        )
        lines.append(template.format(**document))
    if outcomes:
        lines.append(f"{len(record.binned)} fruit in the bin, of {world.canopy.ripe.sum()} ripe in the block")
        lines.append(f"{record.fruit_per_hour:.0f} fruit an hour, driving included")
    if record.bruises:
        lines.append(
            f"{len(record.dropped)} dropped and {len(record.knocked_off)} knocked off; "
            f"no fruit met more than {max(force for _, force in record.bruises):.0f} N"
        )
    if record.touches:
        lines.append(
            f"{len(record.touches)} guarded touches, of up to {max(force for _, force in record.touches):.0f} N"
        )

    def report(path: str) -> None:
        from orchard.report.simulation import write_run_report

        write_run_report(path, title, world, record, arm, outcomes, reel)

    complete = truth.alleys_done == truth.alleys and not (failure or truth.contacts or truth.wrong_alley)
    return Result(document, lines, report, complete)
