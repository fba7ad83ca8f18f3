"""read_network against pandas.read_csv, on long edge lists."""

import tempfile
from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import dmmsb

from .harness import Table, in_new_process, main, peak_memory, race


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
    row = "%s,%s,%s\n"
    with path.open("w") as file:
        file.write(row % ("source", "target", "time"))
        file.writelines(map(row.__mod__, zip(*ends.tolist(), times.tolist(), strict=True)))


def added_memory(path: str) -> float:
    before = peak_memory()
    dmmsb.read_network(path, period="month")
    return peak_memory() - before


def measure(path: Path, n_rounds: int) -> dict[str, float]:
    rivals = {
        "read_csv (s)": partial(pd.read_csv, path),
        "read_network (s)": partial(dmmsb.read_network, path, period="month"),
    }
    seconds = race(rivals, n_rounds)
    pandas, ours = seconds.values()
    added = in_new_process("bench.reading", "added_memory", str(path))
    return seconds | {"ratio": ours / pandas, "added MiB": added}


def run(args: Namespace) -> list[Table]:
    table = Table("Reading an edge list")
    for kind in ("numbers and stamps", "names and dates"):
        with tempfile.TemporaryDirectory() as folder:
            write_edges(path := Path(folder, "edges.csv"), 2000 if args.quick else 10_000_000, kind)
            table.add({"file": kind} | measure(path, n_rounds=1 if args.quick else 3))
    return [table]


if __name__ == "__main__":
    main(run)
