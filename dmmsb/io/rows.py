"""The rows of the whole input by position: each one's snapshot and relation, and who takes part."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..network.labels import Labels, factorise, label_array
from ..network.links import Links, Triples
from .names import some
from .options import Reading, option
from .records import MatrixRows, Presence, Records
from .table import Column, stacked
from .timeline import each_snapshot
from .times.snapshots import Span

_SIGNS = "positive", "negative"
Attended = tuple[np.ndarray, np.ndarray]  # nodes by label, and a snapshot for each


@dataclass(frozen=True)
class EdgeRows:
    time: np.ndarray
    source: np.ndarray
    target: np.ndarray  # those of a two-mode network are numbered after its sources
    weight: np.ndarray | None  # NaN for an unobserved pair
    layer: np.ndarray | None = None

    @property
    def triples(self) -> Triples:
        return self.time, self.source, self.target

    def where(self, keep: np.ndarray) -> EdgeRows:
        weight, layer = (None if one is None else one[keep] for one in (self.weight, self.layer))
        return EdgeRows(self.time[keep], self.source[keep], self.target[keep], weight, layer)

    def with_reverses(self, mutual: np.ndarray | bool) -> EdgeRows:
        if not np.any(mutual):
            return self
        n = len(self.time)
        extra = np.flatnonzero(mutual & (self.source != self.target))
        both = self.where(np.append(np.arange(n), extra))
        both.source[n:], both.target[n:] = self.target[extra], self.source[extra]
        return both

    def without_answered_gaps(self, shape: tuple[int, int], directed: bool) -> EdgeRows:
        """A pair is not unobserved if another row gives it an edge in the same snapshot and
        relation."""
        if self.weight is None or not (is_gap := np.isnan(self.weight)).any():
            return self
        layer = np.zeros(len(is_gap), dtype=np.int8) if self.layer is None else self.layer
        is_edge, keep = np.abs(self.weight) > 0, ~is_gap
        for position in np.unique(layer[is_gap]):
            is_own = layer == position
            edges = Links.build(shape, self.where(is_edge & is_own).triples, both_ways=not directed)
            keep[is_gap & is_own] = edges.find(self.where(is_gap & is_own).triples) < 0
        return self.where(keep)


def as_layers(
    parts: list[Records], files: list[Any], sheets: list[Any]
) -> tuple[list[Records], list[Any]]:
    """Each part as one relation, and the name of its snapshot. `files` and `sheets` name each
    part's origin: the sheets are the relations if a file has several, and otherwise the files."""
    if any(part.layer is not None for part in parts):
        lacking = next(part for part in parts if part.layer is None)
        raise InputError(
            f"{lacking.name} names no relations, and other parts of the input do; name them in "
            "every part, or in none"
        )
    if len(parts) == 1:
        raise InputError(
            f"{option('layer', True)} found no relations in {parts[0].name}; name their column "
            f"with {option('layer')}, or give a file or a sheet for each"
        )
    if len(set(files)) == len(parts):
        return list(map(_of_one_relation, parts, files)), [0] * len(parts)
    layers = [file if sheet is None else sheet for file, sheet in zip(files, sheets, strict=True)]
    return list(map(_of_one_relation, parts, layers)), files


def _of_one_relation(part: Records, name: Any) -> Records:
    layers = label_array([name])
    layer = Column(layers, np.zeros(part.source.n_rows, dtype=np.int32))
    return replace(part, layer=layer, layers=layers)


def check_matrices(parts: list[Records], names: list[Any], reading: Reading) -> None:
    """A matrix that is left out, or a node that one lacks, would pass for zeros."""
    if any(part.matrix_rows is None for part in parts):
        return
    by_snapshot: dict[Any, list[Records]] = {}
    for name, part in zip(names, parts, strict=True):
        by_snapshot.setdefault(name, []).append(part)
    every = set(_listed_layers(parts))
    for own in by_snapshot.values():
        if lacking := sorted(every - set(_listed_layers(own)), key=str):
            raise InputError(
                f"{own[0].name} has no matrix for {some(lacking)}, as other snapshots do; add one "
                "that is all NA if that relation was not recorded"
            )
        flipped = [part.flipped() for part in own if part.is_two_mode]
        for side in (own, flipped):
            labelled = [part for part in side if part.matrix_rows is MatrixRows.LABELLED]
            if len({frozenset(part.listed_nodes) for part in labelled}) > 1:
                reading.caution(
                    "the matrices of the relations list different nodes, and a node has no ties "
                    "in one that lacks it; list it there with NA if they were not observed"
                )


def _listed_layers(parts: list[Records]) -> list[Any]:
    listed = (part.layers.tolist() for part in parts if part.layers is not None)
    return list(dict.fromkeys(name for own in listed for name in own))


def all_layers(parts: list[Records]) -> tuple[Labels, np.ndarray] | tuple[None, None]:
    """The relations, in the input's own order if it has one; and that of each row with an edge."""
    if parts[0].layer is None:
        return None, None
    column = stacked([part.of_edges(part.layer) for part in parts if part.layer is not None])
    column = column.as_text()
    found, codes = factorise(column.values, "layer")
    listed = _listed_layers(parts) or (column.values if column.ordered else found)
    labels = Labels(listed, "layer", checked=True)
    return labels, column.rows(labels.find(found).astype(np.int32)[codes])


def by_sign(rows: EdgeRows) -> tuple[Labels, EdgeRows]:
    """Two relations, with weights by magnitude. An unobserved pair is so in both."""
    if rows.weight is None:
        raise InputError(
            f"{option('signed', True)} needs weights, and none were found; name their column "
            f"with {option('weight')}"
        )
    gaps = np.flatnonzero(np.isnan(rows.weight))
    layer = np.append(rows.weight < 0, np.ones(len(gaps), dtype=bool)).astype(np.int32)
    rows = replace(rows, weight=np.abs(rows.weight))
    if len(gaps):
        rows = rows.where(np.append(np.arange(len(rows.time)), gaps))
    return Labels(_SIGNS, "layer"), replace(rows, layer=layer)


def attended(presence: Presence, span: Span) -> Attended:
    rows, when = each_snapshot(span)
    nodes = presence.node.rows()
    return nodes if rows is None else nodes[rows], when


def from_presences(
    presences: list[Presence], attendance: list[Attended], labels: Labels, n_times: int
) -> np.ndarray:
    present = np.full((n_times, len(labels)), not any(one.lists_everyone for one in presences))
    for one in presences:
        named = labels.positions(one.node.values)
        present[:, named[named >= 0]] = False
    for nodes, when in attendance:
        present[when, labels.find(nodes)] = True
    return present


def among_the_present(rows: EdgeRows, present: np.ndarray, reading: Reading) -> EdgeRows:
    """In a graph's own format, an edge is there only while both of its ends are."""
    holds = present[rows.time, rows.source] & present[rows.time, rows.target]
    if not holds.all():
        reading.note("edges count only while both of their ends are present")
    return rows.where(holds)


def from_rosters(
    parts: list[Records], names: list[Any], times: np.ndarray, labels: Labels
) -> np.ndarray | None:
    """A wave's graph, or its labelled matrices, list all who took part in it."""
    if len(set(names)) < 2 or not all(part.is_roster and part.timing is None for part in parts):
        return None
    present = np.zeros((len(times), len(labels)), dtype=bool)
    snapshots = {name: t for t, name in enumerate(times.tolist())}
    for name, part in zip(names, parts, strict=True):
        if name in snapshots:
            present[snapshots[name], labels.find(part.nodes)] = True
    return present


def from_pair_tables(
    rows: EdgeRows, n_times: int, sizes: list[int], reading: Reading
) -> list[np.ndarray] | None:
    """A table that lists every pair of each snapshot's nodes, linked or not, says who they are.

    `sizes` and the result have an entry for each mode.
    """
    if rows.weight is None or n_times < 2 or (rows.weight == 0).mean() < 0.3:
        return None
    pairs = rows.where(rows.source != rows.target)
    links = Links.build((n_times, sum(sizes)), pairs.triples, both_ways=True)
    degrees = np.split(links.degrees(), sizes[:-1], axis=1)
    present = [own > 0 for own in degrees]
    n_selves = 1 if len(sizes) == 1 else 0
    for own, is_present, partners in zip(degrees, present, present[::-1], strict=True):
        n_partners = partners.sum(axis=1, keepdims=True) - n_selves
        if (n_partners < 2).any() or (own != is_present * n_partners).any():
            return None
    if not all(own.all() for own in present):
        reading.note("every pair is listed, so a node that a snapshot does not list is absent")
    return present
