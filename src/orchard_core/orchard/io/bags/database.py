"""A bag's SQLite file, whole or not. rosbags skips its write-ahead log, and gives up at the first bad page."""

import os
import shutil
import sqlite3
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from orchard.errors import InputError
from orchard.files.access import read_start
from orchard.io.bags.storage import Message, Storage, Topic

_ROWS_AFTER = "SELECT timestamp, id, topic_id FROM messages WHERE id > ? ORDER BY id"


def open_database(path: Path, stack: ExitStack, on_cut: Callable[[], None]) -> Storage:
    database = stack.enter_context(closing(_connect(path.resolve(), stack, on_cut)))
    try:
        # Otherwise SQLite refuses a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema = ON")
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        if not {"topics", "messages"} <= tables:
            raise InputError("it is an SQLite database, but not a bag")
        topics = _topics(database)
    except sqlite3.DatabaseError:
        on_cut()
        topics = {}
    counts = Counter(topic_id for _, _, topic_id in _rows(database, on_cut))

    def messages(wanted: Collection[Topic]) -> Iterator[Message]:
        ids = {key for key, topic in topics.items() if topic in wanted}
        for _, row_id, topic_id in sorted(row for row in _rows(database, on_cut) if row[2] in ids):
            try:
                found = database.execute("SELECT data FROM messages WHERE id = ?", (row_id,)).fetchall()
            except sqlite3.DatabaseError:
                found = []
            if found:
                yield topics[topic_id], found[0][0]
            else:
                on_cut()

    by_topic = Counter[Topic]()
    for key, topic in topics.items():
        by_topic[topic] += counts[key]
    return Storage(by_topic, messages)


def _connect(path: Path, stack: ExitStack, on_cut: Callable[[], None]) -> sqlite3.Connection:
    """SQLite changes a file as it recovers it, so one that needs that is copied first."""
    logs = [log for ending in ("-wal", "-journal") if (log := Path(f"{path}{ending}")).is_file() and log.stat().st_size]
    page, size = int.from_bytes(read_start(path)[16:18]), path.stat().st_size
    torn = size % (page if page > 1 else 1 << 16)
    if not logs and not torn:
        return sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)
    folder = Path(stack.enter_context(TemporaryDirectory()))
    for file in (path, *logs):
        shutil.copyfile(file, folder / file.name)
    if torn:  # SQLite would fill the rest of the page with zeros, and give them as data
        os.truncate(folder / path.name, size - torn)
        on_cut()
    return sqlite3.connect(folder / path.name)


def _topics(database: sqlite3.Connection) -> dict[int, Topic]:
    definitions = {}
    with suppress(sqlite3.DatabaseError):  # there are none before ROS 2 Iron
        definitions = dict(database.execute("SELECT topic_type, encoded_message_definition FROM message_definitions"))
    rows = database.execute("SELECT id, name, type, serialization_format FROM topics")
    return {key: Topic(name, kind, encoding, definitions.get(kind, "")) for key, name, kind, encoding in rows}


def _rows(database: sqlite3.Connection, on_cut: Callable[[], None]) -> Iterator[tuple[int, int, int]]:
    """The time, id and topic of each message, up to the first bad page."""
    last = -1
    try:
        for row in database.execute(_ROWS_AFTER, (last,)):
            last = row[1]
            yield row
    except sqlite3.DatabaseError:
        on_cut()
        with suppress(sqlite3.DatabaseError):  # the cursor reads ahead, and drops a good row with the bad one
            yield from database.execute(f"{_ROWS_AFTER} LIMIT 1", (last,)).fetchall()
