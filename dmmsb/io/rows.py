"""The rows of the whole input by position, each at one snapshot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..network.links import Links, Triples


@dataclass(frozen=True)
class EdgeRows:
    time: np.ndarray
    source: np.ndarray
    target: np.ndarray  # those of a two-mode network are numbered after its sources
    weight: np.ndarray | None  # NaN for an unobserved pair
    layer: np.ndarray | None = None

    @property
    def triples(self) -> Triples:
        return self.time, self.source, self.target

    def where(self, keep: np.ndarray) -> EdgeRows:
        weight, layer = (None if one is None else one[keep] for one in (self.weight, self.layer))
        return EdgeRows(self.time[keep], self.source[keep], self.target[keep], weight, layer)

    def with_reverses(self, mutual: np.ndarray | bool) -> EdgeRows:
        if not np.any(mutual):
            return self
        n = len(self.time)
        extra = np.flatnonzero(mutual & (self.source != self.target))
        both = self.where(np.append(np.arange(n), extra))
        both.source[n:], both.target[n:] = self.target[extra], self.source[extra]
        return both

    def without_answered_gaps(self, shape: tuple[int, int], directed: bool) -> EdgeRows:
        """A pair is not unobserved if another row gives it an edge in the same snapshot and
        relation."""
        if self.weight is None or not (is_gap := np.isnan(self.weight)).any():
            return self
        layer = np.zeros(len(is_gap), dtype=np.int8) if self.layer is None else self.layer
        is_edge, keep = np.abs(self.weight) > 0, ~is_gap
        for position in np.unique(layer[is_gap]):
            is_own = layer == position
            edges = Links.build(shape, self.where(is_edge & is_own).triples, both_ways=not directed)
            keep[is_gap & is_own] = edges.find(self.where(is_gap & is_own).triples) < 0
        return self.where(keep)
