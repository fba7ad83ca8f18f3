"""Sparse rows, spans and pooling, against dense arrays."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from dmmsb import Network
from dmmsb.network.links import Links
from dmmsb.network.pooling import Pooling
from dmmsb.network.spans import Spans, automatic_bounds, equal_parts
from tests import cases
from tests.planted.logs import bursts

quick = settings(max_examples=40, deadline=None, derandomize=True)


def dense(links):
    found = np.zeros((*links.shape, links.n_nodes))
    found[links.triples()] = links.weights()
    assert_array_equal(np.diff(links.start), np.count_nonzero(found, axis=2).ravel())
    return found


@quick
@given(st.integers(0, 10**6), st.sampled_from([0, 0.003, 0.05, 0.8]), st.booleans())
def test_sparse_rows_do_what_dense_arrays_do(seed, density, has_weights):
    rng, T, N = np.random.default_rng(seed), 7, 9
    cells = (
        (rng.random((T, N, N)) < density) * rng.integers(1, 2 + 3 * has_weights, (T, N, N)) * 1.0
    )
    links = Links.build((T, N), np.nonzero(cells), cells[cells > 0] if has_weights else None)
    chosen, places = rng.integers(T, size=5), np.sort(rng.choice(N + 3, N, replace=False))
    assert_array_equal(dense(links.transposed()), cells.mT)
    assert_array_equal(dense(links.between(2, 5)), cells[2:5])
    assert_array_equal(dense(links.taken(chosen)), cells[chosen])
    assert_array_equal(
        dense(Links.stacked([links, links.snapshot(3)])), np.vstack([cells, cells[3:4]])
    )
    assert_array_equal(dense(links.renumbered(places, N + 3))[:, places][..., places], cells)
    assert_array_equal(dense(links.where(links.node < 4)), cells * (np.arange(N) < 4))
    assert_array_equal(dense(links.pooled(np.arange(T) // 4, 2)), np.add.reduceat(cells, [0, 4]))
    assert_array_equal(links.strengths(), cells.sum(axis=2))
    assert_array_equal(links.totals(), cells.sum(axis=(1, 2)))
    for triples in np.indices(cells.shape), rng.integers(T, size=(3, 2)):
        assert_array_equal(links.values(tuple(triples)), cells[tuple(triples)])


@quick
@given(st.lists(st.sampled_from([0, 0, 1, 5, 200]), min_size=1, max_size=30), st.integers(1, 12))
def test_parts_cover_all_snapshots_and_each_has_edges(n_edges, n_parts):
    bounds = equal_parts(np.array(n_edges), n_parts)
    assert (bounds[0], bounds[-1]) == (0, len(n_edges))
    assert len(bounds) - 1 == max(min(n_parts, np.count_nonzero(n_edges)), 1)
    assert all(any(n_edges[a:b]) for a, b in pairwise(bounds)) or not any(n_edges)


def test_parts_hold_equal_edges_and_not_equal_time():
    assert equal_parts(np.array([1] * 8 + [4, 4, 0, 8, 8]), 4).tolist() == [0, 8, 11, 12, 13]


@pytest.mark.parametrize("directed", [True, False])
def test_a_span_holds_the_sum_of_its_snapshots(directed):
    rng, firsts = np.random.default_rng(0), [0, 2, 5]
    network, edges, present = cases.dense_network(
        rng, 12, n_snapshots=6, directed=directed, hidden=0.5, absent=0.3
    )
    pooled = Pooling(network, Spans.between(np.array([*firsts, 6]), network)).by_span
    together = present[:, :, None] & present[:, None, :] & ~np.eye(12, dtype=bool)
    n_chances, n_hidden = (np.add.reduceat(one * 1, firsts) for one in (together, np.isnan(edges)))
    assert_array_equal(dense(pooled.all_ties.edges), np.add.reduceat(np.nan_to_num(edges), firsts))
    assert_array_equal(dense(pooled.all_ties.hidden), (n_chances == n_hidden) & (n_hidden > 0))
    assert_array_equal(pooled.present, np.logical_or.reduceat(present, firsts))


def test_overlaps_give_the_edges_that_each_windows_degrees_lead_one_to_expect():
    network = bursts(20, 0, directed=True, N=150, n_edges=9000).network
    pooling = Pooling(network, Spans.between(np.array([0, 20]), network))
    cells = dense(network.all_ties.edges) > 0
    by_window = np.add.reduceat(cells / cells.sum(axis=0).clip(1), pooling.windows[:-1])
    assert len(by_window) > 3
    sent, received = by_window.sum(axis=2), by_window.sum(axis=1)
    expected = np.einsum("wi,wj,w->ij", sent, received, 1 / sent.sum(axis=1))
    t, i, j = np.indices((1, 150, 150)).reshape(3, -1)
    overlaps = pooling.graph(0, False, by_degree=True).clock.overlaps(t, i, j).reshape(150, 150)
    assert_allclose(
        overlaps * np.outer(sent.sum(axis=0), received.sum(axis=0)) / sent.sum(),
        expected,
        atol=1e-9,
    )


@pytest.mark.parametrize(
    ("times", "steps", "step"),
    [
        ([2000, 2001, 2020], [1, 1, 19], 1),
        ([2000, 2005, 2010], [1, 1, 1], 1),
        (["2023-12", "2024-01", "2024-02", "2024-03", "2024-06"], [1, 1, 1, 1, 3], 1),
        (["first", "second", "third"], [1, 1, 1], 1),
    ],
)
def test_steps_follow_the_times(times, steps, step):
    network = Network.from_edges(["a"] * len(times), ["b"] * len(times), times, times=times)
    spans = Spans.between(np.arange(len(times) + 1), network)
    assert (spans.steps.tolist(), spans.step) == (steps, step)


def test_repeats_of_a_pair_earn_no_more_spans():
    rng = np.random.default_rng(0)
    i, j = rng.integers(300, size=(2, 20_000))
    times, again = rng.integers(400, size=20_000), np.arange(20_000) % 600
    fresh, repeated = (Network.from_edges(a, b, times) for a, b in ((i, j), (i[again], j[again])))
    assert [len(automatic_bounds(one)) - 1 for one in (fresh, repeated)] == [16, 2]
