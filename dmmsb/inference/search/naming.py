"""Which of a new fit's roles is which of an earlier one's, where the two share no nodes."""

from functools import partial

import numpy as np

from ..estimate import Estimate
from ..likelihood.blocks import count_blocks
from .orders import climb, linear_scores, quadratic_scores

_N_GUESSES = 20


def orders_like(earlier: Estimate, found: Estimate, n_threads: int) -> list[np.ndarray]:
    """By mode, the order of the found roles under which the earlier B and sizes of roles best
    explain the edges and the nodes. Two modes are one problem, with the targets' roles last."""
    sizes, shares = ([_sizes(one, k) for k in range(len(one.modes))] for one in (found, earlier))
    modes = np.repeat(np.arange(len(sizes)), list(map(len, sizes)))
    log_shares = np.hstack([np.log(one / one.sum() + 1e-9) for one in shares])
    gains, parts = np.outer(log_shares, np.hstack(sizes)), []
    for term, old in zip(found.likelihood.terms, earlier.likelihood.terms, strict=True):
        blocks = count_blocks(term.graph, found.memberships, n_threads)
        edges, pairs = (term.graph.share * one.sum(axis=0) for one in blocks)
        B = old.compatibility.mean(axis=0)
        expected = B * edges.sum() / max(pairs.sum() * B.mean(), 1e-300)
        parts += [(edges, np.log(B)), (pairs, -expected)]
    if len(sizes) > 1:
        parts = [(_in_corner(values), _in_corner(weights)) for values, weights in parts]
    beyond_any_gain = 10 * (
        np.abs(gains).sum() + sum(one.sum() * np.abs(w).max() for one, w in parts)
    )
    gains -= beyond_any_gain * (modes[:, None] != modes)

    def score_moves(order: np.ndarray) -> np.ndarray:
        of_edges = (quadratic_scores(order, *part) for part in parts)
        return sum(of_edges, start=linear_scores(order, gains))

    rng = np.random.default_rng(0)
    shuffled = [np.argsort(modes + rng.random(len(modes))) for _ in range(_N_GUESSES - 1)]
    guesses = [np.arange(len(modes)), *shuffled]
    _, best = max(map(partial(climb, score_moves=score_moves), guesses), key=lambda one: one[0])
    return [own - own.min() for own in (best[modes == k] for k in range(len(sizes)))]


def _sizes(estimate: Estimate, mode: int) -> np.ndarray:
    """Of the roles, in nodes at an average snapshot."""
    return estimate.role_totals(mode) / len(estimate.memberships[mode])


def _in_corner(matrix: np.ndarray) -> np.ndarray:
    """From the sources' roles to the targets', among the roles of both."""
    K, L = matrix.shape
    return np.pad(matrix, ((0, L), (K, 0)))
