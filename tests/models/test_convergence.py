"""A fit that says it has converged is where a much longer one would be."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from dmmsb import DMMSB, Network, simulate
from tests.planted.scores import error
from tests.planted.settings import SETTINGS, attended

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
ALIKE = 0.4 * np.eye(3) + 0.02  # only the nodes say which role is which at another time


def mean_persistence(B, n_nodes, n_snapshots, share, rho, seeds):
    found = []
    for seed in seeds:
        drawn = simulate(n_nodes, B, n_snapshots, persistence=rho, random_state=seed)
        model = DMMSB(3, random_state=seed).fit(attended(drawn, share, seed).network)
        assert model.converged_
        found.append(model.persistence_)
    return np.mean(found)


@pytest.mark.parametrize("rho", [0.0, 0.9])
@pytest.mark.parametrize("B", [ALIKE, SETTINGS["II"].compatibility], ids=["alike", "distinct"])
def test_persistence_comes_back_when_most_nodes_are_absent(B, rho):
    assert abs(mean_persistence(B, 300, 15, 0.2, rho, range(8)) - rho) < 0.15


def test_absent_nodes_do_not_break_the_numbering():
    errors = []
    for seed in range(3):
        drawn = attended(simulate(300, ALIKE, 20, persistence=0.9, random_state=seed), 0.15, seed)
        model, present = DMMSB(3, random_state=seed).fit(drawn.network), drawn.network.present
        errors.append(error(model.memberships_[present], drawn.memberships[present]))
    assert np.mean(errors) < 0.25


def test_few_pure_nodes_do_not_stop_a_fit_early():
    drawn = simulate(300, 0.5 * np.eye(3) + 0.02, spread=1, random_state=0)
    usual, tight = (DMMSB(3, tol=tol, random_state=0).fit(drawn.network) for tol in (None, 1e-5))
    errors = [error(model.memberships_, drawn.memberships) for model in (usual, tight)]
    assert errors[0] < 1.03 * errors[1]
    assert np.abs(usual.compatibility_ - tight.compatibility_).max() < 0.03


def test_a_warm_start_does_not_stop_where_a_loose_fit_did():
    drawn = simulate(300, 0.5 * np.eye(3) + 0.02, spread=1, random_state=0)
    loose = DMMSB(3, max_iter=8, random_state=0).fit(drawn.network)
    warm, cold = (DMMSB(3).fit(drawn.network, warm_start=start) for start in (loose, None))
    assert error(warm.memberships_, cold.memberships_) < 0.02


def test_a_node_that_oscillates_does_not_keep_a_fit_from_converging():
    model = DMMSB(3, tol=1e-5, random_state=3).fit(SETTINGS["I"].draw(3).network)
    assert model.converged_


@pytest.mark.parametrize(
    ("edges", "K"),
    [
        (block_diag(np.ones((20, 20)), np.ones((15, 15))), 4),
        (sum(np.roll(np.eye(40), step, axis=1) for step in (-2, -1, 1, 2)), 6),
    ],
    ids=["two cliques", "a ring"],
)
def test_a_fit_with_roles_to_spare_converges(edges, K):
    assert DMMSB(K, n_init=2, max_iter=300, random_state=0).fit(edges).converged_


def test_a_rate_that_trades_off_against_activities_does_not_hold_a_fit_up():
    nx = pytest.importorskip("networkx")
    club = Network.from_arrays(nx.to_numpy_array(nx.karate_club_graph(), weight=None), False)
    model = DMMSB(3, degree_corrected=True, n_init=2, max_iter=300, random_state=0)
    assert model.fit(club).converged_


def test_b_does_not_sharpen_as_a_fit_converges():
    B = 0.3 * np.eye(3) + 0.03
    drawn = simulate(120, B, 10, persistence=0.9, random_state=0)
    model = DMMSB(3, n_init=2, tol=1e-4, random_state=0).fit(drawn.network)
    assert np.abs(model.compatibility_ - B).mean() < 0.014


def test_pure_nodes_with_lasting_bonds_are_forecast_about_as_well_as_by_their_true_classes():
    rng, classes = np.random.default_rng(0), np.repeat(range(9), 30)
    i, j = np.triu_indices(len(classes), 1)
    activity = rng.lognormal(0, 0.5, len(classes))
    rate = np.where(classes[i] == classes[j], 0.8, 0.003) * activity[i] * activity[j]
    bonds = rng.gamma(0.5, 2, len(rate))
    linked = rng.random((5, len(rate))) < -np.expm1(-rate * bonds)
    t, pair = np.nonzero(linked[:-1])
    past = Network.from_edges(i[pair], j[pair], t, nodes=range(len(classes)), directed=False)
    options = {"degree_corrected": True, "n_init": 2, "random_state": 0}
    model = DMMSB(9, tie_memory=0, **options).fit(past)

    def log_loss(p):
        return -np.log(np.where(linked[-1], p, 1 - p)).mean()

    without_bonds = 1 - (1 + 2 * rate) ** -0.5  # the mean over their Gamma distribution
    assert log_loss(model.forecast_proba(i, j, history=False)) < 1.03 * log_loss(without_bonds)
    assert log_loss(DMMSB(9, **options).fit(past).forecast_proba(i, j)) < log_loss(without_bonds)
