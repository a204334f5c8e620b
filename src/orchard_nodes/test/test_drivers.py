"""Drivers and parameter files as they come."""

import os
import subprocess
import sys
import time

import pytest
import rclpy
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Image

from orchard_nodes.base_node import BaseNode
from orchard_nodes.camera_streams import NEWEST_FEW
from orchard_nodes.ros_arguments import tidy_arguments
from orchard_nodes.settings import NavigatorNodeSettings

# It sends each frame once the last has been heard, so a busy computer only slows it down.
DRIVER = """
import array, rclpy, time
from sensor_msgs.msg import Image
rclpy.init()
out = rclpy.create_node("driver").create_publisher(Image, "image", 10)
while not out.get_subscription_count():
    time.sleep(0.1)
while True:
    out.publish(Image(width=int(input()), data=array.array("B", bytes(1280 * 720 * 3))))
"""


@pytest.fixture
def start_node():
    nodes = []

    def start(words=()):
        rclpy.init(args=list(words))
        nodes.append(BaseNode("listener", NavigatorNodeSettings))
        return nodes[0]

    yield start
    nodes[0].destroy_node()
    rclpy.shutdown()


def spin_until(node, condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        rclpy.spin_once(node, timeout_sec=0.05)


def test_no_large_frame_is_lost_from_a_driver_without_our_profile(start_node):
    node, heard = start_node(), []
    node.listen(Image, "image", lambda image: heard.append(image.width), NEWEST_FEW)
    plain = {name: value for name, value in os.environ.items() if name != "FASTRTPS_DEFAULT_PROFILES_FILE"}
    with subprocess.Popen([sys.executable, "-c", DRIVER], env=plain, stdin=subprocess.PIPE, text=True) as driver:
        try:
            for number in range(10):
                print(number, file=driver.stdin, flush=True)
                spin_until(node, lambda number=number: number in heard)
        finally:
            driver.kill()
    assert heard == list(range(10))


def test_a_best_effort_driver_that_starts_later_is_heard(start_node):
    node, heard = start_node(), []
    node.listen(Image, "image", heard.append, NEWEST_FEW)
    driver = node.create_publisher(Image, "image", qos_profile_sensor_data)
    node.create_timer(0.05, lambda: driver.publish(Image(width=7)))
    spin_until(node, lambda: heard)
    assert (heard[0].width, len(list(node.subscriptions))) == (7, 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_parameter_file_as_people_write_it(start_node, tmp_path, encoding):
    text = """
mission:
  ros__parameters:
    # all at their defaults
other: {ros__parameters: &shared {base_frame: "12", extra_clouds: Äpfel}}
/**: {ros__parameters: *shared}
listener:
  ros__parameters:
    extra_mounts: [0.7, 0, 74e-2, -1]
"""
    (path := tmp_path / "my.yaml").write_text(text, encoding)
    node = start_node(tidy_arguments(["--ros-args", "--params-file", str(path)], tmp_path))
    expected = NavigatorNodeSettings(base_frame="12", extra_clouds="Äpfel", extra_mounts=(0.7, 0, 0.74, -1))
    assert node.settings(NavigatorNodeSettings) == expected


def test_a_list_on_the_command_line_may_mix_its_numbers(start_node, tmp_path):
    node = start_node(tidy_arguments(["--ros-args", "-p", "extra_mounts:=[0.7, 0]"], tmp_path))
    assert node.settings(NavigatorNodeSettings).extra_mounts == (0.7, 0)


@pytest.mark.parametrize(
    ("value", "words"), [("", "my.yaml: line 3: front_m has no value"), ("[1, wide]", "my.yaml"), ("[", "not YAML")]
)
def test_one_that_cannot_be_read_stops_the_node_with_one_line(tmp_path, value, words):
    (path := tmp_path / "my.yaml").write_text(f"/**:\n  ros__parameters:\n    front_m: {value}\n")
    command = [sys.executable, "-m", "orchard_nodes.row_navigator", "--ros-args", "--params-file", path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert words in done.stderr.splitlines()[-1]
