"""Lays tables of attributes, of nodes and of pairs, on a network."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...network import Network
from ..meaning.headers import EXPECTING_NODES, expecting_edges
from ..meaning.side_tables import side_tables, with_alike_stacked
from ..options import Reading
from ..parsing import Expected
from ..table import Table
from .nodes import with_node_arrays, with_node_table
from .pairs import with_pair_arrays, with_pair_table
from .values import parsed

__all__ = ["parsed", "with_attributes"]


def with_attributes(
    network: Network, nodes: Any, pairs: Any, target_nodes: Any, reading: Reading
) -> Network:
    """An attribute replaces one of the same name."""
    n_notes = len(reading.notes)
    network = _with_node_attributes(network, nodes, reading)
    if network._targets is not None:
        targets = _with_node_attributes(network._targets, target_nodes, reading)
        network = replace(network, _targets=targets)
    for given in _tables(pairs, reading, expecting_edges(Reading())):
        if isinstance(given, Table):
            network = with_pair_table(network, given, reading)
        else:
            network = with_pair_arrays(network, given)
    return replace(network, _notes=(*network._notes, *reading.notes[n_notes:]))


def _with_node_attributes(network: Network, nodes: Any, reading: Reading) -> Network:
    for given in _tables(nodes, reading, EXPECTING_NODES):
        add = with_node_table if isinstance(given, Table) else with_node_arrays
        network = add(network, given, reading)
    return network


def _tables(given: Any, reading: Reading, expected: Expected) -> list[Any]:
    tables = with_alike_stacked(side_tables(given, reading, expected))
    if odd := [one for one in tables if not isinstance(one, Table | Mapping)]:
        raise InputError(f"a table must be a path or a frame, not {type(odd[0]).__name__}")
    return tables
