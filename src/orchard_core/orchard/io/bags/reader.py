"""The messages of a ROS 1 or ROS 2 bag, from all its files and as far as they are whole. Nothing is written to it."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import lru_cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from backports import zstd
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from orchard.errors import InputError
from orchard.files.access import MEGABYTE, damaged, naming
from orchard.io.bags.database import open_database
from orchard.io.bags.paths import MCAP, ROS1, SQLITE, ZSTD, bag_at, files_to_read
from orchard.io.bags.records import scan_records
from orchard.io.bags.storage import LARGEST_UNPACKED, Message, Storage, Topic

_ENCODINGS = "cdr", "ros1"
# Bags from before ROS 2 Iron do not say what their messages hold.
_VELODYNE = {
    "velodyne_msgs/msg/VelodynePacket": "builtin_interfaces/Time stamp\nuint8[1206] data",
    "velodyne_msgs/msg/VelodyneScan": "std_msgs/Header header\nvelodyne_msgs/VelodynePacket[] packets",
}


class Bag:
    def __init__(self, path: Path, stack: ExitStack) -> None:
        """Its files stay open, and unpacked, until the stack is closed."""
        self.path, self.counts = path, Counter[Topic]()
        self.losses: list[str] = []
        with self.reading():
            self._files = [self._open(file, stack) for file in files_to_read(path, self._note)]
        for file in self._files:
            self.counts.update(file.counts)

    def _open(self, file: Path, stack: ExitStack) -> Storage:
        name = "it" if file == self.path else file.name
        return _open_file(file, stack, partial(self._note, f"{name} is cut short or damaged"))

    def _note(self, loss: str) -> None:
        if loss not in self.losses:
            self.losses.append(loss)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Any complaint in here gets the bag's name, and what has been lost of it, which may be the cause."""
        with naming(self.path):
            try:
                with damaged("bag"):
                    yield
            except InputError as error:
                raise InputError("; ".join([*self.losses, str(error)])) from None

    @property
    def contents(self) -> str:
        return ", ".join(sorted({topic.name for topic in self.counts})) or "no topic"

    def topics(self, kinds: Collection[str]) -> list[Topic]:
        return [topic for topic in self.counts if topic.kind in kinds and topic.encoding in _ENCODINGS]

    def choose(self, topics: Sequence[Topic], name: str, option: str) -> list[Topic]:
        """Those of the given name, or of the only name that there is."""
        topics = [topic for topic in topics if self.counts[topic]] or topics
        chosen = [topic for topic in topics if not name or topic.name.strip("/") == name.strip("/")]
        if len({topic.name for topic in chosen}) > 1 or (name and not chosen):
            listed = ", ".join(sorted({f"{t.name} ({t.kind.rsplit('/', 1)[-1]})" for t in topics})) or "none"
            raise InputError(f"choose one of its topics with {option}: {listed}")
        return chosen

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        for file in self._files:
            if any(topic in file.counts for topic in topics):
                yield from file.messages(topics)


@contextmanager
def open_bag(path: Path, on_loss: Callable[[str], None]) -> Iterator[Bag]:
    """If only a part could be read, `on_loss` is told so at the end, in one line."""
    with ExitStack() as stack:
        yield (bag := Bag(path, stack))
    if bag.losses:
        on_loss(f"{path}: {'; '.join(bag.losses)}; the whole messages that remain were read")


@contextmanager
def open_if_bag(path: str | Path, on_loss: Callable[[str], None]) -> Iterator[Bag | None]:
    """None for a file of any other kind."""
    with naming(path):
        found = bag_at(path)
    with open_bag(found, on_loss) if found else nullcontext() as bag:
        yield bag


def deserialize(topic: Topic, data: bytes) -> Any:
    types = _types(topic.kind, topic.encoding, topic.definition)
    if topic.encoding == "ros1":
        return types.deserialize_ros1(data, topic.kind)
    if data[: len(ZSTD)] == ZSTD:  # CDR begins with a zero
        data = zstd.ZstdDecompressor().decompress(data, LARGEST_UNPACKED)
    return types.deserialize_cdr(data, topic.kind)


@lru_cache(maxsize=32)
def _types(kind: str, encoding: str, definition: str) -> Any:
    """For one kind alone, so that a strange definition on another topic does no harm."""
    if definition.strip():
        with suppress(Exception):  # IDL, or incomplete; the standard definition serves then
            types = get_typestore(Stores.EMPTY)
            types.register(get_types_from_msg(definition, kind))
            types.get_msgdef(kind)
            return types
    types = get_typestore(Stores.ROS1_NOETIC if encoding == "ros1" else Stores.ROS2_HUMBLE)
    for name, text in _VELODYNE.items():
        types.register(get_types_from_msg(text, name))
    return types


def _open_file(path: Path, stack: ExitStack, on_cut: Callable[[], None]) -> Storage:
    if _start_of(path).startswith(ZSTD):
        path = _unpack(path, Path(stack.enter_context(TemporaryDirectory())), on_cut)
    start = _start_of(path)
    if start.startswith(SQLITE):
        return open_database(path, stack, on_cut)
    if start.startswith((MCAP, ROS1)):
        with suppress(Exception):  # it has no index, or a schema that rosbags does not know
            return _indexed(stack.enter_context((rosbag1 if start.startswith(ROS1) else rosbag2).Reader(path)))
        return scan_records(path, on_cut)
    on_cut()  # as a rule a file that had only just been opened
    return Storage({}, lambda _: iter(()))


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(SQLITE))


def _unpack(path: Path, folder: Path, on_cut: Callable[[], None]) -> Path:
    plain = folder / path.stem
    try:
        with zstd.open(path) as packed, plain.open("wb") as file:
            while block := packed.read1(MEGABYTE):
                file.write(block)
    except (EOFError, zstd.ZstdError):
        on_cut()
    except OSError as error:
        raise InputError(f"it cannot be unpacked in {folder.parent}, which TMPDIR sets: {error.strerror}") from None
    return plain


def _indexed(reader: Any) -> Storage:
    topics, counts = {}, Counter[Topic]()
    for each in reader.connections:
        encoding = getattr(each.ext, "serialization_format", "ros1")
        topics[each.id] = Topic(each.topic, each.msgtype, encoding, each.msgdef.data)
        counts[topics[each.id]] += each.msgcount

    def messages(wanted: Collection[Topic]) -> Iterator[Message]:
        connections = [each for each in reader.connections if topics[each.id] in wanted]
        return ((topics[connection.id], data) for connection, _, data in reader.messages(connections))

    return Storage(counts, messages)
