"""Says which snapshots each row holds in. Empty periods between others are kept."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...network.labels import factorise
from ...network.limits import MAX_SNAPSHOTS
from ...network.times import TimeAxis
from ..numbers import MISSING, NOT_AVAILABLE
from ..options import Reading, option, parse_period
from ..records import Timing
from ..table import Column, Place, stacked, stacked_place
from .kinds import scale_of
from .scales import Numbers, Scale

_OPEN = MISSING | {"inf", "-inf", "infinity", "-infinity", "*", "present", "ongoing", "now"}


class Timed(NamedTuple):
    """Some rows."""

    timing: Timing
    place: Place
    sets_range: np.ndarray | bool = True  # or else they are only laid on the others' snapshots


class Span(NamedTuple):
    """Each row's first and last snapshot. One that holds in none has a first of -1."""

    first: np.ndarray
    last: np.ndarray | None = None  # None: the same


def to_snapshots(
    groups: Sequence[Timed], reading: Reading, delimiter: str | None
) -> tuple[TimeAxis, list[Span]]:
    """The snapshots, and a span for each group."""
    sizes = [group.timing.start.n_rows for group in groups]
    firsts = np.cumsum([0, *sizes])
    place = stacked_place([group.place for group in groups], sizes)
    for group in groups:
        if group.timing.end is None and (lacks := without_time(group.timing.start)).any():
            raise InputError(
                f"{group.place(group.timing.start.first_row(lacks))} has no time; fill it in, or "
                f"leave such rows out with {option('skip_incomplete', True)}"
            )
    if all(group.timing.end is None for group in groups):
        reading.refuse("spell_ends", "times that are not spells")
        column = stacked([group.timing.start for group in groups])
        scale = _scale(column, groups, reading, place, delimiter, for_spells=False)
        axis, position = of_instants(scale, reading)
        return axis, [Span(part) for part in np.split(column.rows(position), firsts[1:-1])]
    axis, first, last = _of_spells(groups, reading, place, delimiter)
    parts = zip(np.split(first, firsts[1:-1]), np.split(last, firsts[1:-1]), strict=True)
    return axis, [Span(*part) for part in parts]


def without_time(column: Column) -> np.ndarray:
    """Which of its values say that there is none."""
    return column.blank() | column.among(NOT_AVAILABLE)


def _scale(
    column: Column,
    groups: Sequence[Timed],
    reading: Reading,
    place: Place,
    delimiter: str | None,
    for_spells: bool,
) -> Scale:
    def where(marked: np.ndarray) -> str:
        return place(column.first_row(marked))

    given = groups[0].timing.period if reading.period is None else reading.period
    period = None if given is None else parse_period(given)
    return scale_of(column, period, reading, where, delimiter, for_spells)


def _nothing_left() -> InputError:
    return InputError(f"no time is within {option('start')} and {option('end')}; widen the range")


def of_instants(scale: Scale, reading: Reading) -> tuple[TimeAxis, np.ndarray]:
    """The snapshots, and the position of each of the scale's values, or -1."""
    if reading.start is None and reading.end is None:
        return _cut(scale, scale.values, reading)
    low, high = scale.limits(reading)
    keep = (low <= scale.values) & (scale.values <= high)
    if not keep.any():
        raise _nothing_left()
    position = np.full(len(keep), -1, dtype=np.int32)
    axis, position[keep] = _cut(scale, scale.values[keep], reading)
    return axis, position


def _cut(scale: Scale, values: np.ndarray, reading: Reading) -> tuple[TimeAxis, np.ndarray]:
    if scale.period is None:
        distinct, positions = factorise(values, "time")
        return scale.uncut(distinct), positions
    bins = scale.bins(values)
    axis = _periods_between(scale, values, bins)
    positions = np.subtract(bins, bins.min(), out=bins).astype(np.int32, copy=False)
    is_used = np.zeros(len(axis), dtype=bool)
    is_used[positions] = True
    _mind_the_gap(scale, values, is_used, reading)
    return replace(axis, covered=_coverage(scale, axis, reading)), positions


def _coverage(scale: Scale, axis: TimeAxis, reading: Reading) -> np.ndarray:
    """The share of each period that lies within `start` and `end`, and before the data stop."""
    assert scale.period is not None
    # Where hours are cut in a zone, the scale keeps one offset and the axis follows the clocks.
    to_scale = np.nan_to_num(getattr(scale, "offset", 0) - axis.offsets)
    starts, ends = axis.bounds.T + to_scale
    low, high = scale.limits(reading)
    if isinstance(scale, Numbers):
        high = float(scale.past(np.array(high)))
    high = min(high, _end_of_the_data(scale, starts[-2:], ends[-2:]))
    shares = (np.minimum(ends, high) - np.maximum(starts, low)) / np.maximum(ends - starts, 1e-300)
    return shares.round(6).clip(0, 1)


def _end_of_the_data(scale: Scale, starts: np.ndarray, ends: np.ndarray) -> float:
    """Infinite, unless they stop earlier in the last period than they did in the one before, and
    the silence since is longer than any within the two. Nights and weekends are no end."""
    recent = np.sort(scale.values[scale.values >= starts[0]])
    if not len(recent) or recent[0] == recent[-1]:
        return np.inf
    past, n_before = scale.past(recent), np.searchsorted(recent, starts[-1])
    if n_before and past[-1] - starts[-1] >= past[n_before - 1] - starts[0]:
        return np.inf
    return float(past[-1]) if ends[-1] - past[-1] > (recent[1:] - past[:-1]).max() else np.inf


def _extent(scale: Scale, values: np.ndarray) -> str:
    return f"the times run from {scale.shown(values.min())} to {scale.shown(values.max())}"


_IF_STRAY = f"if one is a stray, leave it out with {option('start')} or {option('end')}"


def _periods_between(scale: Scale, values: np.ndarray, bins: np.ndarray) -> TimeAxis:
    """From the first bin to the last."""
    assert scale.period is not None
    n = float(bins.max()) - float(bins.min()) + 1
    if not n <= MAX_SNAPSHOTS:
        raise InputError(
            f"{_extent(scale, values)}, which makes {n:,.0f} snapshots, and the limit is "
            f"{MAX_SNAPSHOTS:,}. Use a longer period; or, {_IF_STRAY}"
        )
    every = bins.min() + np.arange(int(bins.max()) - int(bins.min()) + 1)
    return scale.cut(every, scale.period)


def _mind_the_gap(scale: Scale, values: np.ndarray, is_used: np.ndarray, reading: Reading) -> None:
    gap = np.diff(np.flatnonzero(is_used)).max(initial=0)
    if gap > max(24, 0.6 * len(is_used)):
        reading.caution(
            f"{_extent(scale, values)}, with {gap - 1:,} empty snapshots in a row; {_IF_STRAY}"
        )


def _of_spells(
    groups: Sequence[Timed], reading: Reading, place: Place, delimiter: str | None
) -> tuple[TimeAxis, np.ndarray, np.ndarray]:
    """A spell holds in every snapshot that it touches. An instant is a spell of no length."""

    def each_row(values: list[np.ndarray | bool]) -> np.ndarray:
        sizes = (group.timing.start.n_rows for group in groups)
        return np.concatenate([np.broadcast_to(*pair) for pair in zip(values, sizes, strict=True)])

    timings = [group.timing for group in groups]
    sets_range = each_row([group.sets_range for group in groups])
    scale, low, end = _ends_on_a_scale(groups, reading, place, delimiter)
    includes_end = each_row([timing.includes_end for timing in timings])
    if reading.spell_ends is not None:
        includes_end[:] = reading.spell_ends == "included"
    is_instant = each_row([timing.end is None for timing in timings])
    if (backwards := end < low).any():
        raise InputError(f"{place(int(backwards.argmax()))} ends before it starts; correct it")
    _note_ends(includes_end[np.isfinite(end) & (low < end)], reading)

    through, is_closed = end.copy(), np.isfinite(end) & ~is_instant
    through[is_closed] = scale.through(end[is_closed])
    end[np.isinf(through)] = np.inf
    has_length = sets_range & (low < end) & (np.isfinite(low) | np.isfinite(end))
    if scale.period is None and has_length.any():
        starts, ends = (side[sets_range & np.isfinite(side)] for side in (low, end))
        limits = scale.limits(reading)
        scale.period = scale.step(starts.clip(*limits), ends.clip(*limits))
        if not scale.period.is_in_months:  # time goes in whole steps, so "after" means the next one
            low += scale.period.width * ~each_row([timing.includes_start for timing in timings])
    high = np.where(includes_end, through, np.maximum(scale.just_before(end), low))
    return _covered(scale, low, high, sets_range, reading)


def _ends_on_a_scale(
    groups: Sequence[Timed], reading: Reading, place: Place, delimiter: str | None
) -> tuple[Scale, np.ndarray, np.ndarray]:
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
    scale = _scale(column, groups, reading, lambda row: place(given[row] % n), delimiter, True)
    ends = np.repeat([-np.inf, np.inf], n)
    ends[given] = column.rows(scale.values)
    return scale, ends[:n], ends[n:]


def _note_ends(includes_end: np.ndarray, reading: Reading) -> None:
    if len(includes_end) and includes_end.all():
        reading.note("spells include their ends")
    elif len(includes_end):
        reading.note(f"{'some ' if includes_end.any() else ''}spells stop just before their ends")


def _covered(
    scale: Scale, low: np.ndarray, high: np.ndarray, sets_range: np.ndarray, reading: Reading
) -> tuple[TimeAxis, np.ndarray, np.ndarray]:
    """The snapshots, and each row's first and last snapshot. Open ends reach as far as any row."""
    start, end = scale.limits(reading)
    holds, both = (low <= end) & (high >= start), np.append(low, high)
    named = both[np.tile(sets_range, 2) & np.isfinite(both)]
    if not len(named):
        raise InputError(f"no tie has a start or an end; ignore them with {option('time', False)}")
    if scale.period is None:  # then the rows that set the range are instants
        distinct = np.unique(low[sets_range & holds & np.isfinite(low)])
        if not len(distinct):
            raise _nothing_left()
        axis = scale.uncut(distinct.astype(scale.values.dtype))
        first = np.searchsorted(distinct, low)
        last = np.searchsorted(distinct, high, "right") - 1
    else:
        reach = both[np.tile(sets_range & holds, 2)].clip(named.min(), named.max())
        if not len(reach):
            raise _nothing_left()
        reach = reach.clip(start, end)
        axis = _periods_between(scale, reach, bins := scale.bins(reach))
        # A row beyond the range may still share a period with its edge.
        finite = both[np.isfinite(both)]
        first, last = np.split(scale.bins(both.clip(finite.min(), finite.max())) - bins.min(), 2)
        first, last = first.clip(0, len(axis)), last.clip(-1, len(axis) - 1)
    first = np.where(holds & (first <= last), first, -1).astype(np.int32)
    return axis, first, last.astype(np.int32)
