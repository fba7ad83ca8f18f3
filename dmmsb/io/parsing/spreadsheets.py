"""The sheets of an xlsx workbook, which are read as the text that they show."""

import csv
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections import Counter
from dataclasses import replace
from io import BytesIO, StringIO
from itertools import product
from typing import Any

from ..._checks import require
from ...errors import InputError
from ...network.calendar import calendar_order, in_order_of_time, without_number
from ..names import is_usual, some
from ..options import Reading, names_among, option
from ..table import Table
from .delimited import read_delimited
from .layout import Expected
from .sources import File, parsing

Cells = dict[tuple[int, int], str]  # those that are not empty, by row and column from 1

_MOST_EMPTY_CELLS = 4_000_000
_DEFAULT_NAMES = {"sheet", "tabelle", "feuil", "hoja", "foglio", "blad", "planilha"}
_UNCALCULATED = re.compile(rb"(?:</f>|<f\b[^>]*/>)(?:<v\s*/>|<v></v>)?</c>")


def _text(cell: Any, decimal: str | None) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and set(cell.number_format or "G") == {"0"}:
        return f"{value:0{len(cell.number_format)}d}"  # an id shown as 007
    if isinstance(value, float):
        return repr(value).replace(".", decimal or ".")
    # Excel spells control characters so, and openpyxl leaves them.
    text = re.sub(r"_x(00[01][0-9A-F])_", lambda code: chr(int(code[1], 16) or 32), str(value))
    return " ".join(text.splitlines())


def _filled(sheet: Any) -> list[Any]:
    sheet.reset_dimensions()  # what the file claims may be far too large
    return [cell for row in sheet.iter_rows() for cell in row if cell.value is not None]


def _cells(name: str, sheet: Any, decimal: str | None) -> Cells:
    filled = _filled(sheet)
    n_rows = len({cell.row for cell in filled})
    rightmost = max(filled, key=lambda cell: cell.column, default=None)
    if rightmost is not None:
        n_columns = len({cell.column for cell in filled})
        is_astray = rightmost.column > 10 * n_columns + 100
        if is_astray or n_rows * rightmost.column > max(_MOST_EMPTY_CELLS, 1000 * len(filled)):
            raise InputError(
                f"cell {rightmost.coordinate} of sheet {sheet.title!r} in {name} lies far from the "
                "rest; clear it, or copy the table to a new sheet"
            )
    return _unmerged({(cell.row, cell.column): _text(cell, decimal) for cell in filled}, sheet)


def _unmerged(cells: Cells, sheet: Any) -> Cells:
    """A merged cell holds wherever it reaches, unless it is a title or a total."""
    boundaries = require("openpyxl.utils", "excel", "reading xlsx").range_boundaries
    with sheet._get_source() as source:  # openpyxl lists them only if it builds every cell
        ranges = re.findall(rb'<(?:\w+:)?mergeCell [^>]*?ref="(\w+:\w+)"', source.read())
    n_filled = Counter(row for row, _ in cells)
    rows, columns = sorted(n_filled), sorted({column for _, column in cells})
    for left, top, right, bottom in (boundaries(one.decode()) for one in ranges):
        if (text := cells.get((top, left))) and n_filled[top] > 1 and not is_usual(text, "total"):
            covered = product(_between(rows, top, bottom), _between(columns, left, right))
            cells |= dict.fromkeys(covered, text)
    return cells


def _between(numbers: list[int], first: int, last: int) -> list[int]:
    return numbers[bisect_left(numbers, first) : bisect_right(numbers, last)]


def _check_formulas(file: File, sheets: dict[str, Cells], openpyxl: Any) -> None:
    """A workbook that a program wrote holds its formulas, but not their results."""
    with zipfile.ZipFile(BytesIO(file.data)) as archive:
        parts = (archive.read(n) for n in archive.namelist() if n.startswith("xl/worksheets/"))
        if not any(map(_UNCALCULATED.search, parts)):
            return
    formulas = openpyxl.load_workbook(BytesIO(file.data), read_only=True)
    results = openpyxl.load_workbook(BytesIO(file.data), read_only=True, data_only=True)
    for title, cells in sheets.items():
        lacking = [c for c in _filled(formulas[title]) if (c.row, c.column) not in cells]
        # A formula whose result is empty text has a stored type.
        if lacking and results[title][lacking[0].coordinate].data_type == "n":
            raise InputError(
                f"the formulas of {file.name} have no stored values, as in cell "
                f"{lacking[0].coordinate}; open it in a spreadsheet and save it again"
            )


def _as_csv(cells: Cells) -> bytes:
    width, out = max(column for _, column in cells), StringIO()
    rows: dict[int, list[str]] = {}
    for (row, column), text in cells.items():
        rows.setdefault(row, [""] * width)[column - 1] = text
    writer, written = csv.writer(out, lineterminator="\n"), 0
    for row, texts in rows.items():
        out.write("\n" * min(row - written - 1, 1000))  # so that lines keep their numbers
        writer.writerow(texts)
        written = row
    return out.getvalue().encode()


def _are_waves(titles: list[str]) -> bool:
    stems = set(map(without_number, titles))
    return (len(stems) == 1 and not stems & _DEFAULT_NAMES) or calendar_order(titles) is not None


def read_workbook(file: File, reading: Reading, expected: Expected) -> list[Table]:
    """The sheets that are named, or else the one with data, or all if they are times or
    relations."""
    openpyxl = require("openpyxl", "excel", "reading xlsx")
    with parsing(file.name, "xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles, which do not matter here
        book = openpyxl.load_workbook(BytesIO(file.data), read_only=True, data_only=True)
        titles = [sheet.title for sheet in book.worksheets]
        wanted = None if reading.sheet is None else names_among(reading.sheet, titles)
        shown = [title for title in titles if book[title].sheet_state == "visible"]
        if wanted is None and shown != titles:
            reading.note(f"left out hidden sheets: {some([t for t in titles if t not in shown])}")
        sheets = {
            title: _cells(file.name, book[title], reading.decimal)
            for title in wanted or shown
            if title in titles
        }
        _check_formulas(file, sheets, openpyxl)
    chosen = [title for title, cells in sheets.items() if any(cells.values())]
    if wanted is None:
        if not _are_waves(chosen):  # a sheet of notes has one column
            chosen = [t for t in chosen if len({column for _, column in sheets[t]}) > 1] or chosen
        is_clear = len(chosen) == 1 or _are_waves(chosen) or reading.layer is True
        chosen = in_order_of_time(chosen) if len(chosen) == 1 or _are_waves(chosen) else chosen
    else:
        is_clear = chosen == wanted
    if not (is_clear and chosen):
        raise InputError(
            f"choose a sheet of {file.name} that has data, or one for each snapshot, with "
            f"{option('sheet')}, or give {option('layer', True)} if each is a relation; it has "
            f"{some(titles, 30)}"
        )
    tables = []
    for title in chosen:
        name = file.name if len(chosen) == 1 else f"sheet {title!r} of {file.name}"
        own = replace(reading, delimiter=",")
        tables.append(read_delimited(name, _as_csv(sheets[title]), own, expected))
        tables[-1].sheet = title
    return tables
