"""One iteration of the default solver, and the ways in which it can begin."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..._saved import Arrays, Saved, within
from ...model.known import KnownRoles
from ...model.lasting import refit_ties
from ...model.likelihood import Likelihood
from ...model.matrices import pack
from ...model.passes import sum_over_pairs
from ...model.prior import Prior
from ...model.states import Layout, Totals, part_of_mode, saved_by_mode
from ...runtime.threads import Resources
from ..estimate import Estimate, GaussianEstimate, GaussianMode
from ..families import Evidence, Gaussians
from ..gaussians import gaussians_for
from ..guesses import degree_ratios, relabelled
from ..solver import Solver, Stage, Start, State, WarmMode, WarmStart, relative_change
from ..steps.likelihood import (
    CompatibilityStep,
    TermSums,
    factors_change,
    least_degree,
    lift_idle_roles,
    normalise_factors,
    term_sums,
    update_likelihood,
)
from ..steps.prior import Moments
from .modes import ModeSolver
from .momentum import Beginning, Momentum

PLAIN_ITERATIONS = 3  # the first moves are large, and no guide to the later ones
_TIES_INTERVAL = 5  # the urn and the dispersion follow the memberships at once, so seldom is enough
_USUAL_SPEED = 6  # of a move with momentum, against one without
_PRIOR_EDGES = 0.1  # keeps B off zero, and defined for a role without members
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
    # The edges bound the logit of a role that a node lacks from above alone. The Gaussian that
    # maximises the lower bound has little more than half the variance of such a posterior, so Σ
    # would shrink and B's contrasts grow. This restores most of it; more would slow fits.
    skew_discount: float = 0.85
    is_assortative: bool = False  # whether B is held to one value off its diagonal
    learns_ties: bool = True  # the urn, and the dispersion of counts

    max_iter = 500
    tol = 1e-3
    stages = tuple(Stage)
    trial_iterations = 9
    is_tight = True

    @cached_property
    def mode_solvers(self) -> list[ModeSolver]:
        return [ModeSolver.of(self.density, mode) for mode in range(len(self.layouts))]

    @property
    def family(self) -> type[Gaussians]:
        return gaussians_for(self.layout)

    def numbers_a_node(self, layout: Layout) -> int:
        """q, as much again for the precision and the momentum, and the means."""
        of_q = layout.size + self.family.covariance_size(layout)
        return 2 * of_q + layout.n_roles * (1 + layout.n_activities)

    # Beginnings

    def begin(self, start: Start) -> CollapsedState:
        ratios, modes = [], []
        if n := self.layout.n_activities:  # that give every node about its degree
            ratios = degree_ratios(start.likelihood, start.memberships)
        for k, (one, shares) in enumerate(zip(self.mode_solvers, start.memberships, strict=True)):
            states = one.layout.states_of(shares, ratios[k * n : (k + 1) * n])
            prior = one.with_effects(one.rule.first(states, start.persistence), states)
            modes.append(WarmMode(shares, states, prior))
        state = self._begin_at(modes, start.likelihood)
        self._refit_ties(state)
        return state

    def begin_warm(self, start: WarmStart) -> CollapsedState:
        modes = []
        for one, mode in zip(self.mode_solvers, start.modes, strict=True):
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
        for k, (one, mode) in enumerate(zip(self.mode_solvers, start.modes, strict=True)):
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

    def begin_renumbered(self, estimate: Estimate, orders: Sequence[np.ndarray]) -> CollapsedState:
        """B, Σ and ρ stay."""
        memberships = relabelled(estimate.memberships, orders)
        modes = list(map(_renumbered, estimate.modes, memberships, orders))
        return self.begin_warm(WarmStart(modes, estimate.likelihood))

    def _begin_at(
        self,
        modes: list[WarmMode],
        likelihood: Likelihood,
        precisions: list[np.ndarray] | None = None,
    ) -> CollapsedState:
        begun = [
            one.begin(modes[k], precisions[k] if precisions else None, self.resources.n_threads)
            for k, one in enumerate(self.mode_solvers)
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
        of_labels = estimate.likelihood.of_labels(estimate.memberships)
        history.append(sum(term.log_likelihood for term in sums) + of_labels - state.divergence)
        with phase("node updates"):
            moments = self._step_nodes(state, evidence)
        with phase("parameters"):
            divergence = self._update_likelihood(state, sums)
            for k, one in enumerate(self.mode_solvers):
                moments[k] = one.update_prior(modes[k], moments[k], state.holds_persistence)
            self._widen_priors(estimate)
        with phase("node updates"):
            moments = self._add_momentum(state, began, sums, moments)
        with phase("memberships"):
            moved = self._update_means(state)
        with phase("parameters"):
            state.divergence = divergence + sum(
                one.divergence(modes[k].prior, moments[k])
                for k, one in enumerate(self.mode_solvers)
            )
            change = _largest_move(state, began, sums, moved) * _slowness(state)
            if change < tol or state.n_iterations % _TIES_INTERVAL == 0:
                change = max(change, self._refit_ties(state))
        if all(layout.n_roles == 1 for layout in self.layouts):  # only activities and B move
            change = 100 * relative_change(*history[-2:]) if len(history) > 1 else 1.0
        by_term = zip(estimate.likelihood.terms, began.likelihood.terms, sums, strict=True)
        factors_moved = max(factors_change(*one, self.layout.n_activities > 0) for one in by_term)
        state.judge(max(change, factors_moved * _slowness(state)), tol)

    def infer(
        self, state: CollapsedState, n_iterations: int, nodes: np.ndarray | None = None
    ) -> None:
        """Fit q for all nodes, or for those listed, holding B, the prior and the other nodes."""
        for iteration in range(n_iterations):
            evidence, _ = self._gather_evidence(state, iteration == 0, nodes)
            self._step_nodes(state, evidence, nodes)
            self._update_means(state, nodes)

    def _gather_evidence(
        self, state: CollapsedState, is_first: bool, nodes: np.ndarray | None = None
    ) -> tuple[list[Evidence], list[TermSums]]:
        """One pass over the pairs. It also takes a step in the state's precisions."""
        weight, evidence = 1.0 if is_first else self._damping(state), []
        for k, mode in enumerate(state.estimate.modes):
            evidence.append(Evidence.renewing(mode.q, state.precisions[k], weight, nodes))
            evidence[-1].skew_discount = self._skew_discount_of(k, mode.prior)
        return evidence, add_evidence(state.estimate, state.totals, evidence, self.resources, nodes)

    def _skew_discount_of(self, mode: int, prior: Prior) -> float:
        """It is less where few states have an edge, as the rest would only inflate Σ."""
        own = self.mode_solvers[mode]
        share = own.share_mixed(prior)
        if own.rule.has_surplus_roles:
            share *= _SURPLUS_DISCOUNT
        return share * own.graph.share_with_edges * self.skew_discount

    def _widen_priors(self, estimate: GaussianEstimate) -> None:
        """Where one mode has surplus roles, the edges do not fix the corners of either mode's
        roles. The bound favours a narrow Σ, and would push the corners outwards to make up for it.
        Fits with diagonal Gaussians gain nothing from a wider one."""
        has_loose_corners = any(one.rule.has_surplus_roles for one in self.mode_solvers)
        if has_loose_corners and not self.layout.independent:
            for one, mode in zip(self.mode_solvers, estimate.modes, strict=True):
                mode.prior = one.widened(mode.prior)

    def _step_nodes(
        self, state: CollapsedState, evidence: list[Evidence], nodes: np.ndarray | None = None
    ) -> list[Moments]:
        by_mode = zip(self.mode_solvers, state.estimate.modes, evidence, strict=True)
        damping, n_threads = self._damping(state), self.resources.n_threads
        return [one.step(mode, own, damping, n_threads, nodes) for one, mode, own in by_mode]

    def _damping(self, state: CollapsedState) -> float:
        step_length = 1 if state.momentum is None else state.momentum.step_length
        return step_length * self.family.damping

    @property
    def _compatibility_step(self) -> CompatibilityStep:
        """Activities correct the same error of scale as B does; a full step would overshoot."""
        length = 0.5 if self.layout.n_activities else 1.0
        return CompatibilityStep(length, _PRIOR_EDGES, is_assortative=self.is_assortative)

    def _update_likelihood(self, state: CollapsedState, sums: list[TermSums]) -> float:
        """Returns the divergence of its parameters from their priors."""
        likelihood = state.estimate.likelihood
        divergence = update_likelihood(likelihood, sums, self._compatibility_step)
        if self.layout.n_activities:
            lift_idle_roles(likelihood, state.totals, least_degree(self.graph))
        return divergence

    def _add_momentum(
        self, state: CollapsedState, began: Beginning, sums: list[TermSums], moments: list[Moments]
    ) -> list[Moments]:
        estimate, n_threads = state.estimate, self.resources.n_threads
        if state.momentum is None:
            if state.n_iterations >= PLAIN_ITERATIONS:
                state.momentum = Momentum.at_rest(estimate)
            return moments
        state.momentum.adapt(state.momentum.straightness(began, estimate, sums, n_threads))
        state.momentum.brake(state.objective, state.trace.history[-2])
        return state.momentum.carry_on(estimate, self.mode_solvers, moments, n_threads)

    def _update_means(self, state: CollapsedState, nodes: np.ndarray | None = None) -> float:
        """Returns how far a membership moved on average, in the mode where that is farther."""
        moved, n_threads = [0.0] * len(self.mode_solvers), self.resources.n_threads
        for k, (one, mode) in enumerate(zip(self.mode_solvers, state.estimate.modes, strict=True)):
            state.totals[k], moved[k] = one.update_means(mode, state.totals[k], n_threads, nodes)
        return max(moved)

    def _refit_ties(self, state: CollapsedState) -> float:
        """Returns how far they have moved, on the scale of `tol`."""
        if not self.learns_ties:
            return 0.0
        terms, means = state.estimate.likelihood.terms, state.estimate.pair_means()
        return max(refit_ties(term, means, is_first=not state.n_iterations) for term in terms) / 2

    # Ends

    def finish(self, state: CollapsedState) -> GaussianEstimate:
        """Fix the scale that B shares with activities and pair factors: their means are one."""
        estimate = state.estimate
        normalise_factors(estimate.likelihood, self.resources.n_threads)
        if self.layout.n_activities:
            by_mode = zip(self.mode_solvers, estimate.modes, state.totals, strict=True)
            scales = [one.normalise_activities(mode, totals) for one, mode, totals in by_mode]
            for term in estimate.likelihood.terms:
                term.compatibility = term.compatibility * (scales[0][0] * scales[-1][-1])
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


def _largest_move(
    state: CollapsedState, began: Beginning, sums: list[TermSums], memberships_moved: float
) -> float:
    """Of the bound, the memberships, B, Σ and ρ, on the scale of `tol`. It notes where edges lie.

    At the default, the bound may still rise by 0.001 an edge, Σ may move by 0.7%, ρ by 0.002, and a
    role coefficient by 0.01. Memberships and B then only drift in a way that the edges hardly tell
    of, so the first may move by 0.004, and 1.6% of the edges may pass to another pair of roles. B
    is judged by the edges, as a rate can trade off against activities.

    The skew discount can carry a fit on while its bound falls, which only blurs small roles. Moves
    then count for less.
    """
    events = np.array([term.events for term in sums])
    before, state.edge_shares = state.edge_shares, events / max(events.sum(), 1e-300)
    edges_moved = 0.0 if before is None else float(np.abs(state.edge_shares - before).sum()) / 2
    gain = state.latest_gain / max(state.estimate.likelihood.n_ties, 1)
    moves = [gain, memberships_moved / 4, edges_moved / 16]
    for mode, earlier in zip(state.estimate.modes, began.priors, strict=True):
        covariance, persistence = _prior_change(mode.prior, earlier)
        moves += [covariance / 7, persistence / 2, _effects_change(mode.prior, earlier) / 10]
    is_past_the_top = np.count_nonzero(np.diff(state.trace.history[-4:]) < 0) == 3
    return max(moves) / (8 if is_past_the_top else 1)


def add_evidence(
    estimate: GaussianEstimate,
    totals: Sequence[Totals],
    evidence: Sequence[Evidence],
    resources: Resources,
    nodes: np.ndarray | None = None,
) -> list[TermSums]:
    """Add each node's gradient and precision, in one pass over its pairs in all terms.

    Lists are by mode. `nodes` may list some of a one-mode network's.
    """
    terms, means = estimate.likelihood.terms, [mode.means for mode in estimate.modes]
    kernels = [
        partial(mode.q.add_edges, own, n_threads=resources.n_threads, nodes=nodes)
        for mode, own in zip(estimate.modes, evidence, strict=True)
    ]
    by_term = sum_over_pairs(terms, means, totals, kernels, resources, nodes)
    for k, known in estimate.likelihood.labelled_modes:
        present = estimate.likelihood.graph.by_mode[k].present
        _add_labels(known.among(nodes), estimate.modes[k], present, evidence[k])
    return list(map(term_sums, terms, by_term))


def _add_labels(
    known: KnownRoles, mode: GaussianMode, present: np.ndarray, evidence: Evidence
) -> None:
    gradient, precision = known.derivatives(mode.means.memberships, present, mode.layout)
    precision = precision if mode.layout.independent else pack(precision)
    evidence.gradient[:, known.nodes] += gradient
    evidence.precision[:, known.nodes] += evidence.precision_weight * precision


def _renumbered(mode: GaussianMode, memberships: np.ndarray, orders: np.ndarray) -> WarmMode:
    """With these orders of its roles, (T, K), which the memberships have."""
    distinct, which = np.unique(orders, axis=0, return_inverse=True)
    maps = np.array([mode.layout.renumbering(order).T for order in distinct])[which.ravel()]
    states, mean = mode.q.mean @ maps, (mode.prior.mean[:, None] @ maps)[:, 0]
    return WarmMode(memberships, states, replace(mode.prior, mean=mean))


def _prior_change(prior: Prior, earlier: Prior) -> tuple[float, float]:
    """How far Σ has moved, and how far ρ has. Σ's is the root mean square of its change over the
    spread of the states. Where no node changes, Σ itself shrinks by a like share without end."""
    relative = np.linalg.solve(earlier.marginal_covariance(), prior.covariance - earlier.covariance)
    mean_square = np.vdot(relative, relative.mT) / max(prior.mean.size, 1)
    return float(np.sqrt(max(mean_square, 0))), abs(prior.persistence - earlier.persistence)


def _effects_change(prior: Prior, earlier: Prior) -> float:
    """The largest move of a coefficient."""
    if prior.effects is None or earlier.effects is None:
        return 0.0
    return float(np.abs(prior.effects.coefficients - earlier.effects.coefficients).max())
