"""The least error that a fit can hope for: the posterior mean given the true parameters."""

import numpy as np
from scipy.special import softmax

from dmmsb.inference.graph import Graph
from dmmsb.inference.likelihood import sweep
from dmmsb.simulation import Simulation


def posterior_mean(
    drawn: Simulation, spread: float, n_draws: int = 300, seed: int = 0
) -> np.ndarray:
    """Memberships (1, N, K) of a static network by Hamiltonian Monte Carlo, from the truth."""
    rng, net, B = np.random.default_rng(seed), drawn.network, drawn.compatibility[None]
    graph = Graph.of(net)

    def density(logits: np.ndarray) -> tuple[float, np.ndarray]:
        shares = softmax(logits, axis=2)
        found = sweep.statistics(graph, shares, B, sweep.sweep(graph, shares, B, 1), 1)
        slope = found.role_counts - shares * found.role_counts.sum(axis=2, keepdims=True)
        return found.log_likelihood[0] - (logits**2).sum() / (
            2 * spread**2
        ), slope - logits / spread**2

    logits = np.log(drawn.memberships)
    logits += rng.normal(0, spread / np.sqrt(B.shape[1]), (*logits.shape[:2], 1))
    logits -= np.log(drawn.memberships).mean(axis=2, keepdims=True)
    (height, slope), step, total = density(logits), 0.1, np.zeros_like(logits)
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
            total += softmax(logits, axis=2)
    return total / n_draws
