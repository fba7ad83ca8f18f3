"""Whole fits of two-mode and layered networks."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import roc_auc_score

import dmmsb
from dmmsb import DMMSB, InputError, Network, analysis
from dmmsb.models.estimator import fit_of
from dmmsb.storage import checkpoint
from tests.planted.scores import error
from tests.planted.settings import TWO_MODE_B, TWO_MODES, confusing
from tests.shapes.planted import SHAPES, bills, both, layered, model_for, two_mode
from tests.storage.test_saving import stop_after

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
VARIANTS = [{}, {"degree_corrected": True, "covariance": "diagonal"}]


def arrays(model):
    found = [model.memberships_, model.compatibility_, model.history_, model.tie_memory_]
    return found + ([model.target_memberships_] if model.network_.bipartite else [])


@pytest.mark.parametrize("options", VARIANTS)
def test_both_sides_and_their_blocks_are_found(options):
    drawn = two_mode(n_nodes=(300, 300))
    model = model_for(drawn.network, **options).fit(drawn.network)
    assert error(model.memberships_, drawn.memberships) < 0.15
    assert error(model.target_memberships_, drawn.target_memberships) < 0.25
    if not options:  # the network was drawn from the plain model
        assert model.tie_memory_ == pytest.approx(0.3, abs=0.03)
        rows = analysis.align_roles(drawn.memberships, model)
        columns = analysis.align_roles(drawn.target_memberships, model, side="target")
        assert_allclose(model.compatibility_[np.ix_(rows, columns)], TWO_MODE_B, atol=0.1)


def test_a_side_with_surplus_roles_keeps_them_all():
    """The bound would let the popular role shrink, and its B grow to one."""
    drawn = dmmsb.simulate((250, 200), TWO_MODES["a popular role"], random_state=0)
    model = model_for(drawn.network).fit(drawn.network)
    assert error(model.target_memberships_, drawn.target_memberships) < 0.17
    correlations = analysis.role_correlations(model, side="target")[0]
    assert np.ptp(correlations[np.triu_indices(4, 1)]) > 0.02


@pytest.mark.parametrize("surplus", ["source", "target"])
def test_surplus_roles_leave_both_sides_their_spread(surplus):
    """Under the Σ that the bound favours, memberships are too even and B is too sharp."""
    turn = -1 if surplus == "source" else 1
    B = TWO_MODES["a role of two"].T if surplus == "source" else TWO_MODES["a role of two"]
    drawn = dmmsb.simulate((250, 200)[::turn], B, spread=3, random_state=0)
    model = DMMSB(B.shape, random_state=0).fit(drawn.network)
    found = model.memberships_, model.target_memberships_
    for own, truth in zip(found, drawn[1:3], strict=True):
        assert own.max(axis=2).mean() == pytest.approx(truth.max(axis=2).mean(), abs=0.03)


def test_with_surplus_roles_a_new_snapshot_gets_the_spread_of_the_others():
    drawn = dmmsb.simulate((250, 200), TWO_MODES["a role of two"], 6, persistence=0, random_state=0)
    model = DMMSB((3, 4), persistence=0, random_state=0).fit(drawn.network.at(range(5)))
    model.partial_fit(drawn.network.at([5]))
    variances = model.prior_covariance_.trace(axis1=1, axis2=2)
    assert variances[5] == pytest.approx(variances[:5].mean(), rel=0.1)


def test_each_side_learns_its_own_persistence():
    rng = np.random.default_rng(0)
    u = two_mode(n_nodes=(150, 9), n_snapshots=6, persistence=0.95).memberships
    v = two_mode(1, n_nodes=(9, 150), n_snapshots=6, persistence=0.0).target_memberships
    p = u @ TWO_MODE_B @ v.mT
    network = Network.from_arrays(rng.random(p.shape) < p, bipartite=True)
    model = model_for(network).fit(network)
    assert model.persistence_ > 0.85 and model.target_persistence_ < 0.3


@pytest.mark.parametrize("options", VARIANTS)
@pytest.mark.parametrize("directed", [True, False])
def test_relations_together_find_roles_that_each_confuses(directed, options):
    drawn = layered(n_nodes=150, directed=directed)
    network = drawn.network
    joint, *others = (
        error(model_for(one, **options).fit(one).memberships_, drawn.memberships)
        for one in (network, network.only("a"), network.merged())
    )
    assert joint < 0.7 * min(others)


def test_two_starts_are_enough_for_many_clear_roles_in_several_relations():
    B = dict.fromkeys("ab", 0.35 * np.eye(30) + 0.007)
    network, starts = dmmsb.simulate(1200, B, random_state=0).network, set()
    model = DMMSB(30, degree_corrected=True, max_iter=2, random_state=0)
    model.fit(network, callback=lambda progress: starts.add(progress.start))
    assert len(starts) == 2


def test_each_relation_has_its_own_scale_and_memory():
    B = confusing()
    lasting = layered(n_snapshots=5, tie_memory=0.7)
    rng, u = np.random.default_rng(0), lasting.memberships
    fresh = rng.random((5, 90, 90)) < u @ (B["b"] / 4) @ u.mT
    kept = [lasting.network.adjacency(t, layer="a") for t in range(5)]
    model = DMMSB(3, random_state=0).fit(Network.from_arrays({"kept": kept, "fresh": fresh}))
    by_name = dict(zip(model.network_.layers, range(2), strict=True))
    assert_allclose(model.tie_memory_[[by_name["kept"], by_name["fresh"]]], [0.7, 0], atol=0.04)
    i, j = np.nonzero(~np.eye(90, dtype=bool))
    assert_allclose(model.predict_proba(i, j, 2, layer="fresh").mean(), fresh.mean(), rtol=0.1)


def test_a_relation_that_went_unrecorded_is_predicted_and_not_taken_as_empty():
    whole = layered().network
    edges = {
        name: np.array([whole.adjacency(t, layer=name).toarray() for t in range(3)], dtype=float)
        for name in whole.layers
    }
    truth, edges["b"][1] = edges["b"][1].copy(), np.nan
    model = DMMSB(3, random_state=0).fit(Network.from_arrays(edges))
    i, j = np.nonzero(~np.eye(90, dtype=bool))
    found = model.predict_proba(i, j, 1, layer="b")
    assert_allclose(found.mean(), truth[i, j].mean(), rtol=0.12)
    assert roc_auc_score(truth[i, j], found) > 0.62


def test_nodes_of_one_snapshot_cost_only_that_snapshot():
    network, people, truth = bills(12)
    model = model_for(network).fit(network)
    assert fit_of(model).solved.modes[1].q.mean.shape[:2] == (12, 61)
    t, j = np.divmod(np.arange(12 * 60), 60)
    found = model.target_memberships_[t, np.arange(12 * 60)]
    assert error(found[None], truth[t, j][None]) < 0.35
    assert error(model.memberships_, people) < 0.2
    assert len(model.to_frame(side="target").dropna()) == network.target_present.sum()


@pytest.mark.parametrize("options", VARIANTS)
@pytest.mark.parametrize("shape", SHAPES)
def test_any_number_of_threads_gives_the_same_bits(shape, options):
    network = SHAPES[shape]().network
    one, three = (
        model_for(network, n_init=2, max_iter=12, n_threads=n, **options).fit(network)
        for n in (1, 3)
    )
    np.testing.assert_equal(arrays(one), arrays(three))


@pytest.mark.parametrize("shape", [*SHAPES, "bills"])
def test_a_fit_is_resumed_saved_and_pickled_whole(shape, tmp_path, monkeypatch):
    network = bills(4)[0] if shape == "bills" else SHAPES[shape]().network
    options, path = {"n_init": 2, "max_iter": 15, "degree_corrected": True}, tmp_path / "fit"
    model = model_for(network, **options).fit(network)
    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    with pytest.raises(KeyboardInterrupt):
        model_for(network, **options).fit(network, callback=stop_after(12), checkpoint=path)
    resumed = model_for(network, **options).fit(network, checkpoint=path)
    model.save(path)
    for copy in resumed, dmmsb.load(path), pickle.loads(pickle.dumps(model)):
        np.testing.assert_equal(arrays(copy), arrays(model))
        assert copy.network_.describe() == network.describe()


@pytest.fixture(scope="module")
def fitted():
    network = both().network
    return model_for(network).fit(network)


def test_a_probability_is_that_of_the_named_relation(fitted):
    nodes, targets = fitted.network_.nodes[:, None], fitted.network_.target_nodes
    for B, name in zip(fitted.compatibility_, fitted.network_.layers, strict=True):
        expected = fitted.memberships_[1] @ B @ fitted.target_memberships_[1].T
        assert_allclose(fitted.predict_proba(nodes, targets, 1, layer=name), expected)


def test_new_links_are_new_in_their_relation_and_the_likeliest(fitted):
    network = fitted.network_
    new = fitted.likeliest_new_links(8, history=False, layer="against")
    every = fitted.forecast_proba(
        network.nodes[:, None], network.target_nodes, history=False, layer="against"
    )
    assert not network.adjacency(2, layer="against")[new.source, new.target].any()
    assert_allclose(new.probability, every[new.source, new.target])


def test_forecasts_with_history_beat_those_without():
    whole = both(tie_memory=0.6).network
    model = model_for(whole).fit(whole.at([0, 1]))
    truth = whole.adjacency(2, layer="for").toarray().ravel()
    pairs = whole.nodes[:, None], whole.target_nodes
    alone, informed = (
        roc_auc_score(truth, model.forecast_proba(*pairs, history=history, layer="for").ravel())
        for history in (False, True)
    )
    assert 0.6 < alone < informed - 0.1


def test_networks_drawn_from_the_fit_have_as_many_edges_in_each_relation(fitted):
    table = analysis.goodness_of_fit(fitted, 5).statistics
    edges = table[table.statistic == "edges"]
    assert set(edges.layer) == {"for", "against"}
    assert_allclose(edges["mean"], edges["observed"], rtol=0.06)


def test_selection_finds_each_sides_number_of_roles():
    network = two_mode(n_nodes=(150, 150), n_snapshots=1).network
    candidates = [(2, 2), (2, 4), (3, 2), (3, 4)]
    found = dmmsb.select_roles(DMMSB(random_state=0), network, candidates, n_folds=2)
    assert found.best_n_roles == (3, 4)


def test_attributes_of_each_side_predict_its_own_roles(enough_draws):
    rng = np.random.default_rng(0)
    tables = {
        "nodes": {"age": rng.normal(size=150)},
        "target_nodes": {"cost": rng.normal(size=160)},
    }
    B = TWO_MODE_B[:, :3]
    planted = {"age": [2, -1, -1], "cost": [-1, -1, 2]}
    drawn = dmmsb.simulate((150, 160), B, role_coefficients=planted, random_state=0, **tables)
    model = DMMSB(3, role_covariates=["age", "cost"], random_state=0).fit(drawn.network)
    model.posterior(200)
    table = model.coefficients()
    for name, side, truth in (
        ("age", "source", drawn.memberships),
        ("cost", "target", drawn.target_memberships),
    ):
        own = table[table.term == name].iloc[analysis.align_roles(truth, model, side=side)]
        assert (np.abs(own.estimate - planted[name]) < 3 * own.std_error).all()
        assert own.lower.iloc[np.argmax(planted[name])] > 0
    assert (model.coefficients(method="variational").std_error < 0.5).all()
    with pytest.raises(InputError, match="leave out cost,"):
        model.set_params(n_roles=(3, 1)).fit(drawn.network)


@pytest.mark.parametrize("options", [{"tie_memory": 0.8}, {"degree_corrected": True}])
def test_a_pair_that_was_never_seen_lags_behind_its_roles(options):
    """Roles are drawn anew at each snapshot, and most pairs keep their state."""
    whole = two_mode(n_nodes=(200, 200), persistence=0.0, tie_memory=0.8).network
    i, j = np.nonzero(np.random.default_rng(0).random((200, 200)) < 0.1)
    seen = whole.with_unobserved(i, j, np.arange(3)[:, None])
    model = model_for(seen, **options).fit(seen)
    truth, found = whole.adjacency(2)[i, j], model.predict_proba(i, j, 2)
    settled = fit_of(model).law.probability(fit_of(model).values(np.full(len(i), 2), i, j + 200))
    assert roc_auc_score(truth, found) > roc_auc_score(truth, settled) + 0.1
    assert_array_equal(model.predict_proba(i, j, 2, history=True), found)
    assert_allclose(model.predict_proba(i[0], j[0], 2), found[0], rtol=1e-14)  # BLAS rounds by size
    if "tie_memory" in options:
        kappa, p = model.tie_memory_, model.memberships_ @ model.compatibility_
        weights = [kappa**2, kappa * (1 - kappa), 1 - kappa]
        assert_allclose(found, weights @ (p @ model.target_memberships_.mT)[:, i, j])


def test_a_warm_start_keeps_both_numberings(fitted):
    again = model_for(fitted.network_).fit(fitted.network_, warm_start=fitted)
    for side in "source", "target":
        order = analysis.align_roles(fitted, again, side=side)
        assert_array_equal(order, np.sort(order))


@pytest.mark.parametrize(
    ("ask", "named"),
    [
        (lambda model: model.predict_proba(0, 1, 0), "layer"),
        (lambda model: model.predict_proba(0, 1, 0, layer="abstain"), "abstain"),
        (lambda model: model.membership_intervals(side="left"), "side"),
        (lambda model: model.marginal_log_likelihood(), "marginal_log_likelihood"),
        (lambda model: DMMSB(3, solver="laplace").fit(model.network_), "laplace"),
        (lambda model: DMMSB(3, transition=np.eye(3)).fit(model.network_), "transition"),
        (lambda model: dmmsb.DirichletMMSB(3).fit(model.network_.at(0)), "DirichletMMSB"),
        (lambda model: DMMSB((3, 4)).fit(dmmsb.load_sampson()), "bipartite=True"),
        (lambda model: DMMSB(3).fit(dmmsb.load_sampson(), warm_start=model), "warm start"),
        (lambda model: dmmsb.load_sampson().adjacency(1, layer="for"), "layer"),
        (lambda model: Network.from_edges([0], [1], directed=False, bipartite=True), "directed"),
        (lambda model: Network.from_edges([0], [1], target_nodes=[1]), "bipartite=True"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(fitted, ask, named):
    with pytest.raises(InputError, match=named):
        ask(fitted)
