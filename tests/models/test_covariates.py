"""Whole fits with covariates."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import sparse

import dmmsb
from dmmsb import DMMSB, LNMMSB, DataWarning, InputError
from dmmsb.models.estimator import options_of
from dmmsb.models.setup import check_covariates, set_up
from dmmsb.models.spanning import pooling_for
from dmmsb.storage import checkpoint
from tests.planted.attributed import Recipe, attributed
from tests.planted.scores import error, matching

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
BOTH = {
    "role_covariates": ["score", "levels(floor)"],
    "pair_covariates": ["same(office)", "distance"],
}
LASTING = Recipe(n_nodes=120, n_snapshots=5, persistence=0.9, tie_memory=0.5, within=0.3)


def fitted(network, K=3, **options):
    return DMMSB(K, **{"random_state": 0} | options).fit(network)


@pytest.fixture(scope="module")
def network():
    return attributed(LASTING, 0).network


@pytest.fixture(scope="module")
def model(network):
    return fitted(network, **BOTH)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("counts", [False, True])
def test_one_role_agrees_with_a_generalised_linear_model(directed, counts, enough_draws):
    sm, rng, N = pytest.importorskip("statsmodels.api"), np.random.default_rng(0), 90
    age, office, x = rng.normal(40, 9, N), rng.integers(3, size=N), rng.normal(size=(N, N))
    terms = {
        "same(office)": office[:, None] == office,
        "gap(age)": abs(age[:, None] - age),
        "x": x + x.T,
    }
    if directed:
        terms["sender(age)"] = np.tile(age[:, None], N)
    values = rng.poisson(
        np.exp(-1.5 + 0.8 * terms["same(office)"] - 0.03 * terms["gap(age)"] + 0.3 * terms["x"])
    )
    pairs = ~np.eye(N, dtype=bool) if directed else np.tri(N, k=-1, dtype=bool)
    values = values * pairs if counts else (values * pairs > 0) * 1
    network = dmmsb.Network.from_arrays(values, directed).with_attributes(
        {"age": age, "office": office}, {"x": x + x.T}
    )
    model = LNMMSB(1, counts=counts, pair_covariates=list(terms), random_state=0).fit(network)
    model.posterior(400)
    found, drawn = model.coefficients(method="variational"), model.coefficients()
    family = sm.families.Poisson() if counts else sm.families.Binomial(sm.families.links.CLogLog())
    design = np.transpose([np.ones(pairs.sum()), *(term[pairs] for term in terms.values())])
    glm = sm.GLM(values[pairs], design, family).fit()
    assert (abs(found["estimate"] - glm.params[1:]) < 0.05 * glm.bse[1:]).all()
    if counts:  # the Gaussians' errors take a binary edge for a count, so they are too small
        assert_allclose(found["std_error"], glm.bse[1:], rtol=0.03)
        assert_allclose(found["z"], glm.tvalues[1:], rtol=0.03, atol=0.05)
        assert_allclose(found["p"], glm.pvalues[1:], atol=0.04)
    assert (abs(drawn["estimate"] - glm.params[1:]) < 0.3 * glm.bse[1:]).all()
    assert_allclose(drawn["std_error"], glm.bse[1:], rtol=0.2)


def test_errors_allow_for_the_activities_as_fixed_effects_would(enough_draws):
    """The covariate is mostly a property of senders, so its error is far above the naive one."""
    sm, rng, N = pytest.importorskip("statsmodels.api"), np.random.default_rng(0), 50
    x = 2 * rng.normal(size=(N, 1)) + 0.5 * rng.normal(size=(N, N))
    counts = rng.poisson(np.exp(1 + 0.2 * x + rng.normal(size=(N, 1)) + rng.normal(size=N) / 2))
    network = dmmsb.Network.from_arrays(counts).with_attributes(pairs={"x": x})
    model = fitted(network, 1, counts=True, degree_corrected=True, pair_covariates="x")
    model.posterior(800)
    i, j = np.nonzero(~np.eye(N, dtype=bool))
    design = np.column_stack([x[i, j], np.eye(N)[i], np.eye(N)[j, 1:]])
    glm = sm.GLM(counts[i, j], design, sm.families.Poisson()).fit()
    (found,) = model.coefficients().itertuples()
    assert_allclose(found.std_error, glm.bse[0], rtol=0.1)
    assert abs(found.estimate - glm.params[0]) < glm.bse[0]


@pytest.mark.parametrize(
    "options",
    [{}, {"degree_corrected": True}, {"covariance": "diagonal"}, {"dynamic_compatibility": True}],
)
def test_planted_coefficients_come_back(options, enough_draws):
    network, truth = attributed(LASTING._replace(n_nodes=200), 1)
    model = fitted(
        network, role_covariates="score", pair_covariates=BOTH["pair_covariates"], **options
    )
    table = model.coefficients().iloc[[*matching(model.memberships_, truth), 3, 4]]
    assert " ".join(table) == "part term role estimate std_error lower upper z p"
    assert (abs(table["estimate"] - [1, 0, -1, 0.8, -0.4]) < 3 * table["std_error"]).all()
    assert (table["std_error"] < [0.2, 0.2, 0.2, 0.03, 0.02]).all()
    assert model.posterior().summary()["r_hat"].tail(2).max() < 1.15  # of the pair coefficients


def test_role_coefficients_are_not_inflated_where_nodes_differ_and_change_little(enough_draws):
    network, truth = attributed(LASTING._replace(spread=1.2, tie_memory=0, within=0.35), 2)
    model = fitted(
        network, tie_memory=0, role_covariates="score", pair_covariates=BOTH["pair_covariates"]
    )
    first, _, last = model.coefficients()["estimate"][matching(model.memberships_, truth)]
    assert first - last == pytest.approx(2, rel=0.2)


def test_copied_ties_do_not_bias_a_pair_coefficient():
    """κ is given, as in a network this dense it would be learned 0.03 too high."""
    recipe = Recipe(300, 8, tie_memory=0.7, within=0.3, on_roles=(0.0,))
    network = attributed(recipe, 0).network
    table = fitted(
        network, 1, tie_memory=0.7, pair_covariates=BOTH["pair_covariates"]
    ).coefficients(method="variational")
    assert_allclose(table["estimate"], [0.8, -0.4], rtol=0.02)


def test_a_covariate_that_never_changes_counts_once_for_a_node_that_keeps_its_roles():
    recipe = Recipe(150, 8, within=0.3, on_office=0, on_distance=0)  # left out, they would be bonds
    errors = [
        fitted(attributed(recipe._replace(persistence=rho), 0).network, role_covariates="score")
        .coefficients(method="variational")["std_error"]
        .min()
        for rho in (0.0, 0.98)
    ]
    assert errors[1] > 2 * errors[0]


def test_an_office_is_not_taken_for_a_role():
    network, truth = attributed(Recipe(on_office=2.5, on_distance=0, within=0.2), 0)
    ignoring, allowing = (
        error(fitted(network, pair_covariates=terms).memberships_, truth)
        for terms in (None, "same(office)")
    )
    assert allowing < 0.2 < 0.4 < ignoring


def test_a_node_with_no_edges_gets_its_roles_from_its_attributes():
    network, truth = attributed(
        Recipe(on_roles=(3, 0, -3), spread=1, on_office=0, on_distance=0), 0
    )
    who = np.argsort(network.node_attributes["score"])[[5, -5]]
    for end in who:
        network = network.with_unobserved(end, network.nodes).with_unobserved(network.nodes, end)
    model = fitted(network, role_covariates="score")
    shares = model.memberships_[0, who][:, matching(model.memberships_, truth)]
    assert min(shares[0, 2], shares[1, 0]) > 0.85


def test_units_do_not_matter(network, model):
    distance, score = (
        network.pair_attributes["distance"].values[0],
        network.node_attributes["score"],
    )
    other = fitted(
        network.with_attributes({"score": 1e6 * score + 3e8}, {"distance": 1e-7 * distance}), **BOTH
    )
    assert_allclose(other.memberships_, model.memberships_, atol=1e-4)
    usual, scaled = (one.coefficients(method="variational") for one in (model, other))
    units = usual["term"].map({"score": 1e6, "distance": 1e-7}).fillna(1).to_numpy()
    numbers = ["estimate", "std_error"]
    assert_allclose(scaled[numbers] * units[:, None], usual[numbers], rtol=5e-3)
    drawn = other.coefficients()["estimate"] * units
    assert (abs(drawn - usual["estimate"]) < 3 * usual["std_error"]).all()


def test_b_is_the_rate_of_an_average_pair(network, model):
    assert_allclose(model.compatibility_.mean(), LASTING.within * (1 + 2 / 30) / 3, rtol=0.1)
    i, j = np.indices((120, 120))
    assert_allclose(model.predict_proba(i, j, 2).sum(), network.n_edges[2], rtol=0.06)


def test_threads_workers_and_checkpoints_give_the_same_bits(network, model, tmp_path, monkeypatch):
    def stop(progress):
        if progress.iteration == 12:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    broken, path = DMMSB(3, random_state=0, n_threads=1, **BOTH), tmp_path / "c.npz"
    with pytest.raises(KeyboardInterrupt):
        broken.fit(network, checkpoint=path, callback=stop)
    with pytest.raises(InputError, match="other attributes"):
        broken.fit(network.with_attributes({"score": np.arange(120)}), checkpoint=path)
    assert_array_equal(broken.fit(network, checkpoint=path).memberships_, model.memberships_)
    serial, parallel = (fitted(network, n_init=3, n_jobs=n, **BOTH) for n in (1, 2))
    assert_array_equal(serial.memberships_, parallel.memberships_)


def test_attributes_and_coefficients_are_saved(network, tmp_path):
    rng = np.random.default_rng(0)
    i, j = np.nonzero(rng.random((120, 120)) < 0.1)
    kinds = pd.DataFrame(
        {
            "source": i,
            "target": j,
            "time": rng.integers(5, size=len(i)),
            "kind": rng.choice(["kin", "club", ""], len(i)),
        }
    )
    network = network.with_attributes({"mood": rng.choice(["up", "down"], (6, 120))}, kinds)
    with pytest.warns(DataWarning, match="kind is missing for"):
        model = fitted(network, role_covariates="mood", pair_covariates=["kind", "distance"])
    model.save(tmp_path / "m.npz")
    for again in (dmmsb.load(tmp_path / "m.npz"), pickle.loads(pickle.dumps(model))):
        assert_frame_equal(again.coefficients(), model.coefficients())
        assert_array_equal(again.forecast_proba(i, j), model.forecast_proba(i, j))
        assert again.summary() == model.summary()
    assert set(model.coefficients()["term"]) >= {"kind=kin", "kind=club"}


def test_a_warm_start_may_add_or_drop_covariates(network, model):
    for options in (BOTH, {"pair_covariates": "distance"}, {}):
        warm = DMMSB(3, **options).fit(network, warm_start=model)
        assert np.abs(warm.memberships_ - model.memberships_).mean() < 0.04
    assert DMMSB(3, **BOTH).fit(network, warm_start=model).n_iter_ < model.n_iter_
    assert_allclose(
        DMMSB(3, **BOTH).fit(network, warm_start=warm).coefficients(method="variational").estimate,
        model.coefficients(method="variational").estimate,
        atol=0.08,
    )


def test_forecasts_carry_attributes_forward_unless_later_ones_are_given(network):
    score, office = (np.tile(network.node_attributes[name], (6, 1)) for name in ("score", "office"))
    office[5, 0], score[5, 1] = 99, score[5, 1] + 4
    mate = np.flatnonzero(office[0] == office[0, 0])[-1]
    usual, known = (
        fitted(
            network.with_attributes({"score": score[:n], "office": office[:n]}),
            role_covariates="score",
            pair_covariates="same(office)",
        )
        for n in (5, 6)
    )
    assert_array_equal(usual.memberships_, known.memberships_)
    before, after = (
        -np.log1p(-one.forecast_proba(0, mate, history=False)) for one in (usual, known)
    )
    table = usual.coefficients(method="variational")
    assert_allclose(np.log(before / after), table["estimate"].iloc[-1], rtol=1e-6)
    gains = known.forecast_memberships().memberships - usual.forecast_memberships().memberships
    assert np.flatnonzero(np.abs(gains).max(axis=1) > 1e-9).tolist() == [1]
    assert gains[1].argmax() == table["estimate"][:3].argmax()


@pytest.mark.parametrize("history", [False, True])
def test_new_links_and_totals_follow_the_covariates(network, model, history):
    i, j = np.indices((120, 120))
    p = model.forecast_proba(i, j, history=history)
    assert_allclose(p.sum(), network.n_edges[-1], rtol=0.08)
    never = sum(network.adjacency(t).toarray() for t in range(5)) == 0
    assert_allclose(
        model.likeliest_new_links(5, history=history).probability, np.sort(p[never])[:-6:-1]
    )


def test_selection_goodness_of_fit_and_the_marginal_likelihood(network, model):
    assert (
        dmmsb.select_roles(DMMSB(random_state=0, **BOTH), network, [1, 3], n_folds=1).best_n_roles
        == 3
    )
    edges = dmmsb.analysis.goodness_of_fit(model, 10).statistics.iloc[0]
    assert_allclose(edges["mean"], edges["observed"], rtol=0.05)
    small = attributed(Recipe(40, within=0.6, on_office=1.5), 0).network
    without, with_it = (
        fitted(small, 2, **o).marginal_log_likelihood(16, 20)[0] for o in ({}, BOTH)
    )
    assert with_it > without + 20


def test_simulate_plants_both_kinds():
    rng = np.random.default_rng(0)
    nodes = {"age": rng.normal(40, 10, 400), "town": rng.choice(["Lyon", "Paris"], 400)}
    drawn = dmmsb.simulate(
        400, 0.2 * np.eye(2) + 0.01, spread=1.5, counts=True, nodes=nodes, random_state=0,
        role_coefficients={"town=Paris": [1, -1]}, pair_coefficients={"gap(age)": -0.05},
    )  # fmt: skip
    log_odds = np.log(drawn.memberships[0, :, 0] / drawn.memberships[0, :, 1])
    assert_allclose(np.polyfit(nodes["town"] == "Paris", log_odds, 1)[0], 2, atol=0.5)
    table = fitted(drawn.network, 2, counts=True, pair_covariates="gap(age)").coefficients()
    assert_allclose(table["estimate"], -0.05, rtol=0.1)


def test_linear_terms_make_nothing_of_n_by_n():
    import tracemalloc

    N, rng = 12_000, np.random.default_rng(0)
    nodes = {"office": rng.integers(50, size=N), "age": rng.normal(size=N)}
    i, j = rng.integers(N, size=(2, 5000))
    kin = sparse.csr_array((np.ones(5000), (i, j)), (N, N))
    effects = {"same(office)": 2.0, "sender(age)": 0.3, "kin": 6.0}
    tracemalloc.start()
    network = dmmsb.simulate(
        N, [[5 / N]], nodes=nodes, pairs={"kin": kin}, pair_coefficients=effects, random_state=0
    ).network
    table = fitted(network, 1, pair_covariates=list(effects)).coefficients(method="variational")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < N * N / 2
    assert (abs(table["estimate"] - list(effects.values())) < 3 * table["std_error"]).all()


def with_bad_attributes(N):
    network, rng = attributed(Recipe(N, 3, within=20 / N), 0).network, np.random.default_rng(0)
    score, edges = (
        network.node_attributes["score"].astype(float),
        np.array([network.adjacency(t).toarray() for t in range(3)]),
    )
    nodes = {
        "one": np.ones(N), "twice": 2 * score + 1, "name": [f"n{k}" for k in range(N)],
        "year": np.tile([[1], [2], [3]], N), "dirty": [*score[1:], "n.d."],
        "huge": np.append(score[1:], np.inf), "empty": [None] * N,
        "town": rng.choice(["a", "b"], N),
    }  # fmt: skip
    pairs = {
        "sum": score[:, None] + score, "itself": edges,
        "threshold": edges + rng.random(edges.shape),
        "never": sparse.csr_array((edges.sum(axis=0) == 0) & (rng.random((N, N)) < 3 / N)),
        "miles": 0.6 * network.pair_attributes["distance"].values[0], "flat": np.ones((N, N)),
    }  # fmt: skip
    return network.with_attributes(nodes, pairs)


@pytest.fixture(scope="module", params=[60, 400])
def awkward(request):
    """Small enough for all pairs to be checked, or so large that they are sampled."""
    return with_bad_attributes(request.param)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"role_covariates": ["scor"]}, "no node attribute 'scor'; it has score"),
        ({"role_covariates": ["distance"]}, "is of pairs"),
        ({"role_covariates": [3]}, "list of names"),
        ({"role_covariates": ["score", "score"]}, "twice"),
        ({"role_covariates": ["one"]}, "'one' is constant"),
        ({"role_covariates": ["year"]}, "constant within each snapshot"),
        ({"role_covariates": ["score", "floor", "twice"]}, "'twice' is collinear with 'score';"),
        ({"role_covariates": ["name"]}, "nearly every node"),
        ({"role_covariates": ["dirty"]}, "numbers, and also 'n.d.'"),
        ({"role_covariates": ["huge"]}, "infinite"),
        ({"role_covariates": ["empty"]}, "no node has a value"),
        ({"role_covariates": ["score"], "n_roles": 1}, "at least two roles"),
        ({"role_covariates": ["score"], "solver": "laplace"}, "does not support role_covariates"),
        (
            {"pair_covariates": ["distance"], "solver": "laplace"},
            "does not support pair_covariates",
        ),
        ({"pair_covariates": ["office"]}, r"write same\(office\)"),
        ({"pair_covariates": ["__import__('os')"]}, "no pair attribute"),
        ({"pair_covariates": ["same(name)"]}, "nearly every node"),
        ({"pair_covariates": ["same(one)"]}, "constant"),
        ({"pair_covariates": ["same(year)"]}, "constant"),
        ({"pair_covariates": ["flat"]}, "constant"),
        ({"pair_covariates": ["gap(town)"]}, r"use same\(town\)"),
        ({"pair_covariates": ["distance", "miles"]}, "collinear"),
        ({"pair_covariates": ["sender(score)", "receiver(score)", "sum"]}, "collinear"),
        ({"pair_covariates": ["sender(score)"], "degree_corrected": True}, "already absorb"),
        ({"pair_covariates": ["sum"], "degree_corrected": True}, "already absorb"),
        ({"pair_covariates": ["sender(year)"], "dynamic_compatibility": True}, "already absorbs"),
        ({"pair_covariates": ["itself"]}, "separates"),
        ({"pair_covariates": ["threshold"]}, "separates"),
        ({"pair_covariates": ["never"]}, "separates"),
    ],
)
def test_covariates_that_cannot_be_fitted_are_refused(awkward, options, message):
    with pytest.raises(InputError, match=message):
        DMMSB(**options).fit(awkward)


def test_missing_values_are_counted_and_take_the_mean(network):
    score = network.node_attributes["score"].astype(float)
    filled, gappy = (
        np.append(score[7:], np.full(7, value)) for value in (score[7:].mean(), np.nan)
    )
    with pytest.warns(DataWarning, match="score is missing for 7 nodes, which take the mean"):
        model = fitted(network.with_attributes({"score": gappy}), role_covariates="score")
    assert "missing for 7 nodes" in model.summary()
    other = fitted(network.with_attributes({"score": filled}), role_covariates="score")
    assert_allclose(model.memberships_, other.memberships_, atol=0.01)
    with pytest.raises(InputError, match="need a model fitted with"):
        fitted(network).coefficients()


@pytest.mark.parametrize("spread", [1.0, 3.0])
def test_role_coefficients_keep_their_scale_whether_nodes_are_mixed_or_pure(spread, enough_draws):
    recipe, ratios = Recipe(n_nodes=500, spread=spread, on_office=0, on_distance=0), []
    for seed in range(3):
        network, truth = attributed(recipe, seed)
        model = fitted(network, role_covariates="score")
        found = model.coefficients()["estimate"].to_numpy()[matching(model.memberships_, truth)]
        planted = np.polyfit(network.node_attributes["score"].astype(float), np.log(truth[0]), 1)[0]
        ratios.append((found[0] - found[2]) / (planted[0] - planted[2]))
    assert abs(np.mean(ratios) - 1) < 0.12


def test_pairs_that_were_never_observed_are_not_made_sure_by_bonds():
    recipe = Recipe(120, 8, 0.95, within=0.1, on_distance=-2, activity_spread=1.0, directed=False)
    network, t = attributed(recipe._replace(bond_shape=0.2), 0).network, np.arange(8)[:, None]
    i, j = np.nonzero(np.triu(np.random.default_rng(0).random((120, 120)) < 0.15, 1))
    is_edge = np.array([network.adjacency(time).toarray()[i, j] for time in range(8)]) > 0
    options = {"degree_corrected": True, "pair_covariates": "distance", "n_spans": "all"}
    p, forgetful = (
        fitted(network.with_unobserved(i, j, t), tie_memory=one, **options).predict_proba(i, j, t)
        for one in ("auto", 0)
    )
    losses = [-np.log(np.where(is_edge, one, 1 - one).clip(1e-12)).mean() for one in (p, forgetful)]
    assert losses[0] < 0.97 * losses[1]
    assert p.sum() == pytest.approx(is_edge.sum(), rel=0.2)


def test_pair_coefficients_keep_their_size_under_sparse_bonds():
    network = attributed(Recipe(250, 10, 0.9, within=0.04, bond_shape=0.3), 0).network
    model = fitted(network, degree_corrected=False, pair_covariates=["same(office)", "distance"])
    assert_allclose(model.coefficients(method="variational")["estimate"], [0.8, -0.4], rtol=0.12)


@pytest.mark.filterwarnings("ignore::dmmsb.DataWarning")
@pytest.mark.parametrize("directed", [True, False])
def test_a_complete_graph_has_nothing_for_pair_covariates_to_explain(directed):
    edges = np.ones((3, 6, 6))
    edges[1, 0, 1] = edges[1, 1, 0] = np.nan
    network = dmmsb.Network.from_arrays(edges, directed).with_attributes({"g": np.arange(6) % 2})
    with pytest.raises(InputError, match="every observed pair is an edge"):
        fitted(network, 2, pair_covariates=["same(g)"], degree_corrected=True)


def test_checking_many_levels_takes_memory_in_proportion_to_them():
    network = dmmsb.simulate(3000, [[0.002]], random_state=0).network
    network = network.with_attributes({"g": [f"level {k % 100}" for k in range(3000)]})
    options = options_of(LNMMSB(2, degree_corrected=False, pair_covariates=["sender(g)"]))
    setup = set_up(options, pooling_for(options, network))
    tracemalloc.start()
    check_covariates(setup, options, network)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 200 * 2**20


@pytest.mark.parametrize(
    ("term", "combine", "coefficient"),
    [
        ("min(year)", np.minimum, 0.08),
        ("max(year)", np.maximum, -0.08),
        ("product(year)", np.multiply, 3e-5),
    ],
)
def test_a_combination_of_two_nodes_numbers_acts_as_its_matrix(term, combine, coefficient):
    rng = np.random.default_rng(0)
    year = rng.normal(1990, 8, 90)
    x = combine(year[:, None], year)
    network = dmmsb.Network.from_arrays(rng.poisson(0.3 * np.exp(coefficient * (x - x.mean()))))
    network = network.with_attributes({"year": year}, {"x": x})
    own, by_matrix = (
        LNMMSB(1, counts=True, degree_corrected=False, pair_covariates=name)
        .fit(network)
        .coefficients(method="variational")["estimate"][0]
        for name in (term, "x")
    )
    assert_allclose(own, by_matrix, rtol=0.01)
    assert_allclose(own, coefficient, rtol=0.1)
