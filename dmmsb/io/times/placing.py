"""Says which of a network's snapshots each row of another table belongs to."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...network.attributes import MOST_LATER_TIMES
from ...network.calendar import without_number
from ...network.periods import YEAR
from ...network.times import DURATIONS, NAMES, NUMBERS, TimeAxis
from ..names import some
from ..options import Reading
from ..table import Table
from .dates import STAMPS_FROM, duration, named_dates
from .scales import are_years, is_number
from .snapshots import without_time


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


def placed(table: Table, position: int, axis: TimeAxis, reading: Reading) -> Placed:
    """A time that is no snapshot's label belongs to the last snapshot that began before it."""
    column, T = table.columns[position], len(axis)
    if (lacks := without_time(column)).any():
        raise InputError(f"{table.place(column.first_row(lacks))} has no time; fill it in")
    times, codes = column.distinct()
    snapshot, rank = axis.positions(times), np.zeros(len(times))
    is_exact = bool((snapshot >= 0).any())
    if (others := snapshot < 0).any():
        starts, at = _on_one_line(axis, list(map(str, times[others])), reading)
        snapshot[others] = found = np.searchsorted(starts, at, "right") - 1
        if np.isnan(at).any() or not (snapshot < T).any():
            raise InputError(
                f"{table.name} has times such as {some(times[others], 3)}, and the snapshots are "
                f"{some(axis.values, 3)}; use the snapshots' labels"
            )
        is_exact &= not ((found >= 0) & (found < T)).any()
        rank[others] = np.where(found < 0, starts[T] - at, at - starts[found])
    # A forecast of what `end` cuts off must not know its attributes.
    is_used = snapshot < T + (MOST_LATER_TIMES if reading.end is None and T > 1 else 0)
    n_times = max(T, int(snapshot[is_used].max()) + 1)
    return Placed(snapshot[codes], rank[codes], is_used[codes], n_times, is_exact)


def _on_one_line(axis: TimeAxis, texts: list[str], reading: Reading) -> tuple[Any, np.ndarray]:
    """The starts of the snapshots and of those to come; and these times, or NaN if they are of
    another kind."""
    ahead = axis.following(MOST_LATER_TIMES + 1)
    axis = axis if ahead is None else axis.followed_by(ahead)
    starts, unknown = axis.bounds[:, 0], np.full(len(texts), np.nan)
    if axis.kind == NAMES:  # such as `wave 3`
        both = [*map(str, axis.values), *texts]
        numbers = [re.findall(r"[0-9]{1,15}", text) for text in both]
        if len(set(map(without_number, both))) > 1 or set(map(len, numbers)) != {1}:
            return starts, unknown
        own, at = np.split(np.array(numbers, dtype=np.float64).ravel(), [len(axis)])
        return own, at if (np.diff(own) > 0).all() else unknown
    if axis.kind == NUMBERS and all(map(is_number, texts)):
        return starts, np.array(texts, dtype=np.float64)
    if axis.kind == DURATIONS:
        return starts, np.array(list(map(duration, texts)))
    if axis.kind == NUMBERS and are_years(starts):
        starts = YEAR.starts(starts.astype(np.int64) - 1970, are_dates=True)
    elif axis.kind == NUMBERS and starts[0] < STAMPS_FROM:
        return starts, unknown
    return starts, named_dates(texts, reading).seconds
