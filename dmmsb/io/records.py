"""What one file says, in one form whatever its format."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from ..network.links import repeats_of
from .table import Column, Place, Table

Rows = np.ndarray  # a mask, or positions


class Spell(NamedTuple):
    """As a file spells it. An end that is empty is open."""

    start: str
    end: str
    includes_start: bool = True
    includes_end: bool = True


ALWAYS = Spell("", "")


class Timing(NamedTuple):
    """When each row holds: at an instant, or from `start` to `end`."""

    start: Column
    end: Column | None = None
    includes_start: np.ndarray | bool = True
    includes_end: np.ndarray | bool = True
    period: str | None = None  # that the columns themselves imply
    tie: np.ndarray | None = None  # rows of one number are spells of one tie, which counts once
    is_weight: np.ndarray | bool = False  # such rows only say what their tie weighs meanwhile

    @classmethod
    def of(cls, spells: list[Spell]) -> Timing:
        start, end, includes_start, includes_end = np.array(spells, dtype=object).reshape(-1, 4).T
        return cls(
            Column.of(start), Column.of(end), includes_start.astype(bool), includes_end.astype(bool)
        )

    def where(self, rows: Rows) -> Timing:
        return self._replace(
            start=self.start.where(rows),
            end=None if self.end is None else self.end.where(rows),
            includes_start=_at(self.includes_start, rows),
            includes_end=_at(self.includes_end, rows),
            tie=None if self.tie is None else self.tie[rows],
            is_weight=_at(self.is_weight, rows),
        )


class Presence(NamedTuple):
    """A node, and a time at which it takes part, in each row."""

    node: Column
    timing: Timing
    place: Place
    lists_everyone: bool = True  # or else a node with no row is always there
    is_from_table: bool = False  # or else the format of the edges holds it

    def where(self, is_kept: np.ndarray) -> Presence:
        rows = np.flatnonzero(is_kept)
        return self._replace(
            node=self.node.where(rows),
            timing=self.timing.where(rows),
            place=lambda row: self.place(int(rows[row])),
        )


class MatrixRows(Enum):
    LABELLED = auto()
    NUMBERED = auto()  # the file itself calls them 1, 2, ...
    UNLABELLED = auto()


class Listed(NamedTuple):
    """What a file says of one set of nodes, apart from their edges. See Records for each field."""

    nodes: np.ndarray | None
    attributes: dict[str, dict[Any, Any]]
    presence: Presence | None = None
    matrix_rows: MatrixRows | None = None


class Columns(NamedTuple):
    """The positions of a table's columns, by what they mean."""

    source: int
    targets: list[int]
    times: list[int]  # the parts of one time
    spells: list[int]  # a start and an end, or one column of intervals
    weight: int | None
    direction: int | None
    unused: list[int]
    layer: int | None = None


@dataclass
class Records:
    name: str
    source: Column
    target: Column
    timing: Timing | None = None
    weight: np.ndarray | None = None  # NaN for an unobserved pair
    mutual: np.ndarray | bool = False  # the rows that the file calls undirected
    is_directed: bool = False  # whether its format says that those rows go both ways
    is_edge: np.ndarray | bool = True  # the other rows only say that their source exists
    nodes: np.ndarray | None = None  # if the format lists them, in its order
    times: np.ndarray | None = None  # likewise; `timing` then holds positions in it
    attributes: dict[str, dict[Any, Any]] = field(default_factory=dict)  # by name, then by node
    presence: Presence | None = None
    matrix_rows: MatrixRows | None = None  # what names them, if this is a matrix
    table: Table | None = None  # that the rows came from
    columns: Columns | None = None
    origin: np.ndarray | None = None  # the table's row for each, if they are not the same
    targets: Listed | None = None  # if they are a second set; the fields above are then of sources
    is_target: np.ndarray | None = None  # of each of a graph's `nodes`, if it marks two kinds
    is_roster: bool = False  # whether `nodes` are all who took part, by their own labels
    layer: Column | None = None  # each row's relation
    layers: np.ndarray | None = None  # all of them, if the format has an order

    @property
    def is_two_mode(self) -> bool:
        return self.targets is not None

    @property
    def listed_nodes(self) -> list[Any]:
        return [] if self.nodes is None else self.nodes.tolist()

    def flipped(self) -> Records:
        """With the two modes in each other's place."""
        assert self.targets is not None
        sources = Listed(self.nodes, self.attributes, self.presence, self.matrix_rows)
        return replace(
            self, source=self.target, target=self.source, targets=sources, **self.targets._asdict()
        )

    def of_edges(self, column: Column) -> Column:
        """A column of these rows, without those that only name a source."""
        return column.where(self.is_edge) if isinstance(self.is_edge, np.ndarray) else column

    def where(self, rows: Rows) -> Records:
        origin = np.arange(self.source.n_rows) if self.origin is None else self.origin
        return replace(
            self,
            source=self.source.where(rows),
            target=self.target.where(rows),
            timing=None if self.timing is None else self.timing.where(rows),
            weight=None if self.weight is None else self.weight[rows],
            mutual=_at(self.mutual, rows),
            is_edge=_at(self.is_edge, rows),
            origin=origin[rows],
            layer=None if self.layer is None else self.layer.where(rows),
        )

    def cells(self, position: int) -> Column:
        """A column of the table, for each row."""
        assert self.table is not None
        column = self.table.columns[position]
        return column if self.origin is None else column.where(self.origin)

    def place(self, row: int) -> str:
        if self.table is None:
            return self.name
        return self.table.place(row if self.origin is None else int(self.origin[row]))


def _at(marks: np.ndarray | bool, rows: Rows) -> np.ndarray | bool:
    return marks[rows] if isinstance(marks, np.ndarray) else marks


def spread(column: Column, pieces: list[list[Any]]) -> tuple[np.ndarray, list[Any], np.ndarray]:
    """For a column whose values each have several pieces: the row of each piece, all the values'
    pieces in one list, and the position of each in that."""
    lengths = np.array(list(map(len, pieces)), dtype=np.int64)
    rows, positions = repeats_of(column.rows(lengths.cumsum() - lengths), column.rows(lengths))
    return rows, [piece for own in pieces for piece in own], positions
