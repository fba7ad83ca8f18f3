"""Refuses covariates whose coefficients the data cannot give.

Pair covariates are judged on a sample, so that nothing grows with the square of the nodes. It
has all pairs of a small network, and otherwise favours those where a rare column is not zero.
"""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..model.pair_columns import OfNodes, PairColumn, Receiver, Same, Sender, Sparse
from ..model.pair_design import PairDesign
from ..model.prior import RoleDesign
from ..network.graph import Graph
from ..network.links import Triples
from .node_values import constant

_SAMPLE_SIZE = 20_000
_ALL_PAIRS = 200_000
_EXPLAINED = 1e-9  # the share of a column's variance that is left, below which it adds nothing


def check_role_design(design: RoleDesign, present: np.ndarray) -> None:
    values = design.values[: len(present)]
    counted = present if len(values) > 1 else present.max(axis=0, keepdims=True)
    z = values * counted[..., None]
    sums = z.sum(axis=1)
    n = np.maximum(counted.sum(axis=1, keepdims=True), 1)
    gram = ((z.mT @ z).sum(axis=0) - sums.T @ (sums / n)) / n.sum()
    for name, variance in zip(design.names, gram.diagonal(), strict=True):
        if variance < 1e-12:
            raise InputError(
                f"the covariate {name!r} is constant within each snapshot, and the roles' mean "
                "already follows time; leave it out"
            )
    _check_independent(design.names, gram)


def _check_independent(names: Sequence[str], covariance: np.ndarray) -> None:
    sds = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(sds, sds)
    for p in range(1, len(names)):
        weights = np.linalg.solve(correlation[:p, :p], correlation[:p, p])
        if 1 - weights @ correlation[:p, p] < _EXPLAINED:
            others = ", ".join(
                repr(name)
                for name, weight in zip(names, weights, strict=False)
                if abs(weight) > 1e-3
            )
            raise InputError(
                f"the covariate {names[p]!r} is collinear with {others}; leave one out"
            )


def check_pair_columns(
    design: PairDesign, has_activities: bool, has_counts: bool, follows_time: bool
) -> None:
    """`follows_time` says that B changes, and so can take up anything that all pairs share."""
    graph, rng = design.graph, np.random.default_rng(0)
    if not has_counts and len(graph.outgoing) == graph.n_observed.sum():
        raise InputError(
            "every observed pair is an edge, so pair_covariates have nothing to explain; keep the "
            "stronger edges with min_weight (--min-weight), or fit counts=True (--counts)"
        )
    sample = _observed_pairs(design, rng)
    x, is_edge = design.at(*sample), graph.outgoing.find(sample) >= 0
    _, first_of_time, time = np.unique(sample[0], return_index=True, return_inverse=True)
    for column, own, of_edges in zip(design.columns, x, design.of_edges[0], strict=True):
        if np.ptp(own) == 0 and np.ptp(np.append(of_edges, own[0])) == 0:
            raise constant(column.name)
        if has_activities and _is_of_nodes(column, graph, sample, rng):
            raise InputError(
                f"{column.name!r} only says how busy each node is, which the activities of "
                "degree_corrected=True already absorb; leave out one or the other"
            )
        if follows_time and (own == own[first_of_time[time]]).all():
            raise InputError(
                f"the covariate {column.name!r} is constant within each snapshot, which "
                "dynamic_compatibility=True already absorbs; leave out one or the other"
            )
        _check_overlap(column.name, of_edges, own[~is_edge], has_counts)
    x = np.hstack([x, design.of_edges[0][:, :: len(graph.outgoing) // _SAMPLE_SIZE + 1]])
    covariance = np.atleast_2d(np.cov(x))
    _check_independent(
        [column.name for column in design.columns], covariance + 1e-300 * np.eye(len(x))
    )


def _check_overlap(
    name: str, of_edges: np.ndarray, of_others: np.ndarray, has_counts: bool
) -> None:
    """Counts have no upper limit, so they bound a coefficient wherever the edges vary."""
    if not len(of_others) or (has_counts and np.ptp(of_edges) > 0):
        return
    for side, beyond in (
        ("higher", of_others.max() <= of_edges.min()),
        ("lower", of_others.min() >= of_edges.max()),
    ):
        if beyond:
            raise InputError(
                f"the covariate {name!r} separates edges from non-edges perfectly: no pair without "
                f"an edge has a {side} value than any edge, so its coefficient would be infinite; "
                "leave it out, or merge its rare levels"
            )


def _is_of_nodes(
    column: PairColumn, graph: Graph, sample: Triples, rng: np.random.Generator
) -> bool:
    """Whether x_ij = a_i + b_j. Then swapping the targets of two pairs keeps their sum."""
    if isinstance(column, Sender | Receiver):
        return True
    t, i, j = sample
    order = np.lexsort((rng.random(len(t)), t))
    a, b = order[:-1], order[1:]
    usable = (t[a] == t[b]) & (i[a] != j[b]) & (i[b] != j[a]) & (i[a] != i[b]) & (j[a] != j[b])
    a, b, when = a[usable], b[usable], t[a[usable]]
    kept = column.at(when, i[a], j[a]) + column.at(when, i[b], j[b])
    swapped = column.at(when, i[a], j[b]) + column.at(when, i[b], j[a])
    return len(a) > 0 and bool(np.abs(kept - swapped).max() < 1e-5 * max(np.abs(kept).max(), 1))


def _observed_pairs(design: PairDesign, rng: np.random.Generator) -> Triples:
    graph, (T, N) = design.graph, design.graph.present.shape
    if T * N * N <= _ALL_PAIRS:
        t, i, j = np.indices((T, N, N)).reshape(3, -1)
    else:
        parts = [_among_the_present(graph, rng)]
        # The columns share one budget, as each of them is worked out for the whole sample.
        t, i, j = (end[: _SAMPLE_SIZE // len(design.columns) + 1] for end in parts[0])
        parts += [_where_rare(column, graph, (t, i, j), rng) for column in design.columns]
        t, i, j = (np.concatenate(ends) for ends in zip(*parts, strict=True))
    is_observed = (i != j) & graph.is_observed(t, i, j)
    return t[is_observed], i[is_observed], j[is_observed]


def _among_the_present(graph: Graph, rng: np.random.Generator) -> Triples:
    senders, receivers = graph.ends_present
    has_pairs = graph.n_pairs[:, None] > 0
    times, sources = np.nonzero(senders & has_pairs)
    states = rng.integers(len(times), size=_SAMPLE_SIZE)
    n = receivers.sum(axis=1)
    t, firsts = times[states], n.cumsum() - n
    return t, sources[states], np.nonzero(receivers)[1][firsts[t] + rng.integers(n[t])]


def _where_rare(
    column: PairColumn, graph: Graph, usual: Triples, rng: np.random.Generator
) -> Triples:
    """Pairs that a sample of all might miss."""
    t, i, j = usual
    if isinstance(column, Sparse):
        when, i, j = column.pairs.triples_at(rng.integers(len(column.pairs), size=len(t)))
        return t if column.n_times == 1 else np.minimum(when, len(graph.present) - 1), i, j
    if not isinstance(column, OfNodes):
        return t[:0], i[:0], j[:0]
    values = column.values[: len(graph.present)]
    order = np.argsort(values, axis=1, kind="stable")
    rows, N = column.clipped(t), values.shape[1]
    if isinstance(column, Same):  # two nodes that are next to each other in this order
        places = rng.integers(N - 1, size=len(t))
        return t, order[rows, places], order[rows, places + 1]
    extremes = order[rows, rng.choice([0, N - 1], len(t))]
    return (t, i, extremes) if isinstance(column, Receiver) else (t, extremes, j)
