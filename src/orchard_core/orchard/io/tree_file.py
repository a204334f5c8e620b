"""The measured-tree format: a count and that many branches, then a count and that many fruit."""

import math
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from orchard.errors import InputError
from orchard.files.access import naming, read_text
from orchard.geometry import Array
from orchard.trees import FARTHEST_M, Tree

_LARGEST_RADIUS_M = 1.0

Lines = Iterator[tuple[int, list[str]]]


def is_tree(path: str | Path, text: str) -> bool:
    """A PTS cloud begins with a count too, and may have seven columns, but has no second count."""
    is_named_otherwise = Path(path).suffix.lower() in (".csv", ".tsv", ".pts", ".xyz")
    if not re.match(r"\s*[-+.\w]*\d[^\S\r\n]*([\r\n]|\Z)", text):
        return False
    return not is_named_otherwise or len(re.findall(r"(?:\A|[\r\n])[ \t]*\d+[ \t]*(?=[\r\n]|\Z)", text)) == 2


def read_tree(path: str | Path) -> Tree:
    with naming(path):
        return parse_tree(read_text(path))


def parse_tree(text: str) -> Tree:
    lines = ((number, line.split()) for number, line in enumerate(text.splitlines(), start=1) if line.strip())
    branches, fruit = _read_section(lines, "branches"), _read_section(lines, "fruit")
    for number, _ in lines:
        raise InputError(f"line {number}: more lines follow the {len(fruit)} fruit that were announced")
    branches[:, 3:6] += branches[:, :3]
    centres = fruit[:, :3] + fruit[:, 3:6] / 2
    return Tree(branches, np.column_stack([centres, fruit[:, 6]]), np.ones(len(fruit), bool))


def _read_section(lines: Lines, what: str) -> Array:
    number, words = next(lines, (0, []))
    if not words:
        raise InputError(f"the file ends before the count of {what}")
    if len(words) != 1 or not words[0].isdecimal() or len(words[0]) > 9:
        raise InputError(f"line {number}: expected the count of {what}, found {' '.join(words)[:40]!r}")
    count = int(words[0])
    rows = [_read_row(*line) for line in islice(lines, count)]
    if len(rows) < count:
        raise InputError(f"the file ends after {len(rows)} of {count} {what}")
    return np.array(rows).reshape(-1, 7)


def _read_row(number: int, words: list[str]) -> list[float]:
    if len(words) != 7:
        raise InputError(f"line {number}: expected 7 numbers (Px Py Pz vx vy vz R), found {len(words)}")
    row = []
    for word in words:
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not abs(value) <= FARTHEST_M:
            raise InputError(f"line {number}: {word[:40]!r} is not a length in metres, such as 0.25")
        row.append(value)
    if not 0 <= row[6] <= _LARGEST_RADIUS_M:
        raise InputError(f"line {number}: a radius must be 0 to {_LARGEST_RADIUS_M:g} m, not {words[6]}")
    return row
