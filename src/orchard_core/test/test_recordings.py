"""Scans in PLY files and bags, and images in bags."""

import json
import shutil
import sqlite3
import tracemalloc
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import islice

import cv2
import numpy as np
import pytest
import trimesh
import velodyne_decoder
from backports import zstd
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from orchard.cli.main import main
from orchard.geometry import transform
from orchard.io.image_bags import read_image_bag
from orchard.io.recorded_settings import as_text
from orchard.io.scans import read_recording, read_scans
from orchard.navigation.pursuit import Velocity
from orchard.navigation.scan import mount_numbers
from orchard.navigation.settings import NavigatorSettings
from orchard.perception.camera import OPTICAL, Camera
from orchard.perception.settings import PerceptionSettings
from orchard.sim import scenery
from orchard.sim.camera import Light, Renderer
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation

MOUNT = ("--mount", "0.7,0,0.74,0,0,0")


class Recorder:
    def __init__(self, writer, ros1):
        self.writer, self.ros1, self.connections = writer, ros1, {}
        self.store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
        for name, text in (
            ("Packet", "builtin_interfaces/Time stamp\nuint8[1206] data"),
            ("Scan", "std_msgs/Header header\nvelodyne_msgs/VelodynePacket[] packets"),
        ):
            self.store.register(get_types_from_msg(text, f"velodyne_msgs/msg/Velodyne{name}"))

    def make(self, kind, *values):
        return self.store.types[kind.replace("/", "/msg/")](*values)

    def stamp(self, time):
        return self.make("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9))

    def write(self, topic, kind, time, *values):
        message = self.make(kind, self.make("std_msgs/Header", *[0] * self.ros1, self.stamp(time), "f"), *values)
        if topic not in self.connections:
            self.connections[topic] = self.writer.add_connection(topic, message.__msgtype__, typestore=self.store)
        pack = self.store.serialize_ros1 if self.ros1 else self.store.serialize_cdr
        self.writer.write(self.connections[topic], round(time * 1e9), pack(message, message.__msgtype__))

    def cloud(self, topic, time, points):
        fields = [self.make("sensor_msgs/PointField", axis, 4 * i, 7, 1) for i, axis in enumerate("xyz")]
        data = np.ascontiguousarray(points, "<f4").view(np.uint8).ravel()
        self.write(topic, "sensor_msgs/PointCloud2", time, 1, len(points), fields, False, 12, len(data), data, True)

    def odometry(self, odometry):
        def make(kind, *values):
            return self.make(f"geometry_msgs/{kind}", *values)

        (x, y, yaw), unknown = odometry.pose, np.zeros(36)
        pose = make("Pose", make("Point", x, y, 0), make("Quaternion", 0, 0, np.sin(yaw / 2), np.cos(yaw / 2)))
        twist = make("Twist", make("Vector3", odometry.speed, 0, 0), make("Vector3", 0, 0, odometry.turn_rate))
        both = make("PoseWithCovariance", pose, unknown), make("TwistWithCovariance", twist, unknown)
        self.write("/odom", "nav_msgs/Odometry", odometry.stamp, "base_link", *both)


@contextmanager
def recording(path, kind, compression=None):
    if kind == "bag":
        writer = rosbag1.Writer(path)
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        storage = rosbag2.StoragePlugin.MCAP if kind == "mcap" else rosbag2.StoragePlugin.SQLITE3
        writer = rosbag2.Writer(path, version=9, storage_plugin=storage)
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        yield Recorder(writer, kind == "bag")


@pytest.fixture(scope="module")
def drive():
    """Three seconds of a robot that is driven straight on, left of the centreline."""
    simulation, readings = Simulation(replace(load_scenario("demo"), row_spacing_m=3.6)), []
    simulation.base.pose = simulation.base.pose._replace(x=1.0, y=0.2, yaw=0.0)
    for _ in range(120):
        simulation.base.command(Velocity(0.5), simulation.time)
        points = simulation.step()
        readings.append((simulation.base.odometry, points is not None and simulation.as_scan(points)))
    return readings


@pytest.mark.parametrize("kind", ["bag", "db3", "mcap"])
def test_a_bag_with_odometry_is_replayed(orchard, drive, kind, tmp_path):
    with recording(path := tmp_path / ("drive.bag" if kind == "bag" else "drive"), kind) as bag:
        for odometry, scan in drive:
            bag.odometry(odometry)
            if scan:
                bag.cloud("/points", scan.stamp, scan.points)
    file = path if kind == "bag" else next(path.glob(f"*.{kind}"))
    result = orchard("rows", file, *MOUNT, "--report", tmp_path / "r.html")
    assert len(result["scans"]) == len(result["replay"]) == len(list(read_scans(path))) > 25
    assert result["replay"][2]["reason"] == "looking for rows"
    last = result["replay"][-1]
    assert last["offset_m"] == pytest.approx(-0.2, abs=0.08)
    assert (last["reason"], last["speed_m_s"] > 0.3, last["turn_rate_rad_s"] < -0.05) == ("", True, True)
    assert "would have stopped" in (tmp_path / "r.html").read_text()

    tracemalloc.start()
    assert sum(1 for _ in read_recording(file)) > 140
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.9 * file.stat().st_size


def test_several_topics_are_listed(orchard, refused, tmp_path):
    with recording(tmp_path / "two", "db3") as bag:
        bag.cloud("/front", 1, np.eye(3))
        bag.cloud("/rear", 1, np.eye(3))
        bag.cloud("/rear", 2, np.eye(3))
    assert "--topic: /front (PointCloud2), /rear (PointCloud2)" in refused("rows", tmp_path / "two")
    assert "/rear" in refused("rows", tmp_path / "two", "--topic", "/left")
    assert len(orchard("rows", tmp_path / "two" / "metadata.yaml", "--topic", "rear")["scans"]) == 2


@pytest.mark.parametrize("kind", ["bag", "mcap"])
def test_velodyne_packets_in_a_bag_give_the_captures_rows(orchard, data, kind, tmp_path):
    capture, mount = data / "scans" / "vlp16_apple_sideways.pcap", ("--mount", "0,0,0,0,-90,0")
    packets = (packet for packet in velodyne_decoder.util.iter_pcap(capture) if len(packet[1]) == 1206)
    with recording(path := tmp_path / f"packets.{kind}".removesuffix(".mcap"), kind) as bag:
        for _ in range(3):
            sweep = [
                bag.make("velodyne_msgs/VelodynePacket", bag.stamp(time := float(t)), np.frombuffer(d, np.uint8))
                for t, d in islice(packets, 76)
            ]
            bag.write("/velodyne_packets", "velodyne_msgs/VelodyneScan", time, sweep)
    assert [scan["spacing_m"] for scan in orchard("rows", path, *mount)["scans"]] == pytest.approx([3.1] * 3, abs=0.4)


@pytest.mark.parametrize("encoding", ["ascii", "binary"])
def test_ply_whole_and_truncated(refused, tmp_path, encoding):
    points = np.random.default_rng(0).normal(size=(300, 3))
    trimesh.PointCloud(points, np.full((300, 4), 9)).export(path := tmp_path / "s.ply", encoding=encoding)
    np.testing.assert_allclose(next(read_scans(path)).points, points, atol=1e-6)
    path.write_bytes(path.read_bytes()[:-160])
    assert "s.ply" in refused("rows", path)


def test_a_pcd_with_pcls_padding_and_a_field_of_several_values(tmp_path):
    header = "VERSION 0.7\nFIELDS x y z _ normal _\nSIZE 4 4 4 1 4 1\nTYPE F F F U F U\nCOUNT 1 1 1 4 3 4\n"
    rows = np.arange(16, dtype="<f4").reshape(2, 8)
    (tmp_path / "s.pcd").write_bytes(f"{header}WIDTH 2\nHEIGHT 1\nPOINTS 2\nDATA binary\n".encode() + rows.tobytes())
    np.testing.assert_array_equal(next(read_scans(tmp_path / "s.pcd")).points, rows[:, :3])


def record_image(bag, topic, time, pixels, encoding, padding=0):
    rows = np.pad(pixels.reshape(len(pixels), -1).view(np.uint8), ((0, 0), (0, padding)))
    fields = *pixels.shape[:2], encoding, pixels.dtype.byteorder == ">", rows.shape[1], rows.ravel()
    bag.write(topic, "sensor_msgs/Image", time, *fields)


def record_calibration(bag, topic, width, height):
    matrices = (
        np.zeros(5),
        np.array([600.0, 0, width / 2, 0, 600, height / 2, 0, 0, 1]),
        np.eye(3).ravel(),
        np.zeros(12),
    )
    region = bag.make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
    bag.write(topic, "sensor_msgs/CameraInfo", 1, height, width, "plumb_bob", *matrices, 0, 0, region)


@pytest.fixture(scope="module")
def apple():
    fruit = scenery.fruit(np.array([[1, 0.05, 0, 0.04]]), np.array([scenery.RIPE_RED]), np.random.default_rng(0))
    return Renderer([fruit]).picture(Camera(160, 120, 600.0, 600.0, 80, 60), OPTICAL, Light())


@pytest.mark.parametrize("kind", ["bag", "db3", "mcap"])
def test_a_bag_of_images_is_seen_with_the_depth_of_the_same_moment(tmp_path, orchard, apple, kind):
    path = tmp_path / ("camera.bag" if kind == "bag" else "camera")
    with recording(path, kind) as bag:
        record_calibration(bag, "/cam/color/camera_info", 160, 120)
        record_image(bag, "/cam/color/image_raw", 1.0, apple.colour, "rgb8")
        record_image(bag, "/cam/depth", 1.005, (1000 * apple.depth).astype(">u2"), "16UC1", padding=4)
        record_image(bag, "/cam/color/image_raw", 1.1, apple.colour[..., ::-1].copy(), "bgr8", padding=8)
        record_image(bag, "/cam/depth", 1.19, apple.depth, "32FC1")
        record_image(bag, "/cam/color/image_raw", 1.2, apple.colour, "rgb8")
    frames = orchard("see", path, "--depth-topic", "/cam/depth")["frames"]
    assert [frame["name"] for frame in frames] == [f"/cam/color/image_raw at {time}00" for time in (1.0, 1.1, 1.2)]
    centres = [fruit["centre"] for frame in frames for fruit in frame["fruit"] if fruit["ripeness"] > 0.9]
    assert centres == [pytest.approx((-0.05, 0, 1), abs=0.005), None, pytest.approx((-0.05, 0, 1), abs=0.005)]
    assert [len(frame["fruit"]) for frame in orchard("see", path)["frames"]] == [1, 1, 1]


def test_compressed_and_raw_encodings_give_the_same_picture(tmp_path, apple):
    colour, millimetres = apple.colour, (1000 * apple.depth).astype(np.uint16)
    mosaic = colour[..., 1].copy()
    mosaic[::2, ::2], mosaic[1::2, 1::2] = colour[::2, ::2, 0], colour[1::2, 1::2, 2]
    packed = np.r_[np.zeros(12, np.uint8), cv2.imencode(".png", millimetres)[1].ravel()]
    with recording(tmp_path / "camera", "mcap") as bag:
        jpeg = cv2.imencode(".jpg", colour[..., ::-1])[1].ravel()
        bag.write("/jpeg", "sensor_msgs/CompressedImage", 1, "rgb8; jpeg compressed bgr8", jpeg)
        bag.write("/depth", "sensor_msgs/CompressedImage", 1, "16UC1; compressedDepth png", packed)
        record_image(bag, "/bayer", 1, mosaic, "bayer_rggb8")
        record_image(bag, "/bgra", 1, cv2.cvtColor(colour, cv2.COLOR_RGB2BGRA), "bgra8")
    for topic in ("/jpeg", "/bayer", "/bgra"):
        (frame,) = read_image_bag(tmp_path / "camera", topic, "/depth", Camera(160, 120, 600.0, 600.0, 80, 60))
        assert np.abs(frame.colour.astype(int) - colour).mean() < 3
        assert frame.depth == pytest.approx(millimetres / 1000)


def test_a_bag_of_images_that_cannot_be_seen_says_why(tmp_path, refused, apple):
    with recording(path := tmp_path / "camera", "mcap") as bag:
        record_image(bag, "/left/image", 1, apple.colour, "rgb8")
        record_image(bag, "/right/image", 1, apple.colour, "nv21")
        record_image(bag, "/depth", 1, apple.depth[:60], "32FC1")
        record_calibration(bag, "/left/camera_info", 160, 120)
    with recording(tmp_path / "lidar", "mcap") as bag:
        bag.cloud("/points", 1, np.zeros((3, 3)))
    assert "--topic: /left/image (Image), /right/image (Image)" in refused("see", path)
    assert "'nv21'" in refused("see", path, "--topic", "/right/image")
    assert "no /right/camera_info" in refused("see", path, "--topic", "/right/image", "--depth-topic", "/depth")
    assert "the depth is 160 x 60" in refused("see", path, "--topic", "/left/image", "--depth-topic", "/depth")
    assert "no colour images; it has /points" in refused("see", tmp_path / "lidar")


def cloud_at(time):
    return np.random.default_rng(time).normal(size=(5000, 3)).astype(np.float32)


def clouds_file(folder, kind, compression=None, times=range(1, 41)):
    with recording(path := folder / ("drive.bag" if kind == "bag" else "drive"), kind, compression) as bag:
        for time in times:
            bag.cloud("/points", time, cloud_at(time))
    return path if kind == "bag" else next(path.glob(f"*.{kind}*"))


def whole_clouds(path):
    """The times of the clouds, each checked point for point, and what was said to be lost."""
    losses = []
    before = {file: file.read_bytes() for file in (path if path.is_dir() else path.parent).iterdir()}
    scans = list(read_recording(path, on_loss=losses.append))
    for scan in scans:
        np.testing.assert_array_equal(scan.points, cloud_at(int(scan.stamp)))
    assert before == {file: file.read_bytes() for file in (path if path.is_dir() else path.parent).iterdir()}
    return [scan.stamp for scan in scans], "".join(losses)


PACKINGS = [
    *(("mcap", packing) for packing in (None, "FILE", "MESSAGE", "STORAGE")),
    *(("db3", packing) for packing in (None, "FILE", "MESSAGE")),
    *(("bag", packing) for packing in (None, "LZ4")),
]


@pytest.mark.parametrize(("kind", "compression"), PACKINGS)
def test_one_file_of_a_bag_whole_and_cut(tmp_path, kind, compression):
    file = clouds_file(tmp_path, kind, compression)
    assert whole_clouds(file) == (list(range(1, 41)), "")
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 7 // 10])
    times, loss = whole_clouds(file)
    assert 24 <= len(times) <= 28
    assert times == list(range(1, len(times) + 1))
    assert f"{file}: it is cut short" in loss


@pytest.mark.parametrize("kind", ["mcap", "bag"])
def test_zeros_that_a_power_cut_left_are_not_points(tmp_path, kind):
    data = (file := clouds_file(tmp_path, kind, times=range(1, 5))).read_bytes()
    file.write_bytes(data[: data.index(cloud_at(3).tobytes()) + 999].ljust(len(data), b"\0"))
    assert whole_clouds(file)[0] == [1, 2]


def test_a_ros1_bag_whose_last_chunk_was_still_open(tmp_path):
    data = (file := clouds_file(tmp_path, "bag", times=range(1, 5))).read_bytes()
    size_at = data.index(b"size=") + len(b"size=") + 4
    file.with_suffix(".bag.active").write_bytes(data[:size_at] + bytes(4) + data[size_at + 4 : -30_000])
    assert whole_clouds(file.with_suffix(".bag.active"))[0] == [1, 2, 3]


def test_messages_that_are_only_in_the_write_ahead_log(tmp_path):
    file, later = clouds_file(tmp_path, "db3", times=[1]), clouds_file(tmp_path / "later", "db3", times=[2])
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("ATTACH ? AS later", (str(later),))
        database.execute("INSERT INTO messages SELECT 2, topic_id, timestamp, data FROM later.messages")
        shutil.copytree(file.parent, tmp_path / "at the cut")
    assert whole_clouds(tmp_path / "at the cut") == ([1, 2], "")


@pytest.mark.parametrize("kind", ["mcap", "db3", "bag"])
def test_a_split_bag_without_metadata_is_read_in_order(tmp_path, refused, kind):
    (folder := tmp_path / "split").mkdir()
    for number in (8, 9, 10):
        (tmp_path / str(number)).mkdir()
        clouds_file(tmp_path / str(number), kind, times=[number]).rename(folder / f"drive_{number}.{kind}")
    (folder / f"drive_11.{kind}").touch()
    packed = zstd.compress((folder / f"drive_9.{kind}").read_bytes())
    (folder / f"drive_9.{kind}.zstd").write_bytes(packed[:100])
    times, loss = whole_clouds(folder)
    assert times == [8, 9, 10]
    assert "metadata.yaml is missing" in loss
    assert f"drive_11.{kind} is cut short" in loss

    names = [f"drive_{number}.{kind}" for number in (7, 8, 9)]
    (folder / "metadata.yaml").write_text(json.dumps({"rosbag2_bagfile_information": {"relative_file_paths": names}}))
    times, loss = whole_clouds(folder)
    assert times == [8, 9]
    assert f"lacks drive_7.{kind}" in loss
    assert "does not list" in loss

    (folder / "metadata.yaml").write_text("")
    (folder / f"other_0.{kind}").touch()
    assert "several recordings" in refused("rows", folder)


@pytest.mark.parametrize("kind", ["mcap", "db3", "bag"])
def test_a_bag_with_nothing_whole_says_why(tmp_path, refused, kind):
    file = clouds_file(tmp_path, kind, times=[1])
    file.write_bytes(file.read_bytes()[:5000])
    assert f"{file.name}: it is cut short" in refused("rows", file)


@pytest.mark.parametrize("kind", ["mcap", "db3", "bag"])
def test_topics_of_unknown_kinds_are_passed_over(tmp_path, kind):
    with recording(path := tmp_path / ("drive.bag" if kind == "bag" else "drive"), kind) as bag:
        more = {"md5sum": "0"} if kind == "bag" else {"rihs01": "RIHS01_0", "serialization_format": "json"}
        strange = bag.writer.add_connection("/pump", "farm/msg/Pump", msgdef="not a {definition}", **more)
        bag.writer.write(strange, 1, b"\xff")
        bag.cloud("/points", 1, cloud_at(1))
    assert whole_clouds(path) == ([1], "")
    if kind == "mcap":
        (file := path / "drive.mcap").write_bytes(file.read_bytes().replace(b"ros2msg", b"unknown"))
        assert whole_clouds(path) == ([1], "")


def test_the_commands_say_when_they_read_only_a_part(tmp_path, capsys, apple):
    with recording(path := tmp_path / "both", "mcap") as bag:
        for time in (1, 2, 3):
            bag.cloud("/points", time, np.eye(3))
            record_image(bag, "/image", time, apple.colour, "rgb8")
    (path / "metadata.yaml").unlink()
    (file := path / "both.mcap").write_bytes(file.read_bytes()[:-20_000])
    for command, key, count in (("rows", "scans", 3), ("see", "frames", 2)):
        assert main([command, str(path), "--json"]) == 0
        output = capsys.readouterr()
        assert len(json.loads(output.out)[key]) == count
        assert (output.err.count("\n"), "both.mcap is cut short" in output.err) == (1, True)
    with pytest.warns(UserWarning, match="cut short"):
        assert len(list(read_scans(path))) == 3


def record_settings(bag, topic, text):
    connection = bag.writer.add_connection(topic, "std_msgs/msg/String", typestore=bag.store)
    bag.writer.write(connection, 0, bag.store.serialize_cdr(bag.make("std_msgs/String", text), "std_msgs/msg/String"))


def test_a_bag_is_replayed_with_the_settings_that_it_holds(orchard, drive, apple, tmp_path):
    turned = transform((0.7, 0, 0.74), (0, -np.pi / 2, 0))
    with recording(path := tmp_path / "fault", "mcap") as bag:
        navigator = NavigatorSettings(lidar_mount=mount_numbers(turned), max_speed_m_s=0.2)
        record_settings(bag, "/north/row_navigator/settings", as_text(navigator))
        record_settings(bag, "/north/perception/settings", as_text(PerceptionSettings(least_score=1)))
        record_image(bag, "/north/cam/color/image_raw", 0.01, apple.colour, "rgb8")
        for odometry, scan in drive:
            bag.odometry(odometry)
            if scan:
                bag.cloud("/north/points", scan.stamp, scan.points @ turned[:3, :3])
    replay = orchard("rows", path)["replay"]
    assert replay[-1]["offset_m"] == pytest.approx(-0.2, abs=0.08)
    assert max(moment["speed_m_s"] for moment in replay) == pytest.approx(0.2)
    assert not any(scan["found"] for scan in orchard("rows", path, *MOUNT)["scans"])
    assert orchard("see", path)["frames"][0]["fruit"] == []


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("[1]", "damaged"),
        ('{"version": 2, "settings": {}}', "version 2"),
        ('{"version": 1, "settings": {"width_m": "wide"}}', "width_m"),
    ],
)
def test_recorded_settings_that_cannot_be_used_are_named(refused, tmp_path, text, problem):
    with recording(path := tmp_path / "fault", "db3") as bag:
        record_settings(bag, "/row_navigator/settings", text)
    line = refused("rows", path)
    assert "row_navigator/settings" in line
    assert problem in line
