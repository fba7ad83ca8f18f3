"""Relations that differ in more than their B."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import log_loss

import dmmsb
from bench.tensor_factors import tensor_factors
from dmmsb import DMMSB, Network
from dmmsb.model.drawing import drawn_edges
from dmmsb.models.estimator import fit_of
from dmmsb.output.folder import write_results
from dmmsb.storage import checkpoint
from tests.planted.scores import error
from tests.planted.settings import with_propensities
from tests.shapes.planted import both, layered, model_for
from tests.storage.test_saving import stop_after

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
NETWORK, MEMBERSHIPS, ACTIVITIES = with_propensities(120, 0.7, seed=0, n_snapshots=2)
PAIRS = NETWORK.nodes[:, None], NETWORK.nodes


def corrected(**options):
    return DMMSB(3, degree_corrected=True, random_state=0, **options)


@pytest.fixture(scope="module")
def model():
    return corrected().fit(NETWORK)


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
def test_hubs_of_one_relation_take_no_role(covariance):
    found = corrected(covariance=covariance).fit(NETWORK)
    assert error(found.memberships_, MEMBERSHIPS) < 0.13
    for end, factors in enumerate((found.out_propensity_, found.in_propensity_)):
        logs = np.log([factors, ACTIVITIES[:, end]])
        logs -= logs.mean(axis=1, keepdims=True)
        assert np.corrcoef(logs.reshape(2, -1))[0, 1] > 0.9


@pytest.mark.parametrize("drawn", [layered, both])
def test_shared_activities_need_no_propensities(drawn):
    network = drawn(activity_spread=0.7).network
    found = model_for(network, degree_corrected=True).fit(network)
    assert (found.out_propensity_ == 1).all() and (found.in_propensity_ == 1).all()
    assert found.in_propensity_.shape == (len(network.layers), found.in_activity_.shape[1])
    assert "Propensities" not in found.summary()


def test_they_need_relations_and_activities():
    with pytest.raises(AttributeError, match="several relations"):
        _ = corrected().fit(dmmsb.load_sampson()).out_propensity_


def test_a_probability_follows_from_the_published_factors(model):
    sending = model.out_activity_[1] * model.out_propensity_[2]
    receiving = model.in_activity_[1] * model.in_propensity_[2]
    shares = model.memberships_[1]
    rates = np.outer(sending, receiving) * (shares @ model.compatibility_[2] @ shares.T)
    np.fill_diagonal(rates, 0)
    # Activities and memberships are slightly correlated under q.
    assert_allclose(model.predict_proba(*PAIRS, 1, layer="c"), -np.expm1(-rates), rtol=0.05)


def test_forecasts_and_draws_keep_each_relations_hubs(model):
    degrees = NETWORK.adjacency(1, layer="b").sum(axis=1)
    ahead = model.forecast_proba(*PAIRS, history=False, layer="b").sum(axis=1)
    rng = np.random.default_rng(0)
    fit = fit_of(model)
    states = [fit.estimate.q.draw(t, rng) for t in range(len(NETWORK.times))]
    sources = np.hstack(
        [drawn_edges(fit.term(1), fit.estimate.pair_means(), states, rng)[1][0] for _ in range(5)]
    )
    assert np.corrcoef([degrees, ahead, np.bincount(sources, minlength=120)])[0].min() > 0.9


def test_they_are_saved_and_resumed_whole(model, tmp_path, monkeypatch):
    path = tmp_path / "fit"
    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    with pytest.raises(KeyboardInterrupt):
        corrected().fit(NETWORK, callback=stop_after(14), checkpoint=path)
    monkeypatch.undo()
    resumed = corrected().fit(NETWORK, checkpoint=path)
    model.save(path)
    for copy in resumed, dmmsb.load(path):
        assert_array_equal(copy.out_propensity_, model.out_propensity_)
        assert_array_equal(copy.memberships_, model.memberships_)


def test_a_warm_start_carries_them_by_label(model):
    edges = {
        name: np.array([NETWORK.adjacency(t, layer=name).toarray()[:9:-1, :9:-1] for t in (0, 1)])
        for name in NETWORK.layers
    }
    fewer = Network.from_arrays(edges, nodes=NETWORK.nodes[:9:-1])
    again = corrected(max_iter=1).fit(fewer, warm_start=model)
    logs = np.log([again.in_propensity_, model.in_propensity_[:, fewer.nodes]])
    assert np.abs(logs[0] - logs[1]).mean() < 0.06


def test_the_results_and_the_summary_show_them(model, tmp_path):
    write_results(model, tmp_path)
    table = pd.read_csv(tmp_path / "propensities.csv").set_index(["end", "layer", "node"])
    assert_allclose(table.propensity["target", "b"], model.in_propensity_[1])
    assert "Propensities: a node is typically" in model.summary()


def test_enemies_do_not_cancel_friends():
    within = np.eye(6)
    B = {"+": 0.002 + 0.1 * within, "-": 0.102 - 0.1 * within}
    for seed in range(3):
        drawn = dmmsb.simulate(300, B, random_state=seed)
        found = DMMSB(6, random_state=seed).fit(drawn.network)
        assert error(found.memberships_, drawn.memberships) < 0.28


@pytest.fixture(scope="module")
def echoes():
    """Half of the ties of `a` are echoed in `b`, at once; and in `c`, a snapshot later."""
    rng = np.random.default_rng(0)
    source = layered(n_snapshots=5, tie_memory=0).network
    a = np.array([source.adjacency(t, layer="a").toarray() for t in range(5)]) > 0
    b, c = (one & (rng.random(a.shape) < 0.5) for one in (a, np.roll(a, 1, axis=0)))
    return {"a": a, "b": b, "c": c}


def test_a_hidden_pair_is_predicted_from_its_other_relations(echoes):
    i, j = np.nonzero((np.random.default_rng(1).random((90, 90)) < 0.1) & ~np.eye(90, dtype=bool))
    seen = Network.from_arrays(echoes).with_unobserved(i, j, np.arange(5)[:, None], layer="b")
    found = DMMSB(3, random_state=0).fit(seen)
    alone, informed = (
        log_loss(echoes["b"][2, i, j], found.predict_proba(i, j, 2, history=history, layer="b"))
        for history in (False, True)
    )
    assert informed < 0.6 * alone


def test_a_forecast_uses_the_other_relations(echoes):
    found = DMMSB(3, random_state=0).fit(Network.from_arrays(echoes).at(range(4)))
    i, j = np.nonzero(~np.eye(90, dtype=bool))
    alone, informed = (
        log_loss(echoes["c"][4, i, j], found.forecast_proba(i, j, history=history, layer="c"))
        for history in (False, True)
    )
    assert informed < 0.8 * alone


def test_the_benchmarks_baseline_finds_the_rates_of_pairs_that_it_never_saw():
    rng = np.random.default_rng(0)
    rates = rng.random((40, 2)) @ (rng.random((3, 2, 2)) + np.eye(2)) @ rng.random((2, 40))
    trials = 500 * (rng.random(rates.shape) > 0.3)
    found = tensor_factors(rng.poisson(trials * rates), trials, 2, n_starts=3, seed=0)
    assert_allclose(found[trials == 0], rates[trials == 0], atol=0.05, rtol=0.05)
