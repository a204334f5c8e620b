"""Settings: from the shipped file, and as they are changed while the nodes run."""

import json
from pathlib import Path

import numpy as np
from orchard_msgs.action import DriveBlock, Harvest
from rclpy.parameter import Parameter
from rclpy.parameter_client import AsyncParameterClient
from std_msgs.msg import String

from orchard_nodes.base_node import LATCHED

DEFAULTS = Path(__file__).parents[3] / "config" / "robot.yaml"


def setter(rig, node):
    """The function that it returns gives the reason for a refusal, or nothing."""
    client = AsyncParameterClient(rig, node)
    rig.until(client.services_are_ready)
    rig.wait(1)

    def change(name, value):
        rig.until((answer := client.set_parameters([Parameter(name, value=value)])).done)
        (result,) = answer.result().results
        assert result.successful != bool(result.reason)
        return result.reason

    return change


def test_the_navigator_takes_new_limits_only_between_routes(make_rig):
    rig = make_rig(row_length_m=30, start_m=1, row_spacing_m=3.2, fruit_per_tree=0)
    rig.launch("row_navigator")
    drive, change, published = rig.client(DriveBlock, "drive_block"), setter(rig, "row_navigator"), []
    rig.create_subscription(String, "row_navigator/settings", published.append, LATCHED)
    assert "must be from 0.05 to 3" in change("max_speed_m_s", 9)
    assert "read-only" in change("width_m", 0.5)
    assert not change("max_speed_m_s", 0.5)
    rig.until(lambda: published and json.loads(published[-1].data)["settings"]["max_speed_m_s"] == 0.5)
    drive.send(DriveBlock.Goal(speed_m_s=0.8))
    assert "above max_speed_m_s, 0.5" in rig.finish(drive).status.reason
    drive.send(DriveBlock.Goal(speed_m_s=0.5))
    rig.until(lambda: drive.feedback)
    assert "a goal is under way" in change("max_speed_m_s", 1)


def test_the_next_harvest_keeps_a_new_tool_speed(start_parked):
    rig, harvest = start_parked()
    change = setter(rig, "harvest_sequencer")

    def top_speed():
        harvest.send(Harvest.Goal(plan_only=True))
        transit = rig.finish(harvest).planned[0]
        tips = rig.picker.arm.pose(np.array([point.positions for point in transit.points]))[:, :3, 3]
        return np.linalg.norm(np.diff(tips, axis=0), axis=1).max() / 0.02

    assert top_speed() > 0.5
    assert "is for cameras" in change("deepest_m", 0.3)
    assert not change("tool_speed_m_s", 0.2)
    assert 0.1 < top_speed() <= 0.2


def test_every_node_starts_with_the_parameter_file_that_is_shipped(make_rig):
    rig, nodes = make_rig(), {"row_navigator", "harvest_sequencer", "mission", "base_gate"}
    for node in nodes:
        rig.nodes.start(node, "--params-file", str(DEFAULTS))
    rig.until(lambda: nodes <= set(rig.get_node_names()) or rig.nodes.ended(), 120)
    rig.wait(6)
    assert rig.nodes.ended() is None
