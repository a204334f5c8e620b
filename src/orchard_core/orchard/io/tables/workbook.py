"""A table of fruit in an Excel workbook, turned into the text that a CSV would hold."""

import csv
import io
import re
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

from orchard.errors import InputError
from orchard.files.access import LARGEST_TEXT, MEGABYTE, damaged, read_bytes
from orchard.io.tables.fruit import holds_fruit
from orchard.io.tables.text import Table, find_table

_MOST_CELLS = 5_000_000


def read_fruit_sheet(path: str | Path) -> Table:
    """The one visible sheet that holds fruit. A line of the table is a row of the sheet."""
    content = read_bytes(path)
    with damaged("workbook (save it again as xlsx or CSV)"), warnings.catch_warnings(action="ignore"):
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > LARGEST_TEXT:
            raise InputError(f"unpacked, it is over the limit of {LARGEST_TEXT // MEGABYTE} MB")
        tables = {name: find_table(text) for name, text in _sheets(content).items()}
    sheets = {name: table for name, table in tables.items() if table and holds_fruit(table)}
    if not sheets:
        raise InputError("none of its sheets has a header with the columns x, y and z")
    if len(sheets) > 1:
        raise InputError(f"several sheets have fruit ({', '.join(sheets)}); hide the others, or save one as CSV")
    return next(iter(sheets.values()))


def _sheets(content: bytes) -> dict[str, str]:
    from openpyxl import load_workbook

    with (
        closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as values,
        closing(load_workbook(io.BytesIO(content), read_only=True)) as formulas,
    ):
        visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
        return {sheet.title: _as_csv(sheet, formulas[sheet.title]) for sheet in visible}


def _as_csv(values: Any, formulas: Any) -> str:
    text, cells = io.StringIO(), 0
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs declare too few rows
    for row, written in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        if (cells := cells + len(row) + 1) > _MOST_CELLS:
            raise InputError(f"a sheet is over the limit of {_MOST_CELLS} cells")
        csv.writer(text).writerow(map(_cell_text, row, written))
    return text.getvalue()


def _cell_text(cell: Any, written: Any) -> str:
    if cell.value is None:
        # A formula that was never calculated must not pass for a blank. One that gave "" has the type "str".
        return str(written.value) if written.data_type == "f" and cell.data_type != "str" else ""
    if type(cell.value) not in (int, float):
        return " ".join(str(cell.value).split())
    is_percentage = "%" in cell.number_format
    number = f"{cell.value * 100:.12g}" if is_percentage else repr(cell.value)
    # With exactly three decimals, the point could be a thousands separator.
    return re.sub(r"\.\d{3}$", r"\g<0>0", number) + "%" * is_percentage
