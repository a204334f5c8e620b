"""The arm's interlock and the heartbeat of estop, in the navigator and in the gate before the base."""

import pytest
from geometry_msgs.msg import TwistStamped
from orchard_msgs.action import DriveBlock
from std_msgs.msg import Bool


def repeat(rig, topic, kind, value):
    """Publishes what `value` returns, unless that is None, with each odometry message."""
    publisher, earlier = rig.publisher(kind, topic), rig.tamper.get("odom", lambda same: same)

    def publish(message):
        if (current := value()) is not None:
            publisher.publish(current)
        return earlier(message)

    rig.tamper["odom"] = publish


def test_a_plain_route_waits_for_the_arm_creeps_on_an_override_and_stops_with_the_heartbeat(make_rig):
    rig = make_rig(pace=1.0, alleys=1, row_length_m=20, fruit_per_tree=0)
    rig.tamper["estop"] = lambda _: None
    rig.launch("row_navigator", estop_heartbeat="auto")
    drive, words = rig.client(DriveBlock, "drive_block"), {"arm_stowed": Bool(data=False), "estop": Bool()}
    for topic in words:
        repeat(rig, topic, Bool, lambda topic=topic: words[topic])

    def stands_for(reason):
        rig.until(lambda: drive.feedback and drive.feedback.status.reason == reason and rig.sim.base.odometry.still, 6)

    rig.wait(0.5)
    drive.send(DriveBlock.Goal(speed_m_s=0.6))
    stands_for("the arm is not stowed")
    rig.wait(1.5)
    assert max(speed for _, speed, _ in rig.commands) == 0
    rig.call("row_navigator/override_arm_interlock")
    rig.until(lambda: rig.commands[-1][1] > 0.19, 6)
    rig.wait(1)
    assert max(speed for _, speed, _ in rig.commands) == pytest.approx(0.2)
    words["arm_stowed"] = Bool(data=True)
    rig.until(lambda: rig.commands[-1][1] > 0.5, 6)

    words["estop"] = None
    stands_for("emergency stop")
    assert rig.call("row_navigator/reset_estop").message == "estop has no heartbeat"
    words["estop"] = Bool()
    rig.wait(0.5)
    assert rig.call("row_navigator/reset_estop").success
    stands_for("paused")


def test_the_gate_sends_zero_for_estop_for_its_silence_and_for_an_arm_that_is_out(make_rig):
    rig = make_rig(pace=1.0, dropped_scans=1, fruit_per_tree=0)
    rig.tamper["estop"] = lambda _: None
    rig.launch("base_gate", arm_interlock="required")
    command = TwistStamped()
    command.twist.linear.x = -0.5
    words = {"arm_stowed": None, "estop": None, "cmd_vel_selected": command}
    for topic in words:
        repeat(rig, topic, TwistStamped if topic == "cmd_vel_selected" else Bool, lambda topic=topic: words[topic])
    out = rig.latest(TwistStamped, "cmd_vel_out")

    def gives(speed, **changes):
        words.update(changes)
        seen = len(out)
        rig.until(lambda: len(out) > seen + 5 and all(m.twist.linear.x == pytest.approx(speed) for m in out[-5:]), 5)

    gives(0)
    gives(0, estop=Bool())
    gives(-0.5, arm_stowed=Bool(data=True))
    gives(0, estop=Bool(data=True), cmd_vel_selected=None)  # as when the multiplexer is locked
    gives(-0.5, estop=Bool(), cmd_vel_selected=command)
    rig.press_estop()  # on a second button, beside the one that goes on saying false
    gives(0)
    rig.wait(1)
    assert not any(message.twist.linear.x for message in out[-20:])
    rig.tamper["estop"] = lambda _: None
    gives(0, estop=None)
    gives(-0.5, estop=Bool())
    gives(0, arm_stowed=None)
    gives(0, arm_stowed=Bool(data=False))
    rig.call("base_gate/override_arm_interlock")
    gives(-0.2)
    gives(0, estop=Bool(data=True))
