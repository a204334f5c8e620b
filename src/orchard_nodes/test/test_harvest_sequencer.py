import numpy as np
import pytest
from geometry_msgs.msg import Pose, PoseArray
from orchard_msgs.action import Harvest
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool, Float64MultiArray

from orchard.geometry import apply
from orchard.io.journal import Journal
from orchard.navigation.pursuit import Velocity
from orchard.sim.lidar import POINT
from orchard.trees import Tree
from orchard_nodes.messages import write_cloud

FRUIT = np.array([(0.1, 0.95, 1.1, 0.04), (0.5, -0.9, 1.2, 0.04)])


@pytest.fixture
def start(make_rig, backend):
    """The robot stands in a wide alley, with two fruit and the twigs that they hang from."""

    def started(missed_grips=0.0, silent=(), **parameters):
        rig = make_rig(row_spacing_m=6, start_m=3, fruit_per_tree=0, missed_grips=missed_grips, dropped_scans=1)
        rig.tamper = dict.fromkeys(silent, lambda _: None)
        twigs = np.column_stack([FRUIT[:, :3] + (-0.3, 0, 0.07), FRUIT[:, :3] + (0.3, 0, 0.07), (0.005, 0.005)])
        rig.picker.set_canopy(Tree(twigs, FRUIT, np.ones(2, bool)).moved(rig.sim.pose))
        rig.launch("harvest_sequencer", watch_people="never", **backend, **parameters)
        return rig, rig.client(Harvest, "harvest")

    return started


def statuses(result):
    assert result.reason == ""
    return [fruit.status for fruit in result.fruit]


def in_mid_move(rig, harvest, state="transit"):
    rig.until(lambda: harvest.feedback and harvest.feedback.state == state and rig.picker.moving)


def tip(rig):
    return (rig.sim.pose @ rig.picker.arm.pose(rig.picker.positions))[:3, 3]


def assert_at_rest(rig):
    before = rig.picker.positions
    rig.wait(0.5)
    assert np.array_equal(rig.picker.positions, before)


def test_plan_only_then_a_harvest_that_waits_for_the_bin(start):
    rig, harvest = start(bin_capacity=1)
    harvest.send(Harvest.Goal(plan_only=True))
    planned = rig.finish(harvest)
    assert (statuses(planned), len(planned.planned), rig.trajectories) == (["picked"] * 2, 8, [])
    harvest.send(Harvest.Goal())
    rig.until(lambda: harvest.feedback and harvest.feedback.state == "bin_full")
    assert_at_rest(rig)
    assert len(rig.picker.binned) == 1
    rig.call("harvest_sequencer/bin_emptied")
    assert statuses(rig.finish(harvest)) == ["picked"] * 2
    assert (sorted(rig.picker.binned), rig.picker.contacts) == ([0, 1], 0)


def test_a_pose_array_and_a_point_cloud_serve_as_the_scene(start):
    rig, harvest = start(mode="continuous", silent=("fruit", "obstacles"))
    poses, cloud = rig.publisher(PoseArray, "fruit_poses"), rig.publisher(PointCloud2, "obstacle_points")

    def as_cloud(message):
        capsules = np.reshape(message.capsules, (-1, 7))
        points = np.zeros(100 * len(capsules), POINT)
        places = np.linspace(capsules[:, :3], capsules[:, 3:6], 100).reshape(-1, 3) - (0.7, 0, 0.74)
        points["x"], points["y"], points["z"] = places.T
        cloud.publish(write_cloud(points, rig.sim.time))

    rig.tamper["fruit"] = lambda m: poses.publish(
        PoseArray(header=m.header, poses=[Pose(position=f.centre) for f in m.fruit])
    )
    rig.tamper["obstacles"] = as_cloud
    rig.wait(1.5)
    harvest.send(Harvest.Goal())
    assert statuses(rig.finish(harvest)) == ["picked"] * 2
    assert (rig.picker.hanging.sum(), rig.picker.contacts) == (0, 0)


def test_missed_grips_are_tried_only_so_often(start):
    rig, harvest = start(missed_grips=1.0, grip_attempts=2, grip_timeout_s=0.3)
    grips = []
    rig.create_subscription(Bool, "gripper/command", lambda message: grips.append(message.data), 10)
    harvest.send(Harvest.Goal())
    assert [fruit.reason for fruit in rig.finish(harvest).fruit] == ["the grip missed 2 times"] * 2
    assert (sum(grips), harvest.succeeded) == (4, True)
    np.testing.assert_allclose(rig.picker.positions, rig.picker.arm.home, atol=0.01)


def test_a_fruit_that_moves_and_a_new_obstacle_lead_to_new_plans(start):
    rig, harvest = start(speed_share=0.2)
    harvest.send(Harvest.Goal())
    in_mid_move(rig, harvest)
    canopy, sent = rig.picker.canopy, len(rig.trajectories)
    canopy.fruit[harvest.feedback.fruit, 2] -= 0.05
    rig.until(lambda: "has moved" in harvest.feedback.reason, 3)
    rig.until(lambda: rig.picker.binned)

    sent = len(rig.trajectories)
    rig.until(lambda: len(rig.trajectories) > sent)
    points = rig.trajectories[-1].points
    place = apply(rig.sim.pose, rig.picker.arm.pose(points[int(0.7 * len(points))].positions, "tool0")[:3, 3])
    rig.picker.set_canopy(Tree(np.vstack([canopy.branches, (*place, *place, 0.03)]), canopy.fruit, canopy.ripe))
    rig.until(lambda: "the way is blocked" in harvest.feedback.reason, 3)
    assert statuses(rig.finish(harvest)) == ["picked"] * 2
    assert (len(rig.picker.binned), rig.picker.contacts) == (2, 0)


def test_faults_of_the_controller_the_joint_states_and_the_base(start):
    rig, harvest = start(speed_share=0.3)

    def fails_with(words):
        assert words in rig.finish(harvest, 8).reason
        assert not harvest.succeeded
        assert_at_rest(rig)

    def protective_stop():
        move, now = rig.picker._trajectory, rig.sim.time
        rig.picker.follow(move.braked(now - rig.picker._began, np.full(6, 4.0)), now)

    rig.deaf = True
    harvest.send(Harvest.Goal())
    fails_with("not following")
    rig.deaf = False
    for tamper, words in (
        (protective_stop, "not following"),
        (lambda: rig.tamper.update(joint_states=lambda _: None), "stale joint states"),
        (lambda: rig.sim.base.command(Velocity(0.03), rig.sim.time), "the base is moving"),
    ):
        rig.tamper.clear()
        rig.jog(rig.picker.arm.home + 0.001)
        harvest.send(Harvest.Goal())
        in_mid_move(rig, harvest)
        goal = rig.trajectories[-1].points[-1].positions
        tamper()
        fails_with(words)
        assert np.abs(rig.picker.positions - goal).max() > 0.05


def test_a_joint_a_hair_past_its_limit_is_clamped_and_one_far_past_is_refused(start):
    rig, harvest = start()
    at_the_limit = np.r_[rig.picker.arm.home[:5], rig.picker.arm.upper[5]]
    rig.jog(at_the_limit + np.r_[np.zeros(5), 0.2])
    harvest.send(Harvest.Goal(stow_only=True))
    assert "wrist_3_joint is 0.200 past its limit" in rig.finish(harvest).reason
    assert not rig.trajectories
    rig.jog(at_the_limit + np.r_[np.zeros(5), 0.002])
    harvest.send(Harvest.Goal(stow_only=True))
    rig.finish(harvest)
    assert harvest.succeeded
    assert rig.trajectories[0].points[0].positions[5] == rig.picker.arm.upper[5]


def test_cancel_and_estop_really_stop_the_arm_and_it_backs_out_the_way_it_came(start):
    rig, harvest = start(speed_share=0.3, approach_speed_m_s=0.04)
    harvest.send(Harvest.Goal())
    in_mid_move(rig, harvest)
    goal = rig.trajectories[-1].points[-1].positions
    harvest.cancel()
    assert rig.finish(harvest).reason == "cancelled"
    assert_at_rest(rig)
    assert np.abs(rig.picker.positions - goal).max() > 0.1

    harvest.send(Harvest.Goal())
    in_mid_move(rig, harvest, "approach")
    rig.wait(1.2)
    way_in = np.array([point.positions for point in rig.trajectories[-1].points])
    rig.press_estop()
    assert rig.finish(harvest).reason == "emergency stop"
    assert_at_rest(rig)
    assert 0.01 < np.linalg.norm(rig.picker.canopy.fruit[:, :3] - tip(rig), axis=1).min() < 0.08
    rig.press_estop(False)
    harvest.send(Harvest.Goal(stow_only=True))
    assert rig.finish(harvest).reason == "emergency stop"

    assert rig.call("harvest_sequencer/reset_estop").success
    rig.trajectories.clear()
    harvest.send(Harvest.Goal(stow_only=True))
    rig.finish(harvest)
    way_out = np.array([point.positions for point in rig.trajectories[0].points])
    assert np.abs(way_out[:, None] - way_in).max(axis=2).min(axis=1).max() < 0.01
    backed_out_to = rig.picker.arm.pose(way_out[-1])[:3, 3]
    assert np.linalg.norm(rig.picker.canopy.fruit[:, :3] - backed_out_to, axis=1).min() > 0.1
    assert (harvest.succeeded, rig.picker.contacts) == (True, 0)


def test_after_kill_9_with_a_fruit_in_the_tool_it_resumes_and_counts_it_once(start, backend, tmp_path):
    rig, harvest = start(journal=(path := str(tmp_path / "journal.db")))
    for moment in (
        lambda: rig.picker.state(0).holding,
        lambda: rig.picker.binned and rig.picker.state(0).holding and harvest.feedback.state == "drop",
    ):
        harvest.send(Harvest.Goal())
        rig.until(moment)
        rig.kill("harvest_sequencer")
        rig.wait(2)
        sent = len(rig.trajectories)
        rig.launch("harvest_sequencer", journal=path, watch_people="never", **backend)
        stowed = rig.latest(Bool, "arm_stowed")
        rig.wait(2)
        assert stowed
        assert (len(rig.trajectories), rig.picker.state(0).holding) == (sent, True)
    harvest.send(Harvest.Goal())
    rig.finish(harvest)
    assert sorted(rig.picker.binned) == sorted(entry.id for entry in Journal(path).entries()) == [0, 1]
    assert rig.picker.contacts == 0


def test_the_cutter_turns_its_blades_to_the_given_stalk_and_cuts_before_it_retreats(start_parked):
    rig, harvest = start_parked(end_effector="cutter")
    strokes, sides = [], []

    def with_stalks(message):
        for fruit in message.fruit:
            fruit.stalk.z = -3.0
        return message

    def note(message):
        strokes.append(tuple(message.data))
        sides.append(
            rig.picker.arm.pose(rig.picker.positions, "blades")[2, 3] - rig.picker.arm.pose(rig.picker.positions)[2, 3]
        )

    rig.tamper["fruit"] = with_stalks
    rig.create_subscription(Float64MultiArray, "blade_controller/commands", note, 10)
    rig.wait(1.5)
    harvest.send(Harvest.Goal())
    assert (rig.finish(harvest).reason, rig.picker.binned, rig.picker.contacts) == ("", [0], 0)
    assert strokes[-6:] == [(0, 8), (0, 24), (0, 48), (0, 80), (0, 150), (0.04, 30)]
    assert max(sides[-6:]) < -0.05
