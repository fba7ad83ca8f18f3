"""Large or long networks with few roles, beside the first release, and on two threads."""

from argparse import Namespace
from collections.abc import Iterator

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


def run(args: Namespace) -> list[Table]:
    table = Table(f"Few roles, beside release {FIRST_RELEASE}")
    least_seconds = 0 if args.quick else 45  # shorter fits take turns, and the best times count
    for case in cases(args):
        task = case.task(0)
        release = ROOT if args.quick else built(FIRST_RELEASE)
        with one_core(), fitter(release) as then, fitter(ROOT) as now:
            runs = [(then(*task), now(*task))]
            while sum(old["seconds"] for old, _ in runs) < least_seconds:
                runs.append((then(*task), now(*task)))
        old, new = (min(fits, key=lambda fit: fit["seconds"]) for fits in zip(*runs, strict=True))
        shared = dmmsb.DMMSB(**task[1] | {"n_threads": 2}).fit(case.network)
        row = {
            "network": case.name,
            "K": case.options["n_roles"],
            "release (s)": old["seconds"],
            "now (s)": new["seconds"],
            "× faster": old["seconds"] / new["seconds"],
            "× on two threads": new["seconds"] / shared.timings_["total"],
            "same bits": np.array_equal(shared.memberships_, new["memberships"]),
            "objective": f"{old['objective']:,.0f} → {new['objective']:,.0f}",
        }
        if case.truth is not None:
            errors = [error(fit["memberships"], case.truth) for fit in (old, new)]
            row["ℓ2 error"] = "{:.4f} → {:.4f}".format(*errors)
        table.add(row)
    return [table]


if __name__ == "__main__":
    main(run)
