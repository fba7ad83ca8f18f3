"""Cuts a line of time into snapshots. Empty ones between others are kept."""

import re
from datetime import timedelta
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..network.limits import MAX_SNAPSHOTS
from .options import Reading, option

DAY = 86_400
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": DAY, "week": 7 * DAY}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_SHORT = {
    "s": "second",
    "sec": "second",
    "min": "minute",
    "h": "hour",
    "d": "day",
    "w": "week",
    "y": "year",
}
_MONDAY = -3 * DAY  # 1970 began on a Thursday


class Period(NamedTuple):
    width: float
    unit: str  # "month", "second", or "" for the unit of the times themselves


def parse_period(given: Any) -> Period:
    if isinstance(given, timedelta | np.timedelta64):
        given = f"{np.timedelta64(given) / np.timedelta64(1, 's'):f} s"
    if isinstance(given, Real) and not isinstance(given, bool) and 0 < float(given) < np.inf:
        return Period(float(given), "")
    found = re.fullmatch(r"(\d+\.?\d*(?:e\d\d?)?|\.\d+)?\s*([a-z]*)", str(given).strip().lower())
    if found and any(found.groups()) and (count := float(found[1] or 1)) > 0:
        name = _SHORT.get(found[2], found[2].removesuffix("s"))
        if not name:
            return Period(count, "")
        if name in _SECONDS and count * _SECONDS[name] >= 1:
            return Period(count * _SECONDS[name], "second")
        if name in _MONTHS and count.is_integer():
            return Period(count * _MONTHS[name], "month")
    raise InputError(
        f"{option('period')} must be hour, day, week, month, quarter, year, or a width such as "
        f"3600 or '15 min', not {given!r}"
    )


def suggest_period(span: float) -> str:
    """The longest period that cuts this many seconds into a handful of snapshots."""
    lengths = {"year": 365 * DAY, "month": 30 * DAY, "week": 7 * DAY, "day": DAY}
    return next((name for name, length in lengths.items() if span >= 4 * length), "hour")


def spell(seconds: np.ndarray, unit: str) -> np.ndarray:
    moments = np.floor(seconds).astype("datetime64[s]").astype(f"datetime64[{unit}]")
    return np.datetime_as_string(moments).astype(object)


def cut(
    times: np.ndarray, period: Period, dated: bool, reading: Reading
) -> tuple[np.ndarray, np.ndarray]:
    """The label of each period from the first to the last, and the position of each time.

    `dated` times are seconds since 1970.
    """
    width, origin, earliest, latest = period.width, 0, times.min(), times.max()
    if period.unit == "month":
        first_day = earliest // DAY
        every_day = np.arange(int(first_day), int(latest // DAY) + 1).astype("datetime64[D]")
        days = times - first_day * DAY
        days /= DAY
        months = every_day.astype("datetime64[M]").astype(np.int32)
        bins = (months // int(min(width, 2**30)))[days.astype(np.intp)]
    elif times.dtype.kind in "iu" and width.is_integer() and not dated and width < 2**62:
        bins = times // int(width)
    else:
        origin = _MONDAY if dated and width % (7 * DAY) == 0 else 0
        bins = np.floor(np.round((times - origin) / width, 9))  # 0.3 / 0.1 falls just short of 3
    first, n = bins.min(), int(bins.max()) - int(bins.min()) + 1

    def shown(time: float) -> str:
        return str(spell(np.array([time]), "D")[0]) if dated else f"{time:.12g}"

    extent = f"the times run from {shown(earliest)} to {shown(latest)}"
    remedy = f"if one is a stray, leave it out with {option('start')} or {option('end')}"
    if n > MAX_SNAPSHOTS:
        raise InputError(
            f"{extent}, which makes {n:,} snapshots, and the limit is {MAX_SNAPSHOTS:,}. "
            f"Use a longer period; or, {remedy}"
        )
    positions = (bins - first).astype(np.int32, copy=False)
    gap = np.diff(np.flatnonzero(np.bincount(positions))).max(initial=0) if n > 24 else 0
    if gap > max(24, 0.6 * n):
        reading.caution(f"{extent}, with {gap - 1:,} empty snapshots in a row; {remedy}")
    return _labels((first + np.arange(n)) * width + origin, period, dated), positions


def _labels(starts: np.ndarray, period: Period, dated: bool) -> np.ndarray:
    if not dated:
        whole = period.width.is_integer() and np.abs(starts).max() < 2**62
        return starts.astype(np.int64) if whole else starts.round(12)
    if period.unit != "month":
        return spell(
            starts, "D" if period.width % DAY == 0 else "m" if period.width % 60 == 0 else "s"
        )
    months = starts.astype(np.int64)
    if period.width == 3:
        return np.array([f"{1970 + m // 12}-Q{m % 12 // 3 + 1}" for m in months], dtype=object)
    unit = "datetime64[M]" if period.width % 12 else "datetime64[Y]"
    return np.datetime_as_string(months.astype("datetime64[M]").astype(unit)).astype(object)
