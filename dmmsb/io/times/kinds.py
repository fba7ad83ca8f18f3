"""Tells what kind of times a column holds, and lays them on a scale."""

from collections.abc import Callable

import numpy as np

from ...errors import InputError
from ...network.calendar import calendar_order, has_year, known_order
from ...network.labels import natural_order
from ...network.periods import DAY, YEAR, Period, spell
from ...network.times import DURATIONS, TimeAxis
from ..names import some
from ..numbers import as_integers_if_whole, looks_like_number, require_finite, to_numbers
from ..options import Reading
from ..table import Column
from .dates import (
    STAMPS_FROM,
    Dates,
    date_without_year,
    duration,
    looks_like_date,
    looks_like_week,
    packed_dates,
    serial_dates,
    to_dates,
    unix_dates,
)
from .scales import ISO_WEEK, Elapsed, Instants, Numbers, Ranks, Scale, are_years, is_number

Where = Callable[[np.ndarray], str]  # names the first row that has one of some marked values
_SAMPLE = 50


def scale_of(
    column: Column,
    period: Period | None,
    reading: Reading,
    where: Where,
    delimiter: str | None,
    for_spells: bool,
) -> Scale:
    """With a value for each of the column's own. None of them is blank."""
    values = column.values
    if values.dtype.kind == "M":
        seconds = values.astype("datetime64[s]").astype(np.float64)
        offset = np.full(1, np.nan if column.zone is None else 0.0)
        return Instants.of(Dates(seconds, offset, column.length, column.zone), period, reading)
    if values.dtype.kind == "m":
        return _of_durations(values / np.timedelta64(1, "s"), period, reading)
    if values.dtype != object:
        return _of_numbers(values, period, reading, where, delimiter, for_spells)
    if column.ordered and period is None and not _are_rising_numbers(values):
        return _of_labels(column, period, reading, for_spells)
    sample = [str(value) for value in values[:: len(values) // _SAMPLE + 1]]
    if example := None if column.ordered else date_without_year(sample):
        raise InputError(
            f"the dates, such as {example!r}, have no year; add it, with all four digits"
        )
    if period is None and any(map(looks_like_week, sample)) and not _are_iso_weeks(values):
        return _of_labels(column, period, reading, for_spells)  # people number weeks in many ways
    if 2 * sum(map(looks_like_date, sample)) >= len(sample):
        return _of_dates(column, period, reading, where)
    if 2 * sum(map(looks_like_number, sample)) > len(sample):
        return _of_numbers(values, period, reading, where, delimiter, for_spells)
    return _of_labels(column, period, reading, for_spells)


def _are_rising_numbers(values: np.ndarray) -> bool:
    return all(map(is_number, values)) and bool((np.diff(values.astype(float)) > 0).all())


def _are_iso_weeks(values: np.ndarray) -> bool:
    return all(ISO_WEEK.fullmatch(cell) and looks_like_week(cell) for cell in map(str, values))


def _of_dates(column: Column, period: Period | None, reading: Reading, where: Where) -> Scale:
    values = column.values
    dates, example = to_dates(values, reading), str(values[0])
    if (bad := np.isnan(dates.seconds)).any():
        order = "" if reading.dayfirst is None else f" with dayfirst={reading.dayfirst}"
        first = np.arange(len(bad)) == bad.argmax()
        raise InputError(
            f"{where(first)} has {values[bad][0]!r}, which is no date{order}; correct it"
        )
    return Instants.of(dates._replace(zone=dates.zone or column.zone), period, reading, example)


def _of_durations(seconds: np.ndarray, period: Period | None, reading: Reading) -> Scale:
    reading.refuse("dayfirst timezone", "times without a date")
    if period is not None and period.is_in_months:
        raise InputError(
            f"the times have no date, so they have no {reading.period}; give a period such as "
            "'hour' or '30 days'"
        )
    return Elapsed(seconds, period)


def _of_labels(column: Column, period: Period | None, reading: Reading, for_spells: bool) -> Scale:
    values = column.values
    seconds = np.full(1, np.nan)
    if not np.isnan(duration(values[0])):
        seconds = np.array([duration(value) for value in values])
    are_durations = not np.isnan(seconds).any()
    if are_durations and (period is not None or for_spells):
        return _of_durations(seconds, period, reading)
    reading.refuse("period dayfirst timezone", f"times that are labels, such as {values[0]!r}")
    order = np.arange(len(values))
    if not column.ordered:
        order = np.argsort(seconds, kind="stable") if are_durations else _order_of(values, reading)
    if are_durations:
        return Ranks.of(TimeAxis.at(values[order], DURATIONS, seconds[order], None), order)
    return Ranks.of(TimeAxis.of_labels(values[order]), order)


def _order_of(labels: np.ndarray, reading: Reading) -> np.ndarray:
    """`labels` are in the order in which they first appear."""
    if (order := calendar_order(labels.tolist())) is not None:
        turn = order.index(0)
        is_rotated = turn > 0 and order[turn:] + order[:turn] == sorted(order)
        if is_rotated and len(order) > 2 and not has_year(labels[0]):
            reading.caution(
                f"the times have no year, so they were put in the order {some(labels[order])}, "
                f"though the data begins with {labels[0]}; if they run into a new year, add it"
            )
        return np.array(order)
    if known_order(labels.tolist()) or max(len(str(one)) for one in labels) == 1:
        return natural_order(labels)
    reading.note(f"times are in the order in which they first appear: {some(labels)}")
    return np.arange(len(labels))


def _of_numbers(
    values: np.ndarray,
    period: Period | None,
    reading: Reading,
    where: Where,
    delimiter: str | None,
    for_spells: bool,
) -> Scale:
    numbers = to_numbers(values, reading.decimal, delimiter)
    require_finite(numbers, values, where, "correct that time")
    numbers = as_integers_if_whole(numbers)
    by_calendar = period is not None and period.unit != ""
    if period is not None and period.is_in_months and are_years(numbers):
        if period.width % 12 == 0:
            return Numbers(numbers.astype(np.int64), Period(period.width / 12))
        if for_spells:
            starts = YEAR.starts(numbers.astype(np.int64) - 1970, are_dates=True)
            return Instants.of(Dates(starts, length=YEAR), period, reading)

    # Without a period, YYYYMM is a fine label as it is. Only spells need the months between.
    packed = packed_dates(numbers) if by_calendar or period is None else None
    if packed is not None and (by_calendar or for_spells or not packed.length):
        return Instants.of(packed, period, reading)
    if numbers.max() >= STAMPS_FROM:
        bounds = [bound for bound in (reading.start, reading.end) if bound is not None]
        if by_calendar or period is None or reading.timezone or not all(map(is_number, bounds)):
            return Instants.of(unix_dates(numbers, reading), period, reading)
    if period is not None and by_calendar:
        return _of_small_stamps(numbers, period, reading)
    reading.refuse("dayfirst timezone", "times that are plain numbers")
    return Numbers(numbers.astype(np.result_type(numbers, np.int64), copy=False), period)


def _of_small_stamps(numbers: np.ndarray, period: Period, reading: Reading) -> Scale:
    """A spreadsheet's days, or else seconds since some start."""
    is_a_day_or_more = period.is_in_months or period.width >= DAY
    if is_a_day_or_more and (dates := serial_dates(numbers)):
        reading.caution(
            f"times such as {numbers[0]} were taken as a spreadsheet's dates: "
            f"{spell(dates.seconds[:1], 'D')[0]}; if they are not, give the period as a width"
        )
        return Instants.of(dates, period, reading)
    scale = Instants.of(unix_dates(numbers, reading), period, reading)
    if np.ptp(numbers) and not np.ptp(scale.bins(scale.values)):
        raise InputError(
            f"the times run from {numbers.min()} to {numbers.max()}; taken as seconds, they all "
            f"fall in one {reading.period}. Give the period as a width in their own unit"
        )
    reading.note("times were taken as seconds from the start of 1970")
    return scale
