"""Error and coverage on planted networks, against the floor and the paper's solver."""

from argparse import Namespace

import numpy as np

from dmmsb import DMMSB, simulate

from .floor import posterior_mean
from .harness import Table, main
from .planted import SETTINGS, coverage, error


def coverages(model: DMMSB, truth: np.ndarray) -> tuple[float, float]:
    """Of 90% intervals, with 0.01 allowed either side and with nothing allowed."""
    return coverage(model, truth), coverage(model, truth, allowance=0)


def static(seeds: range, quick: bool) -> Table:
    table = Table("One snapshot")
    for name, setting in list(SETTINGS.items())[: 1 if quick else None]:
        rows = []
        for seed in seeds:
            drawn, K = setting.draw(seed), len(setting.compatibility)
            truth = drawn.memberships
            floor = posterior_mean(drawn, setting.spread, 10 if quick else 200)
            model = DMMSB(K, random_state=seed).fit(drawn.network)
            errors = error(floor, truth), error(model.memberships_, truth)
            rows.append((*errors, *coverages(model, truth), model.n_iter_))
        floors, errors, covered, strictly, iterations = np.transpose(rows)
        table.add(
            {
                "network": name,
                "floor": floors.mean(),
                "ℓ2 error": errors.mean(),
                "× floor": f"{errors.mean() / floors.mean():.3f}",
                "worst seed": f"{(errors / floors).max():.2f}",
                "coverage ± 0.01": covered.mean(),
                "coverage": strictly.mean(),
                "median iterations": np.median(iterations),
            }
        )
    return table


def persistent(seeds: range, quick: bool) -> Table:
    table = Table("Ten snapshots of network II")
    for rho in (0.9,) if quick else (0.0, 0.5, 0.9):
        rows = []
        for seed in seeds:
            drawn = SETTINGS["II"].draw(seed, 2 if quick else 10, persistence=rho, spread=2.5)
            model = DMMSB(3, random_state=seed).fit(drawn.network)
            row = [model.persistence_, error(model.memberships_, drawn.memberships)]
            row += [*coverages(model, drawn.memberships), np.nan]
            if rho == 0.9:
                paper = DMMSB(3, solver="laplace", random_state=seed).fit(drawn.network)
                row[-1] = error(paper.memberships_, drawn.memberships)
            rows.append(row)
        found, errors, covered, strictly, papers = np.transpose(rows)
        row = {"true ρ": rho, "fitted ρ": found.mean(), "worst miss": np.abs(found - rho).max()}
        row |= {"ℓ2 error": errors.mean(), "coverage ± 0.01": covered.mean()}
        row["coverage"] = strictly.mean()
        table.add(row | ({"paper's solver": papers.mean()} if rho == 0.9 else {}))
    return table


def hubs(seeds: range, quick: bool) -> Table:
    table = Table("Heavy-tailed activity")
    for spread, counts in [(1.0, False), (1.5, False), (1.5, True)][: 1 if quick else None]:
        rows = []
        for seed in seeds:
            drawn = simulate(
                300, 0.15 * np.eye(3) + 0.005, 4, persistence=0.7, activity_spread=spread,
                counts=counts, random_state=seed,
            )  # fmt: skip
            plain, corrected = (
                DMMSB(3, degree_corrected=option, counts=counts, random_state=seed).fit(
                    drawn.network
                )
                for option in (False, True)
            )
            errors = [error(model.memberships_, drawn.memberships) for model in (plain, corrected)]
            rows.append((*errors, *coverages(corrected, drawn.memberships)))
        names = "ℓ2 error, plain", "ℓ2 error, corrected", "coverage ± 0.01", "coverage"
        row = {"sd of log activity": spread, "edges": "counts" if counts else "binary"}
        table.add(row | dict(zip(names, np.mean(rows, axis=0), strict=True)))
    return table


def run(args: Namespace) -> list[Table]:
    seeds = range(1000, 1001 if args.quick else 1010)
    return [part(seeds, args.quick) for part in (static, persistent, hubs)]


if __name__ == "__main__":
    main(run)
