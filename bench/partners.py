"""What one node's likeliest partners cost, beside the fit, on one core."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

from tests.planted.groups import groups

from .harness import Table, fitted, main, one_core, timed


def costs(N: int) -> Iterator[dict[str, Any]]:
    network = groups(N, 10, 10, 2, seed=0).network
    model, fit = timed(fitted, network, 10, 0, degree_corrected=True)
    for name, when in ("at a fitted time", {"time": 1}), ("one step ahead", {}):
        first, *later = (timed(model.likeliest_partners, node, **when)[1] for node in range(50))
        row = {"partners": name, "the fit (s)": fit, "the first node (s)": first}
        yield row | {"another (ms)": 1000 * np.mean(later), "fit over that": fit / np.mean(later)}


def run(args: Namespace) -> list[Table]:
    with one_core():
        return [Table.of("One node's partners", costs(300 if args.quick else 100_000))]


if __name__ == "__main__":
    main(run)
