"""The data behind the page's search and time control, held to a budget."""

import base64
from typing import Any

import numpy as np
from jinja2.utils import htmlsafe_json_dumps

from .._templates import clipped
from ..models.base import Blockmodel
from ..models.sides import Side
from ..plot.style import evenly, role_colours
from .drawing import drawing

_BUDGET = 6_000_000  # bytes, for memberships and labels
_WITH_PICTURES = 8_500_000  # for those and the images together; the drawing takes under 700,000
_MOST_TIMES = 120

Held = dict[int, list[str]]  # by position, a node's label, and its id if that differs


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(np.rint(values).astype(np.uint8).tobytes()).decode()


def _held(side: Side, featured: np.ndarray, n_times: int, budget: int) -> tuple[Held, int]:
    """`featured` nodes, and then as many of the busiest as fit; and the bytes that are left."""
    each, labels = 4 * n_times * (side.n_roles + 1), side.labels()
    nodes: Held = {}
    for i in np.append(featured, side.by_degree()[: budget // each]).tolist():
        label, key = clipped(labels[i]), clipped(side.node_set.nodes[i])
        entry = [label] if label == key else [label, key]
        if i not in nodes:
            cost = each + len(htmlsafe_json_dumps(entry)) + 1
            if nodes and cost > budget:
                break
            nodes[i], budget = entry, budget - cost
    return nodes, max(budget, 0)


def _of_side(
    model: Blockmodel, side: Side, nodes: Held, n_featured: int, times: np.ndarray
) -> dict[str, Any]:
    cells = np.ix_(times, np.array(list(nodes)))
    lower, upper = (end[cells] for end in model._intervals(0.9, side.name))
    return {
        "noun": side.noun,
        "passes": side.passes,
        "sizes": side.sizes_over_time()[times].round(4).tolist(),
        "nodes": list(nodes.values()),
        "place": {str(i): place for place, i in enumerate(nodes) if place < n_featured},
        "allNodes": len(side.node_set.nodes),
        "present": _packed(side.node_set.present[cells]),
        "shares": _packed(255 * side.memberships[cells]),
        "lower": _packed(255 * lower),
        "upper": _packed(255 * upper),
    }


def explorer_data(
    model: Blockmodel, names: list[str], featured: list[np.ndarray], n_picture_bytes: int
) -> dict[str, Any]:
    """`featured` lists, for each side, the nodes that the page names."""
    fit, colours, sides = model._fitted, role_colours(len(names)), {}
    held = [np.empty(0, dtype=int)] * len(fit.sides)
    times = evenly(len(fit.network.times), _MOST_TIMES)
    share, spare = max(min(_BUDGET, _WITH_PICTURES - n_picture_bytes), 0) // len(fit.sides), 0
    # The smaller side goes first, and leaves to the other what it does not need.
    for side in sorted(fit.sides, key=lambda side: len(side.node_set.nodes) * side.n_roles):
        named = featured[side.position]
        nodes, spare = _held(side, named, len(times), share + spare)
        held[side.position] = np.array(list(nodes))
        roles = {"roles": names[side.roles], "colours": colours[side.roles]}
        sides[side.position] = roles | _of_side(model, side, nodes, len(named), times)
    return {
        "times": [clipped(time) for time in fit.network.times[times]],
        "edges": fit.network.n_edges[times].tolist(),
        "allTimes": len(fit.network.times),
        "drawing": drawing(fit, held, times),
        "sides": [sides[position] for position in sorted(sides)],
    }
