"""Diagonal Gaussians through all that a model offers, and the search with many roles."""

import pickle

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmmsb
from dmmsb import DMMSB, LNMMSB, InputError
from dmmsb.model import laws
from dmmsb.models import setup
from dmmsb.models.estimator import fit_of
from dmmsb.storage import checkpoint
from tests import cases
from tests.planted.groups import groups, overlap
from tests.planted.scores import coverage, error, overlapping_nmi
from tests.planted.settings import SETTINGS, attended, sparse_setting

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
EDGE_MODELS = [{}, {"degree_corrected": True}, {"counts": True}]


def diagonal(n_roles, **options):
    return DMMSB(n_roles, covariance="diagonal", random_state=0, **options)


def is_diagonal(model):
    return "diagonal covariances" in str(model.summary())


@pytest.fixture(scope="module")
def drawn():
    return sparse_setting(300, 4, 25).draw(0, 4, persistence=0.8)


@pytest.mark.parametrize("options", EDGE_MODELS)
@pytest.mark.parametrize("directed", [True, False])
def test_it_is_nearly_as_accurate_as_the_full_family(options, directed):
    whole = sparse_setting(400, 4, 30).draw(1, 3, persistence=0.8, directed=directed)
    planted = attended(whole, 0.8, seed=0)
    rng = np.random.default_rng(0)
    senders, receivers = rng.permutation(400).reshape(2, -1)
    network = planted.network.with_unobserved(senders, receivers, planted.network.times[0])
    ours = diagonal(4, **options).fit(network)
    full = DMMSB(4, covariance="full", random_state=0, **options).fit(network)
    present, truth = network.present, whole.memberships
    errors = [error(m.memberships_[present][None], truth[present][None]) for m in (ours, full)]
    assert ours.converged_ and errors[0] < 1.12 * errors[1]
    assert abs(ours.persistence_ - full.persistence_) < 0.1


@pytest.mark.parametrize("K", [5, 20])
def test_intervals_cover(K):
    planted = sparse_setting(60 * K, K, 30).draw(0, 1)
    assert (
        coverage(diagonal(K, degree_corrected=True).fit(planted.network), planted.memberships)
        > 0.85
    )


def test_overlapping_groups_are_found_by_default():
    planted = overlap(0, N=500, K=15, degree=40)
    model = LNMMSB(15, degree_corrected=True, random_state=0).fit(planted.network)
    assert overlapping_nmi(model.memberships_[None], planted.memberships) > 0.9


def test_the_overlapping_nmi_runs_from_chance_to_a_match_in_any_order():
    truth = overlap(0, N=400, K=10).memberships
    assert_allclose(overlapping_nmi(truth[..., ::-1], truth), 1)
    assert overlapping_nmi(overlap(1, N=400, K=10).memberships, truth) < 0.02
    # Half of the groups carry half of the information.
    assert_allclose(overlapping_nmi(truth[..., :5], truth), 0.5, atol=0.03)


@pytest.mark.parametrize("options", [{}, {"degree_corrected": True}])
def test_cliques_give_pure_roles(options):
    truth = np.repeat(np.eye(12), 10, axis=0)
    edges = (truth @ truth.T - np.eye(120))[None]
    model = diagonal(12, **options).fit(edges)
    assert error(model.memberships_, truth[None]) < 0.1
    assert np.isfinite(model.history_).all()


@pytest.mark.parametrize("options", EDGE_MODELS[:2])
def test_forecast_totals_match_those_held_back(options):
    network = sparse_setting(400, 6, 20).draw(0, 12, persistence=0.85).network
    model, nodes = diagonal(6, **options).fit(network.at(network.times[:6])), np.arange(400)
    for steps in (1, 6):
        p = model.forecast_proba(nodes[:, None], nodes, steps=steps, history=False)
        came = network.n_edges[5 + steps]
        assert_allclose(np.nansum(p), came, rtol=0.12)


def test_roles_that_go_together_are_correlated():
    covariance = 6 * np.eye(6)
    covariance[0, 1] = covariance[1, 0] = 5.4
    planted = dmmsb.simulate(600, 0.5 * np.eye(6) + 0.005, spread=covariance, random_state=0)
    model = diagonal(6).fit(planted.network)
    order = (planted.memberships[0].T @ model.memberships_[0]).argmax(axis=1)
    found = np.asarray(dmmsb.analysis.role_correlations(model)).reshape(6, 6)[np.ix_(order, order)]
    assert found[0, 1] > np.triu(found, 1)[2:].max() + 0.3


def test_a_learned_transition_finds_a_cycle():
    cycle = np.roll(np.eye(3), 1, axis=0)
    planted = SETTINGS["II"].draw(0, 9, persistence=0.8, mean=[1.2, 0, -1.2], transition=cycle)
    model = diagonal(3, transition="learn").fit(planted.network)
    carried = model.prior_mean_[:-1] @ model.transition_.T
    assert np.abs(carried - model.prior_mean_[1:]).mean() < 0.3 * np.abs(model.prior_mean_).mean()


@pytest.mark.parametrize(("before", "after"), [("full", "diagonal"), ("diagonal", "full")])
def test_a_warm_start_crosses_between_the_families(drawn, before, after):
    early = DMMSB(4, degree_corrected=True, covariance=before, random_state=0).fit(drawn.network)
    later = DMMSB(4, degree_corrected=True, covariance=after, max_iter=2)
    later.fit(drawn.network, warm_start=early)
    assert np.abs(later.memberships_ - early.memberships_).mean() < 0.03


@pytest.mark.parametrize("options", EDGE_MODELS[:2])
def test_threads_and_workers_do_not_change_a_bit(options):
    network = groups(1500, 14, 10, 2, seed=0).network
    alone = diagonal(14, n_threads=1, max_iter=25, **options).fit(network)
    with joblib.parallel_config("threading"):
        shared = diagonal(14, n_threads=3, n_jobs=2, max_iter=25, **options).fit(network)
    assert_array_equal(shared.memberships_, alone.memberships_)


def test_a_fit_resumes_in_the_middle_of_its_moves(tmp_path, monkeypatch):
    network, path = overlap(3, N=400, K=16, degree=40).network, tmp_path / "checkpoint.npz"
    model, write = diagonal(16, degree_corrected=True, n_init=1), checkpoint.write_archive
    unbroken = model.fit(network).memberships_

    def write_and_stop_in_a_move(*arguments):
        write(*arguments)
        if arguments[2]["stage"] == "moves":
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(checkpoint, "INTERVAL", 0)
        patch.setattr(checkpoint, "write_archive", write_and_stop_in_a_move)
        model.fit(network, checkpoint=path)
    assert_array_equal(model.fit(network, checkpoint=path).memberships_, unbroken)


@pytest.mark.parametrize(("K", "expected"), [(3, False), (5, False), (20, True)])
def test_auto_is_diagonal_with_many_roles(drawn, K, expected):
    assert is_diagonal(DMMSB(K, max_iter=1, n_init=1).fit(drawn.network)) == expected


@pytest.mark.parametrize("pays", [False, True])
def test_what_is_stored_keeps_its_family_if_auto_would_now_choose_another(
    drawn, pays, tmp_path, monkeypatch
):
    monkeypatch.setattr(setup, "MANY_ROLES", 1 if pays else 100)
    model = DMMSB(4, n_init=1, random_state=0).fit(drawn.network, checkpoint=tmp_path / "c.npz")
    model.save(tmp_path / "model.npz")
    pickled = pickle.dumps(model)
    monkeypatch.setattr(setup, "MANY_ROLES", 100 if pays else 1)
    resumed = DMMSB(4, n_init=1, random_state=0).fit(drawn.network, checkpoint=tmp_path / "c.npz")
    for opened in (dmmsb.load(tmp_path / "model.npz"), pickle.loads(pickled), resumed):
        assert is_diagonal(opened) == pays
        assert_array_equal(opened.memberships_, model.memberships_)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"covariance": "diagonal", "solver": "laplace"}, "covariance"),
        ({"covariance": "tied"}, "diagonal"),
    ],
)
def test_a_covariance_that_cannot_be_had_is_refused(drawn, options, cause):
    with pytest.raises(InputError, match=cause):
        DMMSB(3, **options).fit(drawn.network)


@pytest.mark.parametrize("directed", [True, False])
def test_the_plain_model_loses_nothing_without_its_sweep(directed, monkeypatch):
    """Its B goes up to 0.5, where the expansion of a non-edge is far from exact."""
    B = np.diag(np.geomspace(0.03, 0.5, 14)) + 0.001
    planted = dmmsb.simulate(700, B, directed=directed, spread=5, random_state=0)
    expanded = diagonal(14).set_params(degree_corrected=False).fit(planted.network)
    monkeypatch.setattr(laws, "expansion_pays", lambda graph: False)
    swept = diagonal(14).set_params(degree_corrected=False)
    swept.fit(planted.network, warm_start=expanded)  # as searches differ by more than the laws
    assert [fit_of(model).law.kernel for model in (expanded, swept)] == ["expanded", "bernoulli"]
    assert error(expanded, planted.memberships) < 1.03 * error(swept, planted.memberships)
    nodes, truth = np.arange(700), planted.memberships[0] @ B @ planted.memberships[0].T
    misses = [
        np.abs(model.predict_proba(nodes[:, None], nodes, 0) - truth)[truth > 0.1].mean()
        for model in (expanded, swept)
    ]
    assert misses[0] < 1.05 * misses[1]


def test_with_activities_no_role_stays_idle():
    truth = np.eye(5)[np.minimum(np.arange(320) // 40, 4)][None]  # half are in the last role
    B = np.diag([0.4, 0.4, 0.4, 0.4, 0]) + 1e-3
    edges = np.random.default_rng(0).random((1, 320, 320)) < truth @ B @ truth.mT
    options = {"degree_corrected": True, "covariance": "diagonal"}
    solver = cases.solver_for(dmmsb.Network.from_arrays(edges), 5, **options)
    state = solver.begin(solver.start_at([truth]))
    for _ in range(3):
        solver.step(state, tol=0)
    degrees = state.estimate.likelihood.terms[0].compatibility[0] @ state.totals[0].features[0, 1]
    assert degrees.min() > 0.3 * np.median(degrees)
