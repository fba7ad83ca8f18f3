"""Columns of weights, in which zero is no tie and a missing value is an unobserved pair."""

import re
from dataclasses import replace

import numpy as np

from ...errors import InputError, counted
from ..names import is_usual
from ..numbers import MISSING, numeric_codes, require_finite, text_codes, to_numbers
from ..options import Reading, option
from ..records import Records
from ..table import Column, Table, stacked
from ..times.dates import looks_like_date
from .columns import find_columns
from .conventions import konect_kind


def weights_of(records: Records, position: int, reading: Reading) -> np.ndarray:
    """For each row; NaN if its pair was not observed."""
    table, column = records.table, records.cells(position)
    assert table is not None
    numbers = to_numbers(column.values, reading.decimal, table.delimiter).astype(np.float64)
    if konect_kind(table):  # it leaves out a weight of one
        numbers[column.blank()] = 1
    is_blank = np.isnan(numbers) & (column.blank() | column.among(MISSING))
    is_coded = column.among(text_codes(reading.missing))
    if len(codes := numeric_codes(reading.missing)):
        is_coded |= np.isin(numbers, codes)
    has_zeros = bool((numbers == 0).any())
    remedy = f"correct it, or list it in {option('missing')} if it means not observed"
    if not has_zeros:  # or else that would make an edge of every zero
        remedy += f", or ignore weights with {option('weight', False)}"
    require_finite(
        np.where(is_blank | is_coded, 0, numbers),
        column.values,
        lambda marked: records.place(column.first_row(marked)),
        remedy,
    )
    numbers[is_coded] = np.nan
    lacks_weight = column.rows(is_blank) & records.is_edge
    if not has_zeros and reading.missing is None and lacks_weight.any():
        reading.caution(
            f"{counted(int(lacks_weight.sum()), 'row')} with no weight, such as "
            f"{records.place(int(lacks_weight.argmax()))}, count as unobserved pairs; give "
            f"{option('missing', ['NA'])} if so, or {option('weight', False)} if every row is a tie"
        )
    return column.rows(numbers)


def names_a_time(name: object) -> bool:
    return bool(re.fullmatch(r"(1[5-9]|2[01])\d\d", str(name))) or looks_like_date(str(name))


def _weight_columns(table: Table, reading: Reading) -> list[int]:
    has_times = any(is_usual(name, "time") for name in table.header or [])
    if reading.weight is None and reading.time is None and not (reading.spells or has_times):
        times = [k for k, name in enumerate(table.header or []) if names_a_time(name)]
        return times if len(table.columns) - len(times) > 1 else []
    if reading.weight is None or reading.weight is False:
        return []
    return find_columns(table, "weight", reading.weight)


def lengthened(table: Table, reading: Reading) -> tuple[Table, Reading]:
    """If it has a column of weights for each snapshot or relation, a table with a row for each of
    those cells; and the options that read it."""
    weights = _weight_columns(table, reading)
    if len(weights) < 2:
        return table, reading
    role = "layer" if reading.layer is True else "time"
    others = [name for k, name in enumerate(table.header or []) if k not in weights]
    has_times = reading.time is None and any(is_usual(name, "time") for name in others)
    if role == "time" and (reading.time or reading.spells or has_times):
        raise InputError(
            f"several columns of weights are a snapshot each, but {table.name} has times too; give "
            f"{option('layer', True)} if they are relations, or {option('time', False)}"
        )
    names, n = np.array([str(table.key(k)) for k in weights], dtype=object), table.n_rows
    reading.note(f"each of {len(names)} columns, from {names[0]!r}, is a {role} of its own")
    cells = stacked(
        [table.labelled[k][0] if k in table.labelled else table.columns[k] for k in weights]
    )
    if cells.blank().any() and not np.isin(cells.values.astype(str), ("0", "0.0")).any():
        reading.note("empty cells are zeros, as no zero is written")
        cells = cells._replace(values=np.where(cells.blank(), 0, cells.values))
    is_in_order = role == "layer" or not all(map(names_a_time, names))
    labels = Column(names, np.repeat(np.arange(len(names)), n), ordered=is_in_order)
    long, width = table.where(np.tile(np.arange(n), len(names))), len(table.columns)
    # The columns stay, without their names, so that the others keep their positions.
    header = ["" if k in weights else table.key(k) for k in range(width)] + [role, "weight"]
    long = replace(long, header=header, columns=[*long.columns, labels, cells], index=[])
    return long, replace(reading, weight=width + 1, time=width if role == "time" else reading.time)
