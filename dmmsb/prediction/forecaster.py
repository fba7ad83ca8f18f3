"""Forecasts from a fitted dynamic model."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..inference.estimate import GaussianEstimate
from ..inference.families import Gaussians
from ..inference.likelihood import Term
from ..inference.partial_views import filtered
from ..inference.prior import Prior
from ..sampling import pair_values
from . import history
from .carrying import carry, means_of
from .clues import Clues, clues_for
from .examples import Examples, draw_examples, draw_pairs
from .regression import Regression
from .surroundings import Surroundings
from .top_pairs import top_pairs
from .totals import PairSample, density_after

_REHEARSALS, _MOST_REHEARSALS, _ENOUGH_EDGES = 4, 16, 1000
_REHEARSAL_DECAY = 0.7  # of its weight, for each time that `_ENOUGH_EDGES` have come since
_N_EXAMPLES = 160_000
_FEW_PAIRS = 1_000_000  # so many can all be ranked
_MOST_BY_NEIGHBOURS = 2_000_000
# Features (N, K) of senders and of receivers, whose dot product is a pair's value.
Ends = tuple[np.ndarray, np.ndarray]


def _importances(n_edges: np.ndarray) -> np.ndarray:
    """Of the pairs of rehearsals with so many edges, in order of time.

    Networks change their ways, so an older one counts for less, however many edges it has.
    """
    worth = np.minimum(n_edges, _ENOUGH_EDGES) / _ENOUGH_EDGES
    since = worth.sum() - worth.cumsum()
    most = max(n_edges[-1:].sum(), _ENOUGH_EDGES)
    return np.minimum(most / n_edges, 1) * _REHEARSAL_DECAY**since


@dataclass
class Forecaster:
    """The estimate must have at least two snapshots."""

    estimate: GaussianEstimate
    term: Term  # whose edges to forecast
    n_threads: int

    @property
    def _last(self) -> int:
        return len(self.estimate.q.mean) - 1

    @property
    def _last_states(self) -> Gaussians:
        return self.estimate.q.snapshots(slice(self._last, None))

    def states(self, steps: int) -> Gaussians:
        """q, `steps` after the last snapshot."""
        return carry(self._last_states, self.estimate.prior, self._last, steps, self.n_threads)

    def probabilities(self, i: np.ndarray, j: np.ndarray, steps: int) -> np.ndarray:
        """By the model alone."""
        return self._probability(*self._future_ends(steps), i, j)

    def with_history(
        self, regression: Regression, i: np.ndarray, j: np.ndarray, steps: int
    ) -> np.ndarray:
        """What the regression adds is for the next snapshot, and fades as the steps grow."""
        p = self.probabilities(i, j, steps)
        kept = max(regression.blend.decay, self.term.memory.strength) ** (steps - 1)
        return kept * regression.probabilities(self._past, i, j, p) + (1 - kept) * p

    @cached_property
    def _past(self) -> Surroundings:
        return Surroundings(self.term.graph, self._last + 1, True, self.n_threads)

    def new_links(self, n: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """The pairs that never linked to which the model gives the highest probability."""
        return top_pairs(*self._future_ends(steps), self._nodes_at(self._last), n, self._is_new)

    def candidates(self, n: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """Pairs that never linked, among which to seek the n likeliest given history.

        Where they are too many, those that the model favours, those whose reverse has linked, and
        a sample that favours those with common neighbours.
        """
        nodes, N = self._nodes_at(self._last), self.term.graph.present.shape[1]
        if len(nodes) ** 2 <= _FEW_PAIRS:
            i, j = np.repeat(nodes, len(nodes)), np.tile(nodes, len(nodes))
        else:
            ties, rng = self._past.ties, np.random.default_rng(0)
            a, b = self._past.draw_by_shared(min(4 * len(ties), _MOST_BY_NEIGHBOURS), rng)
            parts = self.new_links(4 * n + 10_000, steps), ties.triples()[1:], (a, b), (b, a)
            i, j = np.concatenate(parts, axis=1, dtype=np.int64)
            is_there = np.isin(np.arange(N), nodes)
            i, j = np.divmod(np.unique((i * N + j)[is_there[i] & is_there[j]]), N)
        is_new = self._is_new(i, j)
        return i[is_new], j[is_new]

    @cached_property
    def _linked(self) -> np.ndarray:
        return history.linked_pairs(self.term.graph, range(self._last + 1))

    def _is_new(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Each undirected pair counts only one way."""
        graph = self.term.graph
        keys = i * graph.present.shape[1] + j
        is_new = self._linked.take(np.searchsorted(self._linked, keys), mode="clip") != keys
        return is_new & (i != j if graph.directed else i < j)

    def learn(self) -> Regression:
        """By forecasting each of the last training snapshots from those before it."""
        graph, rng, rehearsals = self.term.graph, np.random.default_rng(0), self._rehearsals()
        blend = history.learn_blend(graph, rehearsals[-_REHEARSALS:])
        nobody = np.empty(0, dtype=np.int64)
        # These give the shapes, even if no snapshot can be rehearsed.
        examples = [Examples(nobody, nobody, np.empty(0, dtype=bool), np.empty(0))]
        clues = [clues_for(self._past, nobody, nobody, np.empty(0), blend)]
        importances = _importances(self._n_edges[[one.time for one in rehearsals]])
        for (time, probability, _), importance in zip(rehearsals, importances, strict=True):
            around = Surroundings(graph, time, True, self.n_threads)
            i, j, is_edge, weights = draw_examples(around, _N_EXAMPLES // len(rehearsals), rng)
            examples.append(Examples(i, j, is_edge, importance * weights))
            clues.append(clues_for(around, i, j, probability(i, j), blend))
        _, _, outcomes, weights = map(np.concatenate, zip(*examples, strict=True))
        snapshots = np.repeat(np.arange(len(examples)), [len(one.weights) for one in examples])
        regression = Regression(blend, Clues.joined(clues), outcomes, weights, snapshots)
        self._set_level(regression, rng)
        return regression

    def _set_level(self, regression: Regression, rng: np.random.Generator) -> None:
        """A few rehearsals say little of how many edges will come, so the recent density says it;
        or the model does, if A moves the roles."""
        graph = self.term.graph
        present = np.isin(np.arange(graph.present.shape[1]), self._nodes_at(self._last))
        i, j, weights = draw_pairs(self._past, present, _N_EXAMPLES, rng)
        p, n = self.probabilities(i, j, steps=1), int(present.sum())
        level = density_after(graph, self._last) * n * (n - 1) if self._roles_stay else weights @ p
        regression.match_total(clues_for(self._past, i, j, p, regression.blend), weights, level)

    @cached_property
    def _n_edges(self) -> np.ndarray:
        graph = self.term.graph
        return graph.share * graph.outgoing.degrees().sum(axis=1)

    def _rehearsals(self) -> list[history.Rehearsal]:
        """Of the last few snapshots that have edges, and of more if those have few."""
        graph = self.term.graph
        latest_first = np.flatnonzero(self._n_edges[1:])[::-1][:_MOST_REHEARSALS]
        n_needed = 1 + np.searchsorted(self._n_edges[latest_first + 1].cumsum(), _ENOUGH_EDGES)
        origins = sorted(latest_first[: max(int(n_needed), _REHEARSALS)].tolist())
        rehearsals = []
        for t, known in zip(origins, filtered(self.estimate, origins, self.n_threads), strict=True):
            (u, v), present = self._ends(known, t, steps=1), graph.present[t + 1]
            total = PairSample.of(self.term.law, u[present], v[present]).expected_edges()
            rehearsals.append(history.Rehearsal(t + 1, partial(self._probability, u, v), total))
        return rehearsals

    @property
    def _roles_stay(self) -> bool:
        """Whether A leaves the mean logits as they are."""
        return np.allclose(self.estimate.prior.transition, np.eye(self.estimate.layout.size))

    def _nodes_at(self, t: int) -> np.ndarray:
        """Those present at snapshot t, or else at the last one before it that had a pair."""
        graph = self.term.graph
        with_pairs = np.flatnonzero(graph.n_present[: t + 1] > 1)
        return np.flatnonzero(graph.present[with_pairs[-1] if len(with_pairs) else t])

    def _future_ends(self, steps: int) -> Ends:
        return self._ends(self._last_states, self._last, steps)

    def _ends(self, known: Gaussians, t: int, steps: int) -> Ends:
        """From q at snapshot t, and under its B.

        States grow less certain with the steps, and that raises the mean of a rate exponentially.
        In the fit, μ fell to make up for any such spread. Here one factor does: it holds the
        density at its recent level, but for what A does to the roles.
        """
        prior, layout = self.estimate.prior, self.estimate.layout
        u, v = self._carried_ends(known, prior, t, steps)
        if not self.term.law.is_rate:
            return u, v
        identity, nodes = np.eye(layout.size), self._nodes_at(t)
        still_u, still_v = u, v
        if not self._roles_stay:
            still = replace(prior, transition=identity)
            still_u, still_v = self._carried_ends(known, still, t, steps)
        # If A moves the roles, earlier densities belong to other roles than those at t.
        density = density_after(self.term.graph, t, smoothed=self._roles_stay)
        sample = PairSample.of(self.term.law, still_u[nodes], still_v[nodes])
        return u * sample.scale_for(density * len(nodes) * (len(nodes) - 1)), v

    def _carried_ends(self, known: Gaussians, prior: Prior, t: int, steps: int) -> Ends:
        means = means_of(carry(known, prior, t, steps, self.n_threads), self.n_threads)
        return means.senders[0] @ self.term.compatibility[t], means.receivers[0]

    def _probability(
        self, u: np.ndarray, v: np.ndarray, i: np.ndarray, j: np.ndarray
    ) -> np.ndarray:
        values = pair_values(u, np.eye(u.shape[1]), v, i, j)
        return self.term.law.probability(np.where(i == j, 0, values))
