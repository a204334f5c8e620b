"""Readings that are wrong or stuck, and a journal that cannot be written, through the real nodes."""

import copy
import math
import sqlite3
from contextlib import closing

import numpy as np
from orchard_msgs.action import DriveBlock, Harvest
from std_msgs.msg import String

from orchard.io.journal import Journal
from orchard_nodes.messages import doubles, header


def frozen(*fields):
    """A tamper that gives each message the contents of the first, under its own stamp."""
    first = []

    def repeat(message):
        first[:] = first or [copy.deepcopy(message)]
        for field in fields:
            setattr(message, field, getattr(first[0], field))
        return message

    return repeat


def reading(change):
    def garble(message):
        message.position = doubles(change(np.array(message.position)))
        return message

    return garble


def test_no_garbled_joint_state_becomes_a_command_of_the_sequencer_or_its_watchdog(start_parked):
    rig, harvest = start_parked(pace=1.5, speed_share=0.15)
    wrapped = reading(lambda true: true + (0, 0, 0, 0, 0, math.tau))

    def garbled_in_mid_move(garble):
        rig.tamper.clear()
        rig.wait(0.2)
        start = rig.picker.positions
        harvest.send(Harvest.Goal())
        rig.until(lambda: np.abs(rig.picker.positions - start).max() > 0.1)
        rig.tamper["joint_states"], sent = garble, len(rig.trajectories)
        return sent

    for garble, words in (
        (reading(np.zeros_like), "jumped to exactly zero"),
        (wrapped, "wrist_3_joint has jumped by 6.2"),
        (frozen("position"), "the joint states are frozen"),
    ):
        sent = garbled_in_mid_move(garble)
        rig.until(lambda: not rig.picker.moving, 1)
        rig.wait(0.3)
        rig.tamper.clear()
        assert words in rig.finish(harvest).reason
        assert len(rig.trajectories) == sent + 1
    sent = garbled_in_mid_move(reading(np.zeros_like))
    rig.kill("harvest_sequencer")
    rig.until(lambda: len(rig.trajectories) > sent, 2)
    assert max(rig.jumps) < 0.15


def test_an_input_on_another_clock_is_named(start_parked):
    rig, harvest = start_parked()

    def shifted(seconds):
        def shift(message):
            message.header = header(rig.sim.time + seconds, message.header.frame_id)
            return message

        return shift

    for topic, seconds, words in (
        ("joint_states", -1, "joint states stamps are 1"),
        ("odom", 37, "37 s ahead of"),
        ("joint_states", 37, "37 s ahead of"),
    ):
        rig.tamper = {topic: shifted(seconds)}
        rig.wait(1.5)
        harvest.send(Harvest.Goal())
        reason = rig.finish(harvest).reason
        assert words in reason and "the clock" in reason
    assert not rig.trajectories


def test_the_arm_waits_for_a_live_lidar_and_a_heartbeat_and_outlasts_a_locked_journal(start_parked, tmp_path):
    rig, harvest = start_parked(
        lidar=True, silent=("estop", "velodyne_points"), journal=(path := str(tmp_path / "journal.db"))
    )
    events = []
    rig.create_subscription(String, "trajectory_execution_event", events.append, 1)

    def in_another_frame(message):
        message.header.frame_id = "lidar_link"
        return message

    def waits_for(words):
        rig.until(lambda: harvest.feedback and words in harvest.feedback.reason, 8)

    rig.wait(0.5)
    rig.jog(rig.picker.arm.home + 0.1)  # as a MoveIt would that goes straight to the controller
    rig.until(lambda: events, 2)
    harvest.send(Harvest.Goal())
    waits_for("estop has no heartbeat")
    del rig.tamper["estop"]
    waits_for("no recent lidar")
    rig.tamper["velodyne_points"] = in_another_frame
    waits_for("nor TF joins 'lidar_link'")
    rig.tamper["velodyne_points"] = frozen("data", "width", "row_step")
    waits_for("frozen lidar")
    rig.tamper["rear_lidar_points"] = lambda _: None
    rig.wait(0.8)
    del rig.tamper["velodyne_points"]
    waits_for("no recent rear_lidar")
    rig.tamper = {"joint_states": reading(lambda true: true * np.nan)}
    assert rig.finish(harvest).reason.startswith("impossible joint states: shoulder_pan_joint is not a number")
    rig.wait(1)  # while scans come that it has to take the arm out of
    assert not rig.trajectories

    rig.tamper.clear()
    harvest.send(Harvest.Goal())
    rig.until(lambda: harvest.feedback and harvest.feedback.state == "approach")
    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert rig.finish(harvest).reason == f"the journal {path} cannot be written: database is locked"
    assert rig.picker.binned == [0]
    np.testing.assert_allclose(rig.picker.positions, rig.picker.arm.home, atol=0.01)
    rig.wait(1)
    with closing(Journal(path)) as journal:
        assert [(entry.id, entry.status) for entry in journal.entries()] == [(0, "picked")]


def test_the_base_waits_for_a_heartbeat_and_stops_for_a_frozen_lidar(make_rig):
    rig = make_rig(pace=1.0, alleys=1, rows=2, row_length_m=12, start_m=1, fruit_per_tree=0)
    rig.tamper["estop"] = lambda _: None
    rig.launch("row_navigator")
    drive = rig.client(DriveBlock, "drive_block")
    drive.send(DriveBlock.Goal())
    rig.wait(1.5)
    assert (drive.feedback.status.reason, max(speed for _, speed, _ in rig.commands)) == ("estop has no heartbeat", 0)
    rig.tamper.clear()
    rig.until(lambda: rig.sim.base.odometry.speed > 0.7, 10)
    rig.tamper["velodyne_points"], x = frozen("data", "width", "row_step"), rig.sim.base.pose.x
    rig.until(lambda: rig.sim.base.odometry.still, 3)
    assert drive.feedback.status.reason.startswith("frozen lidar")
    assert rig.sim.base.pose.x - x < 0.8
