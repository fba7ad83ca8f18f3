"""Dates that are written as numbers: packed digits, and Unix stamps."""

import numpy as np

from ..options import Reading
from .dates import DAY, MONTH, Dates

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
    return None if seconds is None else Dates.without_zone(seconds, MONTH if n_digits == 6 else 0)


def _unpacked(numbers: np.ndarray, n_digits: int) -> np.ndarray | None:
    scale = 10 ** (n_digits - 4)
    if numbers.min() < 1800 * scale or numbers.max() >= 2200 * scale or (numbers % 1).any():
        return None
    digits = numbers.astype(np.int64) * 10 ** (14 - n_digits) + (10**6 if n_digits == 6 else 0)
    month, day, hour, minute, second = (digits // 10**power % 100 for power in (8, 6, 4, 2, 0))
    months = ((digits // 10**10 - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    is_date = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    if not (is_date & (hour < 24) & (minute < 60) & (second <= 60)).all():
        return None
    return (days.astype(np.int64) * DAY + 3600 * hour + 60 * minute + second).astype(np.float64)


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
    return Dates.without_zone((numbers - _SERIAL_OF_1970) * float(DAY))
