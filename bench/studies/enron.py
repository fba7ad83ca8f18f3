"""The paper's section 5.3: Enron's mail in 2001, with five roles."""

from argparse import Namespace

import numpy as np

from dmmsb import DMMSB, read_network

from ..harness import Table, main
from . import SOLVERS

HAEDICKE, KITCHEN, LAY, AUGUST = "45", "65", "68", 7


def measures(model: DMMSB) -> dict[str, str]:
    B, shares, nodes = model.compatibility_, model.memberships_, list(model.network_.nodes)
    sizes = shares.mean(axis=(0, 1))
    sends, receives = (len(nodes) - 1) * B @ sizes, (len(nodes) - 1) * sizes @ B
    idle = int((sends + receives).argmin())
    active = np.delete(np.arange(5), idle)
    inward = (np.diag(B) * sizes * (len(nodes) - 1) / sends)[active]
    second = np.sort(shares[..., active], axis=2)[..., -2].mean(axis=0)
    rank = len(nodes) - second.argsort().argsort()
    lay = shares[AUGUST, nodes.index(LAY)]
    main = int(lay.argmax())
    return {
        "idlest role: share, edges sent and received a month": (
            f"{sizes[idle]:.0%}, {sends[idle]:.2f}, {receives[idle]:.2f}"
        ),
        "active roles: share of mail kept within": ", ".join(f"{x:.0%}" for x in inward),
        "active roles: sent over received": ", ".join(
            f"{x:.2f}" for x in (sends / receives)[active]
        ),
        "Haedicke's and Kitchen's rank by second active role": (
            f"{rank[nodes.index(HAEDICKE)]}, {rank[nodes.index(KITCHEN)]} of {len(nodes)}"
        ),
        "Lay's main role in August: share, sent over received": (
            f"{lay[main]:.0%}, {sends[main] / receives[main]:.2f}"
        ),
        "idlest role in October, November, December": ", ".join(
            f"{x:.0%}" for x in shares[-3:, :, idle].mean(axis=1)
        ),
        "people whose idle share rises by 0.25 in December": str(
            (shares[-1, :, idle] - shares[-2, :, idle] > 0.25).sum()
        ),
    }


def run(args: Namespace) -> list[Table]:
    table = Table("Enron with five roles")
    if args.data:
        folder = args.data / "data" / "enron"
        network = read_network(folder / "edges_2001_monthly.csv", nodes=folder / "nodes.csv")
        options = {
            "degree_corrected": False,
            "random_state": 0,
            "max_iter": 10 if args.quick else None,
        }
        found = {
            name: measures(DMMSB(5, solver=solver, **options).fit(network))
            for name, solver in SOLVERS.items()
        }
        for measure in found["default"]:
            table.add({"measure": measure} | {name: found[name][measure] for name in SOLVERS})
        mail = network.adjacency(network.times[AUGUST])
        lay = list(network.nodes).index(LAY)
        seen = f"{mail[[lay]].sum():.0f}, {mail[:, [lay]].sum():.0f}"
        table.add(
            {"measure": "Lay's edges out and in, as observed in August"}
            | dict.fromkeys(SOLVERS, seen)
        )
    return [table]


if __name__ == "__main__":
    main(run)
