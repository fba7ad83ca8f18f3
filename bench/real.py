"""Held-out pairs and recorded groups on real networks, beside simple baselines."""

from argparse import Namespace
from typing import Any

import numpy as np
from sklearn import metrics

from dmmsb import Network
from tests.planted.settings import dense

from . import datasets
from .harness import Table, fitted, main

ROLES = {
    "enron": 10,
    "highschool": 9,
    "workplace": 12,
    "eu_email": 10,
    "CollegeMsg": 5,
    "disputes": 5,
}


def ranking(y: np.ndarray, p: np.ndarray) -> str:
    return f"{metrics.roc_auc_score(y, p):.3f} / {metrics.average_precision_score(y, p):.3f}"


def held_out(name: str, network: Network, K: int, corrected: bool) -> dict[str, Any]:
    edges = dense(network)
    possible = datasets.possible_pairs(network)
    hidden = possible & (np.random.default_rng(7).random(edges.shape) < 0.1)
    t, i, j = np.nonzero(hidden)
    pairs = network.nodes[i], network.nodes[j], network.times[t]
    model = fitted(network.with_unobserved(*pairs), K, 0, degree_corrected=corrected)
    y, p = edges[hidden], model.predict_proba(*pairs)
    with_history = model.predict_proba(*pairs, history=True)

    # The baseline's pseudo-count is the one that is best on the held-out pairs themselves.
    seen = possible & ~hidden
    links, chances = (edges & seen).sum(axis=0)[i, j], seen.sum(axis=0)[i, j]
    density = edges[seen].mean()
    frequencies = [(links + c * density) / (chances + c) for c in (0.25, 0.5, 1, 2, 4, 8)]
    frequency = min(frequencies, key=lambda f: metrics.log_loss(y, f))
    return {
        "network": name,
        "K": K,
        "model": "corrected" if corrected else "plain",
        "roles alone": ranking(y, p),
        "with history": ranking(y, with_history),
        "frequency": ranking(y, frequency),
        "log loss, in that order": " / ".join(
            f"{metrics.log_loss(y, one):.3g}" for one in (p, with_history, frequency)
        ),
    }


def nmi_with(network: Network, memberships: np.ndarray, recorded: np.ndarray) -> float:
    """Of each snapshot's dominant roles with the nodes' recorded groups, averaged."""
    known = recorded != ""
    dominant = memberships[network.n_edges > 0].argmax(axis=2)[:, known]
    return np.mean([metrics.normalized_mutual_info_score(recorded[known], day) for day in dominant])


def run(args: Namespace) -> list[Table]:
    table = Table("A tenth of the pairs held out")
    for name, K in list(ROLES.items())[: 1 if args.quick else None] if args.data else ():
        network = datasets.load(name, args.data)
        if name == "enron":
            table.add(held_out(name, network, 5, False))
        row = held_out(name, network, K, True)
        if name in ("highschool", "workplace", "eu_email"):
            recorded = datasets.attribute(name, args.data, network, "group")
            whole = fitted(network, K, 0, degree_corrected=True)
            row["NMI"] = nmi_with(network, whole.memberships_, recorded)
        table.add(row)
    return [table]


if __name__ == "__main__":
    main(run)
