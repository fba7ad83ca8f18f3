"""Error and coverage on planted networks: against the floor, and over time."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from dmmsb import DMMSB
from tests.planted.floor import posterior_means
from tests.planted.lasting import bonds, lasting, uneven_counts, urn
from tests.planted.scores import coverage, error, matching
from tests.planted.settings import SETTINGS, Setting, attended

from .harness import Table, fitted, main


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
            floor = posterior_means(drawn, setting.spread, 10 if quick else 200)[0]
            model = fitted(drawn.network, K, seed)
            errors = error(floor, truth), error(model.memberships_, truth)
            rows.append((*errors, *coverages(model, truth)))
        floors, errors, covered, strictly = np.transpose(rows)
        table.add(
            {
                "network": name,
                "floor": floors.mean(),
                "ℓ2 error": errors.mean(),
                "× floor": f"{errors.mean() / floors.mean():.3f}",
                "coverage": strictly.mean(),
                "± 0.01": covered.mean(),
            }
        )
    return table


def kinds() -> Iterator[tuple[str, Callable[[int], Any], dict[str, Any]]]:
    """Each with its draw from a seed, and the options of its fit."""
    corrected = {"degree_corrected": True}
    for rho in 0.0, 0.9:
        draw = partial(SETTINGS["II"].draw, n_snapshots=10, persistence=rho, spread=2.5)
        yield f"II, ρ = {rho:g}", draw, {}
    yield "the same, by the paper's solver", draw, {"solver": "laplace"}
    hubs = Setting(300, 3, 0.15 * np.eye(3) + 0.005).draw
    hubs = partial(hubs, n_snapshots=4, persistence=0.7, activity_spread=1.5)
    yield "hubs, ρ = 0.7", hubs, corrected
    yield "the same, without degree correction", hubs, {}
    for kappa in 0.5, 0.8:
        yield f"Lasting({kappa}, 0.9)", partial(lasting, kappa, 0.9), {}
    yield "Urn(0.9)", partial(urn, 0.9), {}
    yield "Bonds(0.9)", partial(bonds, 0.9), {}
    yield "the same, with `tie_memory=0`", partial(bonds, 0.9), {"tie_memory": 0}
    for scale in 1, 10:
        yield (
            f"uneven counts, B times {scale}",
            partial(uneven_counts, 0.5, scale),
            {"counts": True},
        )
    alike = partial(Setting(300, 3, 0.4 * np.eye(3) + 0.02).draw, n_snapshots=15)
    for rho in 0.0, 0.5:
        yield (
            f"a fifth present, ρ = {rho:g}",
            partial(_with_absences, partial(alike, persistence=rho)),
            {},
        )


def _with_absences(draw: Callable[[int], Any], seed: int) -> Any:
    return attended(draw(seed), 0.2, seed)


def over_time(seeds: range, quick: bool) -> Table:
    table = Table("Several snapshots")
    for name, draw, options in list(kinds())[: 1 if quick else None]:
        rows = []
        for seed in seeds:
            drawn = draw(seed)
            model, truth = fitted(drawn.network, 3, seed, **options), drawn.memberships
            order, present = matching(model.memberships_, truth), drawn.network.present
            misses = np.linalg.norm(model.memberships_[..., order] - truth, axis=2)[present]
            covered = (coverage(model, truth, allowance) for allowance in (0, 0.01))
            rows.append([misses.mean(), *covered, model.persistence_, model.tie_memory_])
        names = "ℓ2 error", "coverage", "± 0.01", "fitted ρ", "fitted κ"
        table.add({"network": name} | dict(zip(names, np.mean(rows, axis=0), strict=True)))
    return table


def run(args: Namespace) -> list[Table]:
    seeds = range(1000, 1001 if args.quick else 1010)
    return [part(seeds, args.quick) for part in (static, over_time)]


if __name__ == "__main__":
    main(run)
