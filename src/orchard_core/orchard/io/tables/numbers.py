"""Numbers in a table whose decimal mark is not declared."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from orchard.errors import InputError

_MOST_GROUPED = 25_000  # 612.345 has decimals, since no fruit is 612,345 mm away
_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}", re.A
    )
    for mark, other in (".,", ",.")
}


class Cell(NamedTuple):
    line: int
    column: str
    text: str

    def error(self, complaint: str) -> InputError:
        return InputError(f"line {self.line}, column {self.column!r}: {self.text[:40]!r} {complaint}")


class Numbers:
    """Any cell that can be read only one way settles the decimal mark for the whole table."""

    def __init__(self, cells: Iterable[Cell]) -> None:
        self._witness: dict[str, Cell] = {}
        for cell in cells:
            if len(marks := list(_readings(cell.text.removesuffix("%").strip()))) == 1:
                self._witness.setdefault(marks[0], cell)
        if len(self._witness) > 1:
            first, second = sorted(self._witness.values())
            raise second.error(f"has another decimal mark than {first.text!r} on line {first.line}")

    @staticmethod
    def fits(text: str) -> bool:
        return bool(_readings(text))

    def read(self, cell: Cell, unit_m: float = 1.0) -> float:
        values = {value for mark, value in _readings(cell.text).items() if mark in (self._witness or _FORMS)}
        if not values or not all(map(math.isfinite, values)):
            raise cell.error("is not a number")
        # 1,250 m would be out of the orchard, but 1,250 mm could be either.
        if len(values) > 1 and unit_m < 0.1:
            raise cell.error("could have a decimal mark or a thousands separator; save it without the separator")
        return min(values, key=abs)


def _readings(text: str) -> dict[str, float]:
    """The value by each decimal mark that makes sense of the text."""
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").replace("\u2019", "'")
    marks = [mark for mark, form in _FORMS.items() if len(text) < 60 and form.fullmatch(text)]
    readings = {mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", ".")) for mark in marks}
    least = min(map(abs, readings.values()), default=0)
    return {mark: value for mark, value in readings.items() if abs(value) <= max(least, _MOST_GROUPED)}
