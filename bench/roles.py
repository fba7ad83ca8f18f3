"""Many roles: what the default search finds, the diagonal Gaussians' faults, and other seeds."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from dmmsb.analysis import align_roles
from dmmsb.fit.solver import Stage
from tests.cases import fitted_from, solver_for
from tests.planted.groups import Planted, groups, lfr, overlap, quota
from tests.planted.scores import coverage, error, matching, overlapping_nmi
from tests.planted.settings import sparse_setting

from . import datasets
from .harness import Table, fitted, main
from .real import nmi_with

Row = dict[str, Any]


# The search was designed on the first five, and not on the others.
_FAMILIES: dict[str, Callable[[int], Planted]] = {
    "Overlap": overlap,
    "Groups(1500, 20, 30, 3)": partial(groups, 1500, 20, 30, 3),
    "Quota": quota,
    "Quota, sizes 1 to 4": partial(quota, sizes=4),
    "LFR, mixing 0.3": lfr,
    "Quota, 6 roles, two held": partial(quota, N=300, K=6, degree=50, n_held=2, sizes=2),
    "Quota, 16 roles, three held": partial(quota, N=700, K=16, degree=54, n_held=3, sizes=3),
    "Quota, 45 roles, five held": partial(quota, N=1500, K=45, degree=70, n_held=5, sizes=2),
    "LFR, mixing 0.15": partial(lfr, N=3000, mixing=0.15),
    "LFR, mixing 0.35": partial(lfr, N=1500, mixing=0.35),
}


def recovery(name: str, seeds: range) -> Row:
    """Beside a fit whose one start is the truth."""
    scores = []
    for seed in seeds:
        network, truth = _FAMILIES[name](seed)
        model = fitted(network, K := truth.shape[2], seed, degree_corrected="auto")
        solver = solver_for(network, K, degree_corrected=model.degree_corrected_)
        from_the_truth = fitted_from(solver, truth, skipped=[Stage.MOVES, Stage.ALIGN])
        scores.append([overlapping_nmi(one, truth) for one in (model.memberships_, from_the_truth)])
    found, best = np.transpose(scores)
    return {
        "network": name,
        "mean NMI": found.mean(),
        "least": found.min(),
        "from the truth": best.mean(),
        "at most 0.02 below that": f"{np.count_nonzero(found > best - 0.02)} of {len(seeds)}",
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
        recovered, own_model = [("Overlap", range(1))], [(120, 3, "diagonal", 1)]
    else:
        recovered = [(name, range(100, 110)) for name in _FAMILIES]
        own_model = [(1000, 20, "full", 1), (1000, 20, "diagonal", 3), (2500, 50, "diagonal", 2)]
    real = [("eu_email", 42, 2), ("disputes", 6, 8)] if args.data and not args.quick else []
    return [
        Table.of("The search, beside a start at the truth", (recovery(*one) for one in recovered)),
        Table.of("Networks from our own model", (calibration(*one) for one in own_model)),
        Table.of("Real networks", (across_seeds(*one, args) for one in real)),
    ]


if __name__ == "__main__":
    main(run)
