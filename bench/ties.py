"""Sure shifts on planted networks whose ties last."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dmmsb.analysis import role_shifts
from tests.planted.groups import Planted
from tests.planted.lasting import lasting

from .harness import Table, fitted, main

Row = dict[str, Any]
Draw = Callable[..., Planted]  # from a seed
_N_SWITCHES = 10


def shifts(draw: Draw, seeds: range, n_switches: int) -> Row:
    def has_shifted(seed: int, n: int) -> np.ndarray:
        model = fitted(draw(seed, n_switches=n).network, 3, seed)
        return role_shifts(model, n=None).sort_values("node")["margin"].to_numpy() > 0

    among_switches = np.array([has_shifted(seed, n_switches) for seed in seeds])
    return {
        "sure shifts, with no switch": np.mean([has_shifted(seed, 0) for seed in seeds]),
        "among the rest, with switches": among_switches[:, n_switches:].mean(),
        "switches found": among_switches[:, :n_switches].mean(),
    }


def run(args: Namespace) -> list[Table]:
    seeds, size = (range(1), {"N": 60, "T": 3}) if args.quick else (range(10), {})
    moved = Table("Shifts")
    for kappa, directed in [(0.5, True), (0.8, False)][: 1 if args.quick else None]:
        draw = partial(lasting, kappa, 1, directed=directed, **size)
        name = f"Lasting({kappa}, 1)" + ("" if directed else ", undirected")
        moved.add({"network": name} | shifts(draw, seeds, _N_SWITCHES))
    return [moved]


if __name__ == "__main__":
    main(run)
