"""Works out, from the top of a text file, its delimiter and where its header and rows begin."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from ...errors import InputError
from ..numbers import looks_like_number
from ..options import Reading, option
from ..times.dates import looks_like_date

SPACES = " "
MOST_COLUMNS = 20_000
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
_MOST_TITLE_LINES = 30
_PRINTED_BY_R = re.compile(r"(\s+\[,\d+\])+\s*")  # the top of a matrix
COMMENT_MARKS = ("#", "%", "//")
_KONECT = re.compile(r"%\s*(a?sym|bip)\b", re.I)

Row = list[str]


class Expected(NamedTuple):
    """What the caller knows of the table. Each rule takes a row and some rows below it."""

    is_surely_header: Callable[[Row, list[Row]], bool]  # whatever stands above it
    is_header: Callable[[Row, list[Row]], bool | None]  # for the first row; None if unclear
    least: int  # cells that a row fills; lines with fewer, at the top, are a title


class TextLayout(NamedTuple):
    delimiter: str
    width: int
    first_line: int  # of the rows, counted from 0
    header: Row | None
    comments: list[str]
    sample: list[Row]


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


def konect_banner(lines: list[str]) -> list[str]:
    """The words of a line such as `% sym weighted`; none if these are not KONECT's."""
    return next(filter(_KONECT.match, lines), "")[1:].casefold().split()


def _delimiter(lines: list[str], reading: Reading, is_konect: bool) -> str:
    if reading.delimiter is not None:
        given = _NAMED.get(reading.delimiter, reading.delimiter)
        if not isinstance(given, str) or len(given) != 1 or not given.isascii() or given in '"\n\r':
            raise InputError(f"{option('delimiter')} must be one character, 'tab' or 'space'")
        return given
    if is_konect or _PRINTED_BY_R.fullmatch(lines[0]):
        return SPACES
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


def is_value(cell: str) -> bool:
    return looks_like_number(cell) or looks_like_date(cell)


def _check_width(name: str, lines: list[str]) -> None:
    """Before any cell is looked at, which for a million of them would take minutes."""
    for line in (line for line in lines if len(line) > MOST_COLUMNS):
        marks = max(map(line.count, _DELIMITERS[:-1]))
        if (width := 1 + marks if marks else len(line.split())) > MOST_COLUMNS + 1:
            raise InputError(
                f"{name} has {width:,} columns, and the limit is {MOST_COLUMNS:,}; save it as an "
                "edge list, with a line for each edge"
            )


def _is_title(row: Row, below: list[Row], width: int, expected: Expected, has_marks: bool) -> bool:
    """`has_marks` says that so many lines begin with a comment's mark that those must be ids."""
    is_lone_text = sum(map(bool, row)) < min(2, width) and not is_value(row[0])
    if is_lone_text and not any(row[0] in other[:2] for other in below):
        if expected.least > 1 or len(row) < width:
            return True
        return bool(below and expected.is_header(below[0], below[1:]))
    is_odd = len(row) not in (width, width - 1) or row[0].startswith(COMMENT_MARKS)
    has_tags = has_marks or any(cell.startswith("#") for other in below for cell in other[1:])
    return is_odd and not all(map(is_value, row[:2])) and not has_tags


def _top_row(rows: list[Row], width: int, expected: Expected, has_marks: bool) -> int:
    """The header or the first row of data, below any title."""
    candidates = range(min(_MOST_TITLE_LINES, len(rows)))
    for at in candidates:
        row, below = rows[at], rows[at + 1 : at + 20]
        # A header may leave its last columns unnamed, but a title may say anything further on.
        is_short_header = len(row) < width and expected.is_surely_header(row[:2], below)
        is_as_wide = is_short_header or abs(len(row) - width) <= 1
        could_be = is_as_wide and (at == 0 or max(map(len, row)) > 1 or not row[0])
        if could_be and expected.is_surely_header(row, below):
            return at
    for at in candidates:
        if not _is_title(rows[at], rows[at + 1 : at + 20], width, expected, has_marks):
            return at
    return 0


def _has_row_names(rows: list[Row]) -> bool:
    """R writes them with no heading. They differ, and are numbers or are not the ends of edges."""
    firsts, seconds = ({cell for row in rows for cell in row[k : k + 1]} for k in (0, 1))
    are_names = all(map(str.isdecimal, firsts)) or not firsts & seconds
    return are_names and len(firsts) == len(rows) and any(row[-1] for row in rows)


def find_layout(name: str, lines: list[str], reading: Reading, expected: Expected) -> TextLayout:
    _check_width(name, lines)
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0]) if lines else None
    numbered = [(n, line) for n, line in enumerate(lines) if line.strip(' \t,;|"')]
    numbered = numbered[1:] if declared else numbered
    body = [(n, line) for n, line in numbered if not is_remark(line)]
    if not body:
        raise InputError(f"{name} has no rows, and so no edges; check that it is the right file")
    line_numbers, texts = zip(*body, strict=True)
    unmarked = [line for line in texts if not line.startswith(COMMENT_MARKS)]
    is_konect = bool(konect_banner(lines[:_MOST_TITLE_LINES]))
    delimiter = declared[1] if declared else _delimiter(unmarked or list(texts), reading, is_konect)
    may_be_one_column = expected.least == 1 and delimiter == SPACES and not reading.delimiter
    if may_be_one_column and any(len(line.split()) == 1 for line in texts):
        delimiter = "\t"  # names, some with spaces
    rows = [split(line, delimiter) for line in texts]
    widths = Counter(len(row) for row in reversed(rows))
    width = max(widths, key=lambda size: (size >= expected.least, widths[size]))
    if is_konect:  # it leaves out a weight of one, in any row
        width = max(widths)
    if width < expected.least:
        raise InputError(
            f"{name} has only one column, and an edge needs two; if its cells are apart by an "
            f"unusual character, give {option('delimiter')}"
        )

    top = _top_row(rows, width, expected, has_marks=len(unmarked) <= len(body) / 2)
    first, row, sample = line_numbers[top], rows[top], rows[top + 1 :]
    if top:
        reading.note(f"skipped the text above line {first + 1}")
    comments = [line.strip() for n, line in numbered if n < first]
    is_header = expected.is_header(row, sample) if reading.header is None else reading.header
    if is_header:
        has_row_names = len(row) == width - 1 and _has_row_names(sample)
        header = ["", *row] if has_row_names else row
        if expected.is_surely_header(header, sample):
            header[0] = header[0].lstrip("#% ") or header[0]
        return TextLayout(delimiter, max(width, len(header)), first + 1, header, comments, sample)
    above = split(comments[-1].lstrip("#%/ "), delimiter) if comments else []
    if reading.header is None and len(above) == width and expected.is_surely_header(above, rows):
        return TextLayout(delimiter, width, first, above, comments, [row, *sample])
    if is_header is None:
        reading.caution(
            f"took line {first + 1} of {name} ({', '.join(row)[:200]}) as an edge; if it names the "
            f"columns, give {option('header', True)}"
        )
    return TextLayout(delimiter, width, first, None, comments, [row, *sample])
