"""Forecasts that need no fit. Each takes the past snapshots, (T, N, N), and scores every pair."""

import numpy as np


def history(past: np.ndarray, decay: float = 0.6) -> np.ndarray:
    """The past adjacency matrices, summed with this decay."""
    total = np.zeros(past.shape[1:])
    for snapshot in past:
        total = decay * total + snapshot
    return total


def history_and_neighbours(past: np.ndarray) -> np.ndarray:
    """History plus common neighbours, among which a busy one counts for less."""
    recent = history(past, 0.7)
    ties = 0.3 * (recent + recent.T)
    weighted = ties / np.sqrt(ties.sum(axis=0) + 0.3)
    return history(past) + 0.3 * weighted @ weighted.T
