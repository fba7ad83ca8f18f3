"""What covariates, lasting ties and relations cost: whole fits with and without them."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from dmmsb import DMMSB, Network, simulate
from dmmsb.models.estimator import fit_of
from tests.planted.settings import sparse_setting

from .harness import Table, fitted, main, one_core, race

_ROLE_TERMS = [f"z{k}" for k in range(5)]
Fitting = Callable[[], DMMSB]


def _network(N: int, T: int, tie_memory: float, is_dense: bool, changes: bool) -> Network:
    rng = np.random.default_rng(0)
    nodes = {name: rng.standard_normal(N) for name in _ROLE_TERMS} | {
        "office": rng.integers(10, size=N)
    }
    pairs, effects = None, {"same(office)": 0.5}
    if is_dense:
        pairs, effects = {"x": rng.standard_normal((T, N, N) if changes else (N, N))}, {"x": 0.3}
    B = sparse_setting(N).compatibility
    on_roles = {"z0": np.linspace(-1, 1, len(B))}
    return simulate(
        N, B, T, persistence=0.8, tie_memory=tie_memory, nodes=nodes, pairs=pairs,
        role_coefficients=on_roles, pair_coefficients=effects, random_state=0,
    ).network  # fmt: skip


def cases(N: int) -> Iterator[tuple[str, Fitting, Fitting]]:
    """Each with the plainer fit, and the one that has the feature."""

    def pair(network: Network, **feature: Any) -> tuple[Fitting, Fitting]:
        return partial(fitted, network, 5, 0), partial(fitted, network, 5, 0, **feature)

    network = _network(N, 5, 0.5, is_dense=False, changes=False)
    yield "lasting ties, beside `tie_memory=0`", *pair(network, tie_memory=0)[::-1]
    network = _network(N, 5, 0.0, is_dense=False, changes=False)
    yield "degree correction", *pair(network, degree_corrected=True)
    covariates = {"role_covariates": _ROLE_TERMS, "pair_covariates": "same(office)"}
    yield "five role covariates and one `same`", *pair(network, **covariates)
    for changes, name in (False, "a dense pair covariate"), (True, "one that changes"):
        yield name, *pair(_network(N, 5, 0.0, True, changes), pair_covariates="x")
    B = sparse_setting(N, 5, 30).compatibility
    for L in 3, 10:
        networks = (
            simulate(N, own, random_state=0).network for own in (B, dict.fromkeys(range(L), B / L))
        )
        yield (
            f"{L} relations, beside one with as many edges",
            *(partial(fitted, one, 5, 0) for one in networks),
        )


def of_an_iteration(N: int, T: int, corrected: bool) -> dict[str, Any]:
    """Of the same edges, with bonds learned and without any. The starts are left out."""
    bonds = {"persistence": 0.9, "tie_memory": 0.33, "bond_decay": 0.75}
    network = sparse_setting(N, 5, 15).draw(0, T, **bonds).network

    def timed_fit(**options: Any) -> tuple[float, bool]:
        steps: list[object] = []
        model = DMMSB(5, degree_corrected=corrected, random_state=0, n_threads=1, **options)
        seconds = model.fit(network, callback=steps.append).timings_
        seconds = seconds["total"] - seconds["starts"] - seconds["set-up"]
        return seconds / len(steps), fit_of(model).terms[0].memory.is_swept

    rounds = [(timed_fit(tie_memory=0, reciprocity=0), timed_fit()) for _ in range(2)]
    without, with_bonds = (1000 * min(own)[0] for own in zip(*rounds, strict=True))
    row = {"N": N, "T": T, "model": "corrected" if corrected else "plain"}
    row["pairs swept"] = "yes" if rounds[0][1][1] else "no"
    return row | {"without (ms)": without, "with (ms)": with_bonds, "ratio": with_bonds / without}


def run(args: Namespace) -> list[Table]:
    table = Table("The cost of each feature")
    with one_core():
        for name, plain, with_it in cases(150 if args.quick else 2000):
            seconds = race({"without (s)": plain, "with (s)": with_it}, 1 if args.quick else 2)
            row = (
                {"feature": name}
                | seconds
                | {"ratio": seconds["with (s)"] / seconds["without (s)"]}
            )
            table.add(row)
        sizes = [(100, 3)] if args.quick else [(250, 10), (500, 10), (30_000, 5)]
        rows = (of_an_iteration(*size, corrected) for size in sizes for corrected in (False, True))
        return [table, Table.of("An iteration with bonds", rows)]


if __name__ == "__main__":
    main(run)
