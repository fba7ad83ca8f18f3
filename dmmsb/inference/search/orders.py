"""Hill climbing over the orders of K roles.

A move is any order of a few roles, or a swap of two among many. Each function that scores moves
returns one score for each, and the first is for no move.
"""

from collections.abc import Callable
from functools import cache
from itertools import permutations

import numpy as np

FEW_ROLES = 5  # every order of so few can be tried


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


def climb(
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
