"""How much more the gradient in β varies than the model says, where pairs have lasting bonds.

Tie memory covers a pair's last state. A pair that links again and again, or both ways, is also
one piece of evidence and not many. So its terms are added up before they are squared.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ....network.links import Triples
from ...means import PairMeans

if TYPE_CHECKING:
    from ..term import Term

_MOST_TRIPLES = 400_000  # of pairs that ever linked, and as many of the others


def design_effects(term: Term, means: PairMeans) -> np.ndarray:
    """For each column, the variance of its gradient by whole pairs over that by single terms. It
    is at least one."""
    assert term.effects is not None
    keys, weights = _sample_of_pairs(term)
    (t, i, j), pair = _observed_triples(term, keys)
    law = term.law
    values = term.values(means, t, i, j)
    counts = term.graph.outgoing.values((t, i, j))
    before = term.memory.pasts.of_triples((t, i, j))
    up, down = (
        law.log_weights(counts, term.memory.given_pasts(law, before, values * np.exp(step)))
        for step in (1e-4, -1e-4)
    )
    slopes, x = (up - down) / 2e-4, term.effects.design.at(t, i, j)
    importance = weights[pair] * slopes**2
    terms = slopes * (x - (x @ importance)[:, None] / max(importance.sum(), 1e-300))
    by_pair = np.array([np.bincount(pair, own, len(keys)) for own in terms])
    return np.maximum(by_pair**2 @ weights / np.maximum(terms**2 @ weights[pair], 1e-300), 1)


def _sample_of_pairs(term: Term) -> tuple[np.ndarray, np.ndarray]:
    """Keys of unordered pairs, and how many each stands for."""
    (T, N), rng = term.graph.present.shape, np.random.default_rng(0)
    _, i, j = term.graph.outgoing.triples()
    linked = np.unique(np.minimum(i, j).astype(np.int64) * N + np.maximum(i, j))
    size = _MOST_TRIPLES // T
    chosen = rng.choice(linked, min(size, len(linked)), replace=False)
    senders, receivers = term.graph.ends_among(np.arange(N))
    n_ordered = len(senders) * len(receivers)
    drawn = rng.choice(n_ordered, min(2 * size, n_ordered), replace=False)
    i, j = senders[drawn // len(receivers)], receivers[drawn % len(receivers)]
    others = np.setdiff1d((i * N + j)[i < j], linked, assume_unique=True)
    stands_for = len(linked) / len(chosen), n_ordered / len(drawn)
    weights = np.repeat(stands_for, [len(chosen), len(others)])
    return np.append(chosen, others), weights


def _observed_triples(term: Term, keys: np.ndarray) -> tuple[Triples, np.ndarray]:
    """Of these pairs, at all times and both ways; and the position of each one's pair."""
    graph = term.graph
    i, j = np.divmod(keys, graph.present.shape[1])
    pair = np.arange(len(keys))
    if graph.directed and not graph.is_two_mode:
        i, j, pair = np.append(i, j), np.append(j, i), np.tile(pair, 2)
    t, rows = np.nonzero(graph.present[:, i] & graph.present[:, j])
    is_observed = graph.unobserved.find((t, i[rows], j[rows])) < 0
    t, rows = t[is_observed], rows[is_observed]
    return (t, i[rows], j[rows]), pair[rows]
