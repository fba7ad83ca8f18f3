"""Merging and splitting roles, and dropping the trials that have lost."""

import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import xlogy

import dmmsb
from bench.datasets import dense
from bench.groups import groups
from bench.overlap import overlap, overlapping_nmi
from bench.planted import error
from dmmsb.inference.means import Means
from dmmsb.inference.search.course import Course
from dmmsb.inference.search.flows import Flows, HalfFlows
from dmmsb.inference.search.splits import halves
from dmmsb.inference.search.stages import Search
from dmmsb.inference.search.starts import open_cold, start_from
from dmmsb.inference.solvers.base import Trace
from dmmsb.runtime.resources import Resources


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
    model = dmmsb.DMMSB(10, degree_corrected=True, covariance=covariance)
    solver = model._setup(drawn.network, Resources(1)).solver

    def error_from(memberships, moves_roles):
        def opening(solver, position, seed):
            return solver.begin(start_from(solver, [memberships]))

        best = Search(solver, opening, 100, 1e-3, moves_roles=moves_roles).complete(
            Course.fresh([0])
        )
        return error(best.estimate.means.memberships, drawn.memberships)

    start, from_the_truth = muddled(drawn.memberships)[0], error_from(drawn.memberships, False)
    assert error_from(start, moves_roles=True) < 1.1 * from_the_truth
    assert error_from(start, moves_roles=False) > 1.5 * from_the_truth


def test_a_move_does_not_win_by_having_had_more_iterations(monkeypatch):
    """Each "move" here is the best itself, two iterations on."""
    solver = dmmsb.DMMSB(12)._setup(groups(400, 12, 30, 1, seed=0).network, Resources(1)).solver

    def after(n_iterations):
        state = open_cold(solver, 0, seed=0)
        for _ in range(n_iterations):
            solver.step(state, 1e-3)
        return state

    def begin_moves(self, course):
        if course.most_moves:
            course.running[0] = after(course.best.n_iterations + 2)
            assert course.running[0].objective > course.best.objective
        return bool(course.most_moves)

    monkeypatch.setattr(Search, "_begin_moves", begin_moves)
    monkeypatch.setattr(Search, "run", lambda *_: None)
    best = after(12)
    course = Course([0], [], best=best, most_moves=1)
    Search(solver, open_cold, 100, 1e-3)._try_moves(course)
    assert (course.best is best, best.n_iterations, course.move_rounds) == (True, 14, 1)


@pytest.mark.parametrize(
    ("gaps", "has_lost"),
    [
        ([5000], False),  # one iteration shows no pace
        ([5000, 4900], True),
        ([5000, 3000], False),  # it is catching up
        ([1, 1, 1], False),  # as good as a tie
        ([-5000, -5000], False),
    ],
)
def test_a_trial_has_lost_when_it_is_far_behind_and_not_catching_up(gaps, has_lost):
    solver = dmmsb.DMMSB(4)._setup(groups(200, 4, 10, 1, seed=0).network, Resources(1)).solver
    trial, rival = Trace([-1e4 - gap for gap in gaps]), Trace([-1e4] * 9)
    assert solver.has_lost(trial, rival) == has_lost


@pytest.mark.parametrize("seed", [3, 10])
def test_a_role_that_is_spread_thinly_pays_for_a_split(seed):
    """These starts leave two groups in one role, and a role that no merge seems to remove."""
    drawn = overlap(seed)
    model = dmmsb.DMMSB(30, degree_corrected=True, random_state=seed).fit(drawn.network)
    assert overlapping_nmi(model.memberships_, drawn.memberships) > 0.98


def test_a_move_that_lost_is_freed_before_the_next(monkeypatch):
    solver = dmmsb.DMMSB(4)._setup(groups(200, 4, 10, 1, seed=0).network, Resources(1)).solver
    best, losers = open_cold(solver, 0, seed=0), []
    for _ in range(10):
        solver.step(best, 1e-3)

    def begin_moves(self, course):
        assert all(loser() is None for loser in losers)
        if course.most_moves:
            course.running[0] = open_cold(solver, 0, seed=0)
            solver.step(course.running[0], 1e-3)
            losers.append(weakref.ref(course.running[0]))
        return bool(course.most_moves)

    monkeypatch.setattr(Search, "_begin_moves", begin_moves)
    monkeypatch.setattr(Search, "run", lambda *_: None)
    Search(solver, open_cold, 100, 1e-3)._try_moves(Course([0], [], best=best, most_moves=2))
    assert len(losers) == 2


def test_two_starts_that_share_most_of_many_roles_stand_for_all():
    passes = []
    model = dmmsb.DMMSB(30, degree_corrected=True, random_state=0)
    model.fit(overlap(0).network, callback=passes.append)
    assert len({progress.start for progress in passes}) == 2
