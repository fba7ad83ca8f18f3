"""dmmsb against DynCRep, mmsbm and graph-tool, on one core each.

The first two are installed into environments of their own under --peers. graph-tool is the
system's (Debian: python3-graph-tool).
"""

import os
import signal
import subprocess
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import average_precision_score, roc_auc_score

import dmmsb

from . import datasets
from .harness import Table, main, timed
from .planted import SETTINGS, Setting, error, sparse_setting

PEERS = {  # the package to install, and the script with its arguments
    "DynCRep": ("probinet", ["run_dyncrep.py"]),
    "mmsbm, all pairs": ("mmsbm[numba]", ["run_mmsbm.py"]),
    "mmsbm, edges only": ("mmsbm[numba]", ["run_mmsbm.py", "edges"]),
    "graph-tool": (None, ["run_graph_tool.py"]),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--peers", type=Path, default=Path("build/peers"), help="environments")
    parser.add_argument("--time-out", type=float, default=180, help="seconds for a peer's fit")
    parser.add_argument("--peer-starts", type=int, default=1, help="their own default is 1")


def interpreter(package: str | None, folder: Path) -> Path:
    if package is None:
        return Path("/usr/bin/python3")
    home = folder.resolve() / package.split("[")[0]
    if not (home / "installed").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([home / "bin/python", "-m", "pip", "install", "-q", package], check=True)
        (home / "installed").touch()
    return home / "bin/python"


def run_peer(name: str, edges: np.ndarray, K: int, args: Namespace) -> dict[str, Any] | str:
    """Its results, or why there are none. The clock starts once it has compiled."""
    package, (script, *extra) = PEERS[name]
    python = interpreter(package, args.peers)
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "in.npz"), Path(folder, "out.npz")
        np.savez(given, edges=edges, n_roles=K, n_starts=args.peer_starts)
        command = [python, Path(__file__).parent / "peers" / script, given, found, *extra]
        with (
            Path(folder, "log").open("w") as log,
            subprocess.Popen(
                command, cwd=folder, stdout=subprocess.PIPE, stderr=log, start_new_session=True
            ) as peer,
        ):
            next((line for line in peer.stdout or () if line == b"ready\n"), None)
            try:
                peer.communicate(timeout=args.time_out)
            except subprocess.TimeoutExpired:
                os.killpg(peer.pid, signal.SIGKILL)
                return f"timed out at {args.time_out:g} s"
        if peer.returncode:
            return "failed: " + "".join(Path(folder, "log").read_text().splitlines()[-1:])
        return dict(np.load(found))


def networks(args: Namespace) -> Iterator[tuple[str, np.ndarray, np.ndarray | None, int]]:
    """Each has one snapshot more than is fitted, to forecast."""
    small = Setting(150, 3, SETTINGS["II"].compatibility / 3)
    planted = [("N = 150, ρ = 0.9", small, 0.9), ("N = 150, fixed roles", small, 1.0)]
    planted.append(("N = 1,000, ρ = 0.9", sparse_setting(1000, 3, 20), 0.9))
    for name, setting, persistence in planted[: 1 if args.quick else None]:
        drawn = setting.draw(0, 6, persistence=persistence)
        yield name, datasets.dense(drawn.network), drawn.memberships[:5], 3
    if args.data and not args.quick:
        yield "Enron, November", datasets.dense(datasets.load("enron", args.data))[:11], None, 5


def scores(found: dict[str, Any], future: np.ndarray, truth: np.ndarray | None) -> dict[str, Any]:
    pairs = ~np.eye(len(future), dtype=bool)
    row = {"seconds": float(found["seconds"]), "ℓ2 error": None}
    if truth is not None:  # a peer is credited with the better of its senders' and receivers' roles
        shares = [
            (m + 1e-12) / (m + 1e-12).sum(axis=-1, keepdims=True) for m in found["memberships"]
        ]
        row["ℓ2 error"] = min(error(np.broadcast_to(m, truth.shape), truth) for m in shares)
    y, p = future[pairs], found["forecast"][pairs]
    return row | {"forecast AUC": roc_auc_score(y, p), "forecast AP": average_precision_score(y, p)}


def run(args: Namespace) -> list[Table]:
    table, cores = Table("Against other tools"), os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        for name, edges, truth, K in networks(args):
            model, nodes = dmmsb.DMMSB(K, random_state=0, n_threads=1), np.arange(edges.shape[1])
            seconds = min(timed(model.fit, edges[:-1])[1] for _ in range(2))
            ours = {"seconds": seconds, "memberships": [model.memberships_]}
            for tool, history in (("dmmsb", True), ("dmmsb, without history", False)):
                ours["forecast"] = model.forecast_proba(nodes[:, None], nodes, history=history)
                table.add({"network": name, "tool": tool} | scores(ours, edges[-1], truth))
            for tool in () if args.quick else PEERS:
                found = run_peer(tool, edges[:-1], K, args)
                row = (
                    {"seconds": found}
                    if isinstance(found, str)
                    else scores(found, edges[-1], truth)
                )
                if not isinstance(found, str):
                    row["× our time"] = row["seconds"] / seconds
                table.add({"network": name, "tool": tool} | row)
    finally:
        os.sched_setaffinity(0, cores)
    return [table]


if __name__ == "__main__":
    main(run)
