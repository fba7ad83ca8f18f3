"""The migrations of pickles, which name classes that have since moved, changed or gone.

A pickled model holds the same arrays as a saved file, and passes its migrations too.
"""

import sys
from collections.abc import Iterable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from .._saved import Saved
from ..network import Network
from ..network.data import NodeSet
from ..network.links import Links, Rows
from ..network.relations import Relation
from ..network.times import TimeAxis
from .header import Header
from .migrations import Members, options_from_version_1, options_from_version_2, upgraded


class _FormerNetwork:
    """Becomes a Network. Its fields were private, and its targets were a network of their own."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        times = state["_times"]
        axis = times if isinstance(times, TimeAxis) else TimeAxis.of_labels(times.values)
        changing, targets = state.get("_changing", {}), state.get("_targets")
        nodes = NodeSet(state["_nodes"], axis, state["present"], state["node_attributes"], changing)
        for labels in (nodes.labels, state.get("_layers")):
            if labels is not None:
                vars(labels).setdefault("are_given", True)
        network = Network(
            node_sets=(nodes, *(targets.node_sets if targets else ())),
            relations=state.get("_relations") or (Relation.of(state["_edges"], state["_hidden"]),),
            directed=state["directed"],
            layer_labels=state.get("_layers"),
            pair_attributes=state.get("_pair_attributes", {}),
            weighted=state["weighted"],
            n_self_loops=state["n_self_loops"],
            n_repeats=state["n_repeats"],
            not_a_count=state["_not_a_count"],
            notes=state["_notes"],
        )
        vars(self).update(vars(network))
        self.__class__ = Network  # type: ignore[assignment]


def _set_links(links: Links, state: dict[str, Any]) -> None:
    """They once had a start for every row."""
    if "start" in state:
        start, N = state.pop("start"), state.pop("n_nodes")
        state["rows"] = Rows.of_starts(((len(start) - 1) // N, N), start)
    vars(links).update(state)


_SOLVERS = {
    "CollapsedState": "collapsed",
    "LaplaceState": "laplace",
    "DirichletState": "dirichlet",
}


# The classes that pickles of earlier releases name, by the module that they were in.
_FORMER_MODULES = {
    "inference.collapsed": ["CollapsedState"],
    "inference.dirichlet": ["DirichletState"],
    "inference.driver": ["Progress"],
    "inference.edges.bernoulli": ["Bernoulli"],
    "inference.edges.rates": ["Rates"],
    "inference.graph": ["Graph"],
    "inference.history": ["Blend"],
    "inference.laplace": ["LaplaceState"],
    "inference.marginal": ["MarginalLikelihood"],
    "inference.prior": ["Prior"],
    "inference.search.runs": ["Progress"],
    "models.base": ["EdgeRoles"],
    "models.dirichlet": ["DirichletMMSB"],
    "models.forecasting": ["Forecast", "RankedLinks"],
    "models.logistic_normal": [
        "DMMSB",
        "LNMMSB",
        "CompatibilityDynamics",
        "Forecast",
        "RankedLinks",
    ],
    "network.network": ["Network"],
    "prediction.history": ["Blend"],
}


class PickledFit(NamedTuple):
    network: Network
    seconds: dict[str, float]
    options: dict[str, Any]
    saved: Saved


def register_former_modules(moved: Iterable[type]) -> None:
    """Pickle looks a class up by the module that it had. One that has not `moved` is gone, and a
    stand-in of the same name takes its fields."""
    Links.__setstate__ = _set_links  # type: ignore[attr-defined]
    current = {kind.__name__: kind for kind in moved} | {"Network": _FormerNetwork}
    for path, names in _FORMER_MODULES.items():
        module = ModuleType(f"dmmsb.{path}")
        vars(module).update({name: current.get(name) or type(name, (), {}) for name in names})
        sys.modules.setdefault(module.__name__, module)


def unpickled_model(model: str, state: dict[str, Any]) -> tuple[dict[str, Any], PickledFit | None]:
    """From the state of an estimator of any version: its attributes, and its fit if it has one."""
    attributes = options_from_version_2(model, options_from_version_1(model, state))
    if "_saved_fit" in attributes:
        network, seconds, entries, members = attributes.pop("_saved_fit")
        header = Header(entries)
    elif "_fit" in attributes:  # version 1 pickled its solver's state
        fields = vars(attributes.pop("_fit"))
        network, seconds = fields["network"], fields["seconds"]
        header, members = _as_version_1(model, fields["state"], fields["options"])
    else:
        return attributes, None
    header, saved = upgraded(header, members)
    return attributes, PickledFit(network, seconds, header.get("options", dict), saved)


def _as_version_1(model: str, state: Any, options: dict[str, Any]) -> tuple[Header, Members]:
    """An unpickled solver's state, as a file of version 1 would have held it."""
    members: Members = {}

    def split(record: Any, prefix: str) -> dict[str, Any]:
        entries = {}
        for field, value in vars(record).items():
            if isinstance(value, np.ndarray):
                members[f"{prefix}.{field}"] = value
            elif field == "prior":
                entries[field] = split(value, f"{prefix}.prior")
            else:
                entries[field] = value.item() if isinstance(value, np.generic) else value
        return entries

    entries = {"solver": _SOLVERS[type(state).__name__]} | split(state, "state")
    header = {"kind": "model", "version": 1, "class": model, "options": options, "state": entries}
    return Header(header), members
