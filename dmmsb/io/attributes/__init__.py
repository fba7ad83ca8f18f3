"""Lays tables of attributes, of nodes and of pairs, on a network."""

from collections.abc import Mapping
from typing import Any

from scipy.sparse import issparse

from ...errors import InputError
from ...network import Network
from ...network.data import NodeSet, with_node_sets, with_notes
from ...network.labels import only_counts
from ..meaning.headers import EXPECTING_NODES, expecting_edges
from ..meaning.side_tables import side_tables, with_alike_stacked
from ..options import Reading
from ..parsing import Expected
from ..parsing.frames import frame_table
from ..table import Table
from .cells import parsed
from .nodes import with_node_arrays, with_node_table
from .pairs import with_pair_arrays, with_pair_table

__all__ = ["parsed", "with_attributes"]


def with_attributes(
    network: Network, nodes: Any, pairs: Any, target_nodes: Any, reading: Reading
) -> Network:
    """An attribute replaces one of the same name."""
    n_notes = len(reading.notes)
    by_mode = zip(network.node_sets, (nodes, target_nodes), strict=False)
    network = with_node_sets(network, (_with_node_attributes(*one, reading) for one in by_mode))
    for given in _tables(pairs, reading, expecting_edges(Reading())):
        if isinstance(given, Table):
            network = with_pair_table(network, given, reading)
        else:
            network = with_pair_arrays(network, given)
    return with_notes(network, reading.notes[n_notes:])


def _with_node_attributes(node_set: NodeSet, nodes: Any, reading: Reading) -> NodeSet:
    for given in _tables(nodes, reading, EXPECTING_NODES):
        if isinstance(given, Table):
            node_set = with_node_table(node_set, given, reading)
        else:
            node_set = with_node_arrays(node_set, given)
    return node_set


def _tables(given: Any, reading: Reading, expected: Expected) -> list[Any]:
    tables = side_tables(given, reading, expected)
    tables = with_alike_stacked([part for one in tables for part in _labelled_apart(one)])
    if odd := [one for one in tables if not isinstance(one, Table | Mapping)]:
        raise InputError(f"a table must be a path or a frame, not {type(odd[0]).__name__}")
    return tables


def _labelled_apart(given: Any) -> list[Any]:
    """Among values by name, a dictionary or a Series with labels is a table of its own."""
    import pandas as pd

    if not isinstance(given, Mapping):
        return [given]
    parts: list[Any] = []
    for name, values in given.items():
        values = pd.Series(values) if isinstance(values, dict) and not issparse(values) else values
        if isinstance(values, pd.Series) and not only_counts(values.index):
            values = values.rename_axis("id") if values.index.nlevels == 1 else values
            parts.append(frame_table(values.rename(str(name)), repr(name)).with_index())
        else:
            parts.append({name: values.to_numpy() if isinstance(values, pd.Series) else values})
    return parts
