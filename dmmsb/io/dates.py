"""Dates as people write them. Day-first against month-first is settled for a whole column."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .options import Reading, option

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
MONTHS = {
    name[:size]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for size in (3, 4, None)
    if name[:size] != "jui"
}
WEEKDAYS = {
    name[:size]: number
    for number, name in enumerate(
        ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
    )
    for size in (3, None)
}
_CLOCK = re.compile(
    r"(?:t|\bat )?(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\b\.?)?"
    r"\s*(z\b|utc|gmt)?\s*(?:([-+])(\d\d):?(\d\d)?)?(?:\s*\(\w+\))?"
)
_EPOCH = date(1970, 1, 1).toordinal()


class Dates(NamedTuple):
    seconds: np.ndarray  # since 1970, on the clock as written; NaN for what is no date
    offset: np.ndarray  # of that clock from UTC, for each or one for all; NaN if not given
    monthly: bool = False  # no value names a day


def _day(year: str, month: int, day: int) -> float:
    full = int(year) + (0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000)
    try:
        return float(date(full, month, day).toordinal() - _EPOCH) if len(year) in (2, 4) else np.nan
    except (ValueError, OverflowError):
        return np.nan


@lru_cache(maxsize=100_000)
def _calendar(text: str) -> tuple[float, float, bool]:
    """Days since 1970 if the day comes first, and if the month does; and if no day is named."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|[年月日]", " ", text)
    tokens = [t for t in re.findall(r"[0-9]{1,9}|[^\W\d]+|[^-\s/.,']", text) if t not in WEEKDAYS]
    digits, words = (
        [t for t in tokens if t.isascii() and t.isdigit()],
        [t for t in tokens if not t.isdigit()],
    )
    day, monthly = np.nan, len(digits) == 2 - len(words)
    if words == ["q"] and len(digits) == 2:
        quarter, year = sorted(digits, key=len)
        day, monthly = _day(year, 3 * int(quarter) - 2, 1), True
    elif len(words) == 1 and words[0] in MONTHS and len(digits) in (1, 2):
        *rest, year = digits[::-1] if len(digits[0]) == 4 else digits
        day = _day(year, MONTHS[words[0]], int(rest[0]) if rest else 1)
    elif words:
        pass
    elif len(digits) == 3 and len(digits[0]) == 4:
        day = _day(digits[0], int(digits[1]), int(digits[2]))
    elif len(digits) == 3:
        a, b, year = digits
        return _day(year, int(b), int(a)), _day(year, int(a), int(b)), False
    elif len(digits) == 2 and re.search("[-/]", text) and max(map(len, digits)) == 4:
        month, year = sorted(digits, key=len)
        day = _day(year, int(month), 1)
    return day, day, monthly


def _read(cell: str) -> tuple[float, float, float, bool]:
    """Seconds if the day comes first and if the month does, the offset, and whether monthly."""
    text, clock, offset = cell.casefold(), 0.0, np.nan
    if found := _CLOCK.search(text):
        hour, minute, second, half, utc, sign, zone_hours, zone_minutes = found.groups()
        hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
        clock = 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))
        clock = clock if clock <= 86400 and int(minute) < 60 else np.nan
        if sign:
            offset = int(sign + "1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
        elif utc:
            offset = 0
        text = f"{text[: found.start()]} {text[found.end() :]}"
    first, second_reading, monthly = _calendar(text)
    return 86400 * first + clock, 86400 * second_reading + clock, offset, monthly


def looks_like_date(cell: str) -> bool:
    return len(cell) < 80 and not np.isnan(_read(cell)[:2]).all()


def _plain_iso(cells: list[str]) -> np.ndarray | None:
    """The commonest spelling, at NumPy's speed."""
    if (
        not re.fullmatch(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?", cells[0])
        or len(set(map(len, cells))) > 1
    ):
        return None
    try:
        return np.array(cells, dtype="datetime64[s]").astype(np.float64)
    except (ValueError, Warning):
        return None


def to_dates(values: np.ndarray, reading: Reading) -> Dates:
    cells = list(map(str, values))
    if (seconds := _plain_iso(cells)) is not None:
        return Dates(seconds, np.full(len(cells), np.nan))
    day_first, month_first, offset, monthly = np.array([_read(cell[:80]) for cell in cells]).T
    dayfirst, only_day, only_month = (
        reading.dayfirst,
        np.isnan(month_first) > np.isnan(day_first),
        np.isnan(day_first) > np.isnan(month_first),
    )
    if dayfirst is None and only_day.any() and only_month.any():
        raise InputError(
            f"the dates are not in one order: {cells[only_day.argmax()]!r} has its day first, and "
            f"{cells[only_month.argmax()]!r} its month; correct them"
        )
    if dayfirst is None and (only_day | only_month).any():
        dayfirst = bool(only_day.any())
    elif dayfirst is None and (differ := np.abs(day_first - month_first) > 0).any():
        example = cells[differ.argmax()]
        if not re.match(r"\d+\. ?\d+\.", example):  # no country writes the month first with dots
            raise InputError(
                f"the date {example!r} could have its day or its month first, and no other date "
                "settles it; give dayfirst=True (--day-first) or dayfirst=False (--month-first)"
            )
        dayfirst = True
    if dayfirst is not None and reading.dayfirst is None:
        reading.note(f"dates have their {'day' if dayfirst else 'month'} first")
    return Dates(day_first if dayfirst else month_first, offset, bool(monthly.all()))


def local_seconds(dates: Dates, reading: Reading) -> np.ndarray:
    """On the clock by which periods are cut: the user's, else the data's own, else UTC."""
    import pandas as pd

    zoned = ~np.isnan(dates.offset)
    if reading.timezone is None and len(np.unique(dates.offset[zoned])) <= 1:
        return dates.seconds
    utc = dates.seconds - np.nan_to_num(dates.offset)
    if reading.timezone is None:
        reading.note("the times have several offsets, so periods are in UTC")
        return utc
    try:
        moments = pd.DatetimeIndex(np.floor(utc).astype("datetime64[s]"), tz="UTC")
        local = moments.tz_convert(reading.timezone).tz_localize(None).as_unit("s").asi8
    except (KeyError, ValueError, TypeError, OSError):
        raise InputError(
            f"{option('timezone')} must name a zone such as 'Europe/Paris', not "
            f"{reading.timezone!r}"
        ) from None
    if not zoned.all():
        reading.note(f"times without an offset were taken to be in {reading.timezone} already")
    return np.where(zoned, local, dates.seconds)
