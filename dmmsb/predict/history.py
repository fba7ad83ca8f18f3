"""Blends the model's probability p with each pair's own past.

(Σ_s d^s e_(T-s) + c p) / (Σ_s d^s + c),   over the snapshots at which the pair was observed.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import expit

from ..network.graph import Graph
from ..network.links import Links

WINDOW = 100  # snapshots of history that count
REHEARSALS, MOST_REHEARSALS, ENOUGH_EDGES = 4, 16, 1000
RECENT = WINDOW + MOST_REHEARSALS  # snapshots that a forecast reads
_MOST_PAIRS = 30_000  # of each kind, for each snapshot that the weights are learned on

IsNew = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of sources and targets


class Blend(NamedTuple):
    decay: float  # d: what a snapshot counts for, against the one after it
    model_weight: float  # c: what the model counts for, against the last snapshot


class Rehearsal(NamedTuple):
    """The model's forecast of one training snapshot from those before it."""

    time: int
    probability: Callable[[np.ndarray, np.ndarray], np.ndarray]  # of sources and targets
    total: float  # about its sum over all pairs


def linked_pairs(edges: Links) -> np.ndarray:
    """Sorted keys i N + j of the pairs with an edge at any time."""
    _, i, j = edges.triples()
    return distinct(i.astype(np.int64) * edges.n_nodes + j)


def never_linked(edges: Links, graph: Graph) -> IsNew:
    """Among these edges, of a graph of this kind. An undirected pair counts only one way."""
    linked = linked_pairs(edges)

    def is_new(i: np.ndarray, j: np.ndarray) -> np.ndarray:
        keys = i * edges.n_nodes + j
        is_absent = linked.take(np.searchsorted(linked, keys), mode="clip") != keys
        return is_absent & (graph.is_pair(i, j) if graph.directed else i < j)

    return is_new


def origins(graph: Graph) -> list[int]:
    """The last few snapshots that edges follow, and more if those edges are few."""
    n_edges_next = graph.share * graph.outgoing.sizes()[1:]
    latest_first = np.flatnonzero(n_edges_next)[::-1][:MOST_REHEARSALS]
    n_needed = 1 + int(np.searchsorted(n_edges_next[latest_first].cumsum(), ENOUGH_EDGES))
    return sorted(latest_first[: max(n_needed, REHEARSALS)].tolist())


def distinct(keys: np.ndarray) -> np.ndarray:
    """In order. For millions of keys, np.unique hashes them first, and takes five times as long."""
    ordered = np.sort(keys)
    return ordered[np.diff(ordered, prepend=-1) > 0]


def _listed_among(edges: Links, i: np.ndarray, j: np.ndarray) -> sparse.csr_array:
    """(pairs, T): when each of these distinct pairs linked."""
    (t, a, b), (T, N) = edges.triples(), edges.shape
    keys, listed = i * N + j, a.astype(np.int64) * N + b
    order, is_wanted = np.argsort(keys), np.isin(listed, keys)
    rows = order[np.searchsorted(keys[order], listed[is_wanted])]
    return sparse.csr_array((np.ones(len(rows)), (rows, t[is_wanted])), shape=(len(keys), T))


def _loss(graph: Graph, rehearsal: Rehearsal) -> Callable[[float, float], float]:
    """Minus the log-likelihood of one snapshot, as a function of d and c."""
    t, rng = rehearsal.time, np.random.default_rng(0)
    times = np.arange(max(t - WINDOW, 0), t)
    keys = linked_pairs(graph.outgoing.between(times[0], t + 1))
    i, j = np.divmod(
        rng.choice(keys, min(len(keys), _MOST_PAIRS), replace=False), graph.present.shape[1]
    )
    scale, seen = len(keys) / max(len(i), 1), graph.is_observed(t, i, j)
    i, j = i[seen], j[seen]
    p, edge = rehearsal.probability(i, j), graph.outgoing.has(t, i, j)
    past, ages = graph.between(times[0], t), graph.clock.distances(t, times)
    links = _listed_among(past.outgoing, i, j)
    # Most pairs are observed at every snapshot that has any.
    is_held = past.n_pairs > 0
    is_even = not len(past.unobserved) and past.present[is_held].all()
    chances = (
        is_held[:, None] * 1.0
        if is_even
        else np.array([past.is_observed(s, i, j) for s in range(len(times))], dtype=np.float32)
    )
    usual = chances.sum(axis=1) / max(chances.shape[1], 1)
    unlisted = max(rehearsal.total - scale * p.sum(), 0)

    def loss(decay: float, weight: float) -> float:
        fade = decay**ages
        q = ((links @ fade + weight * p) / (fade.astype(chances.dtype) @ chances + weight)).clip(
            1e-300, 1 - 1e-12
        )
        # Pairs that never linked have a small q, so log(1 - q) is about -q.
        rest = unlisted * weight / (fade @ usual + weight)
        return float(rest - scale * np.log(np.where(edge, q, 1 - q)).sum())

    return loss


def learn_blend(graph: Graph, rehearsals: Sequence[Rehearsal]) -> Blend:
    """The weights under which the rehearsed snapshots are likeliest."""
    losses = [_loss(graph, rehearsal) for rehearsal in rehearsals]

    def decoded(x: np.ndarray) -> Blend:
        return Blend(float(expit(x[0])), float(np.exp(x[1])))

    def total(x: np.ndarray) -> float:
        # The last term settles what the data leave open, such as d with two snapshots.
        return sum(loss(*decoded(x)) for loss in losses) + 0.01 * float(x @ x)

    simplex = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]
    settings = {"initial_simplex": simplex, "xatol": 0.02, "fatol": 0.05}
    bounds = [(-6, 6), (-6, 12)]
    return decoded(
        minimize(total, simplex[0], method="Nelder-Mead", bounds=bounds, options=settings).x
    )
