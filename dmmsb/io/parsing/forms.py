"""The two forms, beside a table, that a file can be parsed into, and the sets of times in them."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...network.labels import label_array
from ..records import ALWAYS, Presence, Spell, Timing
from ..table import Column, Table

GEPHI_SET = re.compile(r"<(?:empty|[\[(].*[\])])?>", re.S)
_GROUP = re.compile(r"([\[(])([^\[\]()]*)([\])])")


@dataclass
class Matrices:
    name: str
    adjacency: Any  # whatever `Network.from_arrays` takes
    nodes: Sequence[Any] | None = None
    times: Sequence[Any] | None = None
    symmetric: bool = False
    counts_from_one: bool = False  # whether the file itself calls its rows 1, 2, ...
    has_default_labels: bool = False  # such as R's V1, V2, ..., which only count the rows
    sheet: str | None = None
    is_two_mode: bool = False  # whether the file itself says that its columns are other nodes
    target_nodes: Sequence[Any] | None = None  # their labels
    layers: Sequence[Any] | None = None  # the names of the matrices, if they are relations


class _Edge(NamedTuple):
    source: Hashable
    target: Hashable
    attributes: dict[str, Any]
    mutual: bool
    spell: Spell
    tie: int  # as in Timing
    is_weight: bool = False


@dataclass
class Listing:
    """A graph as its formats list it: nodes and edges, each with attributes and perhaps spells."""

    name: str
    directed: bool = True  # if it has no edges to say so
    nodes: dict[Hashable, dict[str, Any]] = field(default_factory=dict)
    node_spells: dict[Hashable, list[Spell]] = field(default_factory=dict)
    times: list[Any] | None = None  # if given, each spell starts at a number of these, from 1
    sheet: str | None = None
    n_sources: int | None = None  # if the format says that the later nodes are a second mode
    lists_nodes: bool = True  # or else it only has edges
    _edges: list[_Edge] = field(default_factory=list)  # one for each spell

    def add_edge(
        self,
        source: Hashable,
        target: Hashable,
        attributes: dict[str, Any],
        mutual: bool,
        spells: Sequence[Spell] = (),
        weights: Sequence[tuple[Spell, dict[str, Any]]] = (),
    ) -> None:
        """`weights` take the place of its usual one for a while."""
        self.nodes.setdefault(source, {})
        self.nodes.setdefault(target, {})
        edge = _Edge(source, target, attributes, mutual, ALWAYS, len(self._edges))
        self._edges += [edge._replace(spell=spell) for spell in spells] or [edge]
        for spell, weight in weights:
            self._edges.append(
                edge._replace(attributes=attributes | weight, spell=spell, is_weight=True)
            )

    def edge_table(self) -> Table:
        """A row for each spell of each edge, and a column for each attribute."""
        keys = dict.fromkeys(key for edge in self._edges for key in edge.attributes)
        names = [key for key in keys if key not in ("source", "target", "id")]

        def column(key: str) -> Column:
            return Column.of(
                [edge.attributes.get(key, 1 if key == "weight" else "") for edge in self._edges]
            )

        def place(row: int) -> str:
            edge = self._edges[row]
            return f"the edge from {edge.source!r} to {edge.target!r} in {self.name}"

        ends = [Column.of([edge[side] for edge in self._edges]) for side in (0, 1)]
        columns = [*ends, *map(column, names)]
        return Table(self.name, ["source", "target", *names], columns, place, na_is_missing=False)

    def mutual(self) -> np.ndarray | bool:
        marks = np.array([edge.mutual for edge in self._edges], dtype=bool)
        return marks if len(marks) else not self.directed

    @property
    def has_spells(self) -> bool:
        return bool(self.node_spells) or any(edge.spell != ALWAYS for edge in self._edges)

    def timing(self) -> Timing:
        return Timing.of([edge.spell for edge in self._edges])._replace(
            tie=np.array([edge.tie for edge in self._edges], dtype=np.int64),
            is_weight=np.array([edge.is_weight for edge in self._edges], dtype=bool),
        )

    def presence(self) -> Presence | None:
        rows = [(node, spell) for node, spells in self.node_spells.items() for spell in spells]
        if not rows:
            return None
        return Presence(
            Column.of([node for node, _ in rows]),
            Timing.of([spell for _, spell in rows]),
            lambda row: f"the node {rows[row][0]!r} in {self.name}",
            lists_everyone=self.times is not None,
        )

    def node_ids(self) -> np.ndarray:
        return label_array(list(self.nodes))

    def attributes(self) -> dict[str, dict[Any, Any]]:
        """By name, and then by node. Only text and numbers are kept."""
        found: dict[str, dict[Any, Any]] = {}
        for node, own in self.nodes.items():
            for key, value in own.items():
                if isinstance(value, str | int | float):
                    found.setdefault(str(key), {})[node] = value
        if "name" in found:
            found.setdefault("label", found["name"])
        return found


Parsed = Table | Matrices | Listing


def groups_of(cell: str) -> list[list[str]]:
    """The times within each pair of brackets."""
    return [[time.strip() for time in inner.split(",")] for _, inner, _ in _GROUP.findall(cell)]


def as_instants(cell: str) -> list[Spell]:
    """`<[1, 3, 4]>`."""
    return [Spell(time, time) for group in groups_of(cell) for time in group if time]


def as_intervals(cell: str) -> list[Spell]:
    """`<[1, 3]; [4, 6)>`. A round bracket leaves that end out."""
    spells = []
    for opening, inner, closing in _GROUP.findall(cell):
        start, _, end = (part.strip() for part in inner.partition(","))
        spells.append(Spell(start, end or start, opening == "[", closing == "]"))
    return spells


def pajek_spells(inner: str) -> list[Spell]:
    """`1-3,5,7-*`, with both ends included."""
    ranges = re.findall(r"(\d+)(?:\s*-\s*(\d+|\*))?", inner)
    return [Spell(start, "" if end == "*" else end or start) for start, end in ranges]
