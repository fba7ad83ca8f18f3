"""Sets of (snapshot, source, target) triples, by position, as sparse rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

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


def _counted(
    shape: tuple[int, int], triples: Triples
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """The fields of Links. With no weights to carry along, one sort is twice as fast as SciPy.
    Fresh memory costs as much as that sort, so the work is done in place."""
    time, source, target = triples
    keys = np.multiply(time, shape[1], dtype=np.int64)
    keys += source
    keys += 1  # so that a running total of the rows' sizes gives their starts
    keys <<= 32
    keys |= target
    keys.sort()
    repeats = np.flatnonzero(keys[1:] == keys[:-1])
    node, counts = keys.astype(np.int32), None  # the lower half
    keys >>= 32
    start = np.bincount(keys, minlength=shape[0] * shape[1] + 1)
    if len(repeats):
        np.subtract.at(start, keys[repeats], 1)
        node = np.delete(node, repeats)
        del keys
        counts = np.ones(len(node))
        np.add.at(counts, repeats - np.arange(len(repeats)), 1)
    return np.cumsum(start, out=start), node, counts


@dataclass(frozen=True)
class Links:
    """Row t * N + i lists, in order, the partners of node i at snapshot t."""

    start: np.ndarray  # (T * N + 1,) int64
    node: np.ndarray  # int32
    weight: np.ndarray | None  # float64; None when every weight is one
    n_nodes: int

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> Links:
        start = np.zeros(shape[0] * shape[1] + 1, dtype=np.int64)
        return cls(start, np.empty(0, dtype=np.int32), None, shape[1])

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
            return cls(*_counted(shape, (time, source, target)), shape[1])
        row, n_rows = time * np.int32(shape[1]) + source, shape[0] * shape[1]
        rows = sparse.csr_array((weight, (row, target)), shape=(n_rows, shape[1]))
        return cls(
            rows.indptr.astype(np.int64),
            rows.indices.astype(np.int32, copy=False),
            None if (rows.data == 1).all() else rows.data.astype(np.float64, copy=False),
            shape[1],
        )

    @property
    def shape(self) -> tuple[int, int]:
        return (len(self.start) - 1) // self.n_nodes, self.n_nodes

    def __len__(self) -> int:
        return len(self.node)

    def degrees(self) -> np.ndarray:
        """The length of each row, (T, N)."""
        return np.diff(self.start).reshape(self.shape)

    def sizes(self) -> np.ndarray:
        """The number of triples in each snapshot, (T,)."""
        return np.diff(self.start[:: self.n_nodes])

    def strengths(self) -> np.ndarray:
        """The total weight of each row, (T, N)."""
        if self.weight is None:
            return self.degrees()
        weight_before = np.concatenate([[0], np.cumsum(self.weight)])
        return np.diff(weight_before[self.start]).reshape(self.shape)

    def weights(self) -> np.ndarray:
        return np.ones(len(self)) if self.weight is None else self.weight

    def unweighted(self) -> Links:
        return replace(self, weight=None)

    def triples(self) -> Triples:
        rows = np.arange(len(self.start) - 1, dtype=np.int32)
        time, source = np.divmod(np.repeat(rows, np.diff(self.start)), np.int32(self.n_nodes))
        return time, source, self.node

    def triples_at(self, positions: np.ndarray) -> Triples:
        time, source = np.divmod(np.searchsorted(self.start, positions, "right") - 1, self.n_nodes)
        return time, source, self.node[positions]

    def weights_at(self, positions: np.ndarray) -> np.ndarray:
        return np.ones(len(positions)) if self.weight is None else self.weight[positions]

    def snapshot(self, t: int) -> Links:
        return self.between(t, t + 1)

    def between(self, first: int, end: int) -> Links:
        """The snapshots from `first` to just before `end`."""
        start = self.start[first * self.n_nodes : end * self.n_nodes + 1]
        span = slice(start[0], start[-1])
        weight = None if self.weight is None else self.weight[span]
        return Links(start - start[0], self.node[span], weight, self.n_nodes)

    def of_one_mode(self, nodes: slice, first_partner: int) -> Links:
        """The rows of these nodes, which must hold every triple, with their partners counted from
        the first of the other mode. Only the kernels can read the result."""
        degrees = self.degrees()[:, nodes]
        start = np.append(0, degrees.cumsum(dtype=np.int64))
        return Links(start, self.node - np.int32(first_partner), self.weight, degrees.shape[1])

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
        start, node = np.zeros_like(self.start), np.empty_like(self.node)
        weight = None if self.weight is None else np.empty_like(self.weight)
        T, N = self.shape
        at_once = max(_BATCH * T // (T * N + len(self)), 1)
        for t in range(0, T if len(self) else 0, at_once):
            batch = self.between(t, t + at_once)
            columns, first = batch._block_diagonal().tocsc(), self.start[t * N]
            span = slice(first, first + len(batch))
            start[t * N : t * N + len(batch.start)] = columns.indptr + first
            node[span] = columns.indices % N
            if weight is not None:
                weight[span] = columns.data
        return Links(start, node, weight, N)

    def find(self, triples: Triples) -> np.ndarray:
        """Where each triple is stored, or -1."""
        time, source, target = triples
        row = np.asarray(time, dtype=np.int64) * self.n_nodes + source
        low, end = self.start[row], self.start[row + 1]
        if not len(self):
            return np.full(row.shape, -1)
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
        weight = None if self.weight is None else self.weight[keep]
        return Links(kept_before[self.start], self.node[keep], weight, self.n_nodes)

    def including(self, triples: Triples, both_ways: bool) -> Links:
        """With these triples as well, and no weights."""
        t, i, j = map(np.append, self.triples(), triples)
        return Links.build(self.shape, (t, i, j), both_ways=both_ways).unweighted()

    def without(self, other: Links) -> Links:
        return self.where(other.find(self.triples()) < 0) if len(other) and len(self) else self

    @classmethod
    def stacked(cls, parts: Sequence[Links]) -> Links:
        """The snapshots of each in turn."""
        start = np.append(0, np.concatenate([np.diff(one.start) for one in parts]).cumsum())
        has_weights = any(one.weight is not None for one in parts)
        weight = np.concatenate([one.weights() for one in parts]) if has_weights else None
        return cls(start, np.concatenate([one.node for one in parts]), weight, parts[0].n_nodes)

    def renumbered(self, places: np.ndarray, n_nodes: int) -> Links:
        """With each node at this place among so many."""
        if (np.diff(places) < 0).any():
            t, i, j = self.triples()
            return Links.build((self.shape[0], n_nodes), (t, places[i], places[j]), self.weight)
        degrees = np.zeros((self.shape[0], n_nodes), dtype=np.int64)
        degrees[:, places] = self.degrees()
        node = places.astype(np.int32)[self.node]
        return Links(np.append(0, degrees.cumsum()), node, self.weight, n_nodes)

    def repeated(self, n: int) -> Links:
        start = np.append(0, np.tile(np.diff(self.start), n).cumsum())
        weight = None if self.weight is None else np.tile(self.weight, n)
        return Links(start, np.tile(self.node, n), weight, self.n_nodes)

    def taken(self, chosen: np.ndarray) -> Links:
        """The snapshots at these positions, which may repeat."""
        firsts = self.start[:: self.n_nodes]
        _, rows = repeats_of(firsts[chosen], np.diff(firsts)[chosen])
        starts, ends = (
            one.reshape(self.shape)[chosen] for one in (self.start[:-1], self.start[1:])
        )
        start = np.append(0, (ends - starts).cumsum())
        weight = None if self.weight is None else self.weight[rows]
        return Links(start, self.node[rows], weight, self.n_nodes)
