"""A forecast expects as many edges as come, at every horizon."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bench import datasets
from dmmsb import DMMSB, Network, simulate

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning", "ignore::dmmsb.DataWarning")
STEPS = np.array([1, 4, 12])


def totals(model, steps=STEPS, **options):
    nodes = model.network_.nodes
    return np.array(
        [model.forecast_proba(nodes[:, None], nodes, s, **options).sum() for s in steps]
    )


@pytest.mark.parametrize(("counts", "directed"), [(False, True), (True, False)])
def test_totals_match_those_held_back(counts, directed):
    found, held_back = 0, 0
    for seed in range(4):
        network = simulate(
            300, 0.05 * np.eye(3) + 0.003, 18, directed=directed, persistence=0.7,
            activity_spread=1.5, counts=counts, random_state=seed,
        ).network  # fmt: skip
        model = DMMSB(3, degree_corrected=True, counts=counts, n_init=2, random_state=0)
        model.fit(network.at(range(6)))
        found += np.array([totals(model), totals(model, history=False)])
        held_back += np.array([network.adjacency(5 + s).nnz for s in STEPS])
    assert_allclose(found, [held_back] * 2, rtol=0.15)


@pytest.mark.parametrize("options", [{"degree_corrected": True}, {"counts": True}])
def test_enron_stays_within_the_range_of_its_months(shared, options):
    network = datasets.load("enron", shared)
    model = DMMSB(5, n_init=1, random_state=0, **options).fit(network)
    found = totals(model, [1, 6, 12, 10**6])
    assert (network.n_edges.min() < found).all() and (found < network.n_edges.max()).all()


def test_a_transition_still_changes_the_total():
    swap, B = [[0, 1], [1, 0]], [[0.5, 0.02], [0.02, 0.05]]
    network = simulate(
        150, B, 8, persistence=0.5, mean=[2, -2], transition=swap, counts=True, random_state=0
    ).network
    model = DMMSB(2, counts=True, transition=swap, random_state=0).fit(network.at(range(6)))
    assert_allclose(totals(model, [1, 2], history=False), network.n_edges[6:], rtol=0.25)


def test_a_complete_graph_is_forecast_to_stay_so():
    model = DMMSB(1, degree_corrected=True, random_state=0)
    model.fit(Network.from_arrays(np.ones((3, 8, 8)) - np.eye(8)))
    assert_allclose(totals(model, history=False), 56, rtol=0.01)
