"""Brings a file of any earlier format version up to today's, a version at a time.

A step knows its two versions by name alone. It uses no class of the model, so it holds however
those change. What it gives is checked when it is read, as any file is.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._saved import Arrays, DamageError, Saved, within
from ..model.urn import Urn
from ..network import Network
from ..network.links import Links, Rows
from ..network.spans import Spans
from .header import Header
from .networks import restored_links, saved_links

VERSION = 3
Members = dict[str, Any]


def upgraded(header: Header, members: Members) -> tuple[Header, Saved]:
    version = header.get("version", int)
    if version != VERSION and version not in _STEPS:
        raise DamageError(f"there is no format version {version}")
    for earlier in range(version, VERSION):
        header, members = _STEPS[earlier](header, members)
    return header, Saved(members)


# Version 1 held each field of a solver's state under its own name: arrays as members, and the
# rest in the header.

_MOVED_IN_2 = {
    "mean": "q.mean",
    "factor": "q.factor",
    "concentration": "q.concentration",
    "alpha": "prior.alpha",
    "compatibility": "terms.0.compatibility",
    "totals": "totals.features",
    "products": "totals.products",
}
_OF_BOTH_MODELS = {"role_covariates": None, "pair_covariates": None, "covariance": "auto"}
_OPTIONS_ADDED_IN_2: dict[str, dict[str, Any]] = {
    "LNMMSB": _OF_BOTH_MODELS,
    "DMMSB": _OF_BOTH_MODELS | {"tie_memory": "auto"},
}


def _from_version_1(header: Header, members: Members) -> tuple[Header, Members]:
    if header.get("kind", str) == "checkpoint":
        return _checkpoint_from_version_1(header, members)
    arrays = {name: member for name, member in members.items() if not name.startswith("state.")}
    options = options_from_version_1(header.get("class", str), header.get("options", dict))
    changed: dict[str, Any] = {"options": options}
    if "network" in header.entries:  # a pickle has the network apart
        changed["network"] = header.get("network", dict) | {"changing": [], "pairs": []}
        arrays |= _without_repeats(arrays)
    arrays |= _state_from_version_1(header, "state", members, header.part("options"))
    return Header(header.entries | changed), arrays


def options_from_version_1(model: str, options: dict[str, Any]) -> dict[str, Any]:
    """With those that it lacked."""
    added = _OPTIONS_ADDED_IN_2.get(model, {})
    return options | {name: value for name, value in added.items() if name not in options}


def _without_repeats(members: Members) -> Members:
    """Under SciPy 1.13.0, a pair that was listed twice was saved twice."""
    saved, merged = Saved(_with_filled_rows(members)), Members()
    shape = saved.unpacked("present", (None, None), "biu").shape
    for name in ("edges", "hidden") if all(shape) else ():
        links = restored_links(saved, name, shape)
        merged |= within(name, saved_links(Links.build(links.shape, links.triples(), links.weight)))
    return merged


def _state_from_version_1(header: Header, name: str, members: Members, options: Header) -> Members:
    state, solver = header.part(name), header.part(name).get("solver", str)
    arrays: Members = {}
    for key, member in members.items():
        if key.startswith(f"{name}."):
            field = key.removeprefix(f"{name}.")
            arrays[_MOVED_IN_2.get(field, field)] = member
    if "totals.features" in arrays and header.get("kind", str) == "checkpoint":
        arrays["totals.features"] = _on_both_sides(arrays["totals.features"])
    law = "thinned" if options.entries.get("degree_corrected") else "bernoulli"
    values = {
        "q.family": "dirichlet" if solver == "dirichlet" else "full",
        "terms.0.law": "poisson" if options.entries.get("counts") else law,
        "terms.0.log_dispersion": 0.0,
        "terms.0.tie_memory": 0.0,
        "history": state.list_of("history", float | int),
        "converged": state.get("converged", bool),
        "agreement": 1.0,
        "change": state.get("change", float | int),
    }
    dynamics = state.list_of("compatibility_dynamics", float | int)
    values |= dict(zip(("terms.0.decay", "terms.0.variance"), dynamics, strict=False))
    if solver != "dirichlet":
        values["prior.persistence"] = state.part("prior").get("persistence", float | int)
    if solver == "collapsed":
        values["divergence"] = state.get("divergence", float | int)
        values["holds_persistence"] = False
    if solver == "laplace":
        values["outer_began"] = state.get("outer_began", int)
    return arrays | {key: np.array(value) for key, value in values.items()}


def _on_both_sides(member: Any) -> Any:
    """Where senders and receivers are the same, version 1 left the receivers' totals at zero."""
    if len(member.shape) != 3 or member.shape[1] != 2 or member.dtype.kind != "f":
        return member  # it will be refused when it is read
    totals = np.asarray(member)
    return totals if totals[:, 1].any() else totals[:, [0, 0]]


def _checkpoint_from_version_1(header: Header, members: Members) -> tuple[Header, Members]:
    """Its stage was a number: each start's trial, then the winner, then the two repairs."""
    recipes = header.list_of("recipes", list)
    number = header.get("stage", int)
    on_trial, later_stages = number < len(recipes), ["winner", "realign", "refill"]
    if not (0 <= number < len(recipes) + len(later_stages) and all(recipes)):
        raise DamageError("its stage does not suit its starts")
    running = number if on_trial else header.get("best_start", int)
    names = {"current": f"running.{running}"}
    if header.get("best", dict | None) is not None:
        names["best"] = "best"
    arrays: Members = {}
    for old, new in names.items():
        state = _state_from_version_1(header, old, members, header.part("identity"))
        arrays |= {f"{new}.{field}": member for field, member in state.items()}
    added = {
        "identity": {"covariance": "auto", "tie_memory": "auto"} | header.get("identity", dict),
        "alternatives": {"tie_memory": 0},  # it may go on without memory, or begin to learn it
        "seeds": [recipe[-1] for recipe in recipes],
        "rival": [],
        "agreement": 1.0,
        "stage": "trials" if on_trial else later_stages[number - len(recipes)],
        "unfinished": list(range(number, len(recipes))),
        "running": [running],
        "n_realignments": 0,
        "is_aligned": False,
        "move_rounds": 0,
        "most_moves": 100,
        "has_best": "best" in names,
    }
    return Header(header.entries | added), arrays


_ADDED_IN_3: dict[str, Any] = {"n_spans": "all", "reciprocity": 0}


def _from_version_2(header: Header, members: Members) -> tuple[Header, Members]:
    """It had labels for times, and no axis; a start for every row; a state for each snapshot, all
    one step apart; one ρ for roles and activities; whole counts; and only κ."""
    members, changed = _with_filled_rows(members), dict[str, Any]()
    for name in [name for name in members if name.endswith("prior.persistence")]:
        members[name.removesuffix("persistence") + "activity_persistence"] = np.empty(0)
    for name in [name for name in members if name.endswith(".tie_memory")]:
        added = Urn().saved() | {"of_bonds": np.array(0.0)}
        members = within(name.removesuffix(".tie_memory"), added) | members
    if header.get("kind", str) == "checkpoint":
        identity = header.get("identity", dict)
        changed["identity"] = options_from_version_2(identity.get("model", ""), identity)
        changed["alternatives"] = header.get("alternatives", dict) | dict.fromkeys(
            _ADDED_IN_3, "auto"
        )
        changed["digest_version"] = 2
        return Header(header.entries | changed), members
    options = header.get("options", dict)
    model = "DMMSB" if "persistence" in options else "LNMMSB" if "solver" in options else ""
    changed["options"] = options_from_version_2(model, options)
    if "network" in header.entries:  # a pickle has the network apart
        changed["network"] = header.get("network", dict) | {"axis": None}
    T = (*Saved(members).shape("terms.0.compatibility"), 0)[0]
    members["units"] = np.ones(sum(name.endswith(".law") for name in members))
    return Header(header.entries | changed), members | within("spans", Spans.even(T).saved())


def options_from_version_2(model: str, options: dict[str, Any]) -> dict[str, Any]:
    """With those that it lacked."""
    added = {
        "DMMSB": _ADDED_IN_3 | {"max_roles": 100},
        "LNMMSB": {"reciprocity": 0, "max_roles": 100},
    }
    return added.get(model, {}) | options


def _with_filled_rows(members: Members) -> Members:
    found, saved = dict(members), Saved(members)
    for name in [name for name in members if name.endswith(".start")]:
        part = name.removesuffix("start")
        if f"{part}rows" not in members:
            start = saved.unpacked(name, (None,), "i")
            increases = len(start) > 0 and start[0] == 0 and (start[1:] >= start[:-1]).all()
            saved.require(increases, name, "does not increase")
            filled = np.flatnonzero(start[1:] > start[:-1])
            found |= {f"{part}rows": filled, f"{part}bounds": np.append(start[filled], start[-1])}
    return found


def as_digested_in_version_2(network: Network, arrays: Arrays) -> Arrays:
    """A checkpoint knows its data by a digest of the arrays that its version saved."""
    (T, N), found = network.shape, Arrays()
    n_times = {f"pairs.{n}": one.n_times for n, one in enumerate(network.pair_attributes.values())}
    for name, array in arrays.items():
        part, _, last = name.rpartition(".")
        if last == "rows":
            rows = Rows((n_times.get(part, T), N), array, arrays[f"{part}.bounds"])
            found[f"{part}.start"] = rows.start
        elif last == "present":
            found[name] = np.broadcast_to(array, (T, array.shape[1]))
        elif last != "bounds":
            found[name] = array
    return found


# By the version that each step starts from.
_STEPS: dict[int, Callable[[Header, Members], tuple[Header, Members]]] = {
    1: _from_version_1,
    2: _from_version_2,
}
