"""graph-tool's degree-corrected blockmodel of the summed multigraph, as its guide fits one:
minimise the description length, then collect each node's marginals by MCMC."""

import sys
from time import perf_counter

import graph_tool as gt
import numpy as np
from graph_tool import inference

if __name__ == "__main__":
    given = np.load(sys.argv[1])
    total, K = given["edges"].sum(axis=0), int(given["n_roles"])
    is_directed = "undirected" not in sys.argv[3:]
    graph, N = gt.Graph(directed=is_directed), len(total)
    graph.add_vertex(N)
    graph.add_edge_list(
        np.argwhere(given["edges"] if is_directed else np.triu(given["edges"]))[:, 1:]
    )
    seed = int(given["seed"]) + 1  # graph-tool takes zero to mean no seed
    gt.seed_rng(seed)
    np.random.seed(seed)  # noqa: NPY002 (graph-tool draws from the global generator)
    print("ready", flush=True)
    began = perf_counter()
    starts = [
        inference.minimize_blockmodel_dl(graph, multilevel_mcmc_args={"B_min": K, "B_max": K})
        for _ in range(int(given["n_starts"]))
    ]
    state = min(starts, key=lambda start: start.entropy())
    groups, marginals = np.unique(state.b.a), np.zeros((N, K))
    for _ in range(100):
        state.mcmc_sweep(niter=1, d=0, allow_vacate=False)
        marginals[np.arange(N), np.searchsorted(groups, state.b.a)] += 0.01
    seconds = perf_counter() - began
    out, into = marginals * total.sum(axis=1)[:, None], marginals * total.sum(axis=0)[:, None]
    flows = marginals.T @ total @ marginals
    rates = flows / np.maximum(np.outer(out.sum(axis=0), into.sum(axis=0)), 1e-12)
    np.savez(sys.argv[2], memberships=[marginals], forecast=out @ rates @ into.T, seconds=seconds)
