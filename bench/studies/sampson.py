"""The paper's section 5.2: Sampson's monks."""

from argparse import Namespace

import numpy as np
from scipy.optimize import linear_sum_assignment

from dmmsb import DMMSB, LNMMSB, analysis, load_sampson, select_roles

from ..harness import Table, main
from . import SOLVERS


def in_their_groups(memberships: np.ndarray, groups: np.ndarray) -> int:
    counts = np.equal.outer(np.unique(groups), groups) @ np.eye(3)[memberships.argmax(axis=1)]
    return int(counts[linear_sum_assignment(counts, maximize=True)].sum())


def run(args: Namespace) -> list[Table]:
    network = load_sampson()
    static = Table("Sampson's last wave")
    dynamic = Table("Sampson's three waves")
    groups = network.node_attributes["group3"]
    for name, solver in SOLVERS.items():
        options = {"solver": solver, "degree_corrected": False, "reciprocity": 0, "random_state": 0}
        options["max_iter"] = 20 if args.quick else None
        choice = select_roles(LNMMSB(**options), network.at(3), range(1, 6), "bic")
        three = LNMMSB(3, **options).fit(network.at(3))
        row = {
            "solver": name,
            "BIC of 1 to 5 roles": ", ".join(f"{s:.0f}" for s in choice.scores["score"]),
        }
        static.add(
            row
            | {
                "best": choice.best_n_roles,
                "monks in the paper's groups": in_their_groups(three.memberships_, groups),
            }
        )

        model = DMMSB(3, **options).fit(network)
        moves = np.abs(np.diff(model.memberships_, axis=0)).sum(axis=2) / 2
        roles = model.memberships_.argmax(axis=2)
        dynamic.add(
            {
                "solver": name,
                "in their groups at wave 3": in_their_groups(model.memberships_[-1], groups),
                "mean move, 1 to 2 and 2 to 3": ", ".join(f"{x:.3f}" for x in moves.mean(axis=1)),
                "change their main role": ", ".join(network.nodes[np.ptp(roles, axis=0) > 0])
                or "none",
                "purity by wave": ", ".join(f"{x:.3f}" for x in analysis.purity(model)["purity"]),
            }
        )
    return [static, dynamic]


if __name__ == "__main__":
    main(run)
