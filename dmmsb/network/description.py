"""A network in one line."""

from __future__ import annotations

import numpy as np

from ..errors import counted, printable
from .data import NetworkData
from .presence import n_present

_MOST_NAMED = 12


def described(network: NetworkData) -> str:
    notes = [*_relations(network), *network.notes, *_gaps(network), *_attributes(network)]
    return printable("; ".join([_size(network), *notes]))


def _size(network: NetworkData) -> str:
    times, nodes = network.times, counted(len(network.nodes), "node")
    edge = "directed edge" if network.directed else "undirected edge"
    if network.bipartite:
        sources, targets = map(len, network.node_sets)
        nodes, edge = f"{counted(sources, 'source')}, {counted(targets, 'target')}", "edge"
    span = f" ({times[0]} to {times[-1]})" if len(times) > 1 else ""
    n_edges = int(network.n_edges.sum())
    return f"{nodes}, {counted(len(times), 'snapshot')}{span}, {counted(n_edges, edge)}"


def _relations(network: NetworkData) -> list[str]:
    if network.layers is None:
        return []
    named = list(zip(network.layers, network.relations, strict=True))
    sizes = [f"{name} ({len(one.edges) // network.n_listings:,})" for name, one in named]
    more = ", ..." if len(sizes) > _MOST_NAMED else ""
    gaps = [
        f"{name} is taken as not recorded at {counted(n_gaps, 'snapshot')}"
        for name, one in named
        if (n_gaps := int(np.count_nonzero(~one.observed)))
    ]
    listed = f"{counted(len(named), 'relation')}: {', '.join(sizes[:_MOST_NAMED])}{more}"
    return [listed, *gaps[:_MOST_NAMED]]


def _gaps(network: NetworkData) -> list[str]:
    notes = []
    if network.n_self_loops:
        notes.append(f"dropped {counted(network.n_self_loops, 'self-loop')}")
    if network.n_repeats:
        notes.append(f"merged {counted(network.n_repeats, 'repeated edge')}")
    if n_hidden := sum(len(one.hidden) for one in network.relations) // network.n_listings:
        notes.append(counted(n_hidden, "unobserved pair"))
    if n_absent := network.all_present.size - int(n_present(network.all_present).sum()):
        notes.append(f"{counted(n_absent, 'absence')} of a node from a snapshot")
    if len(network.times) > 1 and (n_empty := int((network.n_edges == 0).sum())):
        notes.append(counted(n_empty, "empty snapshot"))
    if shortfall := network.time_axis.shortfall():
        notes.append(shortfall)
    return notes


def _attributes(network: NetworkData) -> list[str]:
    changing = {name: one for mode in network.node_sets for name, one in mode.changing.items()}
    kinds = {"of nodes over time": changing, "of pairs": network.pair_attributes}
    notes = [f"attributes {what}: {', '.join(named)}" for what, named in kinds.items() if named]
    n_times = max((one.n_times for named in kinds.values() for one in named.values()), default=0)
    if (n_steps := n_times - len(network.times)) > 0:
        notes.append(f"attributes are known for {counted(n_steps, 'step')} ahead")
    return notes
