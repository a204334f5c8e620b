"""The whole robot in the project's own simulator."""

from collections.abc import Iterator

from launch import Action, LaunchDescription

from orchard_bringup.launching import CAMERAS, COMMON, HARVEST, NAVIGATION, SIMULATED, Arguments, Launch, describe

ARGUMENTS: Arguments = {"pace": ("1.0", "Simulated seconds in a real one.")}


def build(run: Launch) -> Iterator[Action]:
    pace = {"real_time_factor": float(run.pace)}
    yield run.node("orchard_nodes", "simulator", run.world, run.optional_parts, pace, remappings=run.base_topics)
    yield run.state_publisher()
    yield from run.simulated_robot(run.pace)


def generate_launch_description() -> LaunchDescription:
    return describe(COMMON | NAVIGATION | HARVEST | SIMULATED | CAMERAS | ARGUMENTS, build)
