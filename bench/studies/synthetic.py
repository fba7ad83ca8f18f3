"""The paper's section 5.1: networks I to III, its Table 1, and dynamic against static fits."""

from argparse import Namespace
from functools import partial

import numpy as np

from dmmsb import DMMSB, LNMMSB, DirichletMMSB
from dmmsb.analysis import membership_distance
from tests.planted.scores import coverage, error, matching
from tests.planted.settings import SETTINGS

from ..harness import Table, main
from . import SOLVERS

MODELS = {
    f"logistic normal, {name}": partial(LNMMSB, solver=solver) for name, solver in SOLVERS.items()
}
MODELS["Dirichlet"] = partial(DirichletMMSB)


def recovery(seeds: range, quick: bool) -> Table:
    table = Table("Networks I to III")
    for network in ("I", "II", "III")[: 1 if quick else None]:
        for name, make in MODELS.items():
            rows = []
            for seed in seeds:
                drawn = SETTINGS[network].draw(seed)
                model, truth = make(3, random_state=seed).fit(drawn.network), drawn.memberships[0]
                order = matching(model.memberships_, truth)
                gaps = np.linalg.norm(model.memberships_[:, order] - truth, axis=1)
                off = np.abs(model.compatibility_[np.ix_(order, order)] - drawn.compatibility).max()
                rows.append(
                    (
                        membership_distance(truth, model, "l1"),
                        gaps.mean(),
                        (gaps > 0.2).mean(),
                        off,
                        coverage(model, truth),
                    )
                )
            names = "ℓ1", "ℓ2", "nodes off by over 0.2", "largest error in B", "coverage ± 0.01"
            table.add(
                {"network": network, "model": name}
                | dict(zip(names, np.mean(rows, axis=0), strict=True))
            )
    return table


def likelihood(quick: bool) -> Table:
    table = Table("Table 1, on one network II")
    drawn = SETTINGS["II"].draw(1000)
    for name, make in MODELS.items():
        model = make(3, n_init=2, random_state=0).fit(drawn.network)
        found = model.marginal_log_likelihood(n_temperatures=2 if quick else None)
        row = {"model": name, "ℓ2": error(model.memberships_, drawn.memberships)}
        row["marginal log-likelihood"] = f"{found.log_likelihood:,.1f} ± {found.standard_error:.1f}"
        table.add(row | {"effective samples of 64": found.effective_sample_size})
    return table


def dynamic(seeds: range, quick: bool) -> Table:
    table = Table("Dynamic against separate static fits")
    T = 2 if quick else 10
    for rho in (0.0, 0.9)[: 1 if quick else None]:
        for name, solver in SOLVERS.items():
            rows = []
            for seed in seeds:
                drawn = SETTINGS["II"].draw(seed, T, drift=0.3, persistence=rho)
                options = {
                    "solver": solver,
                    "degree_corrected": False,
                    "random_state": seed,
                }
                together = DMMSB(3, n_init=4, **options).fit(drawn.network)
                apart = [LNMMSB(3, n_init=2, **options).fit(drawn.network.at(t)) for t in range(T)]
                errors = [
                    error(one.memberships_, truth)
                    for one, truth in zip(apart, drawn.memberships, strict=True)
                ]
                rows.append((np.mean(errors), error(together.memberships_, drawn.memberships)))
            static, joint = np.mean(rows, axis=0)
            row = {"true ρ": rho, "solver": name, "ℓ2, static": static, "ℓ2, dynamic": joint}
            table.add(row | {"change": f"{joint / static - 1:+.0%}"})
    return table


def run(args: Namespace) -> list[Table]:
    seeds = range(1000, 1001 if args.quick else 1010)
    return [recovery(seeds, args.quick), likelihood(args.quick), dynamic(seeds[:3], args.quick)]


if __name__ == "__main__":
    main(run)
