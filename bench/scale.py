"""Time, memory and error of a default fit as N, T and K grow. Each runs in a process of its own."""

import pickle
import tempfile
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from dmmsb import DMMSB
from tests.planted.groups import groups
from tests.planted.scores import error, overlapping_nmi
from tests.planted.settings import sparse_setting

from .harness import Table, in_new_process, main, peak_memory, signal_waits


def fit_stored(folder: str, K: int, corrected: bool, by_overlap: bool) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    network = pickle.loads(Path(folder, "network").read_bytes())
    model = DMMSB(K, degree_corrected=corrected, random_state=0)
    with signal_waits() as waits:
        model.fit(network)
    row = {
        "seconds": model.timings_["total"],
        "peak MiB": peak_memory(),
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
    by_overlap: bool = False,
) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "network").write_bytes(pickle.dumps(network))
        if truth is not None:
            np.save(Path(folder, "truth.npy"), truth)
        return [
            {"model": "corrected" if corrected else "plain"}
            | in_new_process("bench.scale", "fit_stored", folder, K, corrected, by_overlap)
            for corrected in models
        ]


def planted(N: int, T: int, K: int, models: tuple[bool, ...]) -> list[dict[str, Any]]:
    drawn = sparse_setting(N, K).draw(0, T, persistence=0.8)
    rows = measure(drawn.network, drawn.memberships, K, models)
    return [{"N": N, "T": T, "K": K} | row for row in rows]


def run(args: Namespace) -> list[Table]:
    table = Table("Growth in N, T and K")
    for N in (300,) if args.quick else (1000, 10_000, 100_000, 1_000_000):
        for row in planted(N, 3, 5, (False, True) if N < 1_000_000 else (False,)):
            table.add(row)
    for N, T, K in () if args.quick else [(1000, 10, 5), (1000, 100, 5), (10_000, 3, 10)]:
        table.add(planted(N, T, K, (False,))[0])
    many = Table("Many roles")
    for N, K in [(100, 3)] if args.quick else [(10_000, 20), (10_000, 100), (100_000, 50)]:
        [row] = measure(*groups(N, K, 20, 1, seed=0), K, (True,), by_overlap=True)
        many.add({"N": N, "K": K} | row)
    return [table, many]


if __name__ == "__main__":
    main(run)
