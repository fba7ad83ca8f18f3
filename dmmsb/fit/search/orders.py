"""Orders of K roles that suit an earlier fit or a given transition, by hill climbing.

A move is any order of a few roles, or a swap of two among many. Each function that scores moves
returns one score for each, and the first is for no move.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from itertools import permutations

import numpy as np

from ...model.states import Layout
from ..estimate import Estimate
from ..guesses import count_blocks
from ..solver import Start

FEW_ROLES = 5  # every order of so few can be tried
_N_GUESSES = 20


@cache
def every_order(K: int) -> np.ndarray:
    """(K!, K). The first leaves the roles as they are."""
    return np.array(list(permutations(range(K))))


@cache
def _swaps(K: int) -> tuple[np.ndarray, np.ndarray]:
    """The two positions of each. The first swaps a role with itself."""
    a, b = np.triu_indices(K, 1)
    return np.append(0, a), np.append(0, b)


def moved(order: np.ndarray, move: int) -> np.ndarray:
    if len(order) <= FEW_ROLES:
        return order[every_order(len(order))[move]]
    a, b = (positions[move] for positions in _swaps(len(order)))
    swapped = order.copy()
    swapped[[a, b]] = order[[b, a]]
    return swapped


def _contrasts(matrix: np.ndarray) -> np.ndarray:
    """d' matrix d for each swap, where d is +1 and -1 at its two positions."""
    a, b = _swaps(len(matrix))
    less_diagonal = matrix.diagonal() - matrix
    return (less_diagonal + less_diagonal.T)[a, b]


def linear_scores(order: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Σ_k gains[k, o_k], for the order o that each move leads to."""
    K, ordered = len(order), gains[:, order]
    if K <= FEW_ROLES:
        return ordered[np.arange(K), every_order(K)].sum(axis=1)
    return np.trace(ordered) - _contrasts(ordered)


def quadratic_scores(order: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σ_kl values[o_k, o_l] weights[k, l], for the order o that each move leads to."""
    if len(order) <= FEW_ROLES:
        orders = order[every_order(len(order))]
        reordered = values[orders[:, :, None], orders[:, None, :]]
        return reordered.reshape(len(orders), -1) @ weights.ravel()
    # A swap multiplies X on both sides by I - d d', so two matrix products score them all.
    X, W = values.take(order, axis=0).take(order, axis=1), weights
    return np.vdot(X, W) - _contrasts(X @ W.T + X.T @ W) + _contrasts(X) * _contrasts(W)


def climb_orders(
    order: np.ndarray, score_moves: Callable[[np.ndarray], np.ndarray]
) -> tuple[float, np.ndarray]:
    """The best score and order that moves lead to."""
    scores = score_moves(order)
    while scores.max() > scores[0] + 1e-6:
        next_order = moved(order, int(scores.argmax()))
        next_scores = score_moves(next_order)
        if next_scores[0] <= scores[0]:  # the gain was only rounding
            break
        order, scores = next_order, next_scores
    return scores[0], order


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
    _, best = max(
        map(partial(climb_orders, score_moves=score_moves), guesses), key=lambda one: one[0]
    )
    return [own - own.min() for own in (best[modes == k] for k in range(len(sizes)))]


def _sizes(estimate: Estimate, mode: int) -> np.ndarray:
    """Of the roles, in nodes at an average snapshot."""
    return estimate.role_totals(mode) / len(estimate.memberships[mode])


def _in_corner(matrix: np.ndarray) -> np.ndarray:
    """From the sources' roles to the targets', among the roles of both."""
    K, L = matrix.shape
    return np.pad(matrix, ((0, L), (K, 0)))


def renumbered_for(transition: np.ndarray, estimate: Estimate) -> Start | None:
    """A start whose roles' sizes best follow the matrix; None if the estimate's already do."""
    layout, memberships = Layout(estimate.layout.n_roles), estimate.means.memberships
    log_sizes = np.log(memberships).mean(axis=1)
    before, after = log_sizes[:-1], log_sizes[1:]
    # The miss at a snapshot is `kept` times its log sizes, less `carried` times those before.
    kept = layout.to_centred @ layout.from_all_logits
    carried = layout.to_centred @ transition @ layout.from_all_logits

    def score_moves(order: np.ndarray) -> np.ndarray:
        """Minus the sum of the squared misses."""
        return (
            2 * quadratic_scores(order, after.T @ before, kept.T @ carried)
            - quadratic_scores(order, after.T @ after, kept.T @ kept)
            - quadratic_scores(order, before.T @ before, carried.T @ carried)
        )

    unchanged = np.arange(layout.n_roles)
    _, order = climb_orders(unchanged, score_moves)
    if (order == unchanged).all():
        return None
    estimate.likelihood.reorder([order])
    return Start([memberships.take(order, axis=2)], estimate.likelihood)
