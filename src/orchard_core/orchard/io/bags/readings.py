"""Scans and odometry from ROS 1 and ROS 2 bags, a message at a time."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import velodyne_decoder

from orchard.errors import InputError
from orchard.files.access import damaged, naming
from orchard.io.bags.reader import Bag, deserialize, open_bag
from orchard.io.ros_messages import decode_cloud, decode_odometry, seconds, two_lidars
from orchard.navigation.scan import Scan
from orchard.odometry.odometer import Odometry

_CLOUD, _PACKETS, _ODOMETRY = "sensor_msgs/msg/PointCloud2", "velodyne_msgs/msg/VelodyneScan", "nav_msgs/msg/Odometry"


def read_bag(
    path: Path, topic: str, odom_topic: str, on_loss: Callable[[str], None] = warnings.warn
) -> Iterator[Scan | Odometry]:
    with open_bag(path, on_loss) as bag:
        yield from readings_in(bag, topic, odom_topic)


def readings_in(bag: Bag, topic: str, odom_topic: str) -> Iterator[Scan | Odometry]:
    decoder, scans = velodyne_decoder.ScanDecoder(velodyne_decoder.Config()), 0
    frames = set[str]()
    with bag.reading():
        lidar = bag.choose(bag.topics((_CLOUD, _PACKETS)), topic, "--topic")
        if not lidar:
            raise InputError(f"it has no PointCloud2 or Velodyne packets; it has {bag.contents}")
        for source, data in bag.messages(lidar + bag.choose(bag.topics((_ODOMETRY,)), odom_topic, "--odom-topic")):
            with naming(f"{source.name}, after {scans} scans"), damaged("message"):
                message = deserialize(source, data)
                if source.kind == _ODOMETRY:
                    yield decode_odometry(message)
                else:
                    frames.add(message.header.frame_id)
                    if len(frames) > 1:
                        raise InputError(two_lidars(*frames))
                    yield decode_cloud(message) if source.kind == _CLOUD else _decode_packets(decoder, message)
                    scans += 1
        if not scans:
            raise InputError(f"{lidar[0].name} has no messages")


def _decode_packets(decoder: Any, message: Any) -> Scan:
    packets = [
        velodyne_decoder.VelodynePacket(seconds(packet.stamp), packet.data.tolist()) for packet in message.packets
    ]
    stamp, points = decoder.decode(velodyne_decoder.PacketVector(packets))
    return Scan(stamp.host, points[:, :3], points[:, int(velodyne_decoder.PointField.time)])
