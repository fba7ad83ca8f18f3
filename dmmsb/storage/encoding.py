"""Networks and states as JSON and named arrays. docs/files.md describes the result."""

import datetime
from dataclasses import fields
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np

from ..errors import InputError
from ..inference.collapsed import CollapsedState
from ..inference.dirichlet import DirichletState
from ..inference.laplace import LaplaceState
from ..inference.prior import Prior
from ..inference.state import State
from ..network import Network
from ..network.labels import Labels
from ..network.links import Links
from .archive import Arrays

_STATES = {"collapsed": CollapsedState, "laplace": LaplaceState, "dirichlet": DirichletState}
_SPELLED: dict[str, tuple[type, Any]] = {  # labels that are stored as their text
    "datetime": (datetime.datetime, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.fromisoformat),
    "datetime64": (np.datetime64, np.datetime64),
    "decimal": (Decimal, Decimal),
    "uuid": (UUID, UUID),
}


def _to_json(label: Any) -> Any:
    if label is None or isinstance(label, str | int | float):
        return label
    if isinstance(label, np.number | np.bool_):
        return label.item()
    if isinstance(label, tuple):
        return list(map(_to_json, label))
    for name, (kind, _) in _SPELLED.items():
        if isinstance(label, kind):
            return {name: str(label)}
    raise InputError(
        f"a label of type {type(label).__name__} cannot be saved; use text, numbers or dates, "
        "or pickle the model"
    )


def _from_json(value: Any) -> Any:
    if isinstance(value, dict):
        ((name, text),) = value.items()
        return _SPELLED[name][1](text)
    return tuple(map(_from_json, value)) if isinstance(value, list) else value


def _put_labels(values: np.ndarray, key: str, arrays: Arrays) -> list[Any] | None:
    if values.dtype == object:
        return list(map(_to_json, values))
    arrays[key] = values
    return None


def _get_labels(listed: list[Any] | None, key: str, arrays: Arrays) -> np.ndarray:
    return (
        arrays[key] if listed is None else np.fromiter(map(_from_json, listed), object, len(listed))
    )


def put_network(network: Network, arrays: Arrays) -> dict[str, Any]:
    arrays["present"] = network.present
    for name, links in (("edges", network._edges), ("hidden", network._hidden)):
        arrays[f"{name}.start"], arrays[f"{name}.node"] = links.start, links.node
        if links.weight is not None:
            arrays[f"{name}.weight"] = links.weight
    return {
        "nodes": _put_labels(network.nodes, "nodes", arrays),
        "times": _put_labels(network.times, "times", arrays),
        "attributes": {
            key: list(map(_to_json, column)) for key, column in network.node_attributes.items()
        },
        "directed": network.directed,
        "weighted": network.weighted,
        "n_self_loops": network.n_self_loops,
        "n_repeats": network.n_repeats,
        "not_a_count": network._not_a_count,
        "notes": network._notes,
    }


def _get_links(name: str, arrays: Arrays, shape: tuple[int, int]) -> Links:
    """Checked in full, since the kernels trust these positions."""
    start, node, weight = (
        arrays[f"{name}.start"],
        arrays[f"{name}.node"],
        arrays.get(f"{name}.weight"),
    )
    if not (
        (start.dtype, node.dtype, start.shape) == (np.int64, np.int32, (shape[0] * shape[1] + 1,))
        and (start[0], node.shape) == (0, (start[-1],))
        and (start[1:] >= start[:-1]).all()
        and 0 <= node.min(initial=0) <= node.max(initial=0) < shape[1]
        and (weight is None or weight.shape == node.shape)
    ):
        raise ValueError(f"its {name} do not fit its nodes")
    return Links(start, node, weight, shape[1])


def get_network(header: dict[str, Any], arrays: Arrays) -> Network:
    nodes, times = (
        Labels(_get_labels(header[f"{what}s"], f"{what}s", arrays), what, checked=True)
        for what in ("node", "time")
    )
    shape = len(times), len(nodes)
    return Network(
        nodes,
        times,
        header["directed"],
        _get_links("edges", arrays, shape),
        _get_links("hidden", arrays, shape),
        arrays["present"].astype(bool).reshape(shape),
        header["weighted"],
        header["n_self_loops"],
        header["n_repeats"],
        {key: _get_labels(listed, key, arrays) for key, listed in header["attributes"].items()},
        header["not_a_count"],
        tuple(header["notes"]),
    )


def _put_fields(record: Any, prefix: str, arrays: Arrays) -> dict[str, Any]:
    header = {}
    for field in fields(record):
        value, key = getattr(record, field.name), f"{prefix}.{field.name}"
        if isinstance(value, np.ndarray):
            arrays[key] = value
        else:
            value = value.item() if isinstance(value, np.generic) else value
            header[field.name] = (
                _put_fields(value, key, arrays) if isinstance(value, Prior) else value
            )
    return header


def _get_fields(kind: type, header: dict[str, Any], prefix: str, arrays: Arrays) -> Any:
    values = {
        f.name: header[f.name] if f.name in header else arrays[f"{prefix}.{f.name}"]
        for f in fields(kind)
    }
    if "prior" in values:
        values["prior"] = _get_fields(Prior, header["prior"], f"{prefix}.prior", arrays)
    return kind(**values)


def put_state(state: State, prefix: str, arrays: Arrays) -> dict[str, Any]:
    solver = next(name for name, kind in _STATES.items() if type(state) is kind)
    return {"solver": solver} | _put_fields(state, prefix, arrays)


def get_state(header: dict[str, Any], prefix: str, arrays: Arrays) -> State:
    return _get_fields(_STATES[header["solver"]], header, prefix, arrays)


def plain_options(options: dict[str, Any]) -> dict[str, Any]:
    """As JSON. A random generator is not kept."""
    generators = (
        np.random.Generator,
        np.random.RandomState,
        np.random.SeedSequence,
        np.random.BitGenerator,
    )
    return {
        name: None if isinstance(value, generators) else np.asarray(value).tolist()
        for name, value in options.items()
    }
