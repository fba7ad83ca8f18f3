"""Raw logs: whether the answer and its cost depend on the period."""

import contextlib
import io
import pickle
import tempfile
import warnings
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import dmmsb
from dmmsb import DMMSB, Network, analysis
from dmmsb.cli import main as command
from tests.planted.logs import bursts, events, nmi_of_ends, switches, waves
from tests.planted.scores import matching

from . import datasets
from .harness import Table, in_new_process, main, one_core, peak_memory, timed

Row = dict[str, Any]
_DAY = 86_400
# The number of roles, the options for reading, and the periods by name.
_RECORDED: dict[str, tuple[int, dict[str, Any], dict[str, Any]]] = {
    "highschool": (9, {"directed": False}, {"ten minutes": 600, "hour": 3600, "day": _DAY}),
    "eu_email": (
        10,
        {},
        {"day": _DAY, "week": 7 * _DAY, "30 days": 30 * _DAY, "91 days": 91 * _DAY},
    ),
    "enron": (5, {}, {name: name for name in ("day", "week", "month", "quarter")}),
}

_UNRECORDED = (
    ("CollegeMsg", "CollegeMsg.txt.gz", "day"),
    ("CollegeMsg", "CollegeMsg.txt.gz", "week"),
    ("Digg", "out.munmun_digg_reply.gz", "day"),
)


def default_fit(network: Network, n_roles: Any, seed: int, **options: Any) -> DMMSB:
    return DMMSB(n_roles, random_state=seed, n_threads=1, **options).fit(network)


def planted(n_seeds: int, size: dict[str, int]) -> Table:
    def of_bursts(directed: bool, seed: int) -> float:
        drawn = bursts(40, seed, directed, **size)
        return nmi_of_ends(default_fit(drawn.network, 4, seed), drawn.memberships)

    def of_switches(seed: int) -> float:
        network, truth = switches(seed, N=size.get("N", 2000))
        found = default_fit(network, 4, seed).memberships_
        is_right = found[..., matching(found, truth)].argmax(axis=2) == truth.argmax(axis=2)
        return is_right[:, : len(network.nodes) // 10].mean()

    def of_waves(seed: int) -> float:
        return default_fit(waves(0.9, seed).network, 3, seed).persistence_

    table = Table("Planted logs")
    for name, score, measure in (
        ("Bursts(40)", "NMI", partial(of_bursts, False)),
        ("Bursts(40), directed", "NMI", partial(of_bursts, True)),
        ("Switches", "share of the switchers' cells that are right", of_switches),
        ("waves 1, 10 and 15 steps apart", "ρ for a step, which is 0.9", of_waves),
    ):
        found = [measure(seed) for seed in range(1000, 1000 + n_seeds)]
        table.add(
            {
                "network": name,
                "score": score,
                "mean": np.mean(found),
                "least": min(found),
                "most": max(found),
            }
        )
    return table


def across_periods(name: str, folder: Path) -> list[Row]:
    (K, reading, periods), rows = _RECORDED[name], []
    for label, period in periods.items():
        network = dmmsb.read_network(
            folder / "data" / name / "edges.csv.gz", period=period, **reading
        )
        recorded = datasets.attribute(name, folder, network, "group")
        models, seconds = zip(
            *(timed(default_fit, network, K, seed) for seed in range(3)), strict=True
        )
        row = {
            "network": name,
            "period": label,
            "snapshots": len(network.times),
            "spans": models[0].n_spans_,
        }
        rows.append(
            row
            | {
                "NMI": np.mean([nmi_of_ends(one, recorded) for one in models]),
                "seconds": np.mean(seconds),
            }
        )
    return [row | {"× the coarsest": row["seconds"] / rows[-1]["seconds"]} for row in rows]


def chosen(name: str, file: Path, period: str) -> Row:
    model, seconds = timed(default_fit, dmmsb.read_network(file, period=period), "auto", 0)
    shares = analysis.dominant_roles(model)["role"].value_counts(normalize=True)
    row = {"network": name, "period": period, "spans": model.n_spans_, "roles": model.n_roles_}
    return row | {"largest role": shares.max(), "seconds": seconds}


def run_command(file: str, period: str) -> Row:
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stderr(io.StringIO()):
        flags = ["--time", "3", "--period", period, "--roles", "5", "--out", out, "--quiet"]
        status, seconds = timed(command, ["fit", file, *flags])
        assert not status
        n_bytes = sum(path.stat().st_size for path in Path(out).iterdir())
    return {"seconds": seconds, "peak MiB": peak_memory(), "files (MiB)": n_bytes / 2**20}


def fit_events(path: str, n_snapshots: int) -> Row:
    """With the time that it takes to build the network."""
    warnings.simplefilter("ignore")
    i, j, moments, groups = pickle.loads(Path(path).read_bytes())

    def fit() -> DMMSB:
        network = Network.from_edges(
            i, j, (moments * n_snapshots).astype(int), np.arange(len(groups))
        )
        return DMMSB(int(groups.max()) + 1, random_state=0).fit(network)

    model, seconds = timed(fit)
    row = {"seconds": seconds, "peak MiB": peak_memory()}
    return (
        {"snapshots": n_snapshots, "spans": model.n_spans_}
        | row
        | {"NMI": nmi_of_ends(model, groups)}
    )


def many_events(N: int, K: int, lengths: tuple[int, ...]) -> Table:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "events")).write_bytes(
            pickle.dumps(events(N, K, 10 * N, np.random.default_rng(0)))
        )
        rows = [in_new_process("bench.logs", "fit_events", str(path), T) for T in lengths]
    return Table.of(
        f"{10 * N:,} events",
        (row | {"× one snapshot": row["seconds"] / rows[0]["seconds"]} for row in rows),
    )


def run(args: Namespace) -> list[Table]:
    if args.quick:
        return [planted(1, {"N": 200, "n_edges": 2000}), many_events(300, 3, (50,))]
    periods, automatic, whole = (
        Table("Any period"),
        Table("Automatic roles"),
        Table("The whole command"),
    )
    with one_core():
        drawn = planted(10, {})
        for row in (
            row for name in _RECORDED if args.data for row in across_periods(name, args.data)
        ):
            periods.add(row)
        for name, file, period in _UNRECORDED if args.data else ():
            automatic.add(chosen(name, args.data / "formats" / file, period))
    for period in ("year", "day", "288 minutes") if args.data else ():
        file = str(args.data / "formats" / "soc-sign-bitcoinotc.csv.gz")
        whole.add({"period": period} | in_new_process("bench.logs", "run_command", file, period))
    return [drawn, many_events(100_000, 10, (1, 100, 1000)), periods, automatic, whole]


if __name__ == "__main__":
    main(run)
