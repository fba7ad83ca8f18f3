"""The diagonal family's kernels, against dense NumPy and finite differences.

They work in single precision, so they agree to about five digits.
"""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax

from dmmsb.fit.families import Evidence
from dmmsb.fit.gaussians import QUANTILES, DiagonalGaussians, FullGaussians, octets
from dmmsb.model.edge_terms import EdgeLaw, EdgeTerm, Ends
from dmmsb.model.matrices import diagonal_matrices, diagonals, pack
from dmmsb.model.states import Layout
from tests.cases import as_effects
from tests.fit.dense import BERNOULLI, MODELS, Case
from tests.fit.test_kalman import random_prior


def diagonal_case(model, K, directed, sd, **options):
    return Case(model, K, directed, sd, covariance="diagonal", **options)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("K", [1, 3, 8, 29])
@pytest.mark.parametrize("model", MODELS)
def test_gradients_match_finite_differences(instruction_set, model, K, directed):
    # The plain model's non-edges are expanded about the mean, which is exact only for a narrow q.
    sd = 1e-6 if model in BERNOULLI else 0.7
    case = diagonal_case(model, K, directed, sd, N=61)
    for i in (0, 29, 60):
        expected = np.mean([case.slope(i, point) for point in case.points(i)], axis=0)
        assert_allclose(case.evidence.gradient[0, i], expected, rtol=2e-5, atol=5e-5)
        assert_allclose(case.u[i], case.ends(case.points(i))[0].mean(axis=0), rtol=1e-5)
    assert np.abs(case.evidence.gradient).max() > 0.1 or K == 1


def edge_derivatives(law, value, e):
    """f' and -f'' of a rate law."""
    if law == "poisson":
        return e / value - 1, e / value**2
    return e / -np.expm1(-value) - 1, e * np.exp(-value) / np.expm1(-value) ** 2


def literal_terms(case, i, state, discount):
    """The gradient and precision of node i at one point, pair by pair."""
    K, law, present = case.K, case.term.law.kernel, case.solver.graph.present[0]
    pi, gradient, precision = softmax(state[:K]), np.zeros(case.d), np.zeros(case.d)
    sides = [
        (case.v @ case.B.T, case.u[i], case.dense[i], case.observed[i]),
        (case.u @ case.B, case.v[i], case.dense[:, i], case.observed[:, i]),
    ]
    for side, (a, mean_u, e, observed) in enumerate(sides[: 1 + case.directed]):
        u = case.ends(state)[side]
        value, at_means = a @ u, a @ mean_u
        if law == "bernoulli":
            c = np.mean(1 / (1 - at_means[present])) ** 2
            slope = np.where(e == 1, 1 / value, -1 / (1 - at_means) - c * (value - at_means))
            curvature = np.where(e == 1, 1 / value**2, c)
        elif law == "expanded":
            c = (
                np.mean(1 + at_means[present]) / np.mean(1 + (case.u @ a.T)[present][:, present])
            ) ** 2
            slope = e * (1 / value + 1) - (1 + at_means) - c * (value - at_means)
            curvature = e / value**2 + c
        else:
            slope, curvature = edge_derivatives(law, value, e)
        slope, curvature, value = slope[observed], curvature[observed], value[observed]
        in_logits = u * a[observed] - pi * value[:, None]
        gradient[:K] += slope @ in_logits
        precision[:K] += curvature @ in_logits**2
        if case.d > K:
            gradient[K + side] = slope @ value
            precision[K + side] = curvature @ value**2 + max(0, -slope @ value)
    own = np.maximum(0, -gradient[:K] * (1 - 2 * pi))
    precision[:K] += own * (1 - discount * (own / (own + precision[:K] + 1e-30)) ** 2)
    return gradient, precision


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("discount", [0.0, 0.85])
@pytest.mark.parametrize("model", MODELS)
def test_terms_match_the_literal_recipe_for_a_wide_q(instruction_set, model, directed, discount):
    case = diagonal_case(model, 11, directed, sd=1.2, N=61, skew_discount=discount)
    for i in np.flatnonzero(case.solver.graph.present[0])[:5]:
        at_points = [literal_terms(case, i, point, discount) for point in case.points(i)]
        gradient, precision = np.mean(at_points, axis=0)
        assert_allclose(case.evidence.gradient[0, i], gradient, rtol=1e-4, atol=5e-5)
        assert_allclose(case.evidence.precision[0, i], precision, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("model", ["activity", "counts"])
def test_each_roles_edges_are_counted_as_the_points_share_them_out(instruction_set, model):
    case = diagonal_case(model, 5, True, sd=1.5)
    estimate, graph, B = case.estimate, case.solver.graph, case.term.compatibility
    totals = estimate.means.totals(graph.present)
    non_edges = case.term.law.non_edges(graph, estimate.means, [totals], B, 1)
    terms = [
        EdgeTerm(EdgeLaw(case.term.law.name, case.term.law.for_kernel(len(B))), graph, B, non_edges)
    ]
    [sums] = estimate.q.add_edges(case.evidence, terms, Ends.of([estimate.means], 0), 1)
    expected = np.zeros((5, 5))
    for i, j in zip(*np.nonzero(case.observed & (case.dense > 0)), strict=True):
        u = case.ends(case.points(i))[0]
        slope = edge_derivatives(case.term.law.name, u @ case.B @ case.v[j], case.dense[i, j])[0]
        expected += np.outer((slope + 1) @ u / len(u), case.v[j])
    assert_allclose((case.B * sums.by_sender[0]).sum(axis=1), (case.B * expected).sum(axis=1), 1e-5)
    assert_allclose(sums.by_sender[0], expected, rtol=0.05)


@pytest.mark.parametrize("scale", [1e-15, 1e15])
def test_the_scale_of_b_does_not_cost_digits(scale):
    case = diagonal_case("counts and activity", 6, True, sd=0.5)
    q, means, present = case.estimate.q, case.estimate.means, case.solver.graph.present
    q.mean[..., 6:] -= np.log(scale) / 2
    q.expect(means, present, 1)
    evidence, term = (
        Evidence(*np.zeros((2, *q.mean.shape))),
        case.term.with_compatibility(scale * case.B),
    )
    found = case.add_evidence(term, evidence)
    assert_allclose(evidence.gradient, case.evidence.gradient, rtol=1e-4, atol=1e-4)
    assert_allclose(found.events, case.found.events, rtol=1e-5)


def test_the_sums_over_nodes_match_numpy(instruction_set):
    case = diagonal_case("activity", 13, True, sd=1.0, N=150)
    q, means, present = case.estimate.q, case.estimate.means, case.solver.graph.present
    before = means.memberships.copy()
    q.mean += np.random.default_rng(0).normal(size=q.mean.shape)
    sums = q.expect(means, present, 2, least_points=24)
    assert_allclose(sums.moved, np.abs(means.memberships - before)[present].sum() / 2)
    assert_allclose(sums.features, means.totals(present).features)
    assert_allclose(sums.products, means.totals(present).products, rtol=1e-5)
    assert_allclose(means.memberships.sum(axis=2), 1, rtol=1e-14)


@pytest.mark.parametrize("persistence", [0.0, 0.6, 1.0])
@pytest.mark.parametrize(("T", "d"), [(1, 2), (4, 1), (5, 4), (3, 11)])
@pytest.mark.parametrize("own_means", [False, True])
def test_the_smoother_and_momentum_match_those_of_the_full_family(
    instruction_set, T, d, persistence, own_means
):
    """The full family's are tested against a dense solve."""
    rng, N = np.random.default_rng(T + d), 11
    prior = replace(
        random_prior(rng, T, d, persistence),
        mean=rng.normal(size=(T, d)),
        covariance=diagonal_matrices(rng.uniform(0.3, 3, (T, d))),
        effects=as_effects(rng.normal(size=(T, N, d))) if own_means else None,
    )
    before, gradient = rng.normal(size=(2, T, N, d))
    precision, counted = rng.uniform(0, 4, (T, N, d)), np.tile(rng.random(N) < 0.8, (T, 1))
    ours = DiagonalGaussians.at(before.copy(), Layout(d, independent=True))
    full = FullGaussians.at(before.copy(), Layout(d + 1))
    options = {"damping": 0.6, "max_step": 1e9}
    found = ours.step(Evidence(gradient, precision), prior, counted, 2, **options)
    evidence = Evidence(gradient, pack(diagonal_matrices(precision)))
    expected = full.step(evidence, prior, counted, 2, **options)

    assert_allclose(ours.mean, full.mean, atol=1e-10)
    assert_allclose(ours.sd, diagonals(full.roots()[:, :, 0]))
    assert_allclose(found.first, expected.first, atol=1e-10)
    assert_allclose(found.divergence(prior), expected.divergence(prior))
    changes = [q.extrapolate(before.copy(), 0.8, prior, counted, 2) for q in (ours, full)]
    assert_allclose(ours.mean, full.mean, atol=1e-10)
    assert_allclose(diagonals(changes[0].second), diagonals(changes[1].second), atol=1e-9)
    assert_allclose(diagonals(changes[0].lagged), diagonals(changes[1].lagged), atol=1e-9)


def test_a_subset_of_nodes_gets_what_it_would_among_all():
    case, nodes = diagonal_case("activity", 9, True, sd=0.5), np.array([2, 3, 17], dtype=np.int32)
    evidence = Evidence(*np.zeros((2, *case.estimate.q.mean.shape)))
    case.add_evidence(case.term, evidence, nodes)
    assert_array_equal(evidence.gradient[:, nodes], case.evidence.gradient[:, nodes])
    assert not np.delete(evidence.gradient, nodes, axis=1).any()


@given(st.integers(1, 102), st.sampled_from([8, 64]))
def test_each_coordinate_of_a_design_has_a_standard_normals_moments(d, n_points):
    for power, moment in ((1, 0), (2, 1), (3, 0)):
        assert_allclose((octets(d, n_points) ** power).mean(axis=(1, 3)), moment, atol=1e-6)


@pytest.mark.parametrize("K", [2, 20])
def test_intervals_hold_their_share_of_sampled_memberships(instruction_set, K):
    rng = np.random.default_rng(K)
    mean, sd = rng.normal(0, 2, (1, 20, K)), rng.uniform(0.3, 1.5, (1, 20, K))
    drawn = softmax(mean + sd * rng.choice(QUANTILES, (4000, 20, K)), axis=2)
    low, high = DiagonalGaussians(Layout(K, independent=True), mean, sd).intervals(0.9, 2)
    for tail in ((drawn < low).mean(axis=0), (drawn > high).mean(axis=0)):
        assert_allclose(tail.mean(), 0.05, atol=0.005)
        assert_allclose(tail, 0.05, atol=0.035)
