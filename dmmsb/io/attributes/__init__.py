"""Lays tables of attributes, of nodes and of pairs, on a network."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...network import Network
from ..meaning.headers import EXPECTING_NODES, expecting_edges
from ..options import Reading
from ..parsing import is_frame, parse_table
from ..parsing.sources import is_path
from ..table import Table
from .nodes import with_node_arrays, with_node_table
from .pairs import with_pair_arrays, with_pair_table
from .values import parsed

__all__ = ["as_tables", "parsed", "with_attributes"]


def as_tables(given: Any) -> list[Any]:
    """A list of tables as it is, and anything else, such as a list of ids, as the only item."""

    def is_table(one: Any) -> bool:
        is_file = is_path(one) and Path(one).suffix != "" and Path(one).expanduser().is_file()
        return is_file or is_frame(one) or isinstance(one, Table)

    if given is None:
        return []
    are_several = isinstance(given, list | tuple) and len(given) and any(map(is_table, given))
    return list(given) if are_several else [given]


def with_attributes(
    network: Network, nodes: Any, pairs: Any, target_nodes: Any, reading: Reading
) -> Network:
    """An attribute replaces one of the same name."""
    n_notes = len(reading.notes)
    network = _with_node_attributes(network, nodes, reading)
    if network._targets is not None:
        targets = _with_node_attributes(network._targets, target_nodes, reading)
        network = replace(network, _targets=targets)
    for given in as_tables(pairs):
        if isinstance(given, Mapping):
            network = with_pair_arrays(network, given)
        else:
            table = parse_table(given, reading, expecting_edges(Reading()))
            network = with_pair_table(network, table, reading)
    return replace(network, _notes=(*network._notes, *reading.notes[n_notes:]))


def _with_node_attributes(network: Network, nodes: Any, reading: Reading) -> Network:
    for given in as_tables(nodes):
        if isinstance(given, Mapping):
            network = with_node_arrays(network, given)
        else:
            table = (
                given if isinstance(given, Table) else parse_table(given, reading, EXPECTING_NODES)
            )
            network = with_node_table(network, table, reading)
    return network
