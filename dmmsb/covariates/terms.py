"""The words that name covariates, which are parsed and never evaluated, and remarks on them."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..io.names import some


def names_of(option: str, given: Any) -> list[str]:
    """One name, several, or None."""
    names = [] if given is None else [given] if isinstance(given, str) else given
    if (
        not hasattr(names, "__len__")
        or isinstance(names, set)
        or not all(isinstance(n, str) for n in names)
    ):
        raise InputError(f"{option} must be a list of names, such as ['age'], not {given!r}")
    names = list(map(str, names))
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{option} names {twice!r} twice; leave one out")
    return names


def split_term(term: str, functions: Collection[str]) -> tuple[str | None, str]:
    """`same` and `office`, for `same(office)`; None and the term itself for any other."""
    found = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", term, re.S)
    return (found[1], found[2].strip()) if found and found[1] in functions else (None, term)


def attribute_of(term: str) -> str:
    """`office`, of `same(office)` or of `office`."""
    found = re.fullmatch(r"\s*\w+\s*\((.*)\)\s*", term, re.S)
    return found[1].strip() if found else term


def unknown(name: str, kind: str, known: Collection[str], hint: str = "") -> InputError:
    has = f"it has {some(list(known), 30)}" if known else f"add one with {kind}s=... (--{kind}s)"
    return InputError(f"the network has no {kind} attribute {name!r}; {has}{hint}")


@dataclass
class Remarks:
    """What a user should know of how their attributes became numbers."""

    warnings: list[str] = field(default_factory=list)  # such as of values that were filled in
    others: list[str] = field(default_factory=list)
    # Why coefficients cannot be learned here. Those of an earlier fit can still be applied.
    obstacles: list[InputError] = field(default_factory=list)

    def refuse_obstacles(self) -> None:
        if self.obstacles:
            raise self.obstacles[0]

    def all(self) -> list[str]:
        return list(dict.fromkeys(self.warnings + self.others))
