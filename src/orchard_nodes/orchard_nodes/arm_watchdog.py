"""A process that outlives the sequencer, and brakes the arm if that dies, hangs, or is slow to answer `estop`.

A trajectory controller carries on to the end of whatever it was last sent. The sequencer starts this process, and
sends it a copy of each trajectory.
"""

import sys
import time
from contextlib import suppress
from multiprocessing.connection import Connection

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool

from orchard.arm.joint_merger import JointMerger
from orchard.harvest.running.motion import ArmState, Motion
from orchard.io.ros_messages import seconds
from orchard_nodes.arm_controller import ControllerSetup
from orchard_nodes.dead_ports import dead_ports_reserved
from orchard_nodes.estop import hear_estop
from orchard_nodes.watchdog_link import Answer, Sent

_POLL_S = 0.01
_ESTOP_GRACE_S = 0.04  # in which the sequencer usually brakes the arm itself
_SILENCE_S = 1.0
_ALIVE_EVERY_S = 0.2
_OBSERVE_EVERY_S = 0.02
_LINGER_S = 1.0  # for the last command to be delivered


class ArmWatchdog(Node):
    """It hears a `ControllerSetup`, and then `Sent`s and heartbeats. It sends `Answer`s."""

    def __init__(self, link: Connection) -> None:
        with dead_ports_reserved():
            super().__init__("arm_watchdog", start_parameter_services=False)
        setup: ControllerSetup = link.recv()
        self._link, self._joints = link, JointMerger(setup.joint_names)
        self.controller = setup.connect(self)
        self._motion: Motion | None = None
        self._sent: Sent | None = None
        self._arm: ArmState | None = None
        self._heard_at = self._answered_at = time.monotonic()
        self._heard_stamp = self._observed_stamp = 0.0  # by the node's clock, which may be a simulator's
        self._estop_at: float | None = None
        self.create_subscription(JointState, "joint_states", self._on_joints, qos_profile_sensor_data)
        hear_estop(self, self._on_estop)

    def step(self) -> None:
        """Raises EOFError or OSError once the sequencer has gone."""
        while self._link.poll():
            if sent := self._link.recv():
                self._on_sent(sent)
            self._heard_at, self._heard_stamp = time.monotonic(), self._now()
        self.controller.step()
        now, why = time.monotonic(), ""
        if self._estop_at is not None and now - self._estop_at > _ESTOP_GRACE_S:
            self._estop_at, why = None, "emergency stop"
        elif min(now - self._heard_at, self._now() - self._heard_stamp) > _SILENCE_S:
            why = "the sequencer was silent for a second"
        if why:
            self.brake(why)
        if now - self._answered_at > _ALIVE_EVERY_S:
            self._answered_at = now
            self._link.send(Answer(self._arm is not None and self.controller.ready))

    def brake(self, why: str) -> bool:
        """False if the arm has nothing left to do."""
        motion, self._motion = self._motion, None
        if motion is None or motion.arrived or self._arm is None or self._sent is None:
            return False
        motion.observe(self._arm, self._now())
        self.controller.brake(motion.stop(self._now(), self._sent.deceleration), self._sent.move_id)
        with suppress(OSError):  # the sequencer may have died
            self._link.send(Answer(True, why))  # before the log, which is slow, or it might brake the arm again
        self.get_logger().error(f"braking the arm: {why}")
        return True

    def _now(self) -> float:
        return self.get_clock().now().nanoseconds * 1e-9

    def _on_sent(self, sent: Sent) -> None:
        self._sent, self._motion = sent, None
        if sent.trajectory and self._arm:
            self._motion = Motion(sent.trajectory, sent.now, self._arm.positions)

    def _on_joints(self, message: JointState) -> None:
        if merged := self._joints.add(seconds(message.header.stamp), message.name, message.position):
            self._arm = ArmState(*merged)
            if self._motion and abs(self._arm.stamp - self._observed_stamp) > _OBSERVE_EVERY_S:
                self._observed_stamp = self._arm.stamp
                self._motion.observe(self._arm, self._now())

    def _on_estop(self, message: Bool) -> None:
        if message.data and self._estop_at is None:
            self._estop_at = time.monotonic()


def main() -> int:
    rclpy.init()
    executor = SingleThreadedExecutor()
    try:
        executor.add_node(watchdog := ArmWatchdog(Connection(sys.stdin.fileno())))
    except EOFError:  # the sequencer did not get as far as starting
        return 0
    try:
        while True:
            executor.spin_once(_POLL_S)
            watchdog.step()
    except (EOFError, OSError):
        ends = time.monotonic() + _LINGER_S * watchdog.brake("the sequencer has died")
        while time.monotonic() < ends:
            executor.spin_once(_POLL_S)
            watchdog.controller.step()
    watchdog.destroy_node()
    rclpy.shutdown()
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
