"""Observed pairs of one snapshot that stand for all of them, for a regression to learn from."""

from typing import NamedTuple

import numpy as np

from .surroundings import Surroundings

_N_WAYS = 4  # of drawing a non-edge


class Examples(NamedTuple):
    sources: np.ndarray
    targets: np.ndarray
    is_edge: np.ndarray
    weights: np.ndarray  # how many pairs each stands for

    def where(self, chosen: np.ndarray) -> "Examples":
        return Examples(*(column[chosen] for column in self))


def draw_examples(around: Surroundings, n: int, rng: np.random.Generator) -> Examples:
    """About n non-edges, and at most half as many edges."""
    graph, t = around.graph, around.time
    _, i, j = graph.outgoing.snapshot(t).triples()
    once = np.flatnonzero(graph.directed | (i < j))
    chosen = rng.choice(once, min(len(once), n // 2), replace=False)
    edge_weights = np.full(len(chosen), len(once) / max(len(chosen), 1))

    a, b, weights = draw_pairs(around, graph.present[t], n, rng)
    usable = graph.is_observed(t, a, b) & ~graph.outgoing.has(t, a, b)
    return Examples(
        sources=np.concatenate([i[chosen], a[usable]], dtype=np.int64),
        targets=np.concatenate([j[chosen], b[usable]], dtype=np.int64),
        is_edge=np.arange(len(chosen) + usable.sum()) < len(chosen),
        weights=np.concatenate([edge_weights, graph.share * weights[usable]]),
    )


def draw_pairs(
    around: Surroundings, present: np.ndarray, n: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Ordered pairs of distinct present nodes, and how many each stands for.

    Few pairs of a sparse network have any clue, so most are drawn where the clues are: between
    busy nodes, on ties at other times, and across common neighbours.
    """
    graph, ties, each_way = around.graph, around.ties, n // _N_WAYS
    ends = graph.ends_among(np.flatnonzero(present))
    n_ordered = len(ends[0]) * len(ends[1])
    if n_ordered <= n:
        i, j = ends[0].repeat(len(ends[1])), np.tile(ends[1], len(ends[0]))
        return i[i != j], j[i != j], np.ones(np.count_nonzero(i != j))
    busy = np.zeros((2, len(present)))
    for shares, nodes in zip(busy, ends, strict=True):
        shares[nodes] = around.strengths[nodes] + 0.1
        shares /= shares.sum()
    on_ties = rng.integers(len(ties) or 1, size=each_way if len(ties) else 0)
    i, j = np.hstack(
        [
            [rng.choice(nodes, each_way) for nodes in ends],
            [rng.choice(len(present), each_way, p=shares) for shares in busy],
            ties.triples_at(on_ties)[1:],
            around.draw_by_shared(each_way, rng),
        ]
    )
    is_pair = graph.is_pair(i, j) & present[i] & present[j]
    i, j = i[is_pair], j[is_pair]
    chances = 1 / n_ordered + busy[0, i] * busy[1, j] + ties.has(0, i, j) / (len(ties) or 1)
    chances += around.shared(i, j) / (around.total_shared or 1)
    return i, j, 1 / (each_way * chances)
