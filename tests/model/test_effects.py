"""Pair covariates and role covariates, against formulas over every pair and every state."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from dmmsb.fit.steps.prior import Moments
from dmmsb.fit.steps.regression import RoleRegression
from dmmsb.model.density import Density, Population
from dmmsb.model.drawing import poisson_events
from dmmsb.model.likelihood import Likelihood
from dmmsb.model.pair_columns import Same
from dmmsb.model.pair_sums import ByCategory, BySweep, Uneven
from dmmsb.model.prior import Prior, RoleDesign, RoleEffects, Transition
from dmmsb.model.states import Layout, Means
from dmmsb.predict import top_pairs
from tests import cases
from tests.cases import covariance, dense_network, solver_for
from tests.model.test_ties import literal

TERMS = {
    "same": ["same(office)"],
    "linear": ["same(team)", "sender(age)", "receiver(age)", "listed"],
    "only a list": ["listed"],
    "swept": ["same(office)", "gap(age)", "fixed", "listed"],
    "combined": ["min(age)", "max(mood)", "product(age)", "product(mood)"],
    "changing": ["same(team)", "same(office)", "gap(mood)", "changing", "sender(mood)"],
}


def planted_term(rng, kind, directed, N=29, T=4, K=3, kappa=0.0, absent=0.0, **options):
    """A term with random parameters, and each pair's factor by the literal formula."""
    network, edges, _ = dense_network(rng, N, directed, 0.2, 0.0 if kappa else 0.1, absent, T)
    nodes = {"office": rng.integers(3, size=N), "age": rng.normal(40, 9, N)}
    nodes |= {"team": rng.integers(3, size=(T, N)), "mood": rng.normal(size=(T, N))}
    pairs = {"fixed": rng.normal(size=(N, N)), "changing": rng.normal(size=(T, N, N))}
    pairs["listed"] = rng.normal(size=(N, N)) * (rng.random((N, N)) < 0.2)
    pairs = {name: x if directed else x + x.mT for name, x in pairs.items()}
    network = network.with_attributes(nodes, pairs | {"listed": sparse.csr_array(pairs["listed"])})
    names = [
        name for name in TERMS[kind] if directed or not name.startswith(("sender", "receiver"))
    ]
    solver = solver_for(network, K, pair_covariates=names, tie_memory=kappa, **options)
    term, beta = solver.likelihood.terms[0], rng.normal(0, 0.4, len(names))
    B = rng.uniform(0.05, 0.4, (K, K))
    term = replace(
        term.with_compatibility(B + B.T * (not directed)),
        effects=replace(term.effects, coefficients=beta),
    )

    def by_hand(name):
        if name in pairs:
            return pairs[name]
        function, attribute = name[:-1].split("(")
        a, b = nodes[attribute][..., :, None], nodes[attribute][..., None, :]
        found = {"same": a == b, "gap": abs(a - b), "sender": a + 0 * b, "receiver": b + 0 * a}
        found |= {"min": np.where(a < b, a, b), "max": np.where(a > b, a, b), "product": a * b}
        return found[function]

    x = [
        by_hand(name) / column.scale
        for name, column in zip(names, term.effects.design.columns, strict=True)
    ]
    x = np.array([np.broadcast_to(one, (T, N, N)) for one in x])
    # Columns are centred, which only changes the level.
    x += (term.effects.design.at(*np.array([[0], [0], [1]]))[:, 0] - x[:, 0, 0, 1])[
        :, None, None, None
    ]
    return term, solver.layout, edges, x


def literal_likelihood(term, layout, edges, x, beta, states):
    means, present = Means.at(states, layout, 1), term.graph.present
    rates = means.senders @ term.compatibility @ means.receivers.mT
    rates *= np.exp(np.tensordot(beta, x, 1))
    seen = (
        present[:, None] & present[..., None] & ~np.isnan(edges) & ~np.eye(x.shape[2], dtype=bool)
    )
    pairs = literal(term.law, rates, np.nan_to_num(edges), seen, term.memory.urn, is_swept=False)
    return term.graph.share * pairs.sum()


def slope(function, at, direction, h=1e-5):
    return (function(at + h * direction) - function(at - h * direction)) / (2 * h)


@pytest.mark.parametrize("kind", TERMS)
@pytest.mark.parametrize(
    ("directed", "options"),
    [
        (True, {}),
        (False, {"degree_corrected": True, "kappa": 0.6, "absent": 0.2}),
        (True, {"degree_corrected": True, "kappa": 0.6, "covariance": "diagonal"}),
        (True, {"counts": True, "kappa": 0.4, "absent": 0.2}),
    ],
)
def test_the_likelihood_and_its_gradients(instruction_set, monkeypatch, kind, directed, options):
    """As on a network that is too sparse for its bonds to be swept."""
    monkeypatch.setattr("dmmsb.model.pasts._PAIRS_AN_EDGE", 0)
    rng = np.random.default_rng(0)
    term, layout, edges, x = planted_term(rng, kind, directed, **options)
    states, beta = (
        rng.normal(0, 0.7, (*term.graph.present.shape, layout.size)),
        term.effects.coefficients,
    )
    value, gradient = cases.exact(term, states, layout, 2)
    assert_allclose(
        value.sum(), literal_likelihood(term, layout, edges, x, beta, states), rtol=2e-6
    )
    direction = rng.normal(size=states.shape)
    expected = slope(
        lambda s: literal_likelihood(term, layout, edges, x, beta, s), states, direction
    )
    assert_allclose(np.vdot(gradient, direction), expected, atol=3e-3)

    population = Population(term.graph, layout, Transition(layout))
    prior = Prior.constant(len(states), np.zeros(layout.size), *[np.eye(layout.size)] * 2)
    density = Density([population], Likelihood([term]), [prior])
    found = density.parameter_gradient([states], 2)["terms.0.coefficients"]
    expected = [
        slope(lambda b: literal_likelihood(term, layout, edges, x, b, states), beta, e)
        for e in np.eye(len(beta))
    ]
    assert_allclose(found, expected, rtol=1e-4, atol=2e-3)


@pytest.mark.parametrize("is_uneven", [False, True])
def test_totals_by_category_agree_with_the_sweep_on_any_threads(instruction_set, is_uneven):
    rng, (T, N, K) = np.random.default_rng(1), (3, 421, 5)
    columns = [
        Same("", 1.0, rng.integers(n, size=(times, N))) for n, times in ((2, 1), (7, 1), (150, 1))
    ]
    uneven = (
        Uneven(rng.integers(64, size=(T, N), dtype=np.uint8), rng.random((T, 64)))
        if is_uneven
        else None
    )
    arguments = np.array([0.7, -1.2, 3.0]), 0, *rng.random((2, T, N, K)), uneven
    by_category = ByCategory(columns, np.arange(T)).sums(*arguments, 1)
    one, three = (
        BySweep(columns, np.arange(T), (slice(0, N),)).sums(*arguments, n) for n in (1, 3)
    )
    for exact, swept, threaded in zip(by_category, one, three, strict=True):
        assert_allclose(swept, exact, rtol=1e-5)
        assert_array_equal(swept, threaded)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", ["linear", "swept"])
def test_draws_have_each_pairs_rate(kind, sign, directed):
    rng = np.random.default_rng(2)
    term, _, _, x = planted_term(rng, kind, directed)
    effects = replace(term.effects, coefficients=sign * term.effects.coefficients)
    u = 30 * rng.random((29, 3))
    v = rng.random((29, 3)) if directed else u / 30
    i, j, counts = poisson_events(effects.among(np.ones(29, dtype=bool), 2), u, v, rng)
    drawn, rates = np.zeros((29, 29)), u @ v.T * np.exp(np.tensordot(effects.coefficients, x, 1)[2])
    drawn[i, j], pairs = (
        counts,
        ~np.eye(29, dtype=bool) if directed else np.tri(29, k=-1, dtype=bool).T,
    )
    errors = ((drawn - rates) / np.sqrt(rates))[pairs]
    assert not drawn[~pairs].any()
    assert abs(errors.mean()) < 0.15
    assert 0.85 < errors.std() < 1.15


@pytest.mark.parametrize("sign", [1, -1])
def test_the_top_pairs_by_category_are_those_of_all(monkeypatch, sign):
    rng = np.random.default_rng(3)
    term, _, _, x = planted_term(rng, "linear", True, N=150)
    effects = replace(term.effects, coefficients=sign * term.effects.coefficients)
    u, v = rng.random((2, 150, 3))
    rates = u @ v.T * np.exp(np.tensordot(effects.coefficients, x, 1)[1]) * ~np.eye(150, dtype=bool)
    for few in (0, 1000):
        monkeypatch.setattr(top_pairs, "_FEW_NODES", few)
        i, j = top_pairs.top_pairs_under(
            effects.among(np.ones(150, bool), 1), u, v, 40, np.not_equal
        )
        assert_array_equal(i * 150 + j, np.argsort(-rates, axis=None)[:40])


@pytest.mark.parametrize("independent", [False, True])
@pytest.mark.parametrize(("n_times", "rho"), [(1, 0.8), (4, 0.8), (4, 0.0)])
def test_the_regression_maximises_the_priors_density(independent, n_times, rho):
    rng, layout, (T, N, P) = np.random.default_rng(4), Layout(3, 1, independent), (4, 30, 2)
    d, is_free = (
        layout.size,
        np.eye(layout.size) if independent else np.equal.outer(*[layout.is_logit] * 2),
    )
    design = RoleDesign(rng.normal(size=(n_times, N, P)), ["a", "b"], np.ones(P))
    effects = RoleEffects(design, np.arange(T), rng.normal(size=(P, d)) * layout.is_logit)
    prior = Prior.constant(T, np.zeros(d), np.eye(d), np.eye(d))
    prior = replace(
        prior,
        mean=rng.normal(size=(T, d)),
        covariance=covariance(rng, d, T) * is_free,
        persistence=rho,
        effects=effects,
    )
    states = rng.normal(size=(T, N, d))
    regression = RoleRegression(
        effects.covariates(), np.ones((T, N), bool), layout, 0.3 * np.eye(layout.n_logits)
    )

    def moments_about(prior):
        x = states - prior.node_means()
        lagged = np.concatenate([np.zeros((1, d, d)), x[:-1].mT @ x[1:]])
        return Moments(np.full(T, N), x.sum(axis=1), x.mT @ x, lagged, 0.0)

    def objective(W):
        other = replace(prior, effects=effects.with_coefficients(W))
        return other.log_density(states[None])[0][0] - 0.15 * (W**2).sum()

    best, moments = regression.update(prior, states, moments_about(prior))
    for found, expected in zip(moments, moments_about(best), strict=True):
        assert_allclose(found, expected, atol=1e-9)
    direction = rng.normal(size=(P, d)) * layout.is_logit
    assert abs(slope(objective, best.effects.coefficients, direction)) < 1e-6
    assert abs(slope(objective, effects.coefficients, direction)) > 1
