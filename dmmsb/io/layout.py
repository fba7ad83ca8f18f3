"""Works out, from the top of a text file, its delimiter and where its header and rows begin."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from ..errors import InputError
from .dates import looks_like_date
from .numbers import MISSING, looks_like_number
from .options import Reading, option
from .table import is_usual

SPACES = " "
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
COMMENT_MARKS = ("#", "%", "//")

# Whether the first row is a header, from it and some rows below; None if they do not tell.
HeaderRule = Callable[[list[str], list[list[str]]], bool | None]


class Layout(NamedTuple):
    delimiter: str
    width: int
    first_line: int  # of the rows, counted from 0
    header: list[str] | None
    comments: list[str]
    sample: list[list[str]]


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        line = line.strip().replace("\t", " ")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def is_remark(line: str) -> bool:
    """A comment beyond doubt, which `#tag,other` is not."""
    return re.match(r'\s*"?(#|%|//)([\s#%!-]|$)|```', line) is not None


def _delimiter(lines: list[str], reading: Reading) -> str:
    if reading.delimiter is not None:
        given = _NAMED.get(reading.delimiter, reading.delimiter)
        if not isinstance(given, str) or len(given) != 1 or not given.isascii() or given in '"\n\r':
            raise InputError(f"{option('delimiter')} must be one character, 'tab' or 'space'")
        return given
    # Plain numbers apart by both tabs and spaces, as KONECT has them.
    tokens = [line.split() for line in lines[1:] or lines]
    widths = set(map(len, tokens))
    numeric = all(re.fullmatch(r"[-+]?\d+([.,]\d+)?", token) for row in tokens for token in row)
    if (
        numeric
        and len(widths) == 1
        and min(widths) > 1
        and all(" " in line for line in lines[1:] or lines)
        and not any("," in row[0] for row in tokens)
    ):
        return SPACES

    def agreement(delimiter: str) -> float:
        counts = Counter(len(split(line, delimiter)) for line in lines)
        del counts[1]
        # Nearly any title or name has spaces, so they must do clearly better.
        share = (max(counts.values(), default=0) + counts.total()) / 2 / len(lines)
        return share * (0.55 if delimiter == SPACES else 1)

    return max(_DELIMITERS, key=agreement)


def names_the_ends(row: list[str], reading: Reading) -> bool:
    """Whether a row has the names, given or usual, of both ends of an edge."""

    def has(role: str) -> bool:
        given = getattr(reading, role)
        return (isinstance(given, str) and given in row and not given.isdigit()) or any(
            is_usual(cell, role) for cell in row
        )

    return has("source") and has("target")


def is_value(cell: str) -> bool:
    return looks_like_number(cell) or looks_like_date(cell)


def names_above_values(row: list[str], below: list[list[str]]) -> bool:
    """Whether some column is text in this row, and numbers or dates in all of those below."""
    for k, cell in enumerate(row):
        column = [
            other[k] for other in below if k < len(other) and other[k].casefold() not in MISSING
        ]
        if (
            column
            and cell.casefold() not in MISSING
            and not is_value(cell)
            and all(map(is_value, column))
        ):
            return True
    return False


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def find_layout(
    name: str, lines: list[str], reading: Reading, has_header: HeaderRule, least: int = 2
) -> Layout:
    """`least` is the fewest cells that a row fills; lines with fewer, at the top, are a title."""
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0]) if lines else None
    numbered = [(n, line) for n, line in enumerate(lines) if line.strip(' \t,;|"')][
        bool(declared) :
    ]
    body = [(n, line) for n, line in numbered if not is_remark(line)]
    unmarked = [(n, line) for n, line in body if not line.startswith(COMMENT_MARKS)]
    if not body:
        raise InputError(f"{name} has no rows, and so no edges; check that it is the right file")
    delimiter = (
        declared[1] if declared else _delimiter([line for _, line in unmarked or body], reading)
    )
    if (
        least == 1
        and delimiter == SPACES
        and not reading.delimiter
        and any(len(line.split()) == 1 for _, line in body)
    ):
        delimiter = "\t"  # one column of names, some with spaces
    rows = [(n, split(line, delimiter)) for n, line in body]
    widths = Counter(len(row) for _, row in reversed(rows))
    width = max(widths, key=lambda size: (size >= least, widths[size]))
    if width < least:
        raise InputError(
            f"{name} has only one column, and an edge needs two; if its cells are apart by an "
            f"unusual character, give {option('delimiter')}"
        )

    def is_title(at: int) -> bool:
        row, below = rows[at][1], [other for _, other in rows[at + 1 : at + 20]]
        if (
            _filled(row) < min(2, width)
            and not is_value(row[0])
            and not any(row[0] in other[:2] for other in below)
        ):
            return least > 1 or len(row) < width or bool(below and has_header(below[0], below[1:]))
        odd = len(row) not in (width, width - 1) or row[0].startswith(COMMENT_MARKS)
        return (
            odd
            and not all(map(is_value, row[:2]))
            and not any(cell.startswith("#") for other in below for cell in other[1:])
            and len(unmarked) > len(body) / 2
        )

    top = next(
        (
            at
            for at, (_, row) in enumerate(rows[:30])
            if len(row) >= width - 1
            and len(row) <= width + 1
            and names_the_ends(row, reading)
            and (at == 0 or max(map(len, row)) > 1)
        ),
        None,
    )
    if top is None:
        top = next((at for at in range(min(30, len(rows))) if not is_title(at)), 0)
    if top:
        reading.note(f"skipped the text above line {rows[top][0] + 1}")
    (first, row), sample = rows[top], [row for _, row in rows[top + 1 :]]
    comments = [line.strip() for n, line in numbered if n < first]
    found = has_header(row, sample) if reading.header is None else reading.header
    if found:
        # R leaves the column of row names without a name.
        header = [""] * (len(row) == width - 1 and any(other[-1] for other in sample)) + row
        header[0] = header[0].lstrip("#% ") if names_the_ends(header, reading) else header[0]
        return Layout(delimiter, max(width, len(header)), first + 1, header, comments, sample)
    above = split(comments[-1].lstrip("#%/ "), delimiter) if comments else []
    if reading.header is None and len(above) == width and names_the_ends(above, reading):
        return Layout(delimiter, width, first, above, comments, [row, *sample])
    if found is None:
        reading.caution(
            f"took line {first + 1} of {name} ({', '.join(row)}) as an edge; if it names the "
            f"columns, give {option('header', 'True')}"
        )
    return Layout(delimiter, width, first, None, comments, [row, *sample])
