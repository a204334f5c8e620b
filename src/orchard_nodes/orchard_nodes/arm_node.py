"""A node that knows the robot: its description, its joints and the journal."""

import math
import os
import time
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from orchard.arm import Arm, load_arm
from orchard.arm.joint_merger import JointMerger
from orchard.arm.robot_folder import load_robot
from orchard.errors import InputError
from orchard.frame_tree import FrameTree
from orchard.geometry import Array
from orchard.health import off_the_clock
from orchard.io.journal import Journal
from orchard.io.ros_messages import seconds
from orchard.settings import Settings
from orchard_nodes import messages
from orchard_nodes.base_node import BaseNode
from orchard_nodes.frame_sources import add_joints, follow_tf
from orchard_nodes.frames import Frames
from orchard_nodes.settings import RobotSettings

_MOST_AHEAD_S = 0.5  # of the clock; a stamp further ahead would keep its message fresh for too long
_PROBLEM_LASTS_S = 3.0
_USUAL_WAIT_S = 10.0  # as for sensors that are starting, or for the look for people at each stop


class ArmNode(BaseNode):
    def __init__(self, name: str, *kinds: type[Settings], cameras: bool = False) -> None:
        """With `cameras`, or a parameter of that name, the built-in robot has them."""
        super().__init__(name, *kinds)
        robot = self.settings(RobotSettings)
        self.arm = _arm(robot, cameras or self._values.get("cameras") is True)
        self.journal = Journal(robot.journal or self._usual_journal())
        self.frames = Frames(lambda: self.frame_tree, self.arm)
        self._merger = JointMerger(self.arm.joint_names)
        self._effort_merger = JointMerger(self.arm.joint_names)
        self.on_efforts: Callable[[float, Array, Array], None] | None = None  # gets a stamp, positions and efforts
        self._problems: dict[str, tuple[float, str]] = {}  # the time and the text of the last one on each topic
        self._reason, self._warn_at = "", math.inf
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 1)
        self.listen(JointState, "joint_states", self._on_joint_state, qos_profile_sensor_data)

    @cached_property
    def frame_tree(self) -> FrameTree:
        """It starts from this node's own description, which need not be published."""
        tree = FrameTree()
        add_joints(tree, self.arm.fixed_joints)
        follow_tf(self, tree, moving=True)
        return tree

    def destroy_node(self) -> None:
        self.journal.close()
        super().destroy_node()

    def _usual_journal(self) -> Path:
        """One for each robot on this computer. A simulated robot's is apart, so that it spoils no real record."""
        home = Path(os.environ.get("ROS_HOME") or Path.home() / ".ros")
        folder = home / "orchard" / f"domain_{self.context.get_domain_id()}" / self.get_namespace().strip("/")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"the journal needs the folder {folder}: {error.strerror}; set journal") from None
        return folder / ("simulated.db" if self.get_parameter("use_sim_time").value else "harvest.db")

    def on_joints(self, stamp: float, positions: Array) -> None:
        """Called with the arm's joints, in the arm's order."""

    def on_bad_message(self, topic: str, problem: str) -> None:
        super().on_bad_message(topic, problem)
        self._problems[topic] = self.now(), problem

    def explained(self, reason: str) -> str:
        """An input that seems to be missing may be arriving, and being refused."""
        refused = self._refused_inputs()
        return f"{reason} ({refused})" if reason and refused else reason

    def diagnose(self, state: str, reason: str, values: dict[str, str]) -> None:
        """Publishes the state."""
        refused, level = self._refused_inputs(), DiagnosticStatus.OK
        if state == "failed":
            level = DiagnosticStatus.ERROR
        elif refused or (reason and state != "cancelled"):
            level = DiagnosticStatus.WARN
        self._log(state, reason)
        values = {"state": state, "reason": reason, "refused inputs": refused} | values
        name, summary = self.get_fully_qualified_name(), reason or refused or state
        self._diagnostics.publish(messages.write_diagnostics(self.now(), name, level, summary, values))

    def _log(self, state: str, reason: str) -> None:
        """Each new reason for failing or waiting. A wait that lasts becomes a warning."""
        logger, is_new = self.get_logger(), reason != self._reason
        if is_new:
            self._reason, self._warn_at = reason, math.inf
        if is_new and state == "failed":
            logger.error(reason)
        elif is_new and reason:
            logger.info(f"{state}: {reason}", throttle_duration_sec=2.0)
            self._warn_at = time.monotonic() + _USUAL_WAIT_S
        elif time.monotonic() > self._warn_at:
            logger.warning(f"{state}: {reason}")
            self._warn_at = math.inf

    def _refused_inputs(self) -> str:
        now = self.now()
        return "; ".join(
            f"{topic}: {text}" for topic, (at, text) in self._problems.items() if now - at < _PROBLEM_LASTS_S
        )

    def stamp_of(self, header: Header) -> float:
        if (ahead := seconds(header.stamp) - self.now()) > _MOST_AHEAD_S:
            raise InputError(f"its stamp is {off_the_clock(-ahead)}")
        return seconds(header.stamp)

    def _on_joint_state(self, message: JointState) -> None:
        stamp = self.stamp_of(message.header)
        efforts = self._effort_merger.add(stamp, message.name, message.effort) if self.on_efforts else None
        if merged := self._merger.add(stamp, message.name, message.position):
            is_finite = np.isfinite(merged[1]).all()
            if is_finite:
                self.frames.add_joints(*merged)
            self.on_joints(*merged)  # whatever it holds, so that a wrong one is named
            if is_finite and self.on_efforts and efforts and efforts[0] == merged[0]:
                self.on_efforts(*merged, efforts[1])


def _arm(settings: RobotSettings, cameras: bool) -> Arm:
    if not settings.urdf:
        if settings.tool_length_m:
            raise InputError("tool_length_m goes with urdf; the built-in arms have a tool")
        return load_robot(
            settings.robot, settings.arm, cameras, settings.lift, settings.end_effector, settings.joint_limits
        )
    if not settings.srdf:
        raise InputError("urdf needs srdf as well")
    tool, length = settings.tool, settings.tool_length_m
    return load_arm(settings.urdf, settings.srdf, tool=tool, joint_limits=settings.joint_limits, tool_length=length)
