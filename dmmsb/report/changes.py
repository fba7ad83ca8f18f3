"""The sections on how one side's roles change."""

import numpy as np

from .. import analysis, plot
from ..models.base import Blockmodel
from ..models.sides import Side
from .markup import grid, label, node_link, role_tags, side_heading, table
from .pictures import Pictures

_SHIFTS = 15


def shifts(model: Blockmodel, side: Side, names: list[str]) -> tuple[str, np.ndarray]:
    """The largest shifts, and the nodes that made them."""
    heading, nobody = side_heading(side), np.empty(0, dtype=int)
    if len(side.network.times) < 2:
        return "" if side.position else "<p>There is one snapshot, so nothing shifts.</p>", nobody
    if side.passes:
        return (
            f"{heading}<p>Nearly all exist in one snapshot only, so they do not shift.</p>",
            nobody,
        )
    found = analysis.role_shifts(model, _SHIFTS, side=side.name)
    tags = dict(zip(side.role_names, role_tags(names)[side.roles], strict=True))
    n_sure = int((found["margin"] > 0).sum())
    found = found[: max(n_sure, 5)]
    lead = "" if n_sure else "<p><b>No shift is beyond noise.</b></p>"
    who = side.network._nodes.find(found["node"].to_numpy())
    rows = [
        [
            node_link(side, i),
            f"{tags[row.from_role]} → {tags[row.to_role]}",
            f"{label(row.from_time)} to {label(row.to_time)}",
            label(row.at),
            f"{row.size:.0%}",
            "yes" if row.margin > 0 else "no",
        ]
        for i, row in zip(who, found.itertuples(), strict=True)
    ]
    header = ["Mostly", "Between", "Fastest at", "Membership moved", "Beyond noise"]
    return heading + lead + table([side.noun.capitalize(), *header], rows), who


def over_time(side: Side, pictures: Pictures) -> str:
    images, n_rows = "", -(-min(len(side.network.nodes), 48) // 6)
    if len(side.network.times) > 1:
        images += pictures.of_side(side, plot.role_sizes, (10, 3.8), "Each role's share over time")
        if not side.passes:
            images += pictures.of_side(side, plot.flows, (10, 4.2), "Flows between roles")
    images += pictures.of_side(side, plot.stacked, (10, 1.2 + 0.75 * n_rows), "Each node's roles")
    return side_heading(side) + grid(images)
