"""The likelihood of bonds and uneven counts, against its literal formulas."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import gammaln
from scipy.stats import poisson

import dmmsb
from dmmsb.model import pasts
from dmmsb.model.attendance import Attendance
from dmmsb.model.climbing import climb
from dmmsb.model.counts import Counts, WideCounts
from dmmsb.model.memory import TieMemory
from dmmsb.model.pasts import _never_linked
from dmmsb.model.states import Means
from dmmsb.model.urn import Urn
from dmmsb.network.clock import Clock
from tests import cases

K = 3
COUNTS = "poisson", "bursts", "wide"
URNS = {
    "copies": Urn(0.6),
    "mutual": Urn(reciprocity=0.4),
    "all but c1": Urn(0.4, 0, 0.7, 0.2, 0.3),
    "everything": Urn(0.3, 1.5, 0.7, 0.2, 0.4),
}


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


def pasts_by_hand(urn, edges, observed, steps, has_reverse):
    """Y, H and the fading of each pair, as sums over the earlier snapshots."""
    moments, times = steps.cumsum(), np.arange(len(edges))[:, None, None]
    reverse = np.where(observed.mT, edges.mT, edges) if has_reverse else edges
    seen = (1 - urn.reverse_share) * edges + urn.reverse_share * reverse
    d, c = urn.bond_decay, urn.tie_memory / (1 - urn.tie_memory)
    fade, found = d + (1 - d) * c / (1 - d + c), np.zeros((3, *edges.shape))
    for t in range(1, len(edges)):
        last = moments[(times[:t] * observed[:t]).max(axis=0)]
        weights = observed[:t] * d ** (last - moments[:t, None, None]).clip(0)
        fading = fade ** (moments[t] - last - 1).clip(0)
        found[:, t] = (weights * seen[:t]).sum(axis=0), weights.sum(axis=0), fading
    return found


def wide(k, means, any_edge, counts):
    more = stats.nbinom(k, k / (k + means / any_edge - 1))
    return np.where(counts > 0, np.log(any_edge) + more.logpmf(counts - 1), np.log1p(-any_edge))


def literal(law, value, edges, observed, urn, steps=None, has_reverse=False, is_swept=True):
    """Each pair's log-likelihood."""
    steps = np.ones(len(edges)) if steps is None else steps
    Y, H, fading = pasts_by_hand(urn, edges, observed, steps, has_reverse)
    p = value if law.counts or not law.is_rate else -np.expm1(-value)
    c = urn.tie_memory / (1 - urn.tie_memory) + urn.bond_variance * p
    pull = fading * c / (1 + H * c)
    alone = (1 - pull * H) * p + pull * Y
    eta, reverse = (urn.reciprocity * observed.mT, edges.mT) if has_reverse else (0, 0)
    if law.counts:
        means = np.array([alone, eta * reverse + (1 - eta) * alone])
        psi = np.exp(law.log_dispersion) - np.exp(law.log_dispersion - law.of_bonds)
        usual = pasts_by_hand(urn, 0 * edges, np.ones(edges.shape, bool), steps, False)
        theta = np.expm1(law.log_dispersion) - psi + psi / (1 + urn.remembers * usual[1] * psi)
        of_count = stats.nbinom(means / theta, 1 / (1 + theta)) if law.parameter else poisson(means)
        logs = (
            wide(law.shape, means, of_count.sf(0), edges) if law.shape else of_count.logpmf(edges)
        )
        return np.where(observed, logs.mean(axis=0), 0)
    none = (1 - pull * H) * (np.exp(-value) if law.is_rate else 1 - p) + pull * (H - Y)
    given_reverse = eta * (1 - reverse) + (1 - eta) * none
    if law.is_rate and not is_swept:
        none = (1 - pull * Y) * np.exp(-(1 - pull * H) * value)
        given_reverse = (1 - eta * reverse) * none ** (1 - eta)
    chances = np.where(edges, 1 - np.array([none, given_reverse]), [none, given_reverse])
    return np.log(np.where(observed, chances, 1)).mean(axis=0)


def on_graph(urn, graph):
    return urn if graph.has_reverse_ties else urn._replace(reverse_share=0, reciprocity=0)


def term_and_states(network, model, covariance, urn, highest=0.9):
    options = {
        "counts": model in COUNTS,
        "degree_corrected": model in ("thinned", "bursts", "wide"),
    }
    solver = cases.solver_for(network, K, 2, n_spans="all", covariance=covariance, **options)
    rng = np.random.default_rng(1)
    B = rng.uniform(0.05, 1, (K, K)) * highest
    term = solver.likelihood.terms[0].with_compatibility(B if network.directed else (B + B.T) / 2)
    term.memory = replace(term.memory, urn=on_graph(urn, term.graph))
    if model == "bursts":
        term = replace(term, law=Counts(np.log(4), of_bonds=1))
    if model == "wide":
        term = replace(term, law=WideCounts(np.log(4), shape=0.6))
    return term, solver.layout, 0.7 * rng.normal(size=(*network.present.shape, solver.layout.size))


def literal_by_snapshot(term, layout, states, edges, observed):
    means = Means.at(states, layout, 1)
    value = means.senders @ term.compatibility @ means.receivers.mT
    memory, graph = term.memory, term.graph
    pairs = literal(
        term.law, value, edges, observed, memory.urn, None, graph.has_reverse_ties, memory.is_swept
    )
    return graph.share * pairs.sum(axis=(1, 2))


def assert_is_literal(term, layout, states, edges, observed):
    value, gradient = cases.exact(term, states, layout, 2)

    def expected(at):
        return literal_by_snapshot(term, layout, at, edges, observed)

    assert_allclose(value, expected(states), rtol=3e-5, atol=1e-9)
    for direction in np.random.default_rng(2).normal(size=(3, *states.shape)):
        slope = (expected(states + 1e-5 * direction) - expected(states - 1e-5 * direction)) / 2e-5
        assert_allclose((gradient * direction).sum(axis=(1, 2)), slope, rtol=1e-3, atol=2e-3)


@pytest.fixture
def unswept(monkeypatch):
    monkeypatch.setattr(pasts, "_PAIRS_AN_EDGE", 0)


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("model", ["bernoulli", "thinned", *COUNTS])
@pytest.mark.parametrize(("urn", "gaps"), [("copies", 0.2), ("mutual", 0), ("everything", 0.2)])
def test_swept_pairs_have_the_literal_likelihood_and_gradient(
    instruction_set, urn, gaps, model, directed, covariance
):
    network, edges, observed = untidy(0, directed, gaps, gaps, model in COUNTS)
    assert_is_literal(*term_and_states(network, model, covariance, URNS[urn]), edges, observed)


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("model", ["thinned", *COUNTS])
@pytest.mark.parametrize(("absent", "T"), [(0, 10), (0.3, 7)])
def test_so_do_rates_without_a_sweep(
    instruction_set, unswept, absent, T, model, directed, covariance
):
    network, edges, observed = untidy(2, directed, 0, absent, model != "thinned", T=T)
    term, layout, states = term_and_states(network, model, covariance, URNS["all but c1"])
    assert not term.memory.is_swept
    assert_is_literal(term, layout, states, edges, observed)


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
def test_a_gap_that_is_all_but_forgotten_does_not_push_high_rates_higher(
    instruction_set, covariance
):
    edges = np.ones((5, 13, 13)) * ~np.eye(13, dtype=bool)
    edges[0] *= np.random.default_rng(0).random((13, 13)) < 0.5
    network, urn = dmmsb.Network.from_arrays(edges, True), Urn(0.9, 0, 6e-4)
    term, layout, states = term_and_states(network, "thinned", covariance, urn, highest=200)
    # The edges are all but certain at such rates, so they leave no slope. Sums of about a
    # thousand cancel, which diagonal Gaussians do in single precision.
    gradient = cases.exact(term, 0.1 * states, layout, 1)[1]
    assert np.abs(gradient[1:]).max() < (1e-6 if covariance == "full" else 1e-3)


def test_probabilities_without_a_sweep_are_right_to_first_order(unswept):
    network, edges, observed = untidy(0, True, absent=0.4, T=7)
    errors = []
    for highest in 0.2, 0.002:
        term, layout, states = term_and_states(
            network, "bernoulli", "full", Urn(0.3, 0, 0.7), highest
        )
        expected = literal_by_snapshot(term, layout, states, edges, observed)
        errors.append(np.abs(cases.exact(term, states, layout, 1)[0] - expected).sum())
    assert errors[1] < 0.03 * errors[0]
    assert errors[1] < 0.001 * abs(expected.sum())


@pytest.mark.parametrize("most", [0, 60])
def test_copies_of_a_network_remember_nothing_of_each_other(monkeypatch, most):
    monkeypatch.setattr(pasts, "_PAIRS_AN_EDGE", most)
    network, _, _ = untidy(0, True, hidden=0.2, absent=0.4)
    term, layout, states = term_and_states(network, "thinned", "full", URNS["all but c1"])
    twice = cases.exact(term.repeated(2), np.tile(states, (2, 1, 1)), layout, 1)[0]
    assert_allclose(twice, np.tile(cases.exact(term, states, layout, 1)[0], 2))


@pytest.mark.parametrize("most", [0, 60])
def test_later_snapshots_remember_a_prelude_as_the_whole_does(monkeypatch, most):
    monkeypatch.setattr(pasts, "_PAIRS_AN_EDGE", most)
    network, _, _ = untidy(0, True, hidden=0.2, absent=0.2)
    whole, layout, states = term_and_states(network, "thinned", "full", URNS["all but c1"])
    early, late = (
        term_and_states(network.at(times), "thinned", "full", URNS["all but c1"])[0]
        for times in (range(6), range(5, 9))
    )
    found = cases.exact(late.after(early, np.arange(13)), states[5:].copy(), layout, 1)
    for own, of_whole in zip(found, cases.exact(whole, states, layout, 1), strict=True):
        assert_allclose(own, of_whole[5:], rtol=1e-9, atol=1e-9)


@given(st.integers(0, 2**32), st.booleans(), st.floats(0, 0.6), st.floats(0, 0.7))
def test_each_edge_and_any_pair_knows_its_past(seed, directed, hidden, absent):
    network, edges, observed = untidy(seed, directed, hidden, absent, counts=True, N=7, T=12)
    steps = np.random.default_rng(seed).uniform(1, 3, 12)
    graph = replace(network.graph(weighted=True), own_clock=Clock(steps, np.ones(12)))
    urn = on_graph(URNS["everything"], graph)
    Y, H, fading = pasts_by_hand(urn, edges, observed, steps, directed)
    memory = replace(TieMemory.of(graph, 0), urn=urn)
    by_side = [memory.remembered(Counts(), side) for side in range(graph.n_sides)]
    for found, axes in zip(by_side, [(0, 1, 2), (0, 2, 1)], strict=False):
        listed = edges.transpose(axes) > 0
        expected = [one.transpose(axes)[listed] for one in (Y, H, fading * (H > 0))]
        links, chances, faded, _ = found.of_edges
        assert_allclose([links, chances, faded * (chances > 0)], expected, rtol=1e-6, atol=1e-20)
    past = pasts.pasts_at(graph, urn, np.nonzero(observed))
    assert_allclose([past.links, past.chances], [Y[observed], H[observed]])


@given(st.integers(0, 2**32), st.floats(0, 0.8))
def test_sums_over_patterns_of_attendance_are_those_over_pairs(seed, absent):
    network, edges, observed = untidy(seed, True, absent=absent, N=9, T=7)
    rng, urn, present = np.random.default_rng(seed), Urn(0.4, 0, 0.7), network.present
    _, H, fading = pasts_by_hand(urn, edges, observed, np.ones(7), False)
    fresh = 1 - fading * H * urn.constant / (1 + H * urn.constant)
    features, usual = rng.random((7, 9, 2)), rng.uniform(0.2, 1, 7)
    attendance = Attendance(network.graph(), 7)
    found = attendance.excess(features, attendance.fresh_by_pattern(urn), usual)
    expected = ((fresh / usual[:, None, None] - 1) * observed) @ features
    assert_allclose(found[present], expected[present], atol=1e-12)


@given(st.floats(1e-6, 1e4), st.floats(0.05, 10), st.integers(0, 10**5))
def test_counts_are_negative_binomial(mean, log_dispersion, count):
    theta, law = np.expm1(log_dispersion), Counts(log_dispersion)
    expected = stats.nbinom(mean / theta, 1 / (1 + theta))
    found = law.log_at(np.array([float(count)]), np.array([mean])) - gammaln(count + 1)
    assert_allclose(found, expected.logpmf(count), rtol=1e-6, atol=1e-9)
    assert_allclose(law.probability(np.array(mean)), expected.sf(0), rtol=1e-6)


@given(st.floats(1e-4, 20), st.floats(0.05, 2), st.floats(0.3, 3))
def test_wide_counts_have_their_mean_and_the_zeros_of_bursts(mean, log_dispersion, shape):
    law, counts = WideCounts(log_dispersion, shape=shape), np.arange(3000.0)
    chances = np.exp(law.log_at(counts, np.full(3000, mean)) - gammaln(counts + 1))
    assert_allclose([chances.sum(), chances @ counts], [1, mean], rtol=1e-6)
    assert_allclose(1 - chances[0], Counts(log_dispersion).probability(np.array(mean)))


def test_wide_counts_are_drawn_as_they_are_scored():
    law, rng, means = WideCounts(1.0, shape=0.7), np.random.default_rng(0), np.full(10**5, 3.0)
    drawn = law.counts_of(rng.poisson(law.event_share * means), means, rng)
    expected = np.exp(law.log_at(np.arange(8.0), means[:8]) - gammaln(np.arange(8) + 1))
    assert_allclose(np.bincount(drawn)[:8] / len(drawn), expected, atol=0.004)


@given(st.floats(-8, 8), st.floats(-5, 5))
def test_a_climb_ends_at_the_peak_or_the_nearest_bound(peak, start):
    found = climb(lambda x: -np.log(np.cosh(x - peak)), start, -5, 5)
    assert_allclose(found, np.clip(peak, -5, 5), atol=0.01)


@pytest.mark.parametrize("n_targets", [None, 4])
@pytest.mark.parametrize("density", [0, 0.3, 1])
def test_the_pairs_that_never_link_are_all_the_others(n_targets, density):
    rng, is_pair = np.random.default_rng(0), np.triu(np.ones((9, 9), dtype=bool), 1)
    network = dmmsb.Network.from_arrays(np.eye(9, k=1))
    if n_targets:
        network = dmmsb.Network.from_arrays(np.ones((5, n_targets)), bipartite=True)
        is_pair[5:], is_pair[:, :5] = False, False
    is_linked = is_pair & (rng.random((9, 9)) < density)
    keys, n = _never_linked(network.graph(), np.flatnonzero(is_linked), 100, rng)
    assert keys.tolist() == np.flatnonzero(is_pair & ~is_linked).tolist() and n == len(keys)
