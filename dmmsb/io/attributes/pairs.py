"""Attributes of pairs.

A table that lists nearly every pair is complete, and the pairs that it lacks are missing. In any
other they are zero, as they are in an edge list.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ...errors import InputError, counted
from ...network import Network
from ...network.attributes import MOST_LATER_TIMES, Attribute, as_matrices
from ...network.labels import by_label
from ...network.links import Links, Triples
from ..meaning.columns import choose_columns
from ..names import is_usual
from ..options import Reading
from ..table import Table
from ..times.placing import Placed, placed
from . import cells

_NEARLY_ALL, _MOST, _MANY = 0.9, 0.5, 0.1  # shares of the pairs, or of the nodes
_FULL_ENOUGH = 0.1  # of a matrix, for that to be the better way to hold it


def _ends(table: Table) -> tuple[int, int]:
    """By their usual names, or else the first two columns."""
    names = table.header or []
    if all(any(is_usual(name, role) for name in names) for role in ("source", "target")):
        columns = choose_columns(table, Reading(time=False, weight=False, spells=False))
        return columns.source, columns.targets[0]
    first = table.index_positions[0] if len(table.index) > 1 else int(names[:1] == [""])
    return first, first + 1


def with_pair_table(network: Network, table: Table, reading: Reading) -> Network:
    ends, N, sources = _ends(table), network.shape[1], network.node_sets[0]
    free = [k for k in range(len(table.columns)) if k not in ends and table.is_named(k)]
    free = free if table.header else []
    if table.header and (network.node_sets[-1].labels.positions(table.header) >= 0).mean() > 0.5:
        raise InputError(
            f"{table.name} is a matrix, and a table of pairs has a row for each; give it as a "
            "frame with its labels, in pairs={'name': frame}, or list source, target and value"
        )
    if all(is_usual(table.key(k), "time") for k in free):
        raise InputError(
            f"{table.name} has no attribute of pairs; give it a header, and beside source and "
            "target a column of values, such as 1 for each pair that it lists"
        )
    i = cells.nodes_of(table, ends[0], sources, reading)
    j = cells.nodes_of(table, ends[1], network.node_sets[-1], reading)
    rows = cells.known_rows(table, (i >= 0) & (j >= 0), sources, reading)
    named = i if network.bipartite else np.append(i, j)
    cells.warn_of_other_ids(table, ends[0], named, sources, _MANY, reading)
    j = j + network.first_target
    rows = rows[i[rows] != j[rows]]
    if not network.directed:
        i, j = np.minimum(i, j), np.maximum(i, j)
    pairs = i.astype(np.int64) * N + j
    may_be_timed = any(is_usual(table.key(k), "time") for k in free)
    time = cells.time_column(table, free, may_be_timed and len(np.unique(pairs[rows])) < len(rows))
    when = (
        Placed.timeless(table.n_rows)
        if time is None
        else placed(table, time, network.time_axis, reading)
    )
    rows = rows[when.are_in_force(rows)]
    t = when.snapshot.clip(0)
    attributes = {}
    for k in (k for k in free if k != time):
        name = str(table.key(k))
        values, levels = cells.parsed(
            cells.without_codes(table, k, reading), reading.decimal, table.delimiter
        )
        keys = t[rows] * N * N + pairs[rows]
        chosen = rows[cells.first_of_each(table, rows, keys, when.rank[rows], values[rows], name)]
        triples = t[chosen], i[chosen], j[chosen]
        attributes[name] = _attribute(network, name, triples, values[chosen], levels, when, reading)
    return replace(network, pair_attributes=network.pair_attributes | attributes)


def _attribute(
    network: Network,
    name: str,
    triples: Triples,
    values: np.ndarray,
    levels: tuple[str, ...] | None,
    when: Placed,
    reading: Reading,
) -> Attribute:
    t, i, j = triples
    shape = when.n_times, network.shape[1]
    has_rows = np.bincount(t, minlength=when.n_times) > 0
    listed = Links.build(shape, triples, np.arange(2, len(t) + 2), both_ways=not network.directed)
    is_named = np.bincount(np.append(i, j), minlength=shape[1]) > 0
    coverage = _coverage(network, listed, has_rows, is_named)
    is_varied = len(values) and np.ptp(np.nan_to_num(values)) > 0
    has_two_ways = network.directed and not network.bipartite
    is_half = has_two_ways and is_varied and _NEARLY_ALL / 2 < coverage <= 0.5
    if is_half and (listed.find((t, j, i)) < 0).all():
        listed = Links.build(shape, triples, np.arange(2, len(t) + 2), both_ways=True)
        coverage *= 2
        reading.note(f"{name} is given once for each pair, and holds both ways")
    is_complete = bool(is_varied and coverage >= _NEARLY_ALL)
    if is_complete and (n_unnamed := int((~is_named).sum())):
        reading.caution(
            f"{name!r} has no rows for {counted(n_unnamed, 'node')}, so it is missing for their "
            "pairs; add them"
        )
    if is_varied and _MOST < coverage < _NEARLY_ALL:
        reading.caution(
            f"{name!r} has rows for {coverage:.0%} of pairs, and is zero for the rest; if those "
            "are missing, list them with an empty cell"
        )
    # The weights so far number the rows, since a sparse matrix would not keep NaN and zero.
    listed = replace(listed, weight=values[listed.weights().astype(np.int64) - 2])
    if is_complete or not when.is_exact:  # a time without rows has those of the time before
        before = np.maximum.accumulate(np.where(has_rows, np.arange(len(has_rows)), -1))
        listed = listed.taken(np.where(before < 0, has_rows.argmax(), before))
    N, M = _matrix_shape(network)
    if not is_complete or len(listed) < _FULL_ENOUGH * when.n_times * N * M:
        return Attribute(listed, levels, unlisted_are_zero=not is_complete)
    return Attribute(as_matrices(listed, np.full((N, M), np.nan)), levels)


def _matrix_shape(network: Network) -> tuple[int, int]:
    return len(network.nodes), len(network.node_sets[-1].nodes)


def _coverage(network: Network, listed: Links, has_rows: np.ndarray, is_named: np.ndarray) -> float:
    """The share of the pairs of present nodes that is listed, at the snapshots with any. Nodes that
    are never listed do not count, if they are few."""
    present = np.hstack([mode.presence(len(has_rows)) for mode in network.node_sets])
    t, i, j = listed.triples()
    present = present & is_named if is_named.mean() > _MOST else present
    n = present[has_rows, : len(network.nodes)].sum(axis=1)
    n_partners = present[has_rows].sum(axis=1) - n if network.bipartite else n - 1
    return np.count_nonzero(present[t, i] & present[t, j]) / max(n @ n_partners, 1)


def with_pair_arrays(network: Network, given: Mapping[Any, Any]) -> Network:
    attributes = {str(name): _of_array(network, name, values) for name, values in given.items()}
    return replace(network, pair_attributes=network.pair_attributes | attributes)


def _of_array(network: Network, name: Any, given: Any) -> Attribute:
    T, (N, M) = len(network.times), _matrix_shape(network)
    given = by_label(given, network.node_sets[0].labels, network.node_sets[-1].labels)
    try:
        values = (
            sparse.csr_array(given, dtype=float)
            if sparse.issparse(given)
            else np.array(given, float)
        )
    except (TypeError, ValueError):
        raise InputError(f"the attribute {name!r} must be numbers; give text in a table") from None
    is_timed = values.ndim == 3 and T <= values.shape[0] <= T + MOST_LATER_TIMES
    if (values.shape[1:] if is_timed else values.shape) != (N, M):
        raise InputError(
            f"the attribute {name!r} has shape {values.shape}; give a value for each pair, "
            f"{(N, M)}, or for each snapshot and pair, {(T, N, M)}"
        )
    if isinstance(values, np.ndarray):
        grid = values.reshape(-1, N, M)
        is_symmetric = network.directed or np.allclose(grid, grid.mT, 1e-9, 0, equal_nan=True)
        attribute = Attribute(grid)
    else:
        i, j = values.nonzero()
        triples = np.zeros_like(i), i, j + network.first_target
        weights = np.asarray(values[i, j]).ravel() if len(i) else None
        listed = Links.build((1, network.shape[1]), triples, weights)
        _, i, j = listed.triples()
        is_symmetric = network.directed or not (values != values.T).nnz
        attribute = Attribute(listed.where(i != j), unlisted_are_zero=True)
    if not is_symmetric:
        raise InputError(f"the network is undirected, so {name!r} must be symmetric; make it so")
    return attribute
