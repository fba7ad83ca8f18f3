"""Whole fits on one core, in the checkout and in any commit, side by side. It is for contributors,
and no page has its figures: python -m bench.against COMMIT"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dmmsb import Network, load_sampson
from tests.planted.groups import groups, overlap
from tests.planted.lasting import bonds, lasting, urn
from tests.planted.scores import error
from tests.planted.settings import SETTINGS, sparse_setting

from . import datasets
from .harness import Table, main, one_core

ROOT = Path(__file__).resolve().parents[1]
Fitter = Callable[..., dict[str, Any]]
_SECONDS_A_CASE = 6  # a quick fit is repeated, from other seeds, until it has had this long


def built(commit: str) -> Path:
    """A folder in which that commit can be imported. It is built once."""
    commit = subprocess.check_output(
        ["git", "rev-parse", "--short", commit], cwd=ROOT, text=True
    ).strip()
    folder = ROOT / "build" / "commits" / commit
    if not (folder / "built").exists():
        folder.mkdir(parents=True, exist_ok=True)
        files = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True
        )
        subprocess.run(["tar", "-x"], cwd=folder, input=files.stdout, check=True)
        build = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
        subprocess.run(build, cwd=folder, stdout=sys.stderr, check=True)
        (folder / "built").touch()
    return folder.resolve()


def as_arrays(network: Network) -> dict[str, Any]:
    """For `Network.from_arrays`, since another commit may not open the checkout's pickles."""
    return {
        "adjacency": [
            network.adjacency(t, weighted=True) + network.unobserved(t) * float("nan")
            for t in network.times
        ],
        "directed": network.directed,
        "nodes": network.nodes,
        "times": network.times,
        "present": network.present,
    }


@contextmanager
def fitter(folder: Path) -> Iterator[Fitter]:
    """A function that fits with the dmmsb in this folder, in a process that stays warm."""
    command = [sys.executable, str(ROOT / "bench" / "peers" / "run_dmmsb.py")]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    with (
        tempfile.TemporaryDirectory() as scratch,
        subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as process,
    ):

        def fit(name: str, options: dict[str, Any], network: Network) -> dict[str, Any]:
            path = Path(scratch, "fit")
            path.write_bytes(pickle.dumps((name, options, as_arrays(network))))
            print(path, file=process.stdin, flush=True)
            if not process.stdout.readline():
                raise RuntimeError(f"the fit in {folder} failed")
            results = pickle.loads(path.read_bytes())
            if Path(results["package"]).parents[1] != folder:
                raise RuntimeError(f"{results['package']} was imported, not the one in {folder}")
            return results

        yield fit


class Case(NamedTuple):
    name: str
    network: Network
    truth: np.ndarray | None
    options: dict[str, Any]
    model: str = "DMMSB"

    def task(self, seed: int) -> tuple[str, dict[str, Any], Network]:
        """As a fitter takes it, on one thread."""
        return self.model, self.options | {"random_state": seed, "n_threads": 1}, self.network


def cases(args: Namespace) -> Iterator[Case]:
    yield Case("Sampson", load_sampson(), None, {"n_roles": 3})
    if args.quick:
        return
    one, ten = SETTINGS["II"].draw(0), SETTINGS["II"].draw(0, 10, persistence=0.8)
    corrected = {"degree_corrected": True}
    for name, drawn, options, model in [
        ("II", one, {}, "LNMMSB"),
        ("II, the paper's solver", one, {"solver": "laplace"}, "LNMMSB"),
        ("II, Dirichlet", one, {}, "DirichletMMSB"),
        ("II, T = 10", ten, {}, "DMMSB"),
        ("II, T = 10, changing B", ten, {"dynamic_compatibility": True}, "DMMSB"),
    ]:
        yield Case(name, drawn.network, drawn.memberships, {"n_roles": 3} | options, model)
    for N, K, label, options in [
        (30_000, 5, "", {}),
        (5000, 5, ", corrected", corrected),
        (5000, 5, ", counts", {"counts": True}),
        (1000, 12, ", corrected", corrected),
    ]:
        drawn = sparse_setting(N, K, 20).draw(0, 3, persistence=0.8)
        name = f"N = {N:,}, T = 3, K = {K}{label}"
        yield Case(name, drawn.network, drawn.memberships, {"n_roles": K} | options)
    for N, K, degree, T in (20_000, 5, 20, 3), (3000, 12, 20, 2), (5000, 50, 30, 1):
        name = f"Groups({N}, {K}, {degree}, {T})"
        yield Case(name, *groups(N, K, degree, T, seed=0), {"n_roles": K} | corrected)
    yield Case("Lasting(0.5, 0.9)", *lasting(0.5, 0.9, seed=0), {"n_roles": 3})
    yield Case("Urn(0.9)", *urn(0.9, seed=0), {"n_roles": 3})
    yield Case("Bonds(0.9)", *bonds(0.9, seed=0), {"n_roles": 3})
    yield Case("Overlap", *overlap(seed=0), {"n_roles": 30} | corrected)
    if args.data:
        enron = datasets.load("enron", args.data)
        yield Case("Enron, K = 5", enron, None, {"n_roles": 5})
        yield Case("Enron, K = 5, corrected", enron, None, {"n_roles": 5} | corrected)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("commit", nargs="?", help="without one, the checkout is set beside itself")
    parser.add_argument("--only", default="", help="the networks whose names have this text")
    parser.add_argument("--seeds", type=int, default=3, help="the least number of each")


def side_by_side(case: Case, then: Fitter, now: Fitter, args: Namespace) -> dict[str, Any]:
    """They take turns, seed by seed. Times are medians, and errors are means."""
    rounds = [(then(*case.task(0)), now(*case.task(0)))]
    n_rounds = 1 if args.quick else max(args.seeds, int(_SECONDS_A_CASE / rounds[0][0]["seconds"]))
    rounds += [(then(*case.task(seed)), now(*case.task(seed))) for seed in range(1, n_rounds)]
    seconds = np.array([[fit["seconds"] for fit in both] for both in rounds])
    row = {
        "network": case.name,
        "then (s)": np.median(seconds[:, 0]),
        "now (s)": np.median(seconds[:, 1]),
        "now / then": np.median(seconds[:, 1] / seconds[:, 0]),
        "ℓ2 between them": np.mean([error(a["memberships"], b["memberships"]) for a, b in rounds]),
        "objective, now less then": np.mean([b["objective"] - a["objective"] for a, b in rounds]),
    }
    if case.truth is not None:
        errors = [[error(fit["memberships"], case.truth) for fit in both] for both in rounds]
        row["ℓ2 error"] = "{:.4f} → {:.4f}".format(*np.mean(errors, axis=0))
    return row


def run(args: Namespace) -> list[Table]:
    table = Table(f"The checkout beside {args.commit or 'itself'}")
    with (
        one_core(),
        fitter(built(args.commit) if args.commit else ROOT) as then,
        fitter(ROOT) as now,
    ):
        for case in cases(args):
            if args.only in case.name:
                table.add(side_by_side(case, then, now, args))
    return [table]


if __name__ == "__main__":
    main(run)
