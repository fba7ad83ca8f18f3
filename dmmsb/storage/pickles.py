"""Opens the pickles of format version 1, which named the classes of that release's solvers.

Later pickles hold a model's saved arrays, and name none of them.
"""

import sys
from types import ModuleType
from typing import Any

import numpy as np

from ..inference.search.runs import Progress
from ..prediction.history import Blend
from .header import Header
from .migrations import Members


class _Fields:
    """Stands in for a class that is gone. Unpickling fills it with that class's fields."""


_SOLVERS = {
    "CollapsedState": "collapsed",
    "LaplaceState": "laplace",
    "DirichletState": "dirichlet",
}
_FORMER_MODULES: dict[str, dict[str, type]] = {
    **{solver: {name: type(name, (_Fields,), {})} for name, solver in _SOLVERS.items()},
    "edges.bernoulli": {"Bernoulli": _Fields},
    "edges.rates": {"Rates": _Fields},
    "driver": {"Progress": Progress},
    "history": {"Blend": Blend},
}


def register_former_modules() -> None:
    """Pickle looks a class up by the module that it had."""
    for name, classes in _FORMER_MODULES.items():
        module = ModuleType(f"dmmsb.inference.{name}")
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
