"""Named arrays that a part of a fit saved, checked as the part reads them back.

Each part writes down its own schema: `saved()` gives arrays by name, and `restored` asks for
each name with the shape and range that it must have. Models, checkpoints, pickles and workers
all pass through here.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import IO, Any

import numpy as np

Arrays = dict[str, np.ndarray]
Shape = tuple[int | None, ...]  # None allows any length

LARGEST = 1e60  # far beyond any fit, and small enough that products stay finite
ROUNDING = 1e-5  # allows for a file that was converted to single precision


class DamageError(ValueError):
    """What was saved cannot be right. The message says why, and the reader names the file."""


def declared_array(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    """The shape and type in a .npy header. The stream is left where the data begin."""
    npy = np.lib.format
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    return shape, dtype


def within(part: str, arrays: Arrays) -> Arrays:
    """The same arrays, under the names that `Saved.part` finds."""
    return {f"{part}.{name}": array for name, array in arrays.items()}


class Saved:
    """A member has a `shape` and a `dtype`, and is unpacked only when those are right."""

    def __init__(self, members: Mapping[str, Any], prefix: str = "") -> None:
        self._members, self._prefix = members, prefix

    def part(self, name: str) -> Saved:
        return Saved(self._members, f"{self._prefix}{name}.")

    def __contains__(self, name: str) -> bool:
        return self._prefix + name in self._members

    def require(self, holds: bool | np.bool_, name: str, fault: str) -> None:
        if not holds:
            raise DamageError(f"{self._prefix}{name} {fault}")

    def shape(self, name: str) -> tuple[int, ...]:
        self.require(name in self, name, "is missing")
        return tuple(self._members[self._prefix + name].shape)

    def unpacked(self, name: str, shape: Shape, kinds: str) -> np.ndarray:
        """A member as it was stored. `kinds` are the NumPy kinds of data that it may have."""
        self.require(name in self, name, "is missing")
        member = self._members[self._prefix + name]
        fits = len(member.shape) == len(shape) and all(
            wanted in (None, found) for wanted, found in zip(shape, member.shape, strict=True)
        )
        self.require(fits, name, f"has shape {member.shape}, not {shape}".replace("None", "any"))
        self.require(member.dtype.kind in kinds, name, f"has the wrong type, {member.dtype}")
        return np.asarray(member)

    def array(
        self, name: str, shape: Shape, low: float = -LARGEST, high: float = LARGEST
    ) -> np.ndarray:
        """Numbers from `low` to `high`, in the form that the kernels need."""
        array = np.require(self.unpacked(name, shape, "fiu"), np.float64, ["C", "A", "W"])
        # NaN fails both comparisons.
        in_range = array.min(initial=low) >= low and array.max(initial=high) <= high
        self.require(in_range, name, f"is not all from {low:g} to {high:g}")
        return array

    def number(self, name: str, low: float = -LARGEST, high: float = LARGEST) -> float:
        return float(self.array(name, (), low, high))

    def flag(self, name: str) -> bool:
        return bool(self.unpacked(name, (), "b"))

    def text(self, name: str) -> str:
        return str(self.unpacked(name, (), "U"))

    def choice(self, name: str, choices: Collection[str]) -> str:
        text = self.text(name)
        self.require(text in choices, name, f"is {text[:40]!r}, not {' or '.join(choices)}")
        return text

    def covariances(self, name: str, shape: Shape, *, invertible: bool = False) -> np.ndarray:
        matrices = self.array(name, shape)
        slack = ROUNDING * np.abs(matrices).max(initial=1)
        self.require(
            np.abs(matrices - matrices.mT).max(initial=0) <= slack, name, "is not symmetric"
        )
        least = np.linalg.eigvalsh(matrices).min(initial=np.inf)
        self.require(least > (1 / LARGEST if invertible else -slack), name, "is not a covariance")
        return matrices
