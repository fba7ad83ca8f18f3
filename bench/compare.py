"""dmmsb against DynCRep, mmsbm and graph-tool, on one core each.

Every tool has the same data, number of starts and seeds, one timing after a warm-up, and the same
blend with history. The first two peers are installed into environments of their own under --peers.
graph-tool is the system's (Debian: python3-graph-tool).
"""

import os
import signal
import subprocess
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.metrics import average_precision_score, roc_auc_score

import dmmsb
from tests.planted.groups import groups
from tests.planted.scores import error
from tests.planted.settings import SETTINGS, Setting, dense

from . import baselines, datasets
from .harness import Table, main, one_core, timed

Peer = tuple[str | None, list[str]]  # the package to install, and the script with its arguments
PEERS: dict[str, Peer] = {
    "DynCRep": ("probinet", ["run_dyncrep.py"]),
    "mmsbm, all pairs": ("mmsbm[numba]", ["run_mmsbm.py"]),
    "mmsbm, edges only": ("mmsbm[numba]", ["run_mmsbm.py", "edges"]),
    "graph-tool": (None, ["run_graph_tool.py"]),
}


def add_peer_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--peers", type=Path, default=Path("build/peers"), help="environments")
    parser.add_argument("--time-out", type=float, default=60, help="seconds for a peer's fit")
    parser.add_argument("--starts", type=int, default=2, help="for every tool")


def add_arguments(parser: ArgumentParser) -> None:
    add_peer_arguments(parser)
    parser.add_argument("--seeds", type=int, default=1, help="of the network and the starts")


class Task(NamedTuple):
    past: np.ndarray  # (T, N, N)
    future: np.ndarray  # (N, N): the next snapshot
    truth: np.ndarray | None  # (T, N, K)
    n_roles: int
    has_hubs: bool  # so that we correct for degree, as most of the peers always do


def interpreter(package: str | None, folder: Path) -> Path:
    if package is None:
        return Path("/usr/bin/python3")
    home = folder.resolve() / package.split("[")[0]
    if not (home / "installed").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([home / "bin/python", "-m", "pip", "install", "-q", package], check=True)
        (home / "installed").touch()
    return home / "bin/python"


def run_peer(peer: Peer, task: Task, seed: int, args: Namespace) -> dict[str, Any] | str:
    """Its results, or why there are none. The clock starts once it has compiled."""
    package, (script, *extra) = peer
    python = interpreter(package, args.peers)
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "in.npz"), Path(folder, "out.npz")
        np.savez(given, edges=task.past, n_roles=task.n_roles, n_starts=args.starts, seed=seed)
        command = [python, Path(__file__).parent / "peers" / script, given, found, *extra]
        with (
            Path(folder, "log").open("w") as log,
            subprocess.Popen(
                command, cwd=folder, stdout=subprocess.PIPE, stderr=log, start_new_session=True
            ) as process,
        ):
            next((line for line in process.stdout or () if line == b"ready\n"), None)
            try:
                process.communicate(timeout=args.time_out)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                return f"timed out at {args.time_out:g} s"
        if process.returncode:
            return "failed: " + "".join(Path(folder, "log").read_text().splitlines()[-1:])
        return dict(np.load(found))


def run_ours(task: Task, seed: int, args: Namespace) -> dict[str, Any]:
    dmmsb.DMMSB(2, max_iter=2).fit(task.past[:2])  # a warm-up, as the peers have
    model = dmmsb.DMMSB(
        task.n_roles,
        degree_corrected=task.has_hubs,
        n_init=args.starts,
        random_state=seed,
        n_threads=1,
    )
    directed = not np.array_equal(task.past, task.past.mT)
    nodes = np.arange(len(task.future))
    _, seconds = timed(lambda: model.fit(dmmsb.Network.from_arrays(task.past, directed)))
    forecast = model.forecast_proba(nodes[:, None], nodes, history=False)
    return {"seconds": seconds, "memberships": [model.memberships_], "forecast": forecast}


def networks(args: Namespace) -> Iterator[tuple[str, Callable[[int], Task]]]:
    """Each gives a task for a seed."""

    def planted(drawn: Any, has_hubs: bool = False) -> Task:
        edges, truth = dense(drawn.network), drawn.memberships
        return Task(edges[:-1], edges[-1], truth[:-1], truth.shape[2], has_hubs)

    small = Setting(100, 3, SETTINGS["II"].compatibility / 3)
    yield "Groups, N = 200", lambda seed: planted(groups(200, 4, 12, 6, seed), has_hubs=True)
    if args.quick:
        return
    if args.data:
        enron = dense(datasets.load("enron", args.data))
        yield "Enron, November", lambda seed: Task(enron[:10], enron[10], None, 5, has_hubs=True)
    yield "N = 100, fixed roles", lambda seed: planted(small.draw(seed, 6, persistence=1.0))


def ranking(task: Task, forecast: np.ndarray) -> tuple[float, float]:
    """AUC and average precision."""
    pairs = ~np.eye(len(forecast), dtype=bool)
    y, p = task.future[pairs], forecast[pairs]
    return roc_auc_score(y, p), average_precision_score(y, p)


def best_blend(task: Task, forecast: np.ndarray) -> tuple[float, float]:
    """The ranking under whichever weights suit this forecast best, in hindsight."""
    pairs = ~np.eye(len(forecast), dtype=bool)
    scaled = forecast * task.past[-1].sum() / forecast[pairs].sum()
    pasts = [baselines.history(task.past, decay) for decay in (0.6, 0.9)]
    blends = [past + weight * scaled for past in pasts for weight in (0.5, 2, 8, 32)]
    return max((ranking(task, blend) for blend in [scaled, *blends]), key=sum)


def scores(task: Task, found: dict[str, Any]) -> list[float]:
    """Seconds, the error, and the rankings alone and blended."""
    distance = np.nan
    if task.truth is not None:  # a peer has the better of its senders' and its receivers' roles
        shares = [
            (m + 1e-12) / (m + 1e-12).sum(axis=-1, keepdims=True) for m in found["memberships"]
        ]
        distance = min(error(np.broadcast_to(m, task.truth.shape), task.truth) for m in shares)
    forecast = found["forecast"]
    return [found["seconds"], distance, *ranking(task, forecast), *best_blend(task, forecast)]


def over_seeds(tool: str, tasks: list[Task], args: Namespace) -> dict[str, Any]:
    """Means. A peer that fails or times out is not tried again on this network."""
    rows = []
    for seed, task in enumerate(tasks):
        found = (
            run_peer(PEERS[tool], task, seed, args) if tool in PEERS else run_ours(task, seed, args)
        )
        if isinstance(found, str):
            return {"seconds": found}
        rows.append(scores(task, found))
    seconds, distance, *rankings = np.mean(rows, axis=0)
    return {
        "seconds": seconds,
        "ℓ2 error": None if np.isnan(distance) else distance,
        "forecast alone": "{:.3f} / {:.3f}".format(*rankings[:2]),
        "with history": "{:.3f} / {:.3f}".format(*rankings[2:]),
    }


def run(args: Namespace) -> list[Table]:
    table = Table("Against other tools")
    with one_core():
        for name, draw in networks(args):
            tasks = [draw(seed) for seed in range(1 if args.quick else args.seeds)]
            ours = over_seeds("dmmsb", tasks, args)
            table.add({"network": name, "tool": "dmmsb"} | ours)
            for tool in () if args.quick else PEERS:
                row = over_seeds(tool, tasks, args)
                if not isinstance(row["seconds"], str):
                    row["× our time"] = row["seconds"] / ours["seconds"]
                table.add({"network": name, "tool": tool} | row)
            simple = [ranking(task, baselines.history_and_neighbours(task.past)) for task in tasks]
            both = "{:.3f} / {:.3f}".format(*np.mean(simple, axis=0))
            table.add({"network": name, "tool": "common neighbours", "with history": both})
    return [table]


if __name__ == "__main__":
    main(run)
