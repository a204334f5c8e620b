"""orchard demo"""

import sys
from argparse import Namespace
from dataclasses import fields

from orchard.arm.robot_folder import load_robot, robot_files
from orchard.cli.drive import run_result
from orchard.cli.result import Result
from orchard.files.ros_parameters import RosParameters
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.io.journal import Journal
from orchard.mission.mission import MissionSettings, MissionState
from orchard.navigation.settings import NavigatorSettings
from orchard.navigation.status import DriveState
from orchard.perception.annotated import annotated
from orchard.perception.settings import LiveSettings, PerceptionSettings
from orchard.sim.demo import Robot, SeeingRobot
from orchard.sim.reel import Reel
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation


class Commentary:
    """Prints a line whenever what the robot is doing changes."""

    def __init__(self) -> None:
        self._last = ""

    def __call__(self, time: float, mission: str, navigation: str, alley: int, picked: int) -> None:
        doing = navigation if (mission, navigation) == (MissionState.DRIVING, DriveState.TURNING) else mission
        if doing != MissionState.STOPPING and (line := f"alley {alley}  {doing:<8} {picked:3} picked") != self._last:
            self._last = line
            print(f"{time:6.1f} s  {line}", file=sys.stderr, flush=True)


def _for_nodes_only(parameters: RosParameters) -> list[str]:
    kinds = NavigatorSettings, HarvestSettings, LookingSettings, MissionSettings, PerceptionSettings, LiveSettings
    used = {field.name for kind in kinds for field in fields(kind)}
    return sorted({str(name) for _, section in parameters.sections for name in section} - used)


def run(options: Namespace) -> Result:
    cameras, reel, say = options.perception == "cameras", Reel(), Commentary()
    arm = load_robot(options.robot, options.arm, cameras, options.lift, options.end_effector)
    parameters = RosParameters(robot_files(options.robot).parameters if options.robot else None)
    if unused := _for_nodes_only(parameters):
        print(f"Not used, since no node is started: {', '.join(unused)}", file=sys.stderr)
    simulation = Simulation(load_scenario(options.scenario), options.seed, arm, cameras)
    given = parameters.of("harvest_sequencer")
    settings, looking = HarvestSettings.among(given, seed=options.seed), LookingSettings.among(given)
    robot = (SeeingRobot if cameras else Robot)(simulation, settings, Journal(), looking, parameters=parameters)
    if isinstance(robot, SeeingRobot):
        ripe = robot.least_ripeness
        robot.on_glimpse = lambda seen: reel.add(seen.frame.name, simulation.time, annotated(seen, ripe))
    mission, navigator = robot.mission, robot.navigator
    robot.run(
        lambda: say(
            simulation.time, mission.state, navigator.state, navigator.turns_done + 1, robot.cycle.journal.in_bin
        )
    )
    record, failure = simulation.record, "" if mission.state is MissionState.DONE else mission.reason
    result = run_result(
        "Orchard demo, simulated",
        simulation.world,
        record,
        simulation.picker.arm,
        robot.outcomes,
        failure,
        reel if cameras else None,
    )
    fruit = [outcome.as_dict() for outcome in robot.outcomes.values()]
    result.document.update(
        stops=mission.stops, picked=len(record.binned), ripe=int(simulation.world.canopy.ripe.sum()), fruit=fruit
    )
    result.document.update(touches_n=[force for _, force in record.touches], fruit_per_hour=record.fruit_per_hour)
    result.document.update(dropped=len(record.dropped), knocked_off=len(record.knocked_off))
    result.document.update(bruises_n={str(number): force for number, force in record.bruises})
    return result
