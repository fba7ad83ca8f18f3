"""Tells what kind of times a column holds, and lays them on an axis."""

from collections.abc import Callable

import numpy as np

from ...errors import InputError
from ..numbers import as_integers_if_whole, looks_like_number, require_finite, to_numbers
from ..options import Reading
from ..table import Column
from .axes import Axis, Elapsed, Moments, Numbers, Ranks, is_number
from .dates import (
    DAY,
    ISO_WEEK,
    Dates,
    date_without_year,
    looks_like_date,
    looks_like_week,
    to_dates,
)
from .durations import duration
from .labels import label_order
from .periods import Period, parse_period, spell
from .stamps import STAMPS_FROM, packed_dates, serial_dates, unix_dates

Where = Callable[[np.ndarray], str]  # names the first row that has one of some marked values
_SAMPLE = 50


def axis_of(
    column: Column,
    period: Period | None,
    reading: Reading,
    where: Where,
    delimiter: str | None,
    for_spells: bool,
) -> Axis:
    """With a value for each of the column's own. None of them is blank."""
    values = column.values
    if values.dtype.kind == "M":
        seconds = values.astype("datetime64[s]").astype(np.float64)
        offset = np.full(1, np.nan if column.zone is None else 0.0)
        return Moments.of(Dates(seconds, offset, zone=column.zone), period, reading)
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


def _of_dates(column: Column, period: Period | None, reading: Reading, where: Where) -> Axis:
    values = column.values
    dates, example = to_dates(values, reading), str(values[0])
    if (bad := np.isnan(dates.seconds)).any():
        order = "" if reading.dayfirst is None else f" with dayfirst={reading.dayfirst}"
        first = np.arange(len(bad)) == bad.argmax()
        raise InputError(
            f"{where(first)} has {values[bad][0]!r}, which is no date{order}; correct it"
        )
    return Moments.of(dates._replace(zone=dates.zone or column.zone), period, reading, example)


def _of_durations(seconds: np.ndarray, period: Period | None, reading: Reading) -> Axis:
    reading.refuse("dayfirst timezone", "times without a date")
    if period is not None and period.unit == "month":
        raise InputError(
            f"the times have no date, so they have no {reading.period}; give a period such as "
            "'hour' or '30 days'"
        )
    return Elapsed(seconds, period)


def _of_labels(column: Column, period: Period | None, reading: Reading, for_spells: bool) -> Axis:
    values = column.values
    seconds = np.full(1, np.nan)
    if not np.isnan(duration(values[0])):
        seconds = np.array([duration(value) for value in values])
    are_durations = not np.isnan(seconds).any()
    if are_durations and (period is not None or for_spells):
        return _of_durations(seconds, period, reading)
    reading.refuse("period dayfirst timezone", f"times that are labels, such as {values[0]!r}")
    if column.ordered:
        return Ranks.of(values, np.arange(len(values)))
    order = np.argsort(seconds, kind="stable") if are_durations else label_order(values, reading)
    return Ranks.of(values, order)


def _of_numbers(
    values: np.ndarray,
    period: Period | None,
    reading: Reading,
    where: Where,
    delimiter: str | None,
    for_spells: bool,
) -> Axis:
    numbers = to_numbers(values, reading.decimal, delimiter)
    require_finite(numbers, values, where, "correct that time")
    numbers = as_integers_if_whole(numbers)
    lowest, highest = numbers.min(), numbers.max()
    by_calendar = period is not None and period.unit != ""
    is_in_years = period is not None and period.unit == "month" and period.width % 12 == 0
    are_years = lowest >= 1000 and (highest < 3000 or (for_spells and highest == 9999))
    if period is not None and is_in_years and are_years:
        return Numbers(numbers, Period(period.width / 12, ""))

    # Without a period, YYYYMM is a fine label as it is. Only spells need the months between.
    packed = packed_dates(numbers) if by_calendar or period is None else None
    if packed is not None and (by_calendar or for_spells or not packed.span):
        return Moments.of(packed, period, reading)
    if highest >= STAMPS_FROM:
        bounds = [bound for bound in (reading.start, reading.end) if bound is not None]
        if by_calendar or period is None or reading.timezone or not all(map(is_number, bounds)):
            return Moments.of(unix_dates(numbers, reading), period, reading)
    if period is not None and by_calendar:
        return _of_small_stamps(numbers, period, reading)
    reading.refuse("dayfirst timezone", "times that are plain numbers")
    return Numbers(numbers.astype(np.result_type(numbers, np.int64), copy=False), period)


def _of_small_stamps(numbers: np.ndarray, period: Period, reading: Reading) -> Axis:
    """A spreadsheet's days, or else seconds since some start."""
    is_a_day_or_more = period.unit == "month" or period.width >= DAY
    if is_a_day_or_more and (dates := serial_dates(numbers)):
        reading.caution(
            f"times such as {numbers[0]} were taken as a spreadsheet's dates: "
            f"{spell(dates.seconds[:1], 'D')[0]}; if they are not, give the period as a width"
        )
        return Moments.of(dates, period, reading)
    axis = Moments.of(unix_dates(numbers, reading), period, reading)
    if np.ptp(numbers) and not np.ptp(axis.bins(np.array([axis.values.min(), axis.values.max()]))):
        raise InputError(
            f"the times run from {numbers.min()} to {numbers.max()}; taken as seconds, they all "
            f"fall in one {reading.period}. Give the period as a width in their own unit"
        )
    reading.note("times were taken as seconds from the start of 1970")
    return axis


def period_of(reading: Reading, implied: str | None) -> Period | None:
    given = implied if reading.period is None else reading.period
    return None if given is None else parse_period(given)
