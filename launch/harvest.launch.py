"""The harvest sequencer and MoveIt alone, for an arm whose controller and joint states are already up."""

from launch import LaunchDescription

from orchard_bringup.launching import CAMERAS, COMMON, HARVEST, OWN_ARM, describe


def generate_launch_description() -> LaunchDescription:
    return describe(COMMON | HARVEST | OWN_ARM | CAMERAS, lambda run: run.harvester(run.chosen_robot()))
