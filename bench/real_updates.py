"""Forecasts of real networks after a row of updates, beside those of a refit."""

from argparse import Namespace
from functools import partial
from itertools import product

import numpy as np

from dmmsb import Network
from tests.planted.settings import dense

from . import datasets
from .forecasts import auc_and_precision, mean_cells
from .harness import Table, fitted, main
from .real import ROLES


def forecasts(network: Network, K: int, n_seeds: int) -> dict[str, str]:
    """Of the last three snapshots. One model has taken in the later half of the snapshots one at a
    time, and the other is fitted afresh to the same."""
    edges, possible = dense(network), datasets.possible_pairs(network)
    T, rows = len(edges), []
    for seed in range(n_seeds):
        fit = partial(fitted, n_roles=K, seed=seed, degree_corrected=True)
        updated = fit(network.at(network.times[: T // 2]))
        for t in range(T // 2 + 1, T):
            updated.partial_fit(network.at(network.times[t - 1]))
            if t < T - 3:
                continue
            i, j = np.nonzero(possible[t])
            models = {"updated": updated, "refitted": fit(network.at(network.times[:t]))}
            row = {}
            for history, (name, model) in product((True, False), models.items()):
                found = model.forecast_proba(network.nodes[i], network.nodes[j], history=history)
                column = name if history else f"{name}, roles alone"
                row[column] = auc_and_precision(edges[t, i, j], found)
            rows.append(row)
    return mean_cells(rows)


def run(args: Namespace) -> list[Table]:
    table = Table("Forecasts after updates")
    roles = {name: ROLES[name] for name in ("enron", "workplace", "disputes")}
    roles, n_seeds = ({"enron": 3}, 1) if args.quick else (roles, 3)
    for name, K in roles.items() if args.data else ():
        table.add({"network": name} | forecasts(datasets.load(name, args.data), K, n_seeds))
    return [table]


if __name__ == "__main__":
    main(run)
