"""What the input says by leaving something out, where chance could hardly explain that."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from .data import NetworkT, keeping_present, with_notes, with_relations
from .links import Links
from .relations import Relation

_ENOUGH_NODES, _NEARLY_ALL = 20, 0.9
_ENOUGH_EDGES = 10


def without_wholly_unobserved(network: NetworkT) -> NetworkT:
    """A node whose pairs are all unobserved is absent, and such a relation is not recorded."""
    N = len(network.nodes)
    n_partners = np.full(N, max(N - 1, 1))
    if network.bipartite:
        M = len(network.node_sets[1])
        n_partners = np.repeat([M, N], [N, M])
    if network.layer_labels is not None:
        n_pairs = n_partners[:N].sum()
        ties = [one.observed_at(one.hidden.sizes() < n_pairs) for one in network.relations]
        network = with_relations(network, ties)
    sent, received = (
        network.all_ties.hidden.degrees(),
        network.all_ties.hidden.transposed().degrees(),
    )
    n_hidden = sent + received if network.bipartite else np.minimum(sent, received)
    is_observed = np.any([one.observed for one in network.relations], axis=0)
    return keeping_present(network, (n_hidden < n_partners) & is_observed[:, None])


def with_lifetimes(network: NetworkT, sides: Collection[str]) -> NetworkT:
    """On these sides of a two-mode network, nodes that pass through are present only while they
    do."""
    if not network.bipartite or len(network.times) == 1:
        return network
    degrees = network.all_ties.edges.degrees() + network.all_ties.edges.transposed().degrees()
    present, notes, N = network.all_present, [], len(network.nodes)
    for side, own in (("source", slice(N)), ("target", slice(N, None))):
        if side in sides and (alive := _lifetimes(degrees[:, own])) is not None:
            present[:, own] = alive
            notes.append(f"each {side} is taken as present only from its first edge to its last")
    if not notes:
        return network
    return with_notes(keeping_present(network, present), notes)


def _lifetimes(degrees: np.ndarray) -> np.ndarray | None:
    """Who is present, (T, N), if these nodes pass through as bills do; otherwise None.

    They do if nearly all that have several edges have them in one snapshot. Each is then present
    from its first edge to its last.
    """
    has_edges = degrees > 0
    n_snapshots = has_edges.sum(axis=0)[degrees.sum(axis=0) > 1]
    if len(n_snapshots) < _ENOUGH_NODES or (n_snapshots == 1).mean() < _NEARLY_ALL:
        return None
    if np.count_nonzero(has_edges.any(axis=1)) < 2:
        return None
    has_begun = np.logical_or.accumulate(has_edges)
    return has_begun & np.logical_or.accumulate(has_edges[::-1])[::-1]


def with_recorded_times(network: NetworkT, layer: np.ndarray | None, time: np.ndarray) -> NetworkT:
    """From the relation and the snapshot of each row that was listed, edge or not."""
    if layer is None:
        return network
    has_rows = np.zeros((len(network.relations), len(network.times)), dtype=bool)
    has_rows[layer, time] = True
    by_layer = zip(network.relations, has_rows, strict=True)
    times = [_recorded_times(one, own, network.all_ties.edges) for one, own in by_layer]
    if np.all(times):
        return network
    return with_relations(network, list(map(Relation.observed_at, network.relations, times)))


def _recorded_times(relation: Relation, has_rows: np.ndarray, all_edges: Links) -> np.ndarray:
    """(T,). A relation that has many edges when it has any, and no row at a snapshot at which
    others do, was not recorded then."""
    n_edges, n_in_all = relation.edges.sizes(), all_edges.sizes()
    if not n_edges.any() or np.median(n_edges[n_edges > 0]) < _ENOUGH_EDGES:
        return relation.observed
    return relation.observed & (has_rows | (n_in_all == 0))
