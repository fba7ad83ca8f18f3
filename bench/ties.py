"""Planted networks whose ties last, or whose counts are uneven, beside the first release."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from dmmsb import DMMSB, select_roles
from dmmsb.analysis import role_shifts

from .groups import Planted
from .harness import Table, main
from .lasting import bonds, lasting, uneven_counts
from .planted import coverage, error
from .versions import FIRST_RELEASE, ROOT, Fitter, built, fitter

Row = dict[str, Any]
Draw = Callable[..., Planted]  # from a seed
_N_SWITCHES = 10


def _means(rows: list[Row]) -> Row:
    return {key: np.mean([row[key] for row in rows]) for key in rows[0]}


def _coverages(model: DMMSB, truth: np.ndarray) -> np.ndarray:
    return np.array([coverage(model, truth), coverage(model, truth, allowance=0)])


def recovery(draw: Draw, seeds: range, then: Fitter, counts: bool = False) -> Row:
    rows, covered = [], []
    for seed in seeds:
        network, truth = draw(seed)
        options = {"counts": counts, "random_state": seed}
        model = DMMSB(3, **options).fit(network)
        tight = DMMSB(3, tol=1e-5, **options).fit(network, warm_start=model)
        found = model.memberships_, then("DMMSB", options, network)["memberships"]
        errors = [error(one, truth) for one in found]
        rows.append({"fitted κ": model.tie_memory_, "ℓ2 error": errors[0], "release's": errors[1]})
        if counts:
            rows[-1]["dispersion"] = model.dispersion_
        covered.append([_coverages(one, truth) for one in (model, tight)])
    row = _means(rows)
    usual, at_tight = ("{:.3f} / {:.3f}".format(*one) for one in np.mean(covered, axis=0))
    ratio = row["ℓ2 error"] / row["release's"]
    return row | {"ratio": ratio, "coverage": usual, "at tol=1e-5": at_tight}


def choices(draw: Draw, seeds: range, tried: range) -> str:
    chosen = [
        select_roles(DMMSB(random_state=seed, n_jobs=2), draw(seed).network, tried).best_n_roles
        for seed in seeds
    ]
    return f"{chosen.count(3)} of {len(chosen)}"


def shifts(draw: Draw, seeds: range, n_switches: int) -> Row:
    def has_shifted(seed: int, n: int) -> np.ndarray:
        model = DMMSB(3, random_state=seed).fit(draw(seed, n_switches=n).network)
        return role_shifts(model, n=None).sort_values("node")["margin"].to_numpy() > 0

    among_switches = np.array([has_shifted(seed, n_switches) for seed in seeds])
    return {
        "sure shifts, with no switch": np.mean([has_shifted(seed, 0) for seed in seeds]),
        "among the rest, with switches": among_switches[:, n_switches:].mean(),
        "switches found": among_switches[:, :n_switches].mean(),
    }


def _binary(quick: bool) -> Iterator[tuple[str, Draw]]:
    if quick:
        yield "small", partial(lasting, 0.5, 0.9, N=60, T=3)
        return
    for kappa, rho in (0, 0.9), (0.5, 0.9), (0.8, 0.9), (0.5, 1), (0.8, 1):
        yield f"Lasting({kappa}, {rho})", partial(lasting, kappa, rho)
    yield "Lasting(0.8, 0.9), undirected", partial(lasting, 0.8, 0.9, directed=False)
    for rho in 0.9, 1:
        yield f"Bonds({rho})", partial(bonds, rho)


def run(args: Namespace) -> list[Table]:
    seeds, size = (range(1), {"N": 60, "T": 3}) if args.quick else (range(10), {})
    binary, counted, moved = Table("Lasting ties"), Table("Uneven counts"), Table("Shifts")
    with fitter(ROOT if args.quick else built(FIRST_RELEASE)) as then:
        for name, draw in _binary(args.quick):
            row = {"network": name} | recovery(draw, seeds, then)
            binary.add(row | {"chose 3": choices(draw, seeds, range(2, 4 if args.quick else 7))})
        for scale in (1,) if args.quick else (1, 10):
            draw = partial(uneven_counts, 0.5, scale, **size)
            counted.add({"B times": scale} | recovery(draw, seeds, then, counts=True))
    for kappa, directed in [(0.5, True), (0.8, True), (0.8, False)][: 1 if args.quick else None]:
        draw = partial(lasting, kappa, 1, directed=directed, **size)
        name = f"Lasting({kappa}, 1)" + ("" if directed else ", undirected")
        moved.add({"network": name} | shifts(draw, seeds, _N_SWITCHES))
    return [binary, counted, moved]


if __name__ == "__main__":
    main(run)
