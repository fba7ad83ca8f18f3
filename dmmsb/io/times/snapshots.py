"""Says which snapshots each row holds in. Empty periods between others are kept."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...network.labels import factorise
from ...network.limits import MAX_SNAPSHOTS
from ..numbers import MISSING, NOT_AVAILABLE
from ..options import Reading, option
from ..records import Timing
from ..table import Column, Place, stacked
from .axes import Axis, Ranks
from .kinds import axis_of, period_of

_OPEN = MISSING | {"inf", "-inf", "infinity", "-infinity", "*", "present", "ongoing", "now"}


class Timed(NamedTuple):
    """Some rows."""

    timing: Timing
    place: Place
    sets_range: bool = True  # or else they are only laid on the snapshots that the others make


class Span(NamedTuple):
    """Each row's first and last snapshot. One that holds in none has a first of -1."""

    first: np.ndarray
    last: np.ndarray | None = None  # None: the same


def to_snapshots(
    groups: Sequence[Timed], reading: Reading, delimiter: str | None
) -> tuple[np.ndarray, list[Span]]:
    """The snapshots' labels, and a span for each group."""
    sizes = [group.timing.start.n_rows for group in groups]
    firsts = np.cumsum([0, *sizes])

    def place(row: int) -> str:
        part = int(np.searchsorted(firsts, row, side="right")) - 1
        return groups[part].place(row - int(firsts[part]))

    for group in groups:
        if group.timing.end is None and (lacks := without_time(group.timing.start)).any():
            raise InputError(
                f"{group.place(group.timing.start.first_row(lacks))} has no time; fill it in, or "
                f"leave such rows out with {option('skip_incomplete', True)}"
            )
    if all(group.timing.end is None for group in groups):
        reading.refuse("spell_ends", "times that are not spells")
        column = stacked([group.timing.start for group in groups])
        axis = _axis(column, groups, reading, place, delimiter, for_spells=False)
        labels, position = _of_instants(axis, reading)
        return labels, [Span(part) for part in np.split(column.rows(position), firsts[1:-1])]
    labels, first, last = _of_spells(groups, reading, place, delimiter)
    parts = zip(np.split(first, firsts[1:-1]), np.split(last, firsts[1:-1]), strict=True)
    return labels, [Span(*part) for part in parts]


def without_time(column: Column) -> np.ndarray:
    """Which of its values say that there is none."""
    return column.blank() | column.among(NOT_AVAILABLE)


def within_labels(labels: np.ndarray, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """For snapshots that are in order already: those to keep, and each one's new position."""
    return _of_instants(Ranks.of(labels, np.arange(len(labels))), reading)


def _axis(
    column: Column,
    groups: Sequence[Timed],
    reading: Reading,
    place: Place,
    delimiter: str | None,
    for_spells: bool,
) -> Axis:
    def where(marked: np.ndarray) -> str:
        return place(column.first_row(marked))

    period = period_of(reading, groups[0].timing.period)
    return axis_of(column, period, reading, where, delimiter, for_spells)


def _nothing_left() -> InputError:
    return InputError(f"no time is within {option('start')} and {option('end')}; widen the range")


def _of_instants(axis: Axis, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """The labels, and the position of each of the axis's values, or -1."""
    if reading.start is None and reading.end is None:
        return _cut(axis, axis.values, reading)
    low, high = axis.limits(reading)
    keep = (low <= axis.values) & (axis.values <= high)
    if not keep.any():
        raise _nothing_left()
    position = np.full(len(keep), -1, dtype=np.int32)
    labels, position[keep] = _cut(axis, axis.values[keep], reading)
    return labels, position


def _cut(axis: Axis, values: np.ndarray, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    if axis.period is None:
        distinct, positions = factorise(values, "time")
        return axis.own_labels(distinct), positions
    bins = axis.bins(values)
    labels = _periods_between(axis, values, bins)
    positions = np.subtract(bins, bins.min(), out=bins).astype(np.int32, copy=False)
    is_used = np.zeros(len(labels), dtype=bool)
    is_used[positions] = True
    _mind_the_gap(axis, values, is_used, reading)
    return labels, positions


def _extent(axis: Axis, values: np.ndarray) -> str:
    return f"the times run from {axis.shown(values.min())} to {axis.shown(values.max())}"


_IF_STRAY = f"if one is a stray, leave it out with {option('start')} or {option('end')}"


def _periods_between(axis: Axis, values: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """The label of each, from the first bin to the last."""
    n = float(bins.max()) - float(bins.min()) + 1
    if not n <= MAX_SNAPSHOTS:
        raise InputError(
            f"{_extent(axis, values)}, which makes {n:,.0f} snapshots, and the limit is "
            f"{MAX_SNAPSHOTS:,}. Use a longer period; or, {_IF_STRAY}"
        )
    return axis.bin_labels(bins.min() + np.arange(int(bins.max()) - int(bins.min()) + 1))


def _mind_the_gap(axis: Axis, values: np.ndarray, is_used: np.ndarray, reading: Reading) -> None:
    gap = np.diff(np.flatnonzero(is_used)).max(initial=0)
    if gap > max(24, 0.6 * len(is_used)):
        reading.caution(
            f"{_extent(axis, values)}, with {gap - 1:,} empty snapshots in a row; {_IF_STRAY}"
        )


def _of_spells(
    groups: Sequence[Timed], reading: Reading, place: Place, delimiter: str | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A spell holds in every snapshot that it touches. An instant is a spell of no length."""

    def each_row(values: list[np.ndarray | bool]) -> np.ndarray:
        sizes = (group.timing.start.n_rows for group in groups)
        return np.concatenate([np.broadcast_to(*pair) for pair in zip(values, sizes, strict=True)])

    timings = [group.timing for group in groups]
    sets_range = each_row([group.sets_range for group in groups])
    axis, low, end = _ends_on_an_axis(groups, reading, place, delimiter)
    includes_end = each_row([timing.includes_end for timing in timings])
    if reading.spell_ends is not None:
        includes_end[:] = reading.spell_ends == "included"
    is_instant = each_row([timing.end is None for timing in timings])
    if (backwards := end < low).any():
        raise InputError(f"{place(int(backwards.argmax()))} ends before it starts; correct it")
    _note_ends(includes_end[np.isfinite(end) & (low < end)], reading)

    through, is_closed = end.copy(), np.isfinite(end) & ~is_instant
    through[is_closed] = axis.through(end[is_closed])
    end[np.isinf(through)] = np.inf
    has_length = sets_range & (low < end) & (np.isfinite(low) | np.isfinite(end))
    if axis.period is None and has_length.any():
        starts, ends = (side[sets_range & np.isfinite(side)] for side in (low, end))
        limits = axis.limits(reading)
        axis.period = axis.step(starts.clip(*limits), ends.clip(*limits))
        if axis.period.unit != "month":  # time goes in whole steps, so "after" means the next one
            low += axis.period.width * ~each_row([timing.includes_start for timing in timings])
    high = np.where(includes_end, through, np.maximum(axis.just_before(end), low))
    return _covered(axis, low, high, sets_range, reading)


def _ends_on_an_axis(
    groups: Sequence[Timed], reading: Reading, place: Place, delimiter: str | None
) -> tuple[Axis, np.ndarray, np.ndarray]:
    """Each row's start and end, which are infinite where they are open."""
    timings = [group.timing for group in groups]
    columns = [timing.start for timing in timings]
    columns += [timing.start if timing.end is None else timing.end for timing in timings]
    are_given = [~column.rows(column.blank() | column.among(_OPEN)) for column in columns]
    for k, column in enumerate(columns):
        if column.values.dtype.kind == "f":
            are_given[k] &= np.isfinite(column.rows())
    column = stacked([one.where(given) for one, given in zip(columns, are_given, strict=True)])
    given = np.flatnonzero(np.concatenate(are_given))
    n = sum(timing.start.n_rows for timing in timings)
    if not len(given):
        raise InputError(
            f"no spell has a start or an end; ignore them with {option('time', False)}"
        )
    axis = _axis(column, groups, reading, lambda row: place(given[row] % n), delimiter, True)
    ends = np.repeat([-np.inf, np.inf], n)
    ends[given] = column.rows(axis.values)
    return axis, ends[:n], ends[n:]


def _note_ends(includes_end: np.ndarray, reading: Reading) -> None:
    if len(includes_end) and includes_end.all():
        reading.note("spells include their ends")
    elif len(includes_end):
        reading.note(f"{'some ' if includes_end.any() else ''}spells stop just before their ends")


def _covered(
    axis: Axis, low: np.ndarray, high: np.ndarray, sets_range: np.ndarray, reading: Reading
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The labels, and each row's first and last snapshot. Open ends reach as far as any row."""
    start, end = axis.limits(reading)
    holds, both = (low <= end) & (high >= start), np.append(low, high)
    named = both[np.tile(sets_range, 2) & np.isfinite(both)]
    if not len(named):
        raise InputError(f"no tie has a start or an end; ignore them with {option('time', False)}")
    if axis.period is None:  # then the rows that set the range are instants
        distinct = np.unique(low[sets_range & holds & np.isfinite(low)])
        if not len(distinct):
            raise _nothing_left()
        labels = axis.own_labels(distinct.astype(axis.values.dtype))
        first = np.searchsorted(distinct, low)
        last = np.searchsorted(distinct, high, "right") - 1
    else:
        reach = both[np.tile(sets_range & holds, 2)].clip(named.min(), named.max())
        if not len(reach):
            raise _nothing_left()
        reach = reach.clip(start, end)
        labels = _periods_between(axis, reach, bins := axis.bins(reach))
        # A row beyond the range may still share a period with its edge.
        finite = both[np.isfinite(both)]
        first, last = np.split(axis.bins(both.clip(finite.min(), finite.max())) - bins.min(), 2)
        first, last = first.clip(0, len(labels)), last.clip(-1, len(labels) - 1)
    first = np.where(holds & (first <= last), first, -1).astype(np.int32)
    return labels, first, last.astype(np.int32)
