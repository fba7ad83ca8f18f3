"""Two threads against one, and the two solvers."""

import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

from dmmsb import DMMSB, Network
from tests.planted.scores import error
from tests.planted.settings import sparse_setting

from .harness import Table, main, race, timed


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
        model = DMMSB(5, solver=solver, degree_corrected=False, n_init=2, random_state=0)
        model, seconds = timed(model.fit, drawn.network)
        row = {"solver": solver, "seconds": seconds, "iterations": model.n_iter_}
        table.add(row | {"ℓ2 error": error(model.memberships_, drawn.memberships)})
    return table


def run(args: Namespace) -> list[Table]:
    return [part(args.quick) for part in (threads, solvers)]


if __name__ == "__main__":
    main(run)
