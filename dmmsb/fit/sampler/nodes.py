"""One mode's nodes in a chain: their states, and their prior.

A state has a logit for every role. Under full covariances the logits' common level is flat, and
is put back to zero after each trajectory. The edges then tell of each logit nearly on its own, so a
mass that is tridiagonal in time, and diagonal in all else, fits the posterior.

A trajectory moves standardised innovations, with μ, W, the scales and ρ acting on all nodes at
once. Those are then drawn again with the states held. The first mixes well where the edges say
little, and the second where they say much (Yu and Meng 2011).

With activities, a role's rates also trade off against its members' activity. So a trajectory has a
coordinate for each such *trade*, which moves the activities by the memberships that the fit found.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import logit

from ..._native.coordinates import NodeCoordinates
from ..._native.point import Paths, zeros_on_line
from ...model.density import Population
from ...model.matrices import diagonals
from ...model.point import Features
from ..estimate import GaussianMode
from ..steps.prior import TYPICAL_ROLE_VARIANCE
from .banded import chain_precision, draw_chain
from .priors import FIRST_MEAN_VARIANCE, LEAST_CHANGE, Walk
from .spreads import Scatter, spreads_of


class HeldOfNodes(NamedTuple):
    """What a trajectory does not move."""

    starts: tuple[int, ...]  # among the coordinates: of ρ, W, the trades and the later μ
    steps: np.ndarray
    scale_of: np.ndarray  # (D,): the coordinate that is each innovation's log scale
    spread_of: np.ndarray  # (D,)
    persistences: list[float]  # by spread; they matter unless they are among the coordinates
    root_shocks: np.ndarray  # (T, D); with the steps' shares, if ρ is held
    rates: np.ndarray  # of each log scale's prior: see `Spread.prior_of_scales`
    transition: np.ndarray
    drift_precisions: np.ndarray
    first_mean_variance: float = FIRST_MEAN_VARIANCE
    coefficient_variance: float = TYPICAL_ROLE_VARIANCE
    least_change: float = LEAST_CHANGE


class Nodes:
    """Its *coordinates* are μ at first, the log scales, the logits of ρ, W and the trades, which
    are all *collective*; and then how far each later μ is from the first. Arrays of nodes are
    panels."""

    def __init__(self, mode: GaussianMode, population: Population, is_even: bool) -> None:
        layout, present = mode.layout, population.graph.present
        (T, self.n_nodes), K, A = present.shape, layout.n_roles, layout.n_activities
        prior, states, every = mode.prior, mode.q.mean, replace(layout, independent=True)
        if not layout.independent:
            prior, states = prior.converted(layout, every), states @ every.conversion_from(layout).T
        shares = mode.means.memberships[..., : K - 1 if A else 0]
        self.n_roles, self._is_diagonal = K, layout.independent
        self.paths = Paths(present, K, A, n_trades=shares.shape[2])
        self._learns_persistence = population.persistence is None and T > 1
        self.spreads = spreads_of(prior, layout, self._learns_persistence, is_even)
        self.mean, self.deviations = prior.mean, self._panel(states - prior.node_means())
        effects = prior.effects
        self._design = self._panel(effects.covariates() if effects else states[:1, :, :0])
        self.coefficients = effects.coefficients[:, :K] if effects else np.zeros((0, K))
        groups = np.maximum(np.arange(K + A) - K + 1, 0)
        drifts = np.bincount(groups, prior.drift.diagonal()) / np.bincount(groups)
        self._walk = Walk(prior.steps, np.ascontiguousarray(prior.transition), groups, drifts)
        self._trading = self._panel(shares - shares.mean(axis=(0, 1))).swapaxes(0, 1)

        # The memberships and the activities; the likelihood's slope and curvature in each state.
        panels = zeros_on_line((3, *self.deviations.shape))
        self.exponents, self.state_slopes, self.curvature = panels
        self._tables = np.zeros((5, T, K + A), np.float32)
        self._index()
        self.adapt()

    def _panel(self, values: np.ndarray) -> np.ndarray:
        panel = np.zeros((len(values), values.shape[2], self.paths.present.shape[2]), np.float32)
        panel[..., : self.n_nodes] = values.mT
        return panel

    def _index(self) -> None:
        """Where each part is among the coordinates."""
        (T, D), end = self.mean.shape, self.mean.shape[1]
        self._scale_of, self._spread_of = np.zeros((2, D), np.int64)
        for position, one in enumerate(self.spreads):
            places = end + np.arange(one.log_scales().size)
            self._scale_of[one.rows], self._spread_of[one.rows] = places, position
            end += places.size
        n_rhos = len(self.spreads) * self._learns_persistence
        self._starts = tuple(np.cumsum([end, n_rhos, self.coefficients.size, len(self._trading)]))
        self._effects, self._trades = slice(*self._starts[1:3]), slice(*self._starts[2:])
        self.is_collective = np.arange(self._starts[-1] + (T - 1) * D) < self._starts[-1]

    @property
    def persistence(self) -> float:
        """Of the roles; or with only one, of the activities."""
        return self.spreads[0].persistence if self.spreads else 0.0

    # Between trajectories

    def band(self) -> np.ndarray:
        """About the prior's precision of the coordinates that are not collective."""
        return self._walk.band()

    def prepare(self) -> np.ndarray:
        """Work out what a trajectory holds, and return the coordinates at which it begins."""
        T, D = self.mean.shape
        precision, shocks, rates = np.zeros((T, D, D), np.float32), np.ones((T, D)), np.zeros(0)
        self._log_scales = [one.log_scales() for one in self.spreads]
        for one, logs in zip(self.spreads, self._log_scales, strict=True):
            precision[:, one.rows, one.rows] = one.on_rows(np.linalg.inv(one.rescaled(-logs)))
            held_factors = one.shocks if self._learns_persistence else one.factors(one.persistence)
            shocks[:, one.rows] = held_factors[:, None]
            rates = np.append(rates, one.prior_of_scales())
        self._stiffness = diagonals(precision)
        self._precision = self._stiffness[:, None].copy() if self._is_diagonal else precision
        rhos, walk = [one.persistence for one in self.spreads], self._walk
        held = HeldOfNodes(
            self._starts,
            walk.steps,
            self._scale_of,
            self._spread_of,
            rhos or [0.0],
            np.sqrt(shocks),
            rates,
            transition=walk.transition,
            drift_precisions=walk.precisions(),
        )
        parts = [self.mean[0], *self._log_scales, logit(rhos if self._learns_persistence else [])]
        parts += [self.coefficients, np.zeros(len(self._trading)), (self.mean[1:] - self.mean[0]).T]
        x, self.coordinates = np.concatenate(parts, axis=None), NodeCoordinates(held)
        self.coordinates.set(x, self._tables[2:])
        return x

    def adapt(self) -> None:
        """Set the mass to the prior's precision as it is now, plus the `curvature`."""
        self.prepare()
        kept, sd, _ = np.asarray(self.coordinates.tables)[..., None]
        self._tables[:2] = kept[..., 0], 1 / sd[..., 0]
        stiffness, later = self._stiffness[..., None] / sd**2, 0.0
        moves = (np.arange(self.deviations.shape[2]) < self.n_nodes) & (stiffness[0] > 0)
        for t in reversed(range(len(kept))):
            known = self.curvature[t].clip(0) + later
            over_total = moves / np.maximum(stiffness[t] + known, 1e-30)
            self.paths.carried[t] = stiffness[t] * kept[t] * over_total
            self.paths.fresh[t] = np.sqrt(over_total)
            later = kept[t] * self.paths.carried[t] * known
        carried, fresh = (one[:, self.n_roles :] for one in (self.paths.carried, self.paths.fresh))
        directions, shares = self.paths.directions, self._trading[:, :, None]
        directions[...] = shares
        directions[:, 1:] -= carried[1:] * shares[:, :-1]
        directions /= np.where(fresh > 0, fresh, np.inf)

    def position(self, out: np.ndarray) -> None:
        """The one that unfolds to the deviations. `prepare` must have been called."""
        usual_kept, over_usual_sd, kept, sd, _ = self._tables[..., None]
        changes = self._innovations(self.deviations, kept) / (sd * over_usual_sd)
        before = np.zeros_like(changes[0])
        for t, change in enumerate(changes):
            out[t] = change + (usual_kept[t] - self.paths.carried[t]) * before
            before = usual_kept[t] * before + change
        out /= np.where(self.paths.fresh > 0, self.paths.fresh, np.inf)

    @staticmethod
    def _innovations(values: np.ndarray, kept: np.ndarray) -> np.ndarray:
        found = values.copy()
        found[1:] -= kept[1:] * values[:-1]
        return found

    def accept(self, x: np.ndarray) -> None:
        """The point that was last unfolded, which had these coordinates."""
        self.mean, first = np.array(self.coordinates.tables)[2], self.mean.shape[1]
        self.coefficients = x[self._effects].reshape(self.coefficients.shape)
        self.exponents[...], self.deviations[...] = self.paths.exponents, self.paths.deviations
        rhos = np.asarray(self.coordinates.persistences).tolist()
        for one, before, rho in zip(self.spreads, self._log_scales, rhos, strict=False):
            one.rescale(x[first : first + before.size] - before)
            one.persistence = rho
            first += before.size

    def draw_prior(self, rng: np.random.Generator) -> None:
        """All of it, with the states held."""
        if not self.spreads:
            return
        if not self._is_diagonal:  # the flat level would take the digits of the products below
            logits = self.deviations[:, : self.n_roles]
            logits -= logits.mean(axis=1, keepdims=True)
        e, kept = self.deviations, self._kept_now().astype(np.float32)[..., None]
        r = self._innovations(e, kept)
        products = np.zeros((3, len(e), e.shape[1], e.shape[1]))
        across = r[1:] @ e[:-1].mT
        products[0], products[1:, 1:] = r @ r.mT, (across + across.mT, e[:-1] @ e[:-1].mT)
        inverses = np.zeros(products.shape[1:])
        for one in self.spreads:
            one.draw(Scatter(products, self.n_nodes), rng)
            own = one.on_rows(np.linalg.inv(one.covariance))
            inverses[:, one.rows, one.rows] = own / one.factors(one.persistence)[:, None, None]
        self._draw_mean(inverses, rng)
        if self.coefficients.size:
            self._draw_coefficients(inverses[:, : self.n_roles, : self.n_roles], rng)

    def _kept_now(self) -> np.ndarray:
        rhos = np.array([one.persistence for one in self.spreads])
        return rhos[self._spread_of] ** self._walk.steps[:, None]

    def _draw_mean(self, inverses: np.ndarray, rng: np.random.Generator) -> None:
        identity = np.eye(self.mean.shape[1])
        averages = self.mean + self.deviations.sum(axis=2) / self.n_nodes
        diagonal, below = chain_precision(
            self.n_nodes * inverses, self._kept_now()[..., None] * identity
        )
        linear = (diagonal @ averages[..., None])[..., 0]
        linear[1:] += (below @ averages[:-1, :, None])[..., 0]
        linear[:-1] += (below.mT @ averages[1:, :, None])[..., 0]
        of_steps = np.vstack([identity.diagonal() / FIRST_MEAN_VARIANCE, self._walk.precisions()])
        carried = np.broadcast_to(self._walk.transition, inverses.shape)
        of_walk = chain_precision(of_steps[..., None] * identity, carried)
        mean = draw_chain(diagonal + of_walk[0], below + of_walk[1], linear, rng)
        self.deviations[..., : self.n_nodes] -= (mean - self.mean).astype(np.float32)[..., None]
        self.mean = mean
        self._walk.draw_variances(mean, rng)

    def _draw_coefficients(self, inverses: np.ndarray, rng: np.random.Generator) -> None:
        (P, K), kept = self.coefficients.shape, self._kept_now()[:, :1, None].astype(np.float32)
        design = np.broadcast_to(self._design, (len(kept), *self._design.shape[1:]))
        z, logits = self._innovations(design, kept), self.deviations[:, :K]
        information = np.einsum("tpq,tkl->pkql", z @ z.mT, inverses).reshape(P * K, P * K)
        score = (z @ self._innovations(logits, kept).mT @ inverses).sum(axis=0)
        score -= self.coefficients / TYPICAL_ROLE_VARIANCE
        root = np.linalg.cholesky(information + np.eye(P * K) / TYPICAL_ROLE_VARIANCE)
        whitened = solve_triangular(root, score.ravel(), lower=True) + rng.standard_normal(P * K)
        move = solve_triangular(root.T, whitened).reshape(P, K)
        self.coefficients = self.coefficients + move
        logits -= move.T.astype(np.float32) @ self._design

    # Within a trajectory

    def unfold(
        self, x: np.ndarray, position: np.ndarray, probe: np.ndarray | None, n_threads: int
    ) -> list[Features]:
        """Those as a sender and as a receiver, or one for both. A probe is added to the states."""
        self.coordinates.set(x, self._tables[2:])
        offsets, K = probe, self.n_roles
        if self.coefficients.size:
            offsets = np.zeros_like(position) if probe is None else probe.copy()
            offsets[:, :K] += x[self._effects].reshape(-1, K).T.astype(np.float32) @ self._design
        totals = self.paths.unfold(position, self._tables, offsets, x[self._trades], n_threads)
        return list(map(Features, self.paths.features, self.paths.feature_slopes, totals))

    def fold(
        self, in_x: np.ndarray, in_position: np.ndarray, keeps_slopes: bool, n_threads: int
    ) -> float:
        """From the features' slopes, add the likelihood's gradient in the coordinates, and write
        the whole one in the position. Returns the innovations' log density."""
        K, slopes = (
            self.n_roles,
            self.state_slopes if keeps_slopes or self.coefficients.size else None,
        )
        in_tables, value = self.paths.fold(
            self._tables, self._precision, in_position, slopes, in_x[self._trades], n_threads
        )
        self.coordinates.carry(in_tables, in_x)
        if self.coefficients.size:
            in_x[self._effects] += (self._design @ self.state_slopes[:, :K].mT).sum(axis=0).ravel()
        return value

    def log_prior(self, x: np.ndarray, in_x: np.ndarray) -> float:
        """Of the coordinates that were last unfolded. It adds to their gradient."""
        return self.coordinates.log_prior(x, in_x)
