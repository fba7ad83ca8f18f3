"""Held-out pairs and recorded groups on real networks, beside simple baselines."""

from argparse import Namespace
from typing import Any

import numpy as np
from sklearn import metrics

from dmmsb import DMMSB, Network

from . import datasets
from .harness import Table, main
from .versions import FIRST_RELEASE, ROOT, built, fitter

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


def held_out(name: str, network: Network, K: int, corrected: bool, seed: int = 7) -> dict[str, Any]:
    edges = datasets.dense(network)
    possible = datasets.possible_pairs(network)
    hidden = possible & (np.random.default_rng(seed).random(edges.shape) < 0.1)
    t, i, j = np.nonzero(hidden)
    pairs = network.nodes[i], network.nodes[j], network.times[t]
    model = DMMSB(K, degree_corrected=corrected, random_state=0).fit(
        network.with_unobserved(*pairs)
    )
    y, p = edges[hidden], model.predict_proba(*pairs)
    with_history = model.predict_proba(*pairs, history=True)

    # The baseline's pseudo-count is the one that is best on the held-out pairs themselves.
    seen = possible & ~hidden
    links, chances = (edges & seen).sum(axis=0)[i, j], seen.sum(axis=0)[i, j]
    density = edges[seen].mean()
    frequencies = [(links + c * density) / (chances + c) for c in (0.25, 0.5, 1, 2, 4, 8)]
    frequency = min(frequencies, key=lambda f: metrics.log_loss(y, f))
    nodes = network.nodes
    total = sum(
        model.predict_proba(nodes[:, None], nodes, time)[mask].sum()
        for time, mask in zip(network.times, possible, strict=True)
    )
    return {
        "network": name,
        "K": K,
        "model": "corrected" if corrected else "plain",
        "κ": model.tie_memory_,
        "roles alone": ranking(y, p),
        "with history": ranking(y, with_history),
        "frequency": ranking(y, frequency),
        "log loss, in that order": " / ".join(
            f"{metrics.log_loss(y, one):.3g}" for one in (p, with_history, frequency)
        ),
        "Σp / edges": total / edges[possible].sum(),
    }


def across_splits(network: Network, K: int, corrected: bool, n_splits: int) -> dict[str, Any]:
    rows = [held_out("enron", network, K, corrected, seed) for seed in range(100, 100 + n_splits)]
    auc = [float(row["roles alone"].split()[0]) for row in rows]
    row = {"K": K, "model": rows[0]["model"], "mean AUC": np.mean(auc)}
    return row | {"least": min(auc), "most": max(auc)}


def nmi_with(network: Network, memberships: np.ndarray, recorded: np.ndarray) -> float:
    """Of each snapshot's dominant roles with the nodes' recorded groups, averaged."""
    known = recorded != ""
    dominant = memberships[network.n_edges > 0].argmax(axis=2)[:, known]
    return np.mean([metrics.normalized_mutual_info_score(recorded[known], day) for day in dominant])


def groups(name: str, network: Network, K: int, n_seeds: int, args: Namespace) -> dict[str, Any]:
    recorded = datasets.attribute(name, args.data, network, "group")
    row: dict[str, Any] = {"network": name, "K": K, "seeds": n_seeds}
    versions = {
        "first release": (built(FIRST_RELEASE), {}),
        "without memory": (ROOT, {"tie_memory": 0}),
        "default": (ROOT, {}),
    }
    for label, (folder, own) in versions.items():
        options = {"n_roles": K, "degree_corrected": True} | own
        with fitter(folder) as fit:
            fits = [fit("DMMSB", options | {"random_state": s}, network) for s in range(n_seeds)]
        row[label] = np.mean([nmi_with(network, one["memberships"], recorded) for one in fits])
    return row


def run(args: Namespace) -> list[Table]:
    hidden, splits = Table("A tenth of the pairs held out"), Table("Enron over ten splits")
    recorded = Table("Dominant roles against recorded groups")
    for name, K in list(ROLES.items())[: 1 if args.quick else None] if args.data else ():
        network = datasets.load(name, args.data)
        if name == "enron":
            hidden.add(held_out(name, network, 5, False))
            splits.add(across_splits(network, 5, False, 1 if args.quick else 10))
        hidden.add(held_out(name, network, K, True))
        if name in ("highschool", "workplace", "eu_email"):
            recorded.add(groups(name, network, K, 2 if name == "eu_email" else 10, args))
    return [hidden, recorded, splits]


if __name__ == "__main__":
    main(run)
