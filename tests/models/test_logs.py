"""Logs that are mostly silence, and snapshots that are unevenly spaced."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import normalized_mutual_info_score, roc_auc_score

import dmmsb
from dmmsb import DMMSB, InputError, Network, analysis
from tests.io.helpers import INPUTS
from tests.planted.logs import bursts, events, nmi_of_ends, switches, waves
from tests.planted.scores import matching
from tests.planted.settings import dense

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
B = 0.25 * np.eye(3) + 0.01


def fit(network, n_roles, **options):
    return DMMSB(n_roles, random_state=0, n_threads=1, **options).fit(network)


def all_pairs(model, predict, *args, **options):
    nodes = model.network_.nodes
    return predict(nodes[:, None], nodes, *args, **options)


@pytest.fixture(scope="module")
def log():
    return bursts(40, 0, directed=True, N=500, n_edges=8000)


@pytest.fixture(scope="module")
def model(log):
    return fit(log.network, 4)


@pytest.mark.parametrize(
    "options", [{}, {"counts": True}, {"covariance": "diagonal"}, {"n_spans": 1}]
)
def test_bursts_of_activity_do_not_become_roles(log, options):
    assert nmi_of_ends(fit(log.network, 4, **options), log.memberships) > 0.9


def test_the_number_of_roles_is_not_that_of_eras(log):
    assert fit(log.network, "auto").n_roles_ == 4


def test_no_role_is_idle_even_with_a_state_for_each_snapshot(log):
    model = fit(log.network.at(range(20, 40)), 4, n_spans="all", tie_memory=0, reciprocity=0)
    assert model.n_spans_ == 20
    assert analysis.dominant_roles(model)["role"].value_counts(normalize=True).max() < 0.5
    degrees = model.compatibility_ @ model.memberships_.mean(axis=(0, 1))
    assert degrees.min() > 0.3 * np.median(degrees)


def test_the_period_hardly_changes_the_answer_or_the_memory():
    i, j, moments, groups = events(2000, 4, 20_000, np.random.default_rng(0))
    found, peaks = [], []
    for T in 50, 5000:
        tracemalloc.start()
        network = Network.from_edges(
            i, j, (moments * T).astype(int), np.arange(2000), times=range(T)
        )
        model = fit(network, 4)
        model.summary()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        found.append(nmi_of_ends(model, groups))
    assert min(found) > 0.95
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize("corrected", [True, False])
def test_switches_are_placed(corrected):
    for seed in range(3):
        network, truth = switches(seed, T=100, N=500, degree=0.8)
        model = fit(network, 4, degree_corrected=corrected)
        found = model.memberships_[..., matching(model.memberships_, truth)]
        assert 1 < model.n_spans_ < 25
        assert (found.argmax(axis=2) == truth.argmax(axis=2))[:, :50].mean() > 0.9


def test_switches_are_found(enough_draws):
    model = fit(switches(0, T=100, N=500, degree=0.8).network, 4, degree_corrected=True)
    is_true = analysis.role_shifts(model, None).query("margin > 0")["node"] < 50
    assert is_true.sum() > 35
    assert is_true.mean() > 0.85  # about a tenth of sure shifts may be chance


def test_shifts_bridges_and_rows_are_only_where_a_node_has_edges(log, model):
    edges = dense(log.network)
    has_edges, shifts = edges.any(axis=1) | edges.any(axis=2), analysis.role_shifts(model, None)
    assert len(shifts) > 20
    for column in "from_time", "to_time", "at":
        assert has_edges[shifts[column], shifts["node"]].all()
    bridges = analysis.bridges(model, least=0.001, level=0.2)
    assert len(bridges) > 20
    assert (bridges["snapshots"] <= has_edges.sum(axis=0)[bridges["node"]]).all()
    table = model.to_frame(0.9)
    assert_array_equal([table["time"], table["node"]], np.nonzero(has_edges))
    assert_array_equal(table["role_2"], model.memberships_[has_edges][:, 1])
    assert_allclose(table["in_activity"], model.in_activity_[has_edges])


def test_a_silent_stretch_of_well_filled_waves_holds_no_shift():
    network, _ = waves(0.5, 0, times=range(6), N=120)
    edges = dense(network)
    edges[3:, :20] = edges[3:, :, :20] = 0
    shifts = analysis.role_shifts(fit(edges, 3, degree_corrected=False), None).query("node < 20")
    assert len(shifts) == 20
    assert shifts[["from_time", "to_time", "at"]].max(axis=None) == 2


@pytest.mark.parametrize("options", [{}, {"degree_corrected": False}, {"counts": True}])
def test_each_snapshots_pairs_add_up_to_its_edges(options):
    network = switches(1, T=60, N=200).network
    model = fit(network, 4, **options)
    predict = model.predict_counts if "counts" in options else model.predict_proba
    for t in 0, 31, 59:
        n_events = network.adjacency(t, weighted="counts" in options).sum()
        assert all_pairs(model, predict, t).sum() == pytest.approx(n_events, rel=0.05)


def test_rates_within_a_span_differ_by_the_activities_alone(model):
    def without_activities(t):
        rates = -np.log1p(-all_pairs(model, model.predict_proba, t))
        return rates / np.outer(model.out_activity_[t], model.in_activity_[t])

    assert np.corrcoef(model.out_activity_[[36, 39]])[0, 1] < 0.9
    assert_allclose(without_activities(36), without_activities(39), rtol=1e-6)


def test_hidden_pairs_are_ranked_by_who_was_busy_then(log):
    edges, rng = dense(log.network), np.random.default_rng(0)
    t, i, j = np.nonzero((rng.random(edges.shape) < 0.05) & (np.arange(40) % 8 == 7)[:, None, None])
    model = fit(log.network.with_unobserved(i, j, t), 4)
    for history in False, True:
        p = model.predict_proba(i, j, t, history=history)
        assert roc_auc_score(edges[t, i, j], p) > 0.92
        assert p.sum() == pytest.approx(0.05 * edges[7::8].sum(), rel=0.25)


@pytest.mark.parametrize("history", [False, True])
def test_forecasts_leave_out_who_has_gone_quiet(log, history):
    model, edges = fit(log.network.at(range(39)), 4), dense(log.network)
    p = all_pairs(model, model.forecast_proba, history=history)
    degrees = edges.sum(axis=2)
    was_busy, is_busy = (degrees[:25].sum(axis=0) > 10), degrees[37:39].sum(axis=0) > 5
    assert p[was_busy & ~is_busy].mean() < 0.15 * p[is_busy].mean()
    assert degrees[34:39].sum(axis=1).min() < p.sum() < degrees[34:39].sum(axis=1).max()


@pytest.mark.parametrize("history", [False, True])
def test_forecasts_allow_for_who_has_left_and_for_who_comes_back(history):
    edges = dense(waves(0.9, 0, times=range(8), N=120).network)
    leaves = np.arange(8)[:, None] < np.append(np.arange(30) % 6 + 1, [8] * 90)
    for present, least, most in (
        (leaves, 0, 0.05),
        (np.random.default_rng(0).random((8, 120)) < 0.7, 0.7, 1.3),
    ):
        model = fit(
            Network.from_arrays(edges * present[:, None] * present[..., None], present=present), 3
        )
        p = all_pairs(model, model.forecast_proba, history=history)[:, present[-1]]
        assert least <= p[~present[-1]].mean() / p[present[-1]].mean() < most


def test_a_log_can_be_saved_updated_and_transformed(log, tmp_path):
    early = fit(log.network.at(range(36)), 4)
    before = early.memberships_[-1].argmax(axis=1)
    early.save(tmp_path / "model")
    for again in dmmsb.load(tmp_path / "model"), pickle.loads(pickle.dumps(early)):
        assert again.summary() == early.summary()
        assert_array_equal(again.out_activity_, early.out_activity_)
        assert_array_equal(*(all_pairs(one, one.forecast_proba) for one in (again, early)))
    is_known = dense(log.network)[:36].sum(axis=(0, 1)) > 5
    placed = early.transform(log.network)
    early.partial_fit(log.network.at(range(36, 40)))
    for found in placed, early.memberships_:
        assert found.shape == (40, 500, 4)
        assert (found[35].argmax(axis=1) == before)[is_known].mean() > 0.97
    assert nmi_of_ends(early, log.memberships) > 0.9


def test_covariates_relations_and_two_modes_share_spans_too():
    rng, nodes = np.random.default_rng(0), np.arange(1000)
    i, j, moments, groups = events(1000, 4, 15_000, rng)
    t, office = (100 * moments).astype(int), rng.integers(3, size=1000)
    keep = (office[i] == office[j]) | (rng.random(len(t)) < np.exp(-1))
    thinned = Network.from_edges(i[keep], j[keep], t[keep], nodes)
    model = fit(thinned.with_attributes({"office": office}), 4, pair_covariates="same(office)")
    assert model.coefficients()["estimate"].item() == pytest.approx(1, abs=0.1)
    layered = fit(Network.from_edges(i, j, t, nodes, layer=rng.integers(2, size=len(t))), 4)
    for one in model, layered:
        assert one.n_spans_ < 10
        assert nmi_of_ends(one, groups) > 0.9
    sides = fit(Network.from_edges(i, j, t, bipartite=True), 4)
    found = analysis.dominant_roles(sides, side="target")
    assert sides.n_spans_ < 10
    assert normalized_mutual_info_score(groups[found["node"]], found["role"]) > 0.9


def test_the_summary_says_how_many_spans_and_why(model):
    assert (
        f"the 40 snapshots share {model.n_spans_} states of roles, since a node has"
        in model.summary()
    )
    monks = fit(dmmsb.load_sampson(), 3)
    assert monks.n_spans_ == 3
    assert "one for each snapshot, as a node has 6.2 partners" in monks.summary()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"n_spans": 41}, "ask for fewer"),
        ({"n_spans": 0}, "n_spans"),
        ({"n_spans": "some"}, "n_spans"),
        ({"n_spans": 2, "solver": "laplace"}, "laplace"),
        ({"n_spans": 2, "tie_memory": 0.5}, "tie_memory needs a state for each"),
        ({"n_spans": 2, "persistence": 0}, "persistence=0 needs"),
        ({"n_spans": 2, "transition": "learn"}, "transition needs"),
        ({"n_spans": 2, "role_covariates": "mood"}, "covariate that changes"),
        ({"n_spans": 1, "dynamic_compatibility": True}, "two spans"),
    ],
)
def test_spans_that_an_option_cannot_have_are_refused_by_name(log, options, words):
    network = log.network.with_attributes({"mood": np.random.default_rng(0).random((40, 500))})
    with pytest.raises(InputError, match=words):
        fit(network, 4, **options)


def test_persistence_and_tie_memory_are_for_a_step():
    network = waves(0.9, 0, kappa=0.7).network
    model = fit(network, 3)
    assert model.persistence_ == pytest.approx(0.9, abs=0.03)
    assert model.tie_memory_ == pytest.approx(0.7, abs=0.03)
    given = fit(network, 3, persistence=0.8, tie_memory=0.5)
    assert (given.persistence_, given.tie_memory_) == pytest.approx((0.8, 0.5))


def test_a_long_step_loosens_an_update_as_it_does_a_fit():
    network, truth = waves(0.9, 0, times=(0, 1, 2, 3, 4, 5, 13), N=200)
    with pytest.warns(dmmsb.DataWarning, match="unlike those before"):
        updated = fit(network.at(range(6)), 3).partial_fit(network.at(13))
    errors = [
        np.linalg.norm(one.memberships_[..., matching(one.memberships_, truth)] - truth, axis=2)[
            -1
        ].mean()
        for one in (updated, fit(network, 3))
    ]
    assert errors[0] < 1.1 * errors[1]


@pytest.mark.parametrize(
    ("name", "period"),
    [("weekdays_only.csv", "day"), ("unequal_gaps.csv", 1), ("unequal_gaps.csv", None)],
)
@pytest.mark.parametrize("n_spans", ["auto", "all"])
def test_empty_periods_make_no_role_and_no_shift(name, period, n_spans, enough_draws):
    model = fit(dmmsb.read_network(INPUTS / name, period=period), "auto", n_spans=n_spans)
    assert model.n_roles_ == 3
    assert (analysis.role_shifts(model, None)["margin"] <= 0).all()
    assert len(model.memberships_) == len(model.network_.times)


def test_a_weekend_that_comes_alone_changes_nothing_but_the_time():
    network = waves(0.9, 0, times=range(9), N=100).network
    edges = dense(network)
    model = fit(edges[:8], 3)
    friday = model.memberships_[-1]
    model.partial_fit(0 * edges[:2])
    assert model.n_spans_ == 8
    assert_array_equal(model.memberships_[-1], friday)
    assert all_pairs(model, model.forecast_proba).sum() == pytest.approx(edges[7].sum(), rel=0.1)
    model.partial_fit(edges[8])
    assert (model.n_spans_, len(model.memberships_)) == (9, 11)


@pytest.mark.parametrize("corrected", [False, True])
def test_a_short_last_period_makes_no_role_shift_or_low_forecast(corrected, enough_draws):
    network, rng = (
        dmmsb.simulate(120, B, 6, persistence=1, random_state=0).network,
        np.random.default_rng(0),
    )
    t, i, j = network.graph().outgoing.triples()
    days = 10 * t + rng.integers(10, size=len(t))
    rows = pd.DataFrame({"source": i, "target": j, "time": days})[days < 52]
    with pytest.warns(dmmsb.DataWarning, match="cover only"):
        model = fit(dmmsb.read_network(rows, period=10), "auto", degree_corrected=corrected)
    assert model.n_roles_ == 3
    assert (analysis.role_shifts(model, None)["margin"] <= 0).all()
    for history in False, True:
        total = all_pairs(model, model.forecast_proba, history=history).sum()
        assert total == pytest.approx(network.n_edges[-1], rel=0.1)


def test_a_forecast_after_updates_reads_only_the_end_and_is_that_of_the_whole(tmp_path):
    network = dmmsb.simulate(30, B + 0.1 * np.eye(3), 130, persistence=0.95, random_state=0).network
    model = fit(network.at(range(127)), 3, n_init=1)
    for t in 127, 128, 129:
        model.partial_fit(network.at(t))
    found = model.forecast_proba(network.nodes[:, None], network.nodes)
    assert "whole" not in vars(model._fit)
    model.save(tmp_path / "model")
    again = dmmsb.load(tmp_path / "model")
    assert_allclose(found, all_pairs(again, again.forecast_proba), rtol=1e-4)


def test_hubs_and_symmetric_matrices_need_no_option():
    drawn = dmmsb.simulate(
        300, 0.1 * np.eye(2) + 0.005, activity_spread=1.2, directed=False, random_state=0
    )
    matrix = drawn.network.adjacency()
    model = fit(matrix, 2)
    assert (model.degree_corrected_, model.network_.directed) == (True, False)
    assert analysis.membership_distance(drawn.memberships, model.memberships_) < 0.2
    assert not fit(matrix, 2, solver="laplace", n_init=1, max_iter=2).degree_corrected_
    assert not dmmsb.read_network(matrix).directed
    assert Network.from_arrays(matrix, directed=True).n_edges == 2 * model.network_.n_edges
    lopsided = matrix.toarray() * (1 + np.tri(300))
    assert Network.from_arrays(lopsided).directed
