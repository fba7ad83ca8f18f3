"""Sure shifts where nothing changes, and where ten nodes swap places."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dmmsb import Network
from dmmsb.analysis import role_shifts
from tests.planted.lasting import lasting, lognormal_bonds
from tests.planted.placebos import dealt, shuffled, with_swaps

from . import datasets
from .harness import Table, fitted, main

Row = dict[str, Any]
Placebo = Callable[[np.random.Generator], np.ndarray]
_N_SWAPS = 10
# The number of roles, and the column of the recorded groups.
_REAL = {
    "enron": (5, "department"),
    "workplace": (12, "group"),
    "highschool": (9, "group"),
    "icews": (6, "region"),
}


def has_shifted(network: Network, K: int, seed: int, **options: Any) -> np.ndarray:
    """For each node."""
    model = fitted(network, K, seed, **{"degree_corrected": "auto"} | options)
    return np.isin(network.nodes, role_shifts(model, n=None).query("margin > 0")["node"])


def planted(seeds: range, size: dict[str, int]) -> Table:
    table = Table("Planted networks")
    for kappa, directed in (0.5, True), (0.8, False):
        draw = partial(lasting, kappa, 1, directed=directed, **size)
        still, moved = (
            np.array([has_shifted(draw(s, n_switches=n).network, 3, s) for s in seeds])
            for n in (0, _N_SWAPS)
        )
        name = f"Lasting({kappa}, 1)" + ("" if directed else ", undirected")
        table.add({"network": name} | _shares(still) | {"found": moved[:, :_N_SWAPS].mean()})
    still = [has_shifted(lognormal_bonds(s, **size).network, 3, s, counts=True) for s in seeds]
    table.add({"network": "lognormal bonds, counts"} | _shares(np.array(still)))
    return table


def _shares(still: np.ndarray) -> Row:
    return {"shifted": still.mean(), "in the worst run": still.mean(axis=1).max()}


def _dealt_messages(network: Network, folder: Path, rng: np.random.Generator) -> np.ndarray:
    """Enron's mail of 2001, in which a message takes all its recipients along."""
    rows = pd.read_csv(folder / "data" / "enron" / "edges.csv.gz", dtype=str)
    rows = rows[rows["time"].str.startswith("2001") & (rows["source"] != rows["target"])]
    messages = rows.groupby(["source", "time"]).ngroup().to_numpy()
    i, j = (pd.Index(network.nodes).get_indexer(rows[end]) for end in ("source", "target"))
    counts = np.zeros((12, *(len(network.nodes),) * 2))
    np.add.at(counts, (rng.integers(12, size=len(rows))[messages], i, j), 1)
    return counts


def real(name: str, folder: Path, seeds: range) -> list[Row]:
    network, (K, column), rows = datasets.load(name, folder), _REAL[name], []
    network = network.only("matlCoop") if name == "icews" else network
    times, directed = network.times[network.n_edges > 0], network.directed
    counts = np.array([network.adjacency(time, weighted=True).toarray() for time in times])
    groups = datasets.attribute(name, folder, network, column)
    kinds: dict[str, Placebo] = {
        "dealt": partial(dealt, counts, directed),
        "shuffled": partial(shuffled, counts, directed),
    }
    if name == "enron":
        kinds["dealt"] = partial(_dealt_messages, network, folder)
    for kind, placebo in kinds.items():
        for edges in "binary", "counts":
            still, found = [], []
            for seed in seeds:
                drawn = placebo(rng := np.random.default_rng(seed))
                swapped, who = with_swaps(drawn, groups, _N_SWAPS, rng)
                shifts = partial(has_shifted, K=K, seed=seed, counts=edges == "counts")
                still.append(shifts(Network.from_arrays(drawn, directed)))
                found.append(shifts(Network.from_arrays(swapped, directed))[who])
            row = {"network": name, "placebo": kind, "edges": edges} | _shares(np.array(still))
            rows.append(row | {"found": np.mean(found)})
    return rows


def run(args: Namespace) -> list[Table]:
    seeds, size = (range(1), {"N": 40, "T": 3}) if args.quick else (range(10), {})
    names = list(_REAL)[: 1 if args.quick else None] if args.data else []
    rows = (row for name in names for row in real(name, args.data, seeds))
    return [planted(seeds, size), Table.of("Placebos of real logs", rows)]


if __name__ == "__main__":
    main(run)
