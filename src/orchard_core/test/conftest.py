from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from orchard.arm import load_arm
from orchard.navigation.pursuit import Velocity
from orchard.perception.camera import OPTICAL, Camera
from orchard.sim import scenery
from orchard.sim.camera import Light, Renderer
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation


@pytest.fixture(scope="session")
def awkward_files():
    return Path(__file__).with_name("awkward.urdf"), Path(__file__).with_name("awkward.srdf")


@pytest.fixture(scope="session")
def awkward(awkward_files):
    return load_arm(*awkward_files, tool="tip")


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

    def write(self, topic, kind, time, *values, frame="f"):
        self.send(topic, time, self.make(kind, self.header(time, frame), *values))

    def header(self, time, frame):
        return self.make("std_msgs/Header", *[0] * self.ros1, self.stamp(time), frame)

    def send(self, topic, time, message):
        if topic not in self.connections:
            self.connections[topic] = self.writer.add_connection(topic, message.__msgtype__, typestore=self.store)
        pack = self.store.serialize_ros1 if self.ros1 else self.store.serialize_cdr
        self.writer.write(self.connections[topic], round(time * 1e9), pack(message, message.__msgtype__))

    def cloud(self, topic, time, points, frame="f"):
        fields = [self.make("sensor_msgs/PointField", axis, 4 * i, 7, 1) for i, axis in enumerate("xyz")]
        data = np.ascontiguousarray(points, "<f4").view(np.uint8).ravel()
        self.write(
            topic,
            "sensor_msgs/PointCloud2",
            time,
            1,
            len(points),
            fields,
            False,
            12,
            len(data),
            data,
            True,
            frame=frame,
        )

    def odometry(self, odometry):
        def make(kind, *values):
            return self.make(f"geometry_msgs/{kind}", *values)

        (x, y, yaw), unknown = odometry.pose, np.zeros(36)
        pose = make("Pose", make("Point", x, y, 0), make("Quaternion", 0, 0, np.sin(yaw / 2), np.cos(yaw / 2)))
        twist = make("Twist", make("Vector3", odometry.speed, 0, 0), make("Vector3", 0, 0, odometry.turn_rate))
        both = make("PoseWithCovariance", pose, unknown), make("TwistWithCovariance", twist, unknown)
        self.write("/odom", "nav_msgs/Odometry", odometry.stamp, "base_link", *both)

    def image(self, topic, time, pixels, encoding, padding=0, frame="f"):
        rows = np.pad(pixels.reshape(len(pixels), -1).view(np.uint8), ((0, 0), (0, padding)))
        fields = *pixels.shape[:2], encoding, pixels.dtype.byteorder == ">", rows.shape[1], rows.ravel()
        self.write(topic, "sensor_msgs/Image", time, *fields, frame=frame)

    def calibration(self, topic, width, height, focal=600.0, lens=0.0, rectified_focal=0.0, time=1, frame="f"):
        def matrix(size):
            return np.array([[size, 0, width / 2], [0, size, height / 2], [0, 0, 1.0]]) * bool(size)

        projection = np.pad(matrix(rectified_focal), ((0, 0), (0, 1)))
        matrices = np.array([lens, 0, 0, 0, 0.0]), matrix(focal).ravel(), np.eye(3).ravel(), projection.ravel()
        fields = (
            height,
            width,
            "plumb_bob",
            *matrices,
            0,
            0,
            self.make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False),
        )
        self.write(topic, "sensor_msgs/CameraInfo", time, *fields, frame=frame)

    def fixed_frame(self, parent, child, place):
        shift, turn = self.make("geometry_msgs/Vector3", *place), self.make("geometry_msgs/Quaternion", 0, 0, 0, 1)
        pose = self.make("geometry_msgs/Transform", shift, turn)
        link = self.make("geometry_msgs/TransformStamped", self.header(0, parent), child, pose)
        self.send("/tf_static", 0, self.make("tf2_msgs/TFMessage", [link]))

    def settings(self, topic, text):
        kind = "std_msgs/msg/String"
        connection = self.writer.add_connection(topic, kind, typestore=self.store)
        self.writer.write(connection, 0, self.store.serialize_cdr(self.make("std_msgs/String", text), kind))


@contextmanager
def _recording(path, kind, compression=None):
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


@pytest.fixture(scope="session")
def recording():
    """`with recording(path, "mcap") as bag` writes a bag through a `Recorder`. The other kinds are db3 and bag."""
    return _recording


@pytest.fixture(scope="session")
def drive():
    """Three seconds of a robot that is driven straight on, left of the centreline."""
    simulation, readings = Simulation(replace(load_scenario("demo"), row_spacing_m=3.6)), []
    simulation.base.pose = simulation.base.pose._replace(x=1.0, y=0.2, yaw=0.0)
    for _ in range(120):
        simulation.base.command(Velocity(0.5), simulation.time)
        points = simulation.step()
        readings.append((simulation.base.odometry, points is not None and simulation.as_scan(points)))
    return readings


@pytest.fixture(scope="session")
def apple_scene():
    fruit = scenery.fruit(np.array([[1, 0.05, 0, 0.04]]), np.array([scenery.RIPE_RED]), np.random.default_rng(0))
    return Renderer([fruit])


@pytest.fixture(scope="session")
def apple(apple_scene):
    return apple_scene.picture(Camera(160, 120, 600.0, 600.0, 80, 60), OPTICAL, Light())
