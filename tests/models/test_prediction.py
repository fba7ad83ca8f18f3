import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import average_precision_score

import dmmsb
from dmmsb import DMMSB, InputError, Network, simulate
from dmmsb.models.estimator import fit_of
from dmmsb.predict.top_pairs import top_pairs
from tests.planted.scores import matching

N = 90
EVERY = np.arange(N)[:, None], np.arange(N)


@pytest.fixture(scope="module")
def drawn():
    return simulate(N, 0.3 * np.eye(3) + 0.01, 7, persistence=0.85, random_state=0)


@pytest.fixture(scope="module")
def model(drawn):
    return DMMSB(3, random_state=0).fit(drawn.network.at(range(6)))


@pytest.fixture(scope="module")
def monks():
    return DMMSB(3, random_state=0).fit(dmmsb.load_sampson())


def test_probabilities_are_the_models_and_sum_to_the_edges(model):
    pi = model.memberships_[4]
    found = model.predict_proba(*EVERY, 4)
    assert_allclose(found, pi @ model.compatibility_ @ pi.T * (1 - np.eye(N)))
    assert_allclose(found.sum(), model.network_.n_edges[4], rtol=0.05)
    mixed = model.predict_proba([1, 2, 3], [5, 6, 7], [4, 0, 4])
    assert_allclose(mixed, [found[1, 5], model.predict_proba(2, 6, 0), found[3, 7]])


def test_pairs_are_named_by_the_users_labels(monks):
    assert monks.predict_proba("John Bosco", "Gregory", 3) > 3 * monks.predict_proba(
        "Peter", "Elias", 3
    )
    assert monks.predict_proba([], [], 3).shape == monks.forecast_proba([], []).shape == (0,)
    with pytest.raises(InputError, match="unknown node 'Judas'"):
        monks.predict_proba(["Judas"], ["Peter"], 1)
    with pytest.raises(InputError, match="one length"):
        monks.predict_proba(["Peter"] * 2, ["Basil"] * 3, 1)


def test_edge_roles_are_delta(model):
    i, j = model.network_.adjacency(2).nonzero()
    found = model.edge_roles(i, j, 2)
    delta = dmmsb.kernels.pair_roles(
        model.network_, 2, model.memberships_[2], model.compatibility_, i, j
    )
    assert_allclose(found.table, delta)
    assert_allclose(
        delta[np.arange(len(i)), found.source_role, found.target_role], delta.max(axis=(1, 2))
    )


def test_intervals_nest(model):
    (low, high), (lower, higher) = model.membership_intervals(0.5), model.membership_intervals(0.99)
    assert (np.diff([0 * low, lower, low, high, higher, 0 * low + 1], axis=0) >= 0).all()
    assert (higher - lower).mean() > 2 * (high - low).mean()
    with pytest.raises(InputError, match="level"):
        model.membership_intervals(90)


def test_summary_names_the_leading_members(monks):
    text = monks.summary()
    assert all(
        word in text for word in ("18 nodes", "converged", "Persistence", "role_3", "Gregory")
    )


def test_forecast_memberships_cover_the_next_snapshot_and_fade_to_the_prior(drawn, model):
    truth = drawn.memberships[6][:, matching(drawn.memberships[:6], model.memberships_)]
    near, far = model.forecast_memberships(), model.forecast_memberships(10**6)
    assert 0.85 < ((near.lower - 0.01 <= truth) & (truth <= near.upper + 0.01)).mean() < 0.97
    assert np.abs(near.memberships - truth).mean() < 0.7 * np.abs(far.memberships - truth).mean()
    assert (far.upper - far.lower).mean() > (near.upper - near.lower).mean()
    assert far.memberships.std(axis=0).max() < 0.06


def test_history_is_trusted_only_when_pairs_repeat(drawn, model):
    edges = np.array([drawn.network.adjacency(t).toarray() for t in range(7)])
    for t in range(1, 7):
        edges[t] = np.where(np.random.default_rng(t).random((N, N)) < 0.8, edges[t - 1], edges[t])
    sticky = DMMSB(3, random_state=0).fit(edges[:6])
    assert sticky.forecast_weights_.model_weight < 1 < 5 < model.forecast_weights_.model_weight
    blended, alone = (
        average_precision_score(
            edges[6].ravel(), sticky.forecast_proba(*EVERY, history=history).ravel()
        )
        for history in (True, False)
    )
    assert blended > alone + 0.2


@pytest.mark.parametrize(
    "options", [{}, {"degree_corrected": True}, {"solver": "laplace", "tol": 1e-4}]
)
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
def test_new_links_are_the_best_of_the_pairs_that_never_linked(options, directed):
    network = simulate(
        N, 0.2 * np.eye(3) + 0.01, 3, directed=directed, persistence=0.8, random_state=1
    ).network
    model = DMMSB(3, n_init=1, random_state=0, **options).fit(network)
    new = (sum(network.adjacency(t) for t in range(3)).toarray() == 0) & ~np.eye(N, dtype=bool)
    scores = model.forecast_proba(*EVERY)[new if directed else np.triu(new)]
    found = model.likeliest_new_links(25)
    assert new[found.source, found.target].all()
    assert_allclose(found.probability, np.sort(scores)[::-1][:25])
    assert len(model.likeliest_new_links(10**6).source) == len(scores)


@given(st.integers(0, 2**32), st.integers(1, 400), st.integers(1, 60))
def test_pruned_search_matches_a_full_one(seed, n_nodes, n):
    u, v = np.random.default_rng(seed).lognormal(0, 2, (2, n_nodes, 3))
    i, j = top_pairs(u, v, np.arange(n_nodes), n, lambda i, j: (i + j) % 3 > 0)
    values = (u @ v.T)[np.add.outer(np.arange(n_nodes), np.arange(n_nodes)) % 3 > 0]
    assert_allclose((u[i] * v[j]).sum(axis=1), np.sort(values)[::-1][:n])


@pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
@pytest.mark.parametrize("K", [1, 2])
@pytest.mark.parametrize("empty", [0, 1])
def test_forecasts_stay_finite_beside_an_empty_snapshot(K, empty):
    network = Network.from_edges([0, 1, 2], [1, 2, 3], [1 - empty] * 3, times=[0, 1])
    found = (
        DMMSB(K, degree_corrected=True, random_state=0).fit(network).forecast_proba([0, 3], [1, 0])
    )
    assert ((found > 0) & (found < 1)).all()


def test_forecasts_leave_the_fit_alone(monks):
    before = {name: array.copy() for name, array in fit_of(monks).saved().items()}
    fit_of(monks).ahead.clear()  # so that the weights are learned again
    monks.likeliest_new_links()
    for name, array in fit_of(monks).saved().items():
        assert_array_equal(array, before[name], name)


def test_impossible_forecasts_are_refused(monks):
    with pytest.raises(InputError, match="steps"):
        monks.forecast_proba("Peter", "Basil", steps=0)
    with pytest.raises(InputError, match="two snapshots"):
        DMMSB(3, random_state=0).fit(dmmsb.load_sampson().at(3)).forecast_memberships()
