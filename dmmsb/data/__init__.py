"""Sampson's monks, the one data set that ships with the library."""

import csv
from dataclasses import replace
from importlib.resources import files

import numpy as np

from ..network import Network
from ..network.data import with_node_sets


def _table(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((files(__name__) / name).read_text("utf-8").splitlines()))


def load_sampson() -> Network:
    """Who liked whom among 18 novice monks, in waves 1 to 3.

    Recorded by S. F. Sampson (1968), as distributed with statnet's ergm. Nodes are the monks'
    names. `node_attributes` holds Sampson's `group`, and `group3`, which places his waverers
    as Xing, Fu and Song do.
    """
    monks, ties = _table("sampson_nodes.csv"), _table("sampson_edges.csv")
    names = {monk["id"]: monk["label"] for monk in monks}
    network = Network.from_edges(
        [names[tie["source"]] for tie in ties],
        [names[tie["target"]] for tie in ties],
        [int(tie["time"]) for tie in ties],
        nodes=list(names.values()),
    )
    groups = {key: np.array([monk[key] for monk in monks], object) for key in ("group", "group3")}
    return with_node_sets(network, [replace(network.node_sets[0], fixed=groups)])
