"""One time from several columns, such as a year and a month, or a date and a clock."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ...network.calendar import MONTHS, calendar_order
from ...network.labels import natural_key
from ..names import words_of
from ..numbers import NOT_AVAILABLE
from ..records import Timing
from ..table import Column
from .dates import duration, looks_like_date

_UNITS = {
    "year": "year", "yr": "year", "jahr": "year", "quarter": "quarter", "qtr": "quarter",
    "month": "month", "mon": "month", "monat": "month", "week": "week", "wk": "week", "day": "day",
    "tag": "day", "hour": "hour", "minute": "minute", "second": "second",
}  # fmt: skip
# How each set of parts is spelled as one time, and the period that it implies.
_DAYS = "{year}-{month:0>2}-{day:0>2}", "{date}"
_CLOCKS = (
    " {clock}",
    " {hour:0>2}:00",
    " {hour:0>2}:{minute:0>2}",
    " {hour:0>2}:{minute:0>2}:{second:0>2}",
)
_SPELLINGS = {"{year}-{month:0>2}": "month", "{year}-Q{quarter}": "quarter"} | dict.fromkeys(
    ["{year}-W{week:0>2}", _DAYS[0], *(day + clock for day in _DAYS for clock in _CLOCKS)]
)


def _text(value: Any) -> str:
    """Empty if it is missing. A date loses its midnight, and a number its `.0`."""
    text = "" if value != value else str(value)
    if text.casefold() in NOT_AVAILABLE:
        return ""
    return re.sub(r"(?<=\d)[T ]00:00(:00(\.0+)?)?$|^(\d+)\.0$", r"\3", text)


def _part(name: Any, column: Column) -> str | None:
    """Which part of a time this column is."""
    sample = [text for text in map(_text, column.values[:20]) if text]
    if all(map(looks_like_date, sample)):
        return "date" if not any(":" in text for text in sample) else None
    if all(":" in text and not np.isnan(duration(text)) for text in sample):
        return "clock"
    unit = next((_UNITS[word] for word in words_of(name) if word in _UNITS), None)
    pattern = r"\d{4}" if unit == "year" else r"[qw]?\d\d?"
    is_month = unit == "month" and all(text.casefold() in MONTHS for text in sample)
    return unit if is_month or all(re.fullmatch(pattern, text, re.I) for text in sample) else None


def _spelling(names: list[Any], columns: list[Column]) -> tuple[list[str], str, str | None] | None:
    parts = [_part(name, column) or "" for name, column in zip(names, columns, strict=True)]
    for spelling, period in _SPELLINGS.items():
        if sorted(re.findall(r"{(\w+)", spelling)) == sorted(parts):
            return parts, spelling, period
    return None


def make_one_time(names: list[Any], columns: list[Column]) -> bool:
    """Whether these are clearly the parts of a date."""
    return _spelling(names, columns) is not None


def joined(names: list[Any], columns: list[Column]) -> Timing:
    """A date if the columns are its parts, and otherwise labels in the order of the columns."""
    distinct = [column.distinct() for column in columns]
    texts = [list(map(_text, values)) for values, _ in distinct]
    codes = np.zeros(columns[0].n_rows, dtype=np.int64)
    for values, own in distinct:
        _, firsts, codes = np.unique(codes * len(values) + own, True, True)
    rows = [[own[at[row]] for own, (_, at) in zip(texts, distinct, strict=True)] for row in firsts]
    found = _spelling(names, columns)
    if found is None:
        return Timing(_as_labels(rows, codes, list(map(_ranker, columns, texts))))
    parts, spelling, period = found

    def spelled(cells: list[str]) -> str:
        given = dict(zip(parts, cells, strict=True))
        for unit in {"month", "quarter", "week"} & set(given):
            given[unit] = str(MONTHS.get(given[unit].casefold(), given[unit].lstrip("QqWw")))
        return spelling.format(**given) if all(cells) else ""

    one = Column.of(np.array(list(map(spelled, rows)), dtype=object))
    return Timing(one._replace(codes=one.rows(np.arange(len(one.values)))[codes]), period=period)


def _ranker(column: Column, texts: list[str]) -> Callable[[str], Any]:
    """Labels that only differ in a number go by it, and other words as they first appear."""
    named = [text for text in texts if text]
    if not column.ordered and len({re.sub(r"[\d.]+", "", text) for text in named}) <= 1:
        return natural_key
    order = None if column.ordered else calendar_order(named)
    ranks = {named[k]: rank for rank, k in enumerate(order or range(len(named)))}
    return lambda text: ranks.get(text, -1)


def _as_labels(
    rows: list[list[str]], codes: np.ndarray, rankers: list[Callable[[str], Any]]
) -> Column:
    labels = [" ".join(cells) if all(cells) else "" for cells in rows]
    named = [label for label in labels if label]
    order = calendar_order(named) if any(label[-1].isalpha() for label in named) else None
    if order is None:
        keys = [[rank(cell) for rank, cell in zip(rankers, cells, strict=True)] for cells in rows]
        in_order = [labels[k] for k in sorted(range(len(rows)), key=keys.__getitem__)]
    else:
        in_order = [named[k] for k in order]
    places = {label: k for k, label in enumerate(dict.fromkeys([*in_order, *labels]))}
    values = np.array(list(places), dtype=object)
    return Column(values, np.array([places[label] for label in labels], int)[codes], ordered=True)
