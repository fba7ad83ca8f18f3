"""The direct pair sweep against DGEMM, a scalar C loop and NumPy."""

import ctypes
import os
import shlex
import subprocess
import sys
import tempfile
from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

import dmmsb

from .harness import Table, main, race
from .planted import sparse_setting

_SLOWS_BLAS = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")


def scalar_library(folder: str) -> ctypes.CDLL:
    built = Path(folder, "scalar.so")
    source = Path(__file__).with_name("scalar_sweep.c")
    compiler = shlex.split(os.environ.get("CC", "cc"))
    flags = ["-O2", "-fno-tree-vectorize", "-shared", "-fPIC"]
    subprocess.run([*compiler, *flags, source, "-o", built, "-lm"], check=True)
    library = ctypes.CDLL(str(built))
    library.scalar_sweep.restype = ctypes.c_double
    return library


def scalar_sweep(
    library: ctypes.CDLL, n_rows: int, net: dmmsb.Network, pi: np.ndarray, B: np.ndarray
) -> float:
    rows = net.adjacency()
    arrays = [rows.indptr.astype(np.int64), rows.indices.astype(np.int32), pi, B]
    arrays += [np.zeros_like(pi), np.zeros_like(B), np.zeros_like(B)]
    sizes = map(ctypes.c_int64, (n_rows, *pi.shape))
    return library.scalar_sweep(*sizes, *(ctypes.c_void_p(array.ctypes.data) for array in arrays))


def numpy_sweep(net: dmmsb.Network, pi: np.ndarray, B: np.ndarray) -> tuple[np.ndarray, float]:
    """The factorised sweep, a few rows at a time so that they stay in cache."""
    rows, miss = net.adjacency(), 1 - B
    by_row = np.empty_like(pi)
    by_column = np.zeros_like(pi)
    log_likelihood = 0.0
    mapped = miss @ pi.T
    for first in range(0, len(pi), 8):
        span = slice(first, first + 8)
        Z = pi[span] @ mapped
        log_likelihood += np.log(Z).sum()
        w = np.reciprocal(Z, out=Z)
        by_row[span] = w @ pi
        by_column += w.T @ pi[span]
    i, j = rows.nonzero()
    p = np.einsum("nk,nk->n", pi[i] @ B, pi[j])
    own = np.einsum("nk,nk->n", pi @ miss, pi)[:, None]
    on, off = rows.copy(), rows.copy()
    on.data, off.data = 1 / p, 1 / (1 - p)
    slope = (by_row - off @ pi - pi / own) @ miss.T + (by_column - off.T @ pi - pi / own) @ miss
    slope += on @ pi @ B.T + on.T @ pi @ B
    return pi * slope, log_likelihood + np.log(p / (1 - p)).sum() - np.log(own).sum()


def compare(library: ctypes.CDLL, N: int, K: int, rounds: int) -> dict[str, object]:
    drawn = sparse_setting(N, K).draw(0)
    net, pi, B = drawn.network, drawn.memberships[0], drawn.compatibility
    ours = partial(dmmsb.kernels.pair_statistics, net, 0, pi, B, "direct")
    counts, log_likelihood = numpy_sweep(net, pi, B)
    np.testing.assert_allclose(counts, ours().role_counts, rtol=1e-8)
    if K == 3:
        np.testing.assert_allclose(scalar_sweep(library, N, net, pi, B), log_likelihood, rtol=1e-9)

    side, n_rows = N // 4, N // K // 4
    square, product = np.random.default_rng(0).random((2, side, side))
    fast = {"one": partial(ours, 1), "two": partial(ours, 2)}
    fast["dgemm"] = partial(np.matmul, square, square, out=product)
    slow = {"scalar": partial(scalar_sweep, library, n_rows, net, pi, B)}
    slow["numpy"] = partial(numpy_sweep, net, pi, B)
    best = race(fast, rounds) | race(slow, 2)
    rate, dgemm = 6 * K * N * (N - 1) / best["one"], 2 * side**3 / best["dgemm"]
    return {
        "K": K,
        "one thread (ms)": 1e3 * best["one"],
        "GFlop/s": rate / 1e9,
        "DGEMM GFlop/s": dgemm / 1e9,
        "share of DGEMM": rate / dgemm,
        "× scalar C": best["scalar"] * N / n_rows / best["one"],
        "× NumPy": best["numpy"] / best["one"],
        "× on two threads": best["one"] / best["two"],
    }


def run(args: Namespace) -> list[Table]:
    if any(name in os.environ for name in _SLOWS_BLAS):
        print("restarting without the settings that slow OpenBLAS", file=sys.stderr)
        clean = {key: value for key, value in os.environ.items() if key not in _SLOWS_BLAS}
        os.execve(sys.executable, sys.orig_argv, clean)
    N = 600 if args.quick else 8000
    kernels = {pool.get("architecture", "") for pool in threadpool_info()} - {""}
    table = Table(f"Direct sweep at N = {N:,} (BLAS kernel: {', '.join(kernels) or 'unknown'})")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1, "blas"):
        library = scalar_library(folder)
        for K in (3, 5, 10, 20):
            table.add(compare(library, N, K, 1 if args.quick else 7))
    return [table]


if __name__ == "__main__":
    main(run)
