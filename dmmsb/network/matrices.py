"""Turns adjacency matrices into triples, without ever making a sparse one dense."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..errors import DataWarning, InputError, counted, warn
from .limits import check_size
from .links import Links, Triples


class Cells(NamedTuple):
    """The cells of a stack of matrices that are not zero."""

    shape: tuple[int, int]  # (T, N)
    triples: Triples
    values: np.ndarray  # NaN where the pair is unobserved
    n_sources: int | None = None  # if the columns are a second set of nodes, numbered after those


def _numeric(matrix: Any) -> Any:
    if not sparse.issparse(matrix):
        try:
            if hasattr(matrix, "is_multigraph"):
                raise TypeError
            if isinstance(matrix, np.ma.MaskedArray):
                matrix = np.ma.filled(matrix.astype(np.float64), np.nan)
            matrix = np.asarray(matrix)
            if matrix.dtype in (object, np.float16):
                matrix = matrix.astype(np.float64)
        except (TypeError, ValueError):
            matrix = np.array("")
    if matrix.dtype.kind not in "biuf":
        raise InputError(
            "an adjacency matrix must hold real numbers. Read a file, a frame of edges or a "
            "graph with dmmsb.read_network"
        )
    return matrix


def _snapshots(adjacency: Any, bipartite: bool) -> list[Any]:
    if isinstance(adjacency, list | tuple) and adjacency:
        first = adjacency[0]
        if sparse.issparse(first) or _numeric(first).ndim >= 2:
            return [_numeric(matrix) for matrix in adjacency]
    stack = _numeric(adjacency)
    if stack.ndim != 3:
        return [stack]
    if not bipartite and stack.shape[0] == stack.shape[1] != stack.shape[2]:
        raise InputError(
            f"the array has shape {stack.shape}, as if time were its last axis; put it first, with "
            "numpy.moveaxis(array, 2, 0)"
        )
    check_size(stack.shape[0], stack.shape[1])
    if not sparse.issparse(stack):
        return list(stack)
    T, rows, columns = stack.shape
    flat = sparse.csr_array(stack.astype(np.float64).reshape((T * rows, columns)))
    return [flat[t * rows : (t + 1) * rows] for t in range(T)]


def cells(adjacency: Any, bipartite: bool = False) -> Cells:
    matrices = _snapshots(adjacency, bipartite)
    for matrix in matrices:
        if matrix.ndim != 2 and bipartite:
            raise InputError(f"a matrix cannot have shape {matrix.shape}; pass (N, M) or (T, N, M)")
        if not bipartite and (matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]):
            raise InputError(
                f"an adjacency matrix must be square, but this one has shape {matrix.shape}. "
                "Pass (N, N) or (T, N, N), give bipartite=True (--bipartite) if its rows and "
                "columns are two kinds of node, or use Network.from_edges for an edge list"
            )
        if matrix.shape != matrices[0].shape:
            raise InputError(
                f"snapshots have shapes {matrices[0].shape} and {matrix.shape}; give each the "
                "same nodes, and mark those that are absent with `present`"
            )
    N, M = matrices[0].shape
    check_size(len(matrices), min(N, M))
    shape = len(matrices), N + M if bipartite else N
    check_size(*shape)
    parts = []
    for t, matrix in enumerate(matrices):
        if sparse.issparse(matrix):
            rows = sparse.csr_array(matrix.astype(np.float64), copy=True)
            rows.sum_duplicates()
            rows.eliminate_zeros()
            listed = rows.tocoo()
            row, column, value = listed.row, listed.col, listed.data
        else:
            row, column = np.nonzero(matrix)
            value = matrix[row, column].astype(np.float64)
        parts.append((np.full(len(row), t, dtype=np.int32), row, column, value))
    time, source, target, values = map(np.concatenate, zip(*parts, strict=True))
    if np.isinf(values).any():
        raise InputError("the matrix holds infinity; use NaN for a pair that was not observed")
    if bipartite:
        return Cells(shape, (time, source, target + N), values, N)
    return Cells(shape, (time, source, target), values)


# An undirected pair has two cells in a matrix. This settles which one speaks for it.


def one_triangle(found: Cells) -> Cells:
    """One cell for each unordered pair.

    A NaN that only fills the unused half of the matrix gives way to the other cell. Otherwise an
    edge wins over NaN, and NaN over zero.
    """
    time, source, target = found.triples
    own = found.values
    mirror = Links.build(found.shape, found.triples, own).values((time, target, source))
    is_filler = _nan_is_filler(found, mirror)
    _warn_of_conflicts(found, mirror, is_filler)
    own_strength, mirror_strength = _strength(own), _strength(mirror)
    wins = (own_strength > mirror_strength) | (own_strength == mirror_strength) & (source <= target)
    keep = wins & ~is_filler
    return Cells(found.shape, (time[keep], source[keep], target[keep]), own[keep])


def _strength(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), np.finfo(float).smallest_subnormal, np.abs(values))


def _nan_is_filler(found: Cells, mirror: np.ndarray) -> np.ndarray:
    """Marks each NaN that says "see the other cell", rather than "this pair was not observed".

    That is so where most pairs are given in one cell alone, as in a triangle, and along a row or
    column that is wholly NaN, as for someone who did not answer. It is never so where zeros fill
    the unused half, which shows in the edges that face them.
    """
    (T, N), (time, source, target) = found.shape, found.triples
    is_nan = np.isnan(found.values) & (source != target)
    is_edge = ~np.isnan(found.values) & (source != target)
    is_one_sided = is_nan & ~np.isnan(mirror)
    if not is_one_sided.any():
        return is_one_sided

    def by_snapshot(cells: np.ndarray) -> np.ndarray:
        return np.bincount(time[cells], minlength=T)

    def in_a_line_of_nan(end: np.ndarray) -> np.ndarray:
        line = time.astype(np.int64) * N + end
        return np.bincount(line[is_nan], minlength=T * N)[line] == N - 1

    n_edges, n_facing_zero = by_snapshot(is_edge), by_snapshot(is_edge & (mirror == 0))
    zeros_fill = np.where(  # a snapshot without edges follows the others
        n_edges > 0, 2 * n_facing_zero > n_edges, 2 * n_facing_zero.sum() > n_edges.sum()
    )
    n_given_pairs = N * (N - 1) // 2 - by_snapshot(is_nan & ~is_one_sided) // 2
    mostly_one_sided = 2 * by_snapshot(is_one_sided) > n_given_pairs
    is_pattern = mostly_one_sided[time] | in_a_line_of_nan(source) | in_a_line_of_nan(target)
    return is_one_sided & is_pattern & ~zeros_fill[time]


def _warn_of_conflicts(found: Cells, mirror: np.ndarray, is_filler: np.ndarray) -> None:
    (time, source, target), own = found.triples, found.values
    is_given = ~np.isnan(own)
    uses_both_triangles = np.intersect1d(
        time[is_given & (source < target)], time[is_given & (source > target)]
    )
    # False if either is NaN, and for what rounding leaves, as in a matrix of correlations.
    is_larger = np.abs(own) > np.abs(mirror) * (1 + 1e-6) + 1e-12
    n_unequal = int(np.isin(time[is_larger], uses_both_triangles).sum())
    if n_unequal:
        warn(
            f"the matrix is not symmetric for {counted(n_unequal, 'pair')}; "
            "with directed=False each takes the larger of its two values",
            DataWarning,
        )
    facing_nan = mirror[~is_given & ~is_filler & ~np.isnan(mirror)]
    n_kept = int(np.count_nonzero(facing_nan))
    if 0 < n_kept < len(facing_nan):
        warn(
            f"{counted(len(facing_nan), 'pair')} have NaN in one cell and a value in the other. "
            f"The {counted(n_kept, 'edge')} among them stay and the zeros count as unobserved, "
            "which makes the network look denser; give both cells of a pair the same value",
            DataWarning,
        )
