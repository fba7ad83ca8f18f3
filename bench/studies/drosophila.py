"""The paper's section 5.4: gene networks of the fruit fly, with four roles."""

from argparse import Namespace

import numpy as np
import pandas as pd

from dmmsb import DMMSB, analysis

from .. import datasets
from ..harness import Table, main
from . import SOLVERS

GENES = "Optix", "dl", "l(2)efl", "tok"


def measures(model: DMMSB, stages: pd.Series, terms: pd.DataFrame) -> dict[str, str]:
    B, shares, network = model.compatibility_, model.memberships_, model.network_
    moves, times = np.abs(np.diff(shares, axis=0)).sum(axis=2).mean(axis=1) / 2, network.times
    hatching = int((stages[times] == "embryo").sum()) - 1
    top = int(moves.argmax())
    labels = list(network.node_attributes["label"])
    ranges = [
        f"{np.ptp(shares[:, labels.index(g)], axis=0).max():.2f}" if g in labels else "absent"
        for g in GENES
    ]
    table = analysis.enrichment(model, terms, analysis.cluster_memberships(model))
    commonest = table.groupby(["group", "term"])["score"].mean().groupby("group").idxmax()
    return {
        "B: least on the diagonal, most off it": (
            f"{np.diag(B).min():.2g}, {B[~np.eye(4, dtype=bool)].max():.2g}"
        ),
        "rank of the move out of the embryo": f"{(moves >= moves[hatching]).sum()} of {len(moves)}",
        "largest move, between steps": f"{times[top]} and {times[top + 1]}",
        f"range of {', '.join(GENES)}": ", ".join(ranges),
        "different commonest terms in four clusters": str(len({term for _, term in commonest})),
        "terms enriched at some time, q < 0.05": (
            f"{table['term'][table['q_value'] < 0.05].nunique()} of {table['term'].nunique()}"
        ),
    }


def run(args: Namespace) -> list[Table]:
    table = Table("Drosophila with four roles")
    if args.data:
        folder, whole = args.data / "data" / "drosophila", datasets.load("drosophila", args.data)
        stages = pd.read_csv(folder / "times.csv", index_col="time")["stage"]
        terms = pd.read_csv(folder / "go_annotations.csv", dtype=str).query(
            "ontology == 'Biological_Process'"
        )
        terms = (
            terms[["id", "term"]]
            .drop_duplicates()
            .groupby("term")
            .filter(lambda genes: len(genes) >= 15)
        )
        found = {}
        for step in (11,) if args.quick else (3, 1):
            network = whole.at(whole.times[::step])
            for name, solver in SOLVERS.items():
                model = DMMSB(
                    4,
                    solver=solver,
                    degree_corrected=False,
                    n_init=2,
                    max_iter=10 if args.quick else 1000,
                    random_state=0,
                )
                found[f"{len(network.times)} networks, {name}"] = measures(
                    model.fit(network), stages, terms
                ) | {"converged": "yes" if model.converged_ else "no"}
        for measure in next(iter(found.values())):
            table.add({"measure": measure} | {name: one[measure] for name, one in found.items()})
    return [table]


if __name__ == "__main__":
    main(run)
