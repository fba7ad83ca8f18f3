"""What the input says by leaving something out, where chance could hardly explain that."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .data import SIDES, NetworkT, keeping_present, with_notes, with_relations
from .links import Links, Rows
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
    edges, notes = network.all_ties.edges, []
    masks = [one.present for one in network.node_sets]
    for k, side in enumerate(SIDES):
        rows = (edges.transposed() if k else edges).rows
        if side in sides and (alive := _lifetimes(rows)) is not None:
            masks[k] = np.hsplit(alive, [network.first_target])[k]
            notes.append(f"each {side} is taken as present only from its first edge to its last")
    if not notes:
        return network
    return with_notes(keeping_present(network, np.hstack(masks)), notes)


def _lifetimes(rows: Rows) -> np.ndarray | None:
    """Who is present, (T, N), if the nodes with these rows pass through as bills do; or else None.

    They do if nearly all that have several edges have them in one snapshot. Each is then present
    from its first edge to its last.
    """
    times, nodes = rows.cells
    n_snapshots = np.bincount(nodes)[np.bincount(nodes, rows.lengths) > 1]
    if len(n_snapshots) < _ENOUGH_NODES or (n_snapshots == 1).mean() < _NEARLY_ALL:
        return None
    if times[0] == times[-1]:
        return None
    has_edges = rows.spread(np.ones(len(nodes), dtype=bool))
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


def undirected_if_symmetric(network: NetworkT) -> NetworkT:
    """For matrices whose direction nobody has stated. Those without any edge do not tell."""
    if network.bipartite or not network.directed or not network.n_edges.any():
        return network
    if not all(_is_symmetric(one.edges) and _is_symmetric(one.hidden) for one in network.relations):
        return network
    undirected = replace(network, directed=False)
    return with_notes(undirected, ["taken as undirected, since it is symmetric"])


def _is_symmetric(links: Links) -> bool:
    t, i, j = links.triples()
    may_be = i.sum(dtype=np.int64) == j.sum(dtype=np.int64)  # which spares most the search
    return may_be and np.array_equal(links.values((t, j, i)), links.weights())
