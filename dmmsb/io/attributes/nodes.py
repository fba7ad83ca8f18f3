"""Attributes of nodes. Those that never change are kept as they were given."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...network.attributes import MOST_LATER_TIMES, Attribute, blank_column, without_gaps
from ...network.data import NodeSet
from ...network.labels import by_label, label_array
from ..meaning.side_tables import id_column
from ..names import plain_name
from ..numbers import NOT_AVAILABLE
from ..options import Reading
from ..table import Column, Table
from ..times.placing import placed
from . import cells


def with_node_table(node_set: NodeSet, table: Table, reading: Reading) -> NodeSet:
    at, N = id_column(table), len(node_set.nodes)
    nodes = cells.nodes_of(table, at, node_set, reading)
    rows = cells.known_rows(table, nodes >= 0, node_set, reading)
    cells.warn_of_other_ids(table, at, nodes, node_set, 0, reading)
    free = [k for k in range(len(table.columns)) if k != at and table.is_named(k)]
    has_repeats = len(np.unique(nodes[rows])) < len(rows)
    time = cells.time_column(table, free, has_repeats)
    when = None if time is None else placed(table, time, node_set.time_axis, reading)
    fixed, changing = {}, {}
    for k in (k for k in free if k != time):
        name = str(table.key(k)) if table.header else f"column {k}"
        name = "label" if plain_name(name) == "label" else name
        if when is None or name == "label":
            column = table.columns[k] if name == "label" else cells.without_codes(table, k, reading)
            ranks = np.zeros(len(rows)) if when is None else when.rank[rows]
            codes = column.distinct()[1][rows]
            chosen = rows[cells.first_of_each(table, rows, nodes[rows], ranks, codes, name)]
            is_missing = column.blank() | column.among(() if name == "label" else NOT_AVAILABLE)
            chosen = chosen[~column.rows(is_missing)[chosen]]
            fixed[name] = blank_column(name, node_set.nodes)
            fixed[name][nodes[chosen]] = column.as_text().rows()[chosen]
            continue
        values, levels = cells.parsed(
            cells.without_codes(table, k, reading), reading.decimal, table.delimiter
        )
        filled = rows[~np.isnan(values[rows]) & when.is_used[rows]]
        keys = when.snapshot[filled].clip(0) * N + nodes[filled]
        chosen = cells.first_of_each(table, filled, keys, when.rank[filled], values[filled], name)
        grid = np.full((when.n_times, N), np.nan)
        grid.flat[keys[chosen]] = values[filled[chosen]]
        changing[name] = _over_time(grid, levels, node_set)
    for name in [name for name in fixed if plain_name(name) == "name"]:
        fixed.setdefault("label", np.where(fixed[name] == "", node_set.nodes, fixed[name]))
    return _with(node_set, fixed, changing)


def with_node_arrays(node_set: NodeSet, given: Mapping[Any, Any]) -> NodeSet:
    (T, N), fixed, changing = node_set.present.shape, {}, {}
    for name, values in given.items():
        values = by_label(values, node_set.time_axis, node_set.labels)
        array = label_array(values if hasattr(values, "shape") else np.array(values, dtype=object))
        if array.shape == (N,):
            fixed[str(name)] = array.astype(object)
        elif array.shape[1:] == (N,) and T <= len(array) <= T + MOST_LATER_TIMES:
            grid, levels = cells.parsed(Column.of(array.ravel()))
            changing[str(name)] = _over_time(grid.reshape(array.shape), levels, node_set)
        else:
            raise InputError(
                f"the attribute {name!r} has shape {array.shape}; give a value for each node, "
                f"{(N,)}, or for each snapshot and node, {(T, N)}"
            )
    return _with(node_set, fixed, changing)


def _over_time(grid: np.ndarray, levels: tuple[str, ...] | None, node_set: NodeSet) -> Attribute:
    is_given, T = ~np.isnan(grid), len(node_set.times)
    # A snapshot with no value at all is no gap: the attribute was only recorded less often.
    are_gaps = (
        ~is_given[:T] & node_set.present & is_given.any(axis=0) & is_given[:T].any(axis=1)[:, None]
    )
    return Attribute(without_gaps(grid), levels, n_carried=int(are_gaps.sum()))


def _with(
    node_set: NodeSet, fixed: dict[str, np.ndarray], changing: dict[str, Attribute]
) -> NodeSet:
    """Each takes the place of any of the same name, of either kind."""
    still_fixed = {k: v for k, v in node_set.fixed.items() if k not in changing}
    still_changing = {k: v for k, v in node_set.changing.items() if k not in fixed}
    return replace(node_set, fixed=still_fixed | fixed, changing=still_changing | changing)
