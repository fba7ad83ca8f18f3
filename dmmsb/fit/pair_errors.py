"""The uncertainty of the pair coefficients, which allows for all else having been fitted too."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, tee

import numpy as np

from ..model.matrices import symmetric
from ..model.pair_effects import PairEffects
from ..runtime.threads import Resources
from .estimate import GaussianEstimate
from .steps.factors import EffectSums
from .variational.collapsed import Collapsed

_NUDGE = 0.003  # of a coefficient
_LEAST_ITERATIONS, _MOST_ITERATIONS, _SETTLED = 6, 60, 0.002


def pair_variances(estimate: GaussianEstimate, layer: int, n_threads: int) -> np.ndarray:
    """Of each of one relation's β, by linear response (Giordano, Broderick and Jordan 2015).

    Nudge one coefficient, let B and every node's state settle again, and see how far the gradient
    in β has moved. That is the curvature which is left once they have taken up what they can.
    """
    term = estimate.likelihood.terms[layer]
    effects = term.effects
    assert effects is not None
    P = len(effects.coefficients)
    centre = effects.design.of_edges[0].mean(axis=1)
    responses = []
    for step, unmoved in zip(
        _NUDGE * np.eye(P), tee(_settling(estimate, layer, effects, n_threads), P), strict=True
    ):
        moved = _settling(estimate, layer, effects.moved(step, centre), n_threads)
        responses.append(_response(unmoved, moved, step))
    # Where the rest takes up all of a direction, rounding could leave less than nothing.
    values, vectors = np.linalg.eigh(symmetric(np.array(responses)))
    return vectors**2 @ (1 / np.maximum(values, 0.01))


def _settling(
    estimate: GaussianEstimate, layer: int, effects: PairEffects, n_threads: int
) -> Iterator[EffectSums]:
    """The sums for β at each iteration, while it is held at these effects."""
    term = replace(estimate.likelihood.terms[layer], effects=replace(effects, is_held=True))
    solver = Collapsed(estimate.density(), Resources(n_threads))
    likelihood = estimate.likelihood.with_term(layer, term)
    for by_term in solver.relax(solver.begin_from(replace(estimate, likelihood=likelihood))):
        sums = by_term[layer].effects
        assert sums is not None
        yield sums


def _response(
    unmoved: Iterator[EffectSums], moved: Iterator[EffectSums], step: np.ndarray
) -> np.ndarray:
    found: list[np.ndarray] = []
    for before, after in islice(zip(unmoved, moved, strict=False), _MOST_ITERATIONS):
        found.append((before.score - after.score) / _NUDGE)
        if len(found) >= _LEAST_ITERATIONS:
            latest = np.array(found[-3:]) @ step
            if np.ptp(latest) < 2 * _SETTLED * abs(latest[-1]):
                break
    return found[-1]
