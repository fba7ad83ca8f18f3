"""Attributes that change over time, and those of pairs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from .links import Links

MOST_LATER_TIMES = 100


@dataclass(frozen=True, eq=False)
class Attribute:
    """Numbers, or positions among the `levels` of text. NaN is a missing value.

    The first axis is of times. It is one if the attribute never changes; otherwise there is an
    entry for each snapshot, and perhaps for some of the steps that follow the last.
    """

    values: np.ndarray | Links  # (times, N), (times, N, N), or a list of some pairs
    levels: tuple[str, ...] | None = None
    unlisted_are_zero: bool = False  # or else the pairs that a list lacks are missing
    n_carried: int = 0  # values of nodes that were taken from another time

    @property
    def n_times(self) -> int:
        return self.values.shape[0]

    def at(self, times: np.ndarray) -> Attribute:
        """At those of these times that it has."""
        return (
            self
            if self.n_times == 1
            else replace(self, values=self.rows(times[times < self.n_times]))
        )

    def rows(self, chosen: np.ndarray) -> Any:
        """The values at these of its times."""
        return self.values.taken(chosen) if isinstance(self.values, Links) else self.values[chosen]

    def with_levels(self, levels: tuple[str, ...]) -> Attribute:
        """Which include its own."""
        positions = {level: position for position, level in enumerate(levels)}
        codes = np.array([*(positions[level] for level in self.levels or ()), np.nan])

        def recoded(values: np.ndarray) -> np.ndarray:
            return codes[np.nan_to_num(values, nan=-1).astype(np.intp)]

        if isinstance(self.values, Links):
            links = replace(self.values, weight=recoded(self.values.weights()))
            return replace(self, values=links, levels=levels)
        return replace(self, values=recoded(self.values), levels=levels)


def blank_column(name: str, nodes: np.ndarray) -> np.ndarray:
    """A node without a label takes its id, and one without another attribute the empty text."""
    return nodes.astype(object) if name == "label" else np.full(len(nodes), "", object)


def with_same_levels(attributes: Sequence[Attribute], name: str) -> list[Attribute]:
    if all(one.levels is None for one in attributes):
        return list(attributes)
    if any(one.levels is None for one in attributes):
        raise InputError(
            f"the attribute {name!r} is text in one network and numbers in another; correct it"
        )
    levels = tuple(dict.fromkeys(level for one in attributes for level in one.levels or ()))
    return [one.with_levels(levels) for one in attributes]


def time_rows(values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Where values (times, ...) have these times. Their last stands for all later ones."""
    return np.minimum(times, len(values) - 1)


def as_matrices(pairs: Links, unlisted: np.ndarray) -> np.ndarray:
    """(times, N, M), where `unlisted`, (N, M), has the values of the other pairs."""
    t, i, j = pairs.triples()
    first_target = pairs.n_nodes - unlisted.shape[1]
    cells = np.tile(unlisted, (pairs.shape[0], 1, 1))
    cells[t, i, j - first_target] = pairs.weights()
    return cells


def without_gaps(grid: np.ndarray) -> np.ndarray:
    """(times, N). A gap takes the node's last value before it, or else its first one after."""
    is_given = ~np.isnan(grid)
    sources = np.maximum.accumulate(np.where(is_given, np.arange(len(grid))[:, None], -1), axis=0)
    return np.take_along_axis(grid, np.where(sources < 0, is_given.argmax(axis=0), sources), axis=0)
