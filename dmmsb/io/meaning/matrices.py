"""Adjacency matrices, as the edges and unobserved pairs that they hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...network import matrices
from ...network.labels import Labels, label_array
from ...network.matrices import one_triangle
from ..numbers import numeric_codes
from ..options import Reading, option
from ..parsing import Matrices
from ..records import Listed, MatrixRows, Records, Timing
from ..table import Column

_FOR_TABLES = "source target time weight spells split keep skip_incomplete"


def matrix_records(given: Matrices, reading: Reading) -> Records:
    reading.refuse(_FOR_TABLES + ("" if reading.ids == "text" else " ids"), "an adjacency matrix")
    if reading.layer_column is not None:
        remedy = f"give {option('layer', True)} if each matrix is a relation"
        reading.refuse("layer", "an adjacency matrix, which has no column of relations", remedy)
    is_two_mode = given.is_two_mode or bool(reading.bipartite)
    found = matrices.cells(given.adjacency, is_two_mode)
    codes = numeric_codes(reading.missing)
    if (codes == 0).any():
        raise InputError(f"0 in a matrix is no tie, and cannot be in {option('missing')}; write NA")
    found.values[np.isin(found.values, codes)] = np.nan
    mutual = reading.directed is False or (given.symmetric and reading.directed is None)
    if mutual and not is_two_mode:
        found = one_triangle(found)
    (n_matrices, n_nodes), (matrix, source, target) = found.shape, found.triples
    N = found.n_sources or n_nodes
    labels = _labels(given.nodes, N, "source" if is_two_mode else "node")
    records = Records(
        given.name,
        Column(labels, source),
        Column(labels, target),
        weight=found.values,
        mutual=mutual,
        nodes=labels,
        matrix_rows=_named_by(given, given.nodes),
    )
    records.is_roster = records.matrix_rows is MatrixRows.LABELLED
    if is_two_mode:
        targets = _labels(given.target_nodes, n_nodes - N, "target")
        records.target = Column(targets, target - N)
        records.targets = Listed(targets, {}, matrix_rows=_named_by(given, given.target_nodes))
    if given.layers is not None:
        records.layers = label_array(given.layers)
        records.layer = Column(records.layers, matrix)
    elif n_matrices > 1:
        records.timing = Timing(Column(matrix))
        records.times = np.arange(n_matrices) if given.times is None else label_array(given.times)
    return records


def _labels(given: Sequence[Any] | None, n: int, what: str) -> np.ndarray:
    return np.arange(n) if given is None else Labels(given, what).values


def _named_by(given: Matrices, labels: Sequence[Any] | None) -> MatrixRows:
    if labels is not None and not given.has_default_labels:
        return MatrixRows.LABELLED
    return MatrixRows.NUMBERED if given.counts_from_one else MatrixRows.UNLABELLED
