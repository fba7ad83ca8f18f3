"""Many roles: time beside the first release, growth in K, and what the default search finds."""

from argparse import Namespace
from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

import numpy as np

from dmmsb import DMMSB, Network
from dmmsb.analysis import align_roles
from dmmsb.inference.search.course import Course
from dmmsb.inference.search.stages import Search
from dmmsb.inference.search.starts import start_from
from dmmsb.runtime.resources import Resources

from . import datasets
from .groups import Planted, groups
from .harness import Table, main, one_core
from .overlap import overlap, overlapping_nmi
from .planted import coverage, error, matching, sparse_setting
from .real import nmi_with
from .scale import measure
from .versions import FIRST_RELEASE, ROOT, built, fitter

Row = dict[str, Any]


def fitted(network: Network, K: int, seed: int = 0, **options: Any) -> DMMSB:
    options = {"degree_corrected": True, "random_state": seed, "n_threads": 1} | options
    return DMMSB(K, **options).fit(network)


def beside_the_release(networks: dict[str, Planted], quick: bool) -> Iterator[Row]:
    with fitter(ROOT if quick else built(FIRST_RELEASE)) as then, fitter(ROOT) as now:
        for name, (network, truth) in networks.items():
            options = {"n_roles": truth.shape[2], "degree_corrected": True}
            task = "DMMSB", options | {"random_state": 0, "n_threads": 1}, network
            before, old, after = now(*task), then(*task), now(*task)
            seconds = (before["seconds"] + after["seconds"]) / 2
            found = old["memberships"], after["memberships"]
            yield {
                "network": name,
                "release (s)": old["seconds"],
                "now (s)": seconds,
                "× faster": old["seconds"] / seconds,
                "ℓ2 error": "{:.3f} → {:.3f}".format(*(error(one, truth) for one in found)),
                "NMI": "{:.3f} → {:.3f}".format(*(overlapping_nmi(one, truth) for one in found)),
            }


def growth(N: int, cases: list[tuple[int, bool]], n_seeds: int) -> Iterator[Row]:
    """Each case is K, and whether it corrects for degree. They take turns, seed by seed."""
    runs: dict[tuple[int, bool], list[Row]] = {case: [] for case in cases}
    for seed, (K, corrected) in product(range(n_seeds), cases):
        drawn = groups(N, K, 30, 2, seed)
        runs[K, corrected] += measure(*drawn, K, (corrected,), n_threads=1, by_overlap=True)
    for (K, _), rows in runs.items():
        means = {key: np.mean([row[key] for row in rows]) for key in ("seconds", "NMI")}
        most = {key: max(row[key] for row in rows) for key in ("peak MiB", "Ctrl-C waits (s)")}
        yield {"K": K, "model": rows[0]["model"]} | means | most


def from_the_truth(drawn: Planted) -> np.ndarray:
    """The memberships of a fit whose one start is the truth."""
    model = DMMSB(drawn.memberships.shape[2], degree_corrected=True)
    solver = model._setup(drawn.network, Resources(1)).solver

    def opening(*_: object) -> Any:
        return solver.begin(start_from(solver, [drawn.memberships]))

    search = Search(solver, opening, solver.max_iter, solver.tol, moves_roles=False)
    return search.complete(Course.fresh([0])).estimate.means.memberships


def recovery(name: str, draws: list[Planted]) -> Row:
    found, best = [], []
    for seed, drawn in enumerate(draws):
        model = fitted(drawn.network, drawn.memberships.shape[2], seed)
        found.append(overlapping_nmi(model.memberships_, drawn.memberships))
        best.append(overlapping_nmi(from_the_truth(drawn), drawn.memberships))
    return {
        "network": name,
        "seeds": len(draws),
        "mean NMI": np.mean(found),
        "least": min(found),
        "from the truth": np.mean(best),
        "largest shortfall": max(np.subtract(best, found).max(), 0.0),
    }


def calibration(N: int, K: int, covariance: str, n_seeds: int) -> Row:
    rows, setting = [], sparse_setting(N, K, 30)
    for seed in range(n_seeds):
        drawn = setting.draw(seed, 3, persistence=0.8)
        model = fitted(drawn.network, K, seed, degree_corrected=False, covariance=covariance)
        truth = drawn.memberships
        own_rates = model.compatibility_.diagonal()[matching(model.memberships_, truth)]
        rows.append(
            {
                "ℓ2 error": error(model.memberships_, truth),
                "coverage ± 0.01": coverage(model, truth),
                "coverage": coverage(model, truth, allowance=0),
                "fitted ρ": model.persistence_,
                "B's diagonal / truth": np.mean(own_rates / setting.compatibility.diagonal()),
            }
        )
    means = {key: np.mean([row[key] for row in rows]) for key in rows[0]}
    return {"N": N, "K": K, "covariance": covariance} | means


def across_seeds(name: str, K: int, n_seeds: int, args: Namespace) -> Row:
    network = datasets.load(name, args.data)
    models = [fitted(network, K, seed) for seed in range(n_seeds)]
    seen = models[0]._fitted.term().graph.degrees > 0
    agreements = []
    for one, other in combinations([model.memberships_[seen] for model in models], 2):
        same = one.argmax(axis=1) == other[:, align_roles(one, other)].argmax(axis=1)
        agreements.append(same.mean())
    n_warned = sum("not well determined" in model.summary() for model in models)
    row = {
        "network": name,
        "K": K,
        "median seconds": np.median([model.timings_["total"] for model in models]),
        "most iterations": max(model.n_iter_ for model in models),
        "agreement": np.mean(agreements),
        "warned": f"{n_warned} of {n_seeds}",
    }
    if name == "eu_email":
        recorded = datasets.attribute(name, args.data, network, "group")
        row["NMI with departments"] = np.mean(
            [nmi_with(network, model.memberships_, recorded) for model in models]
        )
    return row


def _rows(args: Namespace) -> dict[str, Iterator[Row]]:
    """By the title of their table. Each is worked out as it is read."""
    if args.quick:
        small = groups(100, 3, 10, 1, seed=0)
        timed, sizes = {"small": small}, (100, [(3, True)], 1)
        own_model = [(120, 3, "diagonal", 1)]
        recovered = [("small", [small])]
    else:
        timed = {"Groups(1500, 20, 20, 3)": groups(1500, 20, 20, 3, 0), "Overlap": overlap(0)}
        sizes = 10_000, [(10, True), (100, True), (50, True), (50, False)], 3
        recovered = [("Overlap", [overlap(seed) for seed in range(10)])] + [
            (f"Groups({N}, {K}, 30, {T})", [groups(N, K, 30, T, seed) for seed in range(3)])
            for N, K, T in [(1000, 10, 3), (1500, 20, 3), (3000, 30, 1), (5000, 50, 1)]
        ]
        own_model = [(500, 5, "full", 3), (500, 5, "diagonal", 3), (1000, 20, "full", 1)]
        own_model += [(1000, 20, "diagonal", 3), (2500, 50, "diagonal", 2)]
    real = [("eu_email", 42, 3), ("disputes", 6, 8)] if args.data and not args.quick else []
    return {
        f"Beside release {FIRST_RELEASE}": beside_the_release(timed, args.quick),
        "Growth in K": growth(*sizes),
        "The default search, beside a start at the truth": (recovery(*case) for case in recovered),
        "Networks from our own model": (calibration(*case) for case in own_model),
        "Real networks": (across_seeds(*case, args) for case in real),
    }


def run(args: Namespace) -> list[Table]:
    tables = []
    with one_core():
        for title, rows in _rows(args).items():
            tables.append(Table(title))
            for row in rows:
                tables[-1].add(row)
    return tables


if __name__ == "__main__":
    main(run)
