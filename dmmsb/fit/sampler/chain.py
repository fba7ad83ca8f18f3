"""One chain: the joint density of its parts, the mass that suits it, and a turn of each update."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky_banded

from ..._native.point import zeros_on_line
from ...model.density import Density
from ...model.lasting import typical_expectation
from ...model.matrices import symmetric
from ...model.point import Features, PointTerm
from ...model.point_pairs import padded_size
from ..estimate import GaussianEstimate
from .banded import solved
from .hamiltonian import StepSize, trajectory
from .nodes import Nodes
from .priors import NoIdleRoles
from .relation import DrawnRelation

N_STEPS = 20  # of a trajectory
# The share of its momentum that a chain keeps from one trajectory to the next. Purer nodes trade
# off against a flatter B along a ridge that is many trajectories long, and this carries it on.
# With one role, and along the pair coefficients, there is no ridge. So none is kept there, where
# lingering energy would only make the draws' spread noisy.
_MOMENTUM_KEPT = 0.9
_PROBE = 0.01  # of finite differences, in a logit or a logarithm
_FIRST_PROBES = 8

Probes = Sequence[np.ndarray | None]  # by mode


class Target(NamedTuple):
    """The posterior that all chains draw from, wherever they begin."""

    form: Density  # which says what is learned
    terms: list[PointTerm]
    typical_expectations: list[float]  # by term; they scale the prior of c1
    no_idle_roles: NoIdleRoles | None

    @classmethod
    def of(cls, estimate: GaussianEstimate, learns_persistence: bool) -> Target:
        terms, means = estimate.likelihood.terms, estimate.pair_means()
        return cls(
            estimate.density(learns_persistence),
            [PointTerm.of(term) for term in terms],
            [typical_expectation(term, means) for term in terms],
            NoIdleRoles.of(estimate) if estimate.layout.n_activities else None,
        )


class Chain:
    """A position is whitened. It has the parameters' coordinates, from where the trajectory began,
    and then each mode's panel. The collective coordinates have a dense mass, and the rest a banded
    one."""

    def __init__(
        self, target: Target, start: GaussianEstimate, rng: np.random.Generator, n_threads: int
    ) -> None:
        self.rng, self.n_threads, self._no_idle_roles = rng, n_threads, target.no_idle_roles
        self._labelled = target.form.likelihood.labelled_modes
        self.modes = [
            Nodes(start.modes[k], one, start.likelihood.has_surplus_roles(k))
            for k, one in enumerate(target.form.populations)
        ]
        n_pairs = np.outer(start.role_totals(0), start.role_totals(-1)) / len(start.q.mean)
        by_term = zip(
            start.likelihood.terms, target.terms, target.typical_expectations, strict=True
        )
        self.relations = [DrawnRelation(*own, n_pairs) for own in by_term]
        self._parts: list[Nodes | DrawnRelation] = [*self.modes, *self.relations]

        ends = np.cumsum([len(one.is_collective) for one in self._parts])
        self._slices, first = list(map(slice, [0, *ends], ends)), padded_size(ends[-1])
        ends = first + np.cumsum([one.deviations.size for one in self.modes])
        self._panel_slices = list(map(slice, [first, *ends], ends))
        is_collective = np.concatenate([one.is_collective for one in self._parts])
        self._collective = np.flatnonzero(is_collective)
        self._others = np.flatnonzero(~is_collective)
        self._position, self._gradient, self._momentum = zeros_on_line((3, ends[-1]))
        self._momentum += rng.standard_normal(ends[-1], np.float32)
        self._curvature, self._n_probes = np.zeros(len(self._others)), 0
        self._step = StepSize(ends[-1] ** -0.25 / 2)
        self._begin()

    def _begin(self) -> None:
        """A fit's means are smoother than any draw, so noise of about the right size is added."""
        for _ in range(_FIRST_PROBES):
            self._probe()
        for one in self.modes:
            one.adapt()
        self._settle()
        self._position += self.rng.standard_normal(len(self._position), np.float32)
        self._features(self._start, self._position)
        for one, own in zip(self.modes, self._slices, strict=False):
            one.accept(self._start[own])
        self._adapt()

    def _panels(self, vector: np.ndarray) -> list[np.ndarray]:
        slices = self._panel_slices
        return [
            vector[own].reshape(one.deviations.shape)
            for one, own in zip(self.modes, slices, strict=True)
        ]

    def _settle(self) -> None:
        """Put the position where the parts are."""
        self._start = np.concatenate([one.prepare() for one in self._parts])
        for one, panel in zip(self.modes, self._panels(self._position), strict=True):
            one.position(panel)
        self._position[: self._panel_slices[0].start] = 0

    # The density

    def _features(
        self, x: np.ndarray, position: np.ndarray, probes: Probes = (None, None)
    ) -> tuple[Features, Features]:
        by_mode = zip(self.modes, self._slices, self._panels(position), probes, strict=False)
        found = [
            one.unfold(x[own], panel, probe, self.n_threads) for one, own, panel, probe in by_mode
        ]
        return found[0][0], found[-1][-1]

    def _log_likelihood(
        self, x: np.ndarray, position: np.ndarray, wants_value: bool, probes: Probes | None = None
    ) -> tuple[float, np.ndarray]:
        """With the innovations' prior. It writes the panels' gradient, and returns that of `x`."""
        ends, in_x, value = (
            self._features(x, position, probes or (None, None)),
            np.zeros(len(x)),
            0.0,
        )
        for one, own in zip(self.relations, self._slices[len(self.modes) :], strict=False):
            value += one.log_likelihood(x[own], in_x[own], ends, wants_value, self.n_threads)
        for side, known in self._labelled:
            value += known.at_features(ends[side].rows, ends[side].slopes)
        panels = self._panels(self._gradient)
        for mode, own, panel in zip(self.modes, self._slices, panels, strict=False):
            value += mode.fold(in_x[own], panel, probes is not None, self.n_threads)
        return value, in_x

    def _log_density(
        self, x: np.ndarray, position: np.ndarray, wants_value: bool
    ) -> tuple[float, np.ndarray]:
        value, in_x = self._log_likelihood(x, position, wants_value)
        for one, own in zip(self._parts, self._slices, strict=False):
            value += one.log_prior(x[own], in_x[own])
        if self._no_idle_roles is not None:
            first, *others = (one.coordinates.compatibility for one in self.relations)
            height, in_B = self._no_idle_roles.log_density(sum(others, first))
            for relation, own in zip(self.relations, self._slices[len(self.modes) :], strict=False):
                relation.carry(x[own], in_B, in_x[own])
            value += height
        return value, in_x

    def density(self, position: np.ndarray, wants_value: bool) -> tuple[float, np.ndarray]:
        """The log density, and its gradient in an array that the next call writes again."""
        x, n, gradient = self._start.copy(), len(self._collective), self._gradient
        x[self._collective] += self._root.dot(position[:n])
        if len(self._others):
            x[self._others] += solved(self._band, position[n : len(x)], transposed=True)
        (value, in_x), self._last = self._log_density(x, position, wants_value), x
        gradient[:n] = in_x[self._collective].dot(self._root)
        if len(self._others):
            gradient[n : len(x)] = solved(self._band, in_x[self._others])
        return value, gradient

    # The mass

    def _probe(self) -> None:
        """Add to the estimate of the likelihood's curvature in each state and other coordinate,
        from how its gradient answers a move of random signs (Hutchinson 1990)."""

        def move(shape: tuple[int, ...]) -> np.ndarray:
            return _PROBE * (2 * self.rng.integers(2, size=shape, dtype=np.int8) - np.float32(1))

        self._settle()
        in_x = self._log_likelihood(self._start, self._position, False, [None, None])[1]
        before, moved = [one.state_slopes.copy() for one in self.modes], self._start.copy()
        probes = [move(one.shape) for one in before]
        moved[self._others] += (step := move(self._others.shape))
        in_x -= self._log_likelihood(moved, self._position, False, probes)[1]
        self._n_probes += 1
        self._curvature += (in_x[self._others] / step - self._curvature) / self._n_probes
        for one, slopes, probe in zip(self.modes, before, probes, strict=True):
            one.curvature += ((slopes - one.state_slopes) / probe - one.curvature) / self._n_probes

    def _adapt(self) -> None:
        """To the curvature here. That of the collective coordinates is by central differences."""
        for mode in self.modes:
            mode.adapt()
        self._settle()

        def slopes(place: np.integer, step: float) -> np.ndarray:
            x = self._start + step * (np.arange(len(self._start)) == place)
            return self._log_density(x, self._position, False)[1][self._collective]

        columns = [slopes(place, -_PROBE) - slopes(place, _PROBE) for place in self._collective]
        values, vectors = np.linalg.eigh(symmetric(np.array(columns)) / (2 * _PROBE))
        self._root = vectors / np.sqrt(np.abs(values) + 1)
        is_effect = np.zeros(len(self._start), dtype=bool)
        for one, own in zip(self.relations, self._slices[len(self.modes) :], strict=False):
            is_effect[own][one.effects] = True
        self._along_effects = np.linalg.qr(self._root[is_effect[self._collective]].T)[0]
        ends = self._features(self._start, self._position)
        for one in self.relations:
            one.adapt_urn(*ends, self.n_threads)

    # Turns

    def warm_up(self, turn: int, n_turns: int) -> None:
        """One of the turns in which the mass and the step are learned."""
        self._step.learn(self.advance())
        if turn < n_turns // 2:
            self._probe()
        if turn in (n_turns // 6, n_turns // 2):
            self._adapt()
            self._step.tried.clear()
        if turn == n_turns - 1:
            self._step.settle()

    def advance(self) -> float:
        """Draw the urns, follow a trajectory, and draw the priors. Returns the chance that the
        trajectory had of being accepted. Each mode's `exponents` are then those of the new draw."""
        self._settle()
        ends, rng = self._features(self._start, self._position), self.rng
        for mode in self.modes:
            mode.exponents[...] = mode.paths.exponents
        for relation in self.relations:
            relation.draw_urn(*ends, rng, self.n_threads)
        chance = self._move()
        for one in self._parts:
            one.draw_prior(rng)
        return chance

    def _move(self) -> float:
        """Horowitz's (1991) form, in which momentum is refreshed only in part."""
        rng = self.rng
        if len(self._others):
            band = np.hstack([one.band() for one in self._parts])
            band[0] += self._curvature.clip(0)
            self._band = cholesky_banded(band, lower=True, check_finite=False)
        along, collective = self._along_effects, self._momentum[: len(self._collective)]
        collective += along @ (rng.standard_normal(along.shape[1]) - collective @ along)
        noise = rng.standard_normal(len(self._position), np.float32)
        kept = _MOMENTUM_KEPT if any(one.n_roles > 1 for one in self.modes) else 0.0
        momentum = kept * self._momentum + (1 - kept**2) ** 0.5 * noise
        np.negative(momentum, out=self._momentum)
        step = self._step.value * rng.uniform(0.7, 1.3)
        # At one length, a pair coefficient could make half a swing each time, and keep its error.
        n_steps = rng.integers(N_STEPS // 2, 3 * N_STEPS // 2 + 1) if along.size else N_STEPS
        with np.errstate(all="ignore"):  # a trajectory that diverges is rejected
            chance = trajectory(self.density, self._position, momentum, step, int(n_steps))
        if rng.random() < chance:
            self._momentum[...] = momentum
            for one, own in zip(self._parts, self._slices, strict=False):
                one.accept(self._last[own])
        return chance
