"""Hill climbing over the orders of K roles."""

from collections.abc import Callable
from functools import cache
from itertools import combinations, permutations

import numpy as np

FEW_ROLES = 5  # every order of so few can be tried


@cache
def every_move(K: int) -> np.ndarray:
    """Every order of a few roles, and every swap of two among many. The first is no move."""
    if K <= FEW_ROLES:
        return np.array(list(permutations(range(K))))
    moves = np.tile(np.arange(K), (1 + K * (K - 1) // 2, 1))
    for move, (a, b) in zip(moves[1:], combinations(range(K), 2), strict=True):
        move[[a, b]] = b, a
    return moves


def climb(
    order: np.ndarray, score_moves: Callable[[np.ndarray], np.ndarray]
) -> tuple[float, np.ndarray]:
    """The best score and order that moves lead to.

    `score_moves` takes an order, and scores the result of each move in `every_move`.
    """
    while True:
        scores = score_moves(order)
        if scores.max() <= scores[0] + 1e-6:
            return scores[0], order
        order = order[every_move(len(order))[scores.argmax()]]
