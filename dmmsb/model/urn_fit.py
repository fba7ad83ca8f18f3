"""Learns an urn from a sample of pairs, with what their roles expect held.

Where the sample has no pairs that never link, only cells count whose pair has linked before, or
whose reverse links now. That chooses by what they are conditioned on, so it adds no bias.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.optimize import lsq_linear

from .laws import Law
from .pasts import Sample
from .urn import HIGHEST, PairPast, Urn

_MEMORY, _RECIPROCITY = np.arange(5) < 4, np.arange(5) == 4
_A_LITTLE = np.array(Urn(0.04, 0.0, 0.5, 0.0, 0.03))
_NEGLIGIBLE = 0.005
# The gain in the log-likelihood that begins a part of the law, keeps it, and is worth a step.
_TO_BEGIN, _TO_KEEP, _TO_STEP = 4.0, 1.0, 0.1
_MOST_STEPS, _PROBE = 15, 1e-6


def robust_weights(heaviest: np.ndarray) -> np.ndarray:
    """Less after a very large count, or a few pairs would decide."""
    large = 2 * np.quantile(heaviest[heaviest > 0], 0.8) if heaviest.any() else 1.0
    return (large / np.maximum(heaviest, large)) ** 2


@dataclass
class UrnFit:
    sample: Sample
    law: Law
    expected: np.ndarray  # by the roles, for each cell
    _pasts: dict[tuple[float, float], PairPast] = field(default_factory=dict)
    _by_point: dict[bytes, np.ndarray] = field(default_factory=dict, init=False)

    def past(self, urn: Urn) -> PairPast:
        if (key := (urn.bond_decay, urn.reverse_share)) not in self._pasts:
            self._pasts[key] = self.sample.sequences.pasts(urn, self.sample.cells)
        return self._pasts[key]

    def given(self, urn: Urn) -> np.ndarray:
        return urn.given(self.expected, self.past(urn)) if urn.remembers else self.expected

    @cached_property
    def typical(self) -> float:
        """What the roles expect of an edge."""
        of_edges = self.expected[self.sample.edges > 0]
        return max(float(of_edges.mean()), 1e-12) if len(of_edges) else 1.0

    @cached_property
    def _weights(self) -> np.ndarray:
        """(2, cells): of each without its reverse tie, and given that."""
        sample = self.sample
        has_past, mirrored = sample.heaviest_before > 0, sample.has_reverse * sample.reverse
        chosen = [has_past, has_past | (mirrored > 0)]
        halves = np.array(chosen if sample.weights is None else [sample.weights] * 2) / 2
        return halves * robust_weights(np.maximum(sample.heaviest_before, mirrored))

    def _means(self, point: np.ndarray) -> np.ndarray:
        """What each cell expects, as `_weights`; or one row for both."""
        sample, urn = self.sample, Urn.at_point(point, self.typical)
        alone = self.given(urn)
        if not urn.reciprocity:
            return alone[None]
        pull = urn.reciprocity * sample.has_reverse
        return np.array([alone, alone + pull * (sample.reverse - alone)])

    def _logs_at(self, means: np.ndarray) -> np.ndarray:
        return np.array([self.law.log_at(self.sample.edges, row) for row in means])

    def _terms(self, point: np.ndarray) -> np.ndarray:
        """Log-likelihoods, as `_means`."""
        if (key := point.tobytes()) not in self._by_point:
            self._by_point[key] = self._logs_at(self._means(point))
        return self._by_point[key]

    def _height(self, point: np.ndarray) -> float:
        return float((self._weights * self._terms(point)).sum())

    def best(self, urn: Urn, is_free: np.ndarray) -> Urn:
        """From this one. `is_free` is by field. A part of the law that gains too little is zero."""
        point, least_gains, has_new_part = urn.as_point(self.typical), [], False
        for part, is_on in (_MEMORY, urn.remembers), (_RECIPROCITY, urn.reciprocity):
            a_little = np.where(part & is_free, _A_LITTLE, point)
            if not (part & is_free).any():
                continue
            if is_on or self._height(a_little) > self._height(point):
                point, has_new_part = (point, has_new_part) if is_on else (a_little, True)
                least_gains.append((part, _TO_KEEP if is_on else _TO_BEGIN))
            else:
                is_free = is_free & ~part
        if not is_free.any():
            return urn
        # Where p hardly varies, c1 can stand in for c0. So it must earn its place beside that.
        is_on_trial = is_free & (np.arange(len(point)) == 1) & (point == 0)
        # An urn that is under way need only keep up, as it will be fitted again.
        n_steps = _MOST_STEPS if has_new_part else 1
        free = np.flatnonzero(is_free & ~is_on_trial)
        found, height = self._climbed(point, free, _TO_STEP, n_steps)
        if is_on_trial.any():
            with_it, higher = self._climbed(
                found, np.flatnonzero(is_free), _TO_BEGIN / 2, _MOST_STEPS
            )
            found, height = (with_it, higher) if higher > height + _TO_BEGIN else (found, height)
        for part, least_gain in least_gains:
            without, size = np.where(part, 0, found), (found * part)[[0, 1, 4]].max()
            if size < _NEGLIGIBLE or height - self._height(without) < least_gain:
                found, height = without, self._height(without)
        return (
            urn
            if (found == urn.as_point(self.typical)).all()
            else Urn.at_point(found, self.typical)
        )

    def _climbed(
        self, point: np.ndarray, free: np.ndarray, least_gain: float, most_steps: int
    ) -> tuple[np.ndarray, float]:
        """By Fisher scoring within the bounds. It stays where it is unless the first step promises
        this gain."""
        height = self._height(point)
        for promise in [least_gain] + [_TO_STEP] * (most_steps - 1):
            slope, information = self._derivatives(point, free)
            root = np.linalg.cholesky(information + np.diag(1 + 1e-6 * information.diagonal()))
            bounds = -point[free], (HIGHEST - point)[free]
            step = np.zeros(len(point))
            step[free] = lsq_linear(root.T, np.linalg.solve(root, slope), bounds, method="bvls").x
            if slope @ step[free] < 2 * promise:
                break
            moved, higher = self._along(point, step, height)
            point, gain, height = moved, higher - height, higher
            if gain < _TO_STEP:
                break
        return point, height

    def _derivatives(self, point: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slope, and the information from the scores' squares. The chain rule goes through the
        cells' means, so that only one more logarithm is taken of each."""
        means, scores = self._means(point), np.empty((len(free), *self._weights.shape))
        lowered = self._logs_at(means * (1 - _PROBE))
        roots = np.sqrt(self._weights)
        in_means = roots * (self._terms(point) - lowered) / (_PROBE * means + 1e-300)
        for k, own in zip(free, scores, strict=True):
            probe = (_PROBE if point[k] < HIGHEST[k] / 2 else -_PROBE) * np.eye(len(point))[k]
            np.multiply((self._means(point + probe) - means) / probe[k], in_means, out=own)
        flat = scores.reshape(len(free), -1)
        return flat @ roots.ravel(), flat @ flat.T

    def _along(
        self, point: np.ndarray, step: np.ndarray, height: float
    ) -> tuple[np.ndarray, float]:
        """The first point that is higher, halving the step; or else this one."""
        for length in 0.5 ** np.arange(5):
            moved = (point + length * step).clip(0, HIGHEST)
            if (higher := self._height(moved)) > height:
                return moved, higher
        return point, height
