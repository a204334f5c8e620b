"""Starts nodes as child processes, and makes sure that they end with their parent."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import tempfile
from typing import Self

_PR_SET_PDEATHSIG = 1
_GRACE_S = 4.0


class NodeProcesses:
    def __init__(self) -> None:
        self.running: dict[str, subprocess.Popen[bytes]] = {}
        self._home = tempfile.TemporaryDirectory()  # so that no run finds the usual journal of another

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # An impatient second Ctrl-C must not cut the clean-up short.
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        for process in self.running.values():
            process.terminate()
        for process in self.running.values():
            try:
                process.wait(_GRACE_S)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
        self._home.cleanup()

    def start(self, node: str, *ros_arguments: str, **parameters: object) -> None:
        command = [sys.executable, "-m", f"orchard_nodes.{node}", "--ros-args", *ros_arguments]
        for name, value in parameters.items():
            command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        prctl = ctypes.CDLL(None).prctl
        # In a session of its own a node misses the terminal's Ctrl-C, and is ended once, by us.
        self.running[node] = subprocess.Popen(
            command,
            env={"ROS_HOME": self._home.name, **os.environ},
            stdin=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
        )

    def ended(self) -> str | None:
        """Says which node has exited, if one has."""
        for node, process in self.running.items():
            if process.poll() is not None:
                return f"{node} exited with status {process.returncode}"
        return None
