"""Held-out pairs, forecasts and recorded groups on real networks, beside simple baselines."""

from argparse import Namespace
from typing import Any

import numpy as np
from sklearn import metrics

from dmmsb import DMMSB, Network

from . import baselines, datasets
from .harness import Table, main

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
    edges, possible = datasets.dense(network), datasets.possible_pairs(network)
    hidden = possible & (np.random.default_rng(seed).random(edges.shape) < 0.1)
    t, i, j = np.nonzero(hidden)
    pairs = network.nodes[i], network.nodes[j], network.times[t]
    model = DMMSB(K, degree_corrected=corrected, random_state=0).fit(
        network.with_unobserved(*pairs)
    )
    y, p = edges[hidden], model.predict_proba(*pairs)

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
        "AUC / AP": ranking(y, p),
        "frequency's AUC / AP": ranking(y, frequency),
        "log loss": metrics.log_loss(y, p),
        "frequency's log loss": metrics.log_loss(y, frequency),
        "Σp / edges": total / edges[possible].sum(),
    }


def across_splits(network: Network, K: int, corrected: bool, n_splits: int) -> dict[str, Any]:
    rows = [held_out("enron", network, K, corrected, seed) for seed in range(100, 100 + n_splits)]
    auc = [float(row["AUC / AP"].split()[0]) for row in rows]
    row = {"K": K, "model": rows[0]["model"], "mean AUC": np.mean(auc)}
    return row | {"least": min(auc), "most": max(auc)}


def forecast(name: str, network: Network, K: int, t: int, corrected: bool) -> dict[str, Any]:
    edges, pairs = datasets.dense(network), datasets.possible_pairs(network)[t]
    model = DMMSB(K, degree_corrected=corrected, random_state=0).fit(network.at(network.times[:t]))
    source, target = (network.nodes[end] for end in np.nonzero(pairs))
    y = edges[t][pairs]
    return {
        "network": name,
        "snapshot": str(network.times[t]),
        "model": "corrected" if corrected else "plain",
        "history and neighbours": ranking(y, baselines.history_and_neighbours(edges[:t])[pairs]),
        "model alone": ranking(y, model.forecast_proba(source, target, history=False)),
        "blend": ranking(y, model.forecast_proba(source, target)),
        "d": model.forecast_weights_.decay,
        "c": model.forecast_weights_.model_weight,
    }


def nmi_with(model: DMMSB, recorded: np.ndarray) -> float:
    """Of each snapshot's dominant roles with the nodes' recorded groups, averaged."""
    known = recorded != ""
    dominant = model.memberships_[model.network_.n_edges > 0].argmax(axis=2)[:, known]
    return np.mean([metrics.normalized_mutual_info_score(recorded[known], day) for day in dominant])


def groups(name: str, network: Network, K: int, recorded: np.ndarray) -> dict[str, Any]:
    row: dict[str, Any] = {"network": name, "K": K}
    for label, corrected in (("corrected", True), ("plain", False)):
        model = DMMSB(K, degree_corrected=corrected, random_state=0).fit(network)
        row[f"NMI, {label}"] = nmi_with(model, recorded)
    return row


def run(args: Namespace) -> list[Table]:
    hidden, ahead = Table("A tenth of the pairs held out"), Table("Forecasts (AUC / AP)")
    splits = Table("Enron over ten splits")
    recorded = Table("Dominant roles against recorded groups")
    for name, K in list(ROLES.items())[: 1 if args.quick else None] if args.data else ():
        network = datasets.load(name, args.data)
        last = len(network.times) - 1
        if name == "enron":
            hidden.add(held_out(name, network, 5, False))
            splits.add(across_splits(network, 5, False, 1 if args.quick else 10))
            for t in range(10, 11) if args.quick else range(6, 12):
                for corrected in (False, True):
                    ahead.add(forecast(name, network, 5, t, corrected))
        else:
            ahead.add(forecast(name, network, K, last, True))
        hidden.add(held_out(name, network, K, True))
        if name in ("highschool", "workplace", "eu_email"):
            recorded.add(
                groups(name, network, K, datasets.attribute(name, args.data, network, "group"))
            )
    return [hidden, ahead, recorded, splits]


if __name__ == "__main__":
    main(run)
