"""Predicts pairs of the fitted snapshots from all that is known, but for each one's own state."""

from __future__ import annotations

from collections.abc import Callable
from math import ceil

import numpy as np

from ..network.links import Triples, rows_by_time
from .history import Blend
from .logs import Log
from .regression import ClueRegression, Clues, clues_for
from .surroundings import Examples, Surroundings, draw_examples

_BLEND = Blend(decay=0.8, model_weight=4.0)  # for the regression to correct
_MOST_TIMES, _N_EXAMPLES = 12, 160_000
_N_FOLDS, _MOST_USED, _ENOUGH_EDGES = 10, 4, 2000


def learn_within(log: Log, layer: int, n_threads: int) -> ClueRegression:
    """The fit has seen its own edges, and gives them too high a probability. So a tenth of the
    examples at a time are hidden, and the states are inferred again without them."""
    graph, rng = log.graphs[layer], np.random.default_rng(0)
    with_edges = np.flatnonzero(graph.n_events)
    times = np.sort(rng.choice(with_edges, min(len(with_edges), _MOST_TIMES), replace=False))
    arounds = [Surroundings.of(log, layer, t, False, n_threads) for t in times.tolist()]
    by_time = [draw_examples(around, _N_EXAMPLES // len(times), rng) for around in arounds]
    t = np.repeat(times, [len(one.weights) for one in by_time])
    examples = Examples(*map(np.concatenate, zip(*by_time, strict=True)))

    n_used = min(ceil(_ENOUGH_EDGES * _N_FOLDS / examples.is_edge.sum()), _MOST_USED)
    folds = rng.integers(np.where(examples.is_edge, _N_FOLDS, n_used))
    is_used = folds < n_used
    t, examples, folds = t[is_used], examples.where(is_used), folds[is_used]
    p = np.empty(len(t))
    for fold in range(n_used):
        rows = folds == fold
        p[rows] = _as_if_hidden(log, layer, t[rows], examples.where(rows), n_threads)
    clues = []
    for around in arounds:
        rows = t == around.time
        own = examples.where(rows)
        clues.append(clues_for(around, own.sources, own.targets, p[rows], _BLEND))
    weights = examples.weights * np.where(examples.is_edge, 1, n_used / _N_FOLDS)
    return ClueRegression(_BLEND, Clues.joined(clues), examples.is_edge, weights, np.zeros(len(t)))


def _as_if_hidden(
    log: Log, layer: int, t: np.ndarray, examples: Examples, n_threads: int
) -> np.ndarray:
    """The model's probabilities, had it not seen the edges among these examples."""
    i, j, is_edge, weights = examples
    hiding = log.without_edges(layer, (t[is_edge], i[is_edge], j[is_edge]), n_threads)
    values, fitted = (one.values(layer, (t, i, j)) for one in (hiding, log))
    if not is_edge.all():  # only edges were hidden, which has thinned the network
        values *= (weights @ (fitted * ~is_edge)) / (weights @ (values * ~is_edge))
    return log.estimate.likelihood.terms[layer].law.probability(values)


def had_they_been_hidden(log: Log, layer: int, edges: Triples, n_threads: int) -> np.ndarray:
    """The model's probabilities of some of its edges, of which a tenth are hidden at a time."""
    t, i, j = edges
    examples = Examples(i, j, np.ones(len(t), dtype=bool), np.ones(len(t)))
    folds, p = np.random.default_rng(0).permutation(len(t)) % _N_FOLDS, np.empty(len(t))
    for fold in np.unique(folds):
        rows = folds == fold
        p[rows] = _as_if_hidden(log, layer, t[rows], examples.where(rows), n_threads)
    return p


def probabilities_within(
    regression: ClueRegression,
    around_at: Callable[[int], Surroundings],
    triples: Triples,
    p: np.ndarray,
) -> np.ndarray:
    """For pairs by position, to which the model gives the probabilities p; in their shape."""
    (t, i, j), found = (part.ravel() for part in triples), p.flatten()
    for time, rows in rows_by_time(t):
        found[rows] = regression.probabilities(around_at(time), i[rows], j[rows], found[rows])
    return found.reshape(p.shape)
