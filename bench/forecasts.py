"""The last three snapshots of real networks, each forecast from those before it."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dmmsb import Network
from tests.planted.settings import dense

from . import baselines, datasets
from .harness import Table, fitted, main
from .real import ROLES

Row = dict[str, Any]
# The best of any method in King and Huang (2022), tables III and IV: all links, and new ones.
_PUBLISHED = {
    "enron10": ("0.939 / 0.944", "0.886 / 0.885"),
    "colab": ("0.865 / 0.890", "0.791 / 0.814"),
}


class Trial(NamedTuple):
    """Of one snapshot and seed, for each of its pairs."""

    is_edge: np.ndarray
    past: np.ndarray  # (snapshots, pairs)
    scores: dict[str, np.ndarray]


def auc_and_precision(is_edge: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """As scikit-learn gives them, but without sorting millions of pairs twice."""
    levels, n_edges = np.unique(scores[is_edge], return_counts=True)
    others = np.sort(scores[~is_edge])
    below, not_above = (np.searchsorted(others, levels, side) for side in ("left", "right"))
    found = n_edges[::-1].cumsum()[::-1]
    shares = (below + not_above) / (2 * len(others)), found / (found + len(others) - below)
    return np.average(shares, axis=1, weights=n_edges)


def trials(network: Network, K: int, n_seeds: int) -> Iterator[Trial]:
    edges = dense(network)
    possible = datasets.possible_pairs(network)
    for t in range(len(edges) - 3, len(edges)):
        i, j = np.nonzero(possible[t])
        baseline = baselines.history_and_neighbours(edges[:t])[i, j]
        for seed in range(n_seeds):
            model = fitted(network.at(network.times[:t]), K, seed, degree_corrected=True)
            found = model.forecast_proba(network.nodes[i], network.nodes[j])
            yield Trial(edges[t, i, j], edges[:t, i, j], {"baseline": baseline, "dmmsb": found})


def _rankings(trial: Trial, pairs: np.ndarray) -> Row:
    is_edge = trial.is_edge[pairs]
    return {name: auc_and_precision(is_edge, own[pairs]) for name, own in trial.scores.items()}


def mean_cells(rows: list[Row]) -> Row:
    means = {key: np.mean([row[key] for row in rows], axis=0) for key in rows[0]}
    return {key: "{:.3f} / {:.3f}".format(*mean) for key, mean in means.items()}


def on_every_pair(found: Iterator[Trial]) -> Row:
    """For all pairs, and for those that never linked."""
    every, never, totals = [], [], []
    for trial in found:
        every.append(_rankings(trial, np.ones(len(trial.is_edge), dtype=bool)))
        never.append(_rankings(trial, ~trial.past.any(axis=0)))
        totals.append(trial.scores["dmmsb"].sum() / trial.is_edge.sum())
    of_new = {f"{name}, new pairs": cell for name, cell in mean_cells(never).items()}
    return mean_cells(every) | of_new | {"Σp / edges": np.mean(totals)}


def against_as_many(found: Iterator[Trial]) -> tuple[Row, Row]:
    """All edges, and those that the snapshot before lacked, each beside as many non-edges."""
    rng, every, new = np.random.default_rng(0), [], []
    for trial in found:
        for rows, chosen in (every, trial.is_edge), (new, trial.is_edge & ~trial.past[-1]):
            others = rng.choice(np.flatnonzero(~trial.is_edge), chosen.sum(), replace=False)
            rows.append(_rankings(trial, np.append(np.flatnonzero(chosen), others)))
    return mean_cells(every), mean_cells(new)


def run(args: Namespace) -> list[Table]:
    every, published = Table("Forecasts (AUC / AP)"), Table("Beside published ones (AUC / AP)")
    if not args.data:
        return []
    for name, K in {"enron": 3}.items() if args.quick else ROLES.items():
        found = trials(datasets.load(name, args.data), K, n_seeds=1)
        every.add({"network": name} | on_every_pair(found))
    for name, best in {}.items() if args.quick else _PUBLISHED.items():
        rows = against_as_many(trials(datasets.load(name, args.data), 10, n_seeds=3))
        for links, theirs, row in zip(("all", "new"), best, rows, strict=True):
            published.add({"network": name, "links": links, "best published": theirs} | row)
    return [every, published]


if __name__ == "__main__":
    main(run)
