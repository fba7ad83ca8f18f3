"""Whether the sampler's intervals are honest: coverage, ranks, and halves of real networks."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import logit
from scipy.stats import chisquare

from dmmsb import Network, simulate
from tests.planted.lasting import bonds, lasting, urn
from tests.planted.scores import coverage, matching
from tests.planted.settings import SETTINGS, TWO_MODES, sparse_setting

from . import datasets
from .harness import Table, fitted, main

Row = dict[str, Any]
_PLAIN = {"tie_memory": 0, "reciprocity": 0, "n_spans": "all"}
_METHODS, _N_BINS = ("sampled", "variational"), 5


def kinds() -> Iterator[tuple[str, Callable[[int], Any], int]]:
    """Each with its draw from a seed, and its number of seeds."""
    for name in "II", "sparse":
        yield name, SETTINGS[name].draw, 10
    yield "II, five snapshots", partial(SETTINGS["II"].draw, n_snapshots=5, persistence=0.9), 5
    yield "sparse, reciprocity 0.5", partial(SETTINGS["sparse"].draw, reciprocity=0.5), 5
    size = {"N": 200, "T": 6}
    yield "Lasting(0.8, 0.9)", partial(lasting, 0.8, 0.9, **size), 3
    yield "Urn(0.9)", partial(urn, 0.9, **size), 3
    yield "Bonds(0.9)", partial(bonds, 0.9, **size), 3


def of_memberships(name: str, draw: Callable[[int], Any], n_seeds: int) -> Row:
    found = []
    for seed in range(2000, 2000 + n_seeds):
        drawn = draw(seed)
        model = fitted(drawn.network, 3, seed)
        found.append([coverage(model, drawn.memberships, 0, method=one) for one in _METHODS])
    return _coverages(name, found)


def _coverages(name: str, found: list[list[float]]) -> Row:
    sampled, variational = np.transpose(found)
    row = {"network": name, "coverage": sampled.mean(), "in the worst run": sampled.min()}
    return row | {"of the Gaussians": variational.mean()}


def of_two_modes(name: str, n_seeds: int) -> Row:
    found = []
    for seed in range(2000, 2000 + n_seeds):
        drawn = simulate((250, 200), TWO_MODES[name], random_state=seed)
        model, sides = fitted(drawn.network, (3, 4), seed), ("source", "target")
        of_side = list(zip(drawn[1:3], sides, strict=True))
        found.append(
            [
                np.mean([coverage(model, truth, 0, side, one) for truth, side in of_side])
                for one in _METHODS
            ]
        )
    return _coverages(f"two modes: {name}", found)


def of_many_roles(N: int, K: int) -> Row:
    setting = sparse_setting(N, K, 30)
    drawn = setting.draw(2000, 3, persistence=0.8)
    model, truth = fitted(drawn.network, K, 0), drawn.memberships
    posterior, planted = model.posterior(), setting.compatibility[0, 0]
    return {
        "N": N,
        "K": K,
        "coverage": coverage(model, truth, 0, method="sampled"),
        "B's diagonal / truth": np.median(posterior.compatibility, 0).diagonal().mean() / planted,
        "ρ": np.median(posterior.persistence),
        "the fit's B / truth": model.compatibility_.diagonal().mean() / planted,
        "the fit's ρ": model.persistence_,
    }


def _whatever_the_order(B: np.ndarray, rho: np.ndarray, sizes: np.ndarray) -> Row:
    """Of two roles, for each draw."""
    links = logit(B.astype(float).clip(1e-12, 1 - 1e-12))
    return {
        "links within roles": links[:, 0, 0] + links[:, 1, 1],
        "links between roles": links[:, 0, 1] + links[:, 1, 0],
        "ρ": rho,
        "the larger role's size": sizes.max(axis=1),
    }


def ranks(n_networks: int, N: int = 16) -> Iterator[Row]:
    """Simulation-based calibration (Talts and others 2018). B's prior is centred on the density, so
    only networks near one density are kept; a choice by the edges alone leaves ranks uniform."""
    from .peers.in_numpyro import from_the_prior

    drawn = from_the_prior(40 * n_networks, N, 2, 0.25)
    edges = drawn["edges"] * (1 - np.eye(N))
    kept = np.flatnonzero(abs(edges.sum(axis=(1, 2, 3)) / (2 * N * (N - 1)) - 0.25) < 0.05)
    names, found = ("compatibility", "persistence", "role_sizes"), []
    truth = _whatever_the_order(*(drawn[name] for name in names))
    for n in kept[:n_networks]:
        posterior = fitted(Network.from_arrays(edges[n], True), 2, int(n), **_PLAIN).posterior()
        own = _whatever_the_order(*(getattr(posterior, name) for name in names))
        found.append([np.mean(own[name] < truth[name][n]) for name in truth])
    for name, shares in zip(truth, np.transpose(found), strict=True):
        counts = np.histogram(shares, _N_BINS, (0, 1))[0]
        row = {"quantity": name, "ranks, by fifth": ", ".join(map(str, counts))}
        yield row | {"p of uniformity": chisquare(counts).pvalue}


def halves(name: str, K: int, folder: Path) -> Row:
    network = datasets.load(name, folder)
    whole = fitted(network, K, 0, degree_corrected="auto")
    i, j = np.triu_indices(len(network.nodes), 1)
    is_first, ends = np.random.default_rng(0).random(len(i)) < 0.5, []
    for is_hidden in is_first, ~is_first:
        pairs = network.nodes[np.array([i, j])[:, is_hidden]]
        times = network.times[:, None]
        half = network.with_unobserved(*pairs, times).with_unobserved(*pairs[::-1], times)
        options = whole.get_params() | {"degree_corrected": whole.degree_corrected_}
        model = type(whole)(**options).fit(half, warm_start=whole)
        order = matching(model.memberships_, whole.memberships_)
        by_method = [model.membership_intervals(method=one) for one in _METHODS]
        ends.append(np.array(by_method)[..., order])
    has_edges = np.array([(A := network.adjacency(t)).sum(0) + A.sum(1) for t in network.times]) > 0
    shares = np.array(ends)[..., (whole.memberships_ > 0.2) & has_edges[..., None]]
    lower, upper = np.moveaxis(logit(shares.clip(1e-9, 1 - 1e-9)), 2, 0)
    contradict = (abs(np.subtract(*(lower + upper))) > np.hypot(*(upper - lower))).mean(axis=1)
    widths = np.ptp(shares, axis=2).mean(axis=(0, 2))
    row = {"network": name, "K": K, "contradictions": contradict[0], "mean width": widths[0]}
    return row | {"of the Gaussians": contradict[1], "their width": widths[1]}


def run(args: Namespace) -> list[Table]:
    if args.quick:
        return [Table.of("Memberships", [of_memberships("II", SETTINGS["II"].draw, 1)])]
    memberships = Table.of("Memberships", (of_memberships(*kind) for kind in kinds()))
    for name in "chain", "chain, sparse", "a popular role, sparse":
        memberships.add(of_two_modes(name, 5))
    real = [("enron", 5), ("workplace", 12)] if args.data else []
    return [
        memberships,
        Table.of("Many roles", (of_many_roles(*size) for size in [(1000, 20), (2000, 50)])),
        Table.of("Halves", (halves(*one, args.data) for one in real)),
        Table.of("Ranks", ranks(200) if find_spec("numpyro") else []),
    ]


if __name__ == "__main__":
    main(run)
