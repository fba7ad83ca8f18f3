from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dmmsb.fit.search.orders import linear_scores, moved, quadratic_scores
from dmmsb.fit.search.repairs import persistence_of_likeness


@pytest.mark.parametrize("K", [1, 2, 5, 6, 11])
def test_moves_are_scored_as_the_literal_sums(K):
    rng = np.random.default_rng(K)
    order, (values, weights) = rng.permutation(K), rng.normal(size=(2, K, K))
    linear, quadratic = linear_scores(order, values), quadratic_scores(order, values, weights)
    orders = [moved(order, move) for move in range(len(linear))]
    assert orders[0].tolist() == order.tolist()
    assert len(set(map(tuple, orders))) == len(orders)
    assert len(orders) == (len(list(permutations(order))) if K <= 5 else 1 + K * (K - 1) // 2)
    assert_allclose(linear, [values[np.arange(K), o].sum() for o in orders])
    assert_allclose(quadratic, [(values[np.ix_(o, o)] * weights).sum() for o in orders])


@pytest.mark.parametrize("rho", [0.0, 0.4, 0.9])
def test_likeness_gives_persistence_through_noise_under_any_numbering(rho):
    rng, T, N, K, reliability = np.random.default_rng(0), 60, 400, 4, 0.7
    states, noise = rng.normal(size=(2, T, N, K)) / np.sqrt(K)
    for t in range(1, T):
        states[t] = rho * states[t - 1] + np.sqrt(1 - rho**2) * states[t]
    means = reliability * (states + np.sqrt(1 / reliability - 1) * noise)
    shuffled = np.array([snapshot[:, rng.permutation(K)] for snapshot in means])
    assert abs(persistence_of_likeness(shuffled, rng.random((T, N)) < 0.5) - rho) < 0.05
