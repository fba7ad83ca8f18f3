"""The marginal log-likelihood: states integrated out, at the fitted B and prior."""

from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..runtime.resources import Resources
from .annealing import Density, log_weights
from .estimate import Estimate
from .matrices import diagonals
from .prior import DirichletPrior, RegularisedRule, Transition
from .solvers import Collapsed, Population, WarmMode, WarmStart

_TINY, _STATES_AT_ONCE = 12, 50_000
_BUDGET = 2e7  # states times samples times temperatures, for the automatic choice


class MarginalLikelihood(NamedTuple):
    log_likelihood: float
    standard_error: float
    effective_sample_size: float
    n_samples: int
    n_temperatures: int  # 1 is plain importance sampling


def _proposal(
    estimate: Estimate, q_is_narrow: bool, n_threads: int
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of a Gaussian for each state, and its Cholesky factor as `Gaussians.roots` gives it.

    A tiny network has a posterior of several modes, which only the prior covers.
    """
    prior, layout, memberships = estimate.prior, estimate.layout, estimate.means.memberships
    if isinstance(prior, DirichletPrior):
        prior = prior.as_gaussian()
    (T, N), d = memberships.shape[:2], layout.size
    if T * N <= _TINY:
        root = np.linalg.cholesky(prior.marginal_covariance())
        return np.broadcast_to(prior.node_means(), (T, N, d)), root[:, None, None].repeat(N, axis=1)
    if q_is_narrow:
        rule = RegularisedRule(layout, 0.0, Transition(layout))
        # The proposal's heavy tails allow for skew already.
        population = Population(estimate.likelihood.graph, rule)
        solver = Collapsed(
            layout, estimate.likelihood, Resources(n_threads), [population], skew_discount=0
        )
        start = WarmMode(memberships.copy(), layout.logits_of(memberships), prior)
        state = solver.begin_warm(WarmStart([start], estimate.likelihood))
        solver.infer(state, n_iterations=25)
        estimate = state.estimate
    return estimate.q.mean, estimate.q.roots()


def _multiply(blocks: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each node's block diagonal matrix, times its vector in each chain (chains, T, N, d)."""
    # With the chains last, each small product is one call of BLAS.
    chains_last = np.moveaxis(vectors.reshape(len(vectors), *blocks.shape[:-1]), 0, -1)
    return np.ascontiguousarray(np.moveaxis(blocks @ chains_last, -1, 0)).reshape(vectors.shape)


def marginal_log_likelihood(
    estimate: Estimate,
    q_is_narrow: bool,
    n_samples: int,
    n_temperatures: int | None,
    rng: np.random.Generator,
    n_threads: int,
) -> MarginalLikelihood:
    """With no number of temperatures, a pilot run of plain importance sampling sets it.

    `q_is_narrow` says that q is far too narrow to sample from, as that of every solver but the
    collapsed one is. The collapsed solver then fits another.
    """
    centre, root = _proposal(estimate, q_is_narrow, n_threads)
    T, N, d = centre.shape
    log_jacobian = np.log(diagonals(root)).sum()

    def target_of(n_chains: int) -> Density:
        """The joint density, in coordinates z for which the proposal is standard."""
        likelihood = estimate.likelihood.repeated(n_chains)

        def target(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            states = _multiply(root, z.reshape(n_chains, T, N, d)) + centre
            log_prior, prior_gradient = estimate.prior.log_density(states)
            by_snapshot, (edge_gradient,) = likelihood.exact(
                [states.reshape(n_chains * T, N, d)], [estimate.layout], n_threads
            )
            gradient = prior_gradient + edge_gradient.reshape(states.shape)
            log_density = log_prior + by_snapshot.reshape(n_chains, T).sum(axis=1) + log_jacobian
            return log_density, _multiply(root.mT, gradient).reshape(z.shape)

        return target

    def draw(n: int, temperatures: int) -> np.ndarray:
        batches = np.array_split(range(n), min(n, ceil(n * T * N / _STATES_AT_ONCE)))
        shapes = [(len(batch), T * N, d) for batch in batches]
        return np.concatenate(
            [log_weights(target_of(shape[0]), shape, temperatures, rng) for shape in shapes]
        )

    if n_temperatures is None:
        # Annealing divides the variance of the log weights by about the number of temperatures.
        variance = draw(min(n_samples, 64), 1).var()
        wanted = 1 if variance < 0.1 else 10 + 5 * variance
        n_temperatures = int(max(1, min(wanted, _BUDGET / (T * N * n_samples))))
    logs = draw(n_samples, n_temperatures)
    weights = np.exp(logs - logs.max())
    return MarginalLikelihood(
        float(logsumexp(logs) - np.log(n_samples)),
        float(weights.std(ddof=1) / weights.mean() / np.sqrt(n_samples)),
        float(weights.sum() ** 2 / (weights @ weights)),
        n_samples,
        n_temperatures,
    )
