"""Dates and durations as people write them.

pandas parses each distinct day and clock time. What is here is what it lacks: other languages,
the names of zones, ISO weeks, and one order of day and month for a whole column."""

import re
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...network.calendar import MONTHS, WEEKDAYS
from ...network.periods import DAY, MONTH, QUARTER, WEEK, YEAR, Period
from ..options import Reading, option

FIRST_SECOND, LAST_SECOND = -62_135_596_800, 253_402_300_800  # of the years 1 to 9999
_FILLERS = {*WEEKDAYS, "st", "nd", "rd", "th", "of", "de", "年", "月", "日"}
# Hours from UTC. Those of mail (RFC 2822), and others that have only one common meaning.
_ZONES = {
    "z": 0, "ut": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7,
    "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "wet": 0, "west": 1,
    "bst": 1, "cet": 1, "cest": 2, "met": 1, "mest": 2, "eet": 2, "eest": 3, "msk": 3, "hkt": 8,
    "sgt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
}  # fmt: skip
_CLOCK = re.compile(
    r"(?:t|\bat |(?<=\d{4}):)?(\d\d?:\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]\.?m\b\.?)?"
    rf"\s*(?:({'|'.join(_ZONES)})\b)?\s*([-+]\d\d(?::?\d\d)?)?(?:\s*\([\w ]+\))?"
)
_BASIC_STAMP = re.compile(r"^(\d{4}-?\d\d-?\d\d)[t _](\d\d)(\d\d)(\d\d)?(?![\d:])")
_ZONE_NAME = re.compile(r"\s*\[?\b([A-Z][a-z]+(?:/[A-Z][\w-]+){1,2})\]?$")
_WEEK_WORD = r"(?:w|wk|week|kw|cw)\W*"
_WEEKS = (
    re.compile(rf"(?P<year>\d{{4}})\W*{_WEEK_WORD}(?P<week>\d\d?)(?:-?(?P<day>[1-7]))?"),
    re.compile(rf"{_WEEK_WORD}(?P<week>\d\d?)\W+(?P<year>\d{{4}})(?P<day>)"),
)
_DURATION = re.compile(  # pandas alone would take 5 for nanoseconds, and P1M for a minute
    r"(-?\d+ days?,? \+?)?\d+:[0-5]\d(:[0-5]\d(\.\d+)?)?|p(\d+w)?(\d+d)?(t([\d.]+[hms])+)?"
    r"|([\d.]+\s*(w|d|h|min|s)(eek|ay|our|r|ute|ec|econd)?s?\b\s*)+"
)
STAMPS_FROM = 1e8  # 1973; smaller numbers are not taken for Unix stamps
_SERIAL_OF_1970 = 25_569  # in a spreadsheet's count of days
_SAMPLE = 1000


class Dates(NamedTuple):
    seconds: np.ndarray  # since 1970, on the clock as written; NaN for what is no date
    offset: np.ndarray = np.full(1, np.nan)  # of that clock from UTC: for each, or one for all
    length: Period | None = None  # of the time that every value names, if that is over a day
    zone: Any = None  # that the values name


class _Day(NamedTuple):
    if_day_first: float = np.nan  # seconds since 1970
    if_month_first: float = np.nan
    length: Period | None = None


def _start_of(text: str) -> float:
    import pandas as pd

    try:
        return float(DAY * pd.Period(text).asfreq("D", "start").ordinal)
    except (ValueError, OverflowError):
        return np.nan


def _either_way(text: str, length: Period | None = None) -> _Day:
    return _Day(start := _start_of(text), start, length)


@lru_cache(maxsize=100_000)
def _day(text: str) -> _Day:
    """A day, a week, a month or a quarter, with its year."""
    for found in filter(None, (pattern.fullmatch(text.strip()) for pattern in _WEEKS)):
        with suppress(ValueError):
            day = date.fromisocalendar(*map(int, (found["year"], found["week"], found["day"] or 1)))
            return _either_way(str(day), None if found["day"] else WEEK)
    parts = [t for t in re.findall(r"[0-9]+|[^\W\d]+|[^-\s/.,']", text) if t not in _FILLERS]
    shape = "".join(map(_shape_of, parts))
    if shape in ("nnn", "nbn", "bnn", "bn", "qnn") and len(parts[-1]) == 2:
        parts[-1] = ("19" if parts[-1] >= "69" else "20") + parts[-1]  # pandas would go by today
        shape = shape[:-1] + "y"
    year, month, number = (parts[shape.index(kind)] if kind in shape else "" for kind in "ybn")
    if shape == "nny":
        return _Day(_start_of("-".join(parts[::-1])), _start_of(f"{year}-{parts[0]}-{parts[1]}"))
    if shape in ("ynn", "ybn", "nby", "bny"):
        return _either_way(f"{year}-{MONTHS[month]}-{number}" if month else "-".join(parts))
    if shape in ("by", "yb", "ymn") or (shape in ("yn", "ny") and re.search("[-/年]", text)):
        return _either_way(f"{year}-{MONTHS.get(month, number)}", MONTH)
    return _either_way(f"{year}Q{number}", QUARTER) if shape in ("yqn", "qny", "nqy") else _Day()


def _shape_of(part: str) -> str:
    """y for a year, n for a small number, b for a month's name, and q and m for themselves."""
    if part.isascii() and part.isdecimal():
        return {1: "n", 2: "n", 4: "y"}.get(len(part), "?")
    return "b" if part in MONTHS else part if part in ("q", "m") else "?"


@lru_cache(maxsize=100_000)
def _clock(hours_and_minutes: str, half: str, zone: str, offset: str) -> tuple[float, float]:
    """Seconds since midnight, and the offset from UTC or NaN."""
    import pandas as pd

    offset = offset or (f"{_ZONES[zone]:+03}:00" if zone else "")
    n_days = int(hours_and_minutes == "24:00")
    try:
        moment = pd.Timestamp(
            f"1970-01-01 {'00:00' if n_days else hours_and_minutes}{half}{offset}"
        )
        from_utc = moment.utcoffset().total_seconds() if offset else np.nan
    except ValueError:
        return np.nan, np.nan
    return DAY * n_days + moment.tz_localize(None).timestamp(), from_utc


def _read(cell: str) -> tuple[float, float, float, Period | None]:
    """Seconds if the day comes first and if the month does, the offset, and the length."""
    text = (_ZONE_NAME.sub("", cell) if "/" in cell[10:] else cell).casefold()
    if found := _BASIC_STAMP.match(text):
        day, *clock = found.groups("00")
        day = day.replace("-", "")
        text = f"{day[:4]}-{day[4:6]}-{day[6:]} {':'.join(clock)}{text[found.end() :]}"
    seconds, offset = 0.0, np.nan
    if found := _CLOCK.search(text):
        hours_and_minutes, second, half, zone, given_offset = found.groups("")
        seconds, offset = _clock(hours_and_minutes, half, zone, given_offset)
        seconds += int(second or 0)
        text = f"{text[: found.start()]} {text[found.end() :]}"
    first, other, length = _day(text)
    return first + seconds, other + seconds, offset, length


def looks_like_date(cell: str) -> bool:
    return len(cell) < 80 and not np.isnan(_read(cell)[:2]).all()


def looks_like_week(cell: str) -> bool:
    return len(cell) < 80 and _read(cell)[3] == WEEK


def to_dates(values: np.ndarray, reading: Reading) -> Dates:
    cells = list(map(str, values))
    is_iso = re.fullmatch(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?", cells[0])
    if is_iso and len(set(map(len, cells))) == 1:  # the commonest spelling, all at once
        with suppress(ValueError, Warning):
            return Dates(np.array(cells, dtype="datetime64[s]").astype(np.float64))
    *numbers, lengths = zip(*(_read(cell[:80]) for cell in cells), strict=True)
    day_first, month_first, offset = map(np.array, numbers)
    dayfirst = reading.dayfirst
    if dayfirst is None:
        dayfirst = _has_day_first(cells, day_first, month_first)
        if dayfirst is not None:
            reading.note(f"dates have their {'day' if dayfirst else 'month'} first")
    seconds, distinct = day_first if dayfirst else month_first, set(lengths)
    length = lengths[0] if len(distinct) == 1 else MONTH if distinct == {MONTH, QUARTER} else None
    return _in_named_zones(Dates(seconds, offset, length), cells)


def _has_day_first(cells: list[str], day_first: np.ndarray, month_first: np.ndarray) -> bool | None:
    """From what each cell would be either way. None if that makes no difference."""
    only_day = np.isnan(month_first) > np.isnan(day_first)
    only_month = np.isnan(day_first) > np.isnan(month_first)
    if only_day.any() and only_month.any():
        raise InputError(
            f"the dates are not in one order: {cells[only_day.argmax()]!r} has its day first, and "
            f"{cells[only_month.argmax()]!r} its month; correct them"
        )
    if (only_day | only_month).any():
        return bool(only_day.any())
    if not (differ := np.abs(day_first - month_first) > 0).any():
        return None
    example = cells[differ.argmax()]
    if re.match(r"\d+\. ?\d+\.", example):  # no country writes the month first with dots
        return True
    raise InputError(
        f"the date {example!r} could have its day or its month first, and no other date "
        "settles it; give dayfirst=True (--day-first) or dayfirst=False (--month-first)"
    )


def _in_named_zones(dates: Dates, cells: list[str]) -> Dates:
    """Cells such as `2024-03-31T10:00[Europe/Paris]` get the offsets of their zones."""
    if not any(_ZONE_NAME.search(cell[:80]) for cell in cells[:: len(cells) // 100 + 1]):
        return dates
    zones = np.array([(_ZONE_NAME.findall(cell[:80]) or [""])[0] for cell in cells])
    for zone in filter(None, set(zones.tolist())):
        lacks = (zones == zone) & np.isnan(dates.offset)
        local = dates.seconds[lacks]
        dates.offset[lacks] = offsets_in(zone, local - offsets_in(zone, local))
    return dates._replace(zone=str(zones[0]) if (zones == zones[0]).all() else None)


def offsets_in(zone: Any, utc: np.ndarray) -> np.ndarray:
    """Of a zone's clock at these times. One beyond the calendar may be a stray that is left out,
    and takes the offset at its edge."""
    import pandas as pd

    within = np.floor(np.nan_to_num(utc * 1.0)).clip(FIRST_SECOND + 2 * DAY, LAST_SECOND - 2 * DAY)
    try:
        moments = pd.DatetimeIndex(within.astype("datetime64[s]"), tz="UTC")
        return moments.tz_convert(zone).tz_localize(None).as_unit("s").asi8 - within
    except (KeyError, ValueError, TypeError, OSError, OverflowError):
        raise InputError(
            f"{option('timezone')} must name a zone such as 'Europe/Paris', not {zone!r}"
        ) from None


def date_without_year(cells: list[str]) -> str | None:
    """One of the cells, if they are days and months alone, such as `13-Jan` or `13/01`.

    `Jan-24` is how a spreadsheet shows a month, so it passes if the months lie close together.
    """
    texts = [_CLOCK.sub("", cell[:80].casefold()).strip() for cell in cells]
    in_a_leap_year = (_day(f"{text} 2000") for text in texts if re.search(r"[^\d\s.]|\.$", text))
    n_days = sum(not day.length and not np.isnan(day[:2]).all() for day in in_a_leap_year)
    if n_days < len(cells) or any(re.fullmatch(r"\d+-\d+", text) for text in texts):
        return None
    if not all(re.fullmatch(r"[^\W\d]+\W+\d\d", cell[:80]) for cell in cells):
        return cells[0]
    months = [_day(text).if_day_first / (30.5 * DAY) for text in texts]
    return None if np.ptp(months) < 4 * len(set(months)) else cells[0]


def duration(value: Any) -> float:
    """In seconds, from `09:55:29`, `2 days 03:00:00`, `PT90M` or `1h 30min`; otherwise NaN."""
    import pandas as pd

    if isinstance(value, timedelta | np.timedelta64):
        return float(np.timedelta64(value) / np.timedelta64(1, "s"))
    text = re.sub(r"(?<=:\d\d),", ".", str(value)[:80].casefold())
    if (found := _CLOCK.fullmatch(text)) and found[3]:
        return _clock(found[1], found[3], "", "")[0] + int(found[2] or 0)
    if not _DURATION.fullmatch(text):
        return np.nan
    text = re.sub(r"(?<!t)(?<=[\d\s])(w|d)[a-z]*", lambda unit: unit[1].upper(), text)
    text = re.sub(r"(h|min|s)[a-z]+", r"\1", text) + (":00" if text.count(":") == 1 else "")
    try:
        return float(pd.Timedelta(text.upper() if text[0] == "p" else text).total_seconds())
    except (ValueError, OverflowError):
        return np.nan


def packed_dates(numbers: np.ndarray) -> Dates | None:
    """If all are YYYYMM or YYYYMMDD, or that with hours and perhaps minutes and seconds."""
    n_digits = len(str(int(numbers[0]))) if abs(numbers[0]) < 1e14 else 0
    if n_digits not in (6, 8, 10, 12, 14):
        return None
    if _unpacked(numbers[:: len(numbers) // _SAMPLE + 1], n_digits) is None:
        return None
    seconds = _unpacked(numbers, n_digits)
    return None if seconds is None else Dates(seconds, length=MONTH if n_digits == 6 else None)


def _unpacked(numbers: np.ndarray, n_digits: int) -> np.ndarray | None:
    import pandas as pd

    scale = 10 ** (n_digits - 4)
    if numbers.min() < 1800 * scale or numbers.max() >= 2200 * scale or (numbers % 1).any():
        return None
    digits = numbers.astype(np.int64) * 10 ** (14 - n_digits) + (10**6 if n_digits == 6 else 0)
    days, clock = np.divmod(digits, 10**6)
    hour, minute, second = clock // 10_000, clock // 100 % 100, clock % 100
    codes, distinct = pd.factorize(days)
    starts = pd.to_datetime(distinct.astype(str), format="%Y%m%d", errors="coerce")
    if starts.hasnans or not ((hour < 24) & (minute < 60) & (second <= 60)).all():
        return None
    return starts.as_unit("s").asi8[codes] + 3600.0 * hour + 60 * minute + second


def unix_dates(numbers: np.ndarray, reading: Reading) -> Dates:
    """Their size says whether they count seconds or something finer."""
    typical = abs(float(np.median(numbers[:: len(numbers) // _SAMPLE + 1])))
    for unit, scale in (("nano", 1e9), ("micro", 1e6), ("milli", 1e3)):
        if typical >= STAMPS_FROM * scale:
            reading.note(f"times are Unix stamps in {unit}seconds")
            return Dates(numbers / scale, np.zeros(1))
    return Dates(numbers, np.zeros(1))


def serial_dates(numbers: np.ndarray) -> Dates | None:
    """If they could be a spreadsheet's count of days, over some recent decades."""
    if not 20_000 <= numbers.min() <= numbers.max() <= min(60_000, numbers.min() + 10_000):
        return None
    return Dates((numbers - _SERIAL_OF_1970) * float(DAY))


def named_dates(texts: list[str], reading: Reading) -> Dates:
    """Of text that is known to mean dates, and so may also be years, packed digits or stamps."""
    if all(re.fullmatch(r"\d{4}(\.0)?", text) for text in texts):
        return to_dates(np.array([f"{text[:4]}-01" for text in texts]), reading)._replace(
            length=YEAR
        )
    if all(re.fullmatch(r"-?\d{6,19}(\.\d*)?", text) for text in texts):
        numbers = np.array(texts, dtype=np.float64)
        return packed_dates(numbers) or unix_dates(numbers, reading)
    return to_dates(np.array(texts), reading)
