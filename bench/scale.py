"""Time, memory and error of a default fit as N, T and K grow. Each runs in a process of its own."""

import pickle
import tempfile
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from dmmsb import DMMSB

from .harness import Table, in_new_process, main, peak_memory, signal_waits
from .overlap import overlapping_nmi
from .planted import error, sparse_setting


def fit_stored(
    folder: str, K: int, corrected: bool, n_threads: int | None, by_overlap: bool
) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    network = pickle.loads(Path(folder, "network").read_bytes())
    model = DMMSB(K, degree_corrected=corrected, random_state=0, n_threads=n_threads)
    with signal_waits() as waits:
        model.fit(network)
    row = {
        "seconds": model.timings_["total"],
        "peak MiB": peak_memory(),
        "iterations": model.n_iter_,
        "Ctrl-C waits (s)": max(waits),
    }
    if (truth := Path(folder, "truth.npy")).exists():
        name, score = ("NMI", overlapping_nmi) if by_overlap else ("ℓ2 error", error)
        row[name] = score(model.memberships_, np.load(truth))
    return row


def measure(
    network: Any,
    truth: np.ndarray | None,
    K: int,
    models: tuple[bool, ...],
    n_threads: int | None = None,
    by_overlap: bool = False,
) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "network").write_bytes(pickle.dumps(network))
        if truth is not None:
            np.save(Path(folder, "truth.npy"), truth)
        return [
            {"model": "corrected" if corrected else "plain"}
            | in_new_process(
                "bench.scale", "fit_stored", folder, K, corrected, n_threads, by_overlap
            )
            for corrected in models
        ]


def planted(
    N: int, T: int, K: int, models: tuple[bool, ...], degree: int = 10
) -> list[dict[str, Any]]:
    drawn = sparse_setting(N, K, degree).draw(0, T, persistence=0.8)
    rows = measure(drawn.network, drawn.memberships, K, models)
    return [{"N": N, "T": T, "K": K} | row for row in rows]


def run(args: Namespace) -> list[Table]:
    nodes, others = Table("Growth in N"), Table("Growth in T and K")
    for N in (300,) if args.quick else (1000, 10_000, 100_000, 1_000_000):
        for row in planted(N, 3, 5, (False, True)):
            if before := [earlier for earlier in nodes.rows if earlier["model"] == row["model"]]:
                row["× time"] = row["seconds"] / before[-1]["seconds"]
                row["× memory"] = row["peak MiB"] / before[-1]["peak MiB"]
            nodes.add(row)
    for T, K in () if args.quick else [(3, 5), (10, 5), (30, 5), (3, 10), (3, 20), (3, 30)]:
        others.add(planted(2000, T, K, (False,), degree=20)[0])
    return [nodes, others]


if __name__ == "__main__":
    main(run)
