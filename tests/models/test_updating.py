"""partial_fit, and dmmsb update."""

import copy
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import dmmsb
from dmmsb import DMMSB, DataWarning, InputError, Network
from dmmsb.cli import main
from dmmsb.fit.families import Evidence
from dmmsb.fit.filtering import Past
from dmmsb.fit.variational.partial_views import evidence_at
from dmmsb.model.matrices import lower_triangles
from dmmsb.models import updating
from dmmsb.models.estimator import fit_of
from tests.cases import solver_of
from tests.planted.scores import matching
from tests.planted.settings import SETTINGS, TWO_MODE_B
from tests.shapes.planted import bills, model_for, two_mode

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
T = 6  # snapshots in a first fit


def fitted(network, n=T, **options):
    return model_for(network, **options).fit(network.at(network.times[:n]))


def last_error(model, truth, side=""):
    found = getattr(model, f"{side}memberships_")
    return np.linalg.norm(found[-1][:, matching(found, truth)] - truth[-1], axis=1).mean()


def arrays(network):
    return np.array([network.adjacency(t, weighted=True).toarray() for t in network.times])


@pytest.fixture(scope="module")
def drawn():
    return SETTINGS["II"].draw(0, T + 2, persistence=0.8)


@pytest.fixture(scope="module")
def first_fit(drawn):
    return fitted(drawn.network)


@pytest.fixture
def model(first_fit):
    return copy.copy(first_fit)


@pytest.mark.parametrize(
    ("planted", "options"),
    [
        ({}, {}),
        ({"persistence": 0.0}, {}),
        ({"tie_memory": 0.6}, {}),
        ({"activity_spread": 0.7, "directed": True}, {"degree_corrected": True}),
        ({"counts": True}, {"counts": True, "covariance": "diagonal"}),
        ({}, {"dynamic_compatibility": True, "transition": "learn"}),
    ],
)
def test_updates_are_as_good_as_a_refit_and_keep_the_past(planted, options):
    larger = SETTINGS["II"]._replace(n_nodes=250, compatibility=SETTINGS["II"].compatibility / 4)
    network, truth = larger.draw(0, T + 2, **{"persistence": 0.8} | planted)[:2]
    model = fitted(network, **options)
    before = model.memberships_
    for time in network.times[T:]:
        model.partial_fit(network.at(time))
    assert isinstance(model._fit, updating.Updated) and model.converged_
    assert last_error(model, truth) < 1.08 * last_error(fitted(network, T + 2, **options), truth)
    assert_array_equal(model.memberships_[:T], before)
    assert_array_equal(arrays(model.network_), arrays(network))
    assert np.isfinite(model.forecast_proba(0, 1)) and np.isfinite(model.log_likelihood())


def test_both_modes_and_all_relations_are_updated():
    B = {"for": TWO_MODE_B, "against": TWO_MODE_B[::-1] / 2}
    drawn = dmmsb.simulate((60, 70), B, T + 1, persistence=0.8, random_state=0)
    network = drawn.network
    model, refit = fitted(network).partial_fit(network.at(T)), fitted(network, T + 1)
    assert isinstance(model._fit, updating.Updated)
    for side, truth in ("", drawn.memberships), ("target_", drawn.target_memberships):
        assert last_error(model, truth, side) < 1.08 * last_error(refit, truth, side)


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
def test_a_step_of_filtering_is_the_last_of_the_whole_chain(drawn, covariance):
    """Given the same evidence at the new snapshot, by the smoother over all of them."""
    whole = fitted(drawn.network, T + 1, covariance=covariance, tie_memory=0)
    estimate = fit_of(whole).solved
    [evidence], mode = evidence_at(estimate, 1), estimate.modes[0]

    def smoothed(span):
        q, own = mode.q.snapshots(span), Evidence(evidence.gradient[span], evidence.precision[span])
        q.step(own, mode.prior.snapshots(span), np.ones(q.mean.shape[:2], bool), 1, max_step=1e9)
        return q

    past = Past.of(estimate)
    past = past._replace(
        last=[past.last[0]._replace(q=smoothed(slice(T)).snapshots(slice(-1, None)))],
        priors=[mode.prior.snapshots(slice(T))],
    )
    window = solver_of(whole, drawn.network.at([T - 1, T]))
    solver, state = past.begin(window.density, window.resources)
    own = state.estimate.modes[0]
    own.prior.mean[1], own.prior.covariance[1] = mode.prior.mean[T], mode.prior.covariance[T]
    own.prior, own.q.mean[1] = own.prior.snapshots(slice(None)), mode.q.mean[T]
    solver._damping = lambda state: 1.0
    for _ in range(4):  # a step is of limited length, so the evidence follows the state
        gaps = (own.q.mean[1] - mode.q.mean[T]).reshape(own.q.roots().shape[1:4])
        b = gaps.shape[2]
        lower = lower_triangles(evidence.precision[T].reshape(*gaps.shape[:2], -1), b)
        moved = np.einsum("nbij,nbj->nbi", lower + np.tril(lower, -1).mT, gaps).reshape(100, -1)
        now = Evidence(evidence.gradient[T - 1 :].copy(), evidence.precision[T - 1 :].copy())
        now.gradient[1] -= moved
        solver._step_nodes(state, [now])
    assert_allclose(own.q.mean[1], smoothed(slice(None)).mean[T], atol=1e-8)
    assert_allclose(own.q.roots()[1], smoothed(slice(None)).roots()[T], atol=1e-8)


def test_nodes_come_and_go(drawn):
    edges, names = arrays(drawn.network), np.array([f"n{i}" for i in range(100)], dtype=object)
    model = fitted(Network.from_arrays(edges[:T, :80, :80], nodes=names[:80]))
    order = np.arange(99, 9, -1)  # ten leave, twenty come, and the order is another
    model.partial_fit(Network.from_arrays(edges[T][np.ix_(order, order)], nodes=names[order]))
    network = model.network_
    places = network.node_sets[0].labels.find(names)
    assert_array_equal(places[:80], np.arange(80))
    assert_array_equal(network.present[:, places].sum(axis=0), [T] * 10 + [T + 1] * 70 + [1] * 20)
    assert_array_equal(arrays(network)[T][np.ix_(places, places)][10:, 10:], edges[T, 10:, 10:])
    roles = matching(model.memberships_[:T, :80], drawn.memberships[:T, :80])
    gaps = model.memberships_[T, places[80:]][:, roles] - drawn.memberships[T, 80:]
    assert np.linalg.norm(gaps, axis=1).mean() < 0.15
    assert len(model.to_frame(0.9).dropna()) == network.present.sum()


def test_new_nodes_of_two_modes_keep_their_edges():
    network = two_mode(n_snapshots=T + 1).network
    edges = arrays(network)
    model = fitted(Network.from_arrays(edges[:, :70, :100], bipartite=True))
    model.partial_fit(Network.from_arrays(edges[T], bipartite=True))
    edges[:T, 70:], edges[:T, :, 100:] = 0, 0
    assert_array_equal(arrays(model.network_), edges)
    assert model.target_memberships_.shape == (T + 1, 120, 4)


def test_an_update_reads_none_of_the_past(model, drawn, monkeypatch):
    sizes, joined = [], updating.joined
    monkeypatch.setattr(
        updating,
        "joined",
        lambda parts: sizes.append(sum(len(one.times) for one in parts)) or joined(parts),
    )
    for time in T, T + 1:
        assert model.partial_fit(drawn.network.at(time)).converged_
    assert max(sizes) <= 3


def test_saving_or_reading_between_updates_changes_nothing(model, drawn, tmp_path):
    model.partial_fit(drawn.network.at(T))
    model.save(tmp_path / "model")
    copies = dmmsb.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))
    model.partial_fit(drawn.network.at(T + 1))
    for other in copies:
        other.partial_fit(drawn.network.at(T + 1))
        assert_allclose(other.memberships_, model.memberships_, atol=1e-12)
        assert_allclose(other.compatibility_, model.compatibility_, atol=1e-12)


def test_b_follows_the_later_snapshots_by_their_share(model, drawn):
    edges, before = arrays(drawn.network)[T], model.compatibility_
    thinned = edges * (np.random.default_rng(0).random(edges.shape) < 0.5)
    ratio = model.partial_fit(thinned).compatibility_.sum() / before.sum()
    assert 1 - 0.5 / (T + 1) - 0.01 < ratio < 0.97


def test_an_empty_snapshot_is_taken_in(model):
    assert np.isfinite(model.partial_fit(np.zeros((100, 100))).memberships_).all()


@pytest.mark.parametrize("kind", ["short", "covariates", "bills", "laplace"])
def test_other_fits_are_carried_on_whole(kind, drawn):
    network, n, options = drawn.network, T, {}
    if kind == "short":
        n = 1
    elif kind == "covariates":
        network = network.with_attributes({"age": np.arange(100.0)})
        options = {"role_covariates": ["age"]}
    elif kind == "bills":
        network = bills(T + 1, 30, 40)[0]
    else:
        options = {"solver": "laplace", "tol": 1e-3}
    model = fitted(network, n, **options)
    before = model.memberships_
    model.partial_fit(network.at(n))
    assert len(model.memberships_) == n + 1
    assert_array_equal(matching(model.memberships_[:n], before), range(3))
    assert kind != "short" or model.persistence_ > 0.5


def test_a_first_call_is_a_fit(drawn):
    first = drawn.network.at([0, 1])
    assert_array_equal(
        *(
            fit(first).memberships_
            for fit in (DMMSB(3, random_state=0).partial_fit, DMMSB(3, random_state=0).fit)
        )
    )


def test_attributes_are_joined(drawn):
    edges, rng = arrays(drawn.network), np.random.default_rng(0)
    mood, distance = rng.choice(["glad", "sad"], (T, 90)), rng.random((100, 100))
    trade = sparse.random_array((100, 100), density=0.02, random_state=rng).tocsr()
    first = Network.from_arrays(edges[:T, :90, :90]).with_attributes(
        {"team": ["a"] * 90, "mood": mood},
        {"distance": distance[:90, :90], "trade": trade[:90, :90]},
    )
    later = Network.from_arrays(edges[T]).with_attributes(
        {"team": ["a"] * 89 + ["b"] * 11, "mood": np.full((1, 100), "calm")},
        {"distance": distance, "trade": trade},
    )
    with pytest.warns(DataWarning, match="'team' was fixed.* 1 node "):
        model = fitted(first).partial_fit(later)
    whole = model.partial_fit(edges[T + 1]).network_
    assert whole.node_attributes["team"].tolist() == ["a"] * 90 + ["b"] * 10
    moods = np.array(whole.node_sets[0].changing["mood"].levels)[
        whole.node_sets[0].changing["mood"].values.astype(int)
    ]
    assert (moods[:T, :90] == mood).all() and (moods[T:] == "calm").all()
    for name, given in later.pair_attributes.items():
        found = whole.pair_attributes[name].values
        if name == "trade":
            assert (found.matrix(0) != given.values.matrix(0)).nnz == 0
        else:
            assert_allclose(found, given.values)
    with pytest.raises(InputError, match="'mood' changes over time in only one"):
        model.partial_fit(Network.from_arrays(edges[0]).with_attributes({"mood": ["sad"] * 100}))


@pytest.mark.parametrize(
    ("later", "message"),
    [
        (lambda net: net.at(T - 1), "already has the time 5"),
        (lambda net: net, "already has the time 0"),
        (lambda net: Network.from_edges([0], [1], [-3]), "before the fit's last"),
        (lambda net: Network.from_edges([0], [1], ["May"]), "times of the same kind"),
        (lambda net: Network.from_edges([0], [1], [T], directed=False), "`directed`"),
        (lambda net: Network.from_edges([0], [1], [T], layer=["a"]), "`layer`"),
        (lambda net: Network.from_edges([0], [1], [T], bipartite=True), "`bipartite`"),
    ],
)
def test_what_cannot_follow_is_refused_and_the_model_stays(model, drawn, later, message):
    with pytest.raises(InputError, match=message):
        model.partial_fit(later(drawn.network))
    assert len(model.memberships_) == T


def test_a_gap_and_a_repeat_are_warned_of(model, drawn):
    with pytest.warns(DataWarning, match="step from 5 to 7"):
        model.partial_fit(drawn.network.at(T + 1))
    with pytest.warns(DataWarning, match="those of the fit's last snapshot"):
        model.partial_fit(drawn.network.adjacency(T + 1))


@pytest.fixture
def folder(drawn, tmp_path, monkeypatch, no_report):
    """Results for all but the last week, which is in later.csv."""
    monkeypatch.chdir(tmp_path)
    t, i, j = np.nonzero(arrays(drawn.network)[: T + 1])
    days = np.datetime64("2024-01-01") + 7 * t + (i + j) % 7
    table = pd.DataFrame({"a": i, "b": j, "day": days})
    table[t < T].to_csv("first.csv", index=False)
    table[t == T].to_csv("later.csv", index=False)
    flags = "--source b --target a --time day --period week --roles 3 --starts 1 --gexf --quiet"
    assert main(f"fit first.csv --out out {flags}".split()) == 0
    return tmp_path / "out"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_command_reads_as_the_fit_did_and_rewrites_all(folder, drawn):
    before = contents(folder)
    assert main(["update", "out", "later.csv"]) == 0
    after = contents(folder)
    assert after.keys() == before.keys()
    assert [name for name in after if after[name] == before[name]] == ["choice.csv"]
    assert json.loads(after["summary.json"])["n_snapshots"] == T + 1
    assert_array_equal(
        arrays(dmmsb.load(folder / "model.npz").network_)[T].T, arrays(drawn.network)[T]
    )
    assert main(["update", "out", "later.csv"]) == 2 and contents(folder) == after


@pytest.mark.parametrize("where", ["models.updating.run_alone", "output.folder.write_gexf"])
def test_an_interrupted_update_loses_nothing(folder, where, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = contents(folder)
    with monkeypatch.context() as patch:
        patch.setattr(f"dmmsb.{where}", interrupt)
        assert main(["update", "out", "later.csv"]) == 130
    assert contents(folder) == before
    assert main(["update", "out", "later.csv"]) == 0


@pytest.mark.filterwarnings("ignore::dmmsb.DataWarning")
@pytest.mark.parametrize("name", ["plain", "corrected", "counts", "everything", "laplace"])
def test_a_model_of_the_first_release_is_updated(name, monkeypatch, tmp_path):
    monkeypatch.setattr(updating, "_FEW_EARLIER", 1)  # its networks are short
    shutil.copy(Path(__file__).parents[1] / f"released/version_1/{name}.model.npz", tmp_path / "m")
    model = dmmsb.load(tmp_path / "m")
    network, before = model.network_, model.memberships_
    step = network.times[-1] - network.times[-2]
    edges = network.adjacency(network.times[-1], weighted=True)
    model.partial_fit(
        Network.from_arrays(
            edges, network.directed, nodes=network.nodes, times=[network.times[-1] + step]
        )
    )
    assert len(model.memberships_) == len(before) + 1
    assert_array_equal(matching(model.memberships_[-1:], before[-1:]), range(before.shape[2]))
