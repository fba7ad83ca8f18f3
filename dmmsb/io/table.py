"""Rows and columns, wherever they came from."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..network.labels import label_array
from ..network.periods import Period

Place = Callable[[int], str]  # names a row, for a message


class Column(NamedTuple):
    """Text is held as its distinct values and a code for each row, so that it is parsed once."""

    values: np.ndarray
    codes: np.ndarray | None = None  # None: a value for each row
    typed: bool = False  # whole numbers that stand for their own text, as in a file
    ordered: bool = False  # the values are in an order that the user gave them
    zone: Any = None  # of times, whose values are then in UTC
    length: Period | None = None  # of times that each stand for a month, say, and are its start

    @classmethod
    def of(cls, values: Any) -> Column:
        import pandas as pd

        array = label_array(values)
        if array.dtype != object:
            return cls(array)
        try:
            codes, distinct = pd.factorize(array, use_na_sentinel=False)
        except TypeError:  # cells that hold lists, which `split` can take apart
            texts = list(map(_hashable, array))
            codes, distinct = pd.factorize(np.array(texts, dtype=object), use_na_sentinel=False)
        return cls(np.where(pd.isna(distinct), "", distinct), codes)

    @property
    def n_rows(self) -> int:
        return len(self.values if self.codes is None else self.codes)

    def rows(self, per_value: np.ndarray | None = None) -> np.ndarray:
        """The values, or something worked out for each, spread over the rows."""
        per_value = self.values if per_value is None else per_value
        return per_value if self.codes is None else per_value[self.codes]

    def blank(self) -> np.ndarray:
        """Which values are missing."""
        if self.values.dtype.kind in "iu":
            return np.zeros(len(self.values), dtype=bool)
        return self.values == "" if self.values.dtype == object else self.values != self.values

    def among(self, texts: Any) -> np.ndarray:
        """Which values are text that is one of these, in any case."""
        if self.values.dtype != object or not texts:
            return np.zeros(len(self.values), dtype=bool)
        longest = max(map(len, texts))
        found = (
            isinstance(value, str) and len(value) <= longest and value.casefold() in texts
            for value in self.values.tolist()
        )
        return np.fromiter(found, bool, len(self.values))

    def first_row(self, marked_values: np.ndarray) -> int:
        return int(self.rows(marked_values).argmax())

    def where(self, rows: np.ndarray | slice) -> Column:
        """The rows that are marked, or listed."""
        if self.codes is None:
            return self._replace(values=self.values[rows])
        codes, used = self.codes[rows], np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        return self._replace(values=self.values[used], codes=(np.cumsum(used) - 1)[codes])

    def mapped(self, change: Callable[[Any], Any]) -> Column:
        """With each distinct value changed. Those that become equal are merged."""
        own = self.as_text()
        merged = Column.of(np.array([change(value) for value in own.values.tolist()], dtype=object))
        return merged._replace(codes=own.rows(merged.codes), ordered=self.ordered)

    def as_text(self) -> Column:
        if not self.typed:
            return self
        distinct, codes = np.unique(self.rows(), return_inverse=True)
        return Column(spelled(distinct), codes)

    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values, and each row's position among them."""
        if self.codes is not None:
            return self.values, self.codes
        return np.unique(self.values, return_inverse=True)


def spelled(whole_numbers: np.ndarray) -> np.ndarray:
    import pyarrow as pa

    return pa.array(whole_numbers).cast("string").to_numpy(zero_copy_only=False)


def _hashable(cell: Any) -> Any:
    cell = cell.tolist() if isinstance(cell, np.ndarray) else cell
    return cell if isinstance(cell, Hashable) else str(cell)


def stacked(columns: list[Column]) -> Column:
    """One column below another."""
    columns = [column for column in columns if column.n_rows] or columns[:1]
    if len(columns) == 1:
        return columns[0]
    kinds = {
        (column.values.dtype.kind, column.typed, str(column.zone), column.length)
        for column in columns
    }
    if all(column.codes is None for column in columns) and len(kinds) == 1:
        return columns[0]._replace(values=np.concatenate([column.values for column in columns]))
    columns = [column.as_text() for column in columns]
    values = [column.values if len(kinds) == 1 else _as_objects(column) for column in columns]
    merged = Column.of(np.concatenate(values))
    first = np.cumsum([0, *map(len, values)])
    places = (np.arange(first[-1]) if merged.codes is None else merged.codes).astype(np.int32)
    codes = [
        column.rows(places[a:b]) for column, a, b in zip(columns, first, first[1:], strict=False)
    ]
    # The first column's order stands if the others bring no value of their own.
    ordered = columns[0].ordered and (
        len(merged.values) == first[1] or all(column.ordered for column in columns)
    )
    return Column(
        merged.values, np.concatenate(codes), False, ordered, columns[0].zone, columns[0].length
    )


def stacked_place(places: list[Place], sizes: list[int]) -> Place:
    """For the rows of several tables, one below another."""
    firsts = np.cumsum([0, *sizes])

    def place(row: int) -> str:
        part = int(np.searchsorted(firsts, row, side="right")) - 1
        return places[part](row - int(firsts[part]))

    return place


def _as_objects(column: Column) -> np.ndarray:
    """NumPy would turn dates into numbers, so they become text."""
    if column.values.dtype.kind != "M":
        return column.values.astype(object)
    zone: Any = "naive" if column.zone is None else "UTC"
    texts = np.datetime_as_string(column.values, "s", zone).astype(object)
    return np.where(column.blank(), "", texts)


@dataclass
class Table:
    name: str
    header: list[Any] | None
    columns: list[Column]
    place: Place = "row {}".format
    comments: list[str] = field(default_factory=list)  # those above the first row
    delimiter: str | None = None
    na_is_missing: bool | None = None  # if quotes or types tell a missing value from the text NA
    sheet: str | None = None
    index: list[tuple[Any, Column]] = field(default_factory=list)  # a frame's levels, with names
    # Stata's codes and their labels, for the positions of the columns that have both.
    labelled: dict[int, tuple[Column, Column]] = field(default_factory=dict)

    @property
    def n_rows(self) -> int:
        return self.columns[0].n_rows if self.columns else 0

    def is_named(self, position: int) -> bool:
        """Under a header, a column without a name is left alone."""
        return self.header is None or self.header[position] != ""

    def key(self, position: int) -> Any:
        """What an option calls this column: its name, or else its position."""
        return self.header[position] if self.header and self.is_named(position) else position

    def with_index(self) -> Table:
        """As its last columns. An unnamed one of numbers is taken to count some larger table."""
        levels = [
            ("index" if name is None else name, column)
            for name, column in self.index
            if name is not None or column.values.dtype.kind not in "iuf" or len(self.index) > 1
        ]
        if not levels:
            return replace(self, index=[])
        names, columns = zip(*levels, strict=True)
        header = [*(self.header or range(len(self.columns))), *names]
        return replace(self, header=header, columns=[*self.columns, *columns], index=levels)

    @property
    def index_positions(self) -> list[int]:
        """After `with_index`."""
        return list(range(len(self.columns) - len(self.index), len(self.columns)))

    def where(self, rows: np.ndarray) -> Table:
        """The rows that are listed."""
        return replace(
            self,
            columns=[column.where(rows) for column in self.columns],
            place=lambda row: self.place(int(rows[row])),
            labelled={k: (a.where(rows), b.where(rows)) for k, (a, b) in self.labelled.items()},
        )
