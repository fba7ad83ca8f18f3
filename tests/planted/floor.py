"""The least error that a fit can hope for: the posterior mean given the true parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import null_space

from dmmsb.model.density import Density
from dmmsb.model.likelihood import Likelihood
from dmmsb.model.prior import Prior
from tests.cases import density_for


def posterior_means(
    drawn: Any, spread: float, n_draws: int = 300, seed: int = 0
) -> list[np.ndarray]:
    """By mode, the memberships (1, N, K) of a simulated static network whose logits have this sd.
    It is Hamiltonian Monte Carlo on the model's density, begun at the truth."""
    truths = [drawn.memberships, *([drawn.target_memberships] if drawn.network.bipartite else [])]
    density = _true_density(drawn, spread)
    # The chain moves in coordinates in which the prior is round.
    bases = [one.from_all_logits @ null_space(np.ones((1, one.n_roles))) for one in density.layouts]
    starts = [
        layout.logits_of(truth) @ np.linalg.inv(basis).T
        for layout, truth, basis in zip(density.layouts, truths, bases, strict=True)
    ]

    def states_at(position: np.ndarray) -> list[np.ndarray]:
        by_mode = zip(_split(position, starts), bases, strict=True)
        return [own @ basis.T for own, basis in by_mode]

    def height_and_slope(position: np.ndarray) -> tuple[float, np.ndarray]:
        [height], gradients = density([own[None] for own in states_at(position)])
        return height, np.concatenate(list(map(np.matmul, gradients, bases)), axis=None)

    def memberships(position: np.ndarray) -> np.ndarray:
        by_mode = zip(density.layouts, states_at(position), strict=True)
        return np.concatenate([layout.memberships_of(own, 1) for layout, own in by_mode], axis=None)

    start, rng = np.concatenate(starts, axis=None), np.random.default_rng(seed)
    return _split(_hamiltonian_mean(height_and_slope, memberships, start, n_draws, rng), truths)


def _true_density(drawn: Any, spread: float) -> Density:
    n_roles = drawn.compatibility.shape if drawn.network.bipartite else len(drawn.compatibility)
    form = density_for(drawn.network, n_roles, covariance="full")
    priors = []
    for layout in form.layouts:
        covariance = layout.covariance(role_variance=spread**2)
        priors.append(Prior.constant(1, np.zeros(layout.size), covariance, covariance))
    term = form.likelihood.terms[0].with_compatibility(drawn.compatibility)
    return Density(form.populations, Likelihood([term]), priors)


def _split(flat: np.ndarray, like: list[np.ndarray]) -> list[np.ndarray]:
    parts = np.split(flat, [like[0].size])
    return [part.reshape(own.shape) for part, own in zip(parts, like, strict=False)]


def _hamiltonian_mean(
    density: Callable[[np.ndarray], tuple[float, np.ndarray]],
    memberships: Callable[[np.ndarray], np.ndarray],
    logits: np.ndarray,
    n_draws: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """`density` gives the log posterior of some logits, and its slope."""
    (height, slope), step, total = density(logits), 0.1, 0.0
    for draw in range(-n_draws // 5, n_draws):
        momentum = rng.standard_normal(logits.shape)
        energy, position, new_slope = (momentum**2).sum() / 2 - height, logits, slope
        for _ in range(int(min(rng.uniform(2, 5) / step, 100)) + 1):
            momentum = momentum + step / 2 * new_slope
            position = position + step * momentum
            new_height, new_slope = density(position)
            momentum = momentum + step / 2 * new_slope
        chance = np.exp(min(energy + new_height - (momentum**2).sum() / 2, 0))
        if rng.random() < chance:
            logits, height, slope = position, new_height, new_slope
        if draw < 0:
            step *= np.exp(0.2 * (chance - 0.75))
        else:
            total = total + memberships(logits)
    return np.asarray(total) / n_draws
