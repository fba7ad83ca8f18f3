"""Turns a column of times (numbers, Unix stamps, dates or labels) into snapshots."""

import re
from collections.abc import Callable
from datetime import date
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..network.labels import factorise, natural_order
from .dates import MONTHS, WEEKDAYS, Dates, local_seconds, looks_like_date, to_dates
from .numbers import looks_like_number, require_finite, to_numbers
from .options import Reading, option
from .periods import DAY, Period, cut, parse_period, spell, suggest_period
from .table import Column

STAMPS_FROM = 1e8  # 1973; smaller numbers are not taken for Unix stamps
_MOST_UNBINNED = 500
_SERIAL_OF_1970 = 25_569  # in a spreadsheet's count of days
_YEARS_1_TO_9999 = -62_135_596_800, 253_402_300_800


class Snapshots(NamedTuple):
    labels: np.ndarray
    position: np.ndarray  # of each row; -1 if it is outside the range asked for


def to_snapshots(
    column: Column, reading: Reading, place: Callable[[int], str], delimiter: str | None
) -> Snapshots:
    def where(marked: np.ndarray) -> str:
        return place(column.first_row(marked))

    if (blank := column.blank()).any():
        raise InputError(f"{where(blank)} has no time; fill it in or remove that row")
    values, period = column.values, None if reading.period is None else parse_period(reading.period)
    sample = (
        [str(value) for value in values[:: len(values) // 50 + 1]] if values.dtype == object else []
    )
    if values.dtype.kind == "M":
        seconds = values.astype("datetime64[s]").astype(np.float64)
        found = _of_dates(Dates(seconds, np.full(len(values), np.nan)), period, reading)
    elif 2 * sum(map(looks_like_date, sample)) >= len(sample) > 0:
        dates = to_dates(values, reading)
        if (bad := np.isnan(dates.seconds)).any():
            order = "" if reading.dayfirst is None else f" with dayfirst={reading.dayfirst}"
            first = np.arange(len(bad)) == bad.argmax()
            raise InputError(
                f"{where(first)} has {values[bad][0]!r}, which is no date{order}; correct it"
            )
        found = _of_dates(dates, period, reading)
    elif not sample or 2 * sum(map(looks_like_number, sample)) > len(sample):
        numbers = to_numbers(values, reading.decimal, delimiter)
        require_finite(numbers, values, where, "correct that time")
        found = _of_numbers(numbers, period, reading)
    else:
        found = _of_labels(values, reading)
    return Snapshots(found.labels, column.rows(found.position))


def _within(
    keep: np.ndarray, make: Callable[[np.ndarray | slice], tuple[np.ndarray, np.ndarray]]
) -> Snapshots:
    if keep.all():
        return Snapshots(*make(slice(None)))
    if not keep.any():
        raise InputError(
            f"no time is within {option('start')} and {option('end')}; widen the range"
        )
    position = np.full(len(keep), -1, dtype=np.int32)
    labels, position[keep] = make(keep)
    return Snapshots(labels, position)


def _is_number(bound: Any) -> bool:
    return isinstance(bound, Real) or re.fullmatch(r"-?\d+(\.\d*)?(e\d+)?", str(bound)) is not None


def _span(bound: Any, name: str, reading: Reading) -> tuple[float, float]:
    """The first second that a bound names, and the first after it: `2001-12` is a whole month."""
    text = str(bound)
    if _is_number(bound) and not re.fullmatch(r"\d{4}", text):
        first = local_seconds(_calendar_of(np.array([float(bound)]), reading), reading)[0]
        return first, first + (DAY if len(text) == 8 else 1)
    dates = to_dates(np.array([f"{text}-01" if text.isdigit() else text]), reading)
    if np.isnan(first := dates.seconds[0]):
        raise InputError(f"{option(name)} must be a date such as 2001-06-30, not {bound!r}")
    months = 12 if text.isdigit() else 3 if "q" in text.lower() else int(dates.monthly)
    if months:
        after = np.datetime64(int(first), "s").astype("datetime64[M]") + np.timedelta64(months, "M")
        return first, float(after.astype("datetime64[s]").astype(np.int64))
    return first, first + (1 if ":" in text else DAY)


def _of_dates(dates: Dates, period: Period | None, reading: Reading) -> Snapshots:
    seconds, keep = local_seconds(dates, reading), np.ones(len(dates.seconds), dtype=bool)
    if reading.start is not None:
        keep &= seconds >= _span(reading.start, "start", reading)[0]
    if reading.end is not None:
        keep &= seconds < _span(reading.end, "end", reading)[1]

    def make(kept: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
        times = seconds[kept]
        if times.min() < _YEARS_1_TO_9999[0] or times.max() > _YEARS_1_TO_9999[1]:
            raise InputError(
                f"a time lies beyond the year 9999; correct it, or give {option('start')} and "
                f"{option('end')}"
            )
        if period is not None:
            return cut(times, period, True, reading)
        if not (times % DAY).any():
            days, position = np.unique(times, return_inverse=True)
            if len(days) <= _MOST_UNBINNED or dates.monthly:
                return spell(days, "M" if dates.monthly else "D"), position
        first, last = spell(np.array([times.min(), times.max()]), "D")
        raise InputError(
            f"the times are raw stamps from {first} to {last}; bin them into snapshots with a "
            f'period, such as period="{suggest_period(np.ptp(times))}" (--period '
            f"{suggest_period(np.ptp(times))})"
        )

    return _within(keep, make)


def _are_packed_dates(numbers: np.ndarray) -> bool:
    """As in 20010630."""
    if not 18000101 <= numbers.min() <= numbers.max() <= 21991231 or (numbers % 1).any():
        return False
    try:
        return all(
            date(n // 10000, n // 100 % 100, n % 100)
            for n in np.unique(numbers).astype(int).tolist()
        )
    except ValueError:
        return False


def _calendar_of(numbers: np.ndarray, reading: Reading) -> Dates:
    if _are_packed_dates(numbers):
        distinct, position = np.unique(numbers.astype(int), return_inverse=True)
        texts = np.array(
            [f"{n // 10000}-{n // 100 % 100:02}-{n % 100:02}" for n in distinct.tolist()]
        )
        return Dates(to_dates(texts, reading).seconds[position], np.full(len(numbers), np.nan))
    seconds, typical = (
        numbers.astype(np.float64),
        abs(float(np.median(numbers[:: len(numbers) // 1000 + 1]))),
    )
    for unit, scale in (("nano", 1e9), ("micro", 1e6), ("milli", 1e3)):
        if typical >= STAMPS_FROM * scale:
            reading.note(f"times are Unix stamps in {unit}seconds")
            seconds = seconds / scale
            break
    return Dates(seconds, np.zeros(1))


def _of_numbers(numbers: np.ndarray, period: Period | None, reading: Reading) -> Snapshots:
    if numbers.dtype.kind == "f" and not (numbers % 1).any() and np.abs(numbers).max() < 2**53:
        numbers = numbers.astype(np.int64)
    stamps, bounds = (
        numbers.max() >= STAMPS_FROM,
        [b for b in (reading.start, reading.end) if b is not None],
    )
    by_calendar = period.unit != "" if period else stamps or _are_packed_dates(numbers)
    are_years = period is not None and period.unit == "month" and period.width % 12 == 0
    if are_years and period is not None and 1000 <= numbers.min() <= numbers.max() <= 2999:
        by_calendar, period = False, Period(period.width / 12, "")
    if (
        by_calendar
        and period
        and period.width >= (DAY if period.unit == "second" else 1)
        and 20_000 <= numbers.min() <= numbers.max() <= min(60_000, numbers.min() + 10_000)
    ):
        seconds = (numbers - _SERIAL_OF_1970) * float(DAY)
        reading.caution(
            f"times such as {numbers[0]} were taken as a spreadsheet's dates: "
            f"{spell(seconds[:1], 'D')[0]}"
        )
        return _of_dates(Dates(seconds, np.full(len(numbers), np.nan)), period, reading)
    if by_calendar or (stamps and (reading.timezone or not all(map(_is_number, bounds)))):
        found = _of_dates(_calendar_of(numbers, reading), period, reading)
        if not stamps and not _are_packed_dates(numbers):
            if len(found.labels) == 1 and np.ptp(numbers):
                raise InputError(
                    f"the times run from {numbers.min()} to {numbers.max()}; taken as seconds, "
                    f"they all fall in one {reading.period}. Give the period as a width in their "
                    "own unit"
                )
            reading.note("times were taken as seconds from the start of 1970")
        return found

    reading.refuse("dayfirst timezone", "times that are plain numbers")
    if not all(map(_is_number, bounds)):
        raise InputError(
            f"the times are numbers, so {option('start')} and {option('end')} must be too"
        )
    low = -np.inf if reading.start is None else float(reading.start)
    high = np.inf if reading.end is None else float(reading.end)

    def make(kept: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
        if period is not None:
            return cut(numbers[kept], period, False, reading)
        labels, position = factorise(numbers[kept], "time")
        if len(labels) > _MOST_UNBINNED and (
            len(labels) < 0.9 * np.ptp(labels) or labels.dtype.kind == "f"
        ):
            width = f"{float(f'{np.ptp(labels) / 12:.1g}'):.12g}"
            raise InputError(
                f"there are {len(labels):,} distinct times, from {labels[0]} to {labels[-1]}; bin "
                f"them into snapshots with a period, such as period={width} (--period {width})"
            )
        return labels, position

    return _within((low <= numbers) & (numbers <= high), make)


def _of_labels(values: np.ndarray, reading: Reading) -> Snapshots:
    """`values` are in the order in which they first appear."""
    reading.refuse("period dayfirst timezone", f"times that are labels, such as {values[0]!r}")
    words = [str(value).casefold() for value in values]
    names = next(
        (table for table in (MONTHS, WEEKDAYS) if all(word in table for word in words)), None
    )
    if names is not None:
        order = np.argsort([names[word] for word in words], kind="stable")
    elif len({re.sub(r"[\d\W_]+", "", word) for word in words}) == 1 or max(map(len, words)) == 1:
        order = natural_order(values)
    else:
        order = np.arange(len(values))
        reading.note(
            f"times are in the order in which they first appear: {', '.join(map(str, values[:6]))}"
        )
    labels, rank = values[order], np.argsort(order)
    return within_labels(Snapshots(labels, rank), reading)


def within_labels(found: Snapshots, reading: Reading) -> Snapshots:
    names, ends = list(map(str, found.labels)), [0, len(found.labels) - 1]
    for side, name in enumerate(("start", "end")):
        if (bound := getattr(reading, name)) is not None:
            if str(bound) not in names:
                raise InputError(
                    f"{option(name)} must be one of the times, such as {names[0]!r}, not {bound!r}"
                )
            ends[side] = names.index(str(bound))
    keep = (ends[0] <= found.position) & (found.position <= ends[1])
    return _within(
        keep, lambda kept: (found.labels[ends[0] : ends[1] + 1], found.position[kept] - ends[0])
    )
