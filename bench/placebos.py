"""Sure shifts and change points where nothing changes, and where ten nodes swap places."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dmmsb import Network
from dmmsb.analysis import change_points, role_shifts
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


class Sure(NamedTuple):
    has_shifted: np.ndarray  # for each node
    has_change_point: bool


def sure(network: Network, K: int, seed: int, **options: Any) -> Sure:
    model = fitted(network, K, seed, **{"degree_corrected": "auto"} | options)
    shifted = role_shifts(model, n=None).query("margin > 0")["node"]
    return Sure(np.isin(network.nodes, shifted), (change_points(model)["margin"] > 0).any())


def planted(seeds: range, size: dict[str, int]) -> Table:
    table = Table("Planted networks")
    for kappa, directed in (0.5, True), (0.8, False):
        draw = partial(lasting, kappa, 1, directed=directed, **size)
        still, moved = (
            [sure(draw(s, n_switches=n).network, 3, s) for s in seeds] for n in (0, _N_SWAPS)
        )
        name = f"Lasting({kappa}, 1)" + ("" if directed else ", undirected")
        found = np.mean([one.has_shifted[:_N_SWAPS] for one in moved])
        table.add({"network": name} | _shares(still) | {"found": found})
    still = [sure(lognormal_bonds(s, **size).network, 3, s, counts=True) for s in seeds]
    table.add({"network": "lognormal bonds, counts"} | _shares(still))
    return table


def _shares(still: list[Sure]) -> Row:
    shares = [one.has_shifted.mean() for one in still]
    row = {"shifted": np.mean(shares), "in the worst run": max(shares)}
    return row | {"runs with a change point": sum(one.has_change_point for one in still)}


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
                shifts = partial(sure, K=K, seed=seed, counts=edges == "counts")
                still.append(shifts(Network.from_arrays(drawn, directed)))
                found.append(shifts(Network.from_arrays(swapped, directed)).has_shifted[who])
            row = {"network": name, "placebo": kind, "edges": edges} | _shares(still)
            rows.append(row | {"found": np.mean(found)})
    return rows


def run(args: Namespace) -> list[Table]:
    seeds, size = (range(1), {"N": 40, "T": 3}) if args.quick else (range(10), {})
    names = list(_REAL)[: 1 if args.quick else None] if args.data else []
    rows = (row for name in names for row in real(name, args.data, seeds))
    return [planted(seeds, size), Table.of("Placebos of real logs", rows)]


if __name__ == "__main__":
    main(run)
