"""The edge kernels' rate of arithmetic, beside that of BLAS in the same precision."""

from argparse import Namespace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from dmmsb import DMMSB
from dmmsb.fit.gaussians import designs
from dmmsb.model.edge_terms import OCTET
from dmmsb.models.estimator import fit_of
from tests.planted.settings import sparse_setting

from .harness import Table, main, one_core, race

_ITERATIONS = 6


def flops(K: int, d: int, covariance: str, n_nodes: int, n_ends: int) -> int:
    """Of the matrix products in one pass. Exponentials, divisions and the chain rule count none."""
    if covariance == "full":  # a pair's value, slope, curvature and share in B, at each point
        return n_ends * designs(d).shape[2] * (6 * K + K * (K + 1))
    # A pair's value, slope and curvature at each point, and four sums at the means. A node has
    # its B v, and three outer products for the update of B.
    return n_ends * K * (8 * OCTET + 8) + n_nodes * 8 * K * K


def blas_rate(precision: type, side: int) -> float:
    square = np.ones((side, side), precision)
    return 2 * side**3 / race({"product": lambda: square @ square}, rounds=5)["product"]


def share(N: int, K: int, degree: int, covariance: str, corrected: bool) -> dict[str, Any]:
    network = sparse_setting(N, K, degree).draw(0, directed=False).network
    options = {"degree_corrected": corrected, "covariance": covariance, "n_threads": 1}
    model = DMMSB(K, n_init=1, max_iter=_ITERATIONS, random_state=0, **options)
    passes: list[object] = []
    model.fit(network, callback=passes.append)
    seconds, n_ends = model.timings_["edge terms"] / len(passes), 2 * int(network.n_edges.sum())
    rate = flops(K, fit_of(model).solved.layout.size, covariance, N, n_ends) / seconds
    peak = blas_rate(np.float64 if covariance == "full" else np.float32, min(N, 1000))
    return {
        "covariance": covariance,
        "K": K,
        "model": "corrected" if corrected else "plain",
        "degree": degree,
        "ns an edge's end": 1e9 * seconds / n_ends,
        "GFlop/s": rate / 1e9,
        "BLAS GFlop/s": peak / 1e9,
        "share of BLAS": rate / peak,
    }


def run(args: Namespace) -> list[Table]:
    table = Table("The edge kernels")
    cases = [(5, 30, "full", False), (5, 30, "full", True)]
    cases += [(K, degree, "diagonal", True) for K, degree in ((20, 30), (50, 30), (100, 100))]
    with one_core(), threadpool_limits(1):
        for case in cases[1:3] if args.quick else cases:
            table.add(share(600 if args.quick else 5000, *case))
    return [table]


if __name__ == "__main__":
    main(run)
