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


@pytest.fixture
def launch(tmp_path):
    """Starts a launch file and returns its log. Ctrl-C must end all that it started."""
    started = []

    def start(name, **arguments):
        log = tmp_path / f"{name}.log"
        command = [
            "ros2",
            "launch",
            "orchard_bringup",
            f"{name}.launch.py",
            *(f"{k}:={v}" for k, v in arguments.items()),
        ]
        with log.open("w") as file:
            started.append(
                (psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file, start_new_session=True), log)
            )
        until(lambda: "process started" in log.read_text() or started[-1][0].poll() is not None)
        time.sleep(1)
        assert "Caught exception" not in log.read_text()
        return log

    yield start
    children = [child for process, _ in started if process.poll() is None for child in process.children(recursive=True)]
    for process, _ in started:
        if process.poll() is None:
            process.send_signal(signal.SIGINT)
    alive = psutil.wait_procs([*(process for process, _ in started), *children], 25)[1]
    for process in alive:
        process.kill()
    for _, log in started:
        print(log.read_text()[-20_000:])
    assert not alive
