"""Fifty roles on a hundred thousand nodes and on a million, each in a process of its own."""

from argparse import Namespace

from .groups import groups
from .harness import Table, main
from .scale import measure


def run(args: Namespace) -> list[Table]:
    table, K = Table("Many roles on many nodes"), 3 if args.quick else 50
    for N in (100, 200) if args.quick else (100_000, 1_000_000):
        (row,) = measure(*groups(N, K, 20, 1, seed=0), K, (True,), by_overlap=True)
        if table.rows:
            row["× time"] = row["seconds"] / table.rows[-1]["seconds"]
        table.add({"N": N, "K": K} | row)
    return [table]


if __name__ == "__main__":
    main(run)
