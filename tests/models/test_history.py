"""Predictions that use a pair's other snapshots, the reverse tie and common neighbours."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn import metrics
from sklearn.linear_model import LogisticRegression

import dmmsb
from bench.forecasts import auc_and_precision
from dmmsb import DMMSB, LNMMSB, InputError, Network
from dmmsb.cli import main
from dmmsb.models.chances import ahead_with_history
from dmmsb.models.estimator import fit_of
from dmmsb.predict import ahead, surroundings
from dmmsb.predict.regression import fit_logistic
from dmmsb.predict.surroundings import Surroundings, draw_examples
from tests import cases
from tests.planted.lasting import COMPATIBILITY, bonds, lasting
from tests.planted.settings import dense, sparse_setting

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
N = 120
EVERY, PAIRS = (np.arange(N)[:, None], np.arange(N)), ~np.eye(N, dtype=bool)


def loss(edges, p):
    return -np.log(np.where(edges, p, 1 - p)).mean()


@given(st.integers(0, 2**32), st.booleans(), st.booleans(), st.integers(1, 4))
def test_surroundings_are_their_dense_formulas(seed, directed, is_forecast, t):
    rng = np.random.default_rng(seed)
    network, edges, present = cases.dense_network(
        rng, 12, directed, hidden=0.2, absent=0.2, n_snapshots=5
    )
    around, (i, j) = (
        Surroundings(network.graph(), t, is_forecast, 2),
        np.indices((12, 12)).reshape(2, -1),
    )
    i, j, times = i[i != j], j[i != j], np.arange(5)
    observed, linked = ~np.isnan(edges) & present[:, :, None] & present[:, None], dense(network)
    fades = 0.6 ** (abs(times - t) - 1) * (times < t if is_forecast else times != t)
    for found, each in zip(
        around.histories(i, j, np.array([0.6])), (linked, observed), strict=True
    ):
        assert_allclose(found[:, 0], fades @ each[:, i, j])
    ties = np.tensordot(
        0.7 ** (t - 1 - times) * (times < t) if is_forecast else 0.7 ** abs(times - t), linked, 1
    )
    ties += directed * ties.T
    assert_allclose(around.shared(i, j), (ties / (ties.sum(axis=0) + 1) @ ties)[i, j])


def test_two_hubs_are_compared_on_a_sample_of_their_partners():
    chosen = np.random.default_rng(0).random((2, 5000)) < 0.5
    hub, leaf = np.nonzero(chosen)
    network = Network.from_edges(hub, leaf + 2, nodes=range(5002), directed=False)
    found = Surroundings(network.graph(), 1, True, 1).shared(np.array([0, 1]), np.array([1, 0]))
    assert found[0] == found[1] != chosen.all(axis=0).sum() / 3
    assert_allclose(found, chosen.all(axis=0).sum() / 3, rtol=0.2)


@pytest.mark.parametrize("directed", [True, False])
def test_weighted_examples_stand_for_all_pairs(directed):
    drawn = sparse_setting(700, 3).draw(0, 3, directed=directed, tie_memory=0.5, activity_spread=1)
    around, edges = Surroundings(drawn.network.graph(), 2, True, 1), dense(drawn.network)
    i, j, is_edge, weights = draw_examples(around, 40_000, np.random.default_rng(0))
    a, b = np.array(np.nonzero(~edges[2] & ~np.eye(700, dtype=bool)))
    for measure in around.shared, lambda i, j: edges[1, i, j], lambda i, j: i != j:
        expected = measure(a, b).sum() / (2 - directed)
        assert_allclose((weights * measure(i, j))[~is_edge].sum(), expected, rtol=0.05)
    assert_allclose(weights[is_edge].sum(), drawn.network.n_edges[2])


def test_the_regression_agrees_with_scikit_learn():
    rng = np.random.default_rng(0)
    columns, weights = rng.normal(size=(500, 4)), rng.lognormal(size=500)
    outcomes = rng.random(500) < expit(columns @ [2, -1, 0, 0.5])
    theirs = LogisticRegression(C=1 / 4, fit_intercept=False, tol=1e-10)
    expected = theirs.fit(columns, outcomes, weights).coef_[0]
    assert_allclose(fit_logistic(columns, np.zeros(500), outcomes, weights), expected, atol=0.01)


def test_the_benchmarks_scores_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    is_edge = rng.random(300) < 0.3
    scores = (rng.normal(size=300) + is_edge).round(1)
    expected = (
        metrics.roc_auc_score(is_edge, scores),
        metrics.average_precision_score(is_edge, scores),
    )
    assert_allclose(auc_and_precision(is_edge, scores), expected)


def test_forecasts_of_lasting_ties_come_near_the_best_possible():
    network, truth = lasting(0.7, 1, 0, N=N, T=10)
    model, edges = DMMSB(3, random_state=0).fit(network.at(range(7))), dense(network)
    for steps in 1, 3:
        kept, p = 0.7**steps, truth[0] @ COMPATIBILITY @ truth[0].T
        best, found = kept * edges[6] + (1 - kept) * p, model.forecast_proba(*EVERY, steps)
        came = edges[6 + steps][PAIRS]
        assert loss(came, found[PAIRS]) < 1.04 * loss(came, best[PAIRS])
        assert_allclose(found.sum(), came.sum(), rtol=0.06)


def grown(rule, n_nodes, density):
    """Seven snapshots, in which the pairs that the rule marks in one often link in the next."""
    rng, edges = np.random.default_rng(0), [np.zeros((n_nodes, n_nodes), dtype=bool)]
    for _ in range(7):
        chances = density + 0.5 * rule(edges[-1])
        edges.append((rng.random(chances.shape) < chances) & ~np.eye(n_nodes, dtype=bool))
    return np.array(edges[1:])


def closing(last):
    either = (last | last.T).astype(float)
    return 0.2 * (either @ either > 0)


@pytest.mark.parametrize(("rule", "density"), [(np.transpose, 0.01), (closing, 0.0015)])
def test_new_links_follow_replies_and_common_neighbours(rule, density):
    edges = grown(rule, 300, density)
    model = DMMSB(2, random_state=0).fit(edges[:6])
    found, alone = (model.likeliest_new_links(60, history=history) for history in (True, False))
    marked = rule(edges[5]) > 0
    assert (
        marked[found.source, found.target].mean()
        > 0.4
        > 2 * marked[alone.source, alone.target].mean()
    )


def test_a_large_network_is_searched_where_the_clues_are(monkeypatch):
    model = DMMSB(2, random_state=0).fit(grown(np.transpose, 400, 0.005))
    expected = model.likeliest_new_links(50)
    monkeypatch.setattr(ahead, "_FEW_PAIRS", 0)
    searched, _ = ahead_with_history(fit_of(model), 0, 1).new_links(50, 1, np.not_equal)
    assert len(searched) < 0.7 * 400**2
    assert_allclose(model.likeliest_new_links(50).probability, expected.probability)


def hidden_losses(network, hidden, kind=DMMSB):
    """With history, and without."""
    t, i, j = np.nonzero(hidden)
    model = kind(3, random_state=0).fit(network.with_unobserved(i, j, t))
    found = [model.predict_proba(i, j, t, history=history) for history in (True, False)]
    assert_allclose(found[0].sum(), network.n_edges.sum() * hidden.mean(), rtol=0.15)
    return [loss(dense(network)[hidden], p) for p in found]


@pytest.mark.parametrize(
    ("drawn", "whole_pairs", "most"),
    [
        (lasting(0.7, 0.9, 0, N=N, T=6), False, 0.6),
        (bonds(0.9, 0, N=N, T=8), False, 0.92),
        (lasting(0, 0.9, 0, N=N, T=6), False, 1.01),
        (lasting(0.7, 0.9, 0, N=N, T=6), True, 1.02),
    ],
    ids=["copies", "bonds", "independent", "whole pairs"],
)
def test_history_helps_on_hidden_pairs_where_it_can_and_does_no_harm(drawn, whole_pairs, most):
    shape = (len(drawn.network.times), N, N)
    hidden = np.random.default_rng(1).random(shape[1:] if whole_pairs else shape) < 0.15
    with_it, without = hidden_losses(drawn.network, np.broadcast_to(hidden & PAIRS, shape))
    assert with_it < most * without


def test_one_snapshot_learns_from_the_reverse_tie():
    network = Network.from_arrays(dense(lasting(0, 0, 0, directed=False, N=N, T=1).network), True)
    hidden = (np.random.default_rng(1).random((1, N, N)) < 0.15) & PAIRS
    with_it, without = hidden_losses(network, hidden, LNMMSB)
    assert with_it < 0.5 * without


def test_a_pairs_own_state_is_not_used():
    model = DMMSB(3, random_state=0).fit(lasting(0.5, 0.9, 0, N=N, T=4).network)
    term, (i, j) = fit_of(model).term(), np.array(model.network_.adjacency(2).nonzero())[:, :1]
    expected = model.predict_proba(i, j, 2, history=True)
    without = replace(term.graph, outgoing=term.graph.hiding((0 * i + 2, i, j)).outgoing)
    around, p = Surroundings(without, 2, False, 1), model.predict_proba(i, j, 2)
    assert_allclose(fit_of(model).within[0].probabilities(around, i, j, p), expected, rtol=1e-3)


def test_history_keeps_shapes_symmetry_and_the_fit():
    model = DMMSB(3, random_state=0).fit(lasting(0.5, 0.9, 0, False, N=N, T=3).network)
    before = model.memberships_.copy()
    for found in model.predict_proba(*EVERY, 1, history=True), model.forecast_proba(*EVERY):
        assert_allclose(found, found.T)
        assert not found.diagonal().any()
    assert np.shape(model.predict_proba(1, 2, 0, history=True)) == ()
    assert model.predict_proba([], [], 0, history=True).shape == (0,)
    assert_array_equal(model.memberships_, before)


@pytest.mark.filterwarnings("ignore::dmmsb.DataWarning")
@given(
    st.integers(0, 2**32), st.integers(2, 6), st.integers(2, 4), st.sampled_from([0.1, 0.5, 1.0])
)
def test_tiny_untidy_networks_get_probabilities(seed, n_nodes, T, density):
    rng = np.random.default_rng(seed)
    network, _, _ = cases.dense_network(
        rng, n_nodes, seed % 2 == 0, density, hidden=0.2, absent=0.3, n_snapshots=T
    )
    if network.n_edges.any():
        options = {"degree_corrected": seed % 3 == 1, "counts": seed % 5 == 1, "max_iter": 8}
        model = DMMSB(2, n_init=1, random_state=0, **options).fit(network)
        pairs = network.nodes[:, None], network.nodes
        for p in model.predict_proba(*pairs, 1, history=True), model.forecast_proba(*pairs):
            assert ((p >= 0) & (p <= 1)).all()
        assert "nan" not in model.summary()
        assert np.isfinite(model.likeliest_new_links().probability).all()


def test_other_solvers_refuse_it():
    model = DMMSB(2, solver="laplace", max_iter=5, random_state=0).fit(dmmsb.load_sampson())
    with pytest.raises(InputError, match="history=True needs"):
        model.predict_proba("Peter", "Basil", 1, history=True)


def test_the_command_passes_it_on(tmp_path, capsys):
    model = DMMSB(3, random_state=0).fit(dmmsb.load_sampson())
    model.save(saved := tmp_path / "model.npz")
    (pairs := tmp_path / "pairs.csv").write_text("source,target\nPeter,Louis\n")
    assert main(["predict", str(saved), "--pairs", str(pairs), "--at", "2", "--history"]) == 0
    found = float(capsys.readouterr().out.split(",")[-1])
    assert_allclose(found, model.predict_proba("Peter", "Louis", 2, history=True), rtol=1e-4)
    assert main(["predict", str(saved), "--history"]) != 0


def test_forecasts_take_the_number_of_threads_that_is_set_later(monkeypatch):
    model = DMMSB(3, random_state=0, n_threads=1).fit(lasting(0.5, 0.9, 0, N=N, T=8).network)
    before, used, compiled = model.forecast_proba(*EVERY), [], surroundings.common_neighbours
    monkeypatch.setattr(
        surroundings, "common_neighbours", lambda *args: used.append(args[-1]) or compiled(*args)
    )
    assert_array_equal(model.set_params(n_threads=2).forecast_proba(*EVERY), before)
    assert set(used) == {2}


def test_heavy_edges_are_a_clue_to_which_ties_last_in_any_unit():
    rng = np.random.default_rng(0)
    edges = np.zeros((6, 80, 80))
    for t in range(6):
        lasts = edges[t - 1] > 5
        edges[t] = (lasts | (rng.random((80, 80)) < 0.05)) * rng.choice([1, 2, 20], (80, 80))
    found = []
    for unit in 1, 1e-3:
        with pytest.warns(dmmsb.DataWarning, match="weights"):
            model = DMMSB(1, n_spans="all", random_state=0).fit(edges * unit * (1 - np.eye(80)))
        found.append(model.forecast_proba(*np.indices((80, 80))))
    newest = edges[-1] * ~edges[:-1].any(axis=0)
    assert found[0][newest > 5].mean() > 4 * found[0][newest == 1].mean()
    assert_allclose(*found, rtol=1e-6)
