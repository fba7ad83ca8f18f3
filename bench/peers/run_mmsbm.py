"""mmsbm on its numba back end, with sources as users and targets as items.

Each pair at each time is rated 0 or 1. With the argument `edges` it instead gets only the edges,
and fits its degree-corrected model.
"""

import sys
from time import perf_counter

import numpy as np
import pandas as pd
from mmsbm import MMSBM


def ratings(edges: np.ndarray, only_edges: bool) -> pd.DataFrame:
    t, i, j = np.nonzero(edges if only_edges else ~np.eye(edges.shape[1], dtype=bool) | edges)
    return pd.DataFrame({"users": i, "items": j, "ratings": edges[t, i, j].astype(int)})


def by_node(table: pd.DataFrame, n_nodes: int) -> np.ndarray:
    return table.set_axis(table.index.astype(int)).reindex(range(n_nodes)).fillna(0).to_numpy()


if __name__ == "__main__":
    given, only_edges = np.load(sys.argv[1]), sys.argv[3:] == ["edges"]
    edges, K, N = given["edges"], int(given["n_roles"]), given["edges"].shape[1]
    settings = {"seed": int(given["seed"]) + 1, "backend": "numba", "degree_corrected": only_edges}
    MMSBM(2, 2, iterations=2, **settings).fit(ratings(edges[:, :40, :40], only_edges))  # compiles
    train = ratings(edges, only_edges)
    model = MMSBM(K, K, iterations=500, sampling=int(given["n_starts"]), **settings)
    print("ready", flush=True)
    began = perf_counter()
    model.fit(train)
    seconds = perf_counter() - began

    known = np.ix_(np.unique(train["users"]), np.unique(train["items"]))
    i, j = (part.ravel() for part in np.broadcast_arrays(*known))
    pairs = pd.DataFrame({"users": i, "items": j})
    forecast = np.zeros((N, N))
    forecast[i, j] = model.predict(pairs)[:, -1]
    if only_edges:
        forecast[i, j] = model.predict_links(pairs)
    memberships = [by_node(model.theta, N), by_node(model.eta, N)]
    np.savez(sys.argv[2], memberships=memberships, forecast=forecast, seconds=seconds)
