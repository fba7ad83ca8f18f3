"""Whose roles changed, and whether by more than noise."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from .._checks import number, whole_number
from ..errors import InputError
from ..fit.estimate import GaussianMode
from ..models.blockmodels import Blockmodel
from ..models.estimator import side_of, threads_of
from ..models.frames import frame
from ..models.sides import Side

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROUNDS = 20
_LEAST_KEPT = 0.25  # of a change; a smaller share is the difference of two rough figures


def role_shifts(
    model: Blockmodel, n: int | None = 20, level: float = 0.9, *, side: str = "source"
) -> pd.DataFrame:
    """Each node's surest change between two snapshots, for the `n` surest nodes.

    `size` is the share of its membership that moved, mostly `from_role` `to_role`. `margin` is
    how far apart two intervals of one role lie. They are `level` intervals, widened for the number
    of nodes and times that were searched, so that at most about 1 - `level` of the positive margins
    are chance. Nodes are ranked by it; at or below zero the change may be noise, and those follow
    by size. `at` is when the change was fastest. Only the times at which a node has edges count.
    """
    own = side_of(model, side)
    shares, (T, N) = own.memberships, own.has_edges.shape
    if len(own.pooling.network.times) < 2:
        raise InputError("shifts need at least two snapshots; fit DMMSB to a network with times")
    if T < 2:
        raise InputError("shifts need at least two spans with edges; raise n_spans (--spans)")
    margin, span = _sure_gaps(model, own, number("level", level, 0, 1, ends=False))
    change = shares[span[1], np.arange(N)] - shares[span[0], np.arange(N)]
    size = np.abs(change).sum(axis=1) / 2
    who = np.lexsort((-size, -np.maximum(margin, 0), np.isinf(margin)))[: np.isfinite(margin).sum()]
    who = who[: None if n is None else whole_number("n", n)]
    (first, last), names, change = span[:, who], own.role_names, change[who]
    fastest = _fastest(
        np.einsum("tnk,nk->tn", shares[:, who], change), own.has_edges[:, who], first, last
    )
    return frame(
        {
            "node": own.node_set.nodes[who],
            "from_time": own.first_with_edges(first, who),
            "to_time": own.first_with_edges(last, who),
            "at": own.first_with_edges(fastest, who),
            "from_role": names[change.argmin(axis=1)],
            "to_role": names[change.argmax(axis=1)],
            "size": size[who],
            "margin": margin[who],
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


def _sure_gaps(model: Blockmodel, own: Side, level: float) -> tuple[np.ndarray, np.ndarray]:
    """As `_widest_gaps`, for intervals that allow for the search.

    Bonferroni's rule allows for a node's times, and Benjamini and Hochberg's for the nodes: the
    more of them have shifted, the less it takes for another to be believed.
    """
    plain = ndtri((1 + level) / 2)
    present = own.has_edges
    n_steps = np.maximum(present.sum(axis=0) - 1, 0)
    # A node's pairs of times overlap, so they are worth fewer tries than their number, but more
    # than its steps. This is the geometric mean of the two.
    n_tries = float(n_steps @ np.sqrt((n_steps + 1) / 2))

    def needed(n_sure: int) -> float:
        """The difference that is sure, in its own standard errors."""
        return -ndtri((1 - level) * n_sure / max(n_tries, n_sure) / 2)

    # An interval lies between those of two levels, on the scale of logits.
    widest = max(needed(1) / np.sqrt(2), plain + 0.1)
    narrow, wide = (
        logit(np.clip(own.intervals(one, threads_of(model)), 1e-15, 1 - 1e-15))
        for one in (level, min(2 * ndtr(widest) - 1, 1 - 1e-15))
    )
    variances = np.maximum((narrow[1] - narrow[0]) / (2 * plain), 1e-9) ** 2
    parting = _parting_differences(own.mode, variances)
    n_sure = max(int(np.count_nonzero(n_steps)), 1)
    for _ in range(_MOST_ROUNDS):
        way = np.maximum(needed(n_sure) / parting - plain, 0) / (widest - plain)
        lower, upper = expit(narrow + way * (wide - narrow))
        margin, span = _widest_gaps(lower, upper, present)
        assumed, n_sure = n_sure, int(np.count_nonzero(margin > 0))
        if n_sure == 0 or n_sure >= assumed:
            break
    return margin, span


def _parting_differences(mode: GaussianMode, variances: np.ndarray) -> np.ndarray:
    """For each node and role, (N, K): the change from first to last at which two intervals of one
    standard deviation just part, in standard errors of the change of a node that never moved.

    `variances`, (T, N, K), are those of each membership's logit. The result is at least √2. It is
    more where the two errors are alike, and where the prior has shrunk the change: if that keeps a
    share s of a true change, noise alone has s times the posterior variance.
    """
    prior, layout = mode.prior, mode.layout

    def of_a_logit(covariance: np.ndarray) -> float:
        """A membership's logit is about the difference of two roles' own."""
        return 2 * layout.role_variance(covariance)

    # Each step loses a part of the correlation: the more, the larger it is beside the error.
    correlations = np.ones(variances.shape[1:])
    kept = prior.persistence ** prior.steps[1:]
    for step, errors, most in zip(prior.covariance[1:], variances[1:], kept, strict=True):
        correlations *= np.minimum(np.exp(-of_a_logit(step) / errors / 2), most)
    unshared = np.maximum(1 - correlations, 1e-9)
    first, last = map(of_a_logit, prior.marginal_covariance()[[0, -1]])
    prior_change = last + (1 - 2 * kept.prod()) * first
    posterior_change = (variances[0] + variances[-1]) * unshared
    share_kept = np.maximum(1 - posterior_change / max(prior_change, 1e-9), _LEAST_KEPT)
    return np.sqrt(2 / (unshared * share_kept))


def _widest_gaps(
    lower: np.ndarray, upper: np.ndarray, present: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each node, how far apart two intervals of one role lie at most, (N,), and their two
    snapshots, (2, N). It is minus infinity for a node that was not present twice."""
    T, N, K = lower.shape
    margin = np.full(N, -np.inf)
    span = np.zeros((2, N), dtype=int)
    everyone = np.arange(N)
    for floor, ceiling in ((lower, upper), (-upper, -lower)):  # a rise, then a fall
        lowest, when = np.full((N, K), np.inf), np.zeros((N, K), dtype=int)
        for t in range(T):
            role = (floor[t] - lowest).argmax(axis=1)
            gap = floor[t, everyone, role] - lowest[everyone, role]
            wider = present[t] & (gap > margin)
            margin[wider], span[1, wider] = gap[wider], t
            span[0, wider] = when[everyone, role][wider]
            lower_now = present[t, :, None] & (ceiling[t] <= lowest)
            lowest[lower_now], when[lower_now] = ceiling[t][lower_now], t
    return margin, span
