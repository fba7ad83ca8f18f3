"""Rows and columns, wherever they came from."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..network.labels import label_array

USUAL_NAMES = {
    "source": """source from src sender ego node1 nodea fromnode fromnodeid fromid sourceid u i id1
        sourcenode senderid origin actor1 person1 user1 gene1 name1 v1 vertex1""",
    "target": """target to dst dest receiver recipient alter node2 nodeb tonode tonodeid toid v j
        targetid targetnode tgt trg receiverid recipientid destination id2 actor2 person2 user2
        gene2 name2 v2 vertex2""",
    "time": """time date timestamp datetime t ts unixts wave period snapshot year quarter month
        week day step timestep round when""",
    "weight": "weight weights count counts w n value strength frequency freq",
}


def plain_name(name: Any) -> str:
    """`From Node (id)` and `from_node` are one name."""
    return re.sub(r"\(.*\)|[\W_]", "", str(name).casefold())


def appearance(label: Any) -> str:
    """The same for labels that differ only unseen, in a kind of space or of accent."""
    return " ".join(unicodedata.normalize("NFC", str(label)).replace("\u200b", "").split())


def is_usual(name: Any, role: str) -> bool:
    return plain_name(name) in USUAL_NAMES[role].split()


class Column(NamedTuple):
    """Text is held as its distinct values and a code for each row, so that it is parsed once."""

    values: np.ndarray
    codes: np.ndarray | None = None  # None: a value for each row
    typed: bool = False  # whole numbers that stand for their own text, as in a file

    @classmethod
    def of(cls, values: Any) -> Column:
        import pandas as pd

        array = label_array(values)
        if array.dtype != object:
            return cls(array)
        codes, distinct = pd.factorize(array, use_na_sentinel=False)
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

    def first_row(self, marked_values: np.ndarray) -> int:
        return int(self.rows(marked_values).argmax())

    def where(self, keep: np.ndarray) -> Column:
        if self.codes is None:
            return self._replace(values=self.values[keep])
        codes, used = self.codes[keep], np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        return self._replace(values=self.values[used], codes=(np.cumsum(used) - 1)[codes])

    def as_text(self) -> Column:
        if not self.typed:
            return self
        distinct, codes = np.unique(self.rows(), return_inverse=True)
        return Column(np.array(list(map(str, distinct.tolist())), dtype=object), codes)


def stacked(columns: list[Column]) -> Column:
    """One column below another."""
    if len(columns) == 1:
        return columns[0]
    columns = [column for column in columns if column.n_rows] or columns[:1]
    kinds = {(column.values.dtype.kind, column.typed) for column in columns}
    if all(column.codes is None for column in columns) and len(kinds) == 1:
        return columns[0]._replace(values=np.concatenate([column.values for column in columns]))
    columns = [column.as_text() for column in columns]
    values = [
        column.values if len(kinds) == 1 else column.values.astype(object) for column in columns
    ]
    merged, first = Column.of(np.concatenate(values)), np.cumsum([0, *map(len, values)])
    places = np.arange(first[-1]) if merged.codes is None else merged.codes
    codes = [
        column.rows(places[a:b]) for column, a, b in zip(columns, first, first[1:], strict=False)
    ]
    return Column(merged.values, np.concatenate(codes))


@dataclass
class Table:
    name: str
    header: list[Any] | None
    columns: list[Column]
    place: Callable[[int], str] = "row {}".format  # of a row, for a message
    comments: list[str] = field(default_factory=list)  # those above the first row
    delimiter: str | None = None

    def title(self, position: int) -> str:
        return f"column {position}" if self.header is None else f"column {self.header[position]!r}"
