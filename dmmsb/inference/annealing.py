"""Annealed importance sampling (Neal 2001), with Hamiltonian moves. No annealing is plain
importance sampling."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

# Of points (chains, nodes, d): the log density of each chain, and its gradient.
Density = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_LEAPS = 4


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
    def at(cls, z: np.ndarray, target: Density) -> "_Point":
        (base, base_slope), (height, slope) = student(z), target(z)
        return cls(z, base, height - base, base_slope, slope - base_slope)


def log_weights(
    target: Density, shape: tuple[int, int, int], n_temperatures: int, rng: np.random.Generator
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
    point: _Point, target: Density, beta: float, step: float, rng: np.random.Generator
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
