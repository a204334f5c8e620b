"""MCAP and ROS 1 files, read from the front. rosbags needs the index at the end, which a power cut leaves out."""

import bz2
import mmap
import struct
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import lz4.frame
from backports import zstd

from orchard.errors import InputError
from orchard.io.bags.paths import MCAP
from orchard.io.bags.storage import LARGEST_UNPACKED, Message, Storage, Topic

_MCAP_MAGIC, _ROS1_MAGIC = b"\x89MCAP0\r\n", b"#ROSBAG V2.0\n"
_MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK, _MCAP_DATA_END = 3, 4, 5, 6, 15
_MCAP_MESSAGE_HEADER, _MCAP_CHUNK_HEADER = 22, 28  # bytes
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"
_UNPACKERS: dict[bytes, Callable[[], Any]] = {
    b"zstd": zstd.ZstdDecompressor,
    b"lz4": lz4.frame.LZ4FrameDecompressor,
    b"bz2": bz2.BZ2Decompressor,
}
_BLOCK = 1 << 16


class _Broken(Exception):
    """The records stop making sense here."""


class _Cursor:
    def __init__(self, data: bytes | mmap.mmap, start: int = 0, end: int | None = None) -> None:
        self._data, self._at, self._end = data, start, len(data) if end is None else end

    @property
    def left(self) -> int:
        return self._end - self._at

    def take(self, size: int) -> bytes:
        if not 0 <= size <= self.left:
            raise _Broken
        self._at += size
        return self._data[self._at - size : self._at]

    def number(self, layout: str) -> int:
        return struct.unpack(f"<{layout}", self.take(struct.calcsize(f"<{layout}")))[0]

    def sized(self) -> bytes:
        return self.take(self.number("I"))

    def text(self) -> str:
        return self.sized().decode(errors="replace")


def scan_records(path: Path, on_cut: Callable[[], None]) -> Storage:
    """Every whole message before the first damage, in the order of the file."""
    counts = Counter[Topic]()
    try:
        for topic, _ in _messages(path):
            counts[topic] += 1
    except _Broken:
        on_cut()

    def messages(wanted: Collection[Topic]) -> Iterator[Message]:
        with suppress(_Broken):
            yield from (message for message in _messages(path) if message[0] in wanted)

    return Storage(counts, messages)


def _messages(path: Path) -> Iterator[Message]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if data[: len(MCAP)] == MCAP:
            yield from _mcap_messages(_Cursor(data, len(_MCAP_MAGIC), _written_size(data)))
        else:
            yield from _ros1_messages(_Cursor(data, len(_ROS1_MAGIC), _written_size(data)))
            raise _Broken  # only its index shows that a ROS 1 bag is whole


def _written_size(data: mmap.mmap) -> int:
    """After a power cut, a file may end in zeros where its data never reached the disk."""
    for start in reversed(range(0, len(data), _BLOCK)):
        if written := len(data[start : start + _BLOCK].rstrip(b"\0")):
            return start + written
    return 0


def _unpacked(compression: bytes, data: bytes) -> _Cursor:
    """As much of a chunk as is there."""
    if compression in (b"", b"none"):
        return _Cursor(data)
    if compression not in _UNPACKERS:
        raise _Broken
    try:
        return _Cursor(_UNPACKERS[compression]().decompress(data, max_length=LARGEST_UNPACKED))
    except (zstd.ZstdError, RuntimeError, OSError):
        raise _Broken from None


def _mcap_records(source: _Cursor, in_chunk: bool = False) -> Iterator[tuple[int, _Cursor]]:
    while source.left:
        code, size = source.number("B"), source.number("Q")
        if not code:
            raise _Broken
        if code != _MCAP_CHUNK or in_chunk:
            yield code, _Cursor(source.take(size))
            continue
        chunk = _Cursor(source.take(min(size, source.left)))
        chunk.take(_MCAP_CHUNK_HEADER)
        compression, packed_size = chunk.sized(), chunk.number("Q")
        yield from _mcap_records(_unpacked(compression, chunk.take(min(packed_size, chunk.left))), in_chunk=True)


def _mcap_messages(source: _Cursor) -> Iterator[Message]:
    schemas: dict[int, tuple[str, str]] = {}
    topics: dict[int, Topic] = {}
    for code, record in _mcap_records(source):
        if code == _MCAP_SCHEMA:
            key, kind, _, definition = record.number("H"), record.text(), record.text(), record.text()
            schemas[key] = kind, definition
        elif code == _MCAP_CHANNEL:
            key, (kind, definition) = record.number("H"), schemas.get(record.number("H"), ("", ""))
            name, encoding = record.text(), record.text()
            topics[key] = Topic(name, _in_ros2_form(kind), encoding, definition)
        elif code == _MCAP_MESSAGE:
            topic = topics.get(_Cursor(record.take(_MCAP_MESSAGE_HEADER)).number("H"))
            if topic is None:
                raise _Broken
            yield topic, record.take(record.left)
        elif code == _MCAP_DATA_END:
            return
    raise _Broken


def _ros1_fields(data: bytes) -> dict[str, bytes]:
    source, fields = _Cursor(data), {}
    while source.left:
        name, _, value = source.sized().partition(b"=")
        fields[name.decode(errors="replace")] = value
    return fields


def _ros1_records(source: _Cursor, in_chunk: bool = False) -> Iterator[tuple[dict[str, bytes], bytes]]:
    while source.left:
        header, size = _ros1_fields(source.sized()), source.number("I")
        if "op" not in header:
            raise _Broken
        if header.get("encryptor"):
            raise InputError("it is encrypted; `rosbag decrypt` makes it readable")
        if header["op"] != _ROS1_CHUNK or in_chunk:
            yield header, source.take(size)
            continue
        # The chunk that was still open has no size yet.
        data = source.take(min(size or source.left, source.left))
        yield from _ros1_records(_unpacked(header.get("compression", b""), data), in_chunk=True)


def _ros1_messages(source: _Cursor) -> Iterator[Message]:
    topics: dict[bytes | None, Topic] = {}
    for header, data in _ros1_records(source):
        if header["op"] == _ROS1_CONNECTION:
            fields = _ros1_fields(data) | header
            name, kind, definition = (
                fields.get(key, b"").decode(errors="replace") for key in ("topic", "type", "message_definition")
            )
            topics[header.get("conn")] = Topic(name, _in_ros2_form(kind), "ros1", definition)
        elif header["op"] == _ROS1_MESSAGE and (topic := topics.get(header.get("conn"))):
            yield topic, data


def _in_ros2_form(kind: str) -> str:
    return kind.replace("/", "/msg/") if kind.count("/") == 1 else kind
