"""Whether a table is a matrix of sources by targets, for a network with two modes."""

from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ..names import is_usual
from ..numbers import looks_like_number, numeric_codes
from ..options import Reading, option
from ..parsing import Matrices
from ..table import Column, Table
from .cells import (
    are_binary,
    cell_values,
    fill_empty_cells,
    is_counting,
    names_columns,
    refuse_text,
)

_WIDEST_EDGE_LIST = 8
_MOSTLY_ZEROS = 0.4  # more than one column of an edge list could hold
_SAMPLE_ROWS = 1000


class _Grid(NamedTuple):
    rows: Column | None  # their labels
    tops: list[Any] | None
    cells: list[Column]
    has_corner: bool = False  # whether the labels of the rows have no heading


def as_two_mode_matrix(table: Table, reading: Reading) -> Matrices | None:
    """None if the table does not look like one, and the user has not said that it is."""
    is_forced = reading.format == "matrix"
    if not table.n_rows or (names_columns(reading) and not is_forced):
        return None
    grid = _grid(table, reading)
    if not grid.cells or not (is_forced or _looks_like_a_matrix(table, grid, reading)):
        return None
    values, empty = cell_values(table, grid.cells, reading)
    refuse_text(table, values)
    rows = None if grid.rows is None else grid.rows.as_text().rows().tolist()
    _check_first_row(table, rows, values, reading)
    if empty.any():
        fill_empty_cells(table, values, empty, not (values == 0).any(), reading)
    rows, values = _without_totals(rows, values, table.name, reading)
    tops, values = _without_totals(grid.tops, values.T, table.name, reading)
    for line, labels in (("row", rows), ("column", tops)):
        if labels and "" in labels:
            raise InputError(
                f"{line} {labels.index('') + 1} of {table.name} has no label; fill it in"
            )
    reading.note(f"took {table.name} as a matrix, with a row for each source")
    are_default = is_counting(rows) and is_counting(tops) and bool(tops and str(tops[0]) != "1")
    return Matrices(
        table.name,
        values.T,
        rows,
        target_nodes=tops,
        is_two_mode=True,
        has_default_labels=are_default,
        sheet=table.sheet,
    )


def _sample(table: Table, columns: list[Column], reading: Reading) -> np.ndarray:
    """The numbers in the first rows, with NaN for what is missing and infinity for text."""
    values, _ = cell_values(table, [one.where(slice(_SAMPLE_ROWS)) for one in columns], reading)
    values[np.isin(values, numeric_codes(reading.missing))] = np.nan
    return values


def _are_numbers(labels: Any) -> bool:
    return all(looks_like_number(str(label)) for label in labels)


def _is_distinct(column: Column) -> bool:
    return len(column.distinct()[0]) == column.n_rows


def _grid(table: Table, reading: Reading) -> _Grid:
    """The first column labels the rows if it is text, has no heading or that of ids, or holds
    distinct numbers beside zeros and ones."""
    header, (first, *rest) = table.header, table.columns
    is_text = bool(np.isinf(_sample(table, [first], reading)).any())
    has_corner = header is not None and header[0] == ""
    if len(table.index) == 1 and not is_text and not has_corner:
        return _Grid(table.index[0][1], header, table.columns, has_corner=True)
    are_labels = is_text or has_corner or (header is not None and is_usual(header[0], "id"))
    if not are_labels and rest and table.n_rows > 2:
        are_labels = are_binary(_sample(table, rest, reading)) and _is_distinct(first)
        if header is None:  # counts may be distinct too, but are hardly in order
            are_labels &= bool((np.diff(_sample(table, [first], reading).ravel()) > 0).all())
    if are_labels:
        return _Grid(first, header and header[1:], rest, has_corner)
    return _Grid(None, header, table.columns)


def _looks_like_a_matrix(table: Table, grid: _Grid, reading: Reading) -> bool:
    """Rather than a list of edges, whose ids may be numbers too."""
    width = len(grid.cells)
    is_narrow = width <= _WIDEST_EDGE_LIST
    has_roles = any(is_usual(top, role) for top in grid.tops or [] for role in ("time", "weight"))
    if width < 2 or (is_narrow and has_roles):
        return False
    values = _sample(table, grid.cells, reading)
    if np.isinf(values).mean() > 0.5 / width:
        return False
    has_named_rows = grid.rows is not None and not _are_numbers(grid.rows.values[:_SAMPLE_ROWS])
    # R and pandas number the rows of an edge list too, and pandas its columns from 0.
    tops = list(map(str, grid.tops or []))
    has_numbered_tops = bool(tops) and _are_numbers(tops) and tops != list(map(str, range(width)))
    if grid.has_corner and (has_named_rows or has_numbered_tops):
        return True
    if grid.rows is not None and is_narrow and not _is_distinct(grid.rows):
        return False
    if width == 2 and grid.rows is None and table.n_rows <= 4:
        return False
    is_sparse = (np.nan_to_num(values) == 0).mean() >= _MOSTLY_ZEROS
    return are_binary(values) or (is_sparse and width > 2) or (has_named_rows and not is_narrow)


def _check_first_row(
    table: Table, rows: list[Any] | None, values: np.ndarray, reading: Reading
) -> None:
    """Targets that are numbered, such as years, make a header look like a row of cells."""
    if table.header is not None or reading.header is not None or table.delimiter is None:
        return
    top = values[0]
    if len(values) > 1 and len(top) > 1 and (np.diff(top) > 0).all() and not are_binary(top):
        is_named_so = rows is not None and is_usual(rows[0], "id")
        if is_named_so or top[-1] > np.nan_to_num(values[1:]).max():
            raise InputError(
                f"the first row of {table.name} could label the columns; give "
                f"{option('header', True)} if so, or header=False (--no-header)"
            )


def _without_totals(
    labels: list[Any] | None, values: np.ndarray, name: str, reading: Reading
) -> tuple[list[Any] | None, np.ndarray]:
    """A last row that is called so, and is the sum of the others."""
    if not labels or len(labels) < 2 or not is_usual(labels[-1], "total"):
        return labels, values
    known = ~np.isnan(values[-1])
    sums = np.nansum(values[:-1], axis=0)
    # Where two margins meet, the cell may be empty.
    if not np.allclose(sums[known][:-1], values[-1][known][:-1], rtol=0.01):
        return labels, values
    reading.caution(f"left out the margins of {name} ({labels[-1]}); remove them")
    return labels[:-1], values[:-1]
