"""Steps for B, constant or drifting, and for a likelihood as a whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._native.gaussians import StepSums, node_step
from ...model.laws import Law
from ...model.likelihood import Likelihood
from ...model.passes import PassSums
from ...model.propensities import NodeSums
from ...model.states import Totals
from ...model.term import Drift, Term
from ...network.graph import Graph
from ..families import MAX_STEP
from .factors import (
    EffectSums,
    effect_sums,
    effects_distance,
    effects_divergence,
    extrapolated_effects,
    propensities_distance,
    updated_effects,
    updated_propensities,
)

_EFFECTS_LENGTH = 0.7  # of β's step against B's, as both overshoot if a covariate follows roles
_VARIANCES, _DECAYS = (1e-7, 25.0), (0.0, 1.1)


class TermSums(NamedTuple):
    """What the update of B needs. Without a prior, the new B is events / trials."""

    events: np.ndarray  # (T, K, K): the edges, shared out among pairs of roles
    trials: np.ndarray  # (T, K, K)
    log_likelihood: float  # expected under q
    effects: EffectSums | None = None
    by_node: NodeSums | None = None  # for the propensities


def term_sums(term: Term, found: PassSums) -> TermSums:
    trials = term.law.trials(term.compatibility, found.events, found.exposure)
    effects = effect_sums(term.effects, *found.by_pair) if term.effects and found.by_pair else None
    return TermSums(found.events, trials, float(found.log_likelihood.sum()), effects, found.by_node)


class CompatibilityStep(NamedTuple):
    """How a solver updates B."""

    length: float = 1.0  # as a share of the full update
    prior_edges: float = 0.0  # what the prior on each entry is worth
    bounds: tuple[float, float] | None = None  # by default the law's
    is_assortative: bool = False  # whether all entries off the diagonal share one value

    def with_prior(
        self, events: np.ndarray, trials: np.ndarray, density: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The prior's mean is the root of the density, and it is shared among the snapshots."""
        (T, K, _), prior_trials = events.shape, max(self.prior_edges / density**0.5, 1e-300)
        n_sharing = np.full(events.shape[1:], T)
        if self.is_assortative:  # the one value off the diagonal has one prior
            n_sharing[~np.eye(K, dtype=bool)] *= K * (K - 1)
            events, trials = _pooled_between_roles(events), _pooled_between_roles(trials)
        return events + self.prior_edges / n_sharing, trials + prior_trials / n_sharing


def _pooled_between_roles(sums: np.ndarray) -> np.ndarray:
    between = ~np.eye(sums.shape[1], dtype=bool)
    return np.where(between, sums[:, between].mean(axis=1)[:, None, None], sums)


def constant_update(
    B: np.ndarray, events: np.ndarray, trials: np.ndarray, length: float
) -> np.ndarray:
    """B moved on the log scale towards the paper's M-step. All are (T, K, K)."""
    return (events.sum(axis=0) / trials.sum(axis=0)) ** length * B ** (1 - length)


def smooth_entries(
    eta: np.ndarray, gradient: np.ndarray, precision: np.ndarray, dynamics: Drift, length: float
) -> tuple[np.ndarray, StepSums]:
    """A Newton step for each entry's chain, (T, entries), by the smoother that the nodes use."""
    T, (b, psi), mean = len(eta), dynamics, eta[..., None].copy()
    diagonal = np.full((T, 1, 1), 1e-6)  # all but flat for ι
    diagonal[1:] += 1 / psi
    diagonal[:-1] += b * b / psi
    sums = node_step(
        mean=mean,
        factor=np.empty_like(mean),
        gradient=gradient[..., None].copy(),
        precision=precision[..., None].copy(),
        prior_mean=np.zeros((T, 1, 1)),
        diagonal=diagonal,
        coupling=np.full((T, 1, 1), b / psi),
        counted=np.ones(eta.shape, dtype=bool),
        damping=length,
        max_step=MAX_STEP,
        nodes=None,
        n_threads=1,
    )
    return mean[..., 0], sums


class SmoothedUpdate(NamedTuple):
    compatibility: np.ndarray
    dynamics: Drift
    divergence: float  # of η from its model


def smoothed_update(
    B: np.ndarray,
    events: np.ndarray,
    trials: np.ndarray,
    length: float,
    dynamics: Drift,
    law: Law,
    directed: bool,
) -> SmoothedUpdate:
    """A Newton step for η, and then the steps for b and ψ."""
    T = len(B)
    rows, columns = np.nonzero(np.ones(B.shape[1:]) if directed else np.tri(B.shape[1]))
    n_cells = 1 if directed else np.where(rows == columns, 1, 2)  # that hold each entry
    entries = B[:, rows, columns]
    observed = n_cells * events[:, rows, columns]
    expected = n_cells * trials[:, rows, columns] * entries
    # The larger of the observed and the expected count keeps a step from overshooting.
    precision = np.maximum(expected, observed) * law.dispersion(entries)
    eta, sums = smooth_entries(law.link(entries), observed - expected, precision, dynamics, length)

    (b, psi), n_steps = dynamics, (T - 1) * len(rows)
    squares_before, squares_after = sums.second[:-1].sum(), sums.second[1:].sum()
    lagged = sums.lagged[1:].sum()
    # The expected squares of the innovations are those of their means plus their variances.
    squared_means = float(((eta[1:] - b * eta[:-1]) ** 2).sum())
    variances = squares_after - 2 * b * lagged + b * b * squares_before - squared_means
    # MacKay's form of the EM step has the same fixed point, and reaches a ψ of zero quickly.
    n_determined = max(n_steps - variances / psi, 1e-3)
    variance = np.clip(squared_means / n_determined, psi / 2, psi * 2)
    decay = np.clip(lagged / squares_before, *_DECAYS)

    updated, values = np.empty(B.shape), law.inverse_link(eta)
    updated[:, rows, columns] = values
    if not directed:
        updated[:, columns, rows] = values
    divergence = (squared_means / psi + n_steps * np.log(psi) - sums.log_determinant.sum()) / 2
    return SmoothedUpdate(
        updated, Drift(float(decay), float(np.clip(variance, *_VARIANCES))), float(divergence)
    )


def update_term(term: Term, sums: TermSums, step: CompatibilityStep) -> float:
    """Update B and β. Returns their divergence from their priors; a constant B has none."""
    B, divergence = term.compatibility, 0.0
    events, trials = step.with_prior(sums.events, sums.trials, term.graph.density)
    if term.dynamics is None:
        B = constant_update(B, events, trials, step.length)
    else:
        B, term.dynamics, divergence = smoothed_update(
            B, events, trials, step.length, term.dynamics, term.law, term.graph.directed
        )
    term.compatibility = B.clip(*(step.bounds or term.law.bounds))
    if term.effects is not None and sums.effects is not None:
        term.effects = updated_effects(term.effects, sums.effects, _EFFECTS_LENGTH * step.length)
        divergence += effects_divergence(term.effects)
    return divergence


def factors_change(term: Term, earlier: Term, sums: TermSums, has_activities: bool) -> float:
    """How far β or the propensities have moved, on a membership's scale."""
    moves = [0.0]
    if term.effects and earlier.effects and sums.effects:
        slowness = term.effects.design.overlap_with_activities if has_activities else 1
        moves.append(slowness * effects_distance(term.effects, earlier.effects, sums.effects))
    if term.propensities and earlier.propensities and sums.by_node:
        moves.append(
            propensities_distance(term.propensities, earlier.propensities, sums.by_node) / 5
        )
    return max(moves)


def _extrapolated_term(term: Term, earlier: Term, weight: float) -> Term:
    """With B and β carried on by `weight` times their move from the earlier term."""
    now, before = term.law.link(term.compatibility), term.law.link(earlier.compatibility)
    move = (weight * (now - before)).clip(-MAX_STEP, MAX_STEP)
    effects = (
        term.effects
        and earlier.effects
        and extrapolated_effects(term.effects, earlier.effects, weight)
    )
    B = term.law.inverse_link(now + move)
    return replace(term, compatibility=B, effects=effects).bounded()


def update_likelihood(
    likelihood: Likelihood, sums: Sequence[TermSums], step: CompatibilityStep
) -> float:
    """Update each term's parameters. Returns their divergence from their priors."""
    of_terms = sum(
        update_term(term, own, step) for term, own in zip(likelihood.terms, sums, strict=True)
    )
    return of_terms + _update_propensities(likelihood, sums, step.length)


def _update_propensities(likelihood: Likelihood, sums: Sequence[TermSums], length: float) -> float:
    """All terms have them, or none does."""
    before = [term.propensities for term in likelihood.terms if term.propensities]
    if not before:
        return 0.0
    by_node = [own.by_node for own in sums if own.by_node]
    after, divergence = updated_propensities(before, by_node, length)
    for term, own in zip(likelihood.terms, after, strict=True):
        term.propensities = own
    return divergence


def least_degree(graph: Graph) -> float:
    """With activities, a role can take ever more of all membership as its rates fall, and no edge
    can tell. So each keeps this share of the median role's edges, for nodes of equal activity. It
    rises from a half to one as the states fall silent, or a role would be spent on silence."""
    return 1 - graph.share_with_edges / 2


def lift_idle_roles(likelihood: Likelihood, totals: Sequence[Totals], least_share: float) -> None:
    """Scale up the rates of each role that has less than this share of the median's edges, in
    all relations together."""
    B = sum(term.compatibility for term in likelihood.terms)
    sent = np.einsum("tkl,tl->k", B, totals[-1].features[:, 1])
    received = np.einsum("tlk,tl->k", B, totals[0].features[:, 0])
    by_mode = [sent, received] if likelihood.graph.is_two_mode else [sent + received]
    lifts = [np.maximum(least_share * np.median(own) / own, 1) for own in by_mode]
    for term in likelihood.terms:
        lifted = term.compatibility * np.maximum.outer(lifts[0], lifts[-1])
        term.compatibility = lifted.clip(*term.law.bounds)


def extrapolated_likelihood(
    likelihood: Likelihood, earlier: Likelihood, weight: float
) -> Likelihood:
    pairs = zip(likelihood.terms, earlier.terms, strict=True)
    return likelihood.with_terms(_extrapolated_term(term, before, weight) for term, before in pairs)


def edge_shares(likelihood: Likelihood, sums: Sequence[TermSums]) -> np.ndarray:
    """Of the expected edges, by term, snapshot and pair of roles. These weigh a move of B."""
    pairs = zip(likelihood.terms, sums, strict=True)
    expected = np.concatenate([(own.trials * one.compatibility).ravel() for one, own in pairs])
    return expected / max(expected.sum(), 1e-300)


def normalise_factors(likelihood: Likelihood, n_threads: int) -> None:
    """So that B is the rate of an average pair."""
    for term in likelihood.terms:
        if term.effects is not None:
            mean = term.effects.mean_factor(n_threads)
            term.effects, term.compatibility = term.effects.over(mean), term.compatibility * mean
