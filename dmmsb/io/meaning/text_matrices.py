"""Whether a table is an adjacency matrix, and if so which of its cells are labels and margins."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ..names import appearance, is_usual, some
from ..options import Reading, option
from ..parsing import Matrices
from ..table import Table
from .cells import (
    are_binary,
    cell_values,
    fill_empty_cells,
    is_counting,
    names_columns,
    refuse_text,
)

_MOST_MARGINS = 3
_MOST_CELLS_TO_TRY = 2_000_000  # of a table that is not square, and may well be a long edge list
# Ever looser ways for a column's label to be a row's. R turns 101 into X101, and spaces into dots.
_LIKENESSES: tuple[Callable[[Any], str], ...] = (
    str,
    lambda label: appearance(label).casefold(),
    lambda label: re.sub(r"\W|_", "", re.sub(r"^X(?=[\d\W_])", "", str(label))).casefold(),
)


def as_matrices(table: Table, reading: Reading) -> Matrices | None:
    """None if the table does not look like a matrix, and the user has not said that it is one."""
    is_forced = reading.format == "matrix"
    if (names_columns(reading) or table.n_rows < 2) and not is_forced:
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
    values, _ = cell_values(table, table.columns[1 : header.index(label) + 1], reading)
    values = np.nan_to_num(values[:-1], posinf=0)
    return np.allclose(values[:, :-1].sum(axis=1), values[:, -1], rtol=0.01)


def _is_incidence(table: Table, reading: Reading) -> bool:
    """Distinct labels down the side, and zeros and ones."""
    first = table.columns[0]
    if table.header is None or len(table.columns) < 3 or len(first.distinct()[0]) < first.n_rows:
        return False
    if not all(len(column.distinct()[0]) <= 3 for column in table.columns[1:]):
        return False
    values, _ = cell_values(table, table.columns[1:], reading)
    return table.n_rows > 2 and are_binary(values)


def _stack(table: Table, reading: Reading, is_forced: bool) -> Matrices | None:
    """Square matrices without labels, one under another."""
    width = len(table.columns)
    if table.header is not None or table.n_rows % width or (width < 4 and not is_forced):
        return None
    values = cell_values(table, table.columns, reading)[0].reshape(-1, width, width)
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
    are_defaults = is_counting(tops) and str(tops[0])[0] in "VXvx["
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
    values, empty = cell_values(table, table.columns[n_labels:], reading)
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
    refuse_text(table, values)
    if (empty & ~diagonal).any():
        fill_empty_cells(table, values, empty, _empty_means_zero(values, empty), reading)
    labels = rows or tops
    if labels and "" in labels:
        raise InputError(f"node {labels.index('') + 1} of {table.name} has no label; fill it in")
    by_default = is_counting(labels) and (rows is None or tops is None or rows != tops)
    return Matrices(table.name, values, labels, has_default_labels=by_default, sheet=table.sheet)


def _empty_means_zero(values: np.ndarray, empty: np.ndarray) -> bool:
    """Those who write their zeros out leave a cell empty for want of a value."""
    below = np.tri(len(values), k=-1, dtype=bool)
    is_triangle = empty[below].all() or empty.T[below].all()
    return bool(is_triangle or not (values[below | below.T] == 0).any())
