"""Show the version, the instruction set and the number of threads."""

from argparse import ArgumentParser, Namespace

from .._native import runtime
from .._version import __version__
from ..runtime.threads import thread_count


def add_arguments(parser: ArgumentParser) -> None:
    """There are none."""


def run(args: Namespace) -> None:
    print(f"dmmsb {__version__}")
    print(f"instruction set: {runtime.current()} (available: {', '.join(runtime.supported())})")
    if runtime.HAS_OPENMP:
        print(f"threads: {thread_count()} (OpenMP)")
    else:
        print("threads: 1 (built without OpenMP)")
