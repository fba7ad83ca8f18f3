"""dmmsb beside tools that find many groups in one snapshot, on one core each."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial

import igraph
import numpy as np
from scipy import sparse
from sklearn.decomposition import NMF
from threadpoolctl import threadpool_limits

from tests.planted.groups import Planted, groups, overlap
from tests.planted.scores import error, overlapping_nmi
from tests.planted.settings import dense

from . import compare
from .harness import Table, fitted, main, one_core, timed

Found = tuple[np.ndarray, float]  # memberships (1, N, any number of groups), and seconds
_RESOLUTIONS = 0.5, 1, 2, 4
_TIME_OUT = 180


def ours(drawn: Planted, seed: int) -> Found:
    model, seconds = timed(
        fitted, drawn.network, drawn.memberships.shape[2], seed, degree_corrected=True
    )
    return model.memberships_, seconds


def factorised(drawn: Planted, seed: int, by_degree: bool) -> Found:
    """With `by_degree`, each entry is divided by the roots of its ends' degrees."""
    edges = drawn.network.adjacency().astype(np.float64)
    if by_degree:
        scale = sparse.diags_array(np.maximum(edges.sum(axis=1), 1) ** -0.5)
        edges = scale @ edges @ scale
    model = NMF(drawn.memberships.shape[2], init="nndsvd", random_state=seed)
    left, seconds = timed(model.fit_transform, edges)
    shares = left * model.components_.sum(axis=1) + 1e-12
    return (shares / shares.sum(axis=1, keepdims=True))[None], seconds


def leiden(drawn: Planted, seed: int) -> Found:
    """At the resolution that is best in hindsight. The time is that of one run."""
    graph = igraph.Graph(
        len(drawn.network.nodes), np.transpose(sparse.triu(drawn.network.adjacency()).nonzero())
    )
    runs = []
    for resolution in _RESOLUTIONS:
        found, seconds = timed(
            graph.community_leiden, "modularity", resolution=resolution, n_iterations=-1
        )
        labels = np.array(found.membership)
        largest = np.argsort(-np.bincount(labels))[: 2 * drawn.memberships.shape[2]]
        runs.append(((labels[:, None] == largest)[None].astype(float), seconds))
    return max(runs, key=lambda run: overlapping_nmi(run[0], drawn.memberships))


def graph_tool(drawn: Planted, seed: int) -> Found:
    edges = dense(drawn.network)
    task = compare.Task(edges, edges[0], None, drawn.memberships.shape[2], has_hubs=True)
    allowance = Namespace(starts=1, time_out=_TIME_OUT, peers=None)
    found = compare.run_peer((None, ["run_graph_tool.py", "undirected"]), task, seed, allowance)
    if isinstance(found, str):
        raise RuntimeError(found)
    return found["memberships"], float(found["seconds"])


TOOLS: dict[str, Callable[[Planted, int], Found]] = {
    "dmmsb": ours,
    "NMF": partial(factorised, by_degree=False),
    "NMF, scaled by degree": partial(factorised, by_degree=True),
    "Leiden": leiden,
    "graph-tool": graph_tool,
}


def scores(tool: str, draws: list[Planted]) -> dict[str, object]:
    try:
        runs = [(*TOOLS[tool](drawn, seed), drawn.memberships) for seed, drawn in enumerate(draws)]
    except RuntimeError as failure:
        return {"seconds": str(failure)}
    row: dict[str, object] = {
        "seconds": np.mean([seconds for _, seconds, _ in runs]),
        "NMI": np.mean([overlapping_nmi(found, truth) for found, _, truth in runs]),
    }
    if tool != "Leiden":  # it chooses its own number of groups
        row["ℓ2 error"] = np.mean([error(found, truth) for found, _, truth in runs])
    return row


def run(args: Namespace) -> list[Table]:
    table, tools = Table("Many groups in one snapshot"), list(TOOLS)
    if args.quick:
        networks, tools = {"small": [groups(100, 3, 10, 1, 0)]}, tools[:-1]
    else:
        networks = {"Overlap": [overlap(seed) for seed in range(2)]} | {
            f"Groups({N}, {K}, 30, 1)": [groups(N, K, 30, 1, seed) for seed in range(2)]
            for N, K in [(1500, 20), (5000, 50)]
        }
    with one_core(), threadpool_limits(1):
        ours(groups(100, 3, 10, 1, 0), 0)  # loads the libraries
        for name, draws in networks.items():
            for tool in tools:
                table.add({"network": name, "tool": tool} | scores(tool, draws))
    return [table]


if __name__ == "__main__":
    main(run)
