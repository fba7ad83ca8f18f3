"""Many roles: what the default search finds, the diagonal Gaussians' faults, and other seeds."""

from argparse import Namespace
from itertools import combinations
from typing import Any

import numpy as np

from dmmsb.analysis import align_roles
from dmmsb.fit.solver import Stage
from tests.cases import fitted_from, solver_for
from tests.planted.groups import Planted, groups, overlap
from tests.planted.scores import coverage, error, matching, overlapping_nmi
from tests.planted.settings import sparse_setting

from . import datasets
from .harness import Table, fitted, main
from .real import nmi_with

Row = dict[str, Any]


def from_the_truth(drawn: Planted) -> np.ndarray:
    """The memberships of a fit whose one start is the truth."""
    solver = solver_for(drawn.network, drawn.memberships.shape[2], degree_corrected=True)
    return fitted_from(solver, drawn.memberships, skipped=[Stage.MOVES, Stage.ALIGN])


def recovery(name: str, draws: list[Planted]) -> Row:
    found, best = [], []
    for seed, drawn in enumerate(draws):
        model = fitted(drawn.network, drawn.memberships.shape[2], seed, degree_corrected=True)
        found.append(overlapping_nmi(model.memberships_, drawn.memberships))
        best.append(overlapping_nmi(from_the_truth(drawn), drawn.memberships))
    return {
        "network": name,
        "seeds": len(draws),
        "mean NMI": np.mean(found),
        "least": min(found),
        "from the truth": np.mean(best),
    }


def calibration(N: int, K: int, covariance: str, n_seeds: int) -> Row:
    rows, setting = [], sparse_setting(N, K, 30)
    for seed in range(n_seeds):
        drawn = setting.draw(seed, 3, persistence=0.8)
        model = fitted(drawn.network, K, seed, covariance=covariance)
        truth = drawn.memberships
        own_rates = model.compatibility_.diagonal()[matching(model.memberships_, truth)]
        rows.append(
            {
                "ℓ2 error": error(model.memberships_, truth),
                "coverage": coverage(model, truth, allowance=0),
                "± 0.01": coverage(model, truth),
                "fitted ρ": model.persistence_,
                "B's diagonal / truth": np.mean(own_rates / setting.compatibility.diagonal()),
            }
        )
    means = {key: np.mean([row[key] for row in rows]) for key in rows[0]}
    return {"N": N, "K": K, "covariance": covariance} | means


def across_seeds(name: str, K: int, n_seeds: int, args: Namespace) -> Row:
    network = datasets.load(name, args.data)
    models = [fitted(network, K, seed, degree_corrected=True) for seed in range(n_seeds)]
    seen = network.graph().degrees > 0
    agreements = []
    for one, other in combinations([model.memberships_[seen] for model in models], 2):
        same = one.argmax(axis=1) == other[:, align_roles(one, other)].argmax(axis=1)
        agreements.append(same.mean())
    n_warned = sum("not well determined" in model.summary() for model in models)
    row = {
        "network": name,
        "K": K,
        "agreement": np.mean(agreements),
        "warned": f"{n_warned} of {n_seeds}",
    }
    if name == "eu_email":
        recorded = datasets.attribute(name, args.data, network, "group")
        row["NMI with departments"] = np.mean(
            [nmi_with(network, model.memberships_, recorded) for model in models]
        )
    return row


def run(args: Namespace) -> list[Table]:
    if args.quick:
        recovered, own_model = (
            [("small", [groups(100, 3, 10, 1, seed=0)])],
            [(120, 3, "diagonal", 1)],
        )
    else:
        recovered = [("Overlap", [overlap(seed) for seed in range(10)])] + [
            (f"Groups({N}, {K}, 30, {T})", [groups(N, K, 30, T, seed) for seed in range(3)])
            for N, K, T in [(1500, 20, 3), (5000, 50, 1)]
        ]
        own_model = [(1000, 20, "full", 1), (1000, 20, "diagonal", 3), (2500, 50, "diagonal", 2)]
    real = [("eu_email", 42, 2), ("disputes", 6, 8)] if args.data and not args.quick else []
    return [
        Table.of("The search, beside a start at the truth", (recovery(*one) for one in recovered)),
        Table.of("Networks from our own model", (calibration(*one) for one in own_model)),
        Table.of("Real networks", (across_seeds(*one, args) for one in real)),
    ]


if __name__ == "__main__":
    main(run)
