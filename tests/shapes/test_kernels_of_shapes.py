"""Rectangular and fused kernels, against literal formulas."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dmmsb
from dmmsb.fit.families import Evidence
from dmmsb.fit.solver import Start
from dmmsb.fit.variational.collapsed import add_evidence
from dmmsb.model.counts import Counts
from dmmsb.model.density import log_likelihood
from dmmsb.model.propensities import Propensities
from dmmsb.model.states import Means
from tests import cases
from tests.model.test_ties import literal

T, N, M = 4, 11, 14
OPTIONS = {
    "bernoulli": {},
    "thinned": {"degree_corrected": True},
    "poisson": {"counts": True},
    "bursts": {"counts": True, "degree_corrected": True},
}


def untidy(rng, bipartite, n_layers, counts, has_gaps, directed=True):
    """A network, and each relation's counts and observed pairs, (layers, T, N, M)."""
    shape = n_layers, T, N, M if bipartite else N
    edges = (rng.random(shape) < 0.3) * (rng.geometric(0.3, shape) if counts else 1.0)
    edges = np.where(rng.random(shape) < 0.15 * has_gaps, np.nan, edges)
    present = rng.random((T, N)) >= 0.2 * has_gaps
    targets = rng.random((T, M)) >= 0.2 * has_gaps if bipartite else present
    possible = present[:, :, None] & targets[:, None]
    if not bipartite:
        possible &= ~np.eye(N, dtype=bool)
        edges = edges if directed else np.triu(edges) + np.triu(edges).mT
    edges = np.where(possible, edges, 0)
    if has_gaps and n_layers > 1:
        edges[1, 2] = np.nan  # a relation that went unrecorded
    given = dict(enumerate(edges)) if n_layers > 1 else edges[0]
    of_targets = {"bipartite": True, "target_present": targets} if bipartite else {}
    network = dmmsb.Network.from_arrays(given, directed, present=present, **of_targets)
    return network, np.nan_to_num(edges), possible & ~np.isnan(edges)


def with_random_terms(rng, solver, model):
    shape, terms = [layout.n_roles for layout in solver.layouts], []
    for term in solver.likelihood.terms:
        B = rng.uniform(0.05, 0.9, (shape[0], shape[-1]))
        term = term.with_compatibility(B if term.graph.directed else (B + B.T) / 2)
        if term.propensities is not None:
            term.propensities = Propensities(rng.gamma(4, 0.25, term.propensities.factors.shape), 1)
        terms.append(replace(term, law=Counts(np.log(4))) if model == "bursts" else term)
    return solver.likelihood.with_terms(terms)


def literal_values(term, means):
    values = means[0].senders @ term.compatibility @ means[-1].receivers.mT
    if term.propensities is None:
        return values
    factors, modes = term.propensities.factors, term.graph.modes
    return values * np.outer(factors[0, modes[0]], factors[-1, modes[-1]])


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
@pytest.mark.parametrize("model", OPTIONS)
@pytest.mark.parametrize(
    ("n_roles", "n_layers", "directed"),
    [((3, 4), 1, True), ((9, 2), 2, True), ((1, 17), 1, True), (3, 3, True), (4, 2, False)],
)
def test_the_likelihood_and_its_gradients_are_the_literal_ones(
    instruction_set, n_roles, n_layers, directed, model, covariance
):
    rng, options = np.random.default_rng(0), OPTIONS[model]
    network, edges, observed = untidy(
        rng, n_roles not in (3, 4), n_layers, "counts" in options, model != "bernoulli", directed
    )
    solver = cases.solver_for(network, n_roles, 2, tie_memory=0.6, covariance=covariance, **options)
    likelihood, layouts = with_random_terms(rng, solver, model), solver.layouts
    states = [
        0.7 * rng.normal(size=(*mode.present.shape, layout.size))
        for mode, layout in zip(network.node_sets, layouts, strict=True)
    ]

    def expected(at):
        means = [Means.at(own, layout, 1) for own, layout in zip(at, layouts, strict=True)]
        by_layer = zip(likelihood.terms, edges, observed, strict=True)
        pairs = [
            literal(one.law, literal_values(one, means), e, o, one.memory.urn)
            for one, e, o in by_layer
        ]
        return np.sum(pairs, axis=(0, 2, 3)) / (1 if directed else 2)

    value, gradients = log_likelihood(likelihood, states, layouts, 2)
    assert_allclose(value, expected(states), rtol=3e-5)
    for mode, gradient in enumerate(gradients):
        step = [(k == mode) * rng.normal(0, 1e-5, own.shape) for k, own in enumerate(states)]
        rise = expected(list(map(np.add, states, step)))
        rise -= expected(list(map(np.subtract, states, step)))
        found = (gradient * step[mode]).sum(axis=(1, 2))
        assert_allclose(found * 1e5, rise / 2e-5, rtol=1e-3, atol=3e-3)


def random_pass(solver, likelihood, terms):
    """At a random state: its estimate, each mode's evidence, and each term's sums."""
    rng = np.random.default_rng(0)
    shares = [
        rng.dirichlet(np.ones(one.layout.n_roles), one.graph.present.shape)
        for one in solver.density.populations
    ]
    state = solver.begin(Start(shares, likelihood))
    estimate = replace(state.estimate, likelihood=likelihood.with_terms(terms))
    evidence = [Evidence.empty(mode.q) for mode in estimate.modes]
    return estimate, evidence, add_evidence(estimate, state.totals, evidence, solver.resources)


def one_pass(solver, likelihood, terms):
    """All gradients, all precisions, and each term's edges by pair of roles."""
    _, evidence, sums = random_pass(solver, likelihood, terms)
    return (
        np.concatenate([one.gradient for one in evidence], axis=None),
        np.concatenate([one.precision for one in evidence], axis=None),
        [one.events for one in sums],
    )


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
@pytest.mark.parametrize("model", ["bernoulli", "thinned"])
@pytest.mark.parametrize("n_roles", [3, (3, 5)])
def test_one_pass_over_all_relations_adds_up_what_a_pass_over_each_gives(
    instruction_set, n_roles, model, covariance
):
    rng = np.random.default_rng(1)
    network, _, _ = untidy(rng, n_roles != 3, 3, False, has_gaps=True)
    solver = cases.solver_for(network, n_roles, covariance=covariance, **OPTIONS[model])
    likelihood = with_random_terms(rng, solver, model)
    gradient, _, events = one_pass(solver, likelihood, likelihood.terms)
    apart = [one_pass(solver, likelihood, [term]) for term in likelihood.terms]
    assert_allclose(gradient, sum(own for own, _, _ in apart), rtol=1e-4, atol=1e-4)
    assert_allclose(events, [own for _, _, [own] in apart], rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
@pytest.mark.parametrize(("n_roles", "directed"), [(3, True), (3, False), ((3, 5), True)])
def test_each_nodes_events_and_expected_events_are_the_literal_sums(
    instruction_set, n_roles, directed, covariance
):
    rng = np.random.default_rng(1)
    network, edges, observed = untidy(rng, n_roles != 3, 2, False, True, directed)
    options = {"covariance": covariance, "degree_corrected": True, "tie_memory": 0}
    solver = cases.solver_for(network, n_roles, **options)
    likelihood = with_random_terms(rng, solver, "thinned")
    estimate, _, by_term = random_pass(solver, likelihood, likelihood.terms)
    for term, sums, linked, seen in zip(likelihood.terms, by_term, edges, observed, strict=True):
        rates = literal_values(term, [one.means for one in estimate.modes])
        literal_sums = seen * linked * rates / -np.expm1(-rates), seen * rates
        for found, by_pair in zip(sums.by_node, literal_sums, strict=True):
            assert_allclose(found[0, term.graph.modes[0]], by_pair.sum(axis=(0, 2)), rtol=1e-4)
            assert_allclose(found[-1, term.graph.modes[-1]], by_pair.sum(axis=(0, 1)), rtol=1e-4)


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
@pytest.mark.parametrize("n_roles", [3, (3, 5)])
def test_copies_of_a_relation_of_counts_say_as_much_as_their_sum(
    instruction_set, monkeypatch, n_roles, covariance
):
    """Precisions do not add up by term, as the softmax's curvature takes the sum of the slopes."""
    _, [counts], _ = untidy(np.random.default_rng(3), n_roles != 3, 1, True, has_gaps=False)
    found = []
    for given, scale in ({"a": counts, "b": counts, "c": counts}, 1), (3 * counts, 3):
        monkeypatch.setattr("dmmsb.models.spanning.unit_of", lambda edges: 1.0)
        network = dmmsb.Network.from_arrays(given, bipartite=n_roles != 3)
        solver = cases.solver_for(
            network, n_roles, counts=True, tie_memory=0, covariance=covariance
        )
        B = with_random_terms(np.random.default_rng(4), solver, "poisson").terms[0].compatibility
        terms = [term.with_compatibility(scale * B[0]) for term in solver.likelihood.terms]
        found.append(one_pass(solver, solver.likelihood, terms)[:2])
    for of_copies, of_sum in zip(*found, strict=True):
        assert_allclose(of_copies, of_sum, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
def test_pair_covariates_of_two_modes_give_the_literal_likelihood(
    instruction_set, covariance, monkeypatch
):
    monkeypatch.setattr("dmmsb.model.counts._TO_SWITCH", np.inf)  # it stays negative binomial
    rng = np.random.default_rng(2)
    network, [edges], [observed] = untidy(rng, True, 1, True, has_gaps=True)
    distance, age = rng.normal(size=(N, M)), rng.normal(size=M)
    own, theirs = rng.choice(["x", "y"], N), rng.choice(["x", "y"], M)
    network = network.with_attributes(
        {"region": own}, {"distance": distance}, target_nodes={"region": theirs, "age": age}
    )
    model = dmmsb.DMMSB(
        (2, 3),
        counts=True,
        tie_memory=0,
        covariance=covariance,
        pair_covariates=["distance", "same(region)", "receiver(age)"],
        max_iter=30,
        random_state=0,
    ).fit(network)
    columns = np.broadcast_arrays(distance, own[:, None] == theirs, age)
    factors = np.exp(np.tensordot(model.coefficients(method="variational").estimate, columns, 1))
    plain = model.memberships_ @ model.compatibility_ @ model.target_memberships_.mT
    t, i, j = np.nonzero(observed)
    rates = model.predict_counts(i, j, t)
    ratios = rates / (plain * factors)[t, i, j]  # B is that of an average pair
    assert_allclose(ratios, ratios[0], rtol=1e-5)
    theta = model.dispersion_ - 1
    expected = stats.nbinom(rates / theta, 1 / (1 + theta)).logpmf(edges[t, i, j]).sum()
    assert_allclose(model.log_likelihood(), expected, rtol=1e-4)
