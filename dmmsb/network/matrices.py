"""Turns adjacency matrices into triples, without ever making a sparse one dense."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..errors import InputError
from .limits import check_size
from .links import Triples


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
            "networkx graph with dmmsb.read_network"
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
