"""The likelihood of lasting ties and uneven counts, against its literal formulas."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dmmsb
from dmmsb._native.ties import REACH
from dmmsb.model.climbing import climb
from dmmsb.model.laws import Counts
from dmmsb.model.pasts import Attendance, Pasts
from dmmsb.model.states import Means
from tests import cases

KAPPA, K = 0.6, 3


def untidy(seed, directed, hidden=0.0, absent=0.0, counts=False, N=13, T=9):
    """A network, its counts, and which of its pairs are observed."""
    rng = np.random.default_rng(seed)
    edges = (rng.random((T, N, N)) < 0.3) * (rng.geometric(0.2, (T, N, N)) if counts else 1.0)
    edges = np.where(rng.random(edges.shape) < hidden, np.nan, edges)
    edges = np.triu(edges, 1) + (np.tril(edges, -1) if directed else np.triu(edges, 1).mT)
    present = rng.random((T, N)) >= absent
    both = present[:, :, None] & present[:, None] & ~np.eye(N, dtype=bool)
    network = dmmsb.Network.from_arrays(np.where(both, edges, 0), directed, present=present)
    return network, np.nan_to_num(edges) * both, both & ~np.isnan(edges)


def last_states(edges, observed):
    """Each pair's gap and its count then, by walking forwards in time."""
    gaps, before = np.zeros(edges.shape, dtype=int), np.zeros(edges.shape)
    when, last = np.full(edges.shape[1:], -99), np.zeros(edges.shape[1:])
    for t in range(len(edges)):
        gaps[t] = np.where(t - when <= REACH, t - when, 0)
        before[t] = last * (gaps[t] > 0)
        when, last = np.where(observed[t], t, when), np.where(observed[t], edges[t], last)
    return gaps, before


def literal(law, value, edges, observed, kappa=KAPPA, steps=None):
    """Each pair's log-likelihood."""
    gaps, before = last_states(edges, observed)
    moments = np.arange(len(edges)) if steps is None else steps.cumsum()
    now = np.arange(len(edges))[:, None, None]
    k = np.where(gaps > 0, kappa ** (moments[now] - moments[now - gaps]), 0)
    if law.counts:
        mean, theta = k * before + (1 - k) * value, np.expm1(law.parameter)
        of_count = stats.nbinom(mean / theta, 1 / (1 + theta)) if theta else stats.poisson(mean)
        return of_count.logpmf(edges) * observed
    if law.is_rate:
        of_none = np.where(before, np.log1p(-k) - (1 - k / 2) * value, -(1 - k) * value)
        return np.where(edges, np.log(-np.expm1(of_none)), of_none) * observed
    p = k * before + (1 - k) * value
    return np.log(np.where(edges, p, 1 - p)) * observed


def term_and_states(network, model, covariance, highest=0.9):
    options = {
        "counts": model in ("poisson", "bursts"),
        "degree_corrected": model in ("thinned", "bursts"),
    }
    solver = cases.solver_for(network, K, 2, tie_memory=KAPPA, covariance=covariance, **options)
    rng = np.random.default_rng(1)
    B = rng.uniform(0.05, 1, (K, K)) * highest
    term = solver.likelihood.terms[0].with_compatibility(B if network.directed else (B + B.T) / 2)
    if model == "bursts":
        term = replace(term, law=Counts(np.log(4)))
    return term, solver.layout, 0.7 * rng.normal(size=(*network.present.shape, solver.layout.size))


def literal_by_snapshot(term, layout, states, edges, observed):
    means = Means.at(states, layout, 1)
    value = means.senders @ term.compatibility @ means.receivers.mT
    return term.graph.share * literal(term.law, value, edges, observed).sum(axis=(1, 2))


EXACT = [("bernoulli", 0.0, 0.0)] + [
    (model, hidden, absent)
    for model in ("thinned", "poisson", "bursts")
    for hidden, absent in ((0.0, 0.0), (0.2, 0.0), (0.2, 0.4))
]


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(("model", "hidden", "absent"), EXACT)
def test_the_likelihood_and_its_gradient_are_the_literal_ones(
    instruction_set, model, hidden, absent, directed, covariance
):
    network, edges, observed = untidy(0, directed, hidden, absent, model in ("poisson", "bursts"))
    term, layout, states = term_and_states(network, model, covariance)
    value, gradient = cases.exact(term, states, layout, 2)

    def expected(at):
        return literal_by_snapshot(term, layout, at, edges, observed)

    assert_allclose(value, expected(states), rtol=3e-5, atol=1e-9)
    for direction in np.random.default_rng(2).normal(size=(3, *states.shape)):
        slope = (expected(states + 1e-5 * direction) - expected(states - 1e-5 * direction)) / 2e-5
        assert_allclose((gradient * direction).sum(axis=(1, 2)), slope, rtol=1e-3, atol=2e-3)


def test_probabilities_after_uneven_gaps_are_right_to_first_order():
    """Every pair is swept under one κ, and the rest is linear in p."""
    network, edges, observed = untidy(0, True, hidden=0.2, absent=0.4)
    errors = []
    for highest in 0.2, 0.02:
        term, layout, states = term_and_states(network, "bernoulli", "full", highest)
        expected = literal_by_snapshot(term, layout, states, edges, observed)
        errors.append(np.abs(cases.exact(term, states, layout, 1)[0] - expected).sum())
    assert errors[1] < 0.15 * errors[0]
    assert errors[1] < 0.001 * abs(expected.sum())


def test_copies_of_a_network_remember_nothing_of_each_other():
    network, _, _ = untidy(0, True, hidden=0.2, absent=0.4)
    term, layout, states = term_and_states(network, "thinned", "full")
    twice = cases.exact(term.repeated(2), np.tile(states, (2, 1, 1)), layout, 1)[0]
    assert_allclose(twice, np.tile(cases.exact(term, states, layout, 1)[0], 2))


@given(st.integers(0, 2**32), st.booleans(), st.floats(0, 0.6), st.floats(0, 0.7))
def test_each_edge_knows_its_last_observation(seed, directed, hidden, absent):
    network, edges, observed = untidy(seed, directed, hidden, absent, counts=True, N=7, T=12)
    gaps, before = last_states(edges, observed)
    pasts = Pasts(network.graph(weighted=True), 12)
    for (past, counts), axes in zip(pasts.of_edges, [(0, 1, 2), (0, 2, 1)], strict=False):
        listed = edges.transpose(axes) > 0
        assert_array_equal(past, (2 * gaps + (before > 0)).transpose(axes)[listed])
        assert counts is None or np.array_equal(counts, before.transpose(axes)[listed])
    assert pasts.tally == ((observed & (before > 0)).sum(), (edges * before > 0).sum())


@given(st.integers(0, 2**32), st.floats(0, 0.8))
def test_sums_over_patterns_of_attendance_are_those_over_pairs(seed, absent):
    network, edges, observed = untidy(seed, True, absent=absent, N=9, T=12)
    rng, (gaps, _) = np.random.default_rng(seed), last_states(edges, observed)
    features, by_gap = rng.random((12, 9, 2)), rng.random((12, REACH + 1))
    attendance, usual, present = (
        Attendance(network.graph(), 12),
        rng.uniform(0.2, 1, 12),
        network.present,
    )
    expected = (
        (by_gap[np.arange(12)[:, None, None], gaps] / usual[:, None, None] - 1) * observed
    ) @ features
    assert_allclose(
        attendance.excess(features, by_gap, usual)[present], expected[present], atol=1e-12
    )
    n_pairs = observed.sum(axis=(1, 2))
    totals = (by_gap[np.arange(12)[:, None, None], gaps] * observed).sum(axis=(1, 2))
    assert_allclose((attendance.gap_shares * by_gap).sum(axis=1) * n_pairs, totals)


@given(st.floats(1e-6, 1e4), st.floats(0.05, 10), st.integers(0, 10**5))
def test_counts_are_negative_binomial(mean, log_dispersion, count):
    theta, law = np.expm1(log_dispersion), Counts(log_dispersion)
    expected = stats.nbinom(mean / theta, 1 / (1 + theta))
    found = law.log_probability(np.array([float(count)]), np.array([mean]))
    assert_allclose(found, expected.logpmf(count), rtol=1e-6, atol=1e-9)
    assert_allclose(law.probability(np.array(mean)), expected.sf(0), rtol=1e-6)


@given(st.floats(-8, 8), st.floats(-5, 5))
def test_a_climb_ends_at_the_peak_or_the_nearest_bound(peak, start):
    found = climb(lambda x: -np.log(np.cosh(x - peak)), start, -5, 5)
    assert_allclose(found, np.clip(peak, -5, 5), atol=0.01)
