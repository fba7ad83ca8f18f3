"""What a list of edges says by leaving something out, where chance could hardly explain that."""

import numpy as np

from .links import Links
from .relations import Relation

_ENOUGH_NODES, _NEARLY_ALL = 20, 0.9
_ENOUGH_EDGES = 10


def lifetimes(degrees: np.ndarray) -> np.ndarray | None:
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


def recorded_times(relation: Relation, has_rows: np.ndarray, all_edges: Links) -> np.ndarray:
    """(T,). A relation that has many edges when it has any, and no row at a snapshot at which
    others do, was not recorded then."""
    n_edges, n_in_all = relation.edges.sizes(), all_edges.sizes()
    if not n_edges.any() or np.median(n_edges[n_edges > 0]) < _ENOUGH_EDGES:
        return relation.observed
    return relation.observed & (has_rows | (n_in_all == 0))
