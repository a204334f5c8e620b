"""Lidar scans from files, one at a time, with the odometry that a bag holds between them."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import velodyne_decoder

from orchard.errors import InputError
from orchard.files.access import damaged, naming, read_start
from orchard.io.bag_reader import open_if_bag
from orchard.io.bags import readings_in
from orchard.io.clouds import CLOUD, read_cloud
from orchard.navigation.scan import Scan
from orchard.odometry.odometer import Odometry

_PCAP = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d")


def read_recording(
    path: str | Path, topic: str = "", odom_topic: str = "", on_loss: Callable[[str], None] = warnings.warn
) -> Iterator[Scan | Odometry]:
    """The topics are for a bag that has several to choose from. `on_loss` is told if only a part could be read."""
    with open_if_bag(path, on_loss) as bag:
        yield from readings_in(bag, topic, odom_topic) if bag else read_plain_file(path, topic, odom_topic)


def read_plain_file(path: str | Path, topic: str = "", odom_topic: str = "") -> Iterator[Scan]:
    """A capture or a cloud. These have no topics, so it is an error to name one."""
    with naming(path):
        if topic or odom_topic:
            raise InputError("only a bag has topics")
        if read_start(path).startswith(_PCAP):
            yield from _read_pcap(Path(path))
        else:
            yield Scan(0.0, read_cloud(path, f"{CLOUD}, a pcap capture or a ROS bag"))


def read_scans(path: str | Path) -> Iterator[Scan]:
    return (reading for reading in read_recording(path) if isinstance(reading, Scan))


def _read_pcap(path: Path) -> Iterator[Scan]:
    found = False
    with damaged("capture"):
        for stamp, points in velodyne_decoder.read_pcap(str(path)):
            found = True
            yield Scan(stamp.device, points[:, :3], points[:, int(velodyne_decoder.PointField.time)])
    if not found:
        raise InputError("the capture holds no Velodyne scan")
