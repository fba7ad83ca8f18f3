"""The folder that `dmmsb fit` writes."""

import csv
import json
from pathlib import Path

from ..models.base import Blockmodel


def write_results(model: Blockmodel, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    network = model.network_
    roles = [f"role_{k + 1}" for k in range(model.n_roles)]
    with (folder / "memberships.csv").open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["node", "time", *roles])
        for time, shares in zip(network.times, model.memberships_, strict=True):
            rows.writerows(
                [node, time, *row] for node, row in zip(network.nodes, shares.tolist(), strict=True)
            )
    with (folder / "compatibility.csv").open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["role", *roles])
        rows.writerows(
            [role, *row] for role, row in zip(roles, model.compatibility_.tolist(), strict=True)
        )
    summary = {
        "network": network.describe(),
        "converged": model.converged_,
        "n_iter": model.n_iter_,
    }
    (folder / "summary.json").write_text(json.dumps(summary, indent=2))
