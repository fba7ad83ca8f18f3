"""Periods, which cut a line of time into numbered bins. Dates are seconds since 1970."""

from datetime import date
from typing import Any, NamedTuple

import numpy as np

DAY = 86_400
_MONDAY = -3 * DAY  # 1970 began on a Thursday
_CACHED = 2**15  # so many times, and what is made from them, fit in the cache
SECONDS_IN = {"week": 7 * DAY, "day": DAY, "hour": 3600, "minute": 60, "second": 1}
MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}


class Period(NamedTuple):
    width: float
    unit: str = ""  # "month", "second", or "" for the unit of the times themselves

    @property
    def is_in_months(self) -> bool:
        return self.unit == "month"

    @property
    def mean_width(self) -> float:
        """In the unit of the times; seconds for dates."""
        return self.width * (365.2425 / 12 * DAY if self.is_in_months else 1)

    def __str__(self) -> str:
        """As the option `period` takes it."""
        if not self.unit:
            return f"{self.width:.12g}"
        sizes = MONTHS_IN if self.is_in_months else SECONDS_IN
        name = next((name for name, size in sizes.items() if self.width % size == 0), "second")
        return name if self.width == sizes[name] else f"{self.width / sizes[name]:.12g} {name}s"

    def after(self, times: np.ndarray, n: Any = 1) -> np.ndarray:
        """So many periods later. Months are counted from the first of a month."""
        if not self.is_in_months:
            return times + n * self.width
        return _first_seconds(months_of(times) + n * int(self.width))

    def bins(self, times: np.ndarray, are_dates: bool) -> np.ndarray:
        """The number of each time's period."""
        if self.is_in_months:
            first_day = int(times.min() // DAY)
            every_day = DAY * np.arange(first_day, int(times.max() // DAY) + 1)
            of_days = (months_of(every_day) // int(min(self.width, 2**30))).astype(np.int32)
            bins = np.empty(len(times), np.int32)
            for at in range(0, len(times), _CACHED):
                days = times[at : at + _CACHED] / DAY - first_day
                bins[at : at + _CACHED] = of_days[days.astype(np.intp)]
            return bins
        if times.dtype == np.int64 and self.width % 1 == 0 and not are_dates and self.width < 2**62:
            return times // int(self.width)
        # 0.3 / 0.1 falls just short of 3.
        return np.floor(np.round((times - self._origin(are_dates)) / self.width, 9))

    def starts(self, bins: np.ndarray, are_dates: bool) -> np.ndarray:
        if self.is_in_months:
            return _first_seconds(bins * min(self.width, 2**30))
        return bins * self.width + self._origin(are_dates)

    def _origin(self, are_dates: bool) -> float:
        return float(_MONDAY if are_dates and self.width % (7 * DAY) == 0 else 0)


ONE_DAY, WEEK = Period(DAY, "second"), Period(7 * DAY, "second")
MONTH, QUARTER, YEAR = (Period(n, "month") for n in (1, 3, 12))


def months_of(seconds: np.ndarray) -> np.ndarray:
    """Whole months since 1970."""
    return np.floor(seconds).astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def _first_seconds(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[s]").astype(np.float64)


def spell(seconds: np.ndarray, unit: str) -> np.ndarray:
    moments = np.floor(seconds).astype("datetime64[s]").astype(f"datetime64[{unit}]")
    return np.datetime_as_string(moments).astype(object)


def date_labels(starts: np.ndarray, period: Period, as_iso_weeks: bool = False) -> np.ndarray:
    if period == QUARTER:
        quarters = [f"{1970 + m // 12}-Q{m % 12 // 3 + 1}" for m in months_of(starts)]
        return np.array(quarters, dtype=object)
    if as_iso_weeks:
        weeks = (date.fromisoformat(day).isocalendar() for day in spell(starts, "D"))
        return np.array([f"{year}-W{week:02}" for year, week, _ in weeks], dtype=object)
    if period.is_in_months:
        return spell(starts, "M" if period.width % 12 else "Y")
    return spell(starts, "D" if period.width % DAY == 0 else "m" if period.width % 60 == 0 else "s")


def duration_labels(seconds: np.ndarray) -> np.ndarray:
    """Such as `09:55` or `3 days`, no finer than they need to be."""
    if seconds.any() and not (seconds % DAY).any():
        return np.array([f"{int(one // DAY)} days" for one in seconds], dtype=object)
    labels, has_seconds = [], (seconds % 60).any()
    for one in seconds.tolist():
        minutes, rest = divmod(abs(one), 60)
        label = f"{'-' if one < 0 else ''}{int(minutes // 60):02}:{int(minutes % 60):02}"
        labels.append(f"{label}:{rest:012.9f}".rstrip("0").rstrip(".") if has_seconds else label)
    return np.array(labels, dtype=object)
