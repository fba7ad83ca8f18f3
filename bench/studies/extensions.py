"""What the paper defines but does not try: a changing B, and choosing K on planted networks."""

from argparse import Namespace
from collections import Counter

import numpy as np

from dmmsb import DMMSB, LNMMSB, select_roles, simulate
from tests.planted.scores import held_out_loss, matching
from tests.planted.settings import SETTINGS

from ..harness import Table, main


def changing_compatibility(seeds: range) -> Table:
    table = Table("A changing B")
    for drift in (0.3, 0.0):
        rows = []
        for seed in seeds:
            drawn = simulate(
                120,
                0.3 * np.eye(3) + 0.03,
                10,
                persistence=0.9,
                compatibility_drift=drift,
                random_state=seed,
            )
            row = []
            for dynamic in (False, True):
                model = DMMSB(3, dynamic_compatibility=dynamic, random_state=seed)
                row.append(held_out_loss(model, drawn.network))
                order = matching(model.memberships_, drawn.memberships)
                row.append(
                    np.abs(
                        model.compatibility_[..., order, :][..., order] - drawn.compatibility
                    ).mean()
                )
            rows.append(row)
        constant, constant_error, changing, changing_error = np.mean(rows, axis=0)
        row = {
            "√ψ": drift,
            "error of B, constant": constant_error,
            "error of B, changing": changing_error,
        }
        table.add(row | {"held-out loss, changing / constant": f"{changing / constant:.3f}"})
    return table


def number_of_roles(seeds: range, quick: bool) -> Table:
    table = Table("Choosing K by held-out likelihood")
    for name, tried in [("II", range(1, 7)), ("sparse", range(1, 7)), ("six roles", range(4, 9))][
        : 1 if quick else None
    ]:
        networks = [SETTINGS[name].draw(seed).network for seed in seeds]
        chosen = Counter(
            select_roles(LNMMSB(random_state=0), net, tried).best_n_roles for net in networks
        )
        counts = ", ".join(f"K = {K} in {n}" for K, n in chosen.most_common())
        row = {"network": name, "true K": len(SETTINGS[name].compatibility)}
        table.add(row | {"tried": f"{tried[0]} to {tried[-1]}", "seeds that chose": counts})
    return table


def run(args: Namespace) -> list[Table]:
    seeds = range(1000, 1001 if args.quick else 1010)
    return [changing_compatibility(seeds), number_of_roles(seeds, args.quick)]


if __name__ == "__main__":
    main(run)
