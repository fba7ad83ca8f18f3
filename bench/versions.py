"""Runs fits in this version and in an earlier one, which is built from the git history."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dmmsb import Network

FIRST_RELEASE, SECOND_RELEASE = "f08c351", "bbcb275"
ROOT = Path(__file__).resolve().parents[1]
Fitter = Callable[..., dict[str, Any]]


def built(commit: str) -> Path:
    """A folder in which that commit can be imported. It is built once."""
    folder = ROOT / "build" / "releases" / commit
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
    """For `Network.from_arrays`, since an earlier release cannot open today's pickles."""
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

        def fit(
            name: str, options: dict[str, Any], network: Network, pairs: Any = None
        ) -> dict[str, Any]:
            path = Path(scratch, "fit")
            path.write_bytes(pickle.dumps((name, options, as_arrays(network), pairs)))
            print(path, file=process.stdin, flush=True)
            if not process.stdout.readline():
                raise RuntimeError(f"the fit in {folder} failed")
            results = pickle.loads(path.read_bytes())
            if Path(results["package"]).parents[1] != folder:
                raise RuntimeError(f"{results['package']} was imported, not the one in {folder}")
            return results

        yield fit
