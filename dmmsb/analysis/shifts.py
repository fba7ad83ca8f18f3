"""Whose roles changed, and whether by more than noise."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .._checks import whole_number
from ..errors import InputError
from ..models.blockmodels import Blockmodel
from ..models.estimator import side_of, threads_of
from ..models.frames import frame, who
from ..models.sides import Side
from ..models.uncertainty import checked_level, draws_of

if TYPE_CHECKING:
    import pandas as pd

# Of a change. Where a share hardly moves, its moments cancel, and any trace would pass for sure.
_LEAST_SD = 0.002


def role_shifts(
    model: Blockmodel,
    n: int | None = 20,
    level: float = 0.9,
    *,
    side: str = "source",
    method: str = "auto",
) -> pd.DataFrame:
    """Each node's surest change between two snapshots, for the `n` surest nodes.

    `size` is the share of its membership that moved, mostly `from_role` `to_role`. `margin` is the
    least change of one role that the edges allow. That is the end of a `level` interval, widened
    for the number of nodes and times that were searched, so that at most about 1 - `level` of the
    positive margins are chance. Nodes are ranked by it; at or below zero the change may be noise,
    and those follow by size. `at` is when the change was fastest. Only the times at which a node
    has edges count. `method` is that of `membership_intervals`.
    """
    own = side_of(model, side)
    T, N = own.has_edges.shape
    if len(own.pooling.network.times) < 2:
        raise InputError("shifts need at least two snapshots; fit DMMSB to a network with times")
    if T < 2:
        raise InputError("shifts need at least two spans with edges; raise n_spans (--spans)")
    level, most = checked_level(level), None if n is None else whole_number("n", n)
    shares, sd, correlations = _moments(model, own, method)
    margin, span = _margins(_Changes(shares, sd, correlations, own.has_edges), level)
    change = shares[span[1], np.arange(N)] - shares[span[0], np.arange(N)]
    size = np.abs(change).sum(axis=1) / 2
    order = np.lexsort((-size, -np.maximum(margin, 0)))
    nodes = order[np.isfinite(margin[order])][:most]
    (first, last), names, change = span[:, nodes], own.role_names, change[nodes]
    fastest = _fastest(
        np.einsum("tnk,nk->tn", shares[:, nodes], change), own.has_edges[:, nodes], first, last
    )
    return frame(
        who(own, nodes)
        | {
            "from_time": own.first_with_edges(first, nodes),
            "to_time": own.first_with_edges(last, nodes),
            "at": own.first_with_edges(fastest, nodes),
            "from_role": names[change.argmin(axis=1)],
            "to_role": names[change.argmax(axis=1)],
            "size": size[nodes],
            "margin": margin[nodes],
        }
    )


def _fastest(
    way: np.ndarray, has_edges: np.ndarray, first: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """When each node had come farthest along its `way`, (T, n), since it last had edges."""
    times = np.arange(len(way))[:, None]
    before = np.maximum.accumulate(np.where(has_edges, times, 0))[:-1]
    pace = way[1:] - np.take_along_axis(way, before, axis=0)
    counts = has_edges[1:] & (first < times[1:]) & (times[1:] <= last)
    return 1 + np.where(counts, pace, -np.inf).argmax(axis=0)


def _moments(model: Blockmodel, own: Side, method: str) -> list[np.ndarray]:
    """Each share's mean, its standard deviation, and its correlation with the one before."""
    if (draws := draws_of(model, method)) is None:
        lower, upper = own.intervals(0.9, None, threads_of(model))
        return [own.memberships, (upper - lower) / (2 * ndtri(0.95)), np.zeros(lower.shape)]
    found = draws.shares[own.position]
    return [own.by_node(one) for one in (found.mean, found.sd, found.correlation)]


class _Changes(NamedTuple):
    shares: np.ndarray
    sd: np.ndarray
    correlations: np.ndarray
    has_edges: np.ndarray

    def by_lag(self) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """The size of each share's change over so many snapshots, and its standard deviation. The
        size is minus infinity unless the node has edges at both ends."""
        correlations = np.ones_like(self.correlations)
        for lag in range(1, len(self.shares)):
            correlations = correlations[:-1] * self.correlations[lag:]
            before, after = self.sd[:-lag], self.sd[lag:]
            variances = (after - before) ** 2 + 2 * (1 - correlations) * before * after
            sizes = np.abs(self.shares[lag:] - self.shares[:-lag])
            sizes[~(self.has_edges[lag:] & self.has_edges[:-lag])] = -np.inf
            yield lag, sizes, np.sqrt(variances.clip(_LEAST_SD**2))


def _margins(changes: _Changes, level: float) -> tuple[np.ndarray, np.ndarray]:
    """Each node's largest, (N,), and its two snapshots, (2, N). It is minus infinity for a node
    that does not have edges twice.

    Bonferroni's rule allows for a node's pairs of times, and Benjamini and Hochberg's for the
    nodes: the more of them have shifted, the less it takes for another to be believed.
    """
    n_times, N = changes.has_edges.sum(axis=0), changes.has_edges.shape[1]
    n_tries, n_nodes = np.maximum(n_times * (n_times - 1) / 2, 1), max((n_times > 1).sum(), 1)
    scores = np.max([(sizes / sd).max(axis=(0, 2)) for _, sizes, sd in changes.by_lag()], axis=0)
    limits = (1 - level) * np.arange(1, N + 1) / n_nodes
    is_within = np.sort(2 * n_tries * ndtr(-scores)) <= np.minimum(limits, 1 - level)
    needed = -ndtri(limits[is_within].max(initial=limits[0]) / (2 * n_tries))

    margin, span = np.full(N, -np.inf), np.zeros((2, N), dtype=int)
    for lag, sizes, sd in changes.by_lag():
        found = (sizes - needed[:, None] * sd).max(axis=2)
        is_wider, first = found.max(axis=0) > margin, found.argmax(axis=0)
        margin, span = (
            np.maximum(margin, found.max(axis=0)),
            np.where(is_wider, [first, first + lag], span),
        )
    return margin, span
