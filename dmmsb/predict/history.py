"""Blends the model's probability p with each pair's own past.

(Σ_s d^s e_(T-s) + c p) / (Σ_s d^s + c),   over the snapshots at which the pair was observed.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from ..network.graph import Graph

WINDOW = 100  # snapshots of history that count
_MOST_PAIRS = 30_000  # of each kind, for each snapshot that the weights are learned on


class Blend(NamedTuple):
    decay: float  # d: what a snapshot counts for, against the one after it
    model_weight: float  # c: what the model counts for, against the last snapshot


class Rehearsal(NamedTuple):
    """The model's forecast of one training snapshot from those before it."""

    time: int
    probability: Callable[[np.ndarray, np.ndarray], np.ndarray]  # of sources and targets
    total: float  # about its sum over all pairs


def _recent(before: int) -> range:
    return range(before - 1, max(before - 1 - WINDOW, -1), -1)


def linked_pairs(graph: Graph, times: range) -> np.ndarray:
    """Sorted keys i N + j of the pairs with an edge at any of these times."""
    N, keys = graph.present.shape[1], []
    for t in times:
        _, i, j = graph.outgoing.snapshot(t).triples()
        keys.append(i.astype(np.int64) * N + j)
    return distinct(np.concatenate(keys))


def distinct(keys: np.ndarray) -> np.ndarray:
    """In order. For millions of keys, np.unique hashes them first, and takes five times as long."""
    ordered = np.sort(keys)
    return ordered[np.diff(ordered, prepend=-1) > 0]


def _loss(graph: Graph, rehearsal: Rehearsal) -> Callable[[float, float], float]:
    """Minus the log-likelihood of one snapshot, as a function of d and c."""
    t, rng = rehearsal.time, np.random.default_rng(0)
    keys = linked_pairs(graph, range(_recent(t)[-1], t + 1))
    times = _recent(t)
    i, j = np.divmod(
        rng.choice(keys, min(len(keys), _MOST_PAIRS), replace=False), graph.present.shape[1]
    )
    scale, seen = len(keys) / max(len(i), 1), graph.is_observed(t, i, j)
    i, j = i[seen], j[seen]
    p, edge = rehearsal.probability(i, j), graph.outgoing.has(t, i, j)
    links = np.array([graph.outgoing.has(s, i, j) for s in times], dtype=np.float64)
    chances = np.array([graph.is_observed(s, i, j) for s in times], dtype=np.float64)
    usual = chances.sum(axis=1) / max(len(i), 1)
    unlisted = max(rehearsal.total - scale * p.sum(), 0)

    def loss(decay: float, weight: float) -> float:
        fade = decay ** np.arange(len(times))
        q = ((fade @ links + weight * p) / (fade @ chances + weight)).clip(1e-300, 1 - 1e-12)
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
