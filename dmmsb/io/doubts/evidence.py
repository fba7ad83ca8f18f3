"""What a doubt may look at. Anything that costs time for each row is done on a sample."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...network import Network
from ..names import words_of
from ..options import Reading
from ..records import Columns, Records
from ..table import Column, Table

_SAMPLE_ROWS, _MOST_UNUSED = 20_000, 60


@dataclass
class NetworkEvidence:
    network: Network
    parts: list[Records]
    reading: Reading
    mode: int = 0  # whose ids are in question

    @cached_property
    def ids(self) -> list[str]:
        """Those that are text, unless the user has said what the ids are."""
        are_typed = all(part.source.typed and part.target.typed for part in self.parts)
        has_table = self.reading.nodes is not None or self.reading.target_nodes is not None
        nodes = self.network.node_sets[self.mode].nodes
        if (are_typed and not has_table) or nodes.dtype != object:
            return []
        return [label for label in nodes.tolist() if isinstance(label, str)]

    @cached_property
    def all_ids(self) -> str:
        """In one text, which is far quicker to search than each alone."""
        return "\n".join(self.ids)

    @cached_property
    def weights(self) -> np.ndarray:
        """The distinct ones as they were given, with the zeros of a matrix."""
        given = [part.weight for part in self.parts if part.weight is not None]
        zero = [0.0] if any(part.matrix_rows is not None for part in self.parts) else []
        distinct = np.unique(np.concatenate([zero, *map(_distinct, given)]))
        return distinct[~np.isnan(distinct)]


def _distinct(values: np.ndarray) -> np.ndarray:
    import pandas as pd

    return pd.unique(values)


@dataclass
class TableEvidence:
    records: Records
    table: Table
    columns: Columns
    reading: Reading

    @property
    def unused(self) -> list[int]:
        return self.columns.unused[:_MOST_UNUSED]

    @property
    def is_two_mode(self) -> bool:
        return self.records.is_two_mode or bool(self.reading.bipartite)

    def key(self, position: int) -> Any:
        return self.table.key(position)

    def words(self, position: int) -> set[str]:
        return set(words_of(self.key(position)))

    def sample(self, position: int) -> Column:
        """The first rows of a column."""
        column = self.table.columns[position]
        if column.codes is None:
            return column.where(slice(_SAMPLE_ROWS))
        used, codes = np.unique(column.codes[:_SAMPLE_ROWS], return_inverse=True)
        return Column(column.values[used], codes)

    def texts(self, position: int) -> set[str]:
        """The distinct cells of those rows."""
        return set(map(str, self.sample(position).distinct()[0].tolist())) - {"", "nan"}

    @cached_property
    def pair_keys(self) -> np.ndarray:
        """A number for each of those rows, which is the same for one pair at one time."""
        keys = np.zeros(min(self.table.n_rows, _SAMPLE_ROWS), dtype=np.int64)
        columns = self.columns
        for position in (columns.source, columns.targets[0], *columns.times, *columns.spells):
            values, codes = self.sample(position).distinct()
            keys = np.unique(keys * len(values) + codes, return_inverse=True)[1]
        return keys
