"""Networks of successive times, as one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from .joined_attributes import joined_attributes, moved_attributes
from .labelled import Network
from .labels import Labels, appended
from .limits import check_size
from .links import Links
from .relations import Relation
from .times import TimeAxis


def with_more(labels: Labels, others: Labels) -> Labels:
    """Those of the others that it lacks come after its own."""
    new = others.values[labels.positions(others.values) < 0]
    return Labels(appended(labels.values, new), labels.what, checked=True) if len(new) else labels


def on_nodes(network: Network, nodes: Sequence[Labels]) -> Network:
    """With these labels for each mode, which include its own. The other nodes are absent."""
    if all(mode.labels is labels for mode, labels in zip(network.node_sets, nodes, strict=True)):
        return network
    T, N, modes, places = len(network.times), sum(map(len, nodes)), [], []
    check_size(T, N)
    for mode, labels in zip(network.node_sets, nodes, strict=True):
        places.append(labels.positions(mode.nodes))
        present = np.zeros((T, len(labels)), dtype=bool)
        present[:, places[-1]] = mode.present
        modes.append(replace(mode, labels=labels, present=present))
    everyone = np.append(places[0], len(nodes[0]) + places[1]) if network.bipartite else places[0]
    ties = [
        Relation(
            one.edges.renumbered(everyone, N), one.hidden.renumbered(everyone, N), one.observed
        )
        for one in network.relations
    ]
    moved = replace(network, node_sets=tuple(modes), relations=tuple(ties))
    return moved_attributes(moved, places, everyone)


def own_nodes_among(network: Network, nodes: Sequence[Labels]) -> np.ndarray:
    """(N + M,), for labels of each mode that begin with its own."""
    by_mode = zip(network.node_sets, nodes, strict=True)
    return np.hstack([np.arange(len(labels)) < len(mode.nodes) for mode, labels in by_mode])


def on_layers(network: Network, layers: Labels) -> Network:
    """With these relations, which include its own. The others were not recorded."""
    assert network.layer_labels is not None
    nothing = Links.empty(network.shape)
    ties = [Relation(nothing, nothing, np.zeros(len(network.times), dtype=bool))] * len(layers)
    for position, relation in zip(layers.positions(network.layers), network.relations, strict=True):
        ties[position] = relation
    return replace(network, layer_labels=layers, relations=tuple(ties))


def joined(parts: Sequence[Network]) -> Network:
    """They have the same relations, and each one's new nodes come after those of the one before.
    The notes are the first's."""
    nodes = [mode.labels for mode in parts[-1].node_sets]
    had_nodes = [own_nodes_among(part, nodes) for part in parts]
    parts = [on_nodes(part, nodes) for part in parts]
    times = reduce(TimeAxis.followed_by, (part.time_axis for part in parts))
    check_size(len(times), sum(map(len, nodes)))
    modes = [
        replace(own[0], time_axis=times, present=np.vstack([one.present for one in own]))
        for own in zip(*(part.node_sets for part in parts), strict=True)
    ]
    ties = [
        Relation(
            Links.stacked([one.edges for one in own]),
            Links.stacked([one.hidden for one in own]),
            np.concatenate([one.observed for one in own]),
        )
        for own in zip(*(part.relations for part in parts), strict=True)
    ]
    odd_weights = (part.not_a_count for part in parts if part.not_a_count is not None)
    whole = replace(
        parts[0],
        node_sets=tuple(modes),
        relations=tuple(ties),
        weighted=any(part.weighted for part in parts),
        n_self_loops=sum(part.n_self_loops for part in parts),
        n_repeats=sum(part.n_repeats for part in parts),
        not_a_count=next(odd_weights, None),
    )
    return joined_attributes(whole, parts, had_nodes)
