import os
import signal
import subprocess
import time

import psutil
import pytest
from benchmarks.watching import until

from orchard_nodes.support.loopback import MARK


@pytest.fixture(autouse=True)
def on_loopback():
    if MARK not in os.environ:
        pytest.fail("run these with `make test-full`, which keeps ROS on loopback")


class Launches:
    def __init__(self, folder):
        self._folder, self._processes, self.logs = folder, [], []

    def __call__(self, name, **arguments):
        """Starts a launch file, and returns its log."""
        self.logs.append(log := self._folder / f"{name}.log")
        words = [f"{key}:={value}" for key, value in arguments.items()]
        command = ["ros2", "launch", "orchard_bringup", f"{name}.launch.py", *words]
        with log.open("w") as file:
            process = psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file, start_new_session=True)
        self._processes.append(process)
        until(lambda: "process started" in log.read_text() or process.poll() is not None)
        time.sleep(1)
        assert "Caught exception" not in log.read_text()
        return log

    def interrupt(self):
        """As Ctrl-C does, which must end all that was started. Returns each launch's status."""
        running = [process for process in self._processes if process.poll() is None]
        children = [child for process in running for child in process.children(recursive=True)]
        for process in running:
            process.send_signal(signal.SIGINT)
        alive = psutil.wait_procs([*running, *children], 25)[1]
        for process in alive:
            process.kill()
        assert not alive
        return [process.returncode for process in running]


@pytest.fixture
def launch(tmp_path):
    launches = Launches(tmp_path)
    yield launches
    try:
        launches.interrupt()
    finally:
        for log in launches.logs:
            print(log.read_text()[-20_000:])
