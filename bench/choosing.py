"""The automatic choice of the number of roles, and of degree correction."""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from threadpoolctl import threadpool_limits

from dmmsb import Network, simulate
from tests.planted.groups import groups
from tests.planted.lasting import bonds, lasting
from tests.planted.settings import SETTINGS

from . import datasets
from .harness import Table, fitted, main, one_core

Draw = Callable[[int], Any]  # from a seed, a network or something that has one


def cases(args: Namespace) -> Iterator[tuple[str, Draw, int | None, bool | None]]:
    """With the planted number of roles, and whether activities were planted."""
    yield "Groups(1000, 5, 20, 3)", lambda seed: groups(1000, 5, 20, 3, seed), 5, True
    yield "Groups(1000, 12, 20, 1)", lambda seed: groups(1000, 12, 20, 1, seed), 12, True
    yield "Groups(3000, 30, 30, 1)", lambda seed: groups(3000, 30, 30, 1, seed), 30, True
    yield "Lasting(0.5, 0.9)", lambda seed: lasting(0.5, 0.9, seed), 3, False
    yield "Lasting(0.8, 0.9), undirected", lambda seed: lasting(0.8, 0.9, seed, False), 3, False
    yield "Bonds(0.9)", lambda seed: bonds(0.9, seed), 3, False
    yield "six roles", SETTINGS["six roles"].draw, 6, False
    yield "sparse, with hubs", lambda s: SETTINGS["sparse"].draw(s, activity_spread=0.5), 3, True
    yield "random", lambda seed: simulate(1000, [[0.01]], random_state=seed), 1, False
    yield (
        "random, with hubs",
        lambda s: simulate(1000, [[0.01]], activity_spread=1, random_state=s),
        1,
        True,
    )
    if args.data:
        yield "highschool", lambda _: datasets.load("highschool", args.data), None, None
        for name in "cora", "ca-GrQc":
            yield name, lambda _, name=name: datasets.load(name, args.data), None, None


def choices(draw: Draw, n_seeds: int) -> dict[str, Any]:
    chosen, n_corrected, automatic, plain = Counter[int](), 0, 0.0, 0.0
    for seed in range(n_seeds):
        drawn = draw(seed)
        network = drawn if isinstance(drawn, Network) else drawn.network
        model = fitted(network, "auto", seed, degree_corrected="auto")
        again = fitted(network, model.n_roles_, seed, degree_corrected=model.degree_corrected_)
        chosen[model.n_roles_] += 1
        n_corrected += model.degree_corrected_
        automatic, plain = automatic + model.timings_["total"], plain + again.timings_["total"]
    return {
        "chosen (times)": ", ".join(f"{K} ({n})" for K, n in sorted(chosen.items())),
        "corrected": f"{n_corrected} of {n_seeds}",
        "seconds": automatic / n_seeds,
        "over a fit of the choice": automatic / plain,
    }


def run(args: Namespace) -> list[Table]:
    table = Table("Automatic choices")
    with one_core(), threadpool_limits(1):
        for name, draw, n_roles, has_hubs in list(cases(args))[
            slice(6, 7) if args.quick else slice(None)
        ]:
            row = {
                "network": name,
                "roles": n_roles,
                "activities": {True: "yes", False: "no"}.get(has_hubs),
            }
            table.add(row | choices(draw, 1 if args.quick else 10 if n_roles else 4))
    return [table]


if __name__ == "__main__":
    main(run)
