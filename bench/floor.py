"""The least error that a fit can hope for: the posterior mean given the true parameters."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import softmax

from dmmsb.inference.likelihood import sweep
from dmmsb.simulation import Simulation, TwoModeSimulation


def posterior_mean(
    drawn: Simulation, spread: float, n_draws: int = 300, seed: int = 0
) -> np.ndarray:
    """Memberships (1, N, K) of a static network by Hamiltonian Monte Carlo, from the truth."""
    rng, net, B = np.random.default_rng(seed), drawn.network, drawn.compatibility[None]
    graph = net.graph()

    def density(logits: np.ndarray) -> tuple[float, np.ndarray]:
        shares = softmax(logits, axis=2)
        found = sweep.statistics(graph, shares, B, sweep.sweep(graph, shares, B, 1), 1)
        slope = found.role_counts - shares * found.role_counts.sum(axis=2, keepdims=True)
        return found.log_likelihood[0] - (logits**2).sum() / (
            2 * spread**2
        ), slope - logits / spread**2

    logits = _true_logits(drawn.memberships, spread, rng)
    return _hamiltonian_mean(density, partial(softmax, axis=2), logits, n_draws, rng)


def two_mode_posterior_means(
    drawn: TwoModeSimulation, spread: float, n_draws: int = 300, seed: int = 0
) -> list[np.ndarray]:
    """The same for the sources and for the targets, from the literal likelihood."""
    rng, B = np.random.default_rng(seed), drawn.compatibility
    is_edge = drawn.network.adjacency().toarray() > 0
    truths = drawn.memberships, drawn.target_memberships

    def by_side(flat: np.ndarray) -> list[np.ndarray]:
        parts = np.split(flat, [truths[0].size])
        return [part.reshape(truth.shape[1:]) for part, truth in zip(parts, truths, strict=True)]

    def memberships(logits: np.ndarray) -> np.ndarray:
        return np.concatenate([softmax(own, axis=1) for own in by_side(logits)], axis=None)

    def density(logits: np.ndarray) -> tuple[float, np.ndarray]:
        u, v = by_side(memberships(logits))
        signed = u @ B @ v.T - ~is_edge  # p for an edge, and p - 1 for the rest
        slopes = 1 / signed
        counts = [(u, u * (slopes @ v @ B.T)), (v, v * (slopes.T @ u @ B))]
        slope = [own - shares * own.sum(axis=1, keepdims=True) for shares, own in counts]
        height = np.log(np.abs(signed)).sum() - (logits**2).sum() / (2 * spread**2)
        return height, np.concatenate(slope, axis=None) - logits / spread**2

    logits = np.concatenate([_true_logits(truth, spread, rng) for truth in truths], axis=None)
    means = _hamiltonian_mean(density, memberships, logits, n_draws, rng)
    return [own[None] for own in by_side(means)]


def _true_logits(memberships: np.ndarray, spread: float, rng: np.random.Generator) -> np.ndarray:
    """Memberships do not show the logits' mean, so that is drawn from its prior."""
    logits = np.log(memberships)
    shift = rng.normal(0, spread / np.sqrt(logits.shape[2]), (*logits.shape[:2], 1))
    return logits + shift - logits.mean(axis=2, keepdims=True)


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
