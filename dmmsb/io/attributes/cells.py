"""What a column of attributes holds, and which node and time each row is about."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError, counted
from ...network.data import NodeSet
from ...network.labels import natural_key
from ..meaning.ids import respelled, whole_if_possible
from ..meaning.side_tables import filled_ids
from ..names import appearance, is_usual, plain_name, some
from ..numbers import (
    MISSING,
    NOT_AVAILABLE,
    USUAL_CODES,
    looks_like_number,
    numeric_codes,
    text_codes,
    to_numbers,
)
from ..options import Reading, option
from ..table import Column, Table


class Parsed(NamedTuple):
    values: np.ndarray  # for each row; NaN if it is missing
    levels: tuple[str, ...] | None


def parsed(column: Column, decimal: str | None = None, delimiter: str | None = None) -> Parsed:
    """Numbers if every cell that is filled is one, and otherwise positions among the texts."""
    values, blank = column.values, column.blank()
    if values.dtype.kind in "biuf":
        return Parsed(column.rows().astype(np.float64), None)
    if values.dtype == object:
        numbers = to_numbers(values, decimal, delimiter)
        if (~np.isnan(numbers) | blank | column.among(MISSING)).all():
            return Parsed(column.rows(numbers), None)
    is_missing = blank | column.among(NOT_AVAILABLE)
    texts = list(map(str, values))
    levels = sorted(
        {text for text, lacks in zip(texts, is_missing, strict=True) if not lacks}, key=natural_key
    )
    places = {level: float(k) for k, level in enumerate(levels)}
    return Parsed(
        column.rows(np.array([places.get(text, np.nan) for text in texts])), tuple(levels)
    )


def without_codes(table: Table, position: int, reading: Reading) -> Column:
    """Those of `missing` become empty. A number that the edges use as a code may be a real value
    here, so it must also stand apart from the rest. Any usual code that does so is warned of."""
    column, name = table.columns[position], f"{table.key(position)!r} of {table.name}"
    numbers, given = _roughly_as_numbers(column.values), numeric_codes(reading.missing)
    apart = _standing_apart(numbers, np.append(given, [*USUAL_CODES, -1]))
    if len(unlisted := np.setdiff1d(apart, given)) and reading.missing != []:
        codes = list(map(int, unlisted))
        reading.caution(
            f"in {name}, {some(codes)} may be a code, and was taken as a number; empty those "
            f"cells, or read with {option('missing', codes)} if so and "
            f"{option('missing', [])} if not"
        )
    meant = given if reading.missing_is_for_attributes else np.intersect1d(given, apart)
    is_code = column.among(text_codes(reading.missing)) | np.isin(numbers, meant)
    if not is_code.any():
        return column
    reading.note(f"took {some(np.unique(column.values[is_code]))} in {name} as missing")
    cells = column.as_text().rows()
    return Column.of(np.where(column.rows(is_code), "" if cells.dtype == object else np.nan, cells))


def _roughly_as_numbers(values: np.ndarray) -> np.ndarray:
    """NaN for text. This refuses nothing, since the attribute may never be used."""
    import pandas as pd

    if values.dtype.kind in "iuf":
        return values
    if not any(looks_like_number(str(value)) for value in values[:20]):
        return np.full(len(values), np.nan)
    return pd.to_numeric([str(value).replace(",", ".") for value in values], errors="coerce")


def _standing_apart(numbers: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """The codes that lie far beyond the other numbers, or below zero where none of those does."""
    is_code = np.isin(numbers, codes)
    found, rest = np.unique(numbers[is_code]), numbers[~is_code & np.isfinite(numbers)]
    if not len(rest):
        return found[:0]
    low, high = rest.min(), rest.max()
    margin, are_amounts = max((high - low) / 2, 1), low >= 0 and high > 1
    is_far_below = (found < 0) & (are_amounts | (found < low - margin))
    return found[is_far_below | (found > high + margin)]


def time_column(table: Table, free: list[int], has_repeats: bool) -> int | None:
    """One called `time`; or one with such a name as `year`, if rows repeat without it."""
    names = {k: table.key(k) for k in free}
    exact = [k for k, name in names.items() if plain_name(name) == "time"]
    usual = [k for k, name in names.items() if is_usual(name, "time") and has_repeats]
    if not exact and len(usual) > 1:
        raise InputError(
            f"{names[usual[0]]!r} and {names[usual[1]]!r} in {table.name} could each be the time; "
            "join them in one column, and call that `time`"
        )
    return next(iter(exact or usual), None)


def nodes_of(table: Table, position: int, node_set: NodeSet, reading: Reading) -> np.ndarray:
    """For each row, its node's position in the network, or -1."""
    column = filled_ids(table, position)
    if column.typed and node_set.nodes.dtype == object:
        column = column.as_text()
    column = respelled(whole_if_possible(column), reading)
    positions = node_set.labels.positions(column.values)
    if (positions < 0).any() and node_set.nodes.dtype == object:
        _warn_of_near_misses(table, column.values[positions < 0], node_set, reading)
    return column.rows(positions)


def _warn_of_near_misses(
    table: Table, unknown: np.ndarray, node_set: NodeSet, reading: Reading
) -> None:
    by_look = {appearance(str(label)).casefold(): label for label in unknown}
    for node in node_set.nodes:
        if (label := by_look.get(appearance(str(node)).casefold())) is not None:
            reading.caution(
                f"the rows of {table.name} about {label!a} are left out, as the network's node is "
                f"{node!a}; retype one if they are the same"
            )
            return


def known_rows(
    table: Table, is_known: np.ndarray, node_set: NodeSet, reading: Reading
) -> np.ndarray:
    """The positions of the rows that are about nodes of the network."""
    if not is_known.any():
        raise InputError(
            f"no row of {table.name} is about the network's nodes, such as "
            f"{node_set.labels.name(0)}; use the same ids in both"
        )
    if not is_known.all():
        reading.note(
            f"left out {counted(int((~is_known).sum()), 'row')} of {table.name} about other nodes"
        )
    return np.flatnonzero(is_known)


def warn_of_other_ids(
    table: Table,
    position: int,
    found: np.ndarray,
    node_set: NodeSet,
    share: float,
    reading: Reading,
) -> None:
    """If over this share of the nodes have no row, while rows are about nobody. `found` has each
    row's node, for that column and then for any other."""
    lacks_row = np.bincount(found[found >= 0], minlength=len(node_set.nodes)) == 0
    if lacks_row.mean() > share and (is_unknown := found[: table.n_rows] < 0).any():
        unknown = str(table.columns[position].rows()[is_unknown.argmax()])
        reading.caution(
            f"{table.name} has no row for {counted(int(lacks_row.sum()), 'node')}, such as "
            f"{node_set.labels.name(int(lacks_row.argmax()))}, but has unknown ids, such as "
            f"{unknown!r}; use the same ids in both"
        )


def first_of_each(
    table: Table,
    rows: np.ndarray,
    keys: np.ndarray,
    ranks: np.ndarray,
    values: np.ndarray,
    name: str,
) -> np.ndarray:
    """Among these rows, the position of the one of least rank for each key. Two of one key and
    rank must agree."""
    if (np.diff(keys) > 0).all():
        return np.arange(len(keys))
    order = np.lexsort((ranks, keys))
    keys, ranks, values = keys[order], ranks[order], values[order]
    repeats = keys[1:] == keys[:-1]
    differ = ~np.isclose(values[1:], values[:-1], rtol=1e-9, atol=0, equal_nan=True)
    if len(clashes := np.flatnonzero(repeats & (ranks[1:] == ranks[:-1]) & differ)):
        a, b = sorted(rows[order[clashes[0] : clashes[0] + 2]].tolist())
        raise InputError(
            f"{table.place(a)} and {table.place(b)} give different values of {name!r} for the same "
            "ids and time; keep one, or add a column `time` if they are of different times"
        )
    return order[np.append(True, ~repeats)]
