"""What stops the arm, and inputs as drivers really give them, through the real sequencer."""

import signal

import numpy as np
import psutil
import pytest
from benchmarks.harvest_referee import builtin_description
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Point, Twist
from orchard_msgs.action import Harvest
from orchard_msgs.msg import Fruit
from sensor_msgs.msg import JointState, PointCloud2
from std_msgs.msg import Bool, String
from trajectory_msgs.msg import JointTrajectory

from orchard.arm.trajectory import Trajectory
from orchard.navigation.pursuit import Velocity
from orchard.sim.lidar import POINT
from orchard_nodes.base_node import LATCHED
from orchard_nodes.messages import write_cloud


def under_way(rig, harvest):
    """Returns where the move would end."""
    harvest.send(Harvest.Goal())
    rig.until(lambda: np.abs(rig.picker.positions - rig.picker.arm.home).max() > 0.1)
    return rig.trajectories[-1].points[-1].positions


def assert_braked_on_its_path(rig, goal):
    rig.until(lambda: len(rig.trajectories) > 1 and not rig.picker.moving, 10)
    move = np.array([point.positions for point in rig.trajectories[0].points])
    assert np.abs(rig.picker.positions - goal).max() > 0.1
    assert np.abs(rig.picker.positions - move).max(axis=1).min() < 0.01
    assert not any(rig.trajectories[-1].points[-1].velocities)


def test_untidy_inputs_and_a_speed_slider_do_not_keep_it_from_picking(start_parked):
    rig, harvest = start_parked()
    random, follow, joints = np.random.default_rng(0), rig.picker.follow, rig.publisher(JointState, "joint_states", 5)

    def with_gyro_noise(message):
        message.twist.twist.angular.z = random.normal(0, 0.005)
        return message

    def with_doubtful_fruit(message):
        message.fruit.append(Fruit(id=7, centre=Point(x=np.nan), radius=0.04, ripeness=1.0))
        message.fruit.append(Fruit(id=8, centre=Point(), radius=0.04, ripeness=1.0))
        message.fruit.append(Fruit(id=9, centre=Point(x=0.3, y=-0.9, z=1.1), radius=np.nan, ripeness=1.0))
        return message

    def in_two(message):
        joints.publish(JointState(header=message.header, name=message.name[:2], position=message.position[:2]))
        return JointState(header=message.header, name=message.name[2:], position=message.position[2:])

    rig.tamper |= {"odom": with_gyro_noise, "fruit": with_doubtful_fruit, "joint_states": in_two}
    rig.picker.follow = lambda t, now: follow(Trajectory(t.times / 0.4, t.positions, t.velocities * 0.4), now)
    rig.wait(1)
    harvest.send(Harvest.Goal())
    result = rig.finish(harvest)
    assert (result.reason, {f.id: f.status for f in result.fruit}) == ("", {0: "picked", 9: "skipped"})
    assert (rig.picker.binned, rig.picker.contacts) == ([0], 0)


def test_inputs_that_only_look_alive_keep_the_arm_still_and_are_named(start_parked):
    rig, harvest = start_parked(pace=3.0)
    cloud, diagnostics = rig.publisher(PointCloud2, "obstacle_points"), rig.latest(DiagnosticArray, "/diagnostics")
    blind = np.zeros(1000, POINT)
    blind["x"][:500] = np.nan

    def rolling_with_no_twist(message):
        rig.sim.base.command(Velocity(0.05), rig.sim.time)
        message.twist.twist = Twist()
        return message

    def from_the_future(message):
        message.header = type(message.header)(frame_id="base_link")
        message.header.stamp.sec = 5000
        return message

    for topic, tamper, words in (
        ("odom", rolling_with_no_twist, "the base is moving"),
        ("obstacles", lambda _: cloud.publish(write_cloud(blind, rig.sim.time)), "0 of its 1000 points are returns"),
        ("fruit", from_the_future, "s ahead of the clock"),
        ("gripper/holding", lambda _: None, "no recent word from the gripper"),
    ):
        rig.tamper = {topic: tamper}
        rig.wait(2.5)
        harvest.send(Harvest.Goal())
        assert words in rig.finish(harvest).reason
        rig.until(lambda words=words: words in diagnostics[-1].status[0].message, 3)
        assert diagnostics[-1].status[0].level == DiagnosticStatus.ERROR
    longer_tool = builtin_description().replace('xyz="0 0 0.29"', 'xyz="0 0 0.3"')
    rig.publisher(String, "robot_description", LATCHED).publish(String(data=longer_tool))
    rig.tamper = {}
    rig.wait(1)
    harvest.send(Harvest.Goal())
    assert "puts the tool up to 10.0 mm from where" in rig.finish(harvest).reason
    assert not rig.trajectories
    assert rig.latest(Bool, "arm_stowed")[-1].data  # which needs no gripper


def test_the_arm_waits_until_its_watchdog_hears_the_joints_and_reaches_the_controller(start_parked):
    rig, harvest = start_parked(controller="late", pace=3.0)
    harvest.send(Harvest.Goal())
    rig.until(lambda: harvest.feedback and "no controller is listening on late/" in harvest.feedback.reason)
    rig.create_subscription(JointTrajectory, "late/joint_trajectory", rig.on_trajectory, 1)
    rig.until(lambda: rig.trajectories)
    assert rig.count_subscribers("joint_states") == rig.count_publishers("late/joint_trajectory") == 2


def test_when_the_sequencer_is_killed_its_watchdog_brakes_the_arm_and_ends(start_parked):
    rig, harvest = start_parked(speed_share=0.15)
    (watchdog,) = psutil.Process(rig.nodes.running["harvest_sequencer"].pid).children()
    goal = under_way(rig, harvest)
    rig.kill("harvest_sequencer")
    assert_braked_on_its_path(rig, goal)
    rig.until(lambda: not watchdog.is_running() or watchdog.status() == psutil.STATUS_ZOMBIE)


@pytest.mark.parametrize("pressed", [True, False])
def test_when_the_sequencer_hangs_the_arm_is_braked_and_stays_so(start_parked, pressed):
    rig, harvest = start_parked(speed_share=0.08)
    process = rig.nodes.running["harvest_sequencer"]
    goal = under_way(rig, harvest)
    process.send_signal(signal.SIGSTOP)
    try:
        rig.press_estop(pressed)
        assert_braked_on_its_path(rig, goal)
    finally:
        process.send_signal(signal.SIGCONT)
    assert rig.finish(harvest).reason.startswith("emergency stop" if pressed else "the sequencer was silent")
    assert len(rig.trajectories) == 2


def test_without_its_watchdog_the_sequencer_stops_the_arm(start_parked):
    rig, harvest = start_parked(speed_share=0.15)
    (watchdog,) = psutil.Process(rig.nodes.running["harvest_sequencer"].pid).children()
    goal = under_way(rig, harvest)
    watchdog.kill()
    assert rig.finish(harvest).reason == "the arm's watchdog does not answer"
    assert_braked_on_its_path(rig, goal)


def test_it_waits_for_someone_who_comes_near_and_goes_on_when_they_have_left(start_parked):
    rig, harvest = start_parked(lidar=True, pace=1.0)
    under_way(rig, harvest)
    rig.let_someone_come_near()
    rig.until(lambda: "someone is 1." in harvest.feedback.reason, 3)
    stopped = rig.picker.positions
    rig.wait(1.5)
    assert np.array_equal(rig.picker.positions, stopped)
    assert not rig.picker.taken
    rig.sim.visitors.clear()
    assert rig.finish(harvest).reason == ""
    assert (rig.picker.binned, rig.picker.contacts) == ([0], 0)
