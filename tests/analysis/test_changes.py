"""Change points, on planted networks and against literal formulas."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmmsb
from dmmsb import InputError
from dmmsb.analysis import change_points, steps
from dmmsb.fit.sampler.draws import mean_moves
from dmmsb.model.lasting import without_pasts
from dmmsb.models.estimator import fit_of
from tests.planted.changes import changing
from tests.planted.settings import TWO_MODE_B, confusing, dense

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")


@cache
def fitted(kind, directed=True):
    network = changing(kind, 1, at=4, rho=0.99, directed=directed, N=200, T=8).network
    return dmmsb.DMMSB(3, random_state=0).fit(network)


def sure(model, **options):
    found = change_points(model, **options).query("margin > 0")
    return dict(zip(found["time"], found["what"], strict=True))


@pytest.mark.parametrize(
    ("kind", "what"),
    [
        ("density", "density"),
        ("who is active", "activity, density"),
    ],
)
def test_a_change_is_found_at_its_time_and_as_what_it_is(kind, what):
    assert sure(fitted(kind)) == {4: what}


def test_many_nodes_that_change_roles_at_once_are_found(enough_draws):
    network = changing("30% change roles", 1, N=200).network
    assert sure(dmmsb.DMMSB(3, random_state=0).fit(network)) == {5: "memberships"}


@pytest.mark.parametrize("directed", [True, False])
def test_a_change_of_b_is_found_by_a_fit_whose_b_is_constant(directed):
    found = sure(fitted("B changes", directed))
    assert list(found) == [4] and "compatibility" in found[4]


def test_steady_drift_is_no_change_point():
    found = change_points(fitted("nothing"), n=None)
    assert sorted(found["time"]) == list(range(1, 8))
    assert (found["margin"] < 0).all() and (found["size"] >= 0).all()
    assert len(change_points(fitted("nothing"), n=2)) == 2


def test_a_saved_model_gives_the_same_times(tmp_path):
    found = change_points(model := fitted("density"))
    model.save(tmp_path / "model.npz")
    assert change_points(dmmsb.load(tmp_path / "model.npz")).equals(found)


def test_mean_moves_are_of_the_nodes_with_edges_at_both_ends():
    rng = np.random.default_rng(0)
    shares, has_edges = rng.dirichlet(np.ones(3), (4, 20)), rng.random((4, 20)) < 0.7
    found = mean_moves(shares.mT, has_edges)
    for t in range(3):
        changes = (shares[t + 1] - shares[t])[has_edges[t] & has_edges[t + 1]]
        columns = np.column_stack([changes, abs(changes).sum(axis=1) / 2])
        assert_allclose(found[t], [columns.mean(axis=0), (columns**2).mean(axis=0)])


def test_without_their_pasts_edges_show_a_change_at_once():
    fit = fit_of(fitted("density"))
    ends, edges = np.nonzero(~np.eye(200, dtype=bool)), dense(fit.network)
    rows = without_pasts(fit.term(), fit.estimate.pair_means(), ends, 1.0 * edges[:, *ends])
    totals = np.array([one.fresh.sum() for one in rows])
    assert_allclose(totals / totals[0], [1] * 4 + [2] * 4, rtol=0.15)
    assert edges[4].sum() < 1.5 * edges[0].sum()


def test_the_errors_of_flows_are_their_spread_where_nothing_changes():
    scores = []
    for seed in range(4):
        network = changing("nothing", seed, N=120, T=6).network
        fit = fit_of(dmmsb.DMMSB(3, degree_corrected=False, n_init=1, random_state=0).fit(network))
        *_, flows = steps.of_edges(fit, [list("abc")])
        scores.append(flows.changes / flows.errors)
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.3


@pytest.mark.parametrize(
    ("n_nodes", "B", "options"),
    [
        ((40, 30), TWO_MODE_B, {}),
        (40, confusing(), {"degree_corrected": True}),
        (40, 0.3 * np.eye(3) + 0.02, {"n_spans": 2}),
        (40, [[0.3]], {"counts": True}),
    ],
)
def test_any_shape_has_a_row_for_each_step(n_nodes, B, options):
    network = dmmsb.simulate(n_nodes, B, 4, persistence=0.9, random_state=0).network
    model = dmmsb.DMMSB(1 if "counts" in options else 3, random_state=0, **options).fit(network)
    found = change_points(model)
    assert len(found) == model.n_spans_ - 1
    assert np.isfinite(found[["size", "margin"]]).all(axis=None)


def test_one_snapshot_is_refused():
    with pytest.raises(InputError, match="at least two snapshots"):
        change_points(dmmsb.LNMMSB(2).fit(dmmsb.load_sampson().at(1)))
