"""Labels that anchor roles and name them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmmsb
from dmmsb import DMMSB, InputError
from dmmsb.model.known import KnownRoles
from dmmsb.model.states import Layout
from tests.cli.test_commands import run
from tests.planted.groups import groups
from tests.planted.lasting import lasting
from tests.planted.settings import TWO_MODE_B

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
MONKS = dmmsb.load_sampson()
KNOWN = {"Peter": "loyal", "Basil": "cast out"}


@pytest.mark.parametrize("independent", [False, True])
def test_the_derivatives_are_those_of_ten_draws(independent):
    rng, layout = np.random.default_rng(0), Layout(3, 1, independent)
    known, present = KnownRoles(np.array([1, 3]), np.array([2, 0]), 3), np.ones((2, 5), bool)
    present[1, 3] = False
    states, h = rng.normal(size=(2, 5, layout.size)), 1e-5

    def at(states):
        shares = layout.memberships_of(states, 1)
        return known.log_likelihood(shares, present), *known.derivatives(shares, present, layout)

    value, gradient, precision = at(states)
    shares = layout.memberships_of(states, 1)
    assert_allclose(value, 10 * np.log(shares[[0, 1, 0], [1, 1, 3], [2, 2, 0]]).sum())
    for k, move in enumerate(h * np.eye(layout.size)):
        up, down = at(states + move), at(states - move)
        assert_allclose((up[0] - down[0]) / (2 * h), gradient[..., k].sum(), atol=1e-6)
        bend = (down[1] - up[1]) / (2 * h)
        assert_allclose(bend[..., k] if independent else bend, precision[..., k], atol=1e-6)


def test_the_sampler_s_form_is_the_same_whatever_the_activities():
    rng, known = np.random.default_rng(0), KnownRoles(np.array([1, 3]), np.array([2, 0]), 3)
    shares, present = rng.dirichlet(np.ones(3), (2, 5)), rng.random((2, 5)) < 0.7
    rows, move = (
        shares * (present * rng.gamma(2, size=(2, 5)))[..., None],
        rng.normal(size=shares.shape),
    )
    value = known.at_features(rows, slopes := np.zeros(rows.shape))
    assert_allclose(value, known.log_likelihood(shares, present))
    up, down = (known.at_features(rows * (1 + h * move), 0 * slopes) for h in (1e-6, -1e-6))
    assert_allclose((up - down) / 2e-6, (slopes * rows * move).sum(), rtol=1e-5)


@pytest.mark.parametrize("K", [4, 9])
def test_sorted_labels_take_the_first_roles(K):
    network, truth = groups(60 * K, K, 14, 2, seed=0)
    main = truth.argmax(axis=2)
    is_sure = (truth.max(axis=2) > 0.9).all(axis=0) & (main[0] == main[1])
    names = [f"team {10 - k}" for k in range(K)]
    known = {
        i: names[k] for k in range(K - 1) for i in np.flatnonzero(is_sure & (main[0] == k))[:3]
    }
    model = DMMSB(K, random_state=0)
    labels = model.fit_predict(network, known_roles=known)
    assert list(model.role_names_) == [*names[-2::-1], f"role_{K}"]
    assert (labels == np.append(np.arange(K - 1)[::-1], K - 1)[main])[:, is_sure].mean() > 0.9


def test_a_label_outweighs_few_edges_in_the_fit_the_draws_and_an_update():
    network, truth = lasting(0.0, 1, 0, N=45, T=7)
    leaders = np.argsort(-truth[0], axis=0)[:4]
    known = {i: "abc"[k] for k in range(3) for i in leaders[:3, k]} | {leaders[3, 0]: "c"}
    model = DMMSB(3, n_spans="all", random_state=0).fit(network.at(range(6)), known_roles=known)
    assert (model.membership_intervals()[0][:, leaders[3, 0], 2] > 0.4).all()
    model.partial_fit(network.at([6]))
    assert (model.labels_[:, leaders[3, 0]] == 2).all() and list(model.role_names_) == list("abc")


def test_names_reach_the_tables_and_are_kept(tmp_path):
    model = DMMSB("auto", random_state=0).fit(MONKS, known_roles=pd.Series(KNOWN | {"Louis": None}))
    model.save(tmp_path / "model.npz")
    for own in model, dmmsb.load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model)):
        assert list(own.to_frame().columns[2:4]) == ["cast out", "loyal"]
        assert "the labels of 2 nodes anchor 2 roles" in own.summary()
        roles = dmmsb.analysis.dominant_roles(own).set_index("node")["role"]
        assert set(roles["Basil"]) == {"cast out"} and set(roles["Peter"]) == {"loyal"}
    assert "loyal to cast out" in model.posterior().summary()["name"].tolist()


def test_each_mode_has_labels_of_its_own():
    drawn = dmmsb.simulate((60, 50), TWO_MODE_B, random_state=0)
    network = dmmsb.Network.from_arrays(
        drawn.network.adjacency(0), bipartite=True, target_nodes=np.arange(100, 150)
    )
    source, target = drawn.memberships[0, :, 2].argmax(), drawn.target_memberships[0, :, 3].argmax()
    model = dmmsb.LNMMSB((3, 4)).fit(network, known_roles={source: "buyer", 100 + target: "bread"})
    assert model.labels_[source] == 0 == model.target_memberships_[target].argmax()
    assert "bread" in model.to_frame(side="target")


def test_the_command_takes_an_attribute_and_keeps_names_as_text(tmp_path):
    label = '=1+1, "a" <b>'
    data = dmmsb.data.__path__[0] + "/sampson_edges.csv"
    teams = pd.Series({"Peter": label, "Basil": "b"}).reindex(MONKS.nodes).rename_axis("id")
    teams.rename("team").to_csv(tmp_path / "nodes.csv")
    flags = "--nodes", tmp_path / "nodes.csv", "--known-roles", "team", "--roles", 3, "--gexf"
    assert run("fit", data, "--out", tmp_path / "out", *flags) == 0
    assert list(pd.read_csv(tmp_path / "out/memberships.csv"))[2:] == [f"'{label}", "b", "role_3"]
    assert label not in (tmp_path / "out/report.html").read_text()
    assert dmmsb.read_network(tmp_path / "out/network.gexf").n_edges.sum() >= MONKS.n_edges.sum()


def test_a_checkpoint_knows_its_labels(tmp_path):
    model, path = DMMSB(3, degree_corrected=False, random_state=0), tmp_path / "checkpoint.npz"
    first = model.fit(MONKS, known_roles=KNOWN, checkpoint=path).memberships_
    assert_array_equal(model.fit(MONKS, known_roles=KNOWN, checkpoint=path).memberships_, first)
    for other in None, {"Peter": "loyal"}:
        with pytest.raises(InputError, match="other known_roles"):
            model.fit(MONKS, known_roles=other, checkpoint=path)


@pytest.mark.parametrize(
    ("options", "known", "message"),
    [
        ({}, {"Nobody": "a"}, "1 unknown node: .*Nobody"),
        ({"n_roles": 1}, KNOWN, "2 labels, which is more than 1 role"),
        ({"n_roles": "auto", "max_roles": 1}, KNOWN, "max_roles"),
        ({}, {"Peter": "time"}, "cannot name a role 'time'"),
        ({}, {"Peter": ["a", "b"]}, "one label for a node"),
        ({}, pd.Series(["a", "b"], ["Peter", "Peter"]), "two labels"),
        ({}, {}, "no node a label"),
        ({}, ["Peter"], "must map nodes"),
        ({}, "rank", "no node attribute 'rank'"),
        ({"solver": "laplace"}, KNOWN, 'solver="collapsed"'),
        ({"transition": np.eye(3)}, KNOWN, "both order the roles"),
    ],
)
def test_what_cannot_be_used_is_refused(options, known, message):
    with pytest.raises(InputError, match=message):
        DMMSB(**options).fit(MONKS, known_roles=known)


def test_a_warm_start_with_other_labels_is_refused():
    with pytest.raises(InputError, match="same labels"):
        DMMSB(3).fit(MONKS, known_roles=KNOWN, warm_start=DMMSB(3).fit(MONKS))
