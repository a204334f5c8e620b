"""The harvest journal, in SQLite. Each change is one transaction, so a kill at any moment loses nothing.

A robot in mid-move can neither wait for a lock nor give up at a full disk. So a change that cannot be written is kept
in memory, and tried again until it is.
"""

import json
import math
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, astuple, dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

from orchard.errors import InputError

FORMAT_VERSION = 1
_APPLICATION_ID = 0x4F524348  # "ORCH"
_PATIENCE_MS = 5000  # for a lock, wherever waiting is safe
_RETRY_EVERY_S = 0.1
_FAILS_AFTER_S = 1.0  # another node's write, or a report's read, holds the lock for less
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS fruit (
    entry INTEGER PRIMARY KEY AUTOINCREMENT, id INTEGER NOT NULL, status TEXT NOT NULL, reason TEXT NOT NULL,
    alley INTEGER NOT NULL, x REAL NOT NULL, y REAL NOT NULL, z REAL NOT NULL, radius REAL NOT NULL);
CREATE INDEX IF NOT EXISTS fruit_by_id ON fruit (id);
CREATE TABLE IF NOT EXISTS state (name TEXT PRIMARY KEY, json TEXT NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


@dataclass(frozen=True)
class Entry:
    id: int
    status: str
    reason: str
    alley: int
    x: float  # in the block's frame
    y: float
    z: float
    radius: float


_COLUMNS = ", ".join(field.name for field in fields(Entry))


class Journal:
    def __init__(self, path: str | Path = "", create: bool = True) -> None:
        """With no path, the journal lasts only as long as the process."""
        if not create and not Path(path).is_file():
            raise InputError(f"{path}: no such file")
        self._path = path
        self._unsaved: list[tuple[Callable[[], object], dict[str, str]]] = []  # each change, and the state that it sets
        self._error = ""
        self._failing_since, self._tried_at = math.inf, -math.inf
        try:
            self._db = sqlite3.connect(path or ":memory:")
            application, version, tables = self._db.execute(
                "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
            ).fetchone()
            if not tables and create:
                self._db.executescript(_SCHEMA)
            elif application != _APPLICATION_ID:
                raise InputError(f"{path}: not a harvest journal")
            elif version != FORMAT_VERSION:
                raise InputError(f"{path}: version {version} is not one that this release reads ({FORMAT_VERSION})")
            elif (verdict := self._db.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                raise InputError(f"{path}: the journal is damaged: {verdict[:200]}")
            self._state: dict[str, str] = dict(self._db.execute("SELECT name, json FROM state"))
        except sqlite3.Error as error:
            raise InputError(f"{path}: not usable as a harvest journal: {error}") from None

    def close(self) -> None:
        self._save()
        self._db.close()

    def fault(self, now: float) -> str:
        """Why changes cannot be written. Call it steadily, since it also tries them again."""
        if self._unsaved and abs(now - self._tried_at) > _RETRY_EVERY_S:
            self._tried_at = now
            with self._at_once():
                self._save()
        self._failing_since = min(self._failing_since, now) if self._unsaved else math.inf
        if now - self._failing_since < _FAILS_AFTER_S:
            return ""
        return f"the journal {self._path} cannot be written: {self._error}"

    def begin_block(self) -> None:
        """Moves the fruit and the times to a file named after today. Places in one block mean nothing in another."""
        self._save()
        path = Path(self._path)
        try:
            if self.entries():
                self._db.execute(
                    "VACUUM INTO ?", [str(path.with_stem(path.stem + time.strftime("_%Y-%m-%d_%H-%M-%S")))]
                )
        except sqlite3.Error as error:
            raise InputError(f"{path}: the last block's journal cannot be set aside: {error}") from None
        self._change(lambda: self._db.execute("DELETE FROM fruit"), seconds={})

    def entries(self) -> list[Entry]:
        return [Entry(*row) for row in self._db.execute(f"SELECT {_COLUMNS} FROM fruit ORDER BY entry")]

    def record(self, entries: Iterable[Entry]) -> None:
        self.supersede([], entries)

    def near(self, x: float, y: float, within: float) -> list[Entry]:
        """The fruit in a square round this place. None while the file is locked."""
        square = "x BETWEEN :x - :within AND :x + :within AND y BETWEEN :y - :within AND :y + :within"
        query = f"SELECT {_COLUMNS} FROM fruit WHERE {square}"
        with self._at_once(), suppress(sqlite3.Error):
            return [Entry(*row) for row in self._db.execute(query, {"x": x, "y": y, "within": within})]
        return []

    def supersede(self, older: Iterable[Entry], newer: Iterable[Entry]) -> None:
        """Records newer verdicts, and drops older ones on the same fruit under other ids. A pick is never dropped."""
        older, newer = list(older), list(newer)

        def change() -> None:
            self._db.execute("CREATE INDEX IF NOT EXISTS fruit_by_place ON fruit (x, y)")  # here, for older files
            same = "id = :id AND x = :x AND y = :y AND z = :z"
            self._db.executemany(f"DELETE FROM fruit WHERE status != 'picked' AND {same}", map(asdict, older))
            for entry in newer:
                self._insert(entry)

        if older or newer:
            self._change(change)

    @property
    def seconds(self) -> dict[str, float]:
        """The time spent on each activity. A journal from a release that did not keep it has none."""
        return self.recall("seconds") or {}

    def add_seconds(self, more: Mapping[str, float]) -> None:
        more = dict(more)

        def change() -> None:
            totals = json.loads(self._stored("seconds")) or {}  # two nodes add to the same row
            totals |= {name: totals.get(name, 0.0) + seconds for name, seconds in more.items()}
            self._store("seconds", json.dumps(totals))

        self._change(change)

    def recall(self, name: str) -> Any:
        if not self._unsaved:
            with self._at_once(), suppress(sqlite3.Error):
                self._state[name] = self._stored(name)
        return json.loads(self._state.get(name, "null"))

    def remember(self, name: str, value: Any) -> None:
        self._change(lambda: None, **{name: value})

    @property
    def in_bin(self) -> int:
        return self.recall("in_bin") or 0

    @property
    def next_id(self) -> int:
        return self._db.execute("SELECT coalesce(max(id), -1) + 1 FROM fruit").fetchone()[0]

    @property
    def in_hand(self) -> Entry | None:
        """The fruit that is being gripped, and is not counted yet."""
        values = self.recall("in_hand")
        return Entry(**values) if values else None

    def reach_for(self, entry: Entry | None) -> None:
        self.remember("in_hand", entry and asdict(entry))

    def count_in_hand(self) -> None:
        """Moves the fruit from the hand to the record in one step, so that it is counted exactly once."""
        if entry := self.in_hand:
            self._change(partial(self._insert, entry), in_hand=None, in_bin=self.in_bin + 1)

    def lose_last_pick(self, reason: str) -> None:
        last = "(SELECT max(entry) FROM fruit WHERE status = 'picked')"
        update = f"UPDATE fruit SET status = 'failed', reason = ? WHERE entry = {last}"
        self._change(lambda: self._db.execute(update, (reason,)), in_bin=max(self.in_bin - 1, 0))

    def _change(self, change: Callable[[], object], /, **state: Any) -> None:
        texts = {name: json.dumps(value) for name, value in state.items()}
        self._state |= texts
        self._unsaved.append((change, texts))
        with self._at_once():
            self._save()

    def _save(self) -> None:
        if not self._unsaved:
            return
        try:
            with self._db:
                self._db.execute("BEGIN IMMEDIATE")
                for change, texts in self._unsaved:
                    change()
                    for name, text in texts.items():
                        self._store(name, text)
            self._unsaved.clear()
        except sqlite3.Error as error:
            self._error = str(error)

    @contextmanager
    def _at_once(self) -> Iterator[None]:
        self._db.execute("PRAGMA busy_timeout = 0")
        try:
            yield
        finally:
            self._db.execute(f"PRAGMA busy_timeout = {_PATIENCE_MS}")

    def _insert(self, entry: Entry) -> None:
        """A new verdict on a fruit replaces an old one from nearby, but nothing replaces a pick."""
        self._db.execute(
            "DELETE FROM fruit WHERE id = ? AND status != 'picked' AND abs(x - ?) < 3 AND abs(y - ?) < 3",
            (entry.id, entry.x, entry.y),
        )
        self._db.execute(f"INSERT INTO fruit ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)", astuple(entry))

    def _stored(self, name: str) -> str:
        row = self._db.execute("SELECT json FROM state WHERE name = ?", (name,)).fetchone()
        return row[0] if row else "null"

    def _store(self, name: str, text: str) -> None:
        self._db.execute("REPLACE INTO state VALUES (?, ?)", (name, text))
