"""Coefficients on planted networks, what covariates do for the roles, and two real networks."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import dmmsb
from dmmsb import DMMSB
from dmmsb.network.holdout import folds

from . import datasets
from .attributed import N_USELESS, Recipe, attributed
from .harness import Table, main, quietly
from .planted import error, matching

Row = dict[str, Any]
_PAIR_TERMS = ["same(office)", "distance", "same(floor)"]
_PERSISTENT = Recipe(n_snapshots=10, persistence=0.9)
_LASTING = _PERSISTENT._replace(tie_memory=0.6)
_KINDS = {
    "one snapshot": Recipe(),
    "ten, with persistence": _PERSISTENT,
    "ten, with lasting ties too": _LASTING,
}
_HARDER_KINDS = {
    "one snapshot, few pure nodes": Recipe(n_nodes=500, spread=1.0),
    "one snapshot, nearly pure nodes": Recipe(n_nodes=500, spread=3.0),
    "lasting ties, hubs, undirected": _LASTING._replace(directed=False, activity_spread=0.7),
    "bonds, which are not our model": _PERSISTENT._replace(bond_shape=0.3),
}


def _coefficients(recipe: Recipe, seed: int) -> np.ndarray:
    """Estimates, lower ends and upper ends, with the roles in their true order."""
    (network, truth), K = attributed(recipe, seed), len(recipe.on_roles)
    covariates = {"role_covariates": ["score", "useless_0"], "pair_covariates": _PAIR_TERMS}
    model = DMMSB(
        K, degree_corrected=recipe.activity_spread > 0, random_state=seed, n_threads=1, **covariates
    )
    order = matching(quietly(model.fit, network).memberships_, truth)
    rows = [*order, *(K + order), *range(2 * K, 2 * K + len(_PAIR_TERMS))]
    return model.coefficients(0.9).loc[rows, ["estimate", "lower", "upper"]].to_numpy().T


def recovery(recipe: Recipe, n_networks: int, varies: bool = False) -> list[Row]:
    found = Parallel(2)(
        delayed(_coefficients)(recipe.varied(seed) if varies else recipe, seed)
        for seed in range(n_networks)
    )
    estimate, lower, upper = np.swapaxes(found, 0, 1)
    K = len(recipe.on_roles)
    truth = np.array([*recipe.on_roles, *[0] * K, recipe.on_office, recipe.on_distance, 0])
    covers = (lower <= truth) & (truth <= upper)
    is_of_roles = np.arange(len(truth)) < 2 * K
    rows = []
    for part, own in (("role", is_of_roles), ("pair", ~is_of_roles)):
        real, zero = own & (truth != 0), own & (truth == 0)
        bias = (estimate[:, real] / truth[real]).mean() - 1
        shares = {"coverage": covers[:, real].mean(), "zeros flagged": 1 - covers[:, zero].mean()}
        rows.append({"part": part} | shares | {"bias": f"{bias:+.1%}"})
    return rows


def _mean_error(recipe: Recipe, n_seeds: int, **options: Any) -> float:
    drawn = (attributed(recipe, seed) for seed in range(n_seeds))
    return np.mean(
        [
            error(DMMSB(3, random_state=0, **options).fit(net).memberships_, truth)
            for net, truth in drawn
        ]
    )


def errors(n_seeds: int) -> list[Row]:
    plain = Recipe(n_nodes=400, on_office=0, on_distance=0)
    sparse = plain._replace(n_nodes=1000, within=0.015, spread=1.5, on_roles=(2.0, 0.0, -2.0))
    offices = plain._replace(on_office=2.0)
    useless = [f"useless_{k}" for k in range(N_USELESS)]
    groups = [
        [
            ("no office effect", plain, {}),
            ("offices, ignored", offices, {}),
            ("offices, with same(office)", offices, {"pair_covariates": "same(office)"}),
        ],
        [
            ("sparse, no covariates", sparse, {}),
            ("sparse, with score", sparse, {"role_covariates": "score"}),
            ("sparse, ten useless ones", sparse, {"role_covariates": useless}),
            ("sparse, with score and those", sparse, {"role_covariates": ["score", *useless]}),
        ],
    ]
    rows = []
    for group in groups:
        found = {name: _mean_error(recipe, n_seeds, **options) for name, recipe, options in group}
        first = next(iter(found.values()))
        rows += [
            {"fit": name, "ℓ2 error": value, "over the first": value / first}
            for name, value in found.items()
        ]
    return rows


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
                model = DMMSB(3, degree_corrected=corrected, pair_covariates=terms, random_state=0)
                p = model.fit(network.with_unobserved(*hidden)).predict_proba(*hidden)
                losses[k] -= np.log(np.where(values > 0, p, 1 - p).clip(1e-12)).mean() / n_folds
        row = {
            "degree-corrected": str(corrected),
            "log loss": losses[0],
            "with covariates": losses[1],
        }
        rows.append(row | {"change": f"{losses[1] / losses[0] - 1:+.0%}"})
    return rows


def lazega(folder: Path) -> list[Row]:
    data = folder / "data" / "lazega"
    ties = pd.read_csv(data / "edges.csv")
    others = [
        ties.loc[ties["layer"] == name, ["source", "target"]].assign(**{name: 1})
        for name in ("cowork", "advice")
    ]
    friends = dmmsb.read_network(
        ties, keep={"layer": "friendship"}, nodes=data / "nodes.csv", pairs=others
    )
    model = DMMSB(3, degree_corrected=True, pair_covariates=["cowork", "advice"], random_state=0)
    table = model.fit(friends).coefficients()
    table["standard errors from zero"] = table["estimate"] / table["std_error"]
    return table[["term", "estimate", "std_error", "standard errors from zero"]].to_dict("records")


def run(args: Namespace) -> list[Table]:
    tables = [
        Table(title)
        for title in ("Coefficients", "The roles' error", "Disputes", "Lazega's lawyers")
    ]
    cases = [(f"{name}, varied", recipe, 100, True) for name, recipe in _KINDS.items()]
    cases += [(name, recipe, 50, False) for name, recipe in _KINDS.items()]
    cases += [(name, recipe, 20, False) for name, recipe in _HARDER_KINDS.items()]
    for name, *case in [("tiny", Recipe(n_nodes=80), 2, True)] if args.quick else cases:
        for row in recovery(*case):
            tables[0].add({"networks": name} | row)
    found = [errors(1 if args.quick else 10)]
    if args.data:
        found += [disputes(args.data, 1 if args.quick else 5), lazega(args.data)]
    for table, rows in zip(tables[1:], found, strict=False):
        for row in rows:
            table.add(row)
    return tables


if __name__ == "__main__":
    main(run)
