"""Nesterov's momentum for the collapsed solver.

Plain EM crawls in two directions. Memberships can all become purer while B's contrasts weaken,
which the edges cannot tell apart. And where nodes are absent, Σ and ρ are mostly fitted to states
that they themselves filled in. So after each iteration the means, B and the prior are carried on
by a share of their last move, which takes about the square root of the iterations.

The covariances of q follow by themselves; extrapolating them as well is unstable.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from ..._native.momentum import cosine
from ..._saved import Arrays, Saved, within
from ...model.likelihood import Likelihood
from ...model.prior import Prior
from ...model.states import part_of_mode, saved_by_mode
from ..estimate import GaussianEstimate
from ..steps.likelihood import TermSums, edge_shares, extrapolated_likelihood
from ..steps.prior import Moments
from .modes import ModeSolver

_FIRST_WEIGHT = 0.7
_WEIGHTS = -0.3, 0.9  # a negative one averages two iterations, which ends an oscillation
_OVERSHOOT = 1e-3  # a relative fall of the objective; smaller ones come from quadrature
_WEIGHT_AFTER_OVERSHOOT = 0.3
_ITERATIONS_TO_BUILD_UP = 5
_STRAIGHT, _REVERSED = 0.6, -0.8  # cosines between two moves
_LEAST_STEP_LENGTH = 0.3


class Beginning(NamedTuple):
    """An estimate as it was when an iteration began."""

    states: list[np.ndarray]  # by mode
    priors: list[Prior]
    likelihood: Likelihood

    @classmethod
    def of(cls, estimate: GaussianEstimate) -> Beginning:
        states = [mode.q.mean.copy() for mode in estimate.modes]
        priors = [mode.prior for mode in estimate.modes]
        return cls(states, priors, estimate.likelihood.copy())


@dataclass
class Momentum:
    """Where the last iteration ended, before it was carried on."""

    states: list[np.ndarray]  # by mode, (T, N, d)
    priors: list[Prior]
    likelihood: Likelihood
    weight: float = _FIRST_WEIGHT  # the share of a move that is added again
    age: int = 0  # iterations since it began, or was braked
    step_length: float = 1.0  # of the nodes' steps, as a share of their usual length

    @classmethod
    def at_rest(cls, estimate: GaussianEstimate) -> Momentum:
        return cls(*Beginning.of(estimate))

    def straightness(
        self,
        began: Beginning,
        ended: GaussianEstimate,
        sums: list[TermSums],
        n_threads: int,
    ) -> float:
        """The cosine between this iteration's move and the last: of the states, or of B if that
        has turned right round.

        The iteration began along the line of the last move, so that gives its direction.
        """
        forwards = -1 if self.weight < 0 else 1
        origin = edge_shares(self.likelihood, sums)
        last, now = (
            edge_shares(one, sums) - origin for one in (began.likelihood, ended.likelihood)
        )
        of_b = forwards * float(last @ now / max(np.sqrt((last @ last) * (now @ now)), 1e-300))
        if of_b < _REVERSED:
            return of_b
        graphs = ended.likelihood.graph.by_mode
        of_states = [
            cosine(self.states[k], began.states[k], mode.q.mean, graphs[k].present, n_threads)
            for k, mode in enumerate(ended.modes)
            if mode.layout.size
        ]
        return forwards * sum(of_states) / max(len(of_states), 1)

    def adapt(self, straightness: float) -> None:
        """Raise the weight while the fit keeps its direction, and cut it if the fit oscillates.

        If it still oscillates at the least weight, the nodes' steps are shortened.
        """
        if straightness < 0 and self.weight == _WEIGHTS[0]:
            self.step_length = max(0.9 * self.step_length, _LEAST_STEP_LENGTH)
        friction = 1 - self.weight
        if straightness > _STRAIGHT:
            friction *= 0.8
        else:  # by more, the sharper the turn
            friction *= 1 + 2 * (1 - straightness)
        self.weight = min(max(1 - friction, _WEIGHTS[0]), _WEIGHTS[1])

    def brake(self, objective: float, objective_before: float) -> None:
        """Cut the weight if the objective falls, as it does when the prior overshoots."""
        if objective < objective_before - max(_OVERSHOOT * abs(objective), 1):
            self.weight, self.age = min(self.weight, _WEIGHT_AFTER_OVERSHOOT), 0

    @property
    def speed(self) -> float:
        """How many times as far an iteration now moves as it would without momentum."""
        settled = 1 / (1 - self.weight)
        return settled if self.age >= _ITERATIONS_TO_BUILD_UP else min(settled, 1)

    def carry_on(
        self,
        estimate: GaussianEstimate,
        mode_solvers: list[ModeSolver],
        moments: list[Moments],
        n_threads: int,
    ) -> list[Moments]:
        """Extrapolate the estimate. Returns each mode's moments, given those that it has now."""
        priors, likelihood = [mode.prior for mode in estimate.modes], estimate.likelihood
        earlier = zip(self.states, self.priors, strict=True)
        by_mode = zip(mode_solvers, estimate.modes, moments, earlier, strict=True)
        moved = [
            one.extrapolate(mode, own, before, self.weight, n_threads)
            for one, mode, own, before in by_mode
        ]
        estimate.likelihood = extrapolated_likelihood(likelihood, self.likelihood, self.weight)
        self.priors, self.likelihood, self.age = priors, likelihood, self.age + 1
        return moved

    def saved(self) -> Arrays:
        own = {name: np.array(getattr(self, name)) for name in ("weight", "age", "step_length")}
        by_mode = [
            {"states": states} | within("prior", prior.saved())
            for states, prior in zip(self.states, self.priors, strict=True)
        ]
        return own | saved_by_mode(by_mode) | within("terms", self.likelihood.saved())

    @classmethod
    def restored(cls, saved: Saved, estimate: GaussianEstimate) -> Momentum:
        density = estimate.density().restored(saved)
        return cls(
            states=[
                part_of_mode(saved, k).array("states", mode.q.mean.shape)
                for k, mode in enumerate(estimate.modes)
            ],
            priors=cast(list[Prior], density.priors),
            likelihood=density.likelihood,
            weight=saved.number("weight", *_WEIGHTS),
            age=int(saved.number("age", 0)),
            step_length=saved.number("step_length", _LEAST_STEP_LENGTH, 1),
        )
