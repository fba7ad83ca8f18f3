"""Who will take part in the next snapshot, and how busy each will be."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..network.graph import Graph

_DECAYS = np.array([0.0, 0.5, 0.8, 0.95, 1.0])
_N_ROUNDS, _EDGES_FOR_THE_MODEL = 40, 10.0


def chances_to_return(graph: Graph) -> np.ndarray:
    """(N,): each node's chance to be present next, over that of one that is present now.

    It is how often nodes of its mode have come back after about as long an absence. Each length
    begins from the figure for half that length.
    """
    present = graph.present[graph.n_pairs > 0]
    found = np.ones(graph.present.shape[1])
    for mode in graph.modes if len(present) and not present[-1].all() else ():
        own, times = present[:, mode], np.arange(len(present))[:, None]
        absences = times - np.maximum.accumulate(np.where(own, times, -2 * len(present)))
        kinds = np.ceil(np.log2(absences + 1)).astype(np.intp)  # 0, 1, 2 or 3, 4 to 7, ...
        n, n_back = (
            np.bincount(kinds[:-1].ravel(), one, kinds.max() + 1) for one in (None, own[1:].ravel())
        )
        rates = [(n_back[0] + 1) / (n[0] + 1)]
        for kind in range(1, len(n)):
            rates.append((n_back[kind] + rates[-1] / (2 if kind == 1 else 1)) / (n[kind] + 1))
        found[mode] = np.minimum(np.divide(rates, rates[0]), 1)[kinds[-1]]
    return found


def recent_degrees(graph: Graph, t: int) -> np.ndarray:
    """(sides × decays, N): each node's share of the edges of the snapshots up to t that it
    attended, with older ones counting for less."""
    past = graph.between(0, t + 1)
    weights = _DECAYS ** graph.clock.distances(t + 1, np.arange(t + 1))[:, None]
    of_all = (weights * past.outgoing.sizes()[:, None]).T @ past.present
    times, *ends = past.outgoing.triples()
    sums = [
        [np.bincount(end, own[times], of_all.shape[1]) for own in weights.T]
        for end in ends[: graph.n_sides]
    ]
    return np.vstack(sums / of_all.clip(1e-300))


class Busyness:
    """A node's share of the next snapshot's edges is a mixture of guesses: the model's, an even
    share, one for newcomers, and its own recent shares. The weights are those that would have
    served best lately."""

    def __init__(self, graph: Graph, rehearsed: Sequence[tuple[int, np.ndarray]]) -> None:
        """For some snapshots, the degrees, (2, N), that the model expected of the next."""
        self._graph = graph
        by_side: list[list[np.ndarray]] = [[] for _ in range(graph.n_sides)]
        for t, expected in rehearsed:
            ends = graph.outgoing.snapshot(t + 1).triples()[1:]
            for side, guesses in enumerate(self._guesses(t, expected, graph.present[t + 1])):
                by_side[side].append(guesses[:, ends[side]])
        n_guesses = 3 + graph.n_sides * len(_DECAYS)
        self._weights = [_mixture(np.hstack([np.empty((n_guesses, 0)), *own])) for own in by_side]

    def _guesses(self, t: int, expected: np.ndarray, present: np.ndarray) -> list[np.ndarray]:
        """By side, (guesses, N). Each adds up to one over the nodes present, or to zero."""
        recent, found = recent_degrees(self._graph, t), []
        for side in range(self._graph.n_sides):
            can_be_end = np.zeros(len(present))
            can_be_end[self._graph.modes[-side]] = 1
            guesses = can_be_end * np.vstack(
                [expected[side], can_be_end, ~recent.any(axis=0), recent]
            )
            totals = (guesses @ present)[:, None]
            found.append(np.divide(guesses, totals, out=np.zeros(guesses.shape), where=totals > 0))
        return found

    def factors(self, t: int, expected: np.ndarray, present: np.ndarray) -> list[np.ndarray]:
        """By side, (N,): on the model's activities after snapshot t."""
        by_side = zip(self._weights, self._guesses(t, expected, present), strict=True)
        return [
            np.divide(weights @ own, own[0], out=np.ones(len(present)), where=own[0] > 0)
            for weights, own in by_side
        ]


def _mixture(chances: np.ndarray) -> np.ndarray:
    """The weights, by EM, from the chance that each guess gave to each edge's end."""
    prior = _EDGES_FOR_THE_MODEL * (np.arange(len(chances)) == 0)
    weights = np.full(len(chances), 1 / len(chances))
    for _ in range(_N_ROUNDS):
        weights = weights * (chances @ (1 / (weights @ chances + 1e-300))) + prior
        weights /= weights.sum()
    return weights
