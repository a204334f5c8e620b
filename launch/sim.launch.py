"""The whole robot in the project's own simulator."""

from collections.abc import Iterator

from launch import Action, LaunchDescription

from orchard_bringup.arguments import OurSimulator, table_of
from orchard_bringup.launching import CAMERAS, COMMON, HARVEST, NAVIGATION, SIMULATED, Launch, describe


def build(run: Launch) -> Iterator[Action]:
    own = {"real_time_factor": float(run.pace)}
    yield run.node("orchard_nodes", "simulator", run.world, run.optional_parts, own, remappings=run.base_topics)
    yield run.publisher_of(run.chosen_robot().description)
    yield from run.simulated_robot(run.pace)


def generate_launch_description() -> LaunchDescription:
    return describe(COMMON | NAVIGATION | HARVEST | SIMULATED | CAMERAS | table_of(OurSimulator), build)
