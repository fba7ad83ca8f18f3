"""Planted networks with covariates. They are drawn pair by pair, apart from `dmmsb.simulate`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

import dmmsb

N_OFFICES, N_USELESS = 4, 10


class Recipe(NamedTuple):
    n_nodes: int = 250
    n_snapshots: int = 1
    persistence: float = 0.0
    tie_memory: float = 0.0
    within: float = 0.15  # B's diagonal
    mixing: float = 1 / 30  # the rest of B, over that
    spread: float = 2.0  # of each logit, beyond the covariate's part
    on_roles: tuple[float, ...] = (1.0, 0.0, -1.0)  # of `score`
    on_office: float = 0.8
    on_distance: float = -0.4
    activity_spread: float = 0.0
    bond_shape: float | None = None  # of each pair's own lasting factor
    directed: bool = True
    tie_decay: float = 0.0  # with it, a pair that copies draws on its whole past

    def varied(self, seed: int) -> Recipe:
        """With a density, a mixing and a spread of its own, each uniform on the log scale."""
        low, high = np.log([(0.08, 0.01, 1.0), (0.4, 0.1, 3.5)])
        within, mixing, spread = np.exp(np.random.default_rng([seed, 1]).uniform(low, high))
        return self._replace(within=within, mixing=mixing, spread=spread)


class Attributed(NamedTuple):
    network: dmmsb.Network
    memberships: np.ndarray


def _persisting(shape: tuple[int, ...], rho: float, rng: np.random.Generator) -> np.ndarray:
    noise = rng.standard_normal(shape)
    for t in range(1, len(noise)):
        noise[t] = rho * noise[t - 1] + np.sqrt(1 - rho**2) * noise[t]
    return noise


def _symmetric(matrices: np.ndarray) -> np.ndarray:
    return np.triu(matrices, 1) + np.triu(matrices, 1).mT


def attributed(recipe: Recipe, seed: int) -> Attributed:
    """Nodes have a `score`, an `office`, a `floor` and `useless_0` to `useless_9`, and pairs a
    `distance`. The floor does nothing either. Offices cut across the roles."""
    rng = np.random.default_rng(seed)
    N, T = recipe[:2]
    K = len(recipe.on_roles)
    score, office = rng.standard_normal(N), rng.integers(N_OFFICES, size=N)
    places = rng.standard_normal((N, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    nodes = {"score": score, "office": office, "floor": rng.integers(3, size=N)}
    nodes |= {f"useless_{k}": rng.standard_normal(N) for k in range(N_USELESS)}

    logits = recipe.spread * _persisting((T, N, K), recipe.persistence, rng)
    memberships = softmax(logits + np.outer(score, recipe.on_roles), axis=2)
    factors = np.exp(recipe.on_office * (office[:, None] == office) + recipe.on_distance * distance)
    busy = np.exp(
        recipe.activity_spread * _persisting((T, 1 + recipe.directed, N), recipe.persistence, rng)
    )
    factors = factors * busy[:, 0, :, None] * busy[:, -1, None, :]
    if recipe.bond_shape is not None:
        factors = factors * rng.gamma(recipe.bond_shape, 1 / recipe.bond_shape, (N, N))
    B = recipe.within * np.where(np.eye(K), 1, recipe.mixing)
    edges = rng.poisson(factors / factors.mean() * (memberships @ B @ memberships.mT)) > 0
    links, chances, c = 0.0, 0.0, recipe.tie_memory / (1 - recipe.tie_memory)
    for t in range(1, T):
        links, chances = recipe.tie_decay * links + edges[t - 1], recipe.tie_decay * chances + 1
        lots = rng.random((N, N)) * (1 + chances * c)
        edges[t] = np.where(lots < chances * c, lots < links * c, edges[t])
    edges = edges & ~np.eye(N, dtype=bool) if recipe.directed else _symmetric(edges)
    network = dmmsb.Network.from_arrays(edges, recipe.directed)
    return Attributed(network.with_attributes(nodes, {"distance": distance}), memberships)
