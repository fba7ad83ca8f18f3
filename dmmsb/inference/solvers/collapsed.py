"""The default solver: roles are summed out exactly, and a Gaussian is fitted to each state."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from typing import Self

import numpy as np

from ..._saved import Arrays, Saved, within
from ...runtime.resources import Resources
from ..estimate import Estimate, GaussianEstimate
from ..families import Evidence, Gaussians, gaussians_for
from ..layout import Layout
from ..likelihood import CompatibilityStep, Inquiry, Likelihood, TermSums
from ..means import Totals
from ..mode import part_of_mode, saved_by_mode
from ..prior import Moments, Prior
from .base import Solver, Start, State, Trace, WarmMode, WarmStart, relative_change
from .momentum import Beginning, Momentum
from .population import Population

_PLAIN_ITERATIONS = 3  # the first moves are large, and no guide to the later ones
_TIES_INTERVAL = 4
_USUAL_SPEED = 6  # of a move with momentum, against one without
_CLEAR_LEAD = 0.01  # of one trial's objective over another's, for each edge
_PATIENCE = 12  # a run is given up if it needs more iterations to catch up, at its latest pace
_PRIOR_EDGES = 0.1  # keeps B off zero, and defined for a role without members
# With activities, a role can take ever more of all membership as its rates fall, and no edge can
# tell. One of many roles tends to drift that way, and to become the main role of most nodes. So
# each keeps this share of the median role's edges, for nodes of equal activity.
_LEAST_DEGREE = 0.5
# Where roles outnumber the partners', too narrow a Σ pushes their corners outwards. So the skew
# discount is all but whole.
_SURPLUS_DISCOUNT = 1.17


@dataclass(kw_only=True)
class CollapsedState(State[GaussianEstimate]):
    # By mode: what the edges say of each state, averaged over recent iterations; and the totals of
    # the estimate's means.
    precisions: list[np.ndarray]
    totals: list[Totals]
    divergence: float  # of q, and of a changing B, from their priors
    edge_shares: np.ndarray | None = None  # (terms, T, K, K): by pair of roles, when last seen
    momentum: Momentum | None = None
    holds_persistence: bool = False  # though the options say to learn it

    def saved(self) -> Arrays:
        arrays = super().saved() | saved_by_mode(
            [
                {"precision": precision} | within("totals", totals._asdict())
                for precision, totals in zip(self.precisions, self.totals, strict=True)
            ]
        )
        arrays["divergence"] = np.array(self.divergence)
        arrays["holds_persistence"] = np.array(self.holds_persistence)
        if self.edge_shares is not None:
            arrays["edge_shares"] = self.edge_shares
        if self.momentum is not None:
            arrays |= within("momentum", self.momentum.saved())
        return arrays


@dataclass
class Collapsed(Solver):
    populations: list[Population]  # one for each mode
    # The edges bound the logit of a role that a node lacks from above alone. The Gaussian that
    # maximises the lower bound has little more than half the variance of such a posterior, so Σ
    # would shrink and B's contrasts grow. This restores most of it; more would slow fits.
    skew_discount: float = 0.85
    discount_fades: bool = True  # where nodes are pure

    max_iter = 500
    tol = 1e-3
    prior_type = Prior

    @classmethod
    def of(
        cls, populations: list[Population], likelihood: Likelihood, resources: Resources
    ) -> Self:
        return cls(populations[0].layout, likelihood, resources, populations)

    @property
    def layouts(self) -> list[Layout]:
        return [population.layout for population in self.populations]

    @property
    def family(self) -> type[Gaussians]:
        return gaussians_for(self.layout)

    @property
    def trial_iterations(self) -> int:
        """On a large network the bound is precise, and tells starts apart sooner."""
        for most_states, iterations in ((8_000, 9), (25_000, 7), (250_000, 5)):
            if self.graph.present.size < most_states:
                return iterations
        return 4

    def numbers_a_node(self, layout: Layout) -> int:
        """q, as much again for the precision and the momentum, and the means."""
        of_q = layout.size + self.family.covariance_size(layout)
        return 2 * of_q + layout.n_roles * (1 + layout.n_activities)

    # Beginnings

    def begin(self, start: Start) -> CollapsedState:
        ratios, modes = [], []
        if n := self.layout.n_activities:  # that give every node about its degree
            ratios = start.likelihood.degree_ratios(start.memberships)
        for k, (one, shares) in enumerate(zip(self.populations, start.memberships, strict=True)):
            states = one.layout.states_of(shares, ratios[k * n : (k + 1) * n])
            prior = one.with_effects(one.rule.first(states, start.persistence), states)
            modes.append(WarmMode(shares, states, prior))
        state = self._begin_at(modes, start.likelihood)
        state.estimate.likelihood.refit_ties(state.estimate.pair_means())
        return state

    def begin_warm(self, start: WarmStart) -> CollapsedState:
        modes = []
        for one, mode in zip(self.populations, start.modes, strict=True):
            prior = one.rule.continued(mode.prior)
            prior = one.with_effects(prior, mode.states) if prior.effects is None else prior
            modes.append(mode._replace(prior=prior))
        return self._begin_at(modes, start.likelihood)

    def begin_moved(
        self, start: WarmStart, before: CollapsedState, roles: Sequence[np.ndarray]
    ) -> CollapsedState:
        """Begin where these roles of each mode have other members. The other logits keep their
        spread."""
        modes, precisions = [], []
        for k, (one, mode) in enumerate(zip(self.populations, start.modes, strict=True)):
            of_roles, logits = one.layout.to_centred[roles[k]], one.layout.logits
            narrowing = np.zeros((one.layout.size,) * 2)
            narrowing[logits, logits] = of_roles.T @ of_roles
            precisions.append(before.estimate.modes[k].q.precisions(narrowing))
            precisions[-1] += before.precisions[k]
            prior = one.with_effects(one.rule.continued(mode.prior), mode.states)
            modes.append(mode._replace(prior=prior))
        return self._begin_at(modes, start.likelihood, precisions)

    def begin_holding(self, estimate: GaussianEstimate, persistence: float) -> CollapsedState:
        """Begin at an estimate, but with this ρ, which then stays as it is."""
        modes = [WarmMode.of(mode) for mode in estimate.modes]
        modes = [mode._replace(prior=mode.prior.with_persistence(persistence)) for mode in modes]
        state = self._begin_at(modes, estimate.likelihood)
        state.holds_persistence = True
        return state

    def begin_from(self, estimate: GaussianEstimate) -> CollapsedState:
        """A warm start that leaves the estimate's own states as they are."""
        return self.begin_warm(
            WarmStart(list(map(WarmMode.of, estimate.modes)), estimate.likelihood)
        )

    def _begin_at(
        self,
        modes: list[WarmMode],
        likelihood: Likelihood,
        precisions: list[np.ndarray] | None = None,
    ) -> CollapsedState:
        begun = [
            one.begin(modes[k], precisions[k] if precisions else None, self.resources.n_threads)
            for k, one in enumerate(self.populations)
        ]
        return CollapsedState(
            estimate=Estimate([one.mode for one in begun], likelihood.bounded()),
            precisions=[one.precision for one in begun],
            totals=[one.totals for one in begun],
            divergence=sum(one.divergence for one in begun),
        )

    # Iterations

    def step(self, state: CollapsedState, tol: float) -> None:
        estimate, history, phase = state.estimate, state.trace.history, self.resources.phase
        began, modes = Beginning.of(estimate), estimate.modes
        evidence, sums = self._gather_evidence(state, is_first=not history)
        history.append(sum(term.log_likelihood for term in sums) - state.divergence)
        with phase("node updates"):
            moments = self._step_nodes(state, evidence)
        with phase("parameters"):
            divergence = self._update_likelihood(state, sums)
            for k, one in enumerate(self.populations):
                moments[k] = one.update_prior(modes[k], moments[k], state.holds_persistence)
            self._widen_priors(estimate)
        with phase("node updates"):
            moments = self._add_momentum(state, began, sums, moments)
        with phase("memberships"):
            moved = self._update_means(state)
        with phase("parameters"):
            state.divergence = divergence + sum(
                one.divergence(modes[k].prior, moments[k]) for k, one in enumerate(self.populations)
            )
            change = max(moved, _track_parameters(state, began, sums)) * _slowness(state)
            if change < tol or _ties_are_due(state.n_iterations):
                ties_moved = estimate.likelihood.refit_ties(estimate.pair_means())
                change = max(change, ties_moved / 2)
        if all(layout.n_roles == 1 for layout in self.layouts):  # only activities and B move
            change = 100 * relative_change(*history[-2:]) if len(history) > 1 else 1.0
        factors_moved = estimate.likelihood.factors_change_from(
            began.likelihood, sums, self.layout.n_activities > 0
        )
        state.judge(max(change, factors_moved * _slowness(state)), tol)

    def infer(
        self, state: CollapsedState, n_iterations: int, nodes: np.ndarray | None = None
    ) -> None:
        """Fit q for all nodes, or for those listed, holding B, the prior and the other nodes."""
        for iteration in range(n_iterations):
            evidence, _ = self._gather_evidence(state, iteration == 0, nodes)
            self._step_nodes(state, evidence, nodes)
            self._update_means(state, nodes)

    def relax(self, state: CollapsedState) -> Iterator[list[TermSums]]:
        """Plain iterations of q and B without end, under one prior. Gives the sums of each."""
        for iteration in count():
            evidence, sums = self._gather_evidence(state, iteration == 0)
            yield sums
            self._step_nodes(state, evidence)
            self._update_likelihood(state, sums)
            self._update_means(state)

    def _gather_evidence(
        self, state: CollapsedState, is_first: bool, nodes: np.ndarray | None = None
    ) -> tuple[list[Evidence], list[TermSums]]:
        """One pass over the pairs. It also takes a step in the state's precisions."""
        weight, inquiries = 1.0 if is_first else self._damping(state), []
        for k, mode in enumerate(state.estimate.modes):
            evidence = Evidence.renewing(mode.q, state.precisions[k], weight, nodes)
            evidence.skew_discount = self.skew_discount_of(k, mode.prior)
            inquiries.append(Inquiry(evidence, mode.q, mode.means, state.totals[k]))
        sums = state.estimate.likelihood.add_evidence(inquiries, self.resources, nodes)
        return [one.evidence for one in inquiries], sums

    def skew_discount_of(self, mode: int, prior: Prior) -> float:
        """It is less where few states have an edge, as the rest would only inflate Σ."""
        population = self.populations[mode]
        share = population.share_mixed(prior) if self.discount_fades else 1.0
        if population.rule.has_surplus_roles:
            share *= _SURPLUS_DISCOUNT
        return share * population.graph.share_with_edges * self.skew_discount

    def _widen_priors(self, estimate: GaussianEstimate) -> None:
        """Where one mode has surplus roles, the edges do not fix the corners of either mode's
        roles. The bound favours a narrow Σ, and would push the corners outwards to make up for it.
        Fits with diagonal Gaussians gain nothing from a wider one."""
        has_loose_corners = any(one.rule.has_surplus_roles for one in self.populations)
        if has_loose_corners and not self.layout.independent:
            for one, mode in zip(self.populations, estimate.modes, strict=True):
                mode.prior = one.widened(mode.prior)

    def _step_nodes(
        self, state: CollapsedState, evidence: list[Evidence], nodes: np.ndarray | None = None
    ) -> list[Moments]:
        by_mode = zip(self.populations, state.estimate.modes, evidence, strict=True)
        damping, n_threads = self._damping(state), self.resources.n_threads
        return [one.step(mode, own, damping, n_threads, nodes) for one, mode, own in by_mode]

    def _damping(self, state: CollapsedState) -> float:
        step_length = 1 if state.momentum is None else state.momentum.step_length
        return step_length * self.likelihood.damping * self.family.damping

    @property
    def _compatibility_step(self) -> CompatibilityStep:
        """Activities correct the same error of scale as B does; a full step would overshoot."""
        return CompatibilityStep(0.5 if self.layout.n_activities else 1.0, _PRIOR_EDGES)

    def _update_likelihood(self, state: CollapsedState, sums: list[TermSums]) -> float:
        """Returns the divergence of its parameters from their priors."""
        likelihood = state.estimate.likelihood
        divergence = likelihood.update(sums, self._compatibility_step)
        if self.layout.n_activities and self.layout.independent:
            likelihood.lift_idle_roles(state.totals, _LEAST_DEGREE)
        return divergence

    def _add_momentum(
        self, state: CollapsedState, began: Beginning, sums: list[TermSums], moments: list[Moments]
    ) -> list[Moments]:
        estimate, n_threads = state.estimate, self.resources.n_threads
        if state.momentum is None:
            if state.n_iterations >= _PLAIN_ITERATIONS:
                state.momentum = Momentum.at_rest(estimate)
            return moments
        state.momentum.adapt(state.momentum.straightness(began, estimate, sums, n_threads))
        state.momentum.brake(state.objective, state.trace.history[-2])
        return state.momentum.carry_on(estimate, self.populations, moments, n_threads)

    def _update_means(self, state: CollapsedState, nodes: np.ndarray | None = None) -> float:
        """Returns how far a membership moved on average, in the mode where that is farther."""
        moved, n_threads = [0.0] * len(self.populations), self.resources.n_threads
        for k, (one, mode) in enumerate(zip(self.populations, state.estimate.modes, strict=True)):
            state.totals[k], moved[k] = one.update_means(mode, state.totals[k], n_threads, nodes)
        return max(moved)

    # Ends

    def has_lost(self, trial: Trace, rival: Trace) -> bool:
        """It has if it would still be clearly behind at the end of its trial, even were it to go on
        catching up at half its latest pace."""
        gaps = [theirs - own for own, theirs in zip(trial.history, rival.history, strict=False)]
        clear_lead = _CLEAR_LEAD * self.graph.share * len(self.graph.outgoing)
        return any(
            gap - max(before - gap, 0) / 2 * (self.trial_iterations - n_done) > clear_lead
            for n_done, (before, gap) in enumerate(pairwise(gaps), start=2)
        )

    def is_hopeless(self, run: Trace, target: float) -> bool:
        if len(run.history) <= _PLAIN_ITERATIONS + 1:
            return False
        highest = max(run.history)  # the latest may be a passing overshoot
        pace = (highest - max(run.history[:-3])) / 3
        return target - highest > _PATIENCE * pace

    def finish(self, state: CollapsedState) -> GaussianEstimate:
        """Fix the scale that B shares with activities and pair factors: their means are one."""
        estimate = state.estimate
        estimate.likelihood.normalise_factors(self.resources.n_threads)
        if self.layout.n_activities:
            by_mode = zip(self.populations, estimate.modes, state.totals, strict=True)
            scales = [one.normalise_activities(mode, totals) for one, mode, totals in by_mode]
            estimate.likelihood.rescale(scales[0][0] * scales[-1][-1])
        return estimate

    def restore_estimate(self, saved: Saved) -> GaussianEstimate:
        estimate = super().restore_estimate(saved)
        for k, (one, mode) in enumerate(zip(self.populations, estimate.modes, strict=True)):
            of_prior = part_of_mode(saved, k).part("prior")
            mode.prior = mode.prior.with_saved_effects(of_prior, one.role_effects)
        return estimate

    def restore(self, saved: Saved) -> CollapsedState:
        common, terms = super().restore(saved), self.likelihood.terms
        state = CollapsedState(
            **vars(common),
            holds_persistence=saved.flag("holds_persistence"),
            precisions=[],
            totals=[],
            divergence=saved.number("divergence"),
        )
        for k, mode in enumerate(common.estimate.modes):
            own, (T, _, K) = part_of_mode(saved, k), mode.means.memberships.shape
            state.precisions.append(own.array("precision", mode.q.precision_shape))
            features = own.array("totals.features", (T, 2, K), low=0)
            state.totals.append(Totals(features, own.array("totals.products", (T, K, K), low=0)))
        if "edge_shares" in saved:
            shape = len(terms), *terms[0].compatibility.shape
            state.edge_shares = saved.array("edge_shares", shape)
        if "momentum.weight" in saved:
            state.momentum = Momentum.restored(saved.part("momentum"), common.estimate)
        return state


def _slowness(state: CollapsedState) -> float:
    """The factor on a move, without which slow going would look like the end."""
    speed = 1 if state.momentum is None else state.momentum.speed
    return max(1, _USUAL_SPEED / speed)


def _ties_are_due(n_iterations: int) -> bool:
    """κ and the dispersion follow the memberships at once, so they need not be fitted each time."""
    return n_iterations <= _PLAIN_ITERATIONS or n_iterations % _TIES_INTERVAL == 0


def _track_parameters(state: CollapsedState, began: Beginning, sums: list[TermSums]) -> float:
    """Note where the edges lie. Returns the largest move of B, Σ and ρ, on a membership's scale.

    At the default `tol`, 0.4% of the edges may still pass to another pair of roles, Σ may move by
    1.5%, ρ by 0.002, and a role coefficient by 0.01. B is judged by the edges, as a rate can trade
    off against activities.
    """
    events = np.array([term.events for term in sums])
    before, state.edge_shares = state.edge_shares, events / max(events.sum(), 1e-300)
    edges_moved = 0.0 if before is None else float(np.abs(state.edge_shares - before).sum()) / 2
    moves = [edges_moved / 4]
    for mode, earlier in zip(state.estimate.modes, began.priors, strict=True):
        covariance, persistence = mode.prior.change_from(earlier)
        moves += [covariance / 15, persistence / 2, mode.prior.effects_change_from(earlier) / 10]
    return max(moves)
