"""Small fits of two-mode networks and of several relations."""

import warnings
from functools import cache

import numpy as np

import dmmsb

RECTANGLE = np.array([[0.9, 0.01, 0.8], [0.01, 0.7, 0.85]])
ODD_NAME = "<b id=bold>$x^{$"


def fitted(network, n_roles, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dmmsb.FitWarning)
        model = dmmsb.DMMSB(n_roles, n_init=1, max_iter=8, n_threads=1, random_state=0, **options)
        return model.fit(network)


@cache
def shoppers():
    """Both sides number their nodes from 0, so only labels tell them apart."""
    network = dmmsb.simulate((30, 45), RECTANGLE, 3, persistence=0.9, random_state=0).network
    people, items = (
        {"label": np.array([f"{word} {k}" for k in range(n)])}
        for word, n in (("person", 30), ("item", 45))
    )
    return fitted(network.with_attributes(people, target_nodes=items), (2, 3))


@cache
def bills():
    """Each target exists in one snapshot."""
    time, source, target = np.nonzero(np.random.default_rng(0).random((3, 20, 10)) < 0.4)
    names = [f"bill {t}-{j}" for t, j in zip(time, target, strict=True)]
    return fitted(dmmsb.Network.from_edges(source, names, time, bipartite=True), 2)


@cache
def colleagues():
    """The second relation is far sparser, and was not recorded at the last time."""
    rng, adjacency = np.random.default_rng(0), {}
    same = np.equal.outer(np.arange(30) < 12, np.arange(30) < 12)
    for name, chances in (("advice", 0.02 + 0.6 * same), (ODD_NAME, 0.1 * ~same)):
        adjacency[name] = (rng.random((3, 30, 30)) < chances) * (1 - np.eye(30))
    adjacency[ODD_NAME][-1] = np.nan
    return fitted(dmmsb.Network.from_arrays(adjacency), 2)


@cache
def many_relations():
    """Fourteen, of which the first two have the fewest edges."""
    matrices = {f"kind {k}": (0.1 if k < 2 else 0.6) * np.eye(2) for k in range(14)}
    return fitted(dmmsb.simulate(25, matrices, random_state=0).network, 2)


@cache
def with_everything():
    """Two modes, two relations, and covariates of both sides and of pairs."""
    rng = np.random.default_rng(0)
    drawn = dmmsb.simulate(
        (30, 45),
        {"buys": RECTANGLE, "returns": RECTANGLE[::-1] / 2},
        nodes={"age": rng.normal(size=30)},
        target_nodes={"price": rng.normal(size=45)},
        pairs={"distance": rng.normal(size=(30, 45)), "advert": rng.normal(size=(30, 45))},
        random_state=0,
    )
    covariates = {"role_covariates": ["age", "price"], "pair_covariates": ["distance", "advert"]}
    return fitted(drawn.network, (2, 3), **covariates)
