"""The cells and labels of a table that may be a matrix, of one kind of node or of two."""

import re
from typing import Any

import numpy as np

from ...errors import InputError
from ..numbers import MISSING, text_codes, to_numbers
from ..options import Reading, option
from ..table import Column, Table


def names_columns(reading: Reading) -> bool:
    """Whether an option says that the table is a list of edges."""
    roles = "source", "target", "time", "weight", "spells", "layer_column"
    return any(getattr(reading, role) is not None for role in roles)


def cell_values(
    table: Table, columns: list[Column], reading: Reading
) -> tuple[np.ndarray, np.ndarray]:
    """The numbers, with NaN for NA and infinity for other text; and which cells are empty."""
    distinct = Column.of(np.concatenate([column.values.astype(object) for column in columns]))
    numbers = to_numbers(distinct.values, reading.decimal, table.delimiter).astype(np.float64)
    numbers[np.isnan(numbers) & ~distinct.among(MISSING | text_codes(reading.missing))] = np.inf
    sizes = np.cumsum([len(column.values) for column in columns])
    codes = np.split(distinct.rows(np.arange(len(numbers))), sizes)
    grid = np.transpose([column.rows(own) for column, own in zip(columns, codes, strict=False)])
    return numbers[grid], distinct.blank()[grid]


def are_binary(values: np.ndarray) -> bool:
    """Where they are not missing."""
    return bool((np.isin(values, (0, 1)) | np.isnan(values)).all())


def is_counting(labels: list[Any] | None) -> bool:
    """R's labels for columns or rows that have none: V1, X1, [,1] or 1, and so on."""
    texts = [re.sub(r"^[VXvx]|[\[\],]", "", str(label)) for label in labels or []]
    return texts == [str(k + 1) for k in range(len(texts))]


def refuse_text(table: Table, values: np.ndarray) -> None:
    """The values are of the table's last columns."""
    if len(bad := np.argwhere(np.isinf(values))):
        cell = bad[0, 1] + 1 + len(table.columns) - values.shape[1]
        raise InputError(
            f"{table.place(bad[0, 0])} has text in cell {cell}, where a number or NA belongs; "
            f"correct it, or list it in {option('missing')}"
        )


def fill_empty_cells(
    table: Table, values: np.ndarray, empty: np.ndarray, are_zero: bool, reading: Reading
) -> None:
    """With zeros, or else they stay unobserved."""
    values[empty & are_zero] = 0
    reading.caution(
        f"empty cells of {table.name} were taken as {'zeros' if are_zero else 'unobserved'}; "
        "write 0 or NA to be sure"
    )
