"""read_network against pandas.read_csv, on long edge lists."""

import tempfile
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd

import dmmsb

from .harness import Table, in_new_process, main, peak_memory, timed


def write_edges(path: Path, n_rows: int, kind: str) -> None:
    """Ten rows to a node, over a year."""
    rng = np.random.default_rng(0)
    ids, times = np.arange(n_rows // 10), np.sort(rng.integers(0, 365 * 86_400, n_rows))
    if kind == "names and dates":
        ids = np.array([f"user{k}" for k in ids], dtype=object)
        times = np.datetime_as_string(np.arange(365).astype("M8[D]")).astype(object)[
            times // 86_400
        ]
    else:
        times += 1_704_067_200
    ends = ids[rng.integers(len(ids), size=(2, n_rows))]
    with path.open("w") as file:
        file.write("source,target,time\n")
        file.writelines(map("%s,%s,%s\n".__mod__, zip(*ends.tolist(), times.tolist(), strict=True)))


def read_with(reader: str, path: str) -> tuple[float, float]:
    before = peak_memory()
    seconds = (
        timed(pd.read_csv, path)
        if reader == "pandas"
        else timed(dmmsb.read_network, path, period="month")
    )
    return seconds[1], peak_memory() - before


def run(args: Namespace) -> list[Table]:
    table = Table("Reading an edge list")
    for kind in ("numbers and stamps", "names and dates"):
        for n_rows in (10_000,) if args.quick else (1_000_000, 10_000_000):
            with tempfile.TemporaryDirectory() as folder:
                write_edges(path := Path(folder, "edges.csv"), n_rows, kind)
                (theirs, _), (ours, memory) = (
                    in_new_process("bench.reading", "read_with", reader, str(path))
                    for reader in ("pandas", "dmmsb")
                )
            row = {"file": kind, "rows": n_rows, "read_csv (s)": theirs, "read_network (s)": ours}
            table.add(row | {"× read_csv": ours / theirs, "added MiB": memory})
    return [table]


if __name__ == "__main__":
    main(run)
