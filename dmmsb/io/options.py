"""The choices that a user can make about how a file is read."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from .._checks import flag, number, one_of
from ..errors import DataWarning, InputError, warn
from ..network.periods import MONTHS_IN, SECONDS_IN, Period

_CHOICES = {
    "format": ("edges", "matrix"),
    "decimal": (".", ","),
    "spell_ends": ("included", "excluded"),
    "ids": ("text", "numbers", "addresses", "separate"),
}
_MAY_BE_FALSE = "time", "weight", "spells", "skip_incomplete", "layer", "signed"  # asks for nothing
_REPEATED_FLAGS = "target", "time", "weight", "sheet", "split"
_SHORT_UNITS = {
    "s": "second", "sec": "second", "min": "minute", "h": "hour", "d": "day", "w": "week",
    "y": "year",
}  # fmt: skip
_ANY: Any = object()


def option(name: str, value: Any = _ANY) -> str:
    """An option as both the library and the command spell it, for a message."""
    switch = f"--{name.replace('_', '-')}"
    if value is _ANY:
        return f"{name}=... ({switch})"
    if (name, value) == ("layer", True) and isinstance(value, bool):
        return "layer=True (--layer all)"
    if (name, value) == ("bipartite", False):
        return "bipartite=False (--one-mode)"
    if isinstance(value, bool):
        return f"{name}={value} ({switch}{'' if value else ' none'})"
    if isinstance(value, Mapping):
        words = [f"{key}={one}" for key, values in value.items() for one in listed(values)]
    else:
        words = list(map(str, listed(value)))
    between = f" {switch} " if name in (*_REPEATED_FLAGS, "keep") else " "
    return f"{name}={value!r} ({switch} {between.join(map(shlex.quote, words))}".rstrip() + ")"


def listed(value: Any) -> list[Any]:
    """One value, or several, as a list."""
    return list(value) if isinstance(value, list | tuple | set | range | np.ndarray) else [value]


def names_among(given: Any, known: list[str]) -> list[str]:
    """The names that an option gives, without repeats. One text may hold several, with commas."""
    names = list(map(str, listed(given)))
    parts = [part for name in names for part in ([name] if name in known else name.split(","))]
    return list(dict.fromkeys(parts))


def parse_period(given: Any) -> Period:
    if isinstance(given, timedelta | np.timedelta64):
        given = f"{np.timedelta64(given) / np.timedelta64(1, 's'):f} s"
    if isinstance(given, Real) and not isinstance(given, bool) and 0 < float(given) < np.inf:
        return Period(float(given))
    found = re.fullmatch(r"(\d+\.?\d*(?:e\d\d?)?|\.\d+)?\s*([a-z]*)", str(given).strip().lower())
    if found and any(found.groups()) and (count := float(found[1] or 1)) > 0:
        name = _SHORT_UNITS.get(found[2], found[2].removesuffix("s"))
        if not name:
            return Period(count)
        if name in SECONDS_IN and count * SECONDS_IN[name] >= 1:
            return Period(count * SECONDS_IN[name], "second")
        if name in MONTHS_IN and count.is_integer():
            return Period(count * MONTHS_IN[name], "month")
    raise InputError(
        f"{option('period')} must be hour, day, week, month, quarter, year, or a width such as "
        f"3600 or '15 min', not {given!r}"
    )


@dataclass
class Reading:
    """The options of `read_network`, and the notes gathered as it goes."""

    source: Any = None
    target: Any = None
    time: Any = None
    weight: Any = None
    spells: Any = None
    spell_ends: str | None = None
    split: Any = None
    keep: Any = None
    missing: Any = None
    ids: str | None = None
    skip_incomplete: bool = False
    period: Any = None
    directed: bool | None = None
    bipartite: bool | None = None
    layer: Any = None
    signed: bool = False
    nodes: Any = None
    target_nodes: Any = None
    pairs: Any = None
    presence: Any = None
    target_presence: Any = None
    start: Any = None
    end: Any = None
    min_weight: float | None = None
    dayfirst: bool | None = None
    timezone: str | None = None
    format: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: Any = None
    notes: list[str] = field(default_factory=list)
    missing_is_for_attributes: bool = False  # as the edges have no use for its numbers

    def __post_init__(self) -> None:
        for name in ("directed", "bipartite", "signed", "dayfirst", "header", "skip_incomplete"):
            if getattr(self, name) is not None:
                setattr(self, name, flag(name, getattr(self, name)))
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), choices)
        if self.min_weight is not None:
            self.min_weight = number("min_weight", self.min_weight, -np.inf, np.inf)
        if self.missing is not None:
            self.missing = listed(self.missing)
        if self.split is not None:
            self.split = listed(self.split)
            if not self.split or not all(isinstance(mark, str) and mark for mark in self.split):
                raise InputError(f"{option('split')} must be text such as ';', or a list of such")
        if self.keep is not None and not isinstance(self.keep, Mapping):
            example = option("keep", {"type": "friend"})
            raise InputError(f"keep must give the values to keep for a column, as in {example}")
        if isinstance(self.layer, np.bool_):
            self.layer = bool(self.layer)
        if self.signed:
            remedy = f"choose one relation with {option('keep')}, or leave one of the two out"
            self.refuse("layer", f"a network read with {option('signed', True)}", remedy)
        if self.bipartite and self.ids == "separate":
            raise InputError(
                f"{option('ids', 'separate')} is for one set of nodes, and "
                f"{option('bipartite', True)} keeps two apart already; leave one out"
            )

    @property
    def layer_column(self) -> Any:
        """The column that `layer` names, if it names one."""
        return None if isinstance(self.layer, bool) else self.layer

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def caution(self, message: str) -> None:
        """For a guess that could be wrong."""
        if message not in self.notes:
            warn(message, DataWarning)
        self.note(message)

    def refuse(self, names: str, what: str, remedy: str = "leave it out") -> None:
        """Stop if any of these options was given, since it would have no effect."""
        for name in names.split():
            value = getattr(self, name)
            if value is not None and not (value is False and name in _MAY_BE_FALSE):
                raise InputError(f"{option(name)} does not apply to {what}; {remedy}")
