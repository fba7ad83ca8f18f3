"""Odd edges, known roles and likeliest partners, beside rules that need no fit."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.metrics import roc_auc_score

from dmmsb import DMMSB, Network
from dmmsb.analysis import surprises
from tests.planted.changes import with_injected_edges
from tests.planted.groups import groups
from tests.planted.lasting import lasting, urn

from . import baselines, datasets
from .harness import Table, fitted, main

Row = dict[str, Any]
_HIDDEN_SHARE, _N_PARTNERS, _MOST_NODES_ASKED = 0.1, 10, 500


def odd_edges(name: str, network: Network, K: int, by_degree: bool, seeds: range) -> Row:
    found = []
    for seed in seeds:
        seen, injected = with_injected_edges(network, by_degree, np.random.default_rng(seed))
        odd = surprises(fitted(seen, K, seed, degree_corrected="auto"), n=None)
        t, i, j = (odd[column].to_numpy() for column in ("time", "source", "target"))
        scores = odd["surprise"], *(-one for one in baselines.of_edges(seen, t, i, j))
        found.append([roc_auc_score(injected.has(t, i, j), one) for one in scores])
    columns = "dmmsb", "product of degrees", "common neighbours", "the pair's other edges"
    row = {"network": name, "ends drawn": "by degree" if by_degree else "evenly"}
    return row | dict(zip(columns, np.mean(found, axis=0), strict=True))


def known_roles(name: str, folder: Path, seeds: range) -> Row:
    """On all edges as one undirected snapshot."""
    network, found = datasets.load(name, folder), []
    edges = baselines.ever_linked(network)
    truth = datasets.attribute(name, folder, network, "group")
    is_usable = (truth != "") & (edges.sum(axis=1) > 0)
    for seed in seeds:
        is_known = is_usable & (np.random.default_rng(seed).random(len(truth)) < 0.1)
        names, labels = np.unique(truth[is_known], return_inverse=True)
        model = DMMSB(len(names), random_state=seed, n_threads=1)
        known = dict(zip(np.flatnonzero(is_known), truth[is_known], strict=True))
        ours = model.fit_predict(edges, known_roles=known)[0]
        theirs = baselines.label_propagation(edges, np.flatnonzero(is_known), labels)
        guesses = model.role_names_[ours], *names[theirs]
        found.append([(one == truth)[is_usable & ~is_known].mean() for one in guesses])
    columns = "dmmsb", "label propagation", "label spreading"
    return {"network": name} | dict(zip(columns, np.mean(found, axis=0), strict=True))


def partners(name: str, folder: Path, K: int, seeds: range) -> Row:
    whole, found = sparse.triu(baselines.ever_linked(datasets.load(name, folder))).tocoo(), []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        is_hidden = rng.random(whole.nnz) < _HIDDEN_SHARE
        parts = (
            sparse.csr_array((part * 1.0, whole.coords), whole.shape)
            for part in (~is_hidden, is_hidden)
        )
        seen, hidden = (one + one.T for one in parts)
        model = fitted(Network.from_arrays(seen), K, seed, degree_corrected="auto")
        shared, n_found = baselines.resource_allocation(seen), np.zeros(2)
        asked = rng.permutation(np.flatnonzero(hidden.sum(axis=1)))[:_MOST_NODES_ASKED]
        for node in asked:
            scores = shared[[node]].toarray()[0] + 1e-9 * seen.sum(axis=0)
            scores[[node, *seen[[node]].indices]] = -1
            ours = model.likeliest_partners(node, _N_PARTNERS)["target"]
            wanted = hidden[[node]].toarray()[0]
            n_found += wanted[ours].sum(), wanted[np.argsort(-scores)[:_N_PARTNERS]].sum()
        found.append(n_found / hidden[asked].sum())
    ours, theirs = np.mean(found, axis=0)
    return {"network": name, "K": K, "dmmsb": ours, "resource allocation": theirs}


def _networks(args: Namespace) -> Iterator[tuple[str, Network, int, bool]]:
    if args.quick:
        yield "tiny", urn(0.9, 0, N=60, T=3).network, 3, False
        return
    yield "Urn(0.9)", urn(0.9, 0).network, 3, False
    yield "Lasting(0.5, 0.9)", lasting(0.5, 0.9, 0).network, 3, False
    yield "Groups(1000, 12, 20, 2)", groups(1000, 12, 20, 2, 0).network, 12, False
    for name, K in [("enron", 10), ("highschool", 9), ("cora", 7), ("ca-GrQc", 20)]:
        if args.data:
            yield name, datasets.load(name, args.data), K, True


def run(args: Namespace) -> list[Table]:
    seeds, data = range(1 if args.quick else 3), None if args.quick else args.data
    of_labels = [known_roles(name, data, range(5)) for name in ("cora", "eu_email") if data]
    of_partners = [
        partners(name, data, K, seeds) for name, K in [("cora", 7), ("ca-GrQc", 20)] if data
    ]
    return [
        Table.of("Injected edges (AUC)", (odd_edges(*one, seeds) for one in _networks(args))),
        Table.of("Other nodes placed rightly", of_labels),
        Table.of("Recall at ten", of_partners),
    ]


if __name__ == "__main__":
    main(run)
