"""Labels of nodes and times, and values of attributes, as JSON."""

import datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np

from .._saved import DamageError
from ..errors import InputError

_SPELLED: dict[str, tuple[type, Any]] = {  # labels that are stored as their text
    "datetime": (datetime.datetime, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.fromisoformat),
    "datetime64": (np.datetime64, np.datetime64),
    "decimal": (Decimal, Decimal),
    "uuid": (UUID, UUID),
}


def labels_to_json(labels: np.ndarray) -> list[Any]:
    return list(map(_to_json, labels))


def labels_from_json(listed: list[Any]) -> np.ndarray:
    try:
        return np.fromiter(map(_from_json, listed), object, len(listed))
    except (ArithmeticError, AttributeError, KeyError, RecursionError, TypeError, ValueError):
        raise DamageError("one of its labels cannot be read") from None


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
        _, parse = _SPELLED[name]
        return parse(text)
    return tuple(map(_from_json, value)) if isinstance(value, list) else value
