"""Odd edges, nodes and snapshots; and what fits from several seeds share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import roc_auc_score

import dmmsb
from dmmsb import InputError
from dmmsb.analysis import stability, surprises
from tests.planted.attributed import Recipe, attributed
from tests.planted.changes import with_injected_edges
from tests.planted.groups import groups
from tests.planted.lasting import lasting
from tests.planted.settings import TWO_MODE_B, confusing, dense

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
PLANTED = lasting(0.5, 0.95, 0, N=150, T=5)


def test_injected_edges_are_the_odd_ones():
    network, injected = with_injected_edges(PLANTED.network, False, np.random.default_rng(0))
    found = surprises(dmmsb.DMMSB(3, random_state=0).fit(network), n=None)
    assert len(found) == network.n_edges.sum() and found["surprise"].is_monotonic_decreasing
    is_injected = injected.has(*(found[name].to_numpy() for name in ("time", "source", "target")))
    assert roc_auc_score(is_injected, found["surprise"]) > 0.85


def test_a_quiet_node_s_edges_are_not_odd_for_that():
    network = groups(400, 4, 15, 1, seed=0).network
    found = surprises(dmmsb.DMMSB(4, degree_corrected=True, random_state=0).fit(network), n=None)
    degrees = network.adjacency(0).sum(axis=0)
    busy = np.log(degrees[found["source"]] * degrees[found["target"]])
    assert len(found) == network.n_edges.sum()
    assert abs(np.corrcoef(busy, found["surprise"])[0, 1]) < 0.2


def test_a_node_and_a_snapshot_that_link_at_random_come_first():
    edges, rng = dense(PLANTED.network), np.random.default_rng(0)
    edges[1, 7] |= rng.random(150) < 0.25
    edges[3] |= rng.random((150, 150)) < 0.01
    edges &= ~np.eye(150, dtype=bool)
    network = dmmsb.Network.from_arrays(edges, times=range(2001, 2006))
    model = dmmsb.DMMSB(3, random_state=0).fit(
        network.with_attributes({"label": np.arange(150) + 1000})
    )
    assert surprises(model, 1, "nodes")[["node", "label", "time"]].values.tolist() == [
        [7, 1007, 2002]
    ]
    assert surprises(model, 1, "snapshots")[["time", "edges"]].values.tolist() == [
        [2004, edges[3].sum()]
    ]
    assert list(surprises(model))[:4] == ["source", "source_label", "target", "target_label"]


def test_the_paper_s_solver_has_the_literal_ratio():
    monks = dmmsb.load_sampson().at(3)
    model, edges = dmmsb.LNMMSB(3, solver="laplace", n_init=1).fit(monks), monks.adjacency(3)
    found = surprises(model)
    i, j = (monks.node_sets[0].labels.find(found[end]) for end in ("source", "target"))
    by_activity = 1 - np.exp(-edges.sum(axis=1)[i] * edges.sum(axis=0)[j] / edges.sum())
    by_model = model.predict_proba(found["source"], found["target"])
    assert_allclose(found["surprise"], np.log(by_activity / by_model))


@pytest.mark.parametrize(
    ("n_nodes", "B", "options"),
    [((40, 30), TWO_MODE_B, {}), (40, confusing(), {}), (40, 0.3 * np.eye(3), {"n_spans": 2})],
)
def test_every_edge_of_any_shape_is_listed_where_it_is(n_nodes, B, options):
    network = dmmsb.simulate(n_nodes, B, 4, persistence=0.9, random_state=0).network
    model = dmmsb.DMMSB(3, random_state=0, n_init=1, **options).fit(network)
    layer = {} if network.layers is None else {"layer": network.layers[1]}
    found = surprises(model, None, **layer)
    edges = np.array([network.adjacency(t, **layer).toarray() for t in network.times])
    assert (
        len(found) == edges.sum() and edges[found["time"], found["source"], found["target"]].all()
    )
    side = "target" if network.bipartite else "source"
    assert len(surprises(model, None, "nodes", side=side)) == edges.shape[2]
    with pytest.raises(InputError, match="edges"):
        surprises(model, of="roles")


def test_clear_roles_and_their_coefficients_are_stable():
    network = attributed(Recipe(120, within=0.4), 0).network
    model = dmmsb.LNMMSB(3, role_covariates="score", pair_covariates="distance", random_state=0)
    before = model.fit(network).memberships_.copy()
    found = stability(model, 3)
    assert found.nodes["agreement"].min() > 0.9 and found.roles["worst"].min() > 0.97
    assert found.fits["objective"][0] == 0 and (model.memberships_ == before).all()
    table = found.coefficients
    assert_allclose(table["fit_1"], model.coefficients(method="variational")["estimate"])
    assert_allclose(table["fit_3"], table["fit_1"], atol=0.1)


def test_roles_in_noise_are_not():
    network = dmmsb.simulate(80, [[0.15]], random_state=0).network
    found = stability(dmmsb.DirichletMMSB(4, n_init=1, max_iter=30, random_state=0).fit(network), 3)
    assert (
        found.fits["agreement"][0] == pytest.approx(1) and found.fits["agreement"][1:].max() < 0.9
    )
    assert found.nodes["agreement"].is_monotonic_increasing and found.coefficients.empty
