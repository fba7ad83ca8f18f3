"""The collapsed solver on new data, while what an earlier fit learned is held."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..._native.momentum import cosine
from ...model.matrices import pack
from ...model.prior import MAX_PERSISTENCE, MIN_PERSISTENCE, Prior
from ..families import Evidence, Gaussians
from ..solver import WarmStart
from ..steps.likelihood import TermSums, update_term
from ..steps.prior import Moments
from .collapsed import Collapsed, CollapsedState

_PRIOR_SHARE = 1e-9  # of all trials; it keeps B defined for a role without members
_TURNED_BACK = 0.8  # as a cosine
_SLOWNESS_IF_DIAGONAL = 4  # their logits move little in a step, and here have no momentum


@dataclass(kw_only=True)
class InferringState(CollapsedState):
    step_length: float = 1.0  # as a share of the usual
    last_began: list[np.ndarray] = field(default_factory=list)  # by mode: the states then


@dataclass
class Inferring(Collapsed):
    """Fits q, and the level of the activities, which depends on a network's size and density."""

    def begin_warm(self, start: WarmStart) -> CollapsedState:
        state = self._begin_at(start.modes, start.likelihood)
        return InferringState(**vars(state))

    def _damping(self, state: CollapsedState) -> float:
        assert isinstance(state, InferringState)
        return state.step_length * super()._damping(state)

    def _shorten_steps_that_turn_back(self, state: InferringState, began: list[np.ndarray]) -> None:
        """All nodes step at once, and some may then leap between two places for ever."""
        earlier, state.last_began = state.last_began, began
        by_mode = zip(earlier, began, state.estimate.modes, self.mode_solvers, strict=False)
        cosines = (  # of the last move reversed, and this one
            cosine(now, before, mode.q.mean, one.graph.present, self.resources.n_threads)
            for before, now, mode, one in by_mode
            if one.layout.size
        )
        if max(cosines, default=0) > _TURNED_BACK:
            state.step_length /= 2

    def step(self, state: CollapsedState, tol: float) -> None:
        assert isinstance(state, InferringState)
        estimate, history = state.estimate, state.trace.history
        began = [mode.q.mean.copy() for mode in estimate.modes]
        evidence, sums = self._gather_evidence(state, is_first=not history)
        history.append(sum(term.log_likelihood for term in sums) - state.divergence)
        with self.resources.phase("node updates"):
            moments = self._step_nodes(state, evidence)
        with self.resources.phase("parameters"):
            state.divergence, levels_moved = 0.0, 0.0
            for one, mode, own in zip(self.mode_solvers, estimate.modes, moments, strict=True):
                shift = self._shift_of_means(mode.prior, own)
                mode.prior = replace(mode.prior, mean=mode.prior.mean + shift)
                state.divergence += one.divergence(mode.prior, own.about(shift))
                levels_moved = max(
                    levels_moved, np.abs(shift[:, one.layout.activities]).max(initial=0)
                )
            self._after_pass(state, sums, moments)
        with self.resources.phase("memberships"):
            moved = self._update_means(state) / state.step_length
        self._shorten_steps_that_turn_back(state, began)
        if self.layout.independent:
            moved *= _SLOWNESS_IF_DIAGONAL
        state.judge(max(moved, levels_moved / 10) if len(history) > 1 else 1.0, tol)

    def _shift_of_means(self, prior: Prior, moments: Moments) -> np.ndarray:
        """(T, d)."""
        is_free = np.arange(prior.mean.shape[1]) >= prior.mean.shape[1] - self.layout.n_activities
        return is_free * moments.first / np.maximum(moments.n, 1)[:, None]

    def _after_pass(
        self, state: CollapsedState, sums: list[TermSums], moments: list[Moments]
    ) -> None:
        """For a subclass that learns more from an iteration's sums."""


@dataclass
class Following(Inferring):
    """A step of filtering. The first snapshot is the last of the earlier fit. Its q stands for all
    of the past, and its edges serve only as the past of the ties."""

    known: list[Gaussians] = field(default_factory=list)  # by mode: q at the first snapshot
    _latest: tuple[list[TermSums], list[Moments]] = field(init=False)
    _precisions: list[np.ndarray] = field(init=False)  # of those, as blocks on the diagonal

    def __post_init__(self) -> None:
        inverse_roots = [np.linalg.inv(q.roots()[0]) for q in self.known]
        self._precisions = [one.mT @ one for one in inverse_roots]

    def _step_nodes(
        self, state: CollapsedState, evidence: list[Evidence], nodes: np.ndarray | None = None
    ) -> list[Moments]:
        """The first snapshot's evidence is replaced by that which turns its prior into its q."""
        by_mode = zip(state.estimate.modes, evidence, self.known, self._precisions, strict=True)
        for mode, own, known, precision in by_mode:
            states, of_prior = mode.q.mean[0], mode.prior.precision[0]
            gaps = (states - known.mean[0]).reshape(precision.shape[:3])
            own.gradient[0] = (states - mode.prior.mean[0]) @ of_prior
            own.gradient[0] -= np.einsum("nbij,nbj->nbi", precision, gaps).reshape(states.shape)
            own.precision[0] = pack(precision).reshape(own.precision[0].shape)
            own.precision[0] -= known.precisions(of_prior)[0]
        return super()._step_nodes(state, evidence, nodes)

    def _shift_of_means(self, prior: Prior, moments: Moments) -> np.ndarray:
        """A Kalman update of each later μ, from its forecast and the mean of the innovations."""
        shift = np.zeros_like(prior.mean)
        averages = moments.first / moments.n.clip(1)[:, None]
        for t in range(1, len(shift)):
            forecast = prior.transition @ (prior.mean[t - 1] + shift[t - 1])
            observed = (
                prior.mean[t] + averages[t] - prior.kept[t] * (averages[t - 1] - shift[t - 1])
            )
            spread = moments.n[t] * prior.steps[t] * prior.drift
            move = spread @ np.linalg.solve(spread + prior.covariance[t], observed - forecast)
            shift[t] = forecast + move - prior.mean[t]
        return shift

    def _after_pass(
        self, state: CollapsedState, sums: list[TermSums], moments: list[Moments]
    ) -> None:
        """A B that changes over time has to be fitted to the new snapshots."""
        self._latest = sums, moments
        for term, own in zip(state.estimate.likelihood.terms, sums, strict=True):
            if term.dynamics is not None:
                first, dynamics = term.compatibility[0], term.dynamics
                update_term(term, own, self._compatibility_step)
                term.compatibility[0], term.dynamics = first, dynamics

    def learn(self, state: CollapsedState, share: float) -> None:
        """One step of online EM (Cappé and Moulines 2009), after the last iteration. The later
        snapshots get their own Σ, and count for this share in ρ and in a constant B."""
        sums, moments = self._latest
        for term, own in zip(state.estimate.likelihood.terms, sums, strict=True):
            events, trials = own.events[1:].sum(axis=0), own.trials[1:].sum(axis=0)
            if term.dynamics is None and events.any():
                B, prior_trials = term.compatibility, _PRIOR_SHARE * trials.sum()
                fitted = (events + prior_trials * B) / (trials + prior_trials)
                term.compatibility = (B + share * (fitted - B)).clip(*term.law.bounds)
        for one, mode, of_mode in zip(
            self.mode_solvers, state.estimate.modes, moments, strict=True
        ):
            held = mode.prior
            fitted_prior, _ = one.rule.update(mode.prior, of_mode)
            mode.prior = replace(held, covariance=fitted_prior.covariance)
            if one.rule.persistence is None:
                rho = held.persistences + share * (fitted_prior.persistences - held.persistences)
                rho = rho.clip(MIN_PERSISTENCE, MAX_PERSISTENCE).tolist()
                of_activities = tuple(rho[one.layout.activities])
                mode.prior = replace(
                    mode.prior, persistence=rho[0], activity_persistence=of_activities
                )
        self._widen_priors(state.estimate)
