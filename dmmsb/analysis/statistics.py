"""Statistics of a network's edges, by which a fit is checked."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from ..inference.likelihood.ties.drawing import Edges
from ..network.graph import Graph


def count_triangles(i: np.ndarray, j: np.ndarray, n_nodes: int) -> int:
    """Direction ignored. Pointing each edge at its busier end keeps hubs from costing much."""
    rank = np.argsort(np.argsort(np.bincount(np.concatenate([i, j]), minlength=n_nodes)))
    ends = np.minimum(rank[i], rank[j]), np.maximum(rank[i], rank[j])
    up = (sparse.csr_array((np.ones(len(i)), ends), (n_nodes, n_nodes)) > 0).astype(np.int32)
    blocks = (up[first : first + 20_000] for first in range(0, n_nodes, 20_000))
    return sum(int((block @ up).multiply(block).sum()) for block in blocks)


def count_four_cycles(i: np.ndarray, j: np.ndarray, n_nodes: int) -> int:
    """Two sources that share two targets. They are counted from the cheaper side."""
    work = [np.square(np.bincount(end)).sum() for end in (j, i)]
    rows = sparse.csr_array(
        (np.ones(len(i)), (i, j) if work[0] <= work[1] else (j, i)), (n_nodes,) * 2
    )
    columns, total = rows.T.tocsr(), 0.0
    for first in range(0, n_nodes, 2000):
        shared = (rows[first : first + 2000] @ columns).data
        total += shared @ (shared - 1)
    degrees = np.diff(rows.indptr)
    return int(total - degrees @ (degrees - 1.0)) // 4


def measure(graph: Graph, snapshots: list[Edges]) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    """The statistics; and by side, how many nodes have at least each degree."""
    N = graph.present.shape[1]
    out, into = (
        np.array([np.bincount(ends[side], minlength=N) for ends in snapshots]) for side in (0, 1)
    )
    degrees = {"all": (out + into)[graph.present]}
    found: dict[str, float] = {"edges": int(out.sum())}
    n_isolated = int((degrees["all"] == 0).sum())
    if graph.directed:
        names = ("source", "target") if graph.is_two_mode else ("out", "in")
        degrees = {names[0]: out[graph.ends_present[0]], names[1]: into[graph.ends_present[1]]}
    for side, values in degrees.items():
        name = degree_name(side)
        found |= {f"sd of {name}": values.std(), f"largest {name}": values.max()}
    found["isolated nodes"] = n_isolated
    if graph.is_two_mode:
        found["four-cycles"] = sum(count_four_cycles(i, j, N) for i, j in snapshots)
    else:
        if graph.directed:
            mutual = (
                np.intersect1d(i * N + j, j * N + i, assume_unique=True) for i, j in snapshots
            )
            found["reciprocity"] = sum(map(len, mutual)) / max(found["edges"], 1)
        found["triangles"] = sum(count_triangles(i, j, N) for i, j in snapshots)
    if len(snapshots) > 1:
        found["ties kept"] = _share_kept(graph, snapshots)
    return found, {side: np.bincount(own)[::-1].cumsum()[::-1] for side, own in degrees.items()}


def degree_name(side: str) -> str:
    return {"all": "degree", "out": "out-degree", "in": "in-degree"}.get(side, f"{side} degree")


def _share_kept(graph: Graph, snapshots: list[Edges]) -> float:
    """Of the edges whose pairs are observed in the next snapshot, the share that is there too."""
    N, n_kept, n_observed = graph.present.shape[1], 0, 0
    for t, ((i, j), (a, b)) in enumerate(pairwise(snapshots), start=1):
        n_kept += len(np.intersect1d(i * N + j, a * N + b, assume_unique=True))
        n_observed += int(graph.is_observed(t, i, j).sum())
    return n_kept / max(n_observed, 1)
