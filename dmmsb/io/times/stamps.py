"""Dates that are written as numbers: packed digits, and Unix stamps."""

import numpy as np

from ...network.periods import DAY, MONTH
from ..options import Reading
from .dates import Dates

STAMPS_FROM = 1e8  # 1973; smaller numbers are not taken for Unix stamps
_SERIAL_OF_1970 = 25_569  # in a spreadsheet's count of days
_SAMPLE = 1000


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
