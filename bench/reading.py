"""read_network against the second release and pandas.read_csv, on long edge lists."""

import subprocess
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd

import dmmsb

from .harness import Table, in_new_process, main, peak_memory, timed
from .versions import ROOT, SECOND_RELEASE, built


def write_edges(path: Path, n_rows: int, kind: str) -> None:
    """Ten rows to a node, over a year."""
    rng = np.random.default_rng(0)
    ids = np.arange(n_rows // 10)
    times = np.sort(rng.integers(0, 365 * 86_400, n_rows))
    if kind == "names and dates":
        ids = np.array([f"user{k}" for k in ids], dtype=object)
        times = np.datetime_as_string(np.arange(365).astype("M8[D]")).astype(object)[
            times // 86_400
        ]
    else:
        times += 1_704_067_200
    ends = ids[rng.integers(len(ids), size=(2, n_rows))]
    row = "%s %s %s\n" if "spaces" in kind else "%s,%s,%s\n"
    with path.open("w") as file:
        file.write(row % ("source", "target", "time"))
        file.writelines(map(row.__mod__, zip(*ends.tolist(), times.tolist(), strict=True)))


_READ = """
import sys, time, pandas, dmmsb
began = time.perf_counter()
dmmsb.read_network(sys.argv[1], period="month")
print(time.perf_counter() - began)
"""


def seconds_in(folder: Path, path: Path) -> float:
    """With the dmmsb in this folder."""
    command = [sys.executable, "-c", _READ, str(path)]
    return float(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True).stdout)


def added_memory(path: str) -> float:
    before = peak_memory()
    dmmsb.read_network(path, period="month")
    return peak_memory() - before


def measure(path: Path, release: Path, n_rounds: int) -> dict[str, float]:
    rounds = [
        (timed(pd.read_csv, path)[1], seconds_in(release, path), seconds_in(ROOT, path))
        for _ in range(n_rounds)
    ]
    pandas, before, now = np.min(rounds, axis=0).tolist()
    return {
        "read_csv (s)": pandas,
        "release (s)": before,
        "now (s)": now,
        "× release": now / before,
        "× read_csv": now / pandas,
        "added MiB": in_new_process("bench.reading", "added_memory", str(path)),
    }


def run(args: Namespace) -> list[Table]:
    table = Table(f"Reading an edge list, beside release {SECOND_RELEASE}")
    release = ROOT if args.quick else built(SECOND_RELEASE)
    for kind in ("numbers and stamps", "the same, with spaces", "names and dates"):
        for n_rows in (2000,) if args.quick else (1_000_000, 10_000_000):
            with tempfile.TemporaryDirectory() as folder:
                write_edges(path := Path(folder, "edges.csv"), n_rows, kind)
                figures = measure(path, release, n_rounds=1 if args.quick else 5)
            table.add({"file": kind, "rows": n_rows} | figures)
    return [table]


if __name__ == "__main__":
    main(run)
