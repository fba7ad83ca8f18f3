"""The estimate that a fit checks against free memory, beside its real peak."""

import ctypes
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import dmmsb
from dmmsb.fit.footprint import peak_bytes
from tests.cases import solver_of
from tests.planted.settings import sparse_setting

from .harness import Table, in_new_process, main, peak_memory

# N, T, K, the degree, the model and its options
CASES: list[tuple[int, int, int, int, str, dict[str, Any]]] = [
    (1000, 1, 60, 10, "DMMSB", {"degree_corrected": True, "covariance": "full"}),
    (20_000, 1, 60, 10, "DMMSB", {"degree_corrected": True}),
    (40_000, 3, 5, 10, "DMMSB", {"degree_corrected": False}),
    (100_000, 2, 2, 5, "DMMSB", {"degree_corrected": True}),
    (10_000, 2, 3, 300, "DMMSB", {"degree_corrected": False, "counts": True}),
]
_QUICK = 3000, 2, 3, 5, "DMMSB", {"degree_corrected": False}


def measure(N: int, T: int, K: int, degree: int, name: str, options: dict[str, Any]) -> list[float]:
    """The estimate, and what the fit added to the process's peak, in MiB. For Linux."""
    warnings.simplefilter("ignore")
    kappa = options.get("tie_memory", 0.0)
    network = sparse_setting(N, K, degree).draw(0, T, persistence=0.8, tie_memory=kappa).network
    dmmsb.DMMSB(3).fit(dmmsb.load_sampson())  # loads the libraries
    # This tol is met once momentum has begun, so the search reaches its later stages.
    model = getattr(dmmsb, name)(K, max_iter=6, tol=0.5, n_threads=2, random_state=0, **options)
    estimate = peak_bytes(solver_of(model, network, 2)) / 2**20
    ctypes.CDLL(None).malloc_trim(0)  # or the fit would reuse what the simulation freed
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = peak_memory()
    model.fit(network)
    return [estimate, peak_memory() - before]


def run(args: Namespace) -> list[Table]:
    table = Table("Estimated and real peak memory")
    for N, T, K, degree, name, options in [_QUICK] if args.quick else CASES:
        estimate, peak = in_new_process("bench.memory", "measure", N, T, K, degree, name, options)
        call = ", ".join([str(K), *(f"{key}={value!r}" for key, value in options.items())])
        row = {"N": N, "T": T, "degree": degree, "model": f"`{name}({call})`"}
        table.add(row | {"estimate (MiB)": estimate, "peak (MiB)": peak, "ratio": estimate / peak})
    return [table]


if __name__ == "__main__":
    main(run)
