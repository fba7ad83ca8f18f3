"""The default solver: roles are summed out exactly, and a Gaussian is fitted to each state."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._native import nodes, quadrature
from .compatibility import CompatibilityRule
from .edges import EdgeModel
from .graph import Graph
from .kalman import symmetric
from .points import Expected, expect, gaussians
from .prior import MIN_PERSISTENCE, Moments, Prior, Regularised
from .resources import Resources
from .state import MAX_STEP, GaussianState, Start, log_ratios, pack, relative_change
from .transition import IDENTITY, Transition

_PRIOR_EDGES = 0.1  # keeps B off zero, and defined for a role without members


@dataclass(kw_only=True)
class CollapsedState(GaussianState):
    precision: np.ndarray  # (T, N, packed): what the edges say of each state, damped
    features: np.ndarray  # (activities, T, N, K): the mean of activity times membership
    totals: np.ndarray = field(default_factory=lambda: np.empty(0))  # as in Expected
    products: np.ndarray = field(default_factory=lambda: np.empty(0))
    divergence: float = 0.0  # of q from the prior

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        return (self.features[0], self.features[-1]) if len(self.features) else super().ends()

    def reorder(self, order: np.ndarray, n_threads: int) -> None:
        super().reorder(order, n_threads)
        self.features = self.features.take(order, axis=3)
        self.totals = self.totals[..., order]
        self.products = self.products[:, order][:, :, order]


class EdgeSums(NamedTuple):
    gradient: np.ndarray  # (T, N, d)
    events: np.ndarray  # (T, K, K): edges shared out among pairs of roles
    trials: np.ndarray  # (T, K, K)
    log_likelihood: float  # expected under q


@dataclass
class Collapsed:
    graph: Graph
    resources: Resources
    n_roles: int
    edges: EdgeModel
    persistence: float | None  # None: learned
    transition: Transition = IDENTITY
    dynamic_compatibility: bool = False

    max_iter: ClassVar[int] = 500
    tol: ClassVar[float] = 1e-3

    @property
    def trial(self) -> int:
        """On a large network the bound is precise, and tells starts apart sooner."""
        size = self.graph.present.size
        return 12 if size < 8_000 else 8 if size < 25_000 else 5 if size < 250_000 else 4

    @property
    def n_activities(self) -> int:
        return len(self.graph.edges) * self.edges.has_activity

    @cached_property
    def rule(self) -> Regularised:
        typical = block_diag(4 * (np.eye(self.n_roles - 1) + 1), np.eye(self.n_activities))
        learn = self.persistence is None and len(self.graph.present) > 1 and typical.size > 0
        # A role's rates trade off against its members' activity, unless the prior holds
        # activity apart from roles.
        is_logit = np.arange(len(typical)) < self.n_roles - 1
        return Regularised(
            typical, learn, np.equal.outer(is_logit, is_logit), self.transition.update
        )

    @cached_property
    def compatibility_rule(self) -> CompatibilityRule:
        return CompatibilityRule(
            self.dynamic_compatibility,
            self.graph.directed,
            rates=self.edges.law != "bernoulli",
            # Activities correct the same error of scale as B does; a full step would overshoot.
            step=0.5 if self.n_activities else 1.0,
            prior_events=_PRIOR_EDGES,
            prior_trials=_PRIOR_EDGES / self.graph.density**0.5,
        )

    def begin(self, start: Start) -> CollapsedState:
        if start.earlier is None:
            mean = np.concatenate([log_ratios(start.memberships), *self._activities(start)], axis=2)
            typical = self.rule.typical
            prior = Prior.constant(len(mean), mean.mean(axis=(0, 1)), typical, typical / 4)
            prior = replace(prior, persistence=0.5)
        else:
            mean, prior = start.earlier
        learned = max(prior.persistence, MIN_PERSISTENCE) * self.rule.learn_persistence
        prior = replace(
            prior,
            persistence=self.persistence or learned,
            transition=self.transition.initial(mean.shape[2]),
        )
        if start.earlier is None:
            prior.covariance[1:] *= max(1 - prior.persistence**2, 0.1)
        T, N, _ = mean.shape
        precision = np.tile(pack(4 * np.linalg.inv(self.rule.typical)), (T, N, 1))
        state = CollapsedState(
            memberships=start.memberships,
            compatibility=self.edges.bounded(start.compatibility * np.ones((T, 1, 1))),
            mean=mean,
            factor=np.empty_like(precision),
            prior=prior,
            precision=precision,
            features=np.empty((self.n_activities, T, N, self.n_roles)),
        )
        # A step of no length, for the covariances.
        state.divergence = prior.divergence(self._step_nodes(state, np.zeros_like(mean), 1e-9))
        self._expect(state)
        return state

    def _activities(self, start: Start) -> list[np.ndarray]:
        """Log activities, (T, N, 1) each, that give every node about its degree."""
        if not self.n_activities:
            return []
        sizes = np.einsum("tn,tnk->tk", self.graph.present, start.memberships)[..., None]
        sides = zip(self.graph.edges, (start.compatibility, start.compatibility.T), strict=False)
        return [
            np.log((links.strengths()[..., None] + 1) / (start.memberships @ (B @ sizes) + 1))
            for links, B in sides
        ]

    def step(self, state: CollapsedState, tol: float) -> None:
        phase = self.resources.phase
        found = self.edge_sums(state, self.edges.damping if state.history else 1.0)
        state.history.append(found.log_likelihood - state.divergence)
        with phase("node updates"):
            moments = self._step_nodes(state, found.gradient, MAX_STEP)
        with phase("parameters"):
            updated, cost = self.compatibility_rule.update(state, found.events, found.trials)
            state.compatibility = self.edges.bounded(updated)
            state.prior, moments = self.rule.update(state.prior, moments)
            state.divergence = state.prior.divergence(moments) + cost
        with phase("memberships"):
            moved = self._expect(state)
        # With one role no membership moves, but activities and B still do.
        if self.n_roles == 1:
            moved = 100 * relative_change(*state.history[-2:]) if state.history[1:] else 1.0
        state.change, state.converged = moved, moved < tol

    def infer(self, start: Start, n_iterations: int) -> CollapsedState:
        """Fit q alone, holding B and the prior as the start gives them."""
        state = self.begin(start)
        for iteration in range(n_iterations):
            found = self.edge_sums(state, self.edges.damping if iteration else 1.0)
            self._step_nodes(state, found.gradient, MAX_STEP)
            self._expect(state)
        return state

    def finish(self, state: CollapsedState) -> None:
        """Fix the scale that B and the activities share: the mean activity is one."""
        state.precision = np.empty(0)  # the largest array, and of no further use
        for side in range(self.n_activities):
            scale = state.totals[:, side].sum() / self.graph.n_present.sum()
            shift = np.log(scale) * (np.arange(state.mean.shape[2]) == self.n_roles - 1 + side)
            state.mean -= shift
            state.features[side] /= scale
            state.totals[:, side] /= scale
            state.compatibility = state.compatibility * scale ** (2 / self.n_activities)
            state.prior = state.prior.shifted(-shift)

    def edge_sums(self, state: CollapsedState, damping: float) -> EdgeSums:
        """One pass over the pairs. It also moves the state's precision by `damping`."""
        graph, B, threads = self.graph, state.compatibility, self.resources.n_threads
        with self.resources.phase("pair sweep"):
            expected = Expected(state.totals, state.products)
            background = self.edges.background(graph, state.memberships, expected, B, threads)
        with self.resources.phase("edge terms"):
            gradient = np.empty_like(state.mean)
            sums = quadrature.edge_terms(
                self.edges.law, graph, gaussians(state.mean, state.factor), state.ends(), B,
                background, gradient, state.precision, damping, threads,
            )  # fmt: skip
        masses = sums[:, :-1].reshape(-1, 4, *B.shape[1:]).swapaxes(0, 1)
        senders, receivers, at_means, exposure = masses
        if not graph.directed:
            receivers, at_means, exposure = senders, symmetric(at_means), symmetric(exposure)
        # Averaging over one end's points takes the edge's own pull out of that end's
        # membership. This product does so for both ends.
        events = graph.share * B * (senders * receivers.mT / np.maximum(at_means, 1e-300))
        trials = self.edges.trials(B, events, graph.share * np.maximum(exposure, 0))
        log_likelihood = sums[:, -1].sum() + graph.share * background.log_likelihood.sum()
        return EdgeSums(gradient, events, trials, float(log_likelihood))

    def _expect(self, state: CollapsedState) -> float:
        """Recompute the means under q. Returns how far a membership moved, on average."""
        moved, (state.totals, state.products) = expect(
            gaussians(state.mean, state.factor), self.graph.present, state.memberships,
            state.features, self.resources.n_threads,
        )  # fmt: skip
        return moved / int(self.graph.n_present.sum())

    def _step_nodes(self, state: CollapsedState, gradient: np.ndarray, longest: float) -> Moments:
        # A persistent node's chain runs through the times at which it is absent.
        counted = self.graph.ever_present if state.prior.persistence else self.graph.present
        sums = nodes.node_step(
            state.mean, state.factor, gradient, state.precision, state.prior.mean,
            *state.prior.precision_blocks(), counted, self.edges.damping, longest,
            self.resources.n_threads,
        )  # fmt: skip
        return Moments.unpack(sums, np.count_nonzero(counted, axis=1), state.mean.shape[2])
