"""n_roles="auto" and degree_corrected="auto"."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmmsb
from dmmsb import DMMSB, LNMMSB, FitWarning, InputError, simulate
from dmmsb.cli import main
from dmmsb.fit.search import choosing
from dmmsb.fit.search.counting import count_roles, degree_spread
from dmmsb.storage import checkpoint
from tests.planted.groups import groups
from tests.planted.lasting import lasting, urn
from tests.planted.settings import SETTINGS, dense
from tests.shapes.planted import layered
from tests.storage.test_saving import stop_after

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
MONKS = dmmsb.load_sampson()  # their first guess is one role, with degree correction
PLANTED = {
    "groups": (lambda: groups(500, 5, 20, 1, 0), 5, True),
    "lasting ties": (lambda: lasting(0.5, 0.9, 0, N=200, T=4), 3, False),
    "random": (lambda: simulate(300, [[0.04]], random_state=0), 1, False),
    "random hubs": (lambda: simulate(400, [[0.02]], activity_spread=1, random_state=0), 1, True),
    "mild hubs": (lambda: SETTINGS["sparse"].draw(0, activity_spread=0.5), 3, True),
    "a core": (lambda: simulate(300, [[0.4, 0.1], [0.1, 0.01]], random_state=0), 2, False),
    "a cycle": (lambda: SETTINGS["cyclic"].draw(0), 3, False),
    "relations": (layered, 3, False),
    "two modes": (
        lambda: simulate((150, 120), 0.02 + 0.5 * np.eye(3), random_state=0),
        (3, 3),
        False,
    ),
}


def automatic(**options):
    return DMMSB(**{"n_roles": "auto", "degree_corrected": "auto", "random_state": 0} | options)


@pytest.fixture(scope="module")
def monks():
    return automatic().fit(MONKS)


@pytest.mark.parametrize("name", PLANTED)
def test_what_was_planted_is_chosen(name):
    draw, n_roles, corrected = PLANTED[name]
    model = automatic().fit(draw().network)
    assert (model.n_roles_, model.degree_corrected_) == (n_roles, corrected)


@pytest.mark.parametrize("guess", [5, 24])
def test_a_wrong_first_guess_is_mended(guess, monkeypatch):
    """Growing passes from full Gaussians to diagonal ones."""
    monkeypatch.setattr(choosing, "count_roles", lambda *_: guess)
    assert automatic().fit(groups(600, 15, 20, 1, 0).network).n_roles_ == 15


def test_a_guess_that_is_far_too_large_is_cut_down_before_it_is_fitted(monkeypatch):
    monkeypatch.setattr(choosing, "count_roles", lambda *_: 60)
    model = automatic().fit(groups(800, 9, 20, 1, 0).network)
    assert model.n_roles_ == 9 and model.choice_.n_roles.max() < 15


def test_the_choice_stops_at_max_roles_and_says_so():
    network = PLANTED["groups"][0]().network
    with pytest.warns(FitWarning, match="limit of 3 roles.*max_roles"):
        model = automatic(max_roles=3).fit(network)
    assert model.n_roles_ == model.choice_.n_roles.max() == 3
    assert "limit" not in automatic(max_roles=6).fit(network).summary()
    with pytest.raises(InputError, match="above max_roles"):
        DMMSB(4, max_roles=3).fit(network)


def test_roles_that_come_out_empty_are_not_kept(monkeypatch):
    network = simulate(60, np.eye(3) * 0.8 + 0.01, spread=10, random_state=0).network
    monkeypatch.setattr(choosing, "count_roles", lambda *_: 12)
    monkeypatch.setattr(choosing.Chooser, "_resize", lambda _: None)
    monkeypatch.setattr("dmmsb.models.fitting.cut_down", lambda guess, *_: guess)
    assert "empty" in DMMSB(12, degree_corrected=False, random_state=0).fit(network).summary()
    model = automatic(degree_corrected=False).fit(network)
    assert 3 <= model.n_roles_ == len(np.unique(model.memberships_.argmax(axis=2))) < 12


def test_with_covariates_both_edge_models_are_tried_and_the_worse_is_not_advised():
    """The covariate is why degrees differ, so activities have nothing left to explain."""
    rng, N = np.random.default_rng(0), 150
    size, roles = rng.normal(size=N), np.arange(N) % 2
    x = size[:, None] + size + rng.normal(size=(N, N))
    edges = rng.poisson(np.exp(x - 4) * np.where(roles[:, None] == roles, 1, 0.1)) > 0
    network = dmmsb.Network.from_arrays(edges).with_attributes(pairs={"x": x})
    model = automatic(n_roles=2, pair_covariates="x").fit(network)
    assert degree_spread(network.graph()) > 0.7
    assert set(model.choice_.degree_corrected) == {True, False} and not model.degree_corrected_


def test_roles_that_the_choice_preferred_to_activities_are_not_warned_of():
    network = PLANTED["a core"][0]().network
    assert "track degree" in automatic(n_roles=2, degree_corrected=False).fit(network).summary()
    assert "track degree" not in automatic(n_roles=2).fit(network).summary()


@pytest.mark.parametrize("options", [{}, {"counts": True}])
def test_roles_may_be_noise_under_degree_correction_too(options):
    options = options | {"n_roles": 3, "degree_corrected": True}
    for name, is_noise in ("random hubs", True), ("mild hubs", False):
        model = automatic(**options).fit(PLANTED[name][0]().network)
        assert ("may be noise" in model.summary()) == is_noise


@pytest.mark.parametrize("n_roles", [2, 9, 20])
def test_the_spectrum_counts_clear_roles(n_roles):
    graph = groups(800, n_roles, 25, 2, 0).network.graph()
    assert count_roles([graph], 100, 1) == n_roles
    assert count_roles([graph], 2, 1) == 2


@pytest.mark.parametrize("spread", [0.0, 0.3, 0.6])
def test_the_spread_of_degrees_is_that_of_the_activities(spread):
    drawn = simulate(4000, [[0.002]], activity_spread=spread, directed=False, random_state=0)
    assert degree_spread(drawn.network.graph()) == pytest.approx(
        np.expm1(spread**2) ** 0.5, abs=0.06
    )


def test_the_result_is_the_plain_fit_of_the_choice(monks):
    plain = DMMSB(3, degree_corrected=False, random_state=0).fit(MONKS)
    assert_array_equal(monks.memberships_, plain.memberships_)
    assert monks.get_params()["n_roles"] == "auto"
    best = monks.choice_.loc[monks.choice_.score.idxmax()]
    assert (best.n_roles, best.degree_corrected, best.score) == (3, False, 0)
    assert "Chose 3 roles, by the lower bound" in monks.summary()
    assert "Chose no degree correction" in monks.summary()
    with pytest.raises(AttributeError, match="auto"):
        _ = plain.choice_


def test_what_is_given_is_kept():
    corrected = automatic(degree_corrected=True).fit(MONKS)
    assert corrected.choice_.degree_corrected.all() and "Chose degree" not in corrected.summary()
    assert set(automatic(n_roles=2).fit(MONKS).choice_.n_roles) == {2}
    assert LNMMSB("auto", random_state=0).fit(SETTINGS["II"].draw(0).network).n_roles_ == 3


def test_role_covariates_keep_two_roles():
    network = PLANTED["random"][0]().network.with_attributes({"age": np.arange(300.0)})
    assert automatic(role_covariates=["age"], max_iter=20).fit(network).n_roles_ == 2


def test_a_choice_is_saved_and_serves_a_warm_start(monks, tmp_path):
    warm = automatic().fit(MONKS, warm_start=monks)
    for model in monks, warm:
        model.save(tmp_path / "model")
        for copy in dmmsb.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)):
            assert copy.summary() == model.summary() and copy.n_roles == "auto"
    assert_allclose(warm.memberships_, monks.memberships_, atol=0.1)


@pytest.mark.parametrize("share_done", [0.02, 0.5, 0.98])
def test_it_resumes_to_the_same_bits(monks, share_done, tmp_path, monkeypatch):
    calls, path = [], tmp_path / "checkpoint"
    automatic().fit(MONKS, callback=calls.append)
    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    with pytest.raises(KeyboardInterrupt):
        automatic().fit(MONKS, callback=stop_after(int(share_done * len(calls))), checkpoint=path)
    later = []
    resumed = automatic().fit(MONKS, callback=later.append, checkpoint=path)
    assert_array_equal(resumed.memberships_, monks.memberships_)
    assert resumed.choice_.equals(monks.choice_)
    assert len(later) < len(calls) * (0.1 if share_done > 0.9 else 1)


def test_selection_settles_the_edge_model_once():
    network = PLANTED["mild hubs"][0]().network
    found = dmmsb.select_roles(automatic(), network, [2, 3], n_folds=1)
    assert found.best_model.degree_corrected is True


@pytest.mark.parametrize(
    ("model", "named"),
    [
        (DMMSB("auto", solver="laplace"), "collapsed"),
        (DMMSB("auto", transition=np.eye(3)), "transition"),
        (DMMSB("Auto"), "n_roles"),
        (DMMSB("auto", degree_corrected="yes"), "degree_corrected"),
        (dmmsb.DirichletMMSB("auto"), "DirichletMMSB"),
    ],
)
def test_what_cannot_be_chosen_is_refused(model, named):
    with pytest.raises(InputError, match=named):
        model.fit(MONKS)


@pytest.mark.parametrize(
    ("flags", "n_reasons", "corrected"),
    [
        ("", 2, True),
        ("--no-degree-correction", 1, False),
        ("--roles 3", 1, True),
        ("--roles 3 --degree-corrected", 0, True),
    ],
)
def test_the_command_chooses_what_is_left_open(flags, n_reasons, corrected, tmp_path, no_report):
    edges = np.transpose(groups(150, 3, 16, 1, 0).network.adjacency().nonzero())
    np.savetxt(tmp_path / "e.csv", edges, "%d", ",", header="source,target", comments="")
    assert main(f"fit {tmp_path}/e.csv --undirected --out {tmp_path} {flags}".split()) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (len(summary["chosen"]), summary["degree_corrected"]) == (n_reasons, corrected)
    assert (tmp_path / "choice.csv").exists() == bool(n_reasons)


def test_weights_that_vary_widely_do_not_hide_the_roles():
    edges = dense(urn(0.9, 0).network)
    weights = edges * np.random.default_rng(0).lognormal(size=edges.shape)
    model = DMMSB("auto", counts=True, degree_corrected=False, random_state=0)
    assert model.fit(weights).n_roles_ == 3
