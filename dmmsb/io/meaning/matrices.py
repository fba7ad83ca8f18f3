"""Adjacency matrices as the edges that they hold; and whether a table is one, with its labels."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...network import matrices
from ...network.labels import Labels, label_array
from ...network.matrices import one_triangle
from ..names import appearance, is_usual, some
from ..numbers import MISSING, looks_like_number, numeric_codes, text_codes, to_numbers
from ..options import Reading, option
from ..parsing import Matrices
from ..records import Listed, MatrixRows, Records, Timing
from ..table import Column, Table

_FOR_TABLES = "source target time weight spells split keep skip_incomplete"
_MOST_MARGINS = 3
_MOST_CELLS_TO_TRY = 2_000_000  # of a table that is not square, and may well be a long edge list
# Ever looser ways for a column's label to be a row's. R turns 101 into X101, and spaces into dots.
_LIKENESSES: tuple[Callable[[Any], str], ...] = (
    str,
    lambda label: appearance(label).casefold(),
    lambda label: re.sub(r"\W|_", "", re.sub(r"^X(?=[\d\W_])", "", str(label))).casefold(),
)
_WIDEST_EDGE_LIST = 8
_MOSTLY_ZEROS = 0.4  # more than one column of an edge list could hold
_SAMPLE_ROWS = 1000


def matrix_records(given: Matrices, reading: Reading) -> Records:
    reading.refuse(_FOR_TABLES + ("" if reading.ids == "text" else " ids"), "an adjacency matrix")
    if reading.layer_column is not None:
        remedy = f"give {option('layer', True)} if each matrix is a relation"
        reading.refuse("layer", "an adjacency matrix, which has no column of relations", remedy)
    is_two_mode = given.is_two_mode or bool(reading.bipartite)
    found = matrices.cells(given.adjacency, is_two_mode)
    codes = numeric_codes(reading.missing)
    if (codes == 0).any():
        raise InputError(f"0 in a matrix is no tie, and cannot be in {option('missing')}; write NA")
    found.values[np.isin(found.values, codes)] = np.nan
    mutual = reading.directed is False or (given.symmetric and reading.directed is None)
    if mutual and not is_two_mode:
        found = one_triangle(found)
    (n_matrices, n_nodes), (matrix, source, target) = found.shape, found.triples
    N = found.n_sources or n_nodes
    labels = _labels(given.nodes, N, "source" if is_two_mode else "node")
    records = Records(
        given.name,
        Column(labels, source),
        Column(labels, target),
        weight=found.values,
        mutual=mutual,
        nodes=labels,
        matrix_rows=_named_by(given, given.nodes),
    )
    records.is_roster = records.matrix_rows is MatrixRows.LABELLED
    if is_two_mode:
        targets = _labels(given.target_nodes, n_nodes - N, "target")
        records.target = Column(targets, target - N)
        records.targets = Listed(targets, {}, matrix_rows=_named_by(given, given.target_nodes))
    if given.layers is not None:
        records.layers = label_array(given.layers)
        records.layer = Column(records.layers, matrix)
    elif n_matrices > 1:
        records.timing = Timing(Column(matrix))
        records.times = np.arange(n_matrices) if given.times is None else label_array(given.times)
    return records


def _labels(given: Sequence[Any] | None, n: int, what: str) -> np.ndarray:
    return np.arange(n) if given is None else Labels(given, what).values


def _named_by(given: Matrices, labels: Sequence[Any] | None) -> MatrixRows:
    if labels is not None and not given.has_default_labels:
        return MatrixRows.LABELLED
    return MatrixRows.NUMBERED if given.counts_from_one else MatrixRows.UNLABELLED


def as_matrices(table: Table, reading: Reading) -> Matrices | None:
    """None if the table does not look like a matrix, and the user has not said that it is one."""
    is_forced = reading.format == "matrix"
    if (_names_columns(reading) or table.n_rows < 2) and not is_forced:
        return None
    if table.header and table.header[-1] == "" != table.header[0]:  # the labels come last
        columns = [table.columns[-1], *table.columns[:-1]]
        table = replace(table, header=["", *table.header[:-1]], columns=columns)
    table = _without_margins(table, reading)
    n, width = table.n_rows, len(table.columns)
    if width - n in (0, 1):
        return _square(table, reading, is_forced)
    if n * width <= _MOST_CELLS_TO_TRY or is_forced:
        if stack := _stack(table, reading, is_forced):
            return stack
        if _is_incidence(table, reading):
            raise _two_modes(table)
    has_corner = table.header is not None and table.header[0] == "" and width > 5
    if is_forced or (has_corner and all(c.typed or len(c.values) < 10 for c in table.columns[1:])):
        raise InputError(
            f"{table.name} has {n} rows and {width} columns, but an adjacency matrix is square; "
            f"list the same nodes on both sides, or give {option('bipartite', True)} if they are "
            "of two kinds"
        )
    return None


def _two_modes(table: Table) -> InputError:
    return InputError(
        f"{table.name} looks like a two-mode matrix, with other things in its columns than in its "
        f"rows; give {option('bipartite', True)} if so, or {option('format', 'edges')} if it is a "
        "list of edges"
    )


def _without_margins(table: Table, reading: Reading) -> Table:
    """Totals, and a few columns of remarks, around rows and columns with the same labels."""
    if table.header is None or abs(len(table.columns) - table.n_rows) > _MOST_MARGINS + 1:
        return table
    rows, tops = list(map(str, table.columns[0].rows())), list(map(str, table.header[1:]))
    shared = set(rows) & set(tops)
    shared -= {label for label in (rows[-1:] + tops[-1:]) if _is_total(label, table, reading)}
    extra_rows, extra_tops = ([one for one in side if one not in shared] for side in (rows, tops))
    is_framed = len(shared) >= max(2, len(extra_tops) + 1) and len(extra_tops) <= _MOST_MARGINS
    if not is_framed or not all(is_usual(label, "total") for label in extra_rows):
        return table
    if not extra_rows and not extra_tops:
        return table
    margins = some(list(dict.fromkeys(extra_rows + extra_tops)))
    reading.caution(
        f"left out the margins of {table.name} ({margins}); remove them, or if one is a node, give "
        "it both a row and a column"
    )
    kept = np.isin(rows, list(shared))
    columns = [0, *(k + 1 for k, top in enumerate(tops) if top in shared)]
    header = ["", *(table.header[k] for k in columns[1:])]
    table = replace(table, header=header, columns=[table.columns[k] for k in columns])
    return table.where(np.flatnonzero(kept))


def _is_total(label: str, table: Table, reading: Reading) -> bool:
    """A company may be called Total, so its column must also add up, if it has one."""
    header = list(map(str, table.header or []))
    if not is_usual(label, "total") or label not in header:
        return is_usual(label, "total")
    values, _ = _cell_values(table, table.columns[1 : header.index(label) + 1], reading)
    values = np.nan_to_num(values[:-1], posinf=0)
    return np.allclose(values[:, :-1].sum(axis=1), values[:, -1], rtol=0.01)


def _is_incidence(table: Table, reading: Reading) -> bool:
    """Distinct labels down the side, and zeros and ones."""
    first = table.columns[0]
    if table.header is None or len(table.columns) < 3 or not _is_distinct(first):
        return False
    if not all(len(column.distinct()[0]) <= 3 for column in table.columns[1:]):
        return False
    values, _ = _cell_values(table, table.columns[1:], reading)
    return table.n_rows > 2 and _are_binary(values)


def _stack(table: Table, reading: Reading, is_forced: bool) -> Matrices | None:
    """Square matrices without labels, one under another."""
    width = len(table.columns)
    if table.header is not None or table.n_rows % width or (width < 4 and not is_forced):
        return None
    values = _cell_values(table, table.columns, reading)[0].reshape(-1, width, width)
    has_no_loops = not np.nan_to_num(np.einsum("tii->ti", values)).any()
    if np.isinf(values).any() or not (is_forced or has_no_loops):
        return None
    reading.note(f"took {table.name} as {len(values)} matrices, one under another")
    return Matrices(table.name, values, sheet=table.sheet)


def _column_order(rows: list[Any], tops: list[Any]) -> list[int] | None:
    """The column of each row's node; None if their labels differ."""
    for likeness in _LIKENESSES:
        keys = list(map(likeness, rows))
        place = {likeness(top): k for k, top in enumerate(tops)}
        if len(place) == len(tops) and sorted(keys) == sorted(place):
            return [place[key] for key in keys]
    are_defaults = _is_counting(tops) and str(tops[0])[0] in "VXvx["
    return list(range(len(tops))) if are_defaults and len(set(rows)) == len(rows) else None


def _looks_like_ties(values: np.ndarray) -> bool:
    """For a square of cells without labels on both sides, which a short edge list is too."""
    n, diagonal = len(values), np.eye(len(values), dtype=bool)
    if n < 3 or np.isinf(values[~diagonal]).any():
        return False
    if not np.nan_to_num(values[diagonal], posinf=0).any() or np.isin(values, (0, 1)).all():
        return True
    has_repeats = (np.diff(np.sort(values, axis=1), axis=1) == 0).any()
    are_whole = np.isfinite(values).all() and not (values % 1).any()
    are_nominations = are_whole and not has_repeats and (np.diff(values[:, 0]) > 0).all()
    return n > 6 and not are_nominations


def _square(table: Table, reading: Reading, is_forced: bool) -> Matrices | None:
    n, header = table.n_rows, table.header
    n_labels = len(table.columns) - n
    rows = table.columns[0].as_text().rows().tolist() if n_labels else None
    tops = None if header is None else header[n_labels:]
    values, empty = _cell_values(table, table.columns[n_labels:], reading)
    if rows is not None and tops is not None:
        if (order := _column_order(rows, tops)) is None:
            has_corner = header is not None and header[0] == "" and not np.isinf(values).any()
            if not set(map(str, rows)) & set(map(str, tops)) and _is_incidence(table, reading):
                raise _two_modes(table)
            if not is_forced and not has_corner:
                return None
            odd = sorted(set(map(str, rows)) ^ set(map(str, tops))) or rows
            raise InputError(
                f"the rows and columns of {table.name} must list the same nodes once each, but "
                f"differ in {odd[0]!r}; correct the labels, or give {option('bipartite', True)} "
                "if they are two kinds of node"
            )
        values, empty = values[:, order], empty[:, order]
    elif not is_forced and not _looks_like_ties(values):
        return None
    diagonal = np.eye(n, dtype=bool)
    values[diagonal & ~np.isfinite(values)] = 0
    _refuse_text(table, values)
    if (empty & ~diagonal).any():
        _fill_empty_cells(table, values, empty, _empty_means_zero(values, empty), reading)
    _check_labels(table, "node", labels := rows or tops)
    by_default = _is_counting(labels) and (rows is None or tops is None or rows != tops)
    return Matrices(table.name, values, labels, has_default_labels=by_default, sheet=table.sheet)


def _empty_means_zero(values: np.ndarray, empty: np.ndarray) -> bool:
    """Those who write their zeros out leave a cell empty for want of a value."""
    below = np.tri(len(values), k=-1, dtype=bool)
    is_triangle = empty[below].all() or empty.T[below].all()
    return bool(is_triangle or not (values[below | below.T] == 0).any())


class _Grid(NamedTuple):
    rows: Column | None  # their labels
    tops: list[Any] | None
    cells: list[Column]
    has_corner: bool = False  # whether the labels of the rows have no heading


def as_two_mode_matrix(table: Table, reading: Reading) -> Matrices | None:
    """None if the table does not look like one, and the user has not said that it is."""
    is_forced = reading.format == "matrix"
    if not table.n_rows or (_names_columns(reading) and not is_forced):
        return None
    grid = _grid(table, reading)
    if not grid.cells or not (is_forced or _looks_like_a_matrix(table, grid, reading)):
        return None
    values, empty = _cell_values(table, grid.cells, reading)
    _refuse_text(table, values)
    rows = None if grid.rows is None else grid.rows.as_text().rows().tolist()
    _check_first_row(table, rows, values, reading)
    if empty.any():
        _fill_empty_cells(table, values, empty, not (values == 0).any(), reading)
    rows, values = _without_totals(rows, values, table.name, reading)
    tops, values = _without_totals(grid.tops, values.T, table.name, reading)
    _check_labels(table, "row", rows)
    _check_labels(table, "column", tops)
    reading.note(f"took {table.name} as a matrix, with a row for each source")
    are_default = _is_counting(rows) and _is_counting(tops) and bool(tops and str(tops[0]) != "1")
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
    values, _ = _cell_values(table, [one.where(slice(_SAMPLE_ROWS)) for one in columns], reading)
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
        are_labels = _are_binary(_sample(table, rest, reading)) and _is_distinct(first)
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
    return _are_binary(values) or (is_sparse and width > 2) or (has_named_rows and not is_narrow)


def _check_first_row(
    table: Table, rows: list[Any] | None, values: np.ndarray, reading: Reading
) -> None:
    """Targets that are numbered, such as years, make a header look like a row of cells."""
    if table.header is not None or reading.header is not None or table.delimiter is None:
        return
    top = values[0]
    if len(values) > 1 and len(top) > 1 and (np.diff(top) > 0).all() and not _are_binary(top):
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


def _names_columns(reading: Reading) -> bool:
    """Whether an option says that the table is a list of edges."""
    roles = "source", "target", "time", "weight", "spells", "layer_column"
    return any(getattr(reading, role) is not None for role in roles)


def _cell_values(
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


def _are_binary(values: np.ndarray) -> bool:
    """Where they are not missing."""
    return bool((np.isin(values, (0, 1)) | np.isnan(values)).all())


def _is_counting(labels: list[Any] | None) -> bool:
    """R's labels for columns or rows that have none: V1, X1, [,1] or 1, and so on."""
    texts = [re.sub(r"^[VXvx]|[\[\],]", "", str(label)) for label in labels or []]
    return texts == [str(k + 1) for k in range(len(texts))]


def _refuse_text(table: Table, values: np.ndarray) -> None:
    """The values are of the table's last columns."""
    if len(bad := np.argwhere(np.isinf(values))):
        cell = bad[0, 1] + 1 + len(table.columns) - values.shape[1]
        raise InputError(
            f"{table.place(bad[0, 0])} has text in cell {cell}, where a number or NA belongs; "
            f"correct it, or list it in {option('missing')}"
        )


def _fill_empty_cells(
    table: Table, values: np.ndarray, empty: np.ndarray, are_zero: bool, reading: Reading
) -> None:
    """With zeros, or else they stay unobserved."""
    values[empty & are_zero] = 0
    reading.caution(
        f"empty cells of {table.name} were taken as {'zeros' if are_zero else 'unobserved'}; "
        "write 0 or NA to be sure"
    )


def _check_labels(table: Table, line: str, labels: list[Any] | None) -> None:
    if labels and "" in labels:
        raise InputError(f"{line} {labels.index('') + 1} of {table.name} has no label; fill it in")
