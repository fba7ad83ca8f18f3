"""The uncertainty of the pair coefficients, which allows for all else having been fitted too."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, tee

import numpy as np

from ..model.lasting import given_pasts
from ..model.matrices import symmetric
from ..model.pair_effects import PairEffects
from ..model.states import PairMeans
from ..model.term import Term
from ..network.links import Triples
from ..runtime.threads import Resources
from .estimate import GaussianEstimate
from .steps.factors import EffectSums
from .variational.collapsed import Collapsed

_NUDGE = 0.003  # of a coefficient
_LEAST_ITERATIONS, _MOST_ITERATIONS, _SETTLED = 6, 60, 0.002
_MOST_TRIPLES = 400_000  # of pairs that ever linked, and as many of the others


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
    variances = vectors**2 @ (1 / np.maximum(values, 0.01))
    if term.has_memory:
        variances *= design_effects(term, estimate.pair_means())
    return variances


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


def design_effects(term: Term, means: PairMeans) -> np.ndarray:
    """For each column, the variance of its gradient by whole pairs over that by single terms. It
    is at least one.

    Tie memory covers a pair's last state. A pair that links again and again, or both ways, is also
    one piece of evidence and not many. So its terms are added up before they are squared.
    """
    assert term.effects is not None
    keys, weights = _sample_of_pairs(term)
    (t, i, j), pair = _observed_triples(term, keys)
    law = term.law
    values = term.values(means, t, i, j)
    counts = term.graph.outgoing.values((t, i, j))
    up, down = (
        law.log_weights(counts, given_pasts(term, (t, i, j), values * np.exp(step)))
        for step in (1e-4, -1e-4)
    )
    slopes, x = (up - down) / 2e-4, term.effects.design.at(t, i, j)
    importance = weights[pair] * slopes**2
    terms = slopes * (x - (x @ importance)[:, None] / max(importance.sum(), 1e-300))
    by_pair = np.array([np.bincount(pair, own, len(keys)) for own in terms])
    return np.maximum(by_pair**2 @ weights / np.maximum(terms**2 @ weights[pair], 1e-300), 1)


def _sample_of_pairs(term: Term) -> tuple[np.ndarray, np.ndarray]:
    """Keys of unordered pairs, and how many each stands for."""
    (T, N), rng = term.graph.present.shape, np.random.default_rng(0)
    _, i, j = term.graph.outgoing.triples()
    linked = np.unique(np.minimum(i, j).astype(np.int64) * N + np.maximum(i, j))
    size = _MOST_TRIPLES // T
    chosen = rng.choice(linked, min(size, len(linked)), replace=False)
    senders, receivers = term.graph.ends_among(np.arange(N))
    n_ordered = len(senders) * len(receivers)
    drawn = rng.choice(n_ordered, min(2 * size, n_ordered), replace=False)
    i, j = senders[drawn // len(receivers)], receivers[drawn % len(receivers)]
    others = np.setdiff1d((i * N + j)[i < j], linked, assume_unique=True)
    stands_for = len(linked) / len(chosen), n_ordered / len(drawn)
    weights = np.repeat(stands_for, [len(chosen), len(others)])
    return np.append(chosen, others), weights


def _observed_triples(term: Term, keys: np.ndarray) -> tuple[Triples, np.ndarray]:
    """Of these pairs, at all times and both ways; and the position of each one's pair."""
    graph = term.graph
    i, j = np.divmod(keys, graph.present.shape[1])
    pair = np.arange(len(keys))
    if graph.directed and not graph.is_two_mode:
        i, j, pair = np.append(i, j), np.append(j, i), np.tile(pair, 2)
    t, rows = np.nonzero(graph.present[:, i] & graph.present[:, j])
    is_observed = graph.unobserved.find((t, i[rows], j[rows])) < 0
    t, rows = t[is_observed], rows[is_observed]
    return (t, i[rows], j[rows]), pair[rows]
