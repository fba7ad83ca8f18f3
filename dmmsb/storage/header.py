"""The JSON part of a saved file, checked as it is read."""

from __future__ import annotations

from types import UnionType
from typing import Any

import numpy as np

from .._saved import DamageError

_GENERATORS = (
    np.random.Generator,
    np.random.RandomState,
    np.random.SeedSequence,
    np.random.BitGenerator,
)


class Header:
    def __init__(self, entries: Any) -> None:
        if not isinstance(entries, dict):
            raise DamageError("its header is not a JSON object")
        self.entries: dict[str, Any] = entries

    def get(self, name: str, kind: type | UnionType) -> Any:
        if name not in self.entries or not isinstance(self.entries[name], kind):
            raise DamageError(f"{name} is missing from its header, or has the wrong type")
        return self.entries[name]

    def part(self, name: str) -> Header:
        return Header(self.get(name, dict))

    def list_of(self, name: str, kind: type | UnionType) -> list[Any]:
        items = self.get(name, list)
        if not all(isinstance(item, kind) for item in items):
            raise DamageError(f"{name} in its header has an item of the wrong type")
        return items

    def dict_of(self, name: str, kind: type | UnionType) -> dict[str, Any]:
        part = self.part(name)
        return {key: part.get(key, kind) for key in part.entries}


def plain_options(options: dict[str, Any]) -> dict[str, Any]:
    """As JSON. A random generator is not kept."""
    return {
        name: None if isinstance(value, _GENERATORS) else np.asarray(value).tolist()
        for name, value in options.items()
    }
