"""The harvest journal, in SQLite. Each change is one transaction, so a kill at any moment loses nothing."""

import json
import sqlite3
from collections.abc import Iterable, Mapping
from dataclasses import asdict, astuple, dataclass, fields
from pathlib import Path
from typing import Any

from orchard.errors import InputError

FORMAT_VERSION = 1
_APPLICATION_ID = 0x4F524348  # "ORCH"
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
# An id holds within 3 m. Without it, the tracks' slip leaves a fruit's place along the rows the least certain.
_KNOWN = """
SELECT 1 FROM fruit WHERE abs(x - :x) < 3 AND abs(y - :y) < 3
    AND (id = :id OR (abs(x - :x) < 0.15 AND abs(y - :y) < 0.05 AND abs(z - :z) < 0.05))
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
        except sqlite3.Error as error:
            raise InputError(f"{path}: not usable as a harvest journal: {error}") from None

    def close(self) -> None:
        self._db.close()

    def entries(self) -> list[Entry]:
        return [Entry(*row) for row in self._db.execute(f"SELECT {_COLUMNS} FROM fruit ORDER BY entry")]

    def record(self, entries: Iterable[Entry]) -> None:
        self.supersede([], entries)

    def record_unless_known(self, entries: Iterable[Entry]) -> None:
        """Leaves out a fruit that has a verdict already, by its id or by its place."""
        with self._db:
            for entry in entries:
                if not self._db.execute(_KNOWN, asdict(entry)).fetchone():
                    self._insert(entry)

    def left_near(self, x: float, y: float, within: float) -> list[Entry]:
        """The fruit that has not been picked, in a square round this place."""
        near = "abs(x - :x) < :within AND abs(y - :y) < :within"
        query = f"SELECT {_COLUMNS} FROM fruit WHERE status != 'picked' AND {near} ORDER BY entry"
        return [Entry(*row) for row in self._db.execute(query, {"x": x, "y": y, "within": within})]

    def supersede(self, older: Iterable[Entry], newer: Iterable[Entry]) -> None:
        """Records newer verdicts, and drops older ones on the same fruit under other ids. A pick is never dropped."""
        with self._db:
            for entry in older:
                same = "id = :id AND x = :x AND y = :y AND z = :z"
                self._db.execute(f"DELETE FROM fruit WHERE status != 'picked' AND {same}", asdict(entry))
            for entry in newer:
                self._insert(entry)

    @property
    def seconds(self) -> dict[str, float]:
        """The time spent on each activity. A journal from a release that did not keep it has none."""
        return self.recall("seconds") or {}

    def add_seconds(self, more: Mapping[str, float]) -> None:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")  # two nodes add to the same row
            totals = self.seconds
            self._set("seconds", totals | {name: totals.get(name, 0.0) + seconds for name, seconds in more.items()})

    def recall(self, name: str) -> Any:
        row = self._db.execute("SELECT json FROM state WHERE name = ?", (name,)).fetchone()
        return None if row is None else json.loads(row[0])

    def remember(self, name: str, value: Any) -> None:
        with self._db:
            self._set(name, value)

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
        if (entry := self.in_hand) is not None:
            with self._db:
                self._insert(entry)
                self._set("in_hand", None)
                self._set("in_bin", self.in_bin + 1)

    def lose_last_pick(self, reason: str) -> None:
        with self._db:
            last = "(SELECT max(entry) FROM fruit WHERE status = 'picked')"
            self._db.execute(f"UPDATE fruit SET status = 'failed', reason = ? WHERE entry = {last}", (reason,))
            self._set("in_bin", max(self.in_bin - 1, 0))

    def _insert(self, entry: Entry) -> None:
        """A new verdict on a fruit replaces an old one from nearby, but nothing replaces a pick."""
        self._db.execute(
            "DELETE FROM fruit WHERE id = ? AND status != 'picked' AND abs(x - ?) < 3 AND abs(y - ?) < 3",
            (entry.id, entry.x, entry.y),
        )
        self._db.execute(f"INSERT INTO fruit ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)", astuple(entry))

    def _set(self, name: str, value: Any) -> None:
        self._db.execute("REPLACE INTO state VALUES (?, ?)", (name, json.dumps(value)))
