"""One relation's parameters in a chain: B, the pair coefficients, the propensities and the urn.

B's entries are on the scale of its link. Those off the diagonal share a normal prior, whose mean
and variance are learned, so that one which no edge informs is like the others. Those on the
diagonal share another. With two modes there is no diagonal.
"""

from __future__ import annotations

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ..._native.coordinates import LinkCoordinates
from ...model.point import Features, PointTerm, TermSlopes
from ...model.term import Term
from ...model.urn import HIGHEST, Urn
from ..steps.factors import PRIOR_PRECISION
from ..steps.prior import PRIOR_NODES
from .priors import LEVEL_VARIANCE, TYPICAL_SPREAD, Walk, draw_variance

_MOST_COLLECTIVE = 50  # entries of B beyond the diagonal's; each costs gradients in the warm-up
_FEW_EDGES = 10  # with fewer, an entry's prior matters as much as they do
_URN_PROBE, _URN_PROPOSALS = 0.01, 2


class HeldOfLinks(NamedTuple):
    """What a trajectory does not move."""

    entry_of: np.ndarray  # (K, L): an undirected B has each entry twice
    classes: np.ndarray  # (entries,): which prior each shares
    is_standardised: np.ndarray  # (entries,)
    n_times: int
    n_coefficients: int
    is_rate: bool
    bounds: tuple[float, float]
    decay: float
    level_prior: tuple[float, float]  # the mean and the variance of each class's mean
    spread_prior: tuple[float, float] = PRIOR_NODES, PRIOR_NODES * TYPICAL_SPREAD
    coefficient_variance: float = 1 / PRIOR_PRECISION


def _held_of(term: Term, n_edges: np.ndarray) -> HeldOfLinks:
    graph, law = term.graph, term.law
    rows, columns = np.nonzero(np.ones(n_edges.shape) if graph.directed else np.tri(len(n_edges)))
    entry_of = np.zeros(n_edges.shape, np.int64)
    if not graph.directed:
        entry_of[columns, rows] = np.arange(len(rows))
    entry_of[rows, columns] = np.arange(len(rows))
    is_diagonal, n_edges = (rows == columns) & (not graph.is_two_mode), n_edges[rows, columns]
    ranks = np.argsort(np.argsort(-n_edges, kind="stable"))
    return HeldOfLinks(
        entry_of,
        classes=np.unique(is_diagonal, return_inverse=True)[1].astype(np.int64),
        is_standardised=~is_diagonal & ((ranks >= _MOST_COLLECTIVE) | (n_edges < _FEW_EDGES)),
        n_times=len(graph.present) if term.dynamics else 1,
        n_coefficients=len(term.effects.coefficients) if term.effects else 0,
        is_rate=law.is_rate,
        bounds=law.bounds,
        decay=term.dynamics.decay if term.dynamics else 1.0,
        level_prior=(float(law.link(np.clip(graph.density, *law.bounds))), LEVEL_VARIANCE),
    )


class DrawnRelation:
    """Its *coordinates* are the shared priors' means and log deviations, β, and B's entries at
    first. Then come how far each later B is from that, and the log propensities.

    An entry with many edges is *collective*, as all before it are. Any other is standardised by its
    prior, so that a trajectory can move them together.
    """

    def __init__(self, term: Term, point: PointTerm, typical: float, n_pairs: np.ndarray) -> None:
        """It begins at the term's parameters. `typical` is the p of an edge, and `n_pairs` are
        about the pairs between each two roles."""
        self.point, self._typical = point, typical
        self._held = held = _held_of(term, n_pairs * term.compatibility.mean(axis=0))
        self.coordinates, n = LinkCoordinates(held), len(held.classes)
        B = term.compatibility[: held.n_times] * np.exp(
            term.effects.log_level if term.effects else 0
        )
        self._links = np.empty((held.n_times, n))  # η
        self._links[:, held.entry_of] = term.law.link(B)
        self.coefficients = term.effects.coefficients if term.effects else np.zeros(0)
        self._sizes = np.bincount(held.classes)
        self._levels = np.bincount(held.classes, self._links[0]) / self._sizes
        self._variances = (self._squares() + held.spread_prior[1]) / (self._sizes + PRIOR_NODES)
        drift = np.array([term.dynamics.variance if term.dynamics else 1.0])
        self._walk = Walk(np.ones(held.n_times), np.full(n, held.decay), np.zeros(n, int), drift)
        self._log_propensities, self._leaning = np.zeros((0, 0)), 1.0
        if term.propensities and term.propensities.variance:
            self._log_propensities = np.log(term.propensities.factors)
            self._leaning = term.propensities.variance

        self.effects = slice(2 * len(self._sizes), 2 * len(self._sizes) + held.n_coefficients)
        self._of_links = slice(self.effects.stop + self._links.size)
        self._leanings = slice(self._of_links.stop, None)
        n_others = self._links[1:].size + self._log_propensities.size
        self.is_collective = np.hstack(
            [[True] * self.effects.stop, ~held.is_standardised, np.zeros(n_others, bool)]
        )
        urn = term.memory.urn
        is_on = [urn.remembers, urn.bond_variance, urn.remembers, urn.remembers, urn.reciprocity]
        self._free = np.flatnonzero(term.memory.is_free & np.array(is_on, dtype=bool))  # of the urn

    def compatibility(self) -> np.ndarray:
        """(T or 1, K, L)."""
        return self.point.term.law.inverse_link(self._links)[:, self._held.entry_of]

    # Between trajectories

    def _squares(self) -> np.ndarray:
        classes = self._held.classes
        return np.bincount(classes, (self._links[0] - self._levels[classes]) ** 2)

    def prepare(self) -> np.ndarray:
        """Returns the coordinates at which a trajectory begins."""
        self.coordinates.drift, first = self._walk.variances[0], self._links[0]
        classes = self._held.classes
        standard = (first - self._levels[classes]) / np.sqrt(self._variances[classes])
        parts = [self._levels, np.log(self._variances) / 2, self.coefficients]
        parts += [
            np.where(self._held.is_standardised, standard, first),
            (self._links[1:] - first).T,
        ]
        return np.concatenate([*parts, self._log_propensities], axis=None)

    def band(self) -> np.ndarray:
        """About the prior's precision of the coordinates that are not collective."""
        of_entries = np.outer([1, 0], np.ones(self._held.is_standardised.sum()))
        of_leanings = np.outer([1 / self._leaning, 0], np.ones(self._log_propensities.size))
        return np.hstack([of_entries, self._walk.band(), of_leanings])

    def accept(self, x: np.ndarray) -> None:
        """The point that was last evaluated, which had these coordinates."""
        self._levels, logs = x[: self.effects.start].reshape(2, -1)
        self._variances, self._links = np.exp(2 * logs), np.array(self.coordinates.links)
        self.coefficients = x[self.effects]
        self._log_propensities = x[self._leanings].reshape(self._log_propensities.shape)

    def draw_prior(self, rng: np.random.Generator) -> None:
        """With B held."""
        usual, variance = self._held.level_prior
        precisions = self._sizes / self._variances + 1 / variance
        linear = (
            np.bincount(self._held.classes, self._links[0]) / self._variances + usual / variance
        )
        self._levels = rng.normal(linear / precisions, precisions**-0.5)
        self._variances = draw_variance(self._squares(), self._sizes, TYPICAL_SPREAD, rng)
        if len(self._links) > 1:
            self._walk.draw_variances(self._links, rng)

    def _height(self, point: PointTerm, u: Features, v: Features, n_threads: int) -> float:
        x = self.prepare()
        return self._evaluated(point, x, np.zeros(len(x)), (u, v), True, n_threads).log_likelihood

    def _at_urn(self, urn: np.ndarray) -> PointTerm:
        return self.point.with_urn(Urn.at_point(urn, self._typical))

    def adapt_urn(self, u: Features, v: Features, n_threads: int) -> None:
        """Fit its proposals to the curvature of the log-likelihood, by finite differences."""
        if not (n := len(self._free)):
            return
        axes, urn = (
            np.eye(len(HIGHEST))[self._free],
            self.point.term.memory.urn.as_point(self._typical),
        )
        urn[self._free] = np.minimum(urn, HIGHEST - 2.01 * _URN_PROBE)[self._free]

        def height(move: np.ndarray) -> float:
            return self._height(self._at_urn(urn + _URN_PROBE * move), u, v, n_threads)

        here, moved, curvature = height(0 * urn), list(map(height, axes)), np.zeros((n, n))
        for a, b in combinations_with_replacement(range(n), 2):
            curvature[a, b] = curvature[b, a] = (
                moved[a] + moved[b] - height(axes[a] + axes[b]) - here
            )
        values, vectors = np.linalg.eigh(curvature / _URN_PROBE**2)
        # A uniform prior has the precision 12, and 2.4 is a random walk's best step.
        self._urn_steps = axes.T @ vectors * 2.4 / np.sqrt(n * (np.abs(values) + 12))

    def draw_urn(self, u: Features, v: Features, rng: np.random.Generator, n_threads: int) -> None:
        """By Metropolis's random walk, under a prior that is uniform on `Urn.as_point`."""
        if not len(self._free):
            return
        urn = self.point.term.memory.urn.as_point(self._typical)
        height = self._height(self.point, u, v, n_threads)
        for _ in range(_URN_PROPOSALS):
            tried = urn + self._urn_steps @ rng.standard_normal(len(self._free))
            if ((tried >= 0) & (tried <= HIGHEST)).all():
                found = self._height(point := self._at_urn(tried), u, v, n_threads)
                if found > height - rng.standard_exponential():
                    urn, height, self.point = tried, found, point

    # Within a trajectory

    def log_likelihood(
        self,
        x: np.ndarray,
        in_x: np.ndarray,
        ends: tuple[Features, Features],
        wants_value: bool,
        n_threads: int,
    ) -> float:
        """It adds to the gradient in the coordinates, and to the features' slopes."""
        found = self._evaluated(self.point, x, in_x, ends, wants_value, n_threads)
        in_x[self.effects] += found.coefficients
        self.carry(x, found.compatibility, in_x)
        return found.log_likelihood

    def carry(self, x: np.ndarray, in_B: np.ndarray, in_x: np.ndarray) -> None:
        """Add the gradient of something with these slopes in the B that was last evaluated."""
        self.coordinates.carry(x[self._of_links], in_B, in_x[self._of_links])

    def _evaluated(
        self,
        point: PointTerm,
        x: np.ndarray,
        in_x: np.ndarray,
        ends: tuple[Features, Features],
        wants_value: bool,
        n_threads: int,
    ) -> TermSlopes:
        """It adds to the gradient in the log propensities."""
        self.coordinates.set(x[self._of_links])
        parameters = self.coordinates.compatibility, x[self.effects]
        if not self._log_propensities.size:
            return point(*parameters, *ends, wants_value, n_threads)
        logs, slopes = (
            one[self._leanings].reshape(self._log_propensities.shape) for one in (x, in_x)
        )
        modes, factors, own = point.term.graph.modes, [], []
        for end in 0, -1:
            factors.append(np.zeros((ends[end].rows.shape[1], 1), np.float32))
            factors[end][: modes[end].stop - modes[end].start, 0] = np.exp(logs[end, modes[end]])
            rows, K = ends[end].rows * factors[end], ends[end].totals.shape[1]
            own.append(Features(rows, np.zeros_like(rows), rows[..., :K].sum(axis=1, dtype=float)))
        found = point(*parameters, own[0], own[1], wants_value, n_threads)
        for end in 0, -1:
            ends[end].slopes[...] += factors[end] * own[end].slopes
            by_node = np.einsum("tnk,tnk->n", own[end].rows, own[end].slopes)
            slopes[end, modes[end]] += by_node[: modes[end].stop - modes[end].start]
        return found

    def log_prior(self, x: np.ndarray, in_x: np.ndarray) -> float:
        """Of the coordinates that were last evaluated. It adds to their gradient."""
        value = self.coordinates.log_prior(x[self._of_links], in_x[self._of_links])
        if self._log_propensities.size:  # a Gamma prior of mean one
            logs = x[self._leanings]
            in_x[self._leanings] -= np.expm1(logs) / self._leaning
            value += (logs - np.exp(logs)).sum() / self._leaning
        return value
