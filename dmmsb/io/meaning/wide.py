"""A table of pairs with a column of weights for each snapshot, or for each relation."""

import re
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..options import Reading, option
from ..table import Column, Table, stacked
from ..times.dates import looks_like_date
from .columns import find_columns


def names_a_time(name: object) -> bool:
    return bool(re.fullmatch(r"(1[5-9]|2[01])\d\d", str(name))) or looks_like_date(str(name))


def _weight_columns(table: Table, reading: Reading) -> list[int]:
    if reading.weight is None and reading.time is None and reading.spells is None:
        return [k for k, name in enumerate(table.header or []) if k > 1 and names_a_time(name)]
    if reading.weight is None or reading.weight is False:
        return []
    return find_columns(table, "weight", reading.weight)


def lengthened(table: Table, reading: Reading) -> tuple[Table, Reading]:
    """With a row for each of those cells, and the options that read it so."""
    weights = _weight_columns(table, reading)
    if len(weights) < 2:
        return table, reading
    role = "layer" if reading.layer is True else "time"
    if role == "time" and (reading.time or reading.spells or "time" in (table.header or [])):
        raise InputError(
            f"several columns of weights are a snapshot each, but {table.name} has times too; give "
            f"{option('layer', True)} if they are relations"
        )
    names, n = np.array([str(table.key(k)) for k in weights], dtype=object), table.n_rows
    reading.note(f"each of {len(names)} columns, from {names[0]!r}, is a {role} of its own")
    cells = stacked([table.columns[k] for k in weights])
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
