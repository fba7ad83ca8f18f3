"""The kinds of pair covariate. Each is held in the form that makes its sums cheapest.

Values have a first axis of times, which is one if they never change. It may be longer than the
snapshots, for a forecast to use. Its last entry stands for all later times.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._native.effects import AS_GAP, AS_MAX, AS_MIN, AS_PRODUCT, AS_SAME, FROM_MATRIX
from ..network.links import Links
from .slots import Slots

# Of the numbers at a pair's two ends, by name: each function, and the kernel's kind for it.
COMBINATIONS: dict[str, tuple[Callable[..., np.ndarray], int]] = {
    "gap": (lambda a, b: np.abs(a - b), AS_GAP),
    "min": (np.minimum, AS_MIN),
    "max": (np.maximum, AS_MAX),
    "product": (np.multiply, AS_PRODUCT),
}


class SweptColumn(NamedTuple):
    """A column as factor_sweep takes it."""

    kind: int
    values: np.ndarray
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class PairColumn(ABC):
    name: str
    scale: float  # one unit of x is so much of the user's attribute
    centre: float = field(default=0.0, kw_only=True)  # the attribute's value where x is zero
    # For one level of an attribute: the name that the commonest level's column would have.
    baseline: str | None = field(default=None, kw_only=True)

    @property
    @abstractmethod
    def n_times(self) -> int: ...

    def clipped(self, times: np.ndarray | int) -> np.ndarray:
        return np.minimum(times, self.n_times - 1)

    @abstractmethod
    def at(self, times: np.ndarray | int, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """x, for pairs by position."""

    @abstractmethod
    def in_slots(self, slots: Slots) -> PairColumn:
        """For the nodes that hold these slots."""


@dataclass(frozen=True, eq=False)
class OfNodes(PairColumn):
    values: np.ndarray  # (times, N)

    @property
    def n_times(self) -> int:
        return len(self.values)

    def of(self, times: np.ndarray | int, nodes: np.ndarray) -> np.ndarray:
        if self.n_times == 1:
            return self.values[0].take(nodes)
        return self.values[self.clipped(times), nodes]

    def in_slots(self, slots: Slots) -> OfNodes:
        return replace(self, values=slots.gathered(self.values))

    @cached_property
    def _for_the_sweep(self) -> np.ndarray:
        """With room to read a whole vector from any node on."""
        return np.pad(self.values[:, None].astype(np.float32), ((0, 0), (0, 0), (0, 8)))


class Sender(OfNodes):
    def at(self, times: np.ndarray | int, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return self.of(times, i)


class Receiver(OfNodes):
    def at(self, times: np.ndarray | int, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return self.of(times, j)


class Same(OfNodes):
    """The values number the categories from 0. A node with no category has one of its own."""

    def at(self, times: np.ndarray | int, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return (self.of(times, i) == self.of(times, j)).astype(np.float64)

    def swept(self, side: int) -> SweptColumn:
        return SweptColumn(AS_SAME, self._for_the_sweep)


@dataclass(frozen=True, eq=False)
class Combined(OfNodes):
    function: str  # among the COMBINATIONS
    offset: float = 0.0  # centres a product, whose factors cannot be centred

    def at(self, times: np.ndarray | int, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        combine, _ = COMBINATIONS[self.function]
        return combine(self.of(times, i), self.of(times, j)) - self.offset

    def swept(self, side: int) -> SweptColumn:
        return SweptColumn(COMBINATIONS[self.function][1], self._for_the_sweep, self.offset)


@dataclass(frozen=True, eq=False)
class Dense(PairColumn):
    values: np.ndarray  # (times, senders, receivers), as `padded` gives them
    receivers: slice  # among all nodes; the senders are the first

    @property
    def n_times(self) -> int:
        return len(self.values)

    def at(self, times: np.ndarray | int, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return self.values[self.clipped(times), i, j - self.receivers.start].astype(np.float64)

    def in_slots(self, slots: Slots) -> Dense:
        senders, receivers = (slots.holders[:, mode] for mode in slots.graph.modes)
        times, columns = self.clipped(np.arange(len(senders))), receivers - self.receivers.start
        values = self.values[times[:, None, None], senders[..., None], columns[:, None]]
        return replace(self, values=padded(values), receivers=slots.graph.modes[1])

    def swept(self, side: int) -> SweptColumn:
        """The sweep has partners down the rows, and the senders' partners are receivers."""
        return SweptColumn(FROM_MATRIX, self.values if side else self._transposed)

    @cached_property
    def _transposed(self) -> np.ndarray:
        transposed = padded(self.values[:, :, : self.receivers.stop - self.receivers.start].mT)
        return self.values if np.array_equal(transposed, self.values) else transposed


@dataclass(frozen=True, eq=False)
class Sparse(PairColumn):
    pairs: Links  # with x as their weights; it is zero for the rest

    @property
    def n_times(self) -> int:
        return self.pairs.shape[0]

    def at(self, times: np.ndarray | int, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return self.pairs.values((self.clipped(times), i, j))

    def in_slots(self, slots: Slots) -> Sparse:
        times = self.clipped(np.arange(len(slots.holders)))
        return replace(self, pairs=slots.moved(self.pairs, times))


def padded(values: np.ndarray) -> np.ndarray:
    """In single precision, with zeros that make the last axis a multiple of eight."""
    N = values.shape[-1]
    result = np.zeros((*values.shape[:-1], -(-N // 8) * 8), dtype=np.float32)
    result[..., :N] = values
    return result


def factors_of(logs: np.ndarray) -> np.ndarray:
    """In place. The limit is the sweep's, and keeps products within single precision."""
    return np.exp(logs.clip(-40, 40, out=logs), out=logs)
