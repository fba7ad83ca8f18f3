"""Coefficients on planted networks, and a real network."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dmmsb import DMMSB
from dmmsb.network.holdout import folds
from tests.planted.attributed import Recipe, attributed
from tests.planted.scores import matching

from . import datasets
from .harness import Table, main, quietly

Row = dict[str, Any]
_PAIR_TERMS = ["same(office)", "distance", "same(floor)"]
_PERSISTENT = Recipe(n_nodes=150, n_snapshots=5, persistence=0.9, within=0.25)
_LASTING = _PERSISTENT._replace(tie_memory=0.6)
_KINDS = {
    "one snapshot": Recipe(),
    "five, with lasting ties": _LASTING,
}
_HARDER_KINDS = {
    "lasting ties, hubs, undirected": _LASTING._replace(directed=False, activity_spread=0.7),
    "an urn": _PERSISTENT._replace(tie_memory=1 / 3, tie_decay=0.75),
    "bonds": _PERSISTENT._replace(bond_shape=0.3),
}
_SPARSE_BONDS = _PERSISTENT._replace(bond_shape=0.3, within=0.07)


def _coefficients(recipe: Recipe, seed: int) -> np.ndarray:
    """Estimates, lower ends and upper ends, with the roles in their true order. After the
    coefficients come B's entries and ρ, each over its true value."""
    (network, truth), K = attributed(recipe, seed), len(recipe.on_roles)
    covariates = {"role_covariates": ["score", "useless_0"], "pair_covariates": _PAIR_TERMS}
    model = DMMSB(
        K, degree_corrected=recipe.activity_spread > 0, random_state=seed, n_threads=1, **covariates
    )
    order = matching(quietly(model.fit, network).memberships_, truth)
    rows = [*order, *(K + order), *range(2 * K, 2 * K + len(_PAIR_TERMS))]
    found = model.coefficients(0.9).loc[rows, ["estimate", "lower", "upper"]].to_numpy().T
    posterior, B = model.posterior(), recipe.within * np.where(np.eye(K), 1, recipe.mixing)
    ratios = np.column_stack(
        [
            (posterior.compatibility[:, order][:, :, order] / B).reshape(-1, K * K),
            posterior.persistence / (recipe.persistence or 1),
        ]
    )
    return np.hstack([found, np.quantile(ratios, [0.5, 0.05, 0.95], axis=0)])


def recovery(recipe: Recipe, n_networks: int, varies: bool = False) -> Row:
    recipes = (recipe.varied(seed) if varies else recipe for seed in range(n_networks))
    found = [_coefficients(own, seed) for seed, own in enumerate(recipes)]
    estimate, lower, upper = np.swapaxes(found, 0, 1)
    K = len(recipe.on_roles)
    truth = np.array([*recipe.on_roles, *[0] * K, recipe.on_office, recipe.on_distance, 0])
    parts = np.repeat(["role", "pair", "B", "ρ"], [2 * K, len(_PAIR_TERMS), K * K, 1])
    truth = np.append(truth, np.ones(K * K + 1))
    covers, row = (lower <= truth) & (truth <= upper), {}
    for part in ["B", "ρ"] if recipe.persistence else ["B"]:
        row[f"{part}: coverage"] = covers[:, parts == part].mean()
    for part in "role", "pair":
        real, zero = (parts == part) & (truth != 0), (parts == part) & (truth == 0)
        row[f"{part}: coverage"] = covers[:, real].mean()
        row[f"{part}: zeros flagged"] = 1 - covers[:, zero].mean()
        row[f"{part}: bias"] = f"{(estimate[:, real] / truth[real]).mean() - 1:+.1%}"
    return row


def disputes(folder: Path, n_folds: int) -> list[Row]:
    """A tenth of the pairs at a time are hidden, at all times."""
    data = folder / "data" / "disputes"
    distances, borders = pd.read_csv(data / "pairs.csv"), pd.read_csv(data / "pair_times.csv.gz")
    distances["log_distance"] = np.log1p(distances["distance_km"])
    borders = borders[["source", "target", "time"]].assign(contiguous=borders["contiguity"] > 0)
    network = datasets.load("disputes", folder).with_attributes(pairs=[distances, borders])
    parts, rows = folds(network, n_folds, 0.1, np.random.default_rng(0)), []
    for corrected in (False, True):
        losses = np.zeros(2)
        for (t, i, j), values, *_ in parts:
            hidden = network.nodes[i], network.nodes[j], network.times[t]
            for k, terms in enumerate([None, ["log_distance", "contiguous"]]):
                model = DMMSB(
                    3,
                    degree_corrected=corrected,
                    pair_covariates=terms,
                    random_state=0,
                    n_threads=1,
                )
                p = model.fit(network.with_unobserved(*hidden)).predict_proba(*hidden)
                losses[k] -= np.log(np.where(values > 0, p, 1 - p).clip(1e-12)).mean() / n_folds
        row = {
            "degree-corrected": str(corrected),
            "log loss": losses[0],
            "with covariates": losses[1],
        }
        rows.append(row | {"change": f"{losses[1] / losses[0] - 1:+.0%}"})
    return rows


def run(args: Namespace) -> list[Table]:
    cases = [(f"{name}, varied", recipe, 50, True) for name, recipe in _KINDS.items()]
    cases += [("sparse bonds", _SPARSE_BONDS, 50, False)]
    cases += [(name, recipe, 10, False) for name, recipe in _HARDER_KINDS.items()]
    cases = [("tiny", Recipe(n_nodes=80), 1, True)] if args.quick else cases
    planted = Table.of(
        "Coefficients", ({"networks": name} | recovery(*one) for name, *one in cases)
    )
    real = disputes(args.data, 1 if args.quick else 3) if args.data else []
    return [Table.of("Disputes", real), planted]


if __name__ == "__main__":
    main(run)
