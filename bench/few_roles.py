"""Large or long networks with few roles, beside the first release, and on two threads."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

import dmmsb

from . import datasets
from .harness import Table, main, one_core
from .planted import error, sparse_setting
from .release import Case
from .versions import FIRST_RELEASE, ROOT, built, fitter


def cases(args: Namespace) -> Iterator[Case]:
    N, T = (500, 20) if args.quick else (30_000, 10_000)
    wide = sparse_setting(N, 5, 20).draw(0, 3, persistence=0.8)
    yield Case(f"N = {N:,}, T = 3", wide.network, wide.memberships, {"n_roles": 5})
    long = dmmsb.simulate(7, 0.7 * np.eye(2) + 0.1, T, persistence=0.8, random_state=0)
    yield Case(f"N = 7, T = {T:,}", long.network, long.memberships, {"n_roles": 2})
    if args.data and not args.quick:
        yield Case("Digg by day", datasets.load("digg", args.data), None, {"n_roles": 5})


def best_in_turns(case: Case, release: Path, least_seconds: float) -> list[dict[str, Any]]:
    """The quickest fit of the release, of this version, and of this version on two threads."""
    name, options, network = case.task(0)
    runs: list[list[dict[str, Any]]] = []
    with fitter(ROOT) as on_both, ExitStack() as stack:
        with one_core():  # a process keeps the cores that it began with
            then, now = (stack.enter_context(fitter(folder)) for folder in (release, ROOT))
        while not runs or sum(old["seconds"] for old, _, _ in runs) < least_seconds:
            alone = [fit(name, options, network) for fit in (then, now)]
            runs.append([*alone, on_both(name, options | {"n_threads": 2}, network)])
    return [min(fits, key=lambda fit: fit["seconds"]) for fits in zip(*runs, strict=True)]


def run(args: Namespace) -> list[Table]:
    table = Table(f"Few roles, beside release {FIRST_RELEASE}")
    least_seconds = 0 if args.quick else 45  # shorter fits take turns, and the best times count
    for case in cases(args):
        release = ROOT if args.quick else built(FIRST_RELEASE)
        old, new, shared = best_in_turns(case, release, least_seconds)
        row = {
            "network": case.name,
            "K": case.options["n_roles"],
            "release (s)": old["seconds"],
            "now (s)": new["seconds"],
            "× faster": old["seconds"] / new["seconds"],
            "× on two threads": new["seconds"] / shared["seconds"],
            "same bits": np.array_equal(shared["memberships"], new["memberships"]),
            "objective": f"{old['objective']:,.0f} → {new['objective']:,.0f}",
        }
        if case.truth is not None:
            errors = [error(fit["memberships"], case.truth) for fit in (old, new)]
            row["ℓ2 error"] = "{:.4f} → {:.4f}".format(*errors)
        table.add(row)
    return [table]


if __name__ == "__main__":
    main(run)
