"""What a cell says of who is meant: one id or several, spelled in one way or in many."""

import re
from decimal import Decimal
from typing import Any

import numpy as np

from ...errors import InputError
from ..numbers import as_integers_if_whole, looks_like_number, numeric_codes
from ..options import Reading
from ..table import Column

ADDRESS = re.compile(r"""[^\s<>@,;:"()\[\]|]{1,200}@[^\s<>@,;:"'()\[\]|]{1,200}""")
_PLAIN_NUMBER = re.compile(r"[-+]?\d{1,30}(\.\d{0,30})?([eE][-+]?\d\d?)?")


def as_number(label: Any) -> Any:
    """`2`, for `2.0`, `002` and `2e0`. Other text stays as it is."""
    text = str(label)
    return f"{Decimal(text).normalize():f}" if _PLAIN_NUMBER.fullmatch(text) else label


def as_address(label: Any) -> Any:
    """`a@x.org`, for `Ann <A@x.org>`."""
    found = ADDRESS.findall(str(label))
    return found[-1].strip("'").casefold() if len(set(map(str.casefold, found))) == 1 else label


def respelled(column: Column, reading: Reading) -> Column:
    """As the option `ids` asks."""
    change = {"numbers": as_number, "addresses": as_address}.get(reading.ids or "")
    return column if change is None or column.values.dtype != object else column.mapped(change)


def check_exact(column: Column) -> None:
    if column.values.dtype.kind == "f" and (np.abs(column.values) >= 2**53).any():
        raise InputError(
            f"ids such as {np.nanmax(column.values):g} are floats, which have lost their last "
            "digits; read them again as text or as Int64, or give dmmsb the file itself"
        )


def with_prefix(column: Column, prefix: Any) -> Column:
    values, codes = column.as_text().distinct()
    labels = [value if value == "" else f"{prefix} {value}" for value in values.tolist()]
    return Column(np.array(labels, dtype=object), codes)


def whole_if_possible(column: Column) -> Column:
    """A frame's whole numbers become floats as soon as one is missing."""
    if column.values.dtype.kind != "f" or not column.blank().any():
        return column._replace(values=as_integers_if_whole(column.values))
    return Column(*column.distinct()).mapped(lambda v: int(v) if v.is_integer() else v)


def lacking(
    column: Column, na_is_missing: bool, reading: Reading, with_numbers: bool
) -> np.ndarray:
    """Which rows name nobody. `with_numbers` lets the user's numeric codes count."""
    codes = {code for code in reading.missing or [] if not looks_like_number(str(code))}
    codes |= {"NA"} if na_is_missing else set()
    numbers = numeric_codes(reading.missing if with_numbers else None)
    codes |= {f"{number:g}{end}" for number in numbers for end in ("", ".0")} | set(numbers)
    is_lacking = column.blank()
    for code in codes if column.values.dtype == object else numbers:
        is_lacking = is_lacking | (column.values == code)
    return column.rows(is_lacking)


def split_cell(cell: Any, marks: list[str]) -> list[Any]:
    """The ids in it. Quotes and angle brackets protect a mark, and a Python list loses its own."""
    if not isinstance(cell, str):
        return [cell]
    is_list = re.fullmatch(r"\[(\s*(['\"\d].*)?)\]", cell, re.S)
    text = is_list[1] if is_list else cell
    protected = r'"[^"]{0,500}"|<[^<>]{0,500}>' + (r"|'[^']{0,500}'" if is_list else "")
    cuts = "|".join(map(re.escape, sorted(marks, key=len, reverse=True)))
    pieces, start = [], 0
    for found in re.finditer(f"{protected}|({cuts})", text):
        if found[1] is not None:
            pieces.append(text[start : found.start()])
            start = found.end()
    pieces = [piece.strip() for piece in (*pieces, text[start:])]
    if is_list:
        pieces = [piece[1:-1] if piece[:1] in ("'", '"') else piece for piece in pieces]
    return list(dict.fromkeys(filter(None, pieces))) or [""]
