"""Forecasts that add the clues from history to the model's."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .forecaster import Forecaster
from .history import ENOUGH_EDGES, REHEARSALS, IsNew, distinct, learn_blend
from .regression import ClueRegression, Clues, clues_for
from .surroundings import Examples, Surroundings, draw_examples, draw_pairs
from .totals import density_after

_REHEARSAL_DECAY = 0.7  # of its weight, for each time that `ENOUGH_EDGES` have come since
_N_EXAMPLES = 160_000
_FEW_PAIRS = 1_000_000  # so many can all be ranked
_MOST_BY_NEIGHBOURS = 2_000_000


class Ahead:
    """It learns by forecasting each of the last training snapshots from those before it."""

    def __init__(self, model: Forecaster) -> None:
        graph, rng = model.graph, np.random.default_rng(0)
        self.model, self._graph = model, graph
        T = len(graph.present)
        self.past = Surroundings.of(model.log, model.layer, T, True, model.n_threads)
        self.is_there = np.isin(np.arange(graph.present.shape[1]), model.nodes)
        self._tie_memory = model.log.tie_memory(model.layer)
        self.regression = self._rehearse(rng)
        self._set_level(rng)

    def use_threads(self, n_threads: int) -> None:
        self.model.n_threads = self.past.n_threads = n_threads

    def probabilities(self, i: np.ndarray, j: np.ndarray, steps: int) -> np.ndarray:
        return self.if_present(i, j, steps) * self.model.chances_to_meet(i, j)

    def if_present(self, i: np.ndarray, j: np.ndarray, steps: int) -> np.ndarray:
        """What the regression adds is for the next snapshot, and fades as the steps grow."""
        p = self.model.if_present(i, j, steps)
        kept = max(self.regression.blend.decay, self._tie_memory) ** (steps - 1)
        return kept * self.regression.probabilities(self.past, i, j, p) + (1 - kept) * p

    def new_links(self, n: int, steps: int, is_new: IsNew) -> tuple[np.ndarray, np.ndarray]:
        """Pairs that never linked, among which to seek the n likeliest.

        Where they are too many, those that the model favours, those whose reverse has linked, and
        a sample that favours those with common neighbours.
        """
        nodes, N = self.model.nodes, len(self.is_there)
        senders, receivers = self._graph.ends_among(nodes)
        if len(senders) * len(receivers) <= _FEW_PAIRS:
            i = np.repeat(senders, len(receivers))
            j = np.tile(receivers, len(senders))
        else:
            ties, rng = self.past.ties, np.random.default_rng(0)
            a, b = self.past.draw_by_shared(min(4 * len(ties), _MOST_BY_NEIGHBOURS), rng)
            parts = (
                self.model.new_links(4 * n + 10_000, steps, is_new),
                ties.triples()[1:],
                (a, b),
                (b, a),
            )
            i, j = np.concatenate(parts, axis=1, dtype=np.int64)
            i, j = np.divmod(distinct((i * N + j)[self.is_there[i] & self.is_there[j]]), N)
        are_new = is_new(i, j)
        return i[are_new], j[are_new]

    def _rehearse(self, rng: np.random.Generator) -> ClueRegression:
        graph, nobody = self._graph, np.empty(0, dtype=np.int64)
        rehearsals = self.model.rehearsals()
        blend = learn_blend(graph, rehearsals[-REHEARSALS:])
        # These give the shapes, even if no snapshot can be rehearsed.
        examples = [Examples(nobody, nobody, np.empty(0, dtype=bool), np.empty(0))]
        clues = [clues_for(self.past, nobody, nobody, np.empty(0), blend)]
        importances = _importances(
            graph.share * graph.outgoing.sizes()[[one.time for one in rehearsals]]
        )
        for (time, probability, _), importance in zip(rehearsals, importances, strict=True):
            around = replace(self.past, time=time)
            i, j, is_edge, weights = draw_examples(around, _N_EXAMPLES // len(rehearsals), rng)
            examples.append(Examples(i, j, is_edge, importance * weights))
            clues.append(clues_for(around, i, j, probability(i, j), blend))
        _, _, outcomes, weights = map(np.concatenate, zip(*examples, strict=True))
        snapshots = np.repeat(np.arange(len(examples)), [len(one.weights) for one in examples])
        return ClueRegression(blend, Clues.joined(clues), outcomes, weights, snapshots)

    def _set_level(self, rng: np.random.Generator) -> None:
        """A few rehearsals say little of how many edges will come, so the recent density says it;
        or the model does, if A moves the roles or attributes are known to change."""
        i, j, weights = draw_pairs(self.past, self.is_there, _N_EXAMPLES, rng)
        p = self.model.if_present(i, j, steps=1)
        n_pairs = self._graph.n_pairs_among(self.model.nodes)
        n_edges = density_after(self._graph, self.past.time - 1) * n_pairs
        clues = clues_for(self.past, i, j, p, self.regression.blend)
        is_as_before = self.model.roles_stay and not self.model.knows_later_attributes
        self.regression.match_total(clues, weights, n_edges if is_as_before else weights @ p)


def _importances(n_edges: np.ndarray) -> np.ndarray:
    """Of the pairs of rehearsals with so many edges, in order of time.

    Networks change their ways, so an older one counts for less, however many edges it has.
    """
    worth = np.minimum(n_edges, ENOUGH_EDGES) / ENOUGH_EDGES
    since = worth.sum() - worth.cumsum()
    most = max(n_edges[-1:].sum(), ENOUGH_EDGES)
    return np.minimum(most / n_edges, 1) * _REHEARSAL_DECAY**since
