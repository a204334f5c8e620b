import array
import signal

import numpy as np
import pytest
from benchmarks.harvest_referee import expand_builtin
from diagnostic_msgs.msg import DiagnosticArray
from orchard_msgs.action import DriveBlock
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from orchard.geometry import transform
from orchard.mission.outline import navigator_values
from orchard.sim.hazards import crouching, rounded
from orchard.sim.lidar import POINT
from orchard.sim.simulation import Simulation
from orchard.sim.visitors import Visitor
from orchard_nodes.base_node import LATCHED
from orchard_nodes.messages import write_cloud


def start(make_rig, stamped=True, pace=2.0, **parameters):
    rig = make_rig(stamped, pace, row_length_m=30, start_m=1, row_spacing_m=3.2, fruit_per_tree=0)
    rig.launch("row_navigator", stamped_twist=stamped, **parameters)
    return rig, rig.client(DriveBlock, "drive_block")


def moving(rig):
    rig.until(lambda: rig.sim.base.odometry.speed > 0.4)


def stopped(rig, drive, reason):
    rig.until(lambda: drive.feedback and drive.feedback.status.reason == reason and rig.sim.base.odometry.still, 6)


def test_it_waits_to_be_asked_then_pauses_resumes_and_cancels(make_rig):
    rig, drive = start(make_rig)
    markers = rig.latest(MarkerArray, "row_navigator/markers")
    rig.wait(1.5)
    assert not rig.commands
    drive.send(DriveBlock.Goal(speed_m_s=2.5))
    assert "max_speed_m_s" in rig.finish(drive).status.reason
    drive.send(DriveBlock.Goal())
    moving(rig)
    assert {"left_row", "right_row", "centreline", "safety_zone"} <= {marker.ns for marker in markers[-1].markers}
    assert drive.feedback.status.spacing_m == pytest.approx(3.2, abs=0.15)
    assert rig.call("row_navigator/pause").success
    stopped(rig, drive, "paused")
    assert rig.call("row_navigator/resume").success
    moving(rig)
    drive.cancel()
    assert rig.finish(drive).status.reason == "cancelled"
    rig.until(lambda: rig.sim.base.odometry.still, 2)


def test_stale_sensors_stop_it_within_the_limit_and_it_says_why(make_rig):
    rig, drive = start(make_rig, pace=1.0)
    diagnostics = rig.latest(DiagnosticArray, "/diagnostics")
    drive.send(DriveBlock.Goal())
    for topic, reason in (("velodyne_points", "stale lidar"), ("odom", "stale odometry")):
        moving(rig)
        rig.wait(1.2)
        assert float(diagnostics[-1].status[0].values[2].value) > 7
        cut = []
        rig.tamper[topic] = lambda _, cut=cut: cut.append(rig.sim.time)
        stopped(rig, drive, reason)
        # The first message that fails to come is when the sensor goes stale.
        assert (
            next(time for time, *velocity in rig.commands if time > cut[0] and not any(velocity)) - cut[0] <= 0.3 + 1e-9
        )
        rig.until(lambda reason=reason: diagnostics[-1].status[0].message == reason, 2)
        rig.tamper.clear()


def test_estop_is_latched_and_a_reset_alone_does_not_move_it(make_rig):
    rig, drive = start(make_rig)
    drive.send(DriveBlock.Goal())
    moving(rig)
    rig.press_estop()
    stopped(rig, drive, "emergency stop")
    assert not rig.call("row_navigator/reset_estop").success
    rig.press_estop(False)
    rig.wait(0.5)
    assert not rig.call("row_navigator/resume").success
    assert rig.call("row_navigator/reset_estop").success
    stopped(rig, drive, "paused")
    rig.call("row_navigator/resume")
    moving(rig)


def test_a_jump_in_odometry_is_ridden_out_and_a_rewound_clock_ends_the_route(make_rig):
    rig, drive = start(make_rig)
    drive.send(DriveBlock.Goal())
    moving(rig)
    rig.sim.base.odometry = type(odometry := rig.sim.base.odometry)(
        odometry.stamp, odometry.pose._replace(y=40.0, yaw=2.0), 0, 0
    )
    rig.wait(4)
    assert rig.sim.base.odometry.speed > 0.4
    assert abs(rig.sim.base.pose.y) < 0.15
    rig.sim.steps = 0
    assert rig.finish(drive, 5).status.reason == "time ran backwards"
    assert rig.commands[-1][1:] == (0, 0)


def test_plain_twist_an_odd_cloud_a_mount_from_the_urdf_and_a_last_zero(make_rig, tmp_path):
    rig, drive = start(
        make_rig, stamped=False, mount_from="urdf", lidar_mount=[0.0, 0.0, 9.0, 0.0, 0.0, 90.0], lidar_qos="reliable"
    )

    def reshape(cloud):
        points = np.frombuffer(cloud.data, POINT)
        points = points[: len(points) // 2 * 2]
        odd = np.zeros(
            len(points), {"names": ["z", "x", "y"], "formats": [">f8"] * 3, "offsets": [4, 32, 16], "itemsize": 48}
        )
        for axis in "xyz":
            odd[axis] = points[axis]
        odd["x"][::50], odd[1::50] = np.nan, 0
        cloud.fields = [
            PointField(name=n, offset=odd.dtype.fields[n][1], datatype=PointField.FLOAT64, count=1) for n in "zxy"
        ]
        cloud.height, cloud.width, cloud.point_step, cloud.row_step = 2, len(odd) // 2, 48, odd.nbytes // 2
        cloud.is_bigendian, cloud.data = True, array.array("B", odd.tobytes())
        return cloud

    rig.tamper["velodyne_points"] = reshape
    drive.send(DriveBlock.Goal())
    stopped(rig, drive, "no lidar")
    rig.publisher(String, "robot_description", LATCHED).publish(
        String(data=expand_builtin("ur5e", tmp_path, True)[0].read_text())
    )
    moving(rig)
    rig.wait(2)
    assert abs(rig.sim.base.pose.y) < 0.15
    process = rig.nodes.running["row_navigator"]
    process.send_signal(signal.SIGINT)
    rig.until(lambda: process.poll() is not None)
    assert (process.returncode, rig.commands[-1][1:]) == (0, (0, 0))


def test_an_extra_cloud_stops_it_and_the_operator_is_told_where_and_can_resume(make_rig):
    rig, drive = start(make_rig, extra_clouds="low_camera", extra_mounts=[0.8, 0.0, 0.3, 0.0, 0.0, 0.0], reverse_m=0.0)
    diagnostics, camera = rig.latest(DiagnosticArray, "/diagnostics"), rig.publisher(PointCloud2, "low_camera")
    y, z = np.meshgrid(np.linspace(-0.3, 0.3, 320), np.linspace(-0.3, 0, 240))
    crate = np.zeros(y.size, POINT)
    crate["x"], crate["y"], crate["z"] = 0.5, y.ravel(), z.ravel()
    drive.send(DriveBlock.Goal())
    stopped(rig, drive, "no low_camera")

    def with_each_scan(cloud):
        camera.publish(write_cloud(crate, rig.sim.time))
        return cloud

    rig.tamper["velodyne_points"] = with_each_scan
    stopped(rig, drive, "obstacle")
    crate["x"], crate["z"] = -1.0, 3.0  # the camera now looks away, so nothing can show that the crate has gone
    rig.until(lambda: diagnostics[-1].status[0].values[4].value.endswith("out of view"), 4)
    assert diagnostics[-1].status[0].values[4].value.startswith("something 1.3 m ahead")
    rig.wait(2)
    assert rig.sim.base.odometry.still
    assert rig.call("row_navigator/resume").success
    moving(rig)


def test_the_lift_drives_by_its_headroom_cameras_and_stops_for_a_limb_over_the_lidar(make_rig, monkeypatch):
    monkeypatch.setattr(
        "orchard_nodes.simulation.simulator.Simulation", lambda scenario, *_: Simulation(scenario, lift=True)
    )
    rig = make_rig(start_m=0, fruit_per_tree=0)
    limb = rounded(np.array([(0, -1, 2.2, 0, 1, 2.2, 0.04)]))
    rig.sim.visitors.append(Visitor(limb, rig.sim.pose @ transform((5, 0, 0)), np.inf))
    rig.launch("row_navigator", **navigator_values(rig.picker.arm))
    drive = rig.client(DriveBlock, "drive_block")
    drive.send(DriveBlock.Goal())
    moving(rig)
    stopped(rig, drive, "obstacle")
    rig.tamper["headroom_camera_1/depth/image_rect_raw"] = lambda _: None
    stopped(rig, drive, "stale headroom_camera_1")
    assert rig.sim.record.contacts == 0


def test_it_neither_backs_into_its_shadow_nor_turns_into_an_anchor_wire(make_rig):
    rig = make_rig(start_m=5.5, fruit_per_tree=0, post_spacing_m=6, anchor_m=2.5, headland_m=5)
    rig.launch("row_navigator", patience_s=1.5)
    drive = rig.client(DriveBlock, "drive_block")
    drive.send(DriveBlock.Goal(alleys=2))
    moving(rig)
    rig.sim.visitors += [Visitor(crouching(0.7), rig.sim.pose @ transform((x, 0, 0)), np.inf) for x in (2, -1.5)]
    stopped(rig, drive, "obstacle")
    rig.sim.visitors.pop(0)
    rig.wait(3)
    assert rig.call("row_navigator/resume").success
    assert rig.finish(drive, 15).status.reason.startswith("no room to turn wide of the anchor wire")
    assert (min(speed for _, speed, _ in rig.commands), rig.sim.record.contacts) == (0, 0)


def test_a_mount_from_static_tf(make_rig):
    tf = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs comes with a full ROS install")
    from geometry_msgs.msg import TransformStamped

    rig, drive = start(make_rig, mount_from="tf", lidar_mount=[0.0, 0.0, 9.0, 0.0, 0.0, 90.0])
    mast, lidar = TransformStamped(child_frame_id="mast"), TransformStamped(child_frame_id="velodyne")
    mast.header.frame_id, mast.transform.translation.x = "base_link", 0.7
    lidar.header.frame_id, lidar.transform.translation.z = "mast", 0.74
    mast.transform.rotation.z, lidar.transform.rotation.z = 1.0, -1.0
    rig.publisher(tf.TFMessage, "/tf_static", LATCHED).publish(tf.TFMessage(transforms=[lidar, mast]))
    drive.send(DriveBlock.Goal())
    moving(rig)
    assert drive.feedback.status.spacing_m == pytest.approx(3.2, abs=0.15)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"max_speed": 1}, "the nearest is 'max_speed_m_s'"),
        ({"coast_m": -1}, "from 0 to 10"),
        ({"extra_clouds": "a,b"}, "six numbers for each"),
    ],
)
def test_a_bad_parameter_stops_the_node(parameters, words, capfd):
    from orchard_nodes.support.processes import NodeProcesses

    with NodeProcesses() as nodes:
        nodes.start("row_navigator", **parameters)
        assert nodes.running["row_navigator"].wait(60) == 2
    assert words in capfd.readouterr().err
