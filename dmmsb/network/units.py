"""Weights in any unit, as whole numbers that do not depend on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .data import NetworkT, with_relations
from .links import Links
from .relations import Relation

_MOST_PARTS = 1000  # of the least weight, that a common divisor may be
_UNITS_IN_THE_MEDIAN, _LARGEST_COUNT = 100, 1e12


def unit_of(edges: Links) -> float:
    """The weights' greatest common divisor, which for counts is usually one. Where they have none,
    it is small enough that rounding to it loses nothing that matters."""
    if edges.weight is None or not len(edges):
        return 1.0
    least, largest, n_parts = float(edges.weight.min()), float(edges.weight.max()), 1
    while largest / least * n_parts <= _LARGEST_COUNT:
        counts = edges.weight * (n_parts / least)
        is_whole = np.abs(counts - counts.round()) < 1e-4 + 2e-7 * counts  # in single precision too
        if is_whole.all():
            return least / n_parts
        finer = Fraction(counts[~is_whole].min()).limit_denominator(_MOST_PARTS // n_parts)
        if finer.denominator == 1:
            break
        n_parts *= finer.denominator
    return max(float(np.median(edges.weight)) / _UNITS_IN_THE_MEDIAN, largest / _LARGEST_COUNT)


def in_units(network: NetworkT, units: Sequence[float]) -> NetworkT:
    """With a unit for each relation. An edge counts for one at least."""

    def counted(relation: Relation, unit: float) -> Relation:
        if relation.edges.weight is None and unit == 1:
            return relation
        counts = (relation.edges.weights() / unit).round().clip(1, _LARGEST_COUNT)
        return replace(relation, edges=replace(relation.edges, weight=counts))

    return with_relations(network, map(counted, network.relations, units))
