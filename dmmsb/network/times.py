"""When each snapshot begins and ends."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from .labels import Labels, appended, label_array
from .periods import (
    DAY,
    MONTH,
    ONE_DAY,
    QUARTER,
    WEEK,
    YEAR,
    Period,
    date_labels,
    duration_labels,
    months_of,
    spell,
)

KINDS = DATES, DURATIONS, NUMBERS, NAMES = "dates", "durations", "numbers", "names"
_NEARLY_WHOLE = 0.9  # of a period; more is not worth a word
_LENGTHS = {"Y": YEAR, "M": MONTH, "W": WEEK, "D": ONE_DAY}  # by NumPy's unit
_ISO_DATE = re.compile(r"\d{4}(-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?)?)?")


@dataclass(eq=False, repr=False)
class TimeAxis(Labels):
    """The snapshots' labels, and the stretch of time that each stands for.

    Attributes
    ----------
    kind : "dates", "durations", "numbers" or "names"
        Names have only an order, so their snapshots run from 0 to 1, from 1 to 2, and so on.
    starts, ends : arrays, (T,)
        As datetime64 on the local clock, timedelta64, or numbers. A snapshot stops just before its
        end, and an instant ends where it starts.
    covered : array, (T,)
        The share of each snapshot that the data cover.
    """

    values: np.ndarray
    kind: str
    bounds: np.ndarray  # (T, 2): each start and end; in seconds for dates and durations
    covered: np.ndarray
    offsets: np.ndarray  # (T,): of the local clock from UTC where hours were cut by it; or NaN
    period: Period | None = None  # the length of each snapshot, unless they are instants
    is_cut: bool = False  # whether time was cut by that period, or the labels only suggest it
    are_given: bool = True  # or else the input had no times, and these count from 0
    origins: tuple[str, ...] = ()  # names of the sheet, file and folder that gave no times
    what: str = "time"

    def __post_init__(self) -> None:
        self.values.flags.writeable = self.covered.flags.writeable = False

    @classmethod
    def at(
        cls, labels: Any, kind: str, starts: np.ndarray, period: Period | None, is_cut: bool = False
    ) -> TimeAxis:
        """Snapshots that are not in the order of their starts keep theirs, as names."""
        T, starts = len(starts), np.asarray(starts, dtype=np.float64)
        if not (np.isfinite(starts).all() and (np.diff(starts) > 0).all()):
            return cls.of_names(labels)
        bounds = np.column_stack([starts, starts if period is None else period.after(starts)])
        labels = np.array(label_array(labels))
        return cls(labels, kind, bounds, np.ones(T), np.full(T, np.nan), period, is_cut)

    @classmethod
    def of_names(cls, labels: Any) -> TimeAxis:
        return cls.at(labels, NAMES, np.arange(len(labels)), Period(1))

    @classmethod
    def counting(cls, n: int) -> TimeAxis:
        return replace(cls.of_labels(np.arange(n)), are_given=False)

    @classmethod
    def of_labels(cls, labels: Any) -> TimeAxis:
        """As far as they themselves say: numbers, NumPy's times, and dates as ISO spells them."""
        labels = label_array(labels)
        if labels.dtype.kind == "m":
            return cls.at(labels, DURATIONS, labels / np.timedelta64(1, "s"), None)
        if len(labels) and (dated := _as_dates(labels)):
            return cls.at(labels, DATES, *dated)
        try:
            numbers = labels.astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            return cls.of_names(labels)
        are_whole = (numbers == numbers.round()).all()
        return cls.at(labels, NUMBERS, numbers, Period(1) if are_whole else None)

    @property
    def starts(self) -> np.ndarray:
        return self._typed(self.bounds[:, 0])

    @property
    def ends(self) -> np.ndarray:
        return self._typed(self.bounds[:, 1])

    def _typed(self, times: np.ndarray) -> np.ndarray:
        if self.kind in (NUMBERS, NAMES):
            return times.copy()
        milliseconds = np.rint(1000 * times).astype(np.int64)
        return milliseconds.astype("datetime64[ms]" if self.kind == DATES else "timedelta64[ms]")

    def __repr__(self) -> str:
        return f"<TimeAxis: {len(self):,} {self.kind}, from {self.starts[0]} to {self.ends[-1]}>"

    @property
    def are_text(self) -> bool:
        return isinstance(self.values[-1], str)

    @property
    def are_whole(self) -> np.ndarray:
        """Whether the data cover each period, or nearly."""
        return self.covered >= _NEARLY_WHOLE

    @property
    def moments(self) -> np.ndarray:
        """The starts, on a scale on which calendar months are equally long and no clock changes."""
        starts = self.bounds[:, 0]
        if self.kind == DATES and (MONTH.after(starts, 0) == starts).all():
            return months_of(starts) * MONTH.mean_width
        return starts - np.nan_to_num(self.offsets)

    def shortfall(self) -> str | None:
        """In words, if the data end well before the last period does."""
        if self.are_whole[-1]:
            return None
        return f"the data cover only {self.covered[-1]:.0%} of the last period, {self.values[-1]}"

    def taken(self, chosen: np.ndarray) -> TimeAxis:
        """Snapshots that were chosen by their labels have those as their own."""
        names = "values", "bounds", "covered", "offsets"
        parts = {name: getattr(self, name)[chosen] for name in names}
        return replace(self, **parts, are_given=True, origins=())

    def followed_by(self, later: TimeAxis) -> TimeAxis:
        labels = appended(self.values, later.values)
        if self.kind != later.kind or self.kind == NAMES:
            return TimeAxis.of_names(labels)
        cutter = later if later.is_cut else self
        bounds = np.vstack([self.bounds, later.bounds])
        if cutter.is_cut and cutter.period is not None:
            bounds[:, 1] = cutter.period.after(bounds[:, 0])
        return replace(
            self,
            values=labels,
            bounds=bounds,
            covered=np.append(self.covered, later.covered),
            offsets=np.append(self.offsets, later.offsets),
            period=cutter.period,
            is_cut=cutter.is_cut,
        )

    def following(self, n: int) -> TimeAxis | None:
        """The next snapshots, labelled as these are. None if there is no telling their names."""
        if self.kind == NAMES:
            return _numbered_on(self.values, n)
        starts = self._usual_step().after(self.bounds[-1:, 0], np.arange(1, n + 1))
        found = TimeAxis.at(self._labels_at(starts), self.kind, starts, self.period, self.is_cut)
        return replace(found, offsets=np.full(n, self.offsets[-1]))

    def _usual_step(self) -> Period:
        starts = self.bounds[:, 0]
        if self.is_cut or len(self) == 1:
            return self.period or (ONE_DAY if self.kind == DATES else Period(1))
        if self.kind == DATES and (MONTH.after(starts, 0) == starts).all():
            return Period(int(np.diff(months_of(starts[-2:]))[0]), "month")
        return Period(starts[-1] - starts[-2])

    def _labels_at(self, starts: np.ndarray) -> np.ndarray:
        dtype, last = self.values.dtype, str(self.values[-1])
        if dtype.kind in "Mm":
            return self._typed(starts).astype(dtype)
        if self.kind == DURATIONS:
            return duration_labels(starts)
        if self.kind == NUMBERS:
            numbers = starts.round(12) if (starts % 1).any() else starts.astype(np.int64)
            if self.are_text:
                return np.char.zfill(numbers.astype(str), len(last)).astype(object)
            return numbers.astype(np.float64) if dtype.kind == "f" else numbers
        if dtype.kind in "iu":  # as in 202405
            return np.array([int(month.replace("-", "")) for month in spell(starts, "M")])
        if "Q" in last or "W" in last:
            return date_labels(starts, QUARTER if "Q" in last else WEEK, "W" in last)
        return np.array([moment[: len(last)] for moment in spell(starts, "s")], dtype=object)


def _as_dates(labels: np.ndarray) -> tuple[np.ndarray, Period | None] | None:
    """The second at which each begins, and the length that all are spelled with."""
    if labels.dtype.kind == "M":
        moments, length = labels, _LENGTHS.get(np.datetime_data(labels.dtype)[0])
    elif labels.dtype.kind in "iu" and not 180_001 <= labels.min() <= labels.max() < 220_000:
        return None
    else:
        try:
            found, lengths = zip(*map(_as_date, labels.tolist()), strict=True)
        except ValueError:
            return None
        moments, length = np.array(found), lengths[0] if len(set(lengths)) == 1 else None
    seconds = moments.astype("datetime64[ms]").astype(np.float64) / 1000
    return seconds, length or (None if (seconds % DAY).any() else ONE_DAY)


def _as_date(label: Any) -> tuple[np.datetime64, Period | None]:
    text = f"{label // 100}-{label % 100:02}" if isinstance(label, int) else str(label)
    if re.fullmatch(r"\d{4}-W\d\d", text):
        return np.datetime64(date.fromisoformat(text)), WEEK
    if quarter := re.fullmatch(r"(\d{4})-?Q([1-4])", text):
        return np.datetime64(f"{quarter[1]}-{3 * int(quarter[2]) - 2:02}"), QUARTER
    text = re.sub(r"(?<=:\d\d)([-+]\d\d:\d\d|Z)$", "", text)
    if not _ISO_DATE.fullmatch(text) or (len(text) == 4 and not "1000" <= text < "3000"):
        raise ValueError(f"{text!r} is no date")
    moment = np.datetime64(text)
    return moment, _LENGTHS.get(np.datetime_data(moment.dtype)[0])


def _numbered_on(labels: np.ndarray, n: int) -> TimeAxis | None:
    """`wave 4` after `wave 2` and `wave 3`."""
    parts = [re.split(r"([0-9]{1,18})", str(label)) for label in labels[-2:]]
    if len(parts[-1]) != 3 or parts[0][::2] != parts[-1][::2]:
        return None
    before, digits, after = parts[-1]
    step = max(int(digits) - int(parts[0][1]), 1)
    numbers = [int(digits) + step * k for k in range(1, n + 1)]
    return TimeAxis.of_names([f"{before}{number:0{len(digits)}}{after}" for number in numbers])
