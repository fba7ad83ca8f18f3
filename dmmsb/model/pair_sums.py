"""Two ways to sum w_ij v_j over all pairs: by categories in linear time, or pair by pair.

Where ties last and nodes come and go, a pair's weight also depends on when its two nodes were last
present together. `uneven` then gives each state's pattern of attendance, and that factor.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._native.effects import factor_sweep
from ..network.clock import Clock
from .pair_columns import Combined, Dense, Same

_N_PATTERNS = 256
_MOST_POOLED_FEATURES = 256  # so that a tile's sums stay in the cache


class Uneven(NamedTuple):
    patterns: np.ndarray  # (T, N) uint8
    by_pattern: np.ndarray  # (T, patterns): the factor, for the bits that two patterns share


class AllPairs(ABC):
    @abstractmethod
    def sums(
        self,
        coefficients: np.ndarray,
        side: int,
        partners: np.ndarray,
        own: np.ndarray | None,
        uneven: Uneven | None,
        n_threads: int,
    ) -> tuple[np.ndarray, np.ndarray]:
        """As factor_sweep in effects.pyx gives them."""


class BySweep(AllPairs):
    def __init__(
        self,
        columns: Sequence[Dense | Combined | Same],
        times: np.ndarray,
        modes: tuple[slice, ...],
    ) -> None:
        self._columns, self._times = columns, times.astype(np.int64)
        self._ends = modes[0], modes[-1]
        self._are_fixed = all(np.ptp(column.clipped(times)) == 0 for column in columns)

    def sums(
        self,
        coefficients: np.ndarray,
        side: int,
        partners: np.ndarray,
        own: np.ndarray | None,
        uneven: Uneven | None,
        n_threads: int,
    ) -> tuple[np.ndarray, np.ndarray]:
        (T, _, K), n_pooled = partners.shape, 1
        if self._are_fixed and uneven is None:
            n_pooled = max(n for n in range(1, _MOST_POOLED_FEATURES // K + 1) if T % n == 0)
        return factor_sweep(
            columns=[column.swept(side) for column in self._columns],
            nodes=self._ends[side],
            among=self._ends[1 - side],
            coefficients=coefficients,
            times=self._times,
            n_pooled=n_pooled,
            patterns=None if uneven is None else uneven.patterns,
            by_pattern=None
            if uneven is None
            else uneven.by_pattern.take(range(_N_PATTERNS), axis=1, mode="wrap").astype(np.float32),
            partners=partners,
            own=own,
            n_threads=n_threads,
        )


def subsets(
    columns: Sequence[Same], times: np.ndarray, N: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each subset of the columns as a mask, with a number for each state (T, N) that is the same
    for the states of one snapshot that agree in all of those columns."""
    for mask in product((False, True), repeat=len(columns)):
        groups = np.arange(len(times)).repeat(N).reshape(-1, N)
        for column in (column for column, chosen in zip(columns, mask, strict=True) if chosen):
            categories = column.values[column.clipped(times)]
            groups = _renumbered(groups * (categories.max() + 1) + categories)
        yield np.array(mask, dtype=bool), groups


def _renumbered(keys: np.ndarray) -> np.ndarray:
    """From 0 without gaps, in the same order."""
    if keys.max() < 4 * keys.size:
        return (np.bincount(keys.ravel()) > 0).cumsum()[keys] - 1
    return np.unique(keys, return_inverse=True)[1].reshape(keys.shape)


def _members(groups: np.ndarray) -> sparse.csc_array:
    """(groups, states)."""
    return sparse.csc_array((np.ones(groups.size), groups.ravel(), np.arange(groups.size + 1)))


def _totals(members: sparse.csc_array, features: np.ndarray) -> np.ndarray:
    return members @ features.reshape(-1, features.shape[-1])


class _Subset:
    """Sums over the cells that agree in some of the columns."""

    def __init__(
        self, mask: np.ndarray, groups: np.ndarray, patterns: np.ndarray, times: np.ndarray
    ) -> None:
        """`groups`, `patterns` and `times` are of the cells."""
        keys, one_of_each, self._places = np.unique(
            groups * _N_PATTERNS + patterns, return_index=True, return_inverse=True
        )
        self.mask = mask
        self._members = _members(self._places)
        of_group = _members(keys // _N_PATTERNS)
        self._between = sparse.csr_array(of_group.T @ of_group)
        rows = np.repeat(keys, np.diff(self._between.indptr))
        self._times = np.repeat(times[one_of_each], np.diff(self._between.indptr))
        self._shared_bits = rows & keys[self._between.indices] & (_N_PATTERNS - 1)

    def sums(self, of_cells: np.ndarray, uneven: Uneven | None) -> np.ndarray:
        """For each cell, (cells, K)."""
        totals, between = _totals(self._members, of_cells), self._between
        if uneven is not None:
            weights = uneven.by_pattern[self._times, self._shared_bits]
            totals = (
                sparse.csr_array((weights, between.indices, between.indptr), between.shape) @ totals
            )
        return totals.take(self._places, axis=0)


class _Cells:
    """A cell holds the states of one snapshot that agree in every column, and in their pattern."""

    def __init__(
        self, by_subset: list[tuple[np.ndarray, np.ndarray]], uneven: Uneven | None
    ) -> None:
        finest = by_subset[-1][1]
        patterns = np.zeros(finest.shape, dtype=np.uint8) if uneven is None else uneven.patterns
        self.of_states = finest if uneven is None else _renumbered(finest * _N_PATTERNS + patterns)
        self.members = _members(self.of_states)
        one_of_each = np.empty(self.members.shape[0], dtype=np.intp)
        one_of_each[self.of_states.ravel()] = np.arange(finest.size)
        self.subsets = [
            _Subset(
                mask,
                groups.take(one_of_each),
                patterns.take(one_of_each),
                one_of_each // finest.shape[1],
            )
            for mask, groups in by_subset
        ]


class ByCategory(AllPairs):
    """With δ_p for "the same in column p", w is the product of 1 + (e^β_p - 1) δ_p. Multiplied out,
    that has a term for each subset of the columns, which is a sum within groups of nodes."""

    def __init__(self, columns: Sequence[Same], times: np.ndarray) -> None:
        self._columns, self._times = columns, times
        self._cells: dict[bool, _Cells] = {}  # by whether attendance is even

    def sums(
        self,
        coefficients: np.ndarray,
        side: int,
        partners: np.ndarray,
        own: np.ndarray | None,
        uneven: Uneven | None,
        n_threads: int,
    ) -> tuple[np.ndarray, np.ndarray]:
        if (is_even := uneven is None) not in self._cells:
            by_subset = list(subsets(self._columns, self._times, partners.shape[1]))
            self._cells[is_even] = _Cells(by_subset, uneven)
        cells = self._cells[is_even]
        rises = np.expm1(coefficients)
        P = len(coefficients)
        # A node agrees with itself in every column, and is taken out of the sums.
        own_factor = np.exp(coefficients.sum())
        if uneven is not None:
            own_factor = (
                own_factor * np.take_along_axis(uneven.by_pattern, uneven.patterns, 1)[..., None]
            )
        swept = -own_factor * partners
        moments = np.full(P, 0.0 if own is None else np.vdot(own, swept))
        totals = _totals(cells.members, partners)
        own_totals = None if own is None else _totals(cells.members, own)
        by_cell = np.zeros_like(totals)
        for subset in cells.subsets:
            sums = subset.sums(totals, uneven)
            by_cell += rises[subset.mask].prod() * sums
            if own_totals is not None:
                derivatives = np.where(np.eye(P), rises + 1, rises)[:, subset.mask].prod(axis=1)
                moments += subset.mask * derivatives * np.vdot(own_totals, sums)
        swept += by_cell.take(cells.of_states, axis=0)
        return swept, moments


class ByWindow(AllPairs):
    """Each pair's factor is also multiplied by its overlap, which is a sum over windows of a factor
    for each end. So it takes other sums once for each window."""

    def __init__(self, clock: Clock, within: AllPairs) -> None:
        self._clock, self._within = clock, within
        self._with_itself = np.einsum("tnr,tnr->tn", clock.timing[0], clock.timing[-1])[..., None]

    def sums(
        self,
        coefficients: np.ndarray,
        side: int,
        partners: np.ndarray,
        own: np.ndarray | None,
        uneven: Uneven | None,
        n_threads: int,
    ) -> tuple[np.ndarray, np.ndarray]:
        moments, timing = np.zeros(len(coefficients)), self._clock.timing
        if not len(coefficients) and uneven is None:
            swept = self._clock.sums(side, partners)
            swept -= self._with_itself * partners
            return swept, moments
        swept = np.zeros(partners.shape)
        for window in range(timing[0].shape[2]):
            mine, theirs = (timing[end][..., window, None] for end in (side, -1 - side))
            sums, of_columns = self._within.sums(
                coefficients,
                side,
                theirs * partners,
                None if own is None else mine * own,
                uneven,
                n_threads,
            )
            swept += mine * sums
            moments += of_columns
        return swept, moments
