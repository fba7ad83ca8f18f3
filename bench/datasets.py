"""The real networks, from the folder that `--data` names."""

from pathlib import Path

import numpy as np

import dmmsb

_DAY = 86_400


def load(name: str, folder: Path) -> dmmsb.Network:
    data = folder / "data" / name
    if name == "enron":
        return dmmsb.read_network(data / "edges_2001_monthly.csv")
    if name in ("highschool", "workplace"):
        return dmmsb.read_network(data / "edges.csv.gz", period=_DAY, directed=False)
    if name == "eu_email":  # up to the long gap in the record
        return dmmsb.read_network(data / "edges.csv.gz", period=30 * _DAY, end=510 * _DAY - 1)
    if name == "CollegeMsg":
        return dmmsb.read_network(folder / "formats" / "CollegeMsg.txt.gz", period="month")
    if name == "cora":
        return dmmsb.read_network(data / "edges.csv", directed=False)
    if name == "ca-GrQc":
        return dmmsb.read_network(folder / "formats" / "ca-GrQc.txt", directed=False)
    if name == "digg":
        return dmmsb.read_network(folder / "formats" / "out.munmun_digg_reply.gz", period="day")
    if name in ("enron10", "colab"):
        return dmmsb.read_network(data / "edges.csv", nodes=data / "nodes.csv", directed=False)
    if name in ("lazega", "icews"):
        return dmmsb.read_network(next(data.glob("edges.csv*")), layer="layer")
    if name == "igo_members":
        return _states_and_organisations(data)
    if name == "disputes":
        tables = {"nodes": data / "nodes.csv", "presence": data / "presence.csv"}
        return dmmsb.read_network(data / "edges.csv", directed=False, **tables)
    return dmmsb.read_network(data / "edges.csv.gz", nodes=data / "nodes.csv", directed=False)


def _states_and_organisations(data: Path) -> dmmsb.Network:
    import pandas as pd

    network = dmmsb.read_network(
        data / "edges.csv.gz",
        bipartite=True,
        nodes=data / "states.csv",
        target_nodes=data / "organisations.csv",
        presence=data / "presence.csv",
    )
    unknown = pd.read_csv(data / "missing.csv")
    return network.with_unobserved(unknown.source, unknown.target, unknown.time)


def attribute(name: str, folder: Path, network: dmmsb.Network, column: str) -> np.ndarray:
    """One column of a set's node table, in the order of the network's nodes; "" if unknown."""
    import pandas as pd

    table = pd.read_csv(folder / "data" / name / "nodes.csv", dtype=str, index_col="id")
    return table[column].reindex(network.nodes).fillna("").to_numpy()


def possible_pairs(network: dmmsb.Network) -> np.ndarray:
    """(T, N, N): pairs of distinct present nodes, each once if undirected."""
    N, present = len(network.nodes), network.present
    distinct = ~np.eye(N, dtype=bool) if network.directed else ~np.tri(N, dtype=bool)
    return present[:, :, None] & present[:, None, :] & distinct
