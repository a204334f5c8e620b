"""The perception and sequencer nodes, on a robot that is parked beside a tree."""

import copy

import numpy as np
from orchard_msgs.action import Harvest
from orchard_msgs.msg import CameraStatus, People
from orchard_msgs.msg import Claim as ClaimMessage
from std_msgs.msg import Bool

from orchard.geometry import apply, move_rows, transform
from orchard.harvest.running.claim import NEXT_ALLEY, Claim
from orchard.navigation.pursuit import Velocity
from orchard.sim.caster import Caster
from orchard.sim.feeling_picker import FeelingPicker
from orchard.sim.figures import figure
from orchard.sim.growth import foliage
from orchard.sim.hazards import person
from orchard.sim.rig import Rig as Cameras
from orchard.sim.visitors import Visitor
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
    sim.rig, sim._caster = Cameras(world, sim.picker, random), Caster(world.mesh())


def test_a_simulated_camera_on_the_body_shows_the_arm_where_it_now_is(make_rig, monkeypatch):
    rig, drawn = make_rig(cameras=True, rows=2, alleys=1, row_length_m=3, row_spacing_m=9), {}
    develop = rig.sim.rig._develop

    def noted(name, moment):
        drawn[name] = moment.positions
        return develop(name, moment)

    monkeypatch.setattr(rig.sim.rig, "_develop", noted)
    rig.wait(3)
    rig.jog(rig.picker.arm.home + 0.1)
    rig.wait(1.5)
    np.testing.assert_allclose(drawn["left_camera"], rig.picker.arm.home + 0.1, atol=0.01)


def test_a_guarded_move_stops_on_an_unseen_post_and_the_arm_comes_home(make_rig):
    rig = make_rig(pace=1.0, cameras=True, rows=2, alleys=1, row_length_m=3, row_spacing_m=9, start_m=1)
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


def test_a_frozen_force_signal_a_restart_and_a_tough_stalk_leave_the_arm_at_home(make_rig):
    rig = make_rig(pace=1.0, cameras=True, rows=2, alleys=1, row_length_m=3, row_spacing_m=9, start_m=1)
    plant_a_wall(rig)
    picker, last = rig.picker, []
    picker.crop.strengths_n[:] = 150
    rig.launch("perception")
    rig.launch("harvest_sequencer", cameras=True, most_looks=0)
    harvest = rig.client(Harvest, "harvest")
    rig.until(lambda: rig.count_publishers("survey"), 60)

    def frozen(message):
        last[:] = last or [copy.deepcopy(message.wrench)]
        message.wrench = last[0]
        return message

    harvest.send(Harvest.Goal())
    rig.until(lambda: np.linalg.norm(picker.arm.pose(picker.positions)[:3, 3] - FRUIT[0, :3]) < 0.07, 60)
    rig.tamper["wrench"] = frozen
    assert rig.finish(harvest).reason.startswith("frozen force signal")
    assert not picker.grips

    rig.tamper.clear()
    rig.kill("harvest_sequencer")  # among the leaves, and with no journal named
    rig.launch("harvest_sequencer", cameras=True, most_looks=0, pull_n=25.0, grip_attempts=1)
    rig.wait(0.5)
    rig.latest(Bool, "arm_stowed")
    rig.wait(2)
    pulls, weight = [], picker.load
    rig.tamper["wrench"] = lambda message: pulls.append(np.linalg.norm(picker.load - weight)) or message
    harvest.send(Harvest.Goal())
    assert "it was let go" in " ".join(fruit.reason for fruit in rig.finish(harvest, 90).fruit)
    assert (harvest.succeeded, picker.binned, picker.contacts) == (True, [], 0)
    assert 20 < max(pulls) < 32
    np.testing.assert_allclose(picker.positions, picker.arm.home, atol=0.02)


def test_the_sequencer_heeds_a_recent_claim_and_perception_names_people_and_a_frozen_or_bumped_camera(make_rig):
    rig = make_rig(pace=1.0, cameras=True, rows=2, alleys=1, row_length_m=3, row_spacing_m=9, start_m=1)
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

    people, someone = rig.latest(People, "people"), figure(np.random.default_rng(0), (0.5, -1.6, 0), np.pi / 2)
    rig.sim.visitors = [Visitor(person(someone), rig.sim.pose, np.inf)]
    rig.until(lambda: people[-1].spheres, 10)
    middle = np.median(np.reshape(people[-1].spheres, (-1, 4)), axis=0)
    np.testing.assert_allclose(middle[:2], (0.5, -1.6), atol=0.3)
    rig.sim.visitors = []

    def stop_again_until(words):
        rig.sim.base.command(Velocity(0.05), rig.sim.time)
        rig.until(lambda: status[-1].problem.startswith(words), 15)

    def frozen(image):
        first[:] = first or [image.data]
        image.data = first[0]
        return image

    status, first = rig.latest(CameraStatus, "camera_status"), []
    rig.tamper["left_camera/aligned_depth_to_color/image_raw"] = frozen
    stop_again_until("frozen left_camera")
    rig.tamper.clear()
    rig.sim.rig._mount_errors["left_camera"] = transform(rpy=(0, np.radians(5), 0))
    stop_again_until("left_camera is askew")
