"""A logistic regression that corrects the model's probability of an edge by other clues."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import expit, log_expit, logit

from .history import Blend
from .surroundings import Surroundings

_DECAYS = 0.05, 0.5, 0.9, 1.0
_DECAY_IN_OTHER_RELATIONS = 0.7
_FAINT_NEIGHBOUR = 0.01  # about what one common neighbour is worth, some snapshots ago
_LEAST_DEGREE = 0.2
_SURE = 1e-9
_PRIOR_PRECISION = 4.0  # of each coefficient about zero, which leaves the blend as it is
_LARGEST_SHIFT = 10.0
_CHUNK = 1 << 17  # pairs whose clues are held at once


class Clue(NamedTuple):
    columns: np.ndarray  # (pairs, any number)
    is_known: np.ndarray  # (pairs,)

    def beside(self, *columns: np.ndarray) -> Clue:
        return self._replace(columns=np.column_stack([self.columns, *columns]))


class Clues(NamedTuple):
    """The regression corrects the log odds of the blend, or of the model where a pair has no
    history of its own."""

    model_log_odds: np.ndarray
    blend_log_odds: np.ndarray
    general: np.ndarray  # columns that every pair has
    optional: list[Clue]  # the first is the pair's own history

    @classmethod
    def joined(cls, parts: list[Clues]) -> Clues:
        model, blend, general, optional = zip(*parts, strict=True)
        clues = [
            Clue(*map(np.concatenate, zip(*same, strict=True)))
            for same in zip(*optional, strict=True)
        ]
        return cls(np.concatenate(model), np.concatenate(blend), np.concatenate(general), clues)


def clues_for(
    around: Surroundings, i: np.ndarray, j: np.ndarray, p: np.ndarray, blend: Blend
) -> Clues:
    """For these sources and targets, to which the model gives the probabilities p."""
    graph, decays = around.graph, np.array([*_DECAYS, blend.decay])
    model_log_odds = _log_odds(p)
    # Against the density, so that the other coefficients need not make up for its level.
    surprise = model_log_odds - _log_odds(np.array(min(graph.share_linked, 0.5)))
    neighbours = np.log1p(around.shared(i, j) / _FAINT_NEIGHBOUR)
    degrees = around.recent_degrees[0][i], around.recent_degrees[-1][j]
    sent, received = np.log(np.add(degrees, _LEAST_DEGREE))
    activities = [sent, received] if graph.directed else [sent + received]
    general = [np.ones(len(p)), surprise, neighbours]

    links, chances = around.histories(i, j, decays)
    blended = (links[:, -1] + blend.model_weight * p) / (chances[:, -1] + blend.model_weight)
    blend_log_odds = _log_odds(blended)
    own = _history_clue(links, chances)
    ever = own.columns[:, -1]
    given_ever = [ever * column for column in (surprise, neighbours, sum(activities))]
    lift = blend_log_odds - model_log_odds
    # Degrees count the pair's own edges, so they too mean something else where it has no history.
    optional = [own.beside(lift, *activities, *given_ever, *_volumes(around, i, j))]
    has_reverse = graph.directed and not graph.is_two_mode
    if has_reverse:
        reverse = _history_clue(*around.histories(j, i, decays))
        reverse_ever, is_mutual = reverse.columns[:, -1], own.columns[:, 1] * reverse.columns[:, 1]
        busy = (reverse_ever * np.log(around.strengths[end] + _LEAST_DEGREE) for end in (i, j))
        of_both = np.column_stack([reverse_ever * (1 - ever), is_mutual, *busy])
        optional.append(reverse.beside(*_volumes(around, j, i)))
        optional.append(Clue(of_both, own.is_known & reverse.is_known))
    if has_reverse and not around.is_forecast:
        returned = graph.outgoing.has(around.time, j, i)
        is_seen = graph.is_observed(around.time, j, i)
        optional.append(Clue(np.column_stack([returned, returned * surprise]), is_seen))
        optional.append(Clue((returned * ever)[:, None], is_seen & own.is_known))
    if around.other_relations:
        ends = [(i, j), (j, i)] if has_reverse else [(i, j)]
        optional += _clues_from_other_relations(around, ends)
    return Clues(model_log_odds, blend_log_odds, np.column_stack(general), optional)


def _volumes(around: Surroundings, i: np.ndarray, j: np.ndarray) -> list[np.ndarray]:
    """A column, if edges have weights."""
    return [] if around.weighted is None else [np.log1p(around.volumes.values((0 * i, i, j)))]


def _clues_from_other_relations(
    around: Surroundings, ends: list[tuple[np.ndarray, np.ndarray]]
) -> list[Clue]:
    """For the pair, and perhaps its reverse: the root of how often it linked in each at other
    times, and whether it does now. What was not observed counts as no edge, unless nothing was."""
    routes = [(graph, i, j) for graph in around.other_relations for i, j in ends]
    decay, t = np.array([_DECAY_IN_OTHER_RELATIONS]), around.time
    histories = [around.histories(i, j, decay, graph) for graph, i, j in routes]
    links, chances = map(np.hstack, zip(*histories, strict=True))
    found = [Clue(np.sqrt(links / np.maximum(chances, 1e-300)), chances.sum(axis=1) > 0)]
    if not around.is_forecast:
        is_linked = np.column_stack([graph.outgoing.has(t, i, j) for graph, i, j in routes])
        is_seen = np.any([graph.is_observed(t, i, j) for graph, i, j in routes], axis=0)
        found.append(Clue(is_linked, is_seen))
    return found


def _history_clue(links: np.ndarray, chances: np.ndarray) -> Clue:
    """The root of how often it linked, at each decay but the blend's; and whether it ever did."""
    n = len(_DECAYS)
    shares = links[:, :n] / np.maximum(chances[:, :n], 1e-300)
    return Clue(np.column_stack([np.sqrt(shares), shares[:, -1] > 0]), chances[:, n - 1] > 0)


def _log_odds(p: np.ndarray) -> np.ndarray:
    return logit(p.clip(_SURE**2, 1 - _SURE))


def fit_logistic(
    columns: np.ndarray, offsets: np.ndarray, outcomes: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The most probable coefficients."""
    signs, prior = np.where(outcomes, 1, -1), _PRIOR_PRECISION * np.eye(columns.shape[1])

    def loss(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        log_odds, pull = offsets + columns @ coefficients, prior @ coefficients
        value = pull @ coefficients / 2 - weights @ log_expit(signs * log_odds)
        return value, pull - (weights * (outcomes - expit(log_odds))) @ columns

    def curvature(coefficients: np.ndarray) -> np.ndarray:
        p = expit(offsets + columns @ coefficients)
        return (columns.T * (weights * p * (1 - p))) @ columns + prior

    start, settings = np.zeros(columns.shape[1]), {"gtol": 0.01, "initial_trust_radius": 10}
    return minimize(loss, start, jac=True, hess=curvature, method="trust-exact", options=settings).x


@dataclass
class ClueRegression:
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
