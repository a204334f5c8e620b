"""The launch files, through ros2 launch."""

import re
import struct
import subprocess
import time

import numpy as np
import pytest
from benchmarks.move_group import joint_request
from benchmarks.watching import latest, ready, spinning_node, until
from geometry_msgs.msg import TwistStamped
from moveit_msgs.action import ExecuteTrajectory
from nav_msgs.msg import Odometry
from orchard_msgs.action import DriveBlock, Harvest, RunMission
from orchard_msgs.msg import CameraStatus, NavigatorStatus
from sensor_msgs.msg import JointState, PointCloud2
from sensor_msgs_py import point_cloud2
from std_msgs.msg import Bool

from orchard.arm import builtin_arm
from orchard.io.ros_messages import decode_cloud
from orchard.sim.lidar import POINT
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation
from orchard_bringup.configuration import SHARE
from orchard_nodes.camera_streams import DRIVERS
from orchard_nodes.messages import write_cloud
from orchard_nodes.moveit.move_group import MoveGroup


class Button:
    def __init__(self, node):
        self.pressed, publisher = False, node.create_publisher(Bool, "estop", 1)
        node.create_timer(0.1, lambda: publisher.publish(Bool(data=self.pressed)))


class Lidar:
    """It sees a far wall, and perhaps someone 1.2 m ahead of it."""

    def __init__(self, node):
        self.someone, publisher = False, node.create_publisher(PointCloud2, "velodyne_points", 1)
        node.create_timer(0.1, lambda: publisher.publish(write_cloud(self.scan(), time.time())))

    def scan(self):
        turn, tilt = np.radians(np.mgrid[-90:90, -15:16:2].reshape(2, -1))
        ranges = np.random.default_rng().normal(np.where(self.someone & (np.abs(turn) < 0.2), 1.2, 9), 0.01)
        points = np.zeros(len(ranges), POINT)
        points["x"], points["y"], points["z"] = ranges * (np.cos(turn), np.sin(turn), np.tan(tilt))
        return points


@pytest.mark.parametrize(
    ("backend", "arm", "planner"), [("move_group", "ur5e", "DRIRRTstarGC"), ("moveit_py", "sv3x", "TSPRRT")]
)
def test_the_simulated_robot_drives_turns_and_picks(launch, backend, arm, planner, tmp_path):
    log = launch("sim", arm_backend=backend, arm=arm, planner_id=planner, report=tmp_path / "demo.html", pace=1.5)
    until(lambda: "Report:" in log.read_text() or "process has died" in log.read_text(), 380)
    output = log.read_text()
    assert "2 of 2 alleys, 1 of 1 turns" in output
    assert " 0 contacts" in output
    picked = int(output.split(" fruit in the bin")[0].split()[-1])
    assert output.count(f"orchard::{planner} found a path, checked by the collision kernel") >= picked
    assert picked >= {"ur5e": 10, "sv3x": 3}[arm]  # the SV3X's short reach leaves it few of these


def test_the_simulated_robot_picks_through_its_cameras(launch, tmp_path):
    log = launch("sim", cameras="true", scenario="short", report=tmp_path / "demo.html")
    until(lambda: "Report:" in log.read_text() or "process has died" in log.read_text(), 300)
    output = log.read_text()
    assert "1 of 1 alleys" in output
    assert " 0 contacts" in output
    assert int(output.split(" fruit in the bin")[0].split()[-1]) >= 1
    assert "What wrist_camera saw" in (tmp_path / "demo.html").read_text()


def test_the_simulated_robot_picks_from_its_lift_through_move_group(launch, tmp_path):
    log = launch("sim", lift="true", scenario="short", report=tmp_path / "demo.html")
    until(lambda: "Report:" in log.read_text() or "process has died" in log.read_text(), 300)
    output = log.read_text()
    assert " 0 contacts" in output
    assert output.count("found a path, checked by the collision kernel") >= 7
    assert int(output.split(" fruit in the bin")[0].split()[-1]) >= 7


@pytest.mark.parametrize("driver", ["plugin", "ur"])
def test_on_mock_hardware_the_lift_is_driven_and_the_arm_waits_for_its_cameras(launch, driver):
    launch("robot", lift="true", cameras="true", lidar="false", arm_driver=driver, namespace="north")
    with spinning_node("/north") as node:
        arm, harvest = builtin_arm("ur5e", vehicle=True, lift=True), ready(node, Harvest, "harvest")
        joints = latest(node, JointState, "joint_states")
        latest(node, Odometry, "odom"), latest(node, CameraStatus, "camera_status")
        holding = node.create_publisher(Bool, "gripper/holding", 1)
        node.create_timer(0.1, lambda: holding.publish(Bool()))
        _, lidar = Button(node), Lidar(node)
        harvest.send(Harvest.Goal())
        until(lambda: not harvest.pending)
        assert "no recent frames from wrist_camera" in harvest.result.reason

        execute, up = ready(node, ExecuteTrajectory, "execute_trajectory"), arm.home + np.r_[0.5, 0.2, np.zeros(6)]
        planned = MoveGroup(node).plan(joint_request(arm.joint_names, arm.home, up[None]))
        stowed, lidar.someone = latest(node, Bool, "arm_stowed"), True
        time.sleep(1)
        execute.send(ExecuteTrajectory.Goal(trajectory=planned.trajectory))
        time.sleep(2)  # a move from RViz waits for someone, as ours do, and holds the base meanwhile
        assert (len({tuple(message.position) for message in joints}), stowed[-1].data) == (1, False)
        lidar.someone = False
        until(lambda: not execute.pending)
        assert execute.succeeded
        reached = dict(zip(joints[-1].name, joints[-1].position, strict=True))
        np.testing.assert_allclose([reached[name] for name in arm.joint_names], up, atol=0.004)


def test_in_a_namespace_cancel_stops_the_arm_and_moveit_py_leaves_move_groups_scene_alone(launch):
    launch("sim", namespace="east", arm_backend="moveit_py", move_group="true", start="false")
    with spinning_node("/east") as node:
        joints, mission = latest(node, JointState, "joint_states"), ready(node, RunMission, "run_mission")
        ready(node, Harvest, "harvest"), ready(node, DriveBlock, "drive_block")
        home = np.array(joints[-1].position)
        mission.send(RunMission.Goal())
        until(lambda: np.abs(joints[-1].position - home).max() > 0.15, 90)
        mission.cancel()
        until(lambda: not mission.pending)
        stopped, seen = joints[-1].position, len(joints)
        until(lambda: len(joints) > seen + 40)
        assert (mission.result.reason, joints[-1].position) == ("cancelled", stopped)
        assert MoveGroup(node).object_names() == []
        topics = {topic for topic, _ in node.get_topic_names_and_types() if not topic.startswith("/east/")}
        assert topics <= {"/clock", "/diagnostics", "/parameter_events", "/rosout"}


def test_the_robot_on_mock_hardware_stands_still_until_asked(launch, tmp_path):
    write_capture(tmp_path / "alley.pcap")
    launch("robot", pcap=tmp_path / "alley.pcap", namespace="west", scan_topic="points")
    with spinning_node("/west") as node:
        drive, arm = ready(node, DriveBlock, "drive_block"), builtin_arm("ur5e", vehicle=True)
        odometry, joints = latest(node, Odometry, "odom"), latest(node, JointState, "joint_states")
        clouds, status = latest(node, PointCloud2, "points"), latest(node, NavigatorStatus, "row_navigator/status")
        teleop, button = node.create_publisher(TwistStamped, "cmd_vel_teleop", 1), Button(node)
        until(lambda: len(clouds) > 20)
        assert_decodes_as_sensor_msgs_py_does(clouds[-1])
        assert {message.pose.pose.position.x for message in odometry} == {0}
        assert len({tuple(message.position) for message in joints}) == 1

        def speed():
            return odometry[-1].twist.twist.linear.x

        def reverse():
            command = TwistStamped()
            command.header.stamp, command.twist.linear.x = node.get_clock().now().to_msg(), -0.2
            teleop.publish(command)
            return speed()

        drive.send(DriveBlock.Goal())
        until(lambda: speed() > 0.2 and status[-1].state == "following")
        until(lambda: reverse() < -0.19)
        assert all(reverse() < -0.15 and not time.sleep(0.05) for _ in range(20))
        drive.cancel()

        # A move that MoveIt executes, as from RViz, is stopped by the estop too.
        execute, far = ready(node, ExecuteTrajectory, "execute_trajectory"), arm.home + (2, 0, 0, 0, 0, 0)
        planned = MoveGroup(node).plan(
            joint_request(arm.joint_names, arm.home, far[None], max_velocity_scaling_factor=0.1)
        )
        execute.send(ExecuteTrajectory.Goal(trajectory=planned.trajectory))

        def pan():
            return joints[-1].position[joints[-1].name.index("shoulder_pan_joint")]

        until(lambda: pan() > arm.home[0] + 0.2)
        button.pressed = True
        until(lambda: not execute.pending and abs(reverse()) < 1e-6)
        stopped = pan()
        time.sleep(0.5)
        assert pan() == stopped < far[0] - 0.5


def test_each_half_comes_up_alone(launch):
    launch("navigation", namespace="a")
    launch("harvest", namespace="b", arm="sv3x")
    launch("harvest", namespace="c", cameras="true", arm_backend="direct")
    with spinning_node("/b") as node:
        drive, harvest = ready(node, DriveBlock, "/a/drive_block"), ready(node, Harvest, "harvest")
        harvest.send(Harvest.Goal())
        drive.send(DriveBlock.Goal())
        until(lambda: drive.feedback and not harvest.pending)
        assert "odometry" in harvest.result.reason
        assert drive.feedback.status.reason
        assert "no recent frames" in latest(node, CameraStatus, "/c/camera_status")[-1].problem
        until(lambda: "orchard/branches and obstacles" in MoveGroup(node).object_names())


def test_our_clouds_decode_as_sensor_msgs_py_does():
    simulation = Simulation(load_scenario("paper"))
    points = next(scan for _ in range(100) if (scan := simulation.step()) is not None)
    assert_decodes_as_sensor_msgs_py_does(write_cloud(points, 1.0))
    assert_decodes_as_sensor_msgs_py_does(point_cloud2.create_cloud_xyz32(write_cloud(points, 1.0).header, np.eye(3)))


def assert_decodes_as_sensor_msgs_py_does(cloud):
    theirs = point_cloud2.read_points(cloud, field_names=["x", "y", "z"])
    assert len(theirs) >= 3
    np.testing.assert_array_equal(decode_cloud(cloud).points, np.column_stack([theirs[axis] for axis in "xyz"]))


def write_capture(path):
    """Two seconds of VLP-16 packets, from a robot that stands between simulated rows."""
    simulation = Simulation(load_scenario("paper"))
    points = next(scan for _ in range(100) if (scan := simulation.step()) is not None)
    ranges = np.zeros((1800, 16))
    columns = np.round(np.degrees(-np.arctan2(points["y"], points["x"])) * 5).astype(int) % 1800
    ranges[columns, points["ring"]] = np.linalg.norm([points[axis] for axis in "xyz"], axis=0)
    returns = np.zeros((1800, 16), [("range", "<u2"), ("intensity", "u1")])
    lasers = np.arange(16).reshape(2, 8).T.ravel()  # they fire low and high by turns
    records = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)]
    for number in range(20 * 75):
        if number % 75 == 0:  # no two turns of a real one are the same
            noise = np.random.default_rng(number).uniform(0, 0.01, ranges.shape) * (ranges > 0)
            returns["range"] = (ranges + noise)[:, lasers] / 0.002
        firsts = range(number % 75 * 24, number % 75 * 24 + 24, 2)
        blocks = b"".join(struct.pack("<HH", 0xEEFF, 20 * c) + returns[c : c + 2].tobytes() for c in firsts)
        frame = bytes(12) + b"\x08\x00" + struct.pack(">BBHIBBH8x", 0x45, 0, 1234, 0, 64, 17, 0)
        frame += struct.pack(">HHHH", 2368, 2368, 1214, 0) + blocks + struct.pack("<IBB", number * 1333, 0x37, 0x22)
        records.append(struct.pack("<IIII", *divmod(number * 1333, 10**6), len(frame), len(frame)) + frame)
    path.write_bytes(b"".join(records))


def test_a_recorded_run_replays_and_ctrl_c_ends_it_cleanly(launch, orchard, tmp_path):
    arguments = {"cameras": "true", "lift": "true", "scenario": "showcase", "namespace": "north"}
    log = launch("sim", record="true", bag_folder=tmp_path / "bags", report=tmp_path / "demo.html", **arguments)
    until(lambda: " 1 picked" in log.read_text() or "process has died" in log.read_text(), 300)
    assert launch.interrupt() == [0]
    assert not re.findall(r".*(?:has died|leak|Memory Statistics|Traceback).*", log.read_text())

    (bag,) = (tmp_path / "bags").iterdir()
    replay = orchard("rows", bag)["replay"]
    assert any(moment["speed_m_s"] > 0.2 and abs(moment["offset_m"]) < 0.3 for moment in replay)
    colour, depth, _ = DRIVERS["realsense"].under("/north/left_mast_camera")
    frames = orchard("see", bag, "--topic", colour, "--depth-topic", depth)["frames"]
    assert any(fruit["centre"] and fruit["ripeness"] > 0.7 for frame in frames for fruit in frame["fruit"])


def test_the_parameter_file_outranks_arguments_that_were_not_given(launch, tmp_path):
    text = (SHARE / "config" / "robot.yaml").read_text().replace("arm: ur5e", "arm: sv3x")
    (path := tmp_path / "my.yaml").write_text(text.replace("# arm_backend:", "arm_backend:"))
    log = launch("robot", params_file=path, lidar="false")
    with spinning_node() as node:
        ready(node, Harvest, "harvest")
        assert "joint_1" in latest(node, JointState, "joint_states")[-1].name
    assert "move_group" not in log.read_text()


def test_a_mistyped_parameter_file_starts_nothing(tmp_path):
    command = ["ros2", "launch", "orchard_bringup", "navigation.launch.py", f"params_file:={tmp_path}/robto.yaml"]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert ended.returncode == 1
    assert "robto.yaml" in ended.stdout
    assert "process started" not in ended.stdout
