"""A list of fruit, as a spreadsheet saves it."""

import re
from collections.abc import Sequence

import numpy as np

from orchard.errors import InputError
from orchard.io.tables.layout import Column, Row, named_columns, require_units_on_all_axes, table_rows
from orchard.io.tables.numbers import Cell, Numbers
from orchard.io.tables.text import HEADER_WITHIN, Table
from orchard.trees import FARTHEST_M, USUAL_FRUIT_RADIUS_M, Tree

_RIPE = dict.fromkeys(("ripe", "yes", "y", "true", "是"), True)
_RIPE |= dict.fromkeys(("unripe", "no", "n", "false", "否"), False)
_SUMMARY = re.compile(r"((sub|grand )?totals?|sum|summe|average|mean|合计|总计|平均值?):?", re.I)
# Past these, a column without a unit is more likely in centimetres or millimetres than in metres.
_HIGHEST_M, _NEAREST_M, _LARGEST_RADIUS_M = 12.0, 25.0, 0.3
_NO_UNIT = "looks like millimetres or centimetres, but there is no unit; put it in the header, as in '{} (mm)'"


def holds_fruit(table: Table) -> bool:
    """Without a header, only three columns leave no doubt."""
    return bool(table.header) or (table.is_bare and len(table.first[1]) == 3)


def parse_fruit_table(table: Table | None) -> tuple[Tree, list[str]]:
    """A tree without branches, and each fruit's id as text, if the table has ids."""
    columns, rows = _columns_and_rows(table)
    cells = {name: [Cell(line, c.title, row[c.place]) for line, row in rows] for name, c in columns.items()}
    numbers = Numbers([cell for name in columns if name != "id" for cell in cells[name]])

    def metres(name: str, blank: float | None = None) -> np.ndarray:
        scale = columns[name].metres
        values = [numbers.read(c, scale) * scale if c.text or blank is None else blank for c in cells[name]]
        return np.array(values)

    centres = np.column_stack([metres(axis) for axis in "xyz"])
    bare = np.array([not columns[axis].unit for axis in "xyz"])
    require_units_on_all_axes(columns)
    if bare.any() and (np.abs(centres[:, 2]).max() > _HIGHEST_M or np.abs(centres).max(axis=1).min() > _NEAREST_M):
        row, axis = np.unravel_index(np.abs(centres).argmax(), centres.shape)
        raise cells["xyz"[axis]][row].error(_NO_UNIT.format("xyz"[axis]))
    for row, axis in np.argwhere(np.abs(centres) > FARTHEST_M):
        raise cells["xyz"[axis]][row].error(f"is beyond {FARTHEST_M:g} m; use a frame near the robot")

    radii = np.full(len(rows), USUAL_FRUIT_RADIUS_M)
    if size := next((name for name in ("radius", "diameter") if name in columns), None):
        per_radius = 2 if size == "diameter" else 1
        radii = metres(size, per_radius * USUAL_FRUIT_RADIUS_M) / per_radius
        for row in np.flatnonzero((radii <= 0) | (radii > _LARGEST_RADIUS_M)):
            unclear = radii[row] > 0 and not columns[size].unit
            raise cells[size][row].error(_NO_UNIT.format(size) if unclear else "is not the size of a fruit")
    ripe = np.ones(len(rows), bool)
    if "ripeness" in columns:
        ripe[:] = [_is_ripe(cell, numbers, columns["ripeness"].unit == "%") for cell in cells["ripeness"]]
    return Tree(np.empty((0, 7)), np.column_stack([centres, radii]), ripe), [cell.text for cell in cells.get("id", ())]


def _is_ripe(cell: Cell, numbers: Numbers, percent: bool) -> bool:
    if (word := cell.text.lower()) in _RIPE:
        return _RIPE[word]
    value = numbers.read(cell._replace(text=word.removesuffix("%").strip()))
    value /= 100 if percent or word.endswith("%") else 1
    if not 0 <= value <= 1:
        raise cell.error("is not from 0 to 1; for percentages, write 'ripeness (%)' in the header")
    return value >= 0.5


def _columns_and_rows(table: Table | None) -> tuple[dict[str, Column], list[Row]]:
    if not table or not holds_fruit(table):
        raise InputError(f"none of the first {HEADER_WITHIN} lines is a header with the columns x, y and z")
    line, titles = table.header or (table.first[0] - 1, ["x", "y", "z"])
    columns = named_columns(line, titles)
    body = [(n, row) for n, row in table_rows(table.text, table.delimiter) if n > line and row != titles]
    return columns, _fruit_rows(body, columns, len(titles))


def _fruit_rows(rows: Sequence[Row], columns: dict[str, Column], width: int) -> list[Row]:
    kept = []
    for line, row in rows:
        if len(row) > width and not row[0].startswith("#"):
            raise InputError(f"line {line} has {len(row)} cells, but the header {width}; are there decimal commas?")
        padded = row + [""] * width
        remark = (row[0].startswith("#") and len(row) < width) or any(map(_SUMMARY.fullmatch, row))
        if not remark and any(padded[columns[axis].place] for axis in "xyz"):
            kept.append((line, padded[:width]))
    if not kept:
        raise InputError("there is no fruit under the header")
    return kept
