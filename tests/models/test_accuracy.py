"""Planted truth comes back. bench/accuracy.py holds the full versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import dmmsb
from dmmsb import DMMSB, FitWarning, InputError, Network, simulate
from dmmsb.fit.search.repairs import empty_roles, realigned, refilled
from dmmsb.models.estimator import fit_of
from tests import cases
from tests.planted.floor import posterior_means
from tests.planted.scores import coverage, error, matching
from tests.planted.settings import SETTINGS

FLOORS = {
    "I": 0.074,
    "II": 0.09,
    "III": 0.151,
    "sparse": 0.159,
    "six roles": 0.134,
    "cyclic": 0.075,
}


@pytest.mark.parametrize("name", SETTINGS)
def test_error_is_near_the_usual_floor_and_intervals_cover(name):
    found = []
    for seed in range(3):
        drawn = SETTINGS[name].draw(seed)
        model = DMMSB(len(drawn.compatibility), random_state=seed).fit(drawn.network)
        found.append(
            (error(model.memberships_, drawn.memberships), coverage(model, drawn.memberships))
        )
        assert model.converged_
        assert model.n_iter_ <= 60
    mean_error, covered = np.mean(found, axis=0)
    assert mean_error < 1.12 * FLOORS[name]
    assert 0.85 <= covered <= 0.95


def test_error_is_near_the_floor_of_the_same_network():
    drawn = SETTINGS["II"].draw(5)
    floor = error(posterior_means(drawn, 3, n_draws=100)[0], drawn.memberships)
    model = DMMSB(3, random_state=0).fit(drawn.network)
    assert 0.92 < error(model.memberships_, drawn.memberships) / floor < 1.08


@pytest.mark.parametrize("rho", [0.0, 0.5, 0.9])
def test_persistence_comes_back(rho):
    drawn = SETTINGS["II"].draw(1, 10, persistence=rho, spread=2.5)
    model = DMMSB(3, random_state=0).fit(drawn.network)
    assert abs(model.persistence_ - rho) < 0.1
    assert error(model.memberships_, drawn.memberships) < 0.12
    order = matching(model.memberships_, drawn.memberships)
    assert_allclose(model.compatibility_[np.ix_(order, order)], drawn.compatibility, atol=0.1)


def test_a_fixed_persistence_is_kept():
    assert DMMSB(3, persistence=0.3, random_state=0).fit(dmmsb.load_sampson()).persistence_ == 0.3
    assert DMMSB(3, persistence=0, random_state=0).fit(dmmsb.load_sampson()).persistence_ == 0


@pytest.mark.filterwarnings("ignore:the roles mostly track degree")
@pytest.mark.parametrize(("T", "rho"), [(1, 0.0), (4, 0.9)])
@pytest.mark.parametrize(
    ("B", "directed"),
    [
        ([[0.01, 0.4], [0.4, 0.01]], False),
        ([[0.7, 0.25], [0.25, 0.02]], False),
        ([[0.01, 0.4], [0.01, 0.01]], True),
        ([[0.01, 0.5, 0.01], [0.01, 0.01, 0.5], [0.01, 0.01, 0.01]], True),
    ],
    ids=["bipartite", "core and periphery", "one way", "chain"],
)
def test_roles_that_link_across_are_found(B, directed, T, rho):
    drawn = simulate(150, B, T, directed=directed, persistence=rho, random_state=0)
    model = DMMSB(len(B), random_state=0).fit(drawn.network)
    assert error(model.memberships_, drawn.memberships) < 0.15


def test_components_and_isolated_nodes_get_roles_of_their_own():
    rng = np.random.default_rng(0)
    edges = block_diag(*(rng.random((n, n)) < 0.3 for n in (50, 40, 30)), np.zeros((15, 15)))
    roles = (
        dmmsb.LNMMSB(4, degree_corrected=False, random_state=0)
        .fit(edges)
        .memberships_.argmax(axis=1)
    )
    groups = np.repeat(np.arange(4), [50, 40, 30, 15])
    assert np.array_equal(np.equal.outer(roles, roles), np.equal.outer(groups, groups))


def test_hidden_pairs_and_absent_nodes_do_not_count_as_non_edges():
    drawn, rng = SETTINGS["I"].draw(0, 4, persistence=0.9), np.random.default_rng(0)
    edges = np.array([drawn.network.adjacency(t).toarray() for t in range(4)])
    edges[rng.random(edges.shape) < 0.4] = np.nan
    edges[1, :30] = edges[1, :, :30] = np.nan
    model = DMMSB(3, random_state=0).fit(edges)
    assert_allclose(np.sort(np.diag(model.compatibility_)), [0.61, 0.71, 0.81], atol=0.07)
    assert error(model.memberships_[1, :30], drawn.memberships[1, :30]) < 0.25  # from their past


def test_an_empty_role_is_reported():
    edges = block_diag(np.ones((20, 20)), np.ones((15, 15)))
    with pytest.warns(FitWarning, match="ended up empty") as caught:
        model = dmmsb.LNMMSB(4, random_state=0).fit(edges)
    assert str(caught[-1].message) in model.summary()


def test_a_network_without_roles_is_reported():
    with pytest.warns(FitWarning, match="may be noise"):
        dmmsb.LNMMSB(4, random_state=0).fit(np.random.default_rng(0).random((40, 40)) < 0.3)


def test_repairs_refill_an_empty_role_and_realign_a_snapshot():
    drawn = SETTINGS["II"].draw(0, 4, persistence=0.95, spread=5)
    solver, merged, swapped = (
        cases.solver_for(drawn.network, 3, persistence=0),
        drawn.memberships.copy(),
        drawn.memberships.copy(),
    )
    merged[..., 0], merged[..., 2] = merged[..., 0] + merged[..., 2], 0
    assert empty_roles(solver.graph.present, merged).tolist() == [2]

    def fit_with(memberships):
        estimate = solver.begin(solver.start_at([memberships])).estimate
        estimate.means.memberships = memberships
        return estimate

    filled = refilled(solver, fit_with(merged), 0).estimate.means
    assert error(filled.memberships, drawn.memberships) < 0.3
    swapped[0] = swapped[0][:, [1, 2, 0]]
    mended = realigned(solver, fit_with(swapped), 0).estimate.q.mean
    assert np.abs(solver.layout.memberships_of(mended, 1) - drawn.memberships).max() < 0.1
    assert realigned(solver, fit_with(drawn.memberships), 0) is None


def test_a_stray_edge_is_no_reason_to_realign():
    truth = np.eye(3)[np.arange(60) % 3][None].repeat(4, axis=0)
    edges = truth @ truth.mT - np.eye(60)
    edges[3], edges[3, 0, 3] = 0, 1
    truth[3] = truth[3][:, [1, 2, 0]]
    solver = cases.solver_for(dmmsb.Network.from_arrays(edges), 3, persistence=0)
    estimate = solver.begin(solver.start_at([truth])).estimate
    assert realigned(solver, estimate, 0) is None


@pytest.mark.parametrize(
    "options", [{}, {"degree_corrected": True}, {"solver": "laplace", "n_init": 1}]
)
@pytest.mark.parametrize("rho", [0.0, 0.9])
def test_a_warm_start_keeps_the_numbering_as_nodes_and_snapshots_are_added(options, rho):
    drawn = SETTINGS["II"].draw(2, 4, persistence=rho)
    edges = np.array([drawn.network.adjacency(t).toarray() for t in range(4)])
    early = DMMSB(3, random_state=0, **options | {"n_init": 4})
    early.fit(Network.from_arrays(edges[:3, 20:, 20:], nodes=range(20, 100)))
    fit_of(early).estimate.reorder(
        [np.array([2, 0, 1])], 1
    )  # so that ordering by size would differ
    later = DMMSB(3, **options).fit(edges, warm_start=early)
    assert matching(later.memberships_[:3, 20:], early.memberships_).tolist() == [0, 1, 2]
    assert error(later.memberships_, drawn.memberships) < 0.2


def test_a_warm_start_from_another_model_is_refused():
    network = dmmsb.load_sampson()
    early = DMMSB(3, random_state=0).fit(network)
    for model, message in [
        (DMMSB(2), "number of roles"),
        (DMMSB(3, degree_corrected=True), "degree_corrected"),
        (DMMSB(3, n_init=3), "one start"),
    ]:
        with pytest.raises(InputError, match=message):
            model.fit(network, warm_start=early)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("counts", [False, True])
def test_degree_correction_recovers_roles_and_activity_among_hubs(counts, directed):
    drawn = simulate(
        250, 0.2 * np.eye(3) + 0.005, 3, directed=directed, persistence=0.7, activity_spread=1.2,
        counts=counts, random_state=0,
    )  # fmt: skip
    with pytest.warns(FitWarning, match="mostly track degree"):
        plain = DMMSB(3, degree_corrected=False, counts=counts, random_state=0).fit(drawn.network)
    model = DMMSB(3, degree_corrected=True, counts=counts, random_state=0).fit(drawn.network)
    assert error(model.memberships_, drawn.memberships) < 0.5 * error(
        plain.memberships_, drawn.memberships
    )
    assert 0.85 <= coverage(model, drawn.memberships) <= 0.95
    for found, truth in [
        (model.out_activity_, drawn.out_activity),
        (model.in_activity_, drawn.in_activity),
    ]:
        assert np.corrcoef(np.log(found).ravel(), np.log(truth).ravel())[0, 1] > 0.9
        assert_allclose(found.mean(), 1)
    assert not hasattr(plain, "out_activity_")


@pytest.mark.parametrize("degree_corrected", [False, True])
def test_large_counts_are_fitted(degree_corrected):
    drawn = simulate(60, 40 * np.eye(3) + 1, 3, persistence=0.8, counts=True, random_state=0)
    model = DMMSB(3, counts=True, degree_corrected=degree_corrected, random_state=0).fit(
        drawn.network
    )
    expected = model.predict_counts(np.arange(60)[:, None], np.arange(60), 1)
    assert model.converged_
    assert_allclose(expected.sum(), drawn.network.adjacency(1, weighted=True).sum(), rtol=0.03)
    assert error(model.memberships_, drawn.memberships) < 0.08


@pytest.mark.parametrize("weights", [[1, -2, 3], [3, -2, 1]])
def test_negative_weights_are_refused_even_if_a_repeat_hides_them(weights):
    with pytest.raises(InputError, match="negative weight, but one is -2"):
        DMMSB(2, counts=True).fit(Network.from_edges([0, 0, 1], [1, 1, 2], weight=weights))


@pytest.mark.parametrize(
    "option", [{"degree_corrected": True}, {"counts": True}, {"persistence": 0.5}]
)
def test_the_papers_solver_refuses_what_it_lacks(option):
    with pytest.raises(InputError, match=f"does not support {next(iter(option))}"):
        DMMSB(2, solver="laplace", **option).fit(dmmsb.load_sampson())
