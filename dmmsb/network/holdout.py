"""Folds of pairs to hide from a fit and then score it on.

A pair is hidden whole: both ways, at all times and in all relations. Where ties last or are
returned, any part that was left would give the rest away, and too many roles could memorise it.
"""

from typing import NamedTuple

import numpy as np

from .labelled import Network
from .links import Triples

SHARE = 0.1  # of the pairs, that a fold usually has
_LEAST_SAMPLE = 500_000  # triples a fold; a network with more has its non-edges sampled


class Fold(NamedTuple):
    triples: Triples
    values: np.ndarray  # each one's weight in all relations together, or zero
    pairs: np.ndarray  # a number for each one's two nodes, in either order
    non_edge_weight: float  # how many non-edges each one here stands for
    thinning: float  # the density that a fit of the rest sees, over the true one

    @property
    def weights(self) -> np.ndarray:
        """How many triples each stands for."""
        return np.where(self.values != 0, 1, self.non_edge_weight)


def folds(network: Network, n_folds: int, share: float, rng: np.random.Generator) -> list[Fold]:
    """Disjoint folds, each with `share` of the pairs.

    In a large sparse network that would be far more non-edges than edges. So a fold takes all the
    edges of its pairs, but the non-edges of only a sample of them.
    """
    edges = network.all_ties.edges
    T = len(network.times)
    n_numbers = _n_numbers(network)
    size = max(1, int(min(share * n_numbers, max(_LEAST_SAMPLE, 3 * share * len(edges)) / T)))
    sampled_share = size / n_numbers
    sampled = rng.choice(n_numbers, min(n_folds * size, n_numbers), replace=False)

    t, i, j = edges.triples()
    edge_pairs = _pair_numbers(network, i, j)
    linked, which = np.unique(edge_pairs, return_inverse=True)
    # The pairs that were not sampled make up what each fold still lacks of its share.
    lacking = max(share - sampled_share, 1e-300) / max(1 - n_folds * sampled_share, 1e-9)
    linked_folds = np.minimum(rng.random(len(linked)) // lacking, n_folds)
    _, in_linked, in_sample = np.intersect1d(linked, sampled, True, return_indices=True)
    linked_folds[in_linked] = in_sample // size
    edge_folds = np.where(network.directed | (i < j), linked_folds[which], -1)

    found = []
    for fold in range(n_folds):
        on = edge_folds == fold
        off = _non_edges(network, sampled[fold * size :][:size])
        a, b, c = (np.concatenate([e[on], n]) for e, n in zip((t, i, j), off, strict=True))
        values = np.concatenate([edges.weights()[on], np.zeros(len(off[0]))])
        thinning = (1 - share) / (1 - sampled_share) if sampled_share < share else 1.0
        found.append(
            Fold((a, b, c), values, _pair_numbers(network, b, c), share / sampled_share, thinning)
        )
    return found


def scores_with_errors(terms: np.ndarray, parts: list[Fold]) -> tuple[np.ndarray, np.ndarray]:
    """From each model's term for each triple: its mean, and the error of its gap to the highest."""
    weights = np.concatenate([part.weights for part in parts]).astype(np.float64)
    weights /= weights.sum()
    scores = np.array([weights @ one for one in terms])
    top = scores.argmax()
    # What a pair does at its different times is one observation, and not several.
    _, pairs = np.unique(np.concatenate([part.pairs for part in parts]), return_inverse=True)
    gaps = [
        np.bincount(pairs, weights * (one - terms[top] - score + scores[top]))
        for one, score in zip(terms, scores, strict=True)
    ]
    return scores, np.linalg.norm(gaps, axis=1)


def _n_numbers(network: Network) -> int:
    """For pairs. With one mode, half of them are unused."""
    return len(network.nodes) * len(network.node_sets[-1].nodes)


def _pair_numbers(network: Network, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    n_targets = len(network.node_sets[-1].nodes)
    return np.minimum(i, j).astype(np.int64) * n_targets + np.maximum(i, j) - network.first_target


def _non_edges(network: Network, numbers: np.ndarray) -> Triples:
    """All that were observed, of the pairs with these numbers."""
    present = network.all_present
    i, j = np.divmod(numbers, len(network.node_sets[-1].nodes))
    j += network.first_target
    i, j = i[i < j], j[i < j]
    if network.directed and not network.bipartite:
        i, j = np.append(i, j), np.append(j, i)
    t, pair = np.nonzero(present[:, i] & present[:, j])
    triples = t, i[pair], j[pair]
    usable = (network.all_ties.hidden.find(triples) < 0) & (
        network.all_ties.edges.find(triples) < 0
    )
    return t[usable], i[pair[usable]], j[pair[usable]]
