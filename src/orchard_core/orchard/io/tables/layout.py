"""The rows of a table in text, and the columns that its header names."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from orchard.errors import InputError

_NAMES = {
    **{alias: axis for axis in "xyz" for alias in (axis, f"{axis}坐标", f"pos{axis}", f"position{axis}")},
    **dict.fromkeys(("r", "radius", "半径"), "radius"),
    **dict.fromkeys(("diameter", "直径"), "diameter"),
    **dict.fromkeys(("ripeness", "ripe", "成熟度"), "ripeness"),
    **dict.fromkeys(("id", "fruitid", "编号"), "id"),
}
_UNITS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters", "米"), 1.0),
    **dict.fromkeys(("cm", "厘米"), 0.01),
    **dict.fromkeys(("mm", "毫米"), 0.001),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
    "ft": 0.3048,
}

Row = tuple[int, list[str]]


class Column(NamedTuple):
    place: int
    title: str
    unit: str

    @property
    def metres(self) -> float:
        """In one of its units."""
        if self.unit and self.unit not in _UNITS:
            raise InputError(f"the unit of the column {self.title!r} is not m, cm, mm, in or ft")
        return _UNITS.get(self.unit, 1.0)


def table_rows(text: str, delimiter: str) -> Iterator[Row]:
    """Without the empty ones, and without empty cells at their ends."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def named_columns(line: int, titles: Sequence[str]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for name, column in _recognised(titles):
        if columns.setdefault(name, column) is not column:
            raise InputError(f"line {line}: there are two columns for {name}")
    return columns


def names_axes(row: Row) -> bool:
    return {"x", "y", "z"} <= dict(_recognised(row[1])).keys()


def _recognised(titles: Sequence[str]) -> Iterator[tuple[str, Column]]:
    for index, title in enumerate(titles):
        words = re.findall(r"[^\W_]+|%", unicodedata.normalize("NFKC", title).lower())
        has_unit = len(words) > 1 and (words[-1] in (*_UNITS, "%") or re.search(r"[(\[（]", title))  # noqa: RUF001
        unit = words.pop() if has_unit else ""
        if name := _NAMES.get("".join(words[:-1] if unit and words[-1] == "in" else words)):
            yield name, Column(index, title, unit)


def require_units_on_all_axes(columns: dict[str, Column]) -> None:
    axes = [columns[axis] for axis in "xyz"]
    if not all(axis.unit for axis in axes) and any(axis.metres != 1 for axis in axes):
        raise InputError("some of x, y and z have a unit in the header and some have none; give each its unit")
