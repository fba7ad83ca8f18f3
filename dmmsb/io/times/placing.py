"""Says which of a network's snapshots each row of another table belongs to."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...network.attributes import MOST_LATER_TIMES
from ...network.calendar import without_number
from ...network.labels import Labels
from ...network.periods import DAY, MONTH, months_of
from ..names import some
from ..options import Reading
from ..table import Table
from .dates import looks_like_date, to_dates
from .snapshots import without_time
from .stamps import STAMPS_FROM, packed_dates, unix_dates


class Placed(NamedTuple):
    """Of each row."""

    snapshot: np.ndarray  # -1 before the first; from T, the steps after the last
    rank: np.ndarray  # of the rows about one snapshot, the least is nearest to its start
    is_used: np.ndarray  # whether it is not too far ahead
    n_times: int
    is_exact: bool  # whether the rows' times are the snapshots' own labels

    @classmethod
    def timeless(cls, n_rows: int) -> Placed:
        return cls(np.zeros(n_rows, np.int64), np.zeros(n_rows), np.ones(n_rows, bool), 1, True)

    def are_in_force(self, rows: np.ndarray) -> np.ndarray:
        """Of those before the first snapshot, only the latest, if that has none of its own."""
        snapshot, rank = self.snapshot[rows], self.rank[rows]
        is_early = snapshot < 0
        if is_early.any() and not self.is_exact and not (snapshot == 0).any():
            is_early &= rank > rank[is_early].min()
        return self.is_used[rows] & ~is_early


def placed(table: Table, position: int, labels: np.ndarray, reading: Reading) -> Placed:
    """A time that is no snapshot's label belongs to the last snapshot that began before it."""
    column, T = table.columns[position], len(labels)
    if (lacks := without_time(column)).any():
        raise InputError(f"{table.place(column.first_row(lacks))} has no time; fill it in")
    times, codes = column.distinct()
    snapshot = Labels(labels, "time", checked=True).positions(times)
    rank = np.zeros(len(times))
    is_exact = bool((snapshot >= 0).any())
    if (others := snapshot < 0).any():
        line = _on_one_line(labels, times, reading)
        if line is None:
            raise _unknown(table, times[others], labels)
        starts, at = line[0], line[1][others]
        found = np.searchsorted(starts, at, "right") - 1
        step = starts[-1] - starts[-2] if T > 1 else 1.0
        steps_ahead = np.minimum((at - starts[-1]).clip(0) // step, MOST_LATER_TIMES + 1)
        found += steps_ahead.astype(int)
        is_exact &= not ((found >= 0) & (found < T)).any()
        snapshot[others] = found
        rank[others] = np.where(
            found < 0, starts[-1] + step - at, at - starts[found.clip(0, T - 1)]
        )
        if not (snapshot < T).any():
            raise _unknown(table, times, labels)
    # A forecast of what `end` cuts off must not know its attributes.
    is_used = snapshot < T + (MOST_LATER_TIMES if reading.end is None and T > 1 else 0)
    n_times = max(T, int(snapshot[is_used].max()) + 1)
    return Placed(snapshot[codes], rank[codes], is_used[codes], n_times, is_exact)


def _unknown(table: Table, times: np.ndarray, labels: np.ndarray) -> InputError:
    return InputError(
        f"{table.name} has times such as {some(times, 3)}, and the snapshots are "
        f"{some(labels, 3)}; use the snapshots' labels"
    )


def _on_one_line(
    labels: np.ndarray, times: np.ndarray, reading: Reading
) -> list[np.ndarray] | None:
    """Both as numbers, with the labels increasing; None if they cannot be compared."""
    both = [list(map(str, values)) for values in (labels, times)]
    line = _as_numbers(both) or _as_dates(both, reading) or _as_numbered_labels(both)
    return line if line and (np.diff(line[0]) > 0).all() else None


def _as_numbers(both: list[list[str]]) -> list[np.ndarray] | None:
    try:
        line = [np.array(texts, dtype=np.float64) for texts in both]
    except ValueError:
        return None
    return line if all(np.isfinite(side).all() for side in line) else None


def _as_dates(both: list[list[str]], reading: Reading) -> list[np.ndarray] | None:
    starts, others = (_seconds(texts, reading) for texts in both)
    if starts is None or others is None:
        return None
    are_months = not (_in_months(starts) % 1).any()
    return [_in_months(starts), _in_months(others)] if are_months else [starts, others]


def _as_numbered_labels(both: list[list[str]]) -> list[np.ndarray] | None:
    """Such as `wave 3`."""
    numbers = [[re.findall(r"[0-9]{1,15}", text) for text in texts] for texts in both]
    are_alike = len({without_number(text) for texts in both for text in texts}) == 1
    if not are_alike or any(len(own) != 1 for side in numbers for own in side):
        return None
    return [np.array(side, dtype=np.float64).ravel() for side in numbers]


def _seconds(texts: list[str], reading: Reading) -> np.ndarray | None:
    """Of dates, years or stamps."""
    if all(re.fullmatch(r"\d{4}(\.0)?", text) for text in texts):
        texts = [f"{text[:4]}-01" for text in texts]
    if all(re.fullmatch(r"[0-9]{1,19}(\.0)?", text) for text in texts):
        numbers = np.array(texts, dtype=np.float64)
        dates = packed_dates(numbers)
        if dates is None and numbers.min() >= STAMPS_FROM:
            dates = unix_dates(numbers, reading)
        return None if dates is None else dates.seconds
    if not all(map(looks_like_date, texts)):
        return None
    seconds = to_dates(np.array(texts, dtype=object), reading).seconds
    return None if np.isnan(seconds).any() else seconds


def _in_months(seconds: np.ndarray) -> np.ndarray:
    """So that months and years are evenly spaced."""
    return months_of(seconds) + (seconds - MONTH.after(seconds, 0)) / (31 * DAY)
