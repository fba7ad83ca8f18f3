"""The series against the direct sweep, two threads against one, and the two solvers."""

import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from dmmsb import DMMSB, Network, kernels

from .harness import Table, main, race, timed
from .planted import dense_role, error, sparse_setting


def methods(quick: bool) -> Table:
    table = Table("Methods of the sweep, K = 5")
    sizes = [(300, 10)] if quick else [(300, 10), (1000, 10), (2000, 400), (4000, 10), (4000, 200)]
    cases = {f"N = {N:,}, degree {k}": sparse_setting(N, 5, k).draw(0) for N, k in sizes}
    N = 2000 if quick else 40_000
    cases[f"N = {N:,}, degree 10, dense role"] = dense_role(N, 200)
    for name, drawn in cases.items():
        sweep = partial(
            kernels.pair_statistics, drawn.network, 0, drawn.memberships[0], drawn.compatibility
        )
        rivals = {method: partial(sweep, method, 1) for method in ("direct", "series", "auto")}
        best = race(rivals, 2 if len(drawn.network.nodes) > 10_000 else 15)
        pairs = zip(sweep("series"), sweep("direct"), strict=True)
        row = {"network": name} | {f"{method} (ms)": 1e3 * best[method] for method in best}
        row["auto / best"] = best["auto"] / min(best["direct"], best["series"])
        row["direct / auto"] = best["direct"] / best["auto"]
        table.add(row | {"largest relative gap": max(np.max(np.abs(a / b - 1)) for a, b in pairs)})
    return table


def compiled_share(model: DMMSB, network: Network) -> float:
    """The share of a fit that passes inside dmmsb's own kernels. NumPy counts as outside."""
    spent = []

    def clocked(kernel: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        result, seconds = timed(kernel, *args, **kwargs)
        spent.append(seconds)
        return result

    with ExitStack() as patches:
        for module in [module for name, module in sys.modules.items() if name.startswith("dmmsb.")]:
            for name, value in list(vars(module).items()):
                if type(value).__name__ == "cython_function_or_method":
                    patches.enter_context(patch.object(module, name, partial(clocked, value)))
        total = timed(model.fit, network)[1]
    return sum(spent) / total


def threads(quick: bool) -> Table:
    N = 500 if quick else 10_000
    table = Table(f"A whole fit at N = {N:,}")
    network = sparse_setting(N).draw(0, 3, persistence=0.8).network
    for corrected in (False, True)[: 1 if quick else None]:
        models = {
            n: DMMSB(5, degree_corrected=corrected, random_state=0, n_threads=n) for n in (1, 2)
        }
        best = race(
            {str(n): partial(model.fit, network) for n, model in models.items()}, 1 if quick else 2
        )
        row = {
            "model": "corrected" if corrected else "plain",
            "one thread (s)": best["1"],
            "two (s)": best["2"],
        }
        row |= {"× on two threads": best["1"] / best["2"]}
        table.add(row | {"in our kernels": compiled_share(models[2], network)})
    return table


def solvers(quick: bool) -> Table:
    N, T = (100, 2) if quick else (1000, 10)
    table = Table(f"The two solvers at N = {N:,}, T = {T}")
    drawn = sparse_setting(N, 5, 20).draw(0, T, persistence=0.8)
    for solver in ("collapsed", "laplace"):
        model, seconds = timed(DMMSB(5, solver=solver, n_init=2, random_state=0).fit, drawn.network)
        row = {"solver": solver, "seconds": seconds, "iterations": model.n_iter_}
        table.add(row | {"ℓ2 error": error(model.memberships_, drawn.memberships)})
    return table


def run(args: Namespace) -> list[Table]:
    return [part(args.quick) for part in (methods, threads, solvers)]


if __name__ == "__main__":
    main(run)
