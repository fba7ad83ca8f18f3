"""The user's own names for nodes and times, and their positions."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError

_DIGITS = re.compile(r"([0-9]{1,300})")


def label_array(labels: Any) -> np.ndarray:
    """Labels as an array: numbers and dates natively, anything else as objects."""
    if isinstance(labels, str) or not np.iterable(labels):
        return label_array([labels]).reshape(())
    if hasattr(labels, "__array__"):
        array = np.asarray(labels)
    else:
        items = list(labels)
        kinds = set(map(type, items))
        plain = all(issubclass(kind, int | np.integer) for kind in kinds) or all(
            issubclass(kind, float | np.floating | np.datetime64) for kind in kinds
        )
        # NumPy would turn a mix of numbers and text into text, and tuples into rows.
        array = np.array(items) if plain else np.fromiter(items, dtype=object, count=len(items))
        if not items or (array.dtype.kind == "f" and not isinstance(items[0], float | np.floating)):
            array = np.array(items, dtype=object if items else np.int64)
    return array.astype(object) if array.dtype.kind in "UST" else array


def natural_key(label: Any) -> tuple:
    """Sorts `wave 2` before `wave 10`, and numbers before text."""
    if isinstance(label, Real):
        return (0, label)
    parts: list[Any] = _DIGITS.split(str(label).casefold())
    parts[1::2] = map(int, parts[1::2])
    return (1, parts, str(label))


def natural_order(labels: np.ndarray) -> np.ndarray:
    """The positions that put distinct object labels in natural order."""
    import pyarrow as pa
    import pyarrow.compute as pc

    # Numbers, perhaps after one word, are common, and sort far faster as such.
    word = re.split("[0-9]", str(labels[0]), maxsplit=1)[0] if len(labels) else ""
    with suppress(pa.ArrowException, UnicodeError):
        texts = pa.array(labels, pa.string())
        tails = pc.utf8_slice_codeunits(texts, len(word))
        are_numbered = pc.and_(pc.starts_with(texts, word), pc.ascii_is_decimal(tails))
        if pc.all(are_numbered, skip_nulls=False).as_py():
            return np.lexsort((-pc.binary_length(tails).to_numpy(), tails.cast("int64").to_numpy()))
    keys = list(map(natural_key, labels.tolist()))
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.intp)


def factorise(values: np.ndarray, what: str) -> tuple[np.ndarray, np.ndarray]:
    """The distinct labels in natural order, and the position of each value."""
    if values.dtype.kind in "iu" and len(values):
        low, high = int(values.min()), int(values.max())
        if low >= 0 and high < 4 * len(values):
            seen = np.zeros(high + 1, dtype=bool)
            seen[values] = True
            if seen[low:].all():  # they are numbered without gaps, and need no table
                codes = values - low if low else values
                return np.arange(low, high + 1), codes.astype(np.int32, copy=False)
            return np.flatnonzero(seen), (np.cumsum(seen, dtype=np.int32) - np.int32(1))[values]
    if values.dtype != object:
        missing = values != values
        labels, codes = np.unique(values, return_inverse=True)
    else:
        import pandas as pd

        try:
            codes, labels = pd.factorize(values)
        except TypeError:
            raise InputError(f"each {what} must be a number, a date or text") from None
        missing = codes < 0
        order = natural_order(labels)
        labels, codes = labels[order], np.argsort(order).astype(np.int32)[codes[~missing]]
    if missing.any():
        raise InputError(f"a {what} is missing (None or NaN); fill it in or drop that row")
    return labels, codes


def appended(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """NumPy would turn whole numbers into fractions, or dates into numbers."""
    if first.dtype.kind == second.dtype.kind:
        return np.concatenate([first, second])
    return np.fromiter([*first, *second], object)


class Labels:
    """Distinct labels, in order. If they were not given, they only count the rows of a matrix."""

    def __init__(
        self, values: Any, what: str, *, checked: bool = False, are_given: bool = True
    ) -> None:
        self.are_given = are_given
        self.values = np.array(label_array(values))
        self.values.flags.writeable = False
        self.what = what
        if self.values.ndim != 1:
            raise InputError(f"the {what}s must be a flat list of labels")
        if not checked and len(factorise(self.values, what)[0]) < len(self):
            twice = Counter(self.values.tolist()).most_common(1)[0][0]
            raise InputError(f"the {what} {twice!r} is listed twice; list each {what} once")

    def __len__(self) -> int:
        return len(self.values)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def name(self, position: int) -> str:
        """One label, for a message."""
        label = self.values[position]
        return repr(label) if isinstance(label, str) else str(label)

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(self.values, kind="stable")
        return order, self.values[order]

    @cached_property
    def _by_label(self) -> dict[Any, int]:
        return {label: position for position, label in enumerate(self.values)}

    @cached_property
    def _by_text(self) -> dict[str, int]:
        return {str(label): position for position, label in enumerate(self.values)}

    def positions(self, labels: Any) -> np.ndarray:
        """The position of each label, or -1. The number 7 also finds the text `7`."""
        asked = label_array(labels)
        kinds = asked.dtype.kind + self.values.dtype.kind
        if len(self) and (set(kinds) <= set("iuf") or kinds == "MM"):
            order, values = self._sorted
            at = np.minimum(np.searchsorted(values, asked), len(self) - 1)
            return np.where(values[at] == asked, order[at], -1)
        flat, inverse = asked.ravel(), None
        if flat.dtype != object:
            flat, inverse = np.unique(flat, return_inverse=True)
        by_label = self._by_label
        try:
            found = np.fromiter((by_label.get(x, -1) for x in flat), np.int64, len(flat))
        except TypeError:
            raise InputError(f"each {self.what} must be a number, a date or text") from None
        for k in np.flatnonzero(found < 0):
            found[k] = self._by_spelling(flat[k])
        return (found if inverse is None else found[inverse]).reshape(asked.shape)

    def goes_by_position(self, others: Labels) -> bool:
        """As many rows without labels do."""
        return not others.are_given and len(others) == len(self)

    def matching(self, others: Labels) -> np.ndarray:
        """The position of each of the others, or -1."""
        if self.goes_by_position(others):
            return np.arange(len(self))
        return self.positions(others.values)

    def _by_spelling(self, label: Any) -> int:
        if self.values.dtype.kind == "M" and not isinstance(label, Real):
            try:
                return int(self.positions(np.datetime64(label)))
            except ValueError:
                return -1
        return self._by_text.get(str(label), -1)

    def find(self, labels: Any) -> np.ndarray:
        """The position of each label. An unknown one is an error."""
        found = self.positions(labels)
        if (found < 0).any():
            unknown = label_array(labels).ravel()[np.argmin(found.ravel())]
            shown = ", ".join(self.name(k) for k in range(min(len(self), 4)))
            raise InputError(
                f"unknown {self.what} {str(unknown)!r}; use one of the network's "
                f"{self.what}s: {shown}{', ...' if len(self) > 4 else ''}"
            )
        return found


def only_counts(index: Any) -> bool:
    """Whether a pandas index is the one that a frame has by default."""
    return type(index).__name__ == "RangeIndex" and index.name is None and index.start == 0


def by_label(given: Any, *axes: Labels) -> Any:
    """A frame's values, with its rows and columns in the order of these labels. Rows of other
    times come last. A list of frames gives a list, and anything else stays as it is."""
    if isinstance(given, list | tuple) and any(hasattr(one, "loc") for one in given):
        return [by_label(one, *axes) for one in given]
    if not hasattr(given, "loc"):
        return given
    values = given.to_numpy()
    for axis, (index, labels) in enumerate(zip(given.axes, axes[-given.ndim :], strict=True)):
        found = Labels(index, labels.what).positions(labels.values)
        if (found >= 0).all():
            later = np.setdiff1d(range(len(index)), found) if labels.what == "time" else found[:0]
            values = values.take(np.append(found, later), axis)
        elif not only_counts(index):
            raise InputError(
                f"the frame has no {labels.what} {labels.name(int(found.argmin()))}; label it as "
                "the network is, or give its .to_numpy() to go by position"
            )
    return values
