"""Persistence among absent nodes, the default tol, and the totals of forecasts."""

from argparse import Namespace

import numpy as np

from dmmsb import DMMSB, simulate

from .harness import Table, main
from .planted import SETTINGS, attended, error

ALIKE = 0.4 * np.eye(3) + 0.02


def absences(seeds: range, quick: bool) -> Table:
    table = Table("Mean fitted persistence, and its mean miss")
    for name, B in (("II", SETTINGS["II"].compatibility), ("roles alike", ALIKE)):
        for share, N, T in (
            [(0.2, 60, 3)] if quick else [(1, 100, 10), (0.2, 300, 15), (0.15, 300, 20)]
        ):
            row = {"B": name, "present": f"{share:.0%}", "N": N, "T": T}
            for rho in (0.0,) if quick else (0.0, 0.25, 0.5, 0.9):
                found = []
                for seed in seeds:
                    drawn = simulate(N, B, T, persistence=rho, random_state=seed)
                    model = DMMSB(3, random_state=seed).fit(attended(drawn, share, seed).network)
                    found.append(model.persistence_)
                miss = np.abs(np.array(found) - rho).mean()
                row[f"ρ = {rho:g}"] = f"{np.mean(found):.2f} ({miss:.2f})"
            table.add(row)
    return table


def few_pure_nodes(seeds: range, quick: bool) -> Table:
    table = Table("The default tol beside a tight one")
    for N, T, K, spread in (
        [(60, 1, 3, 1)]
        if quick
        else [(300, 1, 3, 1), (500, 1, 3, 0.7), (400, 1, 4, 1.2), (200, 5, 3, 1)]
    ):
        rows = []
        for seed in seeds:
            B = 0.5 * np.eye(K) + 0.02
            drawn = simulate(N, B, T, spread=spread, persistence=0.7, random_state=seed)
            fits = [DMMSB(K, tol=tol, random_state=seed).fit(drawn.network) for tol in (None, 1e-5)]
            errors = [error(model.memberships_, drawn.memberships) for model in fits]
            rows.append([*errors, *(model.n_iter_ for model in fits)])
        usual, tight, *iterations = np.mean(rows, axis=0)
        row = {"N": N, "T": T, "K": K, "sd": spread, "ℓ2 error": usual, "at tol=1e-5": tight}
        row |= {"ratio": f"{usual / tight:.3f}"}
        table.add(row | {"iterations": "{:.0f} and {:.0f}".format(*iterations)})
    return table


def forecast_totals(seeds: range, quick: bool) -> Table:
    table, N, horizons = Table("Forecast edges over held-back edges"), 300, (1, 3, 6, 12)
    settings = [(1.0, 0.9, False), (1.5, 0.7, False), (1.5, 0.95, True), (0.0, 0.9, False)]
    for spread, rho, counts in settings[: 1 if quick else None]:
        forecast, held_back = np.zeros((2, len(horizons)))
        for seed in seeds:
            network = simulate(
                N, 0.1 * np.eye(3) + 0.005, 20, persistence=rho, activity_spread=spread,
                counts=counts, random_state=seed,
            ).network  # fmt: skip
            model = DMMSB(3, degree_corrected=spread > 0, counts=counts, random_state=seed)
            model.fit(network.at(range(8)))
            pairs = np.arange(N)[:, None], np.arange(N)
            forecast += [model.forecast_proba(*pairs, steps).sum() for steps in horizons]
            held_back += network.n_edges[7 + np.array(horizons)]
        row = {"sd of log activity": spread, "ρ": rho, "edges": "counts" if counts else "binary"}
        names = [f"{steps} ahead" for steps in horizons]
        table.add(row | dict(zip(names, forecast / held_back, strict=True)))
    return table


def run(args: Namespace) -> list[Table]:
    seeds = range(1000, 1001 if args.quick else 1010)
    return [part(seeds, args.quick) for part in (absences, few_pure_nodes, forecast_totals)]


if __name__ == "__main__":
    main(run)
