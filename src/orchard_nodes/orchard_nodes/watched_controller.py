"""The sequencer's way to the arm's controller, with a watchdog process that hears all that is sent."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from multiprocessing import Pipe
from uuid import uuid4

from orchard.arm.trajectory import Trajectory
from orchard.errors import InputError
from orchard.geometry import Array
from orchard_nodes.arm_controller import ControllerSetup
from orchard_nodes.base_node import BaseNode
from orchard_nodes.settings import SequencerSettings
from orchard_nodes.watchdog_link import Sent

_STARTS_WITHIN_S, _ANSWERS_WITHIN_S, _ENDS_WITHIN_S = 60.0, 3.0, 3.0


class WatchedController:
    def __init__(self, node: BaseNode, settings: SequencerSettings, joint_names: Sequence[str]) -> None:
        setup = ControllerSetup(
            tuple(joint_names), settings.controller, settings.execute_through, settings.controller_kind
        )
        self._node, self._controller, self._move_id = node, setup.connect(node), uuid4()
        command = [sys.executable, "-m", "orchard_nodes.arm_watchdog", "--ros-args"]
        for topic in ("joint_states", "estop", setup.topic("joint_trajectory")):
            command += ["-r", f"{topic}:={node.resolve_topic_name(topic)}"]
        command += ["-p", f"use_sim_time:={node.get_parameter('use_sim_time').value}"]
        self._link, far_end = Pipe()
        # In a session of its own, it is spared whatever signal is sent to the sequencer's process group.
        self._process = subprocess.Popen(
            [*command, "-r", f"__ns:={node.get_namespace()}"], stdin=far_end.fileno(), start_new_session=True
        )
        far_end.close()
        self._link.send(setup)
        self._link.poll(_STARTS_WITHIN_S)
        self._answered_at, self._braked_because, self._watchdog_ready = -_ANSWERS_WITHIN_S, "", False
        if not self._listen():
            self.close()
            raise InputError("the arm's watchdog did not start")

    @property
    def not_ready(self) -> str:
        """Why no move may begin. Each process finds the others by itself, and one may take seconds longer."""
        if not self._controller.ready:
            return f"no controller is listening on {self._controller.address}"
        return "" if self._watchdog_ready else "the arm's watchdog has not found the joint states and the controller"

    def send(self, trajectory: Trajectory, braking: bool, deceleration: Array) -> None:
        """Once the watchdog has braked the arm, the sequencer's idea of where it is heading is wrong."""
        self._listen()
        if self._braked_because:
            return
        # Whenever the arm may be moving, the watchdog knows of the move.
        if braking:
            self._controller.brake(trajectory, self._move_id)
            self._tell(Sent(self._node.now(), None, self._move_id, deceleration))
        else:
            self._move_id = uuid4()
            self._tell(Sent(self._node.now(), trajectory, self._move_id, deceleration))
            self._controller.move(trajectory, self._move_id)

    def take_fault(self, on_stopped: Callable[[], None]) -> str:
        """To be called at every tick, since it is the heartbeat too. `on_stopped` is told if the controller gave up."""
        fault = self._controller.step()
        if fault:
            on_stopped()
        if not self._listen():
            return "the arm's watchdog does not answer"
        self._tell(None)
        return self._braked_because or fault

    def begin_anew(self) -> None:
        self._listen()
        self._braked_because = ""

    def close(self) -> None:
        self._link.close()
        try:
            self._process.wait(_ENDS_WITHIN_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _listen(self) -> bool:
        """Whether the watchdog is alive."""
        try:
            while self._link.poll():
                answer = self._link.recv()
                self._braked_because = answer.braked_because or self._braked_because
                self._answered_at, self._watchdog_ready = time.monotonic(), answer.ready
        except (EOFError, OSError):
            return False
        return time.monotonic() - self._answered_at < _ANSWERS_WITHIN_S

    def _tell(self, message: Sent | None) -> None:
        if not self._listen():
            return  # a process that hangs would let the pipe fill up, and block this one
        try:
            self._link.send(message)
        except OSError:
            self._answered_at = -_ANSWERS_WITHIN_S
