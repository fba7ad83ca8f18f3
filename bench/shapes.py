"""Planted networks with two modes, or with several relations."""

from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import softmax
from threadpoolctl import threadpool_limits

from dmmsb import DMMSB, Network, simulate
from dmmsb.inference.search.starts import open_cold
from dmmsb.runtime.resources import Resources

from .floor import two_mode_posterior_means
from .harness import Table, main, one_core, race, timed
from .planted import coverage, error

TWO_MODE_B = 0.02 + 0.58 * (np.eye(3, 4) + np.eye(3, 4, 1))  # each source role has two target roles
_DIAGONAL = 0.6 * np.eye(3) + 0.02
TWO_MODES = {
    "chain": TWO_MODE_B,
    "band": np.array([[0.7, 0.3, 0.02, 0.02], [0.02, 0.6, 0.5, 0.02], [0.02, 0.02, 0.3, 0.7]]),
    "a quiet role": np.column_stack([_DIAGONAL, np.full(3, 0.02)]),
    "a popular role": np.column_stack([_DIAGONAL, np.full(3, 0.5)]),
    "a role of two": np.column_stack([_DIAGONAL, [0.02, 0.5, 0.5]]),
    "chain, sparse": TWO_MODE_B / 5,
    "a popular role, sparse": np.column_stack([_DIAGONAL, np.full(3, 0.5)]) / 5,
}


def confusing(within: float = 0.3, between: float = 0.02) -> dict[str, np.ndarray]:
    """Three relations of three roles. In each, another two roles link as if they were one."""
    groups = {"a": [0, 0, 1], "b": [0, 1, 1], "c": [0, 1, 0]}
    return {name: np.where(np.equal.outer(g, g), within, between) for name, g in groups.items()}


def with_propensities(
    N: int, spread: float, seed: int, n_snapshots: int = 1
) -> tuple[Network, np.ndarray, np.ndarray]:
    """Three relations, in each of which a node has lognormal activities of its own. Returns the
    network, its memberships, and those activities, (relations, 2, N)."""
    rng, relations = np.random.default_rng(seed), {}
    memberships = np.tile(softmax(3 * rng.standard_normal((N, 3)), axis=1), (n_snapshots, 1, 1))
    activities = rng.lognormal(-(spread**2) / 2, spread, (3, 2, N))
    for (name, B), own in zip(confusing().items(), activities, strict=True):
        rates = np.outer(*own) * (memberships @ B @ memberships.mT)
        relations[name] = (rng.poisson(rates) > 0) & ~np.eye(N, dtype=bool)
    return Network.from_arrays(relations), memberships, activities


def fitted(network: Network, n_roles: Any, seed: int, **options: Any) -> DMMSB:
    return DMMSB(n_roles, random_state=seed, n_threads=1, **options).fit(network)


def as_one_mode(network: Network) -> Network:
    """Directed, with the targets after the sources."""
    N, M = len(network.nodes), len(network.node_sets[-1].nodes)
    corner, snapshots = sparse.csr_array((M, N)), []
    for time in network.times:
        cells = network.adjacency(time) + np.nan * network.unobserved(time)
        snapshots.append(sparse.block_array([[None, cells], [corner, None]]))
    return Network.from_arrays(snapshots, present=network.all_present)


def two_mode_accuracy(B: np.ndarray, n_nodes: tuple[int, int], n_seeds: int) -> dict[str, float]:
    errors, floors, covered = [], [], []
    for seed in range(n_seeds):
        drawn = simulate(n_nodes, B, random_state=seed)
        model, truths = fitted(drawn.network, (3, 4), seed), drawn[1:3]
        errors.append(list(map(error, (model.memberships_, model.target_memberships_), truths)))
        floors.append(list(map(error, two_mode_posterior_means(drawn, 3, n_draws=100), truths)))
        covered.append([coverage(model, truths[0]), coverage(model, truths[1], side="target")])
    floor, shares = np.mean(floors, axis=0), np.mean(covered, axis=0)
    row = {}
    for k, side in enumerate(("sources", "targets")):
        ratio = np.mean(errors, axis=0)[k] / floor[k]
        row |= {f"{side}: floor": floor[k], f"{side}: over it": ratio, f"{side}: cover": shares[k]}
    return row


def two_mode_speed(N: int, n_seeds: int, has_rival: bool) -> dict[str, Any]:
    """A source has 20 edges. As one network, the two sides need seven roles."""
    M, runs = N // 5, []
    for seed in range(n_seeds):
        drawn = simulate((N, M), TWO_MODE_B * 20 / (M * TWO_MODE_B.mean()), random_state=seed)
        model, seconds = timed(fitted, drawn.network, (3, 4), seed)
        rival = timed(fitted, as_one_mode(drawn.network), 7, seed)[1] if has_rival else np.nan
        runs.append((seconds, model.n_iter_, error(model.memberships_, drawn.memberships), rival))
    seconds, n_iterations, of_sources, rival = np.mean(runs, axis=0)
    row = {"sources": N, "targets": M, "seconds": seconds}
    row |= {"µs an edge": 1e6 * seconds / (20 * N), "iterations": n_iterations, "error": of_sources}
    return row | ({"as one network, over ours": rival / seconds} if has_rival else {})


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
        "coverage": np.mean(covered),
    }


def cost_of_relations(N: int, K: int, n_layers: int, degree: int, n_seeds: int) -> dict[str, float]:
    """`degree` is of all relations together. Both networks have the same memberships."""
    shape = np.eye(K) + 0.02
    B = shape * degree / (shape.mean() * (N - 1))
    options, seconds = {"degree_corrected": K > 5}, []
    for seed in range(n_seeds):
        networks = {
            "several": simulate(N, dict.fromkeys(range(n_layers), B / n_layers), random_state=seed),
            "one": simulate(N, B, random_state=seed),
        }
        fits = {k: partial(fitted, one.network, K, seed, **options) for k, one in networks.items()}
        seconds.append(list(race(fits, rounds=1).values()))
    steps = {}
    for name, drawn in networks.items():
        solver = DMMSB(K, **options)._setup(drawn.network, Resources(1)).solver
        steps[name] = partial(solver.step, open_cold(solver, 0, seed=0), 0.0)
    race(steps, rounds=4)  # the first iterations do less
    of_steps = race(steps, rounds=10)
    several, one = np.sum(seconds, axis=0)
    return {"an iteration": of_steps["several"] / of_steps["one"], "a whole fit": several / one}


def run(args: Namespace) -> list[Table]:
    accuracy, speed = Table("Two modes, against the floor"), Table("Two modes: time")
    joint, cost = Table("Three relations"), Table("Several relations, over one")
    n_seeds, scale = (1, 5) if args.quick else (10, 1)
    with one_core(), threadpool_limits(1):
        for name, B in list(TWO_MODES.items())[: 1 if args.quick else None]:
            accuracy.add({"B": name} | two_mode_accuracy(B, (250 // scale, 200 // scale), n_seeds))
        sizes = [(1000, True), (10_000, True), (100_000, False)]
        for N, has_rival in [(500, True)] if args.quick else sizes:
            speed.add(two_mode_speed(N, n_seeds, has_rival))
        for name, B, planted in [
            ("one snapshot", confusing(), {}),
            ("sparse", confusing(0.06, 0.004), {}),
            ("undirected hubs", confusing(), {"directed": False, "activity_spread": 0.7}),
            ("hubs in each relation", None, {"activity_spread": 0.7}),
            (
                "lasting ties",
                confusing(),
                {"n_snapshots": 4, "persistence": 0.8, "tie_memory": 0.5},
            ),
        ]:
            joint.add({"network": name} | joint_accuracy(250 // scale, n_seeds, B, **planted))
        cases = [(5, 3, 30), (5, 10, 30), (20, 3, 30), (20, 3, 90)]
        for K, n_layers, degree in cases[: 1 if args.quick else None]:
            row = {"K": K, "relations": n_layers, "degree": degree}
            cost.add(row | cost_of_relations(2000 // scale, K, n_layers, degree, n_seeds))
    return [accuracy, speed, joint, cost]


if __name__ == "__main__":
    main(run)
