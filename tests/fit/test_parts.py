"""The core's parts combine: some nodes alone, several terms, and a mean for each node."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dmmsb import Network, simulate
from dmmsb.fit.families import Evidence
from dmmsb.fit.search.starts import open_cold
from dmmsb.fit.steps.likelihood import CompatibilityStep
from dmmsb.model.likelihood import Likelihood
from dmmsb.model.sampling import bernoulli_edges
from dmmsb.model.states import Layout
from tests import cases
from tests.cases import as_effects
from tests.planted.scores import error

LAWS = [{}, {"degree_corrected": True}, {"counts": True}]


def under_way(options, directed=True):
    rng = np.random.default_rng(0)
    network, _, _ = cases.dense_network(rng, 150, directed, 0.2, 0.1, 0.1, n_snapshots=3)
    solver = cases.solver_for(network, 4, 2, **options)
    state = open_cold(solver, 0, 0)
    for _ in range(2):
        solver.step(state, 0)
    return solver, state


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("options", LAWS)
def test_some_nodes_move_as_they_would_among_all_and_the_rest_stay(options, directed):
    solver, before = under_way(options, directed)
    nodes = np.flatnonzero(np.random.default_rng(1).random(150) < 0.3).astype(np.int32)
    some, every = deepcopy(before), deepcopy(before)
    solver.infer(some, 1, nodes)
    solver.infer(every, 1)
    others = np.setdiff1d(np.arange(150), nodes)
    for part in (
        lambda state: state.estimate.q.mean,
        lambda state: state.estimate.q.factor,
        lambda state: state.estimate.means.senders,
        lambda state: state.precisions[0],
    ):
        assert_allclose(part(some)[:, nodes], part(every)[:, nodes], rtol=1e-9, atol=1e-12)
        assert_array_equal(part(some)[:, others], part(before)[:, others])
        assert not np.allclose(part(some)[:, nodes], part(before)[:, nodes])
    totals = some.estimate.means.totals(solver.graph.present)
    assert_allclose(some.totals[0].features, totals.features)


@pytest.mark.parametrize("nodes", [[3, 3], [5, 2], [-1], [150]])
def test_a_list_of_nodes_must_increase_within_the_network(nodes):
    solver, state = under_way({"counts": True})
    with pytest.raises(ValueError, match="nodes must increase"):
        state.estimate.q.expect(
            state.estimate.means, solver.graph.present, 1, nodes=np.array(nodes, np.int32)
        )


def test_a_kernel_names_an_argument_of_the_wrong_shape():
    solver, state = under_way({})
    q = state.estimate.q
    evidence = Evidence(np.zeros((3, 149, 3)), np.zeros(q.precision_shape))
    with pytest.raises(ValueError, match=r"gradient of shape \(3, 150, 3\)"):
        q.step(evidence, state.estimate.prior, solver.graph.present, 1)


def test_two_terms_find_roles_that_each_alone_confuses():
    rng, N = np.random.default_rng(0), 200
    truth = simulate(N, np.eye(3), random_state=0).memberships
    solvers = []
    for groups in ([0, 0, 1], [0, 1, 1]):
        B = np.where(np.equal.outer(groups, groups), 0.4, 0.02)
        network = Network.from_edges(
            *bernoulli_edges(truth[0], B, truth[0], True, rng), nodes=range(N)
        )
        solvers.append(cases.solver_for(network, 3))
    terms = [solver.likelihood.terms[0] for solver in solvers]
    both = replace(solvers[0].density, likelihood=Likelihood(terms))
    solvers.append(replace(solvers[0], density=both))
    rough, errors = 0.3 * truth + 0.7 * rng.dirichlet(np.ones(3), (1, N)), []
    for solver in solvers:
        state = solver.begin(solver.start_at([rough]))
        while not state.has_ended(100):
            solver.step(state, solver.tol)
        errors.append(error(state.estimate.means.memberships, truth))
    assert errors[2] < 0.4 * min(errors[:2])


def test_a_node_without_edges_takes_its_own_prior_mean():
    solver, state = under_way({})
    offsets = np.random.default_rng(2).normal(size=state.estimate.q.mean.shape)
    state.estimate.modes[0].prior = prior = replace(
        state.estimate.prior, effects=as_effects(offsets), persistence=0.0
    )
    solver.infer(state, 25)
    absent = ~solver.graph.present
    assert_allclose(state.estimate.q.mean[absent], prior.node_means()[absent], atol=1e-4)


def test_a_layout_recovers_the_variance_of_independent_logits():
    layout, rng = Layout(5, n_activities=2), np.random.default_rng(0)
    logits, log_activities = rng.normal(0, 3, (20_000, 5)), rng.normal(0, 9, (20_000, 2))
    states = np.hstack([logits[:, :-1] - logits[:, -1:], log_activities])
    assert layout.role_variance(np.cov(states.T)) == pytest.approx(9, rel=0.03)


def test_one_value_off_the_diagonal_has_one_prior_and_the_diagonal_keeps_its_own():
    nothing, is_own = np.zeros((2, 4, 4)), np.eye(4, dtype=bool)
    step = CompatibilityStep(prior_edges=0.1, is_assortative=True)
    events = step.with_prior(nothing, nothing, 0.01)[0].sum(axis=0)
    assert_allclose([*events[is_own], events[~is_own].sum()], 0.1)
