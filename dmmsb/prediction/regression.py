"""A logistic regression that corrects the model's probability of an edge by other clues."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, log_expit

from .clues import Clues, clues_for
from .history import Blend
from .surroundings import Surroundings

_PRIOR_PRECISION = 4.0  # of each coefficient about zero, which leaves the blend as it is
_MOST_STEPS, _LEAST_GAIN = 30, 1e-3
_LARGEST_SHIFT = 10.0
_CHUNK = 1 << 17  # pairs whose clues are held at once


def fit_logistic(
    columns: np.ndarray, offsets: np.ndarray, outcomes: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The most probable coefficients, by Newton's method."""
    signs = np.where(outcomes, 1, -1)
    prior = _PRIOR_PRECISION * np.eye(columns.shape[1])

    def log_posterior(coefficients: np.ndarray) -> float:
        of_data = weights @ log_expit(signs * (offsets + columns @ coefficients))
        return float(of_data - coefficients @ prior @ coefficients / 2)

    coefficients = np.zeros(columns.shape[1])
    value = log_posterior(coefficients)
    for _ in range(_MOST_STEPS):
        p = expit(offsets + columns @ coefficients)
        gradient = (weights * (outcomes - p)) @ columns - prior @ coefficients
        step = np.linalg.solve((columns.T * (weights * p * (1 - p))) @ columns + prior, gradient)
        if gradient @ step < _LEAST_GAIN:
            break
        while (reached := log_posterior(coefficients + step)) < value and gradient @ step > 1e-9:
            step /= 2
        coefficients, value = coefficients + step, reached
    return coefficients


@dataclass
class Regression:
    """A pair may lack some clues, such as a history if it was never observed. Each set of clues has
    coefficients of its own, learned when first needed from the examples that have those clues."""

    blend: Blend
    examples: Clues
    outcomes: np.ndarray
    weights: np.ndarray  # how many pairs each example stands for
    snapshots: np.ndarray  # of the examples; each has an intercept of its own, about the shared one
    shift: float = 0.0  # of all log odds
    _coefficients: dict[int, np.ndarray] = field(default_factory=dict)

    def probabilities(
        self, around: Surroundings, i: np.ndarray, j: np.ndarray, p: np.ndarray
    ) -> np.ndarray:
        """For these sources and targets, to which the model gives the probabilities p."""
        found, i, j = np.empty(len(p)), i.astype(np.int64), j.astype(np.int64)
        for first in range(0, len(p), _CHUNK):
            span = slice(first, first + _CHUNK)
            clues = clues_for(around, i[span], j[span], p[span], self.blend)
            found[span] = expit((self._log_odds(clues) + self.shift).clip(-60, 25))
        return np.where(i == j, 0, found)

    def match_total(self, clues: Clues, weights: np.ndarray, n_edges: float) -> None:
        """Set the shift under which these pairs, so weighted, expect about this many edges."""
        log_odds = self._log_odds(clues)

        def excess(shift: float) -> float:
            return float(weights @ expit(log_odds + shift)) - n_edges

        if excess(-_LARGEST_SHIFT) < 0 < excess(_LARGEST_SHIFT):
            self.shift = brentq(excess, -_LARGEST_SHIFT, _LARGEST_SHIFT, xtol=1e-6)

    def _log_odds(self, clues: Clues) -> np.ndarray:
        known = _known(clues)
        log_odds = np.empty(len(known))
        for bits in np.flatnonzero(np.bincount(known)).tolist():
            columns, offsets = _design(clues, bits, known == bits)
            log_odds[known == bits] = offsets + np.einsum("nk,k->n", columns, self._learned(bits))
        return log_odds

    def _learned(self, bits: int) -> np.ndarray:
        if bits not in self._coefficients:
            rows = _known(self.examples) & bits == bits
            columns, offsets = _design(self.examples, bits, rows)
            distinct = np.unique(self.snapshots)
            intercepts = (self.snapshots[rows, None] == distinct) - 1 / max(len(distinct), 1)
            found = fit_logistic(
                np.hstack([columns, intercepts]), offsets, self.outcomes[rows], self.weights[rows]
            )
            self._coefficients[bits] = found[: columns.shape[1]]
        return self._coefficients[bits]


def _known(clues: Clues) -> np.ndarray:
    """For each pair, a bit for each optional clue that it has."""
    return np.sum([clue.is_known * 2**k for k, clue in enumerate(clues.optional)], axis=0)


def _design(clues: Clues, bits: int, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The columns and the offsets of these rows, from the clues that the bits name."""
    optional = [clue.columns[rows] for k, clue in enumerate(clues.optional) if bits & 2**k]
    has_history = bits & 1
    offsets = clues.blend_log_odds if has_history else clues.model_log_odds
    return np.hstack([clues.general[rows], *optional]), offsets[rows]
