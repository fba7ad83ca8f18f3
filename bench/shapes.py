"""Planted networks with two modes, or with several relations."""

from argparse import Namespace
from typing import Any

import numpy as np

from dmmsb import simulate
from tests.planted.floor import posterior_means
from tests.planted.scores import coverage, error
from tests.planted.settings import TWO_MODES, confusing, with_propensities

from .harness import Table, fitted, main


def two_mode_accuracy(B: np.ndarray, n_nodes: tuple[int, int], n_seeds: int) -> dict[str, float]:
    errors, floors, covered = [], [], []
    for seed in range(n_seeds):
        drawn = simulate(n_nodes, B, random_state=seed)
        model, truths = fitted(drawn.network, (3, 4), seed), drawn[1:3]
        errors.append(list(map(error, (model.memberships_, model.target_memberships_), truths)))
        floors.append(list(map(error, posterior_means(drawn, 3, n_draws=100), truths)))
        covered.append([coverage(model, truths[0]), coverage(model, truths[1], side="target")])
    floor, shares = np.mean(floors, axis=0), np.mean(covered, axis=0)
    row = {}
    for k, side in enumerate(("sources", "targets")):
        ratio = np.mean(errors, axis=0)[k] / floor[k]
        row |= {f"{side}: × floor": ratio, f"{side}: coverage ± 0.01": shares[k]}
    return row


def joint_accuracy(N: int, n_seeds: int, B: Any, **planted: Any) -> dict[str, float]:
    errors, covered, corrected = [], [], "activity_spread" in planted
    for seed in range(n_seeds):
        if B is None:  # each relation has hubs of its own
            whole, truth, _ = with_propensities(N, planted["activity_spread"], seed)
        else:
            drawn = simulate(N, B, random_state=seed, **planted)
            whole, truth = drawn.network, drawn.memberships
        models = [
            fitted(network, 3, seed, degree_corrected=corrected)
            for network in (whole, whole.merged(), *map(whole.only, whole.layers))
        ]
        joint, merged, *singles = (error(one.memberships_, truth) for one in models)
        errors.append((joint, merged, min(singles)))
        covered.append(coverage(models[0], truth))
    joint, merged, single = np.mean(errors, axis=0)
    return {
        "joint error": joint,
        "over the best single": joint / single,
        "over the merged": joint / merged,
        "coverage ± 0.01": np.mean(covered),
    }


def run(args: Namespace) -> list[Table]:
    accuracy, joint = Table("Two modes, against the floor"), Table("Three relations")
    n_seeds, scale = (1, 5) if args.quick else (5, 1)
    names = "chain", "a popular role", "chain, sparse", "a popular role, sparse"
    for name in names[: 1 if args.quick else None]:
        sizes = 250 // scale, 200 // scale
        accuracy.add({"B": name} | two_mode_accuracy(TWO_MODES[name], sizes, n_seeds))
    for name, B, planted in [
        ("one snapshot", confusing(), {}),
        ("sparse", confusing(0.06, 0.004), {}),
        ("hubs in each relation", None, {"activity_spread": 0.7}),
    ]:
        joint.add({"network": name} | joint_accuracy(250 // scale, n_seeds, B, **planted))
    return [accuracy, joint]


if __name__ == "__main__":
    main(run)
