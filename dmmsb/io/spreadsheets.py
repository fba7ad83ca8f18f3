"""One sheet of an xlsx workbook, as comma-separated text."""

import csv
import warnings
from io import BytesIO, StringIO
from typing import Any

from .._checks import require
from ..errors import InputError
from .options import Reading, option
from .sources import File, parsing


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and set(cell.number_format or "G") == {"0"}:
        return f"{value:0{len(cell.number_format)}d}"  # an id shown as 007
    if isinstance(value, float):
        return f"{value:.17e}"  # which no decimal mark could be mistaken in
    return "" if value is None else " ".join(str(value).splitlines())


def sheet_as_csv(file: File, reading: Reading) -> bytes:
    openpyxl = require("openpyxl", "excel", "reading xlsx")
    with parsing(file.name, "xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles, which do not matter here
        book = openpyxl.load_workbook(BytesIO(file.data), read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            if reading.sheet in (None, sheet.title):
                sheet.reset_dimensions()
                rows = [[_text(cell) for cell in row] for row in sheet.iter_rows()]
                if any(map(any, rows)):
                    sheets[sheet.title] = rows
    # A sheet of notes has one column.
    tables = [name for name, rows in sheets.items() if any(sum(map(bool, row)) > 1 for row in rows)]
    if len(chosen := tables or list(sheets)) != 1:
        raise InputError(
            f"choose a sheet of {file.name} that has data, with {option('sheet')}; it has "
            f"{', '.join(book.sheetnames)}"
        )
    rows, out = sheets[chosen[0]], StringIO()
    width = max(k + 1 for row in rows for k, cell in enumerate(row) if cell)
    csv.writer(out, lineterminator="\n").writerows((row + [""] * width)[:width] for row in rows)
    return b"sep=,\n" + out.getvalue().encode()
