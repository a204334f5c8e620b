"""Finds a table in text, with or without a header: fruit, a cloud or cylinders."""

import math
import re
import sys
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from orchard.errors import InputError
from orchard.geometry import Array
from orchard.io.tables.layout import Row, names_axes, table_rows
from orchard.io.tables.numbers import Cell, Numbers

HEADER_WITHIN = 100  # lines
_DELIMITERS = ";\t|, "
# A spreadsheet's error, such as #DIV/0!, and a label such as #12 begin a row, not a remark.
_REMARK = re.compile(r"(?!#(N/A|[A-Z/0]+[!?]|\d+)$)(#|//|%)+\s*")
_SAMPLE = 1000  # rows that settle the decimal mark


@dataclass(frozen=True)
class Table:
    text: str
    delimiter: str
    above: list[Row]  # all that comes before the numbers
    first: Row  # empty, and past the end, if there are none

    @property
    def headers(self) -> list[Row]:
        """The lines that could be its header, nearest first. A header may be written as a remark."""
        return [
            (line, row[1:] if _REMARK.fullmatch(row[0]) and self.delimiter == " " else row)
            for line, row in reversed(self.above)
        ]

    @property
    def header(self) -> Row | None:
        """The one that names x, y and z."""
        return next(filter(names_axes, self.headers), None)

    @property
    def is_bare(self) -> bool:
        """Whether it has only numbers, apart from remarks."""
        row = self.first[1]
        return all(_REMARK.match(cells[0]) for _, cells in self.above) and _count_numbers(row) == len(row)

    def require_only_numbers_under(self, header_line: int) -> None:
        """A row of units or a broken first row must not be passed over. CloudCompare puts a count there."""
        for line, row in self.above:
            if line > header_line and not _REMARK.match(row[0]) and not (len(row) == 1 and row[0].isdecimal()):
                raise InputError(f"line {line} is not a row of numbers; units go in the header, as in 'x (mm)'")

    def rows(self) -> Iterator[Row]:
        titles = [row for _, row in self.above]
        for line, row in table_rows(self.text, self.delimiter):
            if line >= self.first[0] and not _REMARK.match(row[0]) and row not in titles:
                yield line, row

    def read(self, places: Sequence[int], names: Sequence[str], unit_m: float = 1.0, width: int = 0) -> Array:
        """Those columns. Without the `width` of a header, every row must be as wide as the first."""
        columns = list(zip(places, names, strict=True))
        most = width or max(len(self.first[1]), max(places) + 1)
        least = max(places) + 1 if width else most
        sample = [
            Cell(line, name, row[place])
            for line, row in islice(self.rows(), _SAMPLE)
            for place, name in columns
            if place < len(row)
        ]
        numbers, values = Numbers(sample), array("d")
        is_plain = unit_m == 1 and not any("," in cell.text for cell in sample)
        for line, row in self.rows():
            if not least <= len(row) <= most:
                raise InputError(f"line {line} has {len(row)} values, where {most} are expected")
            try:
                plain = [float(row[place]) for place in places] if is_plain else []
            except ValueError:
                plain = []
            values.extend(plain or [_value(numbers, Cell(line, name, row[place]), unit_m) for place, name in columns])
        return np.frombuffer(values).reshape(-1, len(places))


def find_table(text: str) -> Table | None:
    """None if there is neither a header with x, y and z nor a line with three numbers."""
    start = "\n".join(text[:1_000_000].splitlines()[:HEADER_WITHIN])
    best = min((_parted_by(delimiter, start) for delimiter in _DELIMITERS), key=_doubts)
    return replace(best, text=_spaced(text, best.delimiter)) if best.header or best.first[1] else None


def _parted_by(delimiter: str, text: str) -> Table:
    """The numbers begin at the first line that has three, below any header."""
    rows = list(table_rows(_spaced(text, delimiter), delimiter))
    header_line = next((line for line, _ in filter(names_axes, rows)), 0)
    for index, (line, row) in enumerate(rows):
        if line > header_line and _count_numbers(row) >= 3 and not _REMARK.match(row[0]):
            return Table(text, delimiter, rows[:index], (line, row))
    return Table(text, delimiter, rows, (sys.maxsize, []))


def _doubts(table: Table) -> tuple[int, ...]:
    """A wrong delimiter hides the numbers or the header, or leaves pieces that are not numbers."""
    line, row = table.first
    return (not row, 0) if table.header else (not row, 1, line, len(row) - _count_numbers(row))


def _count_numbers(row: list[str]) -> int:
    return sum(Numbers.fits(cell) or _is_not_finite(cell) for cell in row)


def _is_not_finite(text: str) -> bool:
    return text.lower().lstrip("+-") in ("nan", "inf")


def _spaced(text: str, delimiter: str) -> str:
    return text.replace("\t", " ") if delimiter == " " else text


def _value(numbers: Numbers, cell: Cell, unit_m: float) -> float:
    return math.nan if _is_not_finite(cell.text) else numbers.read(cell, unit_m)
