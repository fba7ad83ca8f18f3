"""Pair covariates, which multiply a pair's rate by w = exp(β′x)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._saved import Arrays, Saved
from .edge_terms import EdgeFactors
from .memory import Exposures
from .pair_columns import factors_of
from .pair_design import Exposure, PairDesign
from .pasts import Pasts
from .sampling import pair_dots

LARGEST_COEFFICIENT = 30.0  # of a coefficient


@dataclass(frozen=True)
class PairEffects:
    design: PairDesign
    coefficients: np.ndarray  # (P,): β
    log_level: float = 0.0  # is added to β′x, so that the mean factor is about one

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
        """With their overlaps."""
        x, coefficients = self.design.of_edges, self.coefficients
        if self.design.graph.clock.timing:
            x, coefficients = self.design.with_overlaps, np.append(coefficients, 1.0)
        return EdgeFactors(x, coefficients, float(np.exp(self.log_level)), np.zeros(x[0].shape[1]))

    def exposure(
        self, u: np.ndarray, B: np.ndarray, v: np.ndarray, recency: Exposures | None, n_threads: int
    ) -> Exposure:
        level = float(np.exp(self.log_level))
        return self.design.exposure(self.coefficients, level, (u, v), B, recency, n_threads)

    def of_all_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The factors, and each snapshot's time in them. See `PairDesign.of_all_pairs`."""
        x, times = self.design.of_all_pairs
        return factors_of(np.tensordot(self.coefficients, x, 1)) * np.exp(self.log_level), times

    def moved(self, step: np.ndarray, centre: np.ndarray) -> PairEffects:
        coefficients = (self.coefficients + step).clip(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT)
        log_level = self.log_level - float((coefficients - self.coefficients) @ centre)
        return replace(self, coefficients=coefficients, log_level=log_level)

    def mean_factor(self, n_threads: int) -> float:
        """Over the observed pairs."""
        graph = self.design.graph
        ones = np.ones((*graph.present.shape, 1))
        total = self.exposure(ones, ones[:, :1], ones, None, n_threads).total.sum()
        return max(float(total), 1e-300) / max(int(graph.n_observed.sum()), 1)

    def over(self, factor: float) -> PairEffects:
        return replace(self, log_level=self.log_level - float(np.log(factor)))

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
        return {"coefficients": self.coefficients, "log_level": np.array(self.log_level)}

    def restored(self, saved: Saved) -> PairEffects:
        coefficients = saved.array(
            "coefficients", self.coefficients.shape, -LARGEST_COEFFICIENT, LARGEST_COEFFICIENT
        )
        return PairEffects(self.design, coefficients, saved.number("log_level", -600, 600))
