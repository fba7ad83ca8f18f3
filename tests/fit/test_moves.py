"""Merging and splitting roles, and dropping the trials that have lost."""

import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import xlogy

import dmmsb
from dmmsb.fit.search.course import Course, Search
from dmmsb.fit.search.flows import Flows, HalfFlows
from dmmsb.fit.search.judging import has_lost
from dmmsb.fit.search.splits import halves
from dmmsb.fit.search.stages import complete
from dmmsb.fit.search.starts import open_cold
from dmmsb.fit.solver import Stage, Trace, run_alone
from dmmsb.model.states import Means
from tests import cases
from tests.cases import solver_of
from tests.planted.groups import groups, overlap, quota
from tests.planted.scores import error, overlapping_nmi
from tests.planted.settings import dense


def blockmodel(edges, shares, activities):
    """The Poisson log-likelihood at its best B, less what the roles do not change."""
    between = np.einsum("tik,tij,tjl->kl", shares, edges, shares)
    sending, receiving = (np.einsum("tn,tnk->k", side, shares) for side in activities)
    return xlogy(between, between / np.outer(sending, receiving)).sum()


@pytest.fixture(params=[True, False], ids=["directed", "undirected"])
def small(request):
    rng, directed = np.random.default_rng(0), request.param
    edges = (rng.random((2, 30, 30)) < 0.2) * ~np.eye(30, dtype=bool)
    network = dmmsb.Network.from_arrays(edges if directed else edges | edges.mT, directed)
    shares, activities = rng.dirichlet(np.full(4, 0.4), (2, 30)), rng.lognormal(size=(2, 2, 30))
    activities[1] = activities[int(directed)]
    means = Means(shares, activities[: 1 + directed, ..., None] * shares)
    return network.graph(), means, dense(network).astype(float), activities


def test_a_merge_loses_what_the_literal_blockmodel_does(small):
    graph, means, edges, activities = small
    losses, shares = Flows.of(graph, [means], 1).merge_losses(), means.memberships
    for a, b in np.argwhere(~np.eye(4, dtype=bool)):
        merged = np.dstack([np.delete(shares, [a, b], axis=2), shares[..., a] + shares[..., b]])
        expected = blockmodel(edges, shares, activities) - blockmodel(edges, merged, activities)
        assert_allclose(losses[a, b], expected, atol=1e-8)


def test_a_split_gains_what_the_literal_blockmodel_does(small):
    graph, means, edges, activities = small
    in_half, shares = np.random.default_rng(1).random((30, 4)) < 0.4, means.memberships
    gains = HalfFlows.of(graph, means, in_half, 1).split_gains(Flows.of(graph, [means], 1))
    for role, first in enumerate(in_half.T):
        own = shares[..., role]
        split = np.dstack([np.delete(shares, role, axis=2), own * first, own * ~first])
        expected = blockmodel(edges, split, activities) - blockmodel(edges, shares, activities)
        assert_allclose(gains[role], expected, atol=1e-8)


def muddled(truth):
    """The two largest roles as one, and the third largest cut in two at random."""
    first, second, third = np.argsort(-truth.sum(axis=(0, 1)))[:3]
    start, odd = truth.copy(), np.arange(truth.shape[1]) % 2
    start[..., first] += truth[..., second]
    start[..., second], start[..., third] = truth[..., third] * odd, truth[..., third] * (1 - odd)
    return start, first, second


def test_a_role_that_holds_two_groups_is_cut_between_them():
    drawn = groups(500, 6, 20, 2, seed=0)
    start, first, second = muddled(drawn.memberships)
    in_half = halves(drawn.network.graph(), start, np.random.default_rng(0), 1)[:, first]
    pure = (drawn.memberships == 1).all(axis=0)
    assert abs(in_half[pure[:, first]].mean() - in_half[pure[:, second]].mean()) > 0.9


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
@pytest.mark.parametrize("seed", [0, 1])
def test_moves_mend_a_start_that_iteration_cannot(covariance, seed):
    drawn = groups(400, 10, 40, 1, seed)
    solver = cases.solver_for(drawn.network, 10, degree_corrected=True, covariance=covariance)

    def error_from(memberships, *skipped):
        return error(cases.fitted_from(solver, memberships, skipped), drawn.memberships)

    start, from_the_truth = (
        muddled(drawn.memberships)[0],
        error_from(drawn.memberships, Stage.MOVES),
    )
    assert error_from(start) < 1.1 * from_the_truth
    assert error_from(start, Stage.MOVES, Stage.REFILL) > 1.5 * from_the_truth


def test_a_move_does_not_win_by_having_had_more_iterations():
    """The "move" here is the best itself, a few iterations on."""
    solver = cases.solver_for(groups(400, 12, 30, 1, seed=0).network, 12)
    best, moved = (run_alone(solver, open_cold(solver, 0, seed=0), n, solver.tol) for n in (12, 14))
    assert moved.objective > best.objective
    search = Search(solver, open_cold, [Stage.MOVES], moved.n_iterations, solver.tol)
    assert complete(search, Course([0], [], Stage.MOVES, {0: moved}, best)) is best


@pytest.mark.parametrize(
    ("gaps", "is_out"),
    [
        ([5000], False),  # one iteration shows no pace
        ([5000, 4900], True),
        ([5000, 3000], False),  # it is catching up
        ([1, 1, 1], False),  # as good as a tie
        ([-5000, -5000], False),
    ],
)
def test_a_trial_has_lost_when_it_is_far_behind_and_not_catching_up(gaps, is_out):
    solver = solver_of(dmmsb.DMMSB(4), groups(200, 4, 10, 1, seed=0).network)
    trial, rival = Trace([-1e4 - gap for gap in gaps]), Trace([-1e4] * 9)
    assert has_lost(solver, trial, rival) == is_out


def test_many_overlapping_groups_are_found_from_any_seed():
    """Some starts leave two groups in one role, and a thin role that no merge seems to remove."""
    for seed in range(12):
        network, truth = overlap(seed)
        model = dmmsb.DMMSB(30, degree_corrected=True, random_state=seed).fit(network)
        assert overlapping_nmi(model.memberships_, truth) > 0.98, seed


def test_no_role_is_spent_on_a_catch_all():
    network, truth = quota(1, sizes=4)
    model = dmmsb.DMMSB(28, degree_corrected=True, random_state=1).fit(network)
    B = model.compatibility_
    assert (B - np.diag(B.diagonal())).max() < 0.1 * B.diagonal().min()
    assert overlapping_nmi(model.memberships_, truth) > 0.78


def test_moves_do_not_merge_roles_that_are_merely_alike():
    B = 0.7 * np.eye(12) + 0.3 * np.kron(np.eye(4), np.ones((3, 3))) + 0.01
    drawn = dmmsb.simulate(1000, B / 4.3, 2, directed=False, persistence=0.8, random_state=0)
    solver = cases.solver_for(drawn.network, 12, degree_corrected=False, covariance="diagonal")
    kept, moved = (
        error(cases.fitted_from(solver, drawn.memberships, skipped), drawn.memberships)
        for skipped in ([Stage.MOVES], [])
    )
    assert moved < 1.05 * kept


def test_moves_hold_no_more_than_the_best_and_one_challenger():
    network, truth = groups(400, 9, 20, 1, seed=0)
    states, n_alive = {}, []

    def count(course):
        states.update({len(states): weakref.ref(one) for one in course.running.values()})
        n_alive.append(len({id(one()) for one in states.values() if one() is not None}))

    solver = cases.solver_for(network, 9, covariance="full")
    search, course = cases.search_from(solver, muddled(truth)[0], checkpoint=count)
    complete(search, course)
    assert course.move_rounds > 1 and max(n_alive) == 2


def test_two_starts_that_share_most_of_many_roles_stand_for_all():
    passes = []
    model = dmmsb.DMMSB(30, degree_corrected=True, random_state=0)
    model.fit(overlap(0).network, callback=passes.append)
    assert len({progress.start for progress in passes}) == 2
