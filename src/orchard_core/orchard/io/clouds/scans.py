"""Lidar scans from files, one at a time, with the odometry that a bag holds between them."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from orchard.errors import InputError
from orchard.files.access import naming, read_start
from orchard.files.kinds import CAPTURE, kind_of
from orchard.io.bags.reader import open_if_bag
from orchard.io.bags.readings import readings_in
from orchard.io.clouds.any_file import CLOUD, read_cloud
from orchard.io.clouds.captures import read_capture
from orchard.navigation.scan import Scan
from orchard.odometry.odometer import Odometry


def read_recording(
    path: str | Path, topic: str = "", odom_topic: str = "", on_loss: Callable[[str], None] = warnings.warn
) -> Iterator[Scan | Odometry]:
    """The topics are for a bag that has several to choose from. `on_loss` is told if only a part could be read."""
    with open_if_bag(path, on_loss) as bag:
        yield from readings_in(bag, topic, odom_topic) if bag else read_plain_file(path, topic, odom_topic, on_loss)


def read_plain_file(
    path: str | Path, topic: str = "", odom_topic: str = "", on_loss: Callable[[str], None] = warnings.warn
) -> Iterator[Scan]:
    """A capture, of which `topic` may choose one lidar, or a cloud."""
    with naming(path):
        is_capture = kind_of(read_start(path), "") is CAPTURE
        if odom_topic or (topic and not is_capture):
            raise InputError("only a bag has topics")
        if is_capture:
            yield from read_capture(Path(path), topic, on_loss)
        else:
            yield Scan(0.0, read_cloud(path, f"{CLOUD}, a pcap capture or a ROS bag"))


def read_scans(path: str | Path) -> Iterator[Scan]:
    return (reading for reading in read_recording(path) if isinstance(reading, Scan))
