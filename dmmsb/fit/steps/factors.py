"""Steps for the factors on a pair's rate: β of the pair covariates, and the propensities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.pair_design import Exposure
from ...model.pair_effects import LARGEST_COEFFICIENT, PairEffects
from ...model.propensities import FACTOR_LIMITS, MOST_FACTOR_VARIANCE, NodeSums, Propensities

PRIOR_PRECISION = 0.01  # of each coefficient; it only keeps one finite that the edges do not bound
_LONGEST_STEP, _LONGEST_AT_AN_EDGE = 1.5, 3.0  # of a coefficient, and of an edge's log factor
_MOST_FIRST_STEPS, _NEAR_ENOUGH = 12, 0.1
_DOUBT = 3.0  # a variance within so many standard errors of zero is put down to chance
_BALANCING_ROUNDS = 2
_TINY = 1e-12


class EffectSums(NamedTuple):
    """What a Newton step for β needs. A step keeps the factor at `centre` as it is, so that it
    does not upset the scale of B."""

    score: np.ndarray  # (P,): the gradient, with that scale at its best
    information: np.ndarray  # (P, P)
    centre: np.ndarray  # (P,): the mean x of the events
    n_events: float


def effect_sums(effects: PairEffects, events: np.ndarray, exposure: Exposure) -> EffectSums:
    """The curvature is taken from the edges. At the best β it is that of all pairs, and it
    needs no more sums over those."""
    x, share = effects.design.of_edges[0], effects.design.graph.share
    n_events, weighted = max(float(events.sum()), 1e-300), x * events
    centre = x @ events / n_events
    expected = exposure.by_column / max(exposure.total.sum(), 1e-300)
    score = share * n_events * (centre - expected)
    score -= PRIOR_PRECISION * effects.coefficients
    information = share * (weighted @ x.T - n_events * np.outer(centre, centre))
    # The score itself bounds the step of a column that hardly varies among the edges.
    information += np.diag(PRIOR_PRECISION + np.abs(score) / _LONGEST_STEP)
    return EffectSums(score, information, centre, share * n_events)


def updated_effects(effects: PairEffects, sums: EffectSums, length: float) -> PairEffects:
    step = length * np.linalg.solve(sums.information, sums.score)
    at_an_edge = (step * (effects.design.edge_range - sums.centre)).max(axis=0).sum()
    step /= max(1, np.abs(step).max() / _LONGEST_STEP, at_an_edge / _LONGEST_AT_AN_EDGE)
    return effects.moved(step, sums.centre)


def effects_divergence(effects: PairEffects) -> float:
    """From its prior."""
    return PRIOR_PRECISION * float(effects.coefficients @ effects.coefficients) / 2


def effects_distance(effects: PairEffects, earlier: PairEffects, sums: EffectSums) -> float:
    """About the root mean square, over the events, of the move of a log factor."""
    step = effects.coefficients - earlier.coefficients
    return float(np.sqrt(step @ sums.information @ step / max(sums.n_events, 1)))


def extrapolated_effects(effects: PairEffects, earlier: PairEffects, weight: float) -> PairEffects:
    step = effects.coefficients - earlier.coefficients
    weight /= max(1, abs(weight) * np.abs(step).max() / _LONGEST_STEP)
    return replace(
        effects,
        coefficients=(effects.coefficients + weight * step).clip(
            -LARGEST_COEFFICIENT, LARGEST_COEFFICIENT
        ),
        log_level=effects.log_level + weight * (effects.log_level - earlier.log_level),
    )


def effects_with_one_role(first: PairEffects, by_degree: bool, n_threads: int) -> PairEffects:
    """A first β, from a Poisson model of the edges with no roles. `by_degree` takes the nodes'
    degrees for their activities."""
    graph, effects = first.design.graph, first
    events, sides = graph.softened.outgoing.weights(), graph.softened.edges
    u = v = np.ones((*graph.present.shape, 1))
    if by_degree:
        u, v = (sides[side].strengths()[..., None] + 0.1 for side in (0, -1))
    B = 1 / u.sum(axis=1, keepdims=True)
    best, best_objective = first, -np.inf
    for _ in range(_MOST_FIRST_STEPS):
        exposure = effects.exposure(u, B, v, None, n_threads)
        sums = effect_sums(effects, events, exposure)
        objective = effects.coefficients @ sums.centre + effects.log_level
        objective -= np.log(max(exposure.total.sum(), 1e-300))
        if objective < best_objective:
            effects = extrapolated_effects(effects, best, -0.5)
            continue
        best, best_objective, effects = effects, objective, updated_effects(effects, sums, 1.0)
        if effects_distance(effects, best, sums) < _NEAR_ENOUGH:
            best = effects
            break
    return best.over(best.mean_factor(n_threads))


def propensities_distance(now: Propensities, earlier: Propensities, sums: NodeSums) -> float:
    """The root mean square, over the events, of the move of a log factor."""
    if not (now.variance or earlier.variance):
        return 0.0
    squares = np.log(now.factors / earlier.factors) ** 2
    return float(np.sqrt(np.vdot(squares, sums.events) / max(sums.events.sum(), 1)))


def updated_propensities(
    by_term: Sequence[Propensities], sums: Sequence[NodeSums], length: float
) -> tuple[list[Propensities], float]:
    """A step of this length towards each factor's posterior mean. Returns their divergence from
    their prior too."""
    before = np.array([one.factors for one in by_term])
    events, expected = np.moveaxis(np.array(sums), 1, 0)
    expected = _balanced(np.maximum(expected, 0) / before, events)
    shares = expected / np.maximum(expected.sum(axis=0), _TINY)
    variance = _likeliest_variance(events, expected, shares, by_term[0].variance)
    if variance < _TINY:
        return [Propensities(np.ones(one.shape)) for one in before], 0.0
    wanted = (1 + variance * events) / (1 + variance * expected)
    factors = before ** (1 - length) * wanted**length
    level = (shares * factors).sum(axis=0)
    factors = (factors / np.where(level > _TINY, level, 1)).clip(*FACTOR_LIMITS)
    # Laplace's approximation. A node's total is fixed, which leaves 1 - share of each factor free.
    misfit = (wanted - np.log(wanted) - 1) / variance
    narrowing = (1 - shares) * np.log1p(variance * expected) / 2
    return [Propensities(one, variance) for one in factors], float((misfit + narrowing).sum())


def _balanced(expected: np.ndarray, events: np.ndarray) -> np.ndarray:
    """Scaled to each relation's events and to each node's, which are for B and the activities to
    explain. All are (terms, sides, N)."""
    for axis in (2, 0) * _BALANCING_ROUNDS:
        totals = events.sum(axis=axis, keepdims=True), expected.sum(axis=axis, keepdims=True)
        expected = expected * (totals[0] / np.maximum(totals[1], _TINY))
    return expected


def _likeliest_variance(
    events: np.ndarray, expected: np.ndarray, shares: np.ndarray, before: float
) -> float:
    """A scoring step from the variance before. A node's events in a relation vary by
    `by_chance` + variance × `by_factors` about what is expected."""
    by_chance = expected * (1 - shares)
    by_factors = expected**2 * (1 - 2 * shares + (shares**2).sum(axis=0))
    # Adding one keeps an event that was hardly expected from deciding the matter.
    weights = by_factors / (by_chance + before * by_factors + 1) ** 2
    information = float(np.vdot(weights, by_factors))
    if information < _TINY:
        return 0.0
    estimate = float(np.vdot(weights, (events - expected) ** 2 - by_chance)) / information
    # Each deviation is mirrored in the node's other relations, so only some are independent.
    n_terms = len(events)
    doubt = _DOUBT * np.sqrt(2 * n_terms / (n_terms - 1) / information)
    if estimate <= doubt:
        return 0.0
    return min(
        estimate - float(doubt**2) / estimate, MOST_FACTOR_VARIANCE
    )  # with no jump at the doubt
