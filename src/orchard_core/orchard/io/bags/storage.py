"""What the readers of a bag's files have in common."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field

from orchard.files.access import MEGABYTE

LARGEST_UNPACKED = 1024 * MEGABYTE  # of one chunk, or one message


@dataclass(frozen=True)
class Topic:
    name: str
    kind: str  # such as sensor_msgs/msg/Image
    encoding: str  # cdr, ros1, or one that is not read
    definition: str = field(default="", compare=False)


Message = tuple[Topic, bytes]


@dataclass(frozen=True)
class Storage:
    """One file of a bag."""

    counts: Mapping[Topic, int]
    messages: Callable[[Collection[Topic]], Iterator[Message]]
