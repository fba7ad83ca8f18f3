"""Numbers as people write them."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import InputError
from .options import option

NOT_AVAILABLE = frozenset({"na", "n/a", "nan", "nat", "null", "#n/a", "<na>"})
MISSING = NOT_AVAILABLE | {"", "none", ".", "?"}  # where a number belongs
USUAL_CODES = (
    -9999,
    -999,
    -99,
    -98,
    -88,
    -77,
    -66,
    -9,
    -8,
    77,
    88,
    97,
    98,
    99,
    888,
    998,
    999,
    9998,
    9999,
)
_WORDS = {"true": "1", "false": "0", "yes": "1", "no": "0"}
_NUMBER = re.compile(r"[-+−]?(\d[\d.,'’ \xa0\u202f]*|[.,]\d+)([eE][-+]?\d+)?")
_SPELLED = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)"
        rf"(\d*|[1-9]\d{{0,2}}([{other}'’ \xa0\u202f]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def looks_like_number(cell: str) -> bool:
    return len(cell) < 400 and _NUMBER.fullmatch(cell) is not None


def is_digits(word: str) -> bool:
    """A whole number without a sign, that fits in 64 bits."""
    return word.isascii() and word.isdecimal() and len(word) < 19


def _read(cells: Any, mark: str) -> np.ndarray:
    """pandas alone would drop a mark of thousands wherever it stood, and so make 15 of `1,5`."""
    import pandas as pd

    texts = pd.Series(list(map(str, cells)), dtype=object).str.lower().str.replace("−", "-")
    texts = texts.map(lambda text: _WORDS.get(text, text))
    digits = texts.str.replace(rf"[^-+\de{mark}]", "", regex=True).str.replace(",", ".")
    return np.array(digits.where(texts.str.fullmatch(_SPELLED[mark]).astype(bool)), np.float64)


def to_numbers(values: np.ndarray, decimal: str | None, delimiter: str | None) -> np.ndarray:
    """NaN where a value is no number. The decimal mark is settled for all the values at once."""
    if values.dtype != object:
        return values if values.dtype.kind in "iuf" else values.astype(np.float64)
    cells = list(map(str, values))
    if decimal != "," and delimiter != ";" and not re.search(r"[^-+.\deE ]", " ".join(cells)):
        with suppress(ValueError):
            return np.array(cells, dtype=np.float64)
    point, comma = _read(cells, "."), _read(cells, ",")
    if decimal is not None:
        return point if decimal == "." else comma
    if np.isnan(point).sum() != np.isnan(comma).sum():
        return point if np.isnan(point).sum() < np.isnan(comma).sum() else comma
    differ = np.flatnonzero((point != comma) & ~np.isnan(point))
    # A semicolon between cells is the sign of a language in which the point groups thousands.
    if len(differ) and (delimiter == ";" or "," in cells[differ[0]]):
        raise InputError(
            f"{cells[differ[0]]!r} could be {point[differ[0]]:g} or {comma[differ[0]]:g}; "
            f"name the decimal mark with {option('decimal')}"
        )
    return point


def numeric_codes(missing: list[Any] | None) -> np.ndarray:
    """Those of the user's codes for a missing value that are numbers."""
    codes = _read(missing, ".") if missing else np.empty(0)
    return codes[~np.isnan(codes)]


def text_codes(missing: list[Any] | None) -> set[str]:
    return {str(code).casefold() for code in missing or [] if not looks_like_number(str(code))}


def require_finite(
    numbers: np.ndarray, values: np.ndarray, place: Callable[[np.ndarray], str], remedy: str
) -> None:
    """`place` says where the first of some marked values stands."""
    if (bad := ~np.isfinite(numbers)).any():
        first = np.arange(len(bad)) == bad.argmax()
        raise InputError(
            f"{place(first)} has {str(values[bad][0])!r} where a number belongs; {remedy}"
        )


def as_integers_if_whole(values: np.ndarray) -> np.ndarray:
    if (
        values.dtype.kind != "f"
        or (values % 1 != 0).any()
        or np.abs(values).max(initial=0) >= 2**53
    ):
        return values
    return values.astype(np.int64)
