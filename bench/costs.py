"""What covariates, lasting ties and relations cost: whole fits with and without them."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from dmmsb import DMMSB, Network, simulate
from tests.planted.settings import sparse_setting

from .harness import Table, fitted, main, one_core, race, timed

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


def run(args: Namespace) -> list[Table]:
    table = Table("The cost of each feature")
    with one_core():
        for name, plain, with_it in cases(150 if args.quick else 2000):
            seconds = race({"without (s)": plain, "with (s)": with_it}, 1 if args.quick else 3)
            row = (
                {"feature": name}
                | seconds
                | {"ratio": seconds["with (s)"] / seconds["without (s)"]}
            )
            if (model := with_it()).pair_covariates:
                row["`coefficients()` (s)"] = timed(model.coefficients)[1]
            table.add(row)
    return [table]


if __name__ == "__main__":
    main(run)
