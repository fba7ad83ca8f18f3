"""Sets of (snapshot, source, target) triples, by position, as sparse rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

Triples = tuple[np.ndarray, np.ndarray, np.ndarray]


_BATCH = 100_000  # rows and triples that are transposed at once, unless one snapshot has more


def rows_by_time(times: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each snapshot that is named, with the positions at which it is."""
    order = np.argsort(times, kind="stable")
    distinct, firsts = np.unique(times[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False)


def repeats_of(starts: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row as often as its length, and beside it the numbers that count up from its start."""
    rows = np.repeat(np.arange(len(lengths)), lengths)
    return rows, np.arange(len(rows)) + (starts - (lengths.cumsum() - lengths))[rows]


@dataclass(frozen=True, eq=False)
class Rows:
    """Where each row's entries lie. Row t * N + i is node i at snapshot t. Only the rows that have
    entries are held, so a long log takes no room for its silences."""

    shape: tuple[int, int]  # (T, N)
    filled: np.ndarray  # int32, increasing
    bounds: np.ndarray  # int64: where each filled row starts, and where the last one ends

    @classmethod
    def of_entries(cls, shape: tuple[int, int], rows: np.ndarray) -> Rows:
        """From the row of each entry, in order."""
        is_first = np.ones(len(rows), dtype=bool)
        np.not_equal(rows[1:], rows[:-1], out=is_first[1:])
        firsts = np.flatnonzero(is_first)
        return cls(shape, rows[firsts].astype(np.int32), np.append(firsts, len(rows)))

    @classmethod
    def of_lengths(cls, shape: tuple[int, int], rows: np.ndarray, lengths: np.ndarray) -> Rows:
        """Of some rows, in order. A length may be zero."""
        bounds = np.append(0, lengths[lengths > 0].cumsum(dtype=np.int64))
        return cls(shape, rows[lengths > 0].astype(np.int32), bounds)

    @classmethod
    def of_starts(cls, shape: tuple[int, int], start: np.ndarray) -> Rows:
        """From what `start` gives."""
        filled = np.flatnonzero(start[1:] > start[:-1])
        return cls(shape, filled.astype(np.int32), np.append(start[filled], start[-1]))

    def __getstate__(self) -> dict[str, Any]:
        return {"shape": self.shape, "filled": self.filled, "bounds": self.bounds}

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.bounds)

    @property
    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The snapshot and the node of each filled row."""
        return np.divmod(self.filled, np.int32(self.shape[1]))

    @cached_property
    def start(self) -> np.ndarray:
        """Of every row, and the end of the last, as the kernels take them: (T N + 1,)."""
        start = np.zeros(self.shape[0] * self.shape[1] + 1, dtype=np.int64)
        start[1:][self.filled] = self.lengths
        return np.cumsum(start, out=start) if len(self.filled) else start

    @cached_property
    def by_snapshot(self) -> np.ndarray:
        """How many filled rows come before each snapshot, and how many there are: (T + 1,)."""
        T, N = self.shape
        return np.searchsorted(self.filled, np.arange(T + 1, dtype=np.int32) * np.int32(N))

    def ranges(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where these start and end."""
        if self.shape[0] * self.shape[1] <= 4 * (np.size(rows) + len(self.filled)):
            return self.start[rows], self.start[rows + 1]
        first, end = (np.searchsorted(self.filled, rows, side) for side in ("left", "right"))
        return self.bounds[first], self.bounds[end]

    def spread(self, values: np.ndarray) -> np.ndarray:
        """(T, N), from a value for each filled row."""
        found = np.zeros(self.shape, dtype=values.dtype)
        found.ravel()[self.filled] = values
        return found


def _counted(
    shape: tuple[int, int], triples: Triples
) -> tuple[Rows, np.ndarray, np.ndarray | None]:
    """The fields of Links. With no weights to carry along, one sort is twice as fast as SciPy.
    Fresh memory costs as much as that sort, so the work is done in place."""
    time, source, target = triples
    keys = np.multiply(time, shape[1], dtype=np.int64)
    keys += source
    keys <<= 32
    keys |= target
    keys.sort()
    repeats, counts = np.flatnonzero(keys[1:] == keys[:-1]), None
    if len(repeats):
        keys = np.delete(keys, repeats)
        counts = np.ones(len(keys))
        np.add.at(counts, repeats - np.arange(len(repeats)), 1)
    node = keys.astype(np.int32)  # the lower half
    keys >>= 32
    return Rows.of_entries(shape, keys), node, counts


def _by_scipy(shape: tuple[int, int], triples: Triples, weight: np.ndarray) -> Links:
    """SciPy needs a place for each row. So if most are empty, the others are numbered first."""
    time, source, target = triples
    row: np.ndarray = time * np.int32(shape[1]) + source
    if (n_rows := shape[0] * shape[1]) > 4 * len(row):
        rows, row = np.unique(row, return_inverse=True)
    else:
        rows = np.arange(n_rows)
    found = sparse.csr_array((weight, (row, target)), shape=(len(rows), shape[1]))
    return Links(
        Rows.of_lengths(shape, rows, np.diff(found.indptr)),
        found.indices.astype(np.int32, copy=False),
        found.data.astype(np.float64, copy=False),
    )


@dataclass(frozen=True)
class Links:
    """Each row lists, in order, the partners of a node at a snapshot."""

    rows: Rows
    node: np.ndarray  # int32
    weight: np.ndarray | None  # float64; None when every weight is one

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> Links:
        nothing = np.empty(0, dtype=np.int32)
        return cls(Rows.of_entries(shape, nothing), nothing, None)

    @classmethod
    def build(
        cls,
        shape: tuple[int, int],
        triples: Triples,
        weight: np.ndarray | None = None,
        both_ways: bool = False,
    ) -> Links:
        """Collect triples for (T, N) `shape`. Repeats merge, and their weights add."""
        time, source, target = (np.asarray(part, dtype=np.int32) for part in triples)
        if both_ways:
            time, weight = np.tile(time, 2), None if weight is None else np.tile(weight, 2)
            source, target = np.concatenate([source, target]), np.concatenate([target, source])
        if weight is None:
            return cls(*_counted(shape, (time, source, target)))
        links = _by_scipy(shape, (time, source, target), weight)
        return links.unweighted() if (links.weights() == 1).all() else links

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.shape

    @property
    def n_nodes(self) -> int:
        return self.rows.shape[1]

    @property
    def start(self) -> np.ndarray:
        return self.rows.start

    def __len__(self) -> int:
        return len(self.node)

    def degrees(self) -> np.ndarray:
        """The length of each row, (T, N)."""
        return self.rows.spread(self.rows.lengths)

    def sizes(self) -> np.ndarray:
        """The number of triples in each snapshot, (T,)."""
        return np.diff(self.rows.bounds[self.rows.by_snapshot])

    def strengths(self) -> np.ndarray:
        """The total weight of each row, (T, N)."""
        if self.weight is None:
            return self.degrees()
        return self.rows.spread(np.add.reduceat(self.weight, self.rows.bounds[:-1]))

    def totals(self) -> np.ndarray:
        """The total weight of each snapshot, (T,)."""
        if self.weight is None:
            return self.sizes()
        weight_before = np.append(0, self.weight.cumsum())
        return np.diff(weight_before[self.rows.bounds[self.rows.by_snapshot]])

    def weights(self) -> np.ndarray:
        return np.ones(len(self)) if self.weight is None else self.weight

    def unweighted(self) -> Links:
        return replace(self, weight=None)

    def triples(self) -> Triples:
        (time, source), lengths = self.rows.cells, self.rows.lengths
        return time.repeat(lengths), source.repeat(lengths), self.node

    def partners_of(self, nodes: np.ndarray) -> np.ndarray:
        """At the first snapshot, with repeats."""
        first, end = self.rows.ranges(nodes)
        return self.node[repeats_of(first, end - first)[1]]

    def triples_at(self, positions: np.ndarray) -> Triples:
        rows = self.rows.filled[np.searchsorted(self.rows.bounds, positions, "right") - 1]
        time, source = np.divmod(rows.astype(np.intp), self.n_nodes)
        return time, source, self.node[positions]

    def weights_at(self, positions: np.ndarray) -> np.ndarray:
        return np.ones(len(positions)) if self.weight is None else self.weight[positions]

    def _with(self, rows: Rows, entries: np.ndarray | slice) -> Links:
        return Links(
            rows, self.node[entries], None if self.weight is None else self.weight[entries]
        )

    def snapshot(self, t: int) -> Links:
        return self.between(t, t + 1)

    def between(self, first: int, end: int) -> Links:
        """The snapshots from `first` to just before `end`."""
        (T, N), own = self.shape, self.rows
        if first == 0 and end >= T:
            return self
        low, high = own.by_snapshot[[first, min(end, T)]]
        filled, bounds = own.filled[low:high] - np.int32(first * N), own.bounds[low : high + 1]
        rows = Rows((min(end, T) - first, N), filled, bounds - bounds[0])
        return self._with(rows, slice(bounds[0], bounds[-1]))

    def of_one_mode(self, nodes: slice, first_partner: int) -> Links:
        """The rows of these nodes, which must hold every triple, with their partners counted from
        the first of the other mode. Only the kernels can read the result."""
        (time, source), n = self.rows.cells, nodes.stop - nodes.start
        filled = time * np.int32(n) + source - np.int32(nodes.start)
        rows = Rows((self.shape[0], n), filled, self.rows.bounds)
        return Links(rows, self.node - np.int32(first_partner), self.weight)

    def matrix(self, t: int) -> sparse.csr_array:
        """A copy of one snapshot, (N, N)."""
        return self.snapshot(t)._block_diagonal()

    def _block_diagonal(self) -> sparse.csr_array:
        """A copy of all snapshots, (T N, T N)."""
        T, N = self.shape
        start = self.start.astype(np.int32 if len(self) < 2**31 else np.int64)
        columns = self.node if T == 1 else self.triples()[0] * np.int32(N) + self.node
        return sparse.csr_array((self.weights(), columns, start), shape=(T * N, T * N), copy=True)

    def transposed(self) -> Links:
        """The same triples, listed by target."""
        T, N = self.shape
        if 4 * len(self) < T * N:
            t, i, j = self.triples()
            return Links.build(self.shape, (t, j, i), self.weight)
        at_once, parts = max(_BATCH * T // (T * N + len(self)), 1), []
        for first in range(0, T, at_once):
            batch = self.between(first, first + at_once)
            columns = batch._block_diagonal().tocsc()
            rows = Rows.of_starts(batch.shape, columns.indptr.astype(np.int64))
            node = (columns.indices % N).astype(np.int32, copy=False)
            parts.append(Links(rows, node, None if self.weight is None else columns.data))
        return Links.stacked(parts)

    def find(self, triples: Triples) -> np.ndarray:
        """Where each triple is stored, or -1."""
        time, source, target = triples
        row = np.asarray(time, dtype=np.int64) * self.n_nodes + source
        if not len(self):
            return np.full(row.shape, -1)
        low, end = self.rows.ranges(row)
        # A binary search of all rows at once.
        step = 1 << int((end - low).max(initial=0)).bit_length()
        while step := step // 2:
            probe = low + step - 1
            low = low + step * ((probe < end) & (self.node.take(probe, mode="clip") < target))
        return np.where((low < end) & (self.node.take(low, mode="clip") == target), low, -1)

    def has(self, t: int | np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
        return self.find((np.asarray(t), source, target)) >= 0

    def values(self, triples: Triples) -> np.ndarray:
        """The weight of each triple; zero for one that is not stored."""
        at = self.find(triples)
        if self.weight is None or not len(self):
            return (at >= 0).astype(np.float64)
        return np.where(at >= 0, self.weight[at], 0.0)

    def where(self, keep: np.ndarray) -> Links:
        """The stored triples that a mask marks."""
        kept_before = np.concatenate([[0], np.cumsum(keep, dtype=np.int64)])
        lengths = np.diff(kept_before[self.rows.bounds])
        return self._with(Rows.of_lengths(self.shape, self.rows.filled, lengths), keep)

    def including(self, triples: Triples, both_ways: bool) -> Links:
        """With these triples as well, and no weights."""
        t, i, j = map(np.append, self.triples(), triples)
        return Links.build(self.shape, (t, i, j), both_ways=both_ways).unweighted()

    def without(self, other: Links) -> Links:
        return self.where(other.find(self.triples()) < 0) if len(other) and len(self) else self

    @classmethod
    def stacked(cls, parts: Sequence[Links]) -> Links:
        """The snapshots of each in turn."""
        N, before = parts[0].n_nodes, np.cumsum([0, *(one.shape[0] for one in parts)])
        filled = [one.rows.filled + np.int32(t * N) for one, t in zip(parts, before, strict=False)]
        lengths = np.concatenate([one.rows.lengths for one in parts])
        rows = Rows.of_lengths((int(before[-1]), N), np.concatenate(filled), lengths)
        has_weights = any(one.weight is not None for one in parts)
        weight = np.concatenate([one.weights() for one in parts]) if has_weights else None
        return cls(rows, np.concatenate([one.node for one in parts]), weight)

    def renumbered(self, places: np.ndarray, n_nodes: int) -> Links:
        """With each node at this place among so many."""
        shape, places = (self.shape[0], n_nodes), places.astype(np.int32)
        if (np.diff(places) < 0).any():
            t, i, j = self.triples()
            return Links.build(shape, (t, places[i], places[j]), self.weight)
        time, source = self.rows.cells
        rows = Rows(shape, time * np.int32(n_nodes) + places[source], self.rows.bounds)
        return Links(rows, places[self.node], self.weight)

    def repeated(self, n: int) -> Links:
        return self.taken(np.tile(np.arange(self.shape[0]), n))

    def taken(self, chosen: np.ndarray) -> Links:
        """The snapshots at these positions, which may repeat."""
        own, N = self.rows, self.n_nodes
        time, rows = repeats_of(own.by_snapshot[chosen], np.diff(own.by_snapshot)[chosen])
        lengths = own.bounds[rows + 1] - own.bounds[rows]
        taken = Rows.of_lengths((len(chosen), N), time * N + own.filled[rows] % N, lengths)
        return self._with(taken, repeats_of(own.bounds[rows], lengths)[1])

    def pooled(self, groups: np.ndarray, n_groups: int) -> Links:
        """With each snapshot's triples moved to the one that `groups`, (T,), names. Weights add."""
        t, i, j = self.triples()
        return Links.build((n_groups, self.n_nodes), (groups[t], i, j), self.weight)
