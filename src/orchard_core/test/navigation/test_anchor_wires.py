"""No sensor sees the wire that anchors an end post, so the robot turns wide of where one may be."""

from dataclasses import replace

import numpy as np
import pytest

from orchard.geometry import Pose2
from orchard.navigation.navigator import Navigator
from orchard.navigation.obstacles.trail import carried
from orchard.navigation.pursuit import Velocity
from orchard.navigation.settings import NavigatorSettings
from orchard.sim.bumper import Bumper
from orchard.sim.drive import step_together
from orchard.sim.scenario import Scenario
from orchard.sim.simulation import Simulation

BLOCK = Scenario(
    alleys=2, rows=3, row_length_m=4.5, start_m=3, speed_m_s=1.4, post_spacing_m=6, post_height_m=4, anchor_m=2.5
)


def at_the_end(settings=None, **changes):
    """When it has planned its turn, or found that it cannot."""
    sim, navigator = Simulation(replace(BLOCK, **changes), seed=3), Navigator(NavigatorSettings(**settings or {}))
    navigator.start(sim.world.scenario)
    while not (navigator.turn or navigator.reason.startswith("no room")) and sim.time < 10:
        step_together(sim, navigator)
    return sim, navigator


def meets_a_wire(sim, navigator):
    pose, bumper = navigator.turn_pose(), Bumper(sim.world.anchors)
    path = carried(sim.base.pose.then(pose.step_to(Pose2())), navigator.turn.poses(pose.x))
    return any(bumper.touches(sim.world.terrain.rest(Pose2(*each))) for each in path)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"post_height_m": 2, "anchor_m": 3.5, "tree": "hedge", "tree_spacing_m": 1},
        {"post_height_m": 5, "anchor_m": 5, "end_post_m": 0.2, "tree": "wall"},
        {"end_post_lean_deg": 25, "anchor_m": 4, "grass_m": 0.4},
    ],
)
def test_the_turn_goes_round_the_wire(changes):
    assert not meets_a_wire(*at_the_end(**changes))


@pytest.mark.parametrize(("reach", "meets"), [(1.0, True), (2.5, False)])
def test_a_reach_that_the_user_gives_is_believed(reach, meets):
    assert meets_a_wire(*at_the_end({"anchor_reach_m": reach})) == meets


def test_without_room_it_says_why_and_without_posts_it_needs_none():
    _, navigator = at_the_end(headland_m=5)
    assert navigator.reason == "no room to turn wide of the anchor wire that an end post may have"
    _, navigator = at_the_end(headland_m=5, post_spacing_m=0, anchor_m=0)
    assert navigator.turn


def test_the_simulated_wire_is_felt_but_not_seen():
    wired, bare = (Simulation(replace(BLOCK, anchor_m=length, start_m=6, dropped_scans=0)) for length in (2.5, 0))
    for _ in range(4):
        scans = wired.step(), bare.step()
    np.testing.assert_array_equal(*scans)
    for sim in (wired, bare):
        sim.base.pose = Pose2(7.5, 0, np.pi / 2)
        sim._lidar.sweep = lambda *_: None
        for _ in range(80):
            sim.base.command(Velocity(1.0), sim.time)
            sim.step()
    assert (wired.record.contacts, bare.record.contacts) == (1, 0)
