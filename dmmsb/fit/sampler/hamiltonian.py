"""Hamiltonian Monte Carlo on a position whose mass is the identity. It knows only a density."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg.blas import saxpy

# At a position, the log density if that is asked for, and its gradient.
LogDensity = Callable[[np.ndarray, bool], tuple[float, np.ndarray]]

_ACCEPTANCE = 0.85  # high, since a rejection turns a chain's momentum round


def trajectory(
    density: LogDensity, position: np.ndarray, momentum: np.ndarray, step: float, n_steps: int
) -> float:
    """Leapfrog steps, in place and in single precision. Returns the chance of accepting them."""
    height, gradient = density(position, True)
    energy = _kinetic(momentum) - height
    saxpy(gradient, momentum, a=step / 2)
    for n_left in reversed(range(n_steps)):
        saxpy(momentum, position, a=step)
        height, gradient = density(position, not n_left)
        saxpy(gradient, momentum, a=step if n_left else step / 2)
    gain = energy - (_kinetic(momentum) - height)
    return float(np.exp(min(gain, 0))) if np.isfinite(gain) else 0.0


def _kinetic(momentum: np.ndarray) -> float:
    return float(np.square(momentum).sum(dtype=np.float64)) / 2


@dataclass
class StepSize:
    """Robbins and Monro's search for the step at which most trajectories are accepted."""

    value: float
    tried: list[float] = field(default_factory=list)  # since the mass last changed

    def learn(self, acceptance: float) -> None:
        self.value *= float(np.exp((acceptance - _ACCEPTANCE) / np.sqrt(len(self.tried) + 1)))
        self.tried.append(self.value)

    def settle(self) -> None:
        self.value = float(np.median(self.tried[len(self.tried) // 2 :]))
