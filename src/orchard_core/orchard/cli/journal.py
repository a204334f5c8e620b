"""orchard journal"""

import csv
import io
from argparse import Namespace
from collections import Counter
from contextlib import closing
from dataclasses import asdict, astuple, fields
from pathlib import Path

from orchard.cli.result import Result
from orchard.files.access import write_text
from orchard.harvest.outcomes import Status
from orchard.io.journal import Entry, Journal


def run(options: Namespace) -> Result:
    with closing(Journal(options.journal, create=False)) as journal:
        entries, in_bin, seconds = journal.entries(), journal.in_bin, journal.seconds
    if options.csv:
        table = io.StringIO()
        csv.writer(table).writerows(
            [[field.name for field in fields(Entry)], *(map(_cell, astuple(e)) for e in entries)]
        )
        write_text(options.csv, table.getvalue())
    lines = [f"{count} {status}" for status, count in Counter(entry.status for entry in entries).most_common()]
    picked, hours = sum(entry.status == Status.PICKED for entry in entries), sum(seconds.values()) / 3600
    share, rate = picked / len(entries) if entries else None, picked / hours if hours else None
    facts = {}
    if share is not None:
        facts["share of the ripe fruit on record"] = f"{share:.0%}"
    if rate is not None:
        facts["fruit an hour"] = f"{rate:.0f}"
    lines += [f"{name}: {value}" for name, value in facts.items()]
    lines += [f"{spent:8.0f} s  {activity}" for activity, spent in sorted(seconds.items(), key=lambda pair: -pair[1])]

    def report(path: str) -> None:
        from orchard.report.harvest import write_yield_map

        write_yield_map(path, Path(options.journal).name, entries, facts, seconds)

    document: dict[str, object] = {"fruit": [asdict(entry) for entry in entries], "in_bin": in_bin}
    document |= {"share": share, "fruit_per_hour": rate, "seconds": seconds}
    return Result(document, [*lines, f"{in_bin} in the bin now"], report)


def _cell(value: object) -> object:
    """A reason can begin with a name from the user's URDF, which a spreadsheet must not run as a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return round(value, 4) if isinstance(value, float) else value
