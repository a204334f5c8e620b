"""Point clouds in XYZ, PTS and CSV files."""

from dataclasses import replace

from orchard.errors import InputError
from orchard.geometry import Array
from orchard.io.tables.layout import Column, named_columns, require_units_on_all_axes
from orchard.io.tables.text import Table


def parse_text_cloud(table: Table) -> Array:
    """The columns that the header calls x, y and z, or without a header the first three."""
    if table.header:
        table.require_only_numbers_under(table.header[0])
        if not table.first[1]:
            raise InputError("there is no point under the header")
        return _by_header(table, named_columns(*table.header), table.header[1])
    count = table.above[0][1] if len(table.above) == 1 else []
    is_counted = len(count) == 1 and count[0].isdecimal() and len(count[0]) < 12  # as in PTS
    if not (replace(table, above=[]) if is_counted else table).is_bare:
        raise InputError("a cloud in text needs a header with the columns x, y and z, or else nothing but numbers")
    points = table.read(range(3), "xyz")
    if is_counted and int(count[0]) != len(points):
        raise InputError(f"its first line announces {count[0]} points, but there are {len(points)}")
    return points


def _by_header(table: Table, columns: dict[str, Column], titles: list[str]) -> Array:
    size = columns.get("diameter") or columns.get("radius")
    is_red = size and size.title.lower() == "r" and "g" in map(str.lower, titles)
    if size and not is_red:
        raise InputError(f"it has a column {size.title!r}, which a cloud would lose; list spheres in a scene instead")
    require_units_on_all_axes(columns)
    axes = [columns[axis] for axis in "xyz"]
    scales = [axis.metres for axis in axes]
    return table.read([axis.place for axis in axes], [axis.title for axis in axes], min(scales), len(titles)) * scales
