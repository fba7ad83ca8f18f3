"""β, and how it is fitted."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...._saved import Arrays, Saved
from ....network.links import Triples
from ....sampling import pair_dots
from ...families import EdgeFactors
from ..ties.memory import Exposures
from ..ties.pasts import Pasts
from .columns import factors_of
from .design import Exposure, PairDesign

PRIOR_PRECISION = 0.01  # of each coefficient; it only keeps one finite that the edges do not bound
_LARGEST = 30.0  # of a coefficient
_LONGEST_STEP, _LONGEST_AT_AN_EDGE = 1.5, 3.0  # of a coefficient, and of an edge's log factor
_MOST_FIRST_STEPS, _NEAR_ENOUGH = 12, 0.1


class EffectSums(NamedTuple):
    """What a Newton step for β needs. A step keeps the factor at `centre` as it is, so that it
    does not upset the scale of B."""

    score: np.ndarray  # (P,): the gradient, with that scale at its best
    information: np.ndarray  # (P, P)
    centre: np.ndarray  # (P,): the mean x of the events
    n_events: float


@dataclass(frozen=True)
class PairEffects:
    design: PairDesign
    coefficients: np.ndarray  # (P,): β
    log_level: float = 0.0  # is added to β′x, so that the mean factor is about one
    score_offset: np.ndarray | float = 0.0  # is added to the gradient; see Term.refit_ties
    is_held: bool = False  # whether an update leaves β alone

    @classmethod
    def none_yet(cls, design: PairDesign) -> PairEffects:
        return cls(design, np.zeros(len(design.columns)))

    def on(self, pasts: Pasts, times: np.ndarray) -> PairEffects:
        """For another graph, whose snapshots have the covariates of these times."""
        return replace(self, design=PairDesign(self.design.columns, pasts, times))

    def among(self, present: np.ndarray, time: int) -> PairEffects:
        """For one snapshot in which all pairs of these nodes, (N,), are observed."""
        graph = self.design.graph.without_edges(present[None])
        return self.on(Pasts(graph, 1), np.array([time]))

    def factors(self, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Of pairs by position, in flat arrays."""
        return factors_of(self.coefficients @ self.design.at(t, i, j)) * np.exp(self.log_level)

    def values(self, u: np.ndarray, v: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """u_i′ v_j times the pair's factor, for the effects of one snapshot."""
        return pair_dots(u, v, i, j) * self.factors(np.zeros_like(i), i, j)

    def of_edges(self) -> EdgeFactors:
        x = self.design.of_edges
        return EdgeFactors(
            x, self.coefficients, float(np.exp(self.log_level)), np.zeros(x[0].shape[1])
        )

    def exposure(
        self, u: np.ndarray, B: np.ndarray, v: np.ndarray, recency: Exposures | None, n_threads: int
    ) -> Exposure:
        level = float(np.exp(self.log_level))
        return self.design.exposure(self.coefficients, level, (u, v), B, recency, n_threads)

    def sums(self, events: np.ndarray, exposure: Exposure) -> EffectSums:
        """The curvature is taken from the edges. At the best β it is that of all pairs, and it
        needs no more sums over those."""
        x, share = self.design.of_edges[0], self.design.graph.share
        n_events, weighted = max(float(events.sum()), 1e-300), x * events
        centre = x @ events / n_events
        expected = exposure.by_column / max(exposure.total.sum(), 1e-300)
        score = share * n_events * (centre - expected) + self.score_offset
        score -= PRIOR_PRECISION * self.coefficients
        information = share * (weighted @ x.T - n_events * np.outer(centre, centre))
        # The score itself bounds the step of a column that hardly varies among the edges.
        information += np.diag(PRIOR_PRECISION + np.abs(score) / _LONGEST_STEP)
        return EffectSums(score, information, centre, share * n_events)

    def with_missed_events(self, triples: Triples, missed: np.ndarray) -> PairEffects:
        """With a gradient that also counts so many events at these pairs."""
        x = self.design.at(*triples)
        offset = self.design.graph.share * (x - x.mean(axis=1, keepdims=True)) @ missed
        return replace(self, score_offset=offset)

    def updated(self, sums: EffectSums, length: float) -> PairEffects:
        if self.is_held:
            return self
        step = length * np.linalg.solve(sums.information, sums.score)
        at_an_edge = (step * (self.design.edge_range - sums.centre)).max(axis=0).sum()
        step /= max(1, np.abs(step).max() / _LONGEST_STEP, at_an_edge / _LONGEST_AT_AN_EDGE)
        return self.moved(step, sums.centre)

    def moved(self, step: np.ndarray, centre: np.ndarray) -> PairEffects:
        coefficients = (self.coefficients + step).clip(-_LARGEST, _LARGEST)
        log_level = self.log_level - float((coefficients - self.coefficients) @ centre)
        return replace(self, coefficients=coefficients, log_level=log_level)

    @property
    def divergence(self) -> float:
        """From its prior."""
        return PRIOR_PRECISION * float(self.coefficients @ self.coefficients) / 2

    def distance_from(self, earlier: PairEffects, sums: EffectSums) -> float:
        """About the root mean square, over the events, of the move of a log factor."""
        step = self.coefficients - earlier.coefficients
        return float(np.sqrt(step @ sums.information @ step / max(sums.n_events, 1)))

    def extrapolated(self, earlier: PairEffects, weight: float) -> PairEffects:
        step = self.coefficients - earlier.coefficients
        weight /= max(1, abs(weight) * np.abs(step).max() / _LONGEST_STEP)
        return replace(
            self,
            coefficients=(self.coefficients + weight * step).clip(-_LARGEST, _LARGEST),
            log_level=self.log_level + weight * (self.log_level - earlier.log_level),
        )

    def mean_factor(self, n_threads: int) -> float:
        """Over the observed pairs."""
        graph = self.design.graph
        ones = np.ones((*graph.present.shape, 1))
        total = self.exposure(ones, ones[:, :1], ones, None, n_threads).total.sum()
        return max(float(total), 1e-300) / max(int(graph.n_observed.sum()), 1)

    def over(self, factor: float) -> PairEffects:
        return replace(self, log_level=self.log_level - float(np.log(factor)))

    def with_one_role(self, by_degree: bool, n_threads: int) -> PairEffects:
        """A first β, from a Poisson model of the edges with no roles. `by_degree` takes the nodes'
        degrees for their activities."""
        graph, effects = self.design.graph, self
        events, sides = graph.softened.outgoing.weights(), graph.softened.edges
        u = v = np.ones((*graph.present.shape, 1))
        if by_degree:
            u, v = (sides[side].strengths()[..., None] + 0.1 for side in (0, -1))
        B = 1 / u.sum(axis=1, keepdims=True)
        best, best_objective = self, -np.inf
        for _ in range(_MOST_FIRST_STEPS):
            exposure = effects.exposure(u, B, v, None, n_threads)
            sums = effects.sums(events, exposure)
            objective = effects.coefficients @ sums.centre + effects.log_level
            objective -= np.log(max(exposure.total.sum(), 1e-300))
            if objective < best_objective:
                effects = effects.extrapolated(best, -0.5)
                continue
            best, best_objective, effects = effects, objective, effects.updated(sums, 1.0)
            if effects.distance_from(best, sums) < _NEAR_ENOUGH:
                best = effects
                break
        return best.over(best.mean_factor(n_threads))

    def continued(self, earlier: PairEffects | None) -> PairEffects:
        """With the coefficients that an earlier fit had for the same columns. The factors of the
        edges keep their geometric mean."""
        if earlier is None or not len(self.design.graph.outgoing):
            return self
        pairs = zip(earlier.design.columns, earlier.coefficients, strict=True)
        known = {column.name: coefficient / column.scale for column, coefficient in pairs}
        wanted = [
            known[column.name] * column.scale if column.name in known else coefficient
            for column, coefficient in zip(self.design.columns, self.coefficients, strict=True)
        ]
        return self.moved(wanted - self.coefficients, self.design.of_edges[0].mean(axis=1))

    def applying(self, fitted: PairEffects) -> PairEffects:
        """With the factor that a fit gives each pair's attributes. Its columns have other centres
        and scales, and may leave out another level."""
        columns, theirs = self.design.columns, fitted.design.columns
        per_unit = {
            one.name: b / one.scale for one, b in zip(theirs, fitted.coefficients, strict=True)
        }
        centres = {one.name: one.centre for one in columns}
        for one in columns:
            if one.baseline is not None:
                centres[one.baseline] = centres.get(one.baseline, 1.0) - one.centre
        shift = sum(per_unit[one.name] * (centres.get(one.name, 0) - one.centre) for one in theirs)
        coefficients = [
            one.scale * (per_unit.get(one.name, 0) - per_unit.get(one.baseline or "", 0))
            for one in columns
        ]
        return PairEffects(self.design, np.array(coefficients), fitted.log_level + shift)

    def saved(self) -> Arrays:
        return {
            "coefficients": self.coefficients,
            "log_level": np.array(self.log_level),
            "score_offset": np.full(self.coefficients.shape, self.score_offset),
        }

    def restored(self, saved: Saved) -> PairEffects:
        coefficients = saved.array("coefficients", self.coefficients.shape, -_LARGEST, _LARGEST)
        log_level = saved.number("log_level", -600, 600)
        offset = saved.array("score_offset", coefficients.shape)
        return PairEffects(self.design, coefficients, log_level, offset)
