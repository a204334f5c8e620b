"""A tree's wood as a table of cylinders, as TreeQSM writes it."""

import math
import re
from itertools import islice

import numpy as np

from orchard.errors import InputError
from orchard.geometry import Array
from orchard.io.clouds.point_files import require_near
from orchard.io.tables.text import Table

_COLUMNS = "radius", "length", "start x", "start y", "start z", "axis x", "axis y", "axis z"
# TreeQSM 2.4 gives one title to the three columns of the start, and one to those of the axis.
_SHORT_HEADER = ["radius", "length", "startpoint", "axisdirection"]
_LARGEST_RADIUS_M = 1.0
_AXIS_TOLERANCE = 0.02
_SAMPLE = 50  # rows


def is_cylinder_table(table: Table) -> bool:
    return _places(table) is not None


def parse_cylinders(table: Table) -> Array:
    """Rows of start, end and radius."""
    values = table.read(_places(table) or (), _COLUMNS)
    radius, length, start, axis = values[:, 0], values[:, 1], values[:, 2:5], values[:, 5:]
    require_near(start)
    size = np.linalg.norm(axis, axis=1)
    for good, complaint in (
        (np.isfinite(values).all(axis=1), "a cylinder's values must be numbers"),
        ((radius >= 0) & (radius <= _LARGEST_RADIUS_M), f"a radius must be 0 to {_LARGEST_RADIUS_M:g} m"),
        (length >= 0, "a length cannot be negative"),
        (np.abs(size - 1) < _AXIS_TOLERANCE, "a cylinder's axis must be a unit vector"),
    ):
        if not good.all():
            raise InputError(f"line {list(table.rows())[good.argmin()][0]}: {complaint}")
    return np.column_stack([start, start + axis * (length / size)[:, None], radius])


def _places(table: Table) -> list[int] | None:
    """Where the columns are, if it is a table of cylinders."""
    wanted, in_order = [name.replace(" ", "") for name in _COLUMNS], list(range(len(_COLUMNS)))
    for _, titles in table.headers:
        names = [name for title in titles if (name := _plain(title)) or title != "(m)"]
        if names[:4] == _SHORT_HEADER and len(table.first[1]) >= len(_COLUMNS):
            return in_order
        if set(wanted) <= set(names) and len(names) == len(table.first[1]):
            return [names.index(name) for name in wanted]
        if {"x", "y", "z"} <= set(names):
            return None
    rows = [row for _, row in islice(table.rows(), _SAMPLE)]
    if 2 * len(alike := list(filter(_is_like_a_cylinder, rows))) < len(rows) or not rows:
        return None
    # A cloud's normals could be where the axis is, but not with the numbers of a parent and a child after them.
    if not all(len(row) >= 10 and all(re.fullmatch(r"\d+([.,]0*)?", cell) for cell in row[8:10]) for row in alike):
        raise InputError(f"it could hold points or cylinders; give it a header with x, y, z or {', '.join(_COLUMNS)}")
    return in_order


def _plain(title: str) -> str:
    return re.sub(r"\(m\)|[\W_]", "", title.lower())


def _is_like_a_cylinder(row: list[str]) -> bool:
    try:
        radius, length, _, _, _, *axis = (float(cell.replace(",", ".")) for cell in row[: len(_COLUMNS)])
    except ValueError:
        return False
    return len(axis) == 3 and abs(math.hypot(*axis) - 1) < _AXIS_TOLERANCE and min(radius, length) >= 0
