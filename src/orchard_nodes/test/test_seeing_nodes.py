"""The perception and sequencer nodes, on a robot that is parked beside a tree."""

import numpy as np
from orchard_msgs.action import Harvest
from orchard_msgs.msg import Claim as ClaimMessage

from orchard.geometry import apply, move_rows
from orchard.harvest.running.claim import NEXT_ALLEY, Claim
from orchard.sim.feeling_picker import FeelingPicker
from orchard.sim.growth import foliage
from orchard.sim.rig import Rig as Cameras
from orchard.trees import Tree
from orchard_nodes.messages import header, write_claim

FRUIT = np.array([(0.3, 0.85, 1.05, 0.038)])
WRIST_MOUNT = [0.07, 0.0, 0.035, 180.0, -90.0, 0.0]


def plant_a_wall(rig):
    sim, random = rig.sim, np.random.default_rng(0)
    shoots = np.array([(-0.8, 1.08, z, 1.4, 1.08, z, 0.005) for z in np.arange(0.5, 2.2, 0.2)])
    world = sim.world
    world.canopy = Tree(shoots, FRUIT, np.ones(1, bool)).moved(sim.pose)
    world.trees, world.leaves = [world.canopy], [apply(sim.pose, foliage(shoots, 1500, 0.06, random)), world.leaves[-1]]
    rig.picker = sim.picker = FeelingPicker(sim.picker.arm, world, random)
    sim.rig = Cameras(world, sim.picker, random)


def test_a_guarded_move_stops_on_an_unseen_post_and_the_arm_comes_home(make_rig):
    rig = make_rig(
        pace=1.0, cameras=True, rows=2, alleys=1, row_length_m=3, row_spacing_m=9, start_m=1, dropped_scans=1
    )
    plant_a_wall(rig)
    rig.launch("perception", wrist_mount=WRIST_MOUNT)
    rig.launch("harvest_sequencer", cameras=True, most_looks=0)
    harvest, picker = rig.client(Harvest, "harvest"), rig.picker
    rig.until(lambda: rig.count_publishers("survey"), 60)
    harvest.send(Harvest.Goal())
    rig.until(lambda: not harvest.pending or (harvest.feedback and harvest.feedback.state == "approach"), 60)
    assert harvest.pending, harvest.result

    tool = picker.arm.pose(picker.positions)
    middle = FRUIT[0, :3] - 0.085 * tool[:3, 2]
    post = np.r_[middle - 0.08 * tool[:3, 1], middle + 0.08 * tool[:3, 1], 0.01]
    picker.structures = move_rows(rig.sim.pose, post[None], 2)
    picker.set_canopy(picker.canopy)
    rig.until(lambda: harvest.feedback.state == "retreat")
    assert (len(picker.touches), picker.grips) == (1, [])
    assert 4 < picker.touches[0][1] < 30
    assert rig.finish(harvest, 90) and harvest.succeeded
    assert picker.contacts == 0
    np.testing.assert_allclose(picker.positions, picker.arm.home, atol=0.02)


def test_the_sequencer_heeds_a_recent_claim(make_rig):
    rig = make_rig(
        pace=1.0, cameras=True, rows=2, alleys=1, row_length_m=3, row_spacing_m=9, start_m=1, dropped_scans=1
    )
    plant_a_wall(rig)
    rig.launch("perception")
    rig.launch("harvest_sequencer", cameras=True, most_looks=0)
    harvest, claims = rig.client(Harvest, "harvest"), rig.create_publisher(ClaimMessage, "claim", 1)
    rig.until(lambda: rig.count_publishers("survey") and claims.get_subscription_count(), 60)
    rig.create_timer(0.1, lambda: claims.publish(write_claim(Claim(left=0.7), header(rig.sim.time))))
    began = rig.sim.time
    rig.until(lambda: rig.sim.time > began + 3)
    harvest.send(Harvest.Goal())
    assert rig.finish(harvest, 60) and harvest.succeeded
    assert NEXT_ALLEY in [fruit.reason for fruit in harvest.result.fruit]
    assert not rig.picker.grips
