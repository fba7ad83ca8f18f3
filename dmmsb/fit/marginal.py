"""The marginal log-likelihood: states integrated out, at the fitted B and prior.

It is annealed importance sampling (Neal 2001) with Hamiltonian moves. No annealing is plain
importance sampling.
"""

from __future__ import annotations

from collections.abc import Callable
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp

from ..model.density import Density, Population
from ..model.matrices import diagonals
from ..model.prior import DirichletPrior, Transition
from ..runtime.threads import Resources
from .estimate import Estimate
from .solver import WarmMode, WarmStart
from .variational.collapsed import Collapsed

_TINY, _STATES_AT_ONCE = 12, 50_000
_BUDGET = 2e7  # states times samples times temperatures, for the automatic choice
# Of points (chains, nodes, d): the log density of each chain, and its gradient.
Target = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_LEAPS = 4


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
        population = Population(estimate.likelihood.graph, layout, Transition(layout))
        density = Density([population], estimate.likelihood)
        # The proposal's heavy tails allow for skew already.
        solver = Collapsed(density, Resources(n_threads), skew_discount=0)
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

    density = estimate.density()

    def target(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The density, in coordinates z for which the proposal is standard."""
        states = _multiply(root, z.reshape(len(z), T, N, d)) + centre
        log_density, (gradient,) = density([states], n_threads)
        return log_density + log_jacobian, _multiply(root.mT, gradient).reshape(z.shape)

    def draw(n: int, temperatures: int) -> np.ndarray:
        batches = np.array_split(range(n), min(n, ceil(n * T * N / _STATES_AT_ONCE)))
        shapes = [(len(batch), T * N, d) for batch in batches]
        return np.concatenate([log_weights(target, shape, temperatures, rng) for shape in shapes])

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


def _degrees(shape: tuple[int, ...]) -> float:
    """Student's tails keep the weights' variance finite. Each node's add to it, so with more
    nodes they are lighter."""
    return 2 + np.sqrt(shape[1])


def student(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    (_, n, d), df = z.shape, _degrees(z.shape)
    size = df + np.einsum("cnd,cnd->cn", z, z)
    constant = gammaln((df + d) / 2) - gammaln(df / 2) - d / 2 * np.log(df * np.pi)
    height = n * constant - (df + d) / 2 * np.log(size / df).sum(axis=1)
    return height, z * (-(df + d) / size)[..., None]


class _Point(NamedTuple):
    z: np.ndarray
    base: np.ndarray  # log density of the proposal
    ratio: np.ndarray  # log of target over proposal
    base_slope: np.ndarray
    ratio_slope: np.ndarray

    @classmethod
    def at(cls, z: np.ndarray, target: Target) -> _Point:
        (base, base_slope), (height, slope) = student(z), target(z)
        return cls(z, base, height - base, base_slope, slope - base_slope)


def log_weights(
    target: Target, shape: tuple[int, int, int], n_temperatures: int, rng: np.random.Generator
) -> np.ndarray:
    """One for each chain. The mean weight estimates the integral of the target."""
    df = _degrees(shape)
    z = rng.standard_normal(shape) * np.sqrt(df / rng.chisquare(df, (*shape[:2], 1)))
    point = _Point.at(z, target)
    step = 1.2 / max(shape[1] * shape[2], 1) ** 0.25
    weights = point.ratio / n_temperatures
    for beta in np.arange(1, n_temperatures) / n_temperatures:
        point, accepted = _move(point, target, beta, step, rng)
        step *= np.exp(0.3 * (accepted - 0.75))
        weights += point.ratio / n_temperatures
    return weights


def _move(
    point: _Point, target: Target, beta: float, step: float, rng: np.random.Generator
) -> tuple[_Point, float]:
    def energy(at: _Point, momentum: np.ndarray) -> np.ndarray:
        return np.einsum("cnd,cnd->c", momentum, momentum) / 2 - at.base - beta * at.ratio

    steps = step * rng.uniform(0.7, 1.3, (len(point.z), 1, 1))
    momentum, new = rng.standard_normal(point.z.shape), point
    before = energy(point, momentum)
    for leap in range(_LEAPS):
        momentum += steps * (1 if leap else 0.5) * (new.base_slope + beta * new.ratio_slope)
        new = _Point.at(new.z + steps * momentum, target)
    momentum += steps / 2 * (new.base_slope + beta * new.ratio_slope)
    keep = rng.standard_exponential(len(before)) > energy(new, momentum) - before
    for old_part, new_part in zip(point, new, strict=True):
        old_part[keep] = new_part[keep]
    return point, float(keep.mean())
