"""The last three snapshots of real networks, each forecast from those before it."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dmmsb import Network

from . import baselines, datasets
from .harness import Table, main
from .real import ROLES
from .versions import FIRST_RELEASE, ROOT, Fitter, built, fitter

Row = dict[str, Any]
_N_SEEDS = 10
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


def trials(network: Network, K: int, n_seeds: int, fits: dict[str, Fitter]) -> Iterator[Trial]:
    edges = datasets.dense(network)
    possible = datasets.possible_pairs(network)
    for t in range(len(edges) - 3, len(edges)):
        i, j = np.nonzero(possible[t])
        baseline = baselines.history_and_neighbours(edges[:t])[i, j]
        data = network.at(network.times[:t]), (network.nodes[i], network.nodes[j])
        for seed in range(n_seeds):
            options = {"n_roles": K, "degree_corrected": True, "random_state": seed}
            scores = {name: fit("DMMSB", options, *data)["forecast"] for name, fit in fits.items()}
            yield Trial(edges[t, i, j], edges[:t, i, j], {"baseline": baseline} | scores)


def _rankings(trial: Trial, pairs: np.ndarray) -> Row:
    is_edge = trial.is_edge[pairs]
    return {name: auc_and_precision(is_edge, own[pairs]) for name, own in trial.scores.items()}


def mean_cells(rows: list[Row]) -> Row:
    means = {key: np.mean([row[key] for row in rows], axis=0) for key in rows[0]}
    return {key: "{:.3f} / {:.3f}".format(*mean) for key, mean in means.items()}


def on_every_pair(found: Iterator[Trial]) -> tuple[Row, Row]:
    """For all pairs, and for those that never linked."""
    every, never, ratios = [], [], []
    for trial in found:
        every.append(_rankings(trial, np.ones(len(trial.is_edge), dtype=bool)))
        never.append(_rankings(trial, ~trial.past.any(axis=0)))
        now, then = (
            np.log(np.where(trial.is_edge, p, 1 - p).clip(1e-12)).mean()
            for p in (trial.scores["dmmsb"], trial.scores["first release"])
        )
        ratios.append([now / then, trial.scores["dmmsb"].sum() / trial.is_edge.sum()])
    loss, total = np.mean(ratios, axis=0)
    return mean_cells(every) | {"log loss / release's": loss, "Σp / edges": total}, mean_cells(
        never
    )


def against_as_many(found: Iterator[Trial]) -> tuple[Row, Row]:
    """All edges, and those that the snapshot before lacked, each beside as many non-edges."""
    rng, every, new = np.random.default_rng(0), [], []
    for trial in found:
        for rows, chosen in (every, trial.is_edge), (new, trial.is_edge & ~trial.past[-1]):
            others = rng.choice(np.flatnonzero(~trial.is_edge), chosen.sum(), replace=False)
            rows.append(_rankings(trial, np.append(np.flatnonzero(chosen), others)))
    return mean_cells(every), mean_cells(new)


def run(args: Namespace) -> list[Table]:
    every, never = Table("All pairs (AUC / AP)"), Table("Pairs that never linked (AUC / AP)")
    published = Table("Beside published forecasts (AUC / AP)")
    if not args.data:
        return []
    with fitter(ROOT if args.quick else built(FIRST_RELEASE)) as then, fitter(ROOT) as now:
        fits = {"first release": then, "dmmsb": now}
        for name, K in {"enron": 3}.items() if args.quick else ROLES.items():
            n_seeds = 1 if args.quick else _N_SEEDS
            rows = on_every_pair(trials(datasets.load(name, args.data), K, n_seeds, fits))
            every.add({"network": name} | rows[0])
            never.add({"network": name} | rows[1])
        for name, best in {}.items() if args.quick else _PUBLISHED.items():
            rows = against_as_many(trials(datasets.load(name, args.data), 10, _N_SEEDS, fits))
            for links, theirs, row in zip(("all", "new"), best, rows, strict=True):
                published.add({"network": name, "links": links, "best published": theirs} | row)
    return [every, never, published]


if __name__ == "__main__":
    main(run)
