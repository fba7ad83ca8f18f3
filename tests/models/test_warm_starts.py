"""A warm start begins with all that the earlier fit learned."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmmsb
from dmmsb import DMMSB, DirichletMMSB, simulate
from tests.planted.scores import error
from tests.planted.settings import SETTINGS

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
CYCLE = np.roll(np.eye(3), 1, axis=0)
SOLVERS = [{}, {"solver": "laplace", "tol": 1e-4}]


@pytest.fixture(scope="module")
def cycling():
    return SETTINGS["II"].draw(
        0, 9, persistence=0.8, spread=2.5, mean=[1.2, 0, -1.2], transition=CYCLE
    )


def one_more_iteration(early, network, **options):
    model = type(early)(**early.get_params() | {"max_iter": 1, "n_init": 1} | options)
    return model.fit(network, warm_start=early)


@pytest.mark.parametrize("options", SOLVERS)
def test_a_learned_transition_is_kept_and_carries_the_mean_on(cycling, options):
    early = DMMSB(3, transition="learn", n_init=2, random_state=0, **options)
    early.fit(cycling.network.at(range(7)))
    later = one_more_iteration(early, cycling.network)
    assert np.abs(early.transition_ - np.eye(3)).max() > 0.5
    assert_allclose(later.transition_, early.transition_, atol=0.15)
    assert_allclose(later.prior_mean_[7], early.transition_ @ early.prior_mean_[6], atol=0.4)


def test_a_transition_that_is_not_learned_is_the_one_asked_for(cycling):
    early = DMMSB(3, transition="learn", n_init=1, random_state=0).fit(cycling.network)
    later = one_more_iteration(early, cycling.network, transition="identity")
    assert_allclose(later.transition_, np.eye(3), atol=1e-12)


def test_the_dynamics_of_b_are_kept():
    B = 0.3 * np.eye(3) + 0.03
    network = simulate(100, B, 8, persistence=0.9, compatibility_drift=0.5, random_state=0).network
    early = DMMSB(3, dynamic_compatibility=True, n_init=2, random_state=0).fit(network)
    before, after = (m.compatibility_dynamics_ for m in (early, one_more_iteration(early, network)))
    assert_allclose(after.variance, before.variance, rtol=0.3)


def test_alpha_is_kept():
    """A step moves it by up to half. A cold start begins twenty times higher."""
    network = dmmsb.load_sampson().at(3)
    early = DirichletMMSB(3, random_state=0).fit(network)
    assert_allclose(one_more_iteration(early, network).alpha_, early.alpha_, rtol=0.5)


def test_a_mean_that_had_stood_still_can_move():
    still, moved = (
        SETTINGS["II"].draw(seed, T, mean=mean)
        for seed, T, mean in [(0, 6, None), (1, 2, [4, 0, 0])]
    )
    edges = [drawn.network.adjacency(t) for drawn in (still, moved) for t in drawn.network.times]
    early = DMMSB(3, tol=1e-5, random_state=0).fit(edges[:6])
    warm, cold = (DMMSB(3, random_state=0).fit(edges, warm_start=one) for one in (early, None))
    assert error(warm.memberships_[6:], cold.memberships_[6:]) < 0.03
