"""A journal that cannot be written for a while loses nothing, and one block's is kept apart from the next's."""

import sqlite3
from contextlib import closing

import pytest

from orchard.io.journal import Entry, Journal

APPLE = Entry(3, "picked", "x" * 9000, 1, 2.5, 1.1, 1.2, 0.04)


@pytest.mark.parametrize("trouble", ["database is locked", "database or disk is full"])
def test_changes_wait_in_memory_until_they_can_be_written(tmp_path, trouble):
    with closing(Journal(path := tmp_path / "j.db")) as journal, closing(sqlite3.connect(path)) as other:
        journal.remember("in_bin", 4)
        if "locked" in trouble:
            other.execute("BEGIN EXCLUSIVE")
        else:
            journal._db.execute("PRAGMA max_page_count = 1")
        journal.reach_for(APPLE)
        assert journal.in_hand == APPLE
        journal.count_in_hand()
        journal.add_seconds({"drop": 2})
        assert (journal.in_hand, journal.in_bin, journal.near(0, 0, 9)) == (None, 5, [])
        assert [journal.fault(now) for now in (0, 0.9, 1.1)] == [
            "",
            "",
            f"the journal {path} cannot be written: {trouble}",
        ]
        other.rollback()
        journal._db.execute("PRAGMA max_page_count = 1000")
        assert journal.fault(2) == ""
        with closing(Journal(path)) as reader:
            assert (reader.entries(), reader.in_bin, reader.seconds) == ([APPLE], 5, {"drop": 2})


def test_a_new_block_sets_the_last_ones_fruit_aside_but_not_the_way_out(tmp_path):
    with closing(Journal(tmp_path / "harvest.db")) as journal:
        journal.begin_block()
        journal.record([APPLE])
        journal.add_seconds({"drop": 2})
        journal.remember("way_out", [1])
        journal.begin_block()
        assert (journal.entries(), journal.seconds, journal.recall("way_out")) == ([], {}, [1])
    (earlier,) = tmp_path.glob("harvest_*.db")
    with closing(Journal(earlier, create=False)) as journal:
        assert (journal.entries(), journal.seconds) == ([APPLE], {"drop": 2})
