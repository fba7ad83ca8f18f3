"""partial_fit and transform, beside a fit of everything."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from dmmsb import DMMSB, Network
from dmmsb.models.estimator import fit_of, with_fit
from tests.planted.groups import groups
from tests.planted.lasting import lasting
from tests.planted.scores import matching
from tests.planted.settings import sparse_setting

from .harness import Table, fitted, main, one_core, race, timed

Draw = Callable[[int, int], Any]  # from T and a seed, a network with its memberships
CASES: dict[str, tuple[Draw, int, bool]] = {
    "N = 500, K = 4, ρ = 0.9": (
        lambda T, s: sparse_setting(500, 4, 15).draw(s, T, persistence=0.9),
        4,
        False,
    ),
    "Lasting(0.5, 0.9)": (lambda T, seed: lasting(0.5, 0.9, seed, T=T), 3, False),
    "Groups(400, 5, 20, T)": (lambda T, seed: groups(400, 5, 20, T, seed), 5, True),
}


def errors(found: np.ndarray, truth: np.ndarray, numbered: np.ndarray | None = None) -> np.ndarray:
    """Of each state, (T, N), under the numbering that suits `numbered`, or else `found` itself."""
    reference = found if numbered is None else numbered
    roles = matching(reference, truth[: len(reference), : reference.shape[1]])
    return np.linalg.norm(found[..., roles] - truth[: len(found)], axis=2)


def update_of(model: DMMSB, later: Network) -> Callable[[], DMMSB]:
    return lambda: with_fit(DMMSB(**model.get_params()), fit_of(model)).partial_fit(later)


def updates(
    draw: Draw, K: int, corrected: bool, T: int, n_updates: int, n_seeds: int
) -> dict[str, float]:
    runs = []
    for seed in range(n_seeds):
        drawn = draw(T + n_updates, seed)
        network, truth = drawn.network, drawn.memberships
        fit = partial(fitted, n_roles=K, seed=seed, degree_corrected=corrected)
        model, last_refit = fit(network.at(range(T))), fit(network)
        refit, refit_seconds = timed(fit, network.at(range(T + 1)))
        _, seconds = timed(model.partial_fit, network.at(T))
        first = [errors(one.memberships_, truth)[-1].mean() for one in (model, refit)]
        for time in network.times[T + 1 :]:
            model.partial_fit(network.at(time))
        last = [errors(one.memberships_, truth)[-1].mean() for one in (model, last_refit)]
        runs.append([refit_seconds, seconds, *first, *last])
    refit_seconds, seconds, *found = np.mean(runs, axis=0)
    return {
        "update (ms)": 1000 * seconds,
        "× faster than a refit": refit_seconds / seconds,
        "error over the refit's": found[0] / found[1],
        f"after {n_updates} updates": found[2] / found[3],
    }


def growth(draw: Draw, K: int, corrected: bool, short: int, long: int) -> float:
    """The time of the same update after a long history, over that after a short one."""
    network, rivals = draw(long + 1, 0).network, {}
    for T in short, long:
        model = fitted(network.at(range(long - T, long)), K, 0, degree_corrected=corrected)
        rivals[str(T)] = update_of(model, network.at(long))
    after_short, after_long = race(rivals, rounds=7).values()
    return after_long / after_short


def left_out(draw: Draw, K: int, corrected: bool, n_seeds: int) -> float:
    """The error of a tenth of the nodes by transform, over that in a fit of all."""
    runs = []
    for seed in range(n_seeds):
        drawn = draw(3, seed)
        network, truth = drawn.network, drawn.memberships
        n = len(network.nodes) * 9 // 10
        rest = Network.from_arrays(
            [network.adjacency(t)[:n, :n] for t in range(3)], network.directed
        )
        model, whole = (fitted(one, K, seed, degree_corrected=corrected) for one in (rest, network))
        placed = errors(model.transform(network), truth, model.memberships_)
        runs.append([placed[:, n:].mean(), errors(whole.memberships_, truth)[:, n:].mean()])
    placed, in_fit = np.mean(runs, axis=0)
    return placed / in_fit


def run(args: Namespace) -> list[Table]:
    table = Table("Updates, and nodes that were left out")
    T, n_updates, long, n_seeds = (5, 2, 6, 1) if args.quick else (30, 20, 300, 3)
    with one_core(), threadpool_limits(1):
        for name, case in list(CASES.items())[slice(1, 2) if args.quick else slice(None)]:
            row = {"network": name} | updates(*case, T, n_updates, n_seeds)
            row[f"time at T = {long}, over T = {T}"] = growth(*case, T, long)
            table.add(row | {"transform's error over a fit's": left_out(*case, n_seeds)})
    return [table]


if __name__ == "__main__":
    main(run)
