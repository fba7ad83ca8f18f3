"""Scales of time. Each holds its times as numbers, and knows how to cut, bound and label them."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from ...errors import InputError
from ...network.periods import DAY, ONE_DAY, WEEK, Period, date_labels, duration_labels, spell
from ...network.times import DATES, DURATIONS, NUMBERS, TimeAxis
from ..options import Reading, option
from .dates import (
    FIRST_SECOND,
    LAST_SECOND,
    Dates,
    duration,
    named_dates,
    offsets_in,
    unix_dates,
)

ISO_WEEK = re.compile(r"\d{4}-?W\d\d", re.I)
MOST_UNBINNED = 500
_YEAR_9000 = 221_845_392_000  # databases end what has not ended in 9999


def is_number(bound: Any) -> bool:
    return isinstance(bound, Real) or re.fullmatch(r"-?\d+(\.\d*)?(e\d+)?", str(bound)) is not None


def are_years(numbers: np.ndarray) -> bool:
    """9999 stands for one that has not come."""
    others = numbers[numbers != 9999] if numbers.max() == 9999 else numbers
    return bool(len(others) and others.min() >= 1000 and others.max() < 3000)


@dataclass
class Scale(ABC):
    values: np.ndarray
    period: Period | None

    def limits(self, reading: Reading) -> tuple[float, float]:
        """The first and the last value that `start` and `end` keep."""
        return (
            -np.inf if reading.start is None else self._bound(reading.start, "start", reading),
            np.inf if reading.end is None else self._bound(reading.end, "end", reading),
        )

    @abstractmethod
    def _bound(self, given: Any, name: str, reading: Reading) -> float: ...

    def bins(self, values: np.ndarray) -> np.ndarray:
        assert self.period is not None
        return self.period.bins(values, are_dates=False)

    @abstractmethod
    def cut(self, bins: np.ndarray, period: Period) -> TimeAxis:
        """A snapshot for each of these bins."""

    @abstractmethod
    def uncut(self, distinct: np.ndarray) -> TimeAxis:
        """A snapshot for each of these times, or a refusal if they need a period."""

    @abstractmethod
    def step(self, starts: np.ndarray, ends: np.ndarray) -> Period:
        """The period for spells when none is given, or a refusal."""

    def past(self, values: np.ndarray) -> np.ndarray:
        """Where the stretch that each value names ends, as a date names a whole day."""
        return values

    def through(self, ends: np.ndarray) -> np.ndarray:
        """The last moment of spells that include these ends. It is infinite for "not yet"."""
        return ends

    def just_before(self, ends: np.ndarray) -> np.ndarray:
        return ends - 1e-6 * (1 if self.period is None else self.period.width)

    def shown(self, value: float) -> str:
        return f"{value:.12g}"


class Numbers(Scale):
    def _bound(self, given: Any, name: str, reading: Reading) -> float:
        if not is_number(given):
            raise InputError(
                f"the times are numbers, so {option('start')} and {option('end')} must be too"
            )
        return float(given)

    def cut(self, bins: np.ndarray, period: Period) -> TimeAxis:
        starts = period.starts(bins, are_dates=False)
        are_whole = period.width % 1 == 0 and np.abs(starts).max() < 2**62
        labels = starts.astype(np.int64) if are_whole else starts.round(12)
        return TimeAxis.at(labels, NUMBERS, starts, period, is_cut=True)

    def uncut(self, distinct: np.ndarray) -> TimeAxis:
        are_steps = distinct.dtype.kind != "f" and len(distinct) >= 0.9 * np.ptp(distinct)
        if len(distinct) > MOST_UNBINNED and not are_steps:
            raise _needs_a_width(f"there are {len(distinct):,} distinct times,", distinct)
        return TimeAxis.of_labels(distinct)

    def step(self, starts: np.ndarray, ends: np.ndarray) -> Period:
        both = np.append(starts, ends)
        if (starts % 1).any() or np.ptp(both) > MOST_UNBINNED:
            raise _needs_a_width("the spells run", both)
        return Period(1.0)

    def past(self, values: np.ndarray) -> np.ndarray:
        return values + float(self.values.dtype.kind != "f")

    def through(self, ends: np.ndarray) -> np.ndarray:
        return np.where(ends == 9999, np.inf, ends) if are_years(self.values) else ends


def _needs_a_width(what: str, times: np.ndarray) -> InputError:
    width = f"{float(f'{np.ptp(times) / 12 or 1:.1g}'):.12g}"
    return InputError(
        f"{what} from {times.min():.12g} to {times.max():.12g}; bin them into snapshots with a "
        f"period, such as period={width} (--period {width})"
    )


@dataclass
class Ranks(Scale):
    """Snapshots that have labels already, by their position."""

    axis: TimeAxis

    @classmethod
    def of(cls, axis: TimeAxis, order: np.ndarray | None = None) -> Ranks:
        """`order` lists the values that the snapshots stand for, if those are in another."""
        return cls(np.arange(len(axis)) if order is None else np.argsort(order), None, axis)

    def _bound(self, given: Any, name: str, reading: Reading) -> float:
        names = list(map(str, self.axis.values))
        if str(given) not in names:
            raise InputError(
                f"{option(name)} must be one of the times, such as {names[0]!r}, not {given!r}"
            )
        return names.index(str(given))

    def cut(self, bins: np.ndarray, period: Period) -> TimeAxis:
        return self.uncut(bins)

    def uncut(self, distinct: np.ndarray) -> TimeAxis:
        is_whole = len(distinct) == len(self.axis)
        return self.axis if is_whole else self.axis.taken(distinct.astype(np.intp))

    def step(self, starts: np.ndarray, ends: np.ndarray) -> Period:
        return Period(1.0)

    def shown(self, value: float) -> str:
        return str(self.axis.values[int(value)])


class Elapsed(Scale):
    """Seconds since midnight, or since something began."""

    def _bound(self, given: Any, name: str, reading: Reading) -> float:
        if np.isnan(seconds := duration(given)):
            raise InputError(f"{option(name)} must be a time such as 09:30, not {given!r}")
        return seconds

    def cut(self, bins: np.ndarray, period: Period) -> TimeAxis:
        starts, period = period.starts(bins, are_dates=False), Period(period.width, "second")
        return TimeAxis.at(duration_labels(starts), DURATIONS, starts, period, is_cut=True)

    def uncut(self, distinct: np.ndarray) -> TimeAxis:
        if len(distinct) > MOST_UNBINNED:
            raise self._needs_a_period(distinct)
        return TimeAxis.at(duration_labels(distinct), DURATIONS, distinct, None)

    def step(self, starts: np.ndarray, ends: np.ndarray) -> Period:
        if ((both := np.append(starts, ends)) % DAY).any():
            raise self._needs_a_period(both)
        return ONE_DAY

    def shown(self, value: float) -> str:
        return str(duration_labels(np.array([float(int(value))]))[0])

    def _needs_a_period(self, times: np.ndarray) -> InputError:
        return _needs_a_period(self, times, "15 min" if np.ptp(times) < 4 * 3600 else "hour")


def _needs_a_period(scale: Scale, times: np.ndarray, shortest: str = "hour") -> InputError:
    """It suggests the longest that makes a handful of snapshots."""
    n_days, lengths = np.ptp(times) / DAY, {"year": 365, "month": 30, "week": 7, "day": 1}
    period = next((name for name, length in lengths.items() if n_days >= 4 * length), shortest)
    return InputError(
        f"the times are raw stamps from {scale.shown(times.min())} to {scale.shown(times.max())}; "
        f'bin them into snapshots with a period, such as period="{period}" '
        f"(--period {period.replace(' ', '')})"
    )


@dataclass
class Instants(Scale):
    """Seconds since 1970, on the clock by which periods are cut: that of the user's zone, else the
    data's own, else UTC. A clock with both a zone and an offset does not change for the summer.
    Hours are cut on such a one, or autumn's two hours of one name would merge."""

    zone: Any
    offset: float  # from UTC, or NaN
    length: Period | None  # as in Dates
    has_iso_weeks: bool  # as its labels

    @classmethod
    def of(
        cls, dates: Dates, period: Period | None, reading: Reading, example: str = ""
    ) -> Instants:
        has_iso_weeks = period is None and ISO_WEEK.fullmatch(example) is not None
        period = WEEK if has_iso_weeks else period and Period(period.width, period.unit or "second")
        zone, offsets = reading.timezone or dates.zone, dates.offset[~np.isnan(dates.offset)]
        offset = np.nan
        if zone is None and len(offsets):
            offset = 0.0 if np.ptp(offsets) else offsets[0]
            if np.ptp(offsets):
                reading.note("the times have several offsets, so periods are in UTC")
        elif zone is not None and len(offsets) < len(dates.offset):
            reading.note(f"times without an offset were taken to be in {zone} already")
        elif zone is not None and period and not period.is_in_months and period.width <= 3600:
            offset = offsets_in(zone, dates.seconds[:1] - offsets[:1])[0]
        scale = cls(dates.seconds, period, zone, offset, dates.length, has_iso_weeks)
        return replace(scale, values=scale._on_the_clock(dates))

    def _on_the_clock(self, dates: Dates) -> np.ndarray:
        """A time without an offset is taken to be local."""
        has_offset, local = ~np.isnan(dates.offset), dates.seconds
        if self.zone is None and not (np.abs(dates.offset - self.offset) > 0).any():
            return local
        utc = local - np.nan_to_num(dates.offset)
        if np.isnan(self.offset):
            return np.where(has_offset, utc + offsets_in(self.zone, utc), local)
        if self.zone is not None and not has_offset.all():
            local = local + self.offset - offsets_in(self.zone, local - self.offset)
        return np.where(has_offset, utc + self.offset, local)

    def _bound(self, given: Any, name: str, reading: Reading) -> float:
        """An end keeps all that it names: `2001-12` is a whole month."""
        text = str(given)
        dates = named_dates([text], reading)
        if is_number(given) and np.isnan(dates.seconds[0]):
            dates = unix_dates(np.array([float(given)]), reading)
        if np.isnan(dates.seconds[0]):
            raise InputError(f"{option(name)} must be a date such as 2001-06-30, not {given!r}")
        if name == "start":
            return float(self._on_the_clock(dates)[0])
        is_day = len(text) == 8 if is_number(given) else not re.search(r":|\dT\d", text)
        after = (dates.length or Period(DAY if is_day else 1)).after(dates.seconds)
        return float(self._on_the_clock(dates._replace(seconds=after))[0]) - 1e-3

    def bins(self, values: np.ndarray) -> np.ndarray:
        assert self.period is not None
        _require_years(values)
        return self.period.bins(values, are_dates=True)

    def cut(self, bins: np.ndarray, period: Period) -> TimeAxis:
        starts = period.starts(bins, are_dates=True)
        labels = date_labels(starts, period, self.has_iso_weeks)
        axis = TimeAxis.at(labels, DATES, starts, period, is_cut=True)
        if self.zone is None or np.isnan(self.offset):
            return axis
        offsets = offsets_in(self.zone, starts - self.offset)
        local = axis.bounds + (offsets - self.offset)[:, None]
        labels = date_labels(local[:, 0], period)
        counts = Counter(labels)
        for k in (k for k, label in enumerate(labels) if counts[label] > 1):  # an hour comes twice
            hours, minutes = divmod(int(abs(offsets[k])) // 60, 60)
            labels[k] += f"{'-' if offsets[k] < 0 else '+'}{hours:02}:{minutes:02}"
        return replace(axis, values=labels, bounds=local, offsets=offsets)

    def uncut(self, distinct: np.ndarray) -> TimeAxis:
        _require_years(distinct)
        length = self.length or ONE_DAY
        if (distinct % DAY).any() or (len(distinct) > MOST_UNBINNED and not length.is_in_months):
            raise _needs_a_period(self, distinct)
        labels = spell(distinct, "M" if length.is_in_months else "D")
        return TimeAxis.at(labels, DATES, distinct, length, is_cut=length != ONE_DAY)

    def step(self, starts: np.ndarray, ends: np.ndarray) -> Period:
        if self.length is not None and self.length.is_in_months:
            return self.length
        both = np.append(starts, ends)
        if (starts % DAY).any() or np.ptp(both) > MOST_UNBINNED * DAY:
            raise _needs_a_period(self, both)
        return ONE_DAY

    def past(self, values: np.ndarray) -> np.ndarray:
        has_clocks = (self.values[:100] % DAY).any() or (self.values % DAY).any()
        return (self.length or Period(0.0 if has_clocks else DAY)).after(values)

    def through(self, ends: np.ndarray) -> np.ndarray:
        return np.where(ends >= _YEAR_9000, np.inf, self.just_before(self.past(ends)).clip(ends))

    def just_before(self, ends: np.ndarray) -> np.ndarray:
        return ends - 0.05

    def shown(self, value: float) -> str:
        if not FIRST_SECOND <= value <= LAST_SECOND:
            return f"{value:.3g} seconds after 1970"
        return str(spell(np.array([value]), "D")[0])


def _require_years(seconds: np.ndarray) -> None:
    if float(seconds.min()) < FIRST_SECOND or float(seconds.max()) > LAST_SECOND:
        raise InputError(
            f"a time lies beyond the year 9999; correct it, or give {option('start')} and "
            f"{option('end')}"
        )
