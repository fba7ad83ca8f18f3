"""Opens the pickles of format version 1, which named the classes of that release's solvers.

Later pickles hold a model's saved arrays, and name none of them.
"""

import sys
from types import ModuleType
from typing import Any

import numpy as np

from ..inference.search.runs import Progress
from ..network import Network
from ..network.data import NodeSet
from ..network.relations import Relation
from ..network.times import TimeAxis
from ..prediction.history import Blend
from .header import Header
from .migrations import Members


class _Fields:
    """Stands in for a class that is gone. Unpickling fills it with that class's fields."""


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


_SOLVERS = {
    "CollapsedState": "collapsed",
    "LaplaceState": "laplace",
    "DirichletState": "dirichlet",
}
_FORMER_MODULES: dict[str, dict[str, type]] = {
    **{solver: {name: type(name, (_Fields,), {})} for name, solver in _SOLVERS.items()},
    "edges.bernoulli": {"Bernoulli": _Fields},
    "edges.rates": {"Rates": _Fields},
    "graph": {"Graph": _Fields},
    "driver": {"Progress": Progress},
    "history": {"Blend": Blend},
}


def register_former_modules() -> None:
    """Pickle looks a class up by the module that it had."""
    former = {f"inference.{name}": classes for name, classes in _FORMER_MODULES.items()}
    for name, classes in (former | {"network.network": {"Network": _FormerNetwork}}).items():
        module = ModuleType(f"dmmsb.{name}")
        vars(module).update(classes)
        sys.modules.setdefault(module.__name__, module)


def as_version_1(state: Any, options: dict[str, Any]) -> tuple[Header, Members]:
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
    return Header({"kind": "model", "version": 1, "options": options, "state": entries}), members
