"""The density's value against literal formulas, and its gradients against their differences."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from scipy.optimize import approx_fprime
from scipy.special import softmax

import dmmsb
from dmmsb._saved import Saved
from dmmsb.model.density import Density
from dmmsb.model.likelihood import Likelihood
from dmmsb.model.prior import DirichletPrior, Prior
from dmmsb.model.urn import Urn
from dmmsb.models.estimator import options_of
from dmmsb.models.setup import set_up
from dmmsb.network.clock import Clock
from dmmsb.network.pooling import Pooling
from dmmsb.network.spans import Spans
from tests import cases
from tests.model.test_ties import URNS, literal, on_graph
from tests.shapes.test_kernels_of_shapes import OPTIONS, M, N, T, untidy, with_random_terms

# Roles, relations, and whether edges are directed.
SHAPES = {
    "directed": (3, 1, True),
    "undirected": (3, 1, False),
    "two modes": ((2, 3), 1, True),
    "relations": (3, 2, True),
    "undirected relations": (2, 2, False),
    "relations of two modes": ((3, 2), 2, True),
}
COVARIATES = {
    "none": {},
    "of roles": {"role_covariates": ["age", "mood"]},
    "by category": {"pair_covariates": ["same(team)", "listed"]},
    "swept": {"pair_covariates": ["gap(age)", "distance"]},
    "of ends": {"pair_covariates": ["sender(mood)", "receiver(age)"]},
}
POSITIVE = "compatibility", "propensities"
MODELS = [
    (law, shape, covariates)
    for law in OPTIONS
    for shape in SHAPES
    for covariates, given in COVARIATES.items()
    # Pair covariates need rates, and those of ends need a direction.
    if not (law == "bernoulli" and "pair_covariates" in given)
    and (SHAPES[shape][2] or covariates != "of ends")
]
# Each has both kernels of edges, one with bonds and one without; and an even clock and an
# uneven one. They take turns at which.
CASES = [
    (*model, covariance, bool((position + turn) % 2), bool((position // 2 + turn) % 2))
    for position, model in enumerate(MODELS)
    for turn, covariance in enumerate(["full", "diagonal"])
]


def with_attributes(rng, network):
    def of_nodes(n):
        team = rng.choice(["a", "b"], n)
        return {"age": rng.normal(size=n), "mood": rng.normal(size=(T, n)), "team": team}

    shape = N, M if network.bipartite else N
    distance, listed = rng.normal(size=shape), rng.random(shape) * (rng.random(shape) < 0.2)
    if not network.directed:
        distance, listed = distance + distance.T, listed + listed.T
    pairs = {"distance": distance, "listed": sparse.csr_array(listed)}
    targets = of_nodes(M) if network.bipartite else None
    return network.with_attributes(of_nodes(N), pairs, target_nodes=targets)


def random_prior(rng, population):
    layout, effects = population.layout, population.role_effects
    covariance = cases.covariance(rng, layout.size, T)
    prior = Prior.constant(T, np.zeros(layout.size), covariance[0], covariance[0])
    if effects is not None:
        effects = effects.with_coefficients(rng.normal(size=effects.coefficients.shape))
    mean = rng.normal(size=(T, layout.size))
    prior = replace(prior, mean=mean, covariance=covariance, persistence=0.7, effects=effects)
    of_activities = (0.4,) * layout.n_activities
    if not of_activities:
        return replace(prior, steps=population.graph.clock.steps)
    apart = covariance * np.equal.outer(layout.is_logit, layout.is_logit)
    return replace(
        prior,
        covariance=apart,
        steps=population.graph.clock.steps,
        activity_persistence=of_activities,
    )


class RandomClocks(Pooling):
    """Uneven steps and levels; and under a law of rates, nodes that are busy at different times."""

    has_timing = True

    def graph(self, layer, weighted, by_degree):
        graph, rng = super().graph(layer, weighted, by_degree), np.random.default_rng(1)
        steps = np.append(1, rng.uniform(0.5, 3, T - 1))
        timing = rng.random((graph.n_sides * self.has_timing, *graph.present.shape, 3))
        return replace(graph, own_clock=Clock(steps, rng.uniform(0.5, 1, T), list(timing)))


class RandomLevels(RandomClocks):
    has_timing = False


class Case:
    """A density at random parameters, some states, and its data in dense arrays."""

    def __init__(self, law, shape, covariates, covariance, has_bonds, is_timed=False):
        self.rng = rng = np.random.default_rng(0)
        (n_roles, n_layers, directed), options = SHAPES[shape], OPTIONS[law]
        network, self.edges, self.observed = untidy(
            rng, isinstance(n_roles, tuple), n_layers, "counts" in options, True, directed
        )
        options = options | COVARIATES[covariates] | {"covariance": covariance, "n_spans": "all"}
        network = with_attributes(rng, network)
        solver = cases.solver_for(network, n_roles, **options)
        if is_timed:
            pooling = (RandomLevels if law == "bernoulli" else RandomClocks)(network, Spans.even(T))
            given = options_of(dmmsb.DMMSB(n_roles, **{"degree_corrected": False} | options))
            solver = replace(solver, density=set_up(given, pooling).density)
        likelihood, populations = with_random_terms(rng, solver, law), solver.density.populations
        for term in likelihood.terms:
            urn = on_graph(URNS["everything"], term.graph) if has_bonds else Urn()
            term.memory = replace(term.memory, urn=urn)
            if term.effects is not None:
                term.effects = replace(term.effects, coefficients=rng.normal(0, 0.3, 2))
        self.density = Density(
            populations, likelihood, [random_prior(rng, one) for one in populations]
        )
        self.states = [
            0.5 * rng.normal(size=(*one.graph.present.shape, one.layout.size))
            for one in populations
        ]

    def literal_value(self, density, states):
        ends, total = [], 0.0
        for prior, layout, own in zip(density.priors, density.layouts, states, strict=True):
            x = own - prior.node_means()
            rho = np.append([prior.persistence] * layout.n_logits, prior.activity_persistence)
            for t, before in enumerate([0 * x[0], *x[:-1]]):
                normal = stats.multivariate_normal(cov=prior.covariance[t])
                total += normal.logpdf(x[t] - rho ** prior.steps[t] * before).sum()
            logits = np.pad(own[..., layout.logits], [(0, 0), (0, 0), (0, not layout.independent)])
            busy = np.exp(own[..., layout.activities]) if layout.n_activities else own[..., :1] ** 0
            ends.append([busy[..., [end]] * softmax(logits, axis=2) for end in (0, -1)])
        by_layer = zip(density.likelihood.terms, self.edges, self.observed, strict=True)
        for term, edges, observed in by_layer:
            values = ends[0][0] @ term.compatibility @ ends[-1][1].mT * factors(term, edges.shape)
            of_graph = term.graph.clock.steps, term.graph.has_reverse_ties
            pairs = literal(term.law, values, edges, observed, term.memory.urn, *of_graph)
            total += term.graph.share * pairs.sum()
        return total

    def direction(self, name, like):
        """A step that keeps Σ and an undirected B symmetric."""
        step = self.rng.normal(size=like.shape) * (like if name.endswith(POSITIVE) else 1)
        is_undirected = (
            name.endswith("compatibility") and not self.density.likelihood.graph.directed
        )
        if name.endswith("covariance"):
            return (step + step.mT) * (like != 0)
        return step + step.mT if is_undirected else step


def factors(term, shape):
    t, i, j = np.indices(shape).reshape(3, -1)
    j, found = j + term.graph.modes[-1].start, np.ones(t.size)
    if term.effects is not None:
        found *= np.exp(term.effects.coefficients @ term.effects.design.at(t, i, j))
    if term.propensities is not None:
        found *= term.propensities.factors[0, i] * term.propensities.factors[-1, j]
    if timing := term.graph.clock.timing:
        found *= (timing[0][t, i] * timing[-1][t, j]).sum(axis=1)
    return (found * term.graph.clock.levels[t]).reshape(shape)


@pytest.mark.parametrize(
    ("law", "shape", "covariates", "covariance", "has_bonds", "is_timed"), CASES
)
def test_the_value_and_all_gradients_are_the_literal_ones(
    law, shape, covariates, covariance, has_bonds, is_timed
):
    case = Case(law, shape, covariates, covariance, has_bonds, is_timed)
    density, states, h = case.density, case.states, 1e-6
    [value], gradients = density([own[None] for own in states], 2)
    assert_allclose(value, case.literal_value(density, states), rtol=1e-5)

    steps = [case.rng.normal(size=own.shape) for own in states]
    up, down = (
        case.literal_value(
            density, [own + way * step for own, step in zip(states, steps, strict=True)]
        )
        for way in (h, -h)
    )
    assert_allclose(
        sum(map(np.vdot, gradients, steps)), (up - down) / (2 * h), rtol=1e-4, atol=0.01
    )

    parameters, found = density.saved(), density.parameter_gradient(states, 2)
    is_free = {
        name: name.endswith((*POSITIVE, ".mean", ".covariance", "persistence", "coefficients"))
        or (name.endswith((*Urn._fields, "log_dispersion")) and own > 0)
        for name, own in parameters.items()
    }
    assert found.keys() == set(filter(is_free.get, parameters))
    for name, gradient in found.items():
        step = case.direction(name, parameters[name])
        up, down = (
            case.literal_value(density.restored(Saved(parameters | {name: moved})), states)
            for moved in (parameters[name] + h * step, parameters[name] - h * step)
        )
        slope, is_single = (up - down) / (2 * h), covariance == "diagonal" or covariates == "swept"
        rtol = 0.01 if is_single and step.ndim == 0 else 1e-4
        assert_allclose(np.vdot(gradient, step), slope, rtol=rtol, atol=0.02, err_msg=name)


def test_draws_that_are_given_together_are_each_as_if_alone():
    case = Case("thinned", "relations of two modes", "by category", "full", True, is_timed=True)
    draws = [np.array([own, -own, own / 2]) for own in case.states]
    values, gradients = case.density(draws)
    for k in range(3):
        [value], alone = case.density([own[k : k + 1] for own in draws])
        assert_allclose(values[k], value)
        for together, own in zip(gradients, alone, strict=True):
            assert_allclose(together[k], own[0], atol=1e-10)


def test_the_dirichlet_model_has_its_literal_density():
    rng, B = np.random.default_rng(0), np.array([[0.6, 0.1, 0.2], [0.1, 0.5, 0.1], [0.3, 0.1, 0.4]])
    network, [edges], _ = cases.dense_network(rng, 12)
    form = cases.solver_of(dmmsb.DirichletMMSB(3), network).density
    term, logits = form.likelihood.terms[0].with_compatibility(B), rng.normal(size=(1, 12, 2))

    def value(logits, alpha):
        shares = softmax(np.pad(logits[0], [(0, 0), (0, 1)]), axis=1)
        pairs = stats.bernoulli(shares @ B @ shares.T).logpmf(edges)
        of_prior = stats.dirichlet(alpha).logpdf(shares.T).sum() + np.log(shares).sum()
        return pairs.sum() - pairs.trace() + of_prior

    alpha = np.array([0.5, 1.0, 2.0])
    density = Density(form.populations, Likelihood([term]), [DirichletPrior(alpha)])
    [found], [gradient] = density([logits[None]])
    assert_allclose(found, value(logits, alpha))
    in_logits = approx_fprime(logits.ravel(), lambda x: value(x.reshape(logits.shape), alpha))
    assert_allclose(gradient.ravel(), in_logits, atol=1e-4)
    in_alpha = approx_fprime(alpha, lambda x: value(logits, x))
    assert_allclose(density.parameter_gradient([logits])["prior.alpha"], in_alpha, atol=1e-4)
