"""The law of bonds: whether it is learned, what it predicts, and whether a unit matters."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dmmsb import DMMSB, Network, analysis, load_sampson, simulate
from dmmsb.model.pasts import pasts_at
from dmmsb.model.urn import Urn
from dmmsb.models.estimator import fit_of
from dmmsb.network.data import with_hidden
from dmmsb.network.holdout import Fold, folds
from tests.planted.lasting import COMPATIBILITY, bonds, lasting, lognormal_bonds, urn

from . import datasets
from .harness import Table, fitted, main

Row = dict[str, Any]
_ROLES = {"enron": 5, "workplace": 12, "highschool": 9, "icews": 6, "disputes": 3, "colab": 10}
_PLANTED = {
    "Urn(0.9)": (partial(urn, 0.9), "0.5, 0, 0.75"),
    "Bonds(0.9)": (partial(bonds, 0.9), "0, 3.3, 1"),
    "Lasting(0.5, 0.9)": (partial(lasting, 0.5, 0.9), "1, 0, 0"),
    "independent ties": (partial(lasting, 0, 0.9), "0, 0, any"),
}


def learned(seeds: range, size: dict[str, int]) -> Table:
    table = Table("The law that is learned")
    for name, (draw, truth) in _PLANTED.items():
        models = [fitted(draw(seed, **size).network, 3, seed) for seed in seeds]
        found = np.mean([(*one.bonds_, one.reciprocity_) for one in models], axis=0).round(2)
        cells = dict(zip(("c₀", "c₁", "d", "reverse share", "η"), found, strict=True))
        table.add({"network": name, "planted c₀, c₁, d": truth} | cells)
    return table


def _loaded(name: str, folder: Path) -> Network:
    network = datasets.load(name, folder)
    network = network.only("matlCoop") if name == "icews" else network
    return network.at(network.times[network.n_edges > 0])


def _loss(network: Network, fold: Fold, model: DMMSB, law: Urn) -> float:
    """In nats an edge, of each hidden pair at each time given its true past."""
    fit, is_edge = fit_of(model), fold.values > 0
    graph = replace(network.graph(), own_clock=fit.term().graph.clock)
    p = fit.law.probability(fit.values(*fold.triples) / fold.thinning)
    given = law.given(p, pasts_at(graph, law, fold.triples))
    return -fold.weights @ fit.law.log_at(is_edge, given) / is_edge.sum()


def hidden_sequences(name: str, folder: Path, seeds: range) -> Row:
    """The last-state law has the κ that is best in hindsight."""
    network, losses = _loaded(name, folder), []
    copies = [Urn(kappa) for kappa in np.arange(0, 0.9, 0.03)]
    for seed in seeds:
        [fold] = folds(network, 1, 0.1, np.random.default_rng(seed))
        loss, seen = partial(_loss, network, fold), with_hidden(network, fold.triples)
        fit_seen = partial(fitted, seen, _ROLES[name], seed, degree_corrected=True, n_spans="all")
        whole = fit_seen()
        last = fit_seen(tie_memory=min(copies, key=partial(loss, whole)).tie_memory, reciprocity=0)
        of_whole = loss(whole, fit_of(whole).terms[0].memory.urn)
        losses.append([min(map(partial(loss, last), copies)), of_whole])
    of_last, of_whole = np.mean(losses, axis=0)
    row = {"network": name, "last state": of_last, "whole past": of_whole}
    return row | {"change": f"{of_whole / of_last - 1:+.1%}"}


def drawn_reciprocity(name: str, network: Network, K: int, seeds: range) -> Row:
    def drawn(seed: int, **options: Any) -> np.ndarray:
        model = fitted(network, K, seed, degree_corrected="auto", **options)
        table = analysis.goodness_of_fit(model, 10).statistics.set_index("statistic")
        return table.loc["reciprocity", ["observed", "mean"]].to_numpy()

    observed, found = np.mean([drawn(seed) for seed in seeds], axis=0)
    without = np.mean([drawn(seed, reciprocity=0)[1] for seed in seeds[:3]])
    return {"network": name, "observed": observed, "drawn": found, "with `reciprocity=0`": without}


def in_other_units(name: str, weights: np.ndarray, directed: bool) -> Row:
    first, *others = (
        fitted(Network.from_arrays(unit * weights, directed), "auto", 0, counts=True)
        for unit in (1, 20, 0.001)
    )
    gaps = [np.abs(one.memberships_ - first.memberships_).max() for one in others]
    roles = ", ".join(str(one.n_roles_) for one in (first, *others))
    return {"weights": name, "roles, times 1, 20 and 0.001": roles, "largest gap": max(gaps)}


def forecast_totals(seeds: range, size: dict[str, int]) -> Table:
    """Over the observed: of the weights at the last fitted snapshot, and of the next edges."""
    N, T = size.get("N", 100), size.get("T", 10)
    draw = partial(simulate, N, 10 * COMPATIBILITY, T, counts=True, persistence=0.9)
    kinds = {
        "copies, κ = 0.7": lambda seed: draw(tie_memory=0.7, dispersion=3, random_state=seed),
        "an urn": lambda seed: draw(tie_memory=1 / 3, bond_decay=0.75, random_state=seed),
        "lognormal bonds": partial(lognormal_bonds, N=N, T=T),
    }
    table, (i, j) = Table("Totals of forecasts"), np.indices((N, N))
    for name, planted in kinds.items():
        ratios = []
        for seed in seeds:
            network = planted(seed).network
            model = fitted(network.at(range(T - 1)), 3, seed, counts=True, degree_corrected="auto")
            last, after = (network.adjacency(t, weighted=True) for t in (T - 2, T - 1))
            counts, edges = model.predict_counts(i, j, T - 2), model.forecast_proba(i, j)
            ratios.append([counts.sum() / last.sum(), edges.sum() / after.nnz])
        means, worst = np.mean(ratios, axis=0), np.abs(np.subtract(ratios, 1)).max()
        table.add(
            {
                "counts with": name,
                "fitted weights": means[0],
                "next edges": means[1],
                "worst gap": worst,
            }
        )
    return table


def run(args: Namespace) -> list[Table]:
    seeds, size = (range(1), {"N": 40, "T": 3}) if args.quick else (range(10), {})
    mutual, weights = {"Sampson": (load_sampson(), 3)}, {}
    drawn = urn(0.9, 0, **size).network
    edges = np.array([drawn.adjacency(time).toarray() for time in drawn.times])
    weights["lognormal"] = edges * np.random.default_rng(0).lognormal(0, 1, edges.shape), True
    if args.data and not args.quick:
        mutual["enron"] = datasets.load("enron", args.data), 5
        mutual["lazega, friendship"] = datasets.load("lazega", args.data).only("friendship"), 4
        contacts = _loaded("workplace", args.data)
        by_day = [contacts.adjacency(day, weighted=True).toarray() for day in contacts.times[:3]]
        weights["workplace's contacts"] = np.array(by_day), False
    names = list(_ROLES)[: 1 if args.quick else None] if args.data else []
    return [
        learned(seeds, size),
        forecast_totals(seeds, size),
        Table.of("Hidden pairs", (hidden_sequences(name, args.data, seeds) for name in names)),
        Table.of("Reciprocity", (drawn_reciprocity(n, *own, seeds) for n, own in mutual.items())),
        Table.of("Units", (in_other_units(name, *own) for name, own in weights.items())),
    ]


if __name__ == "__main__":
    main(run)
