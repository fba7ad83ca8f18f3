"""The time of an iteration that learns κ, over that of one without memory."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from dmmsb import DMMSB, Network
from dmmsb.inference.search.starts import open_cold
from dmmsb.runtime.resources import Resources

from . import datasets
from .harness import Table, main, one_core, race
from .lasting import lasting
from .planted import sparse_setting

_MODELS = {"plain": {}, "corrected": {"degree_corrected": True}, "counts": {"counts": True}}


def ratio(network: Network, K: int, options: dict[str, Any], quick: bool) -> float:
    steps = {}
    for memory in "auto", 0:
        solver = DMMSB(K, tie_memory=memory, **options)._setup(network, Resources(1)).solver
        steps[str(memory)] = partial(solver.step, open_cold(solver, 0, seed=0), 0.0)
    first = race(steps, rounds=5)  # the first iterations do less, and fill the caches
    # A few rounds of a small network could all fall within one busy spell.
    rounds_in_a_second = round(1 / sum(first.values()))
    seconds = race(steps, rounds=2 if quick else max(12, rounds_in_a_second))
    return seconds["auto"] / seconds["0"]


def cases(args: Namespace) -> Iterator[tuple[str, Network, int]]:
    yield "Lasting(0.5, 0.9)", lasting(0.5, 0.9, 0, N=60 if args.quick else 250).network, 3
    if args.quick:
        return
    for K in 5, 30:
        drawn = sparse_setting(5000, K, 20).draw(0, 5, persistence=0.9, tie_memory=0.5)
        yield "N = 5,000, T = 5, κ = 0.5", drawn.network, K
    for name, K in [("enron", 5), ("disputes", 5), ("eu_email", 42)] if args.data else []:
        yield name, datasets.load(name, args.data), K


def run(args: Namespace) -> list[Table]:
    table = Table("An iteration with memory, over one without")
    with one_core(), threadpool_limits(1):
        for name, network, K in cases(args):
            ratios = {
                model: ratio(network, K, options, args.quick) for model, options in _MODELS.items()
            }
            table.add({"network": name, "K": K} | ratios)
    return [table]


if __name__ == "__main__":
    main(run)
