"""The sampler's kernel against the literal likelihood, for every law, shape and covariate."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dmmsb._native.point import zeros_on_line
from dmmsb.model.point import Features, PointTerm
from dmmsb.model.point_pairs import padded_size
from tests.model.test_density import CASES, Case, factors
from tests.model.test_ties import literal


def as_features(values):
    T, N, K = values.shape
    rows, slopes = zeros_on_line((2, T, padded_size(N), 8))
    rows[:, :N, :K] = values
    return Features(rows, slopes, values.sum(axis=1))


def check(case):
    term, rng = case.density.likelihood.terms[0], case.rng
    term, graph = replace(term, propensities=None), term.graph
    point, is_symmetric = PointTerm.of(term), not graph.directed

    def somewhere():
        """The senders' features, the receivers', B and β."""
        u, v = (
            rng.dirichlet(np.ones(K), own.present.shape) * own.present[..., None]
            for K, own in zip(term.compatibility.shape[1:], 2 * [*graph.by_mode], strict=False)
        )
        B = term.compatibility[:1] * rng.uniform(0.8, 1)
        beta = np.zeros(0) if term.effects is None else rng.normal(0, 0.3, 2)
        return [u, u if is_symmetric else v, B, beta]

    def by_the_formula(u, v, B, beta):
        own = replace(term, effects=term.effects and replace(term.effects, coefficients=beta))
        values = u @ B @ v.mT * factors(own, case.edges[0].shape)
        of_graph = term.memory.urn, graph.clock.steps, graph.has_reverse_ties
        pairs = literal(term.law, values, case.edges[0], case.observed[0], *of_graph)
        return graph.share * pairs.sum()

    def by_the_kernel(u, v, B, beta):
        ends = [as_features(u)] * 2 if is_symmetric else [as_features(u), as_features(v)]
        found = point(B, beta, *ends, True, 1)
        pairs = zip(ends, (u, v), strict=True)
        slopes = [end.slopes[:, : own.shape[1], : own.shape[2]] for end, own in pairs]
        slopes[1] = slopes[1] * (not is_symmetric)  # they are one array, which has both ends'
        return found.log_likelihood, [*slopes, found.compatibility, found.coefficients]

    here, there = somewhere(), somewhere()
    (value, slopes), h = by_the_kernel(*here), 1e-6
    change = by_the_formula(*there) - by_the_formula(*here)
    assert_allclose(by_the_kernel(*there)[0] - value, change, atol=2e-5 * abs(value))
    for parts in [0, 1], [2], [3]:
        steps = [(there[k] - here[k]) * (k in parts) for k in range(4)]
        up, down = (
            by_the_formula(*(x + way * step for x, step in zip(here, steps, strict=True)))
            for way in (h, -h)
        )
        terms = np.concatenate([(a * b).ravel() for a, b in zip(slopes, steps, strict=True)])
        assert_allclose(terms.sum(), (up - down) / (2 * h), atol=1e-4 * (1 + abs(terms).sum()))


@pytest.mark.parametrize("model", CASES, ids=str)
def test_the_value_and_the_slopes_are_the_literal_ones(model):
    check(Case(*model))


@pytest.mark.parametrize("model", CASES[::13], ids=str)
def test_on_every_instruction_set(model, instruction_set):
    check(Case(*model))
