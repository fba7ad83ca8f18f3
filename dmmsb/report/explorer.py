"""The data behind the page's search and time control, held to a budget."""

import base64
import json
from typing import Any

import numpy as np

from ..models.base import Blockmodel
from ..plot.style import evenly, role_colours

_BUDGET = 6_000_000  # bytes, for memberships and labels
_MOST_TIMES, _MOST_LETTERS = 120, 80


def clipped(label: Any) -> str:
    text = str(label)
    return text if len(text) <= _MOST_LETTERS else text[: _MOST_LETTERS - 1] + "…"


def as_script(value: Any) -> str:
    """JSON that no label can close a script element from."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(np.rint(values).astype(np.uint8).tobytes()).decode()


def explorer_data(model: Blockmodel, names: list[str], featured: np.ndarray) -> dict[str, Any]:
    """`featured` nodes come first, and then as many of the busiest as fit."""
    fit = model._fitted
    (T, N, K), labels = fit.memberships.shape, fit.labels()
    times = evenly(T, _MOST_TIMES)
    each, left, nodes = 4 * len(times) * (K + 1), _BUDGET, {}
    for i in np.append(featured, fit.by_degree()[: _BUDGET // each]).tolist():
        label, key = clipped(labels[i]), clipped(fit.network.nodes[i])
        entry = [label] if label == key else [label, key]
        if i not in nodes and (left := left - each - len(as_script(entry)) - 1) >= 0:
            nodes[i] = entry
    cells = np.ix_(times, list(nodes))
    lower, upper = (end[cells] for end in model._intervals(0.9))
    return {
        "roles": names,
        "colours": role_colours(K),
        "times": [clipped(time) for time in fit.network.times[times]],
        "edges": fit.network.n_edges[times].tolist(),
        "sizes": fit.sizes_over_time()[times].round(4).tolist(),
        "nodes": list(nodes.values()),
        "place": {str(i): place for place, i in enumerate(nodes) if place < len(featured)},
        "allNodes": N,
        "allTimes": T,
        "present": _packed(fit.network.present[cells]),
        "shares": _packed(255 * fit.memberships[cells]),
        "lower": _packed(255 * lower),
        "upper": _packed(255 * upper),
    }
