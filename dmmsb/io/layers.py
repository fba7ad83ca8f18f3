"""Several relations: which one each row is of."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..network.labels import Labels, factorise, label_array
from .names import some
from .options import Reading, option
from .records import MatrixRows, Records
from .rows import EdgeRows
from .table import Column, stacked

_SIGNS = "positive", "negative"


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
