"""The compiled kernels, for tools that embed the pair loop and for profiling.

Each call releases the GIL, and gives the same bits on any number of threads.
"""

from typing import Any, NamedTuple

import numpy as np

from ._checks import float_array, number, one_of
from ._native import runtime
from ._native.gaussians import node_step
from ._native.logits import laplace_terms, softmax
from .errors import InputError
from .model import sweep
from .model.matrices import lower_triangles, outer
from .network import Network, as_network
from .network.lookup import pair_positions, snapshot_position
from .runtime.threads import thread_count

__all__ = [
    "LaplaceUpdate",
    "PairStatistics",
    "instruction_set",
    "laplace_update",
    "pair_roles",
    "pair_statistics",
]


class PairStatistics(NamedTuple):
    """Sums over the observed pairs of one snapshot. An undirected pair counts once."""

    role_counts: np.ndarray  # (N, K): the expected m_i
    edge_mass: np.ndarray  # (K, K): Σ e_ij δ_ij
    pair_mass: np.ndarray  # (K, K): Σ δ_ij
    log_likelihood: float


class LaplaceUpdate(NamedTuple):
    mean: np.ndarray  # (N, K - 1)
    covariance: np.ndarray  # (N, K - 1, K - 1)


def instruction_set() -> str:
    """`avx512`, `avx2` or `baseline`. The environment variable DMMSB_SIMD forces one."""
    return runtime.current()


def _parameters(
    net: Network, memberships: Any, compatibility: Any
) -> tuple[np.ndarray, np.ndarray]:
    shares = float_array("memberships", memberships)
    matrix = float_array("compatibility", compatibility)
    if shares.ndim != 2 or len(shares) != len(net.nodes) or not shares.shape[1]:
        raise InputError(
            f"memberships must have shape ({len(net.nodes)}, K), a row for each node, "
            f"not {shares.shape}"
        )
    if matrix.shape != (shares.shape[1],) * 2:
        raise InputError(
            f"compatibility must have shape {(shares.shape[1],) * 2} to match the memberships, "
            f"not {matrix.shape}"
        )
    totals = np.einsum("nk->n", shares)[:, None]
    if shares.min() < 0 or np.abs(totals - 1).max() > 1e-5:
        raise InputError("each row of memberships must be non-negative and sum to 1")
    if matrix.min() < 0 or matrix.max() > 1:
        raise InputError("compatibility holds probabilities, so each must be from 0 to 1")
    if not net.directed:
        if not np.allclose(matrix, matrix.T, rtol=1e-9, atol=0):
            raise InputError("compatibility must be symmetric for an undirected network")
        matrix = (matrix + matrix.T) / 2
    return np.maximum(shares / totals, 1e-100), matrix.clip(1e-30, 1 - 1e-15)


def pair_statistics(
    net: Any,
    time: Any,
    memberships: Any,
    compatibility: Any,
    method: str = "auto",
    n_threads: int | None = None,
) -> PairStatistics:
    """Sweep the pairs of one snapshot, at memberships π (N, K) and compatibility B (K, K).

    "direct" visits every pair. "series" takes linear time: it replaces 1 / (1 - p) by a
    polynomial whose relative error is at most 2e-8, and visits only the pairs of nodes that
    both lie in dense roles. "auto" takes whichever is cheaper.

    B is held within [1e-30, 1 - 1e-15], so that an impossible pair stays finite.
    """
    net = as_network(net)
    one_of("method", method, ("auto", "direct", "series"))
    shares, matrix = _parameters(net, memberships, compatibility)
    graph = net.graph().snapshot(snapshot_position(net, time))
    threads = thread_count(n_threads)
    swept = sweep.sweep(graph, shares[None], matrix[None], threads, method)
    found = sweep.statistics(graph, shares[None], matrix[None], swept, threads)
    return PairStatistics(
        found.role_counts[0], found.edge_mass[0], found.pair_mass[0], float(found.log_likelihood[0])
    )


def pair_roles(
    net: Any, time: Any, memberships: Any, compatibility: Any, source: Any, target: Any
) -> np.ndarray:
    """δ_ij for labelled pairs, (..., K, K): the posterior of the roles taken by source and target.

    A pair that was not observed gets its prior, the outer product of the memberships.
    """
    net = as_network(net)
    shares, matrix = _parameters(net, memberships, compatibility)
    t, i, j = pair_positions(net, source, target, net.times[snapshot_position(net, time)])
    observed = (
        (net.all_ties.hidden.find((t, i, j)) < 0) & net.present[t, i] & net.present[t, j] & (i != j)
    )
    likelihood = np.where(
        (net.all_ties.edges.find((t, i, j)) >= 0)[..., None, None], matrix, 1 - matrix
    )
    joint = outer(shares[i], shares[j]) * np.where(observed[..., None, None], likelihood, 1)
    return joint / joint.sum(axis=(-2, -1), keepdims=True)


def laplace_update(
    logits: Any,
    role_counts: Any,
    prior_mean: Any,
    prior_covariance: Any,
    max_step: float | None = None,
    n_threads: int | None = None,
) -> LaplaceUpdate:
    """The paper's update of q(γ_i) for every node, expanded at `logits` (N, K - 1).

    The last role's logit is zero. `role_counts` (N, K) comes from `pair_statistics`, and the
    prior is μ (K - 1,) and Σ (K - 1, K - 1). `max_step` caps the move of any one logit.
    """
    mean = float_array("logits", logits).copy()
    if mean.ndim != 2:
        raise InputError(f"logits must have shape (N, K - 1), not {mean.shape}")
    N, d = mean.shape

    def checked(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
        if (array := float_array(name, value)).shape != shape:
            raise InputError(f"{name} must have shape {shape} to match logits, not {array.shape}")
        return array[None]

    counts = checked("role_counts", role_counts, (N, d + 1))
    centre = checked("prior_mean", prior_mean, (d,))
    spread = checked("prior_covariance", prior_covariance, (d, d))
    if (counts < 0).any():
        raise InputError("role_counts must not be negative")
    if not np.allclose(spread, spread.mT) or (np.linalg.eigvalsh(spread) <= 0).any():
        raise InputError("prior_covariance must be symmetric and positive definite")
    cap = 1e300 if max_step is None else number("max_step", max_step, 0, np.inf, ends=False)
    threads = thread_count(n_threads)
    gradient, precision = laplace_terms(softmax(mean[None], threads), counts, threads)
    factor = np.empty_like(precision)
    node_step(
        mean=mean[None],
        factor=factor,
        gradient=gradient,
        precision=precision,
        prior_mean=centre[None],
        diagonal=np.linalg.inv(spread),
        coupling=None,
        counted=np.ones((1, N), dtype=bool),
        damping=1.0,
        max_step=cap,
        nodes=None,
        n_threads=threads,
    )
    root = lower_triangles(factor[0], d)
    return LaplaceUpdate(mean, root @ root.mT)
