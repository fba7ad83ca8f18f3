"""What all benchmarks share: options, timing, and results as JSON and as Markdown."""

from __future__ import annotations

import argparse
import json
import os
import platform
import resource
import signal
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from importlib import import_module
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

import dmmsb
from dmmsb import DMMSB, Network
from dmmsb.runtime.threads import available_cores


@dataclass
class Table:
    title: str
    rows: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def of(cls, title: str, rows: Iterable[dict[str, Any]]) -> Table:
        table = cls(title)
        for row in rows:
            table.add(row)
        return table

    def add(self, row: dict[str, Any]) -> None:
        self.rows.append({key: _plain(value) for key, value in row.items()})
        print(".", end="", file=sys.stderr, flush=True)

    def markdown(self) -> str:
        columns = list(dict.fromkeys(key for row in self.rows for key in row))
        lines = [columns, ["---"] * len(columns)]
        lines += [[_cell(row.get(key)) for key in columns] for row in self.rows]
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return float(f"{value:.6g}") if isinstance(value, float) else value


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "**no**"
    if isinstance(value, int | float):
        return f"{value:,.0f}" if abs(value) >= 100 or isinstance(value, int) else f"{value:.3g}"
    return "" if value is None else str(value)


def hardware() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return {
        "processor": names[0] if names else platform.processor(),
        "cores": available_cores(),
        "instruction set": dmmsb.kernels.instruction_set(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "numpy": np.__version__,
        "dmmsb": dmmsb.__version__,
    }


def timed(work: Callable[..., Any], *args: Any, **kwargs: Any) -> tuple[Any, float]:
    began = perf_counter()
    result = work(*args, **kwargs)
    return result, perf_counter() - began


def quietly(work: Callable[..., Any], *args: Any) -> Any:
    """Without dmmsb's own warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dmmsb.FitWarning)
        warnings.simplefilter("ignore", dmmsb.DataWarning)
        return work(*args)


def race(rivals: Mapping[str, Callable[[], Any]], rounds: int) -> dict[str, float]:
    """Each rival's best time. They take turns, so that a busy spell slows them all."""
    times = [[timed(work)[1] for work in rivals.values()] for _ in range(rounds)]
    return dict(zip(rivals, np.min(times, axis=0).tolist(), strict=True))


@contextmanager
def one_core() -> Iterator[None]:
    """Holds this process, and those that it starts, to one core. Virtual cores differ in speed."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def peak_memory() -> float:
    """Of this process, in MiB. On Linux getrusage would include the parent's peak."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


@contextmanager
def signal_waits() -> Iterator[list[float]]:
    """The seconds between one chance to handle a signal, such as Ctrl-C, and the next. The thread
    that redraws the command's progress bar waits no longer than that."""
    waits, last = [0.0], perf_counter()

    def note(*_: object) -> None:
        nonlocal last
        waits.append(perf_counter() - last)
        last = perf_counter()

    handler = signal.signal(signal.SIGALRM, note)
    signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
    try:
        yield waits
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)


def in_new_process(module: str, function: str, *args: Any) -> Any:
    """Call a function of JSON values in a fresh interpreter, for a peak of memory of its own."""
    code = f"import json, {module} as m; print(json.dumps(m.{function}(*{args!r})))"
    done = subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def options(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to check that it runs")
    parser.add_argument("--data", type=Path, help="the folder that holds data/ and formats/")
    parser.add_argument("--out", type=Path, default=Path("build/bench"), help="for the results")
    return parser


def report(name: str, run: Callable[[argparse.Namespace], list[Table]], args: Any) -> None:
    """Run one benchmark, print its tables, and keep them as JSON."""
    found, seconds = timed(quietly, run, args)
    tables = [table for table in found if table.rows]
    if not tables:
        print(f"{name} was skipped: it needs --data")
        return
    shown = "".join(f"\n### {table.title}\n\n{table.markdown()}\n" for table in tables)
    print(f"{shown}\n{name} took {seconds:.0f} s", flush=True)
    args.out.mkdir(parents=True, exist_ok=True)
    results = {"hardware": hardware(), "quick": args.quick, "seconds": round(seconds)}
    results["tables"] = list(map(asdict, tables))
    (args.out / f"{name}.json").write_text(json.dumps(results, indent=1, ensure_ascii=False) + "\n")


def report_named(name: str, args: Any) -> None:
    """`name` is that of a module in this folder."""
    report(name.rpartition(".")[2], import_module(f"bench.{name}").run, args)


def main(run: Callable[[argparse.Namespace], list[Table]]) -> None:
    module = sys.modules[run.__module__]
    parser = options(module.__doc__)
    getattr(module, "add_arguments", lambda parser: None)(parser)
    report(Path(str(module.__file__)).stem, run, parser.parse_args())


def fitted(network: Network, n_roles: Any, seed: int, **options: Any) -> DMMSB:
    """On one thread, and without degree correction unless the options ask for it."""
    options = {"degree_corrected": False} | options
    return DMMSB(n_roles, random_state=seed, n_threads=1, **options).fit(network)
