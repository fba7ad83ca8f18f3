"""The marginal log-likelihood: states integrated out, at the fitted B and prior."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, log_softmax, logsumexp, zeta

from .annealing import Density, log_weights
from .collapsed import Collapsed, CollapsedState
from .dirichlet import DirichletState, log_beta
from .edges import EdgeModel
from .graph import Graph
from .likelihood import Likelihood, states_of
from .prior import Prior
from .resources import Resources
from .state import GaussianState, Start, State, lower_triangles

_TINY, _STATES_AT_ONCE = 12, 50_000
_BUDGET = 2e7  # states times samples times temperatures, for the automatic choice


class MarginalLikelihood(NamedTuple):
    log_likelihood: float
    standard_error: float
    effective_sample_size: float
    n_samples: int
    n_temperatures: int  # 1 is plain importance sampling


def _gaussian_density(prior: Prior, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of states (chains, T, N, d)."""
    news = states - prior.mean[:, None]
    news[:, 1:] -= prior.persistence * news[:, :-1]
    slope = -news @ np.linalg.inv(prior.covariance)
    volume = states.shape[2] * np.linalg.slogdet(2 * np.pi * prior.covariance)[1].sum()
    height = (np.einsum("ctnd,ctnd->c", news, slope) - volume) / 2
    slope[:, :-1] -= prior.persistence * slope[:, 1:]
    return height, slope


def _dirichlet_density(alpha: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As a density of the logits, which raises each power by one."""
    logs = log_softmax(np.pad(states, [(0, 0)] * 3 + [(0, 1)]), axis=3)
    height = (logs @ alpha - log_beta(alpha)).sum(axis=(1, 2))
    return height, (alpha - alpha.sum() * np.exp(logs))[..., :-1]


def _proposal(
    solver: Collapsed, state: State
) -> tuple[np.ndarray, np.ndarray, Callable[..., tuple]]:
    """The means and roots of a Gaussian for each state, and the prior's density.

    The other solvers' q is far too narrow to sample from, so the collapsed one refits it. A tiny
    network has a posterior of several modes, which only the prior covers.
    """
    if isinstance(state, DirichletState):
        spread = np.diag(zeta(2, state.alpha[:-1])) + zeta(2, state.alpha[-1])
        prior = Prior.constant(
            1, digamma(state.alpha[:-1]) - digamma(state.alpha[-1]), spread, spread
        )
        density = partial(_dirichlet_density, state.alpha)
    else:
        assert isinstance(state, GaussianState)
        prior, density = state.prior, partial(_gaussian_density, state.prior)
    N, d = solver.graph.present.shape[1], prior.mean.shape[1]
    if solver.graph.present.size <= _TINY:
        root = np.linalg.cholesky(prior.marginal_covariance())
        return prior.mean[:, None].repeat(N, axis=1), root[:, None].repeat(N, axis=1), density
    if not isinstance(state, CollapsedState):
        earlier = states_of(state.memberships), prior
        start = Start(state.memberships.copy(), state.compatibility, earlier=earlier)
        state = replace(solver, persistence=0.0).infer(start, n_iterations=25)
    return state.mean, lower_triangles(state.factor, d), density


def marginal_log_likelihood(
    graph: Graph,
    edges: EdgeModel,
    state: State,
    n_samples: int,
    n_temperatures: int | None,
    rng: np.random.Generator,
    n_threads: int,
) -> MarginalLikelihood:
    """With no number of temperatures, a pilot run of plain importance sampling sets it."""
    T, N, K = state.memberships.shape
    centre, root, prior_density = _proposal(
        Collapsed(graph, Resources(n_threads), K, edges, None), state
    )
    d = centre.shape[2]
    volume = np.log(np.einsum("tnkk->tnk", root)).sum()

    def target_of(n_chains: int) -> Density:
        B = np.tile(state.compatibility, (n_chains, 1, 1))
        likelihood = Likelihood(graph.repeated(n_chains), edges, B, n_threads)

        def target(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            # With the chains last, each node's small product is one call of BLAS.
            moves = root @ z.reshape(n_chains, T, N, d).transpose(1, 2, 3, 0)
            states = np.ascontiguousarray(moves.transpose(3, 0, 1, 2)) + centre
            height, slope = prior_density(states)
            fit, pull = likelihood(states.reshape(n_chains * T, N, d))
            slope = root.mT @ (slope + pull.reshape(slope.shape)).transpose(1, 2, 3, 0)
            height += fit.reshape(n_chains, T).sum(axis=1) + volume
            return height, slope.transpose(3, 0, 1, 2).reshape(z.shape)

        return target

    def draw(n: int, temperatures: int) -> np.ndarray:
        batches = map(len, np.array_split(range(n), min(n, -(-n * T * N // _STATES_AT_ONCE))))
        return np.concatenate(
            [log_weights(target_of(c), (c, T * N, d), temperatures, rng) for c in batches]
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
