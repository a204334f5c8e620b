"""The robot in Gazebo, judged by Gazebo's own poses and contacts."""

import json
import os
import re
import signal
import time

import numpy as np
import psutil
import pytest
import yaml
from benchmarks.watching import latest, ready, spinning_node, until
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from orchard_msgs.action import DriveBlock
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger

from orchard.geometry import apply, distance_to_segments, transform
from orchard.io.ros_messages import decode_cloud, decode_pose, seconds
from orchard.sim.scenario import load_scenario
from orchard.sim.world import World
from orchard_nodes.support.loopback import MARK


@pytest.fixture
def gazebo(launch):
    assert os.environ[MARK] == "namespace", "Gazebo multicasts, so it needs a network namespace"
    return lambda **arguments: launch(
        "gazebo", gui="false", gz_args=os.environ.get("ORCHARD_GZ_ARGS", "-v1"), **arguments
    )


@pytest.mark.timeout(1500)
@pytest.mark.parametrize(("arm", "drive"), [("ur5e", "tracks"), ("sv3x", "wheels")])
def test_it_drives_two_alleys_and_picks(gazebo, arm, drive, tmp_path):
    log = gazebo(arm=arm, drive=drive, report=tmp_path / "gazebo.html")
    until(lambda: "Report:" in log.read_text() or "process has died" in log.read_text(), 1400)
    output = log.read_text()
    assert "2 of 2 alleys, 1 of 1 turns" in output
    assert " 0 contacts" in output
    assert int(output.split(" fruit in the bin")[0].split()[-1]) >= {"ur5e": 10, "sv3x": 2}[arm]
    assert float(output.split("lateral error ")[1].split()[0]) < 0.2


@pytest.mark.timeout(1500)
def test_it_picks_through_its_cameras(gazebo, tmp_path):
    log = gazebo(cameras="true", scenario="short", report=tmp_path / "gazebo.html")
    until(lambda: "Report:" in log.read_text() or "process has died" in log.read_text(), 1400)
    output = log.read_text()
    assert "1 of 1 alleys" in output
    assert " 0 contacts" in output
    assert int(output.split(" fruit in the bin")[0].split()[-1]) >= 1
    assert "gave up" not in output
    assert all(int(newtons) <= 30 for newtons in re.findall(r"touches, of up to (\d+) N", output))
    assert "What wrist_camera saw" in (tmp_path / "gazebo.html").read_text()


@pytest.mark.timeout(1500)
def test_it_picks_from_its_lift(gazebo, tmp_path):
    log = gazebo(lift="true", scenario="short", arm_backend="direct", report=tmp_path / "gazebo.html")
    until(lambda: "Report:" in log.read_text() or "process has died" in log.read_text(), 1400)
    output = log.read_text()
    assert " 0 contacts" in output
    assert int(output.split(" fruit in the bin")[0].split()[-1]) >= 6


@pytest.mark.parametrize("drive", ["tracks", "wheels"])
def test_true_ranges_a_stop_when_the_navigator_dies_and_a_contact_that_is_counted(gazebo, drive, tmp_path):
    bare = {
        "version": 1,
        "rows": 3,
        "alleys": 1,
        "row_length_m": 12,
        "start_m": 1,
        "fruit_per_tree": 0,
        "post_spacing_m": 4,
        "weeds_per_m2": 0,
    }
    (scenario := tmp_path / "posts.yaml").write_text(yaml.safe_dump(bare))
    world = World(load_scenario(scenario), 0)
    gazebo(scenario=scenario, drive=drive, start="false", arm_backend="direct", namespace="north")
    with spinning_node("/north") as node:
        route, truth = ready(node, DriveBlock, "drive_block"), latest(node, Odometry, "simulator/ground_truth")
        record = node.create_client(Trigger, "simulator/get_record")
        assert record.wait_for_service(60)

        def place():
            return decode_pose(truth[-1].pose.pose)

        def wait(span):
            end = seconds(truth[-1].header.stamp) + span
            until(lambda: seconds(truth[-1].header.stamp) > end)

        def contacts():
            return json.loads(record.call(Trigger.Request(), 10).message)["contacts"]

        wait(1)
        points = decode_cloud(latest(node, PointCloud2, "velodyne_points")[-1]).points
        points = apply(place() @ transform((0.7, 0, 0.74)), points[np.linalg.norm(points, axis=1) < 10])
        posts, over_ground = world.structures, points[:, 2] - world.terrain.height(points[:, :2])
        assert np.median(np.abs(over_ground[np.abs(over_ground) < 0.3])) < 0.02
        from_posts = distance_to_segments(points[over_ground > 0.6, None], posts[:, :3], posts[:, 3:6]).min(axis=1)
        ends = from_posts[(from_posts < 0.3) & (points[over_ground > 0.6, 0] < world.layout.starts.min() - 0.7)]
        assert len(ends) > 20
        assert np.median(ends) == pytest.approx(0.05, abs=0.02)

        start = place()[:3, 3]
        route.send(DriveBlock.Goal())
        until(lambda: np.linalg.norm(place()[:3, 3] - start) > 1.5)
        (navigator,) = (
            p for p in psutil.Process().children(recursive=True) if "/row_navigator" in " ".join(p.cmdline())
        )
        navigator.send_signal(signal.SIGKILL)
        killed = place()[:3, 3]
        wait(1)
        stopped = place()[:3, 3]
        wait(2)
        assert np.linalg.norm(stopped - killed) < 0.5
        assert np.linalg.norm(place()[:3, 3] - stopped) < 0.02
        assert contacts() == 0

        commands = node.create_publisher(TwistStamped, "cmd_vel", 1)

        def swerved_into_a_tree():
            command = TwistStamped(header=truth[-1].header)
            command.twist.linear.x, command.twist.angular.z = 0.5, 0.2
            commands.publish(command)
            time.sleep(0.05)
            return contacts()

        until(swerved_into_a_tree)
