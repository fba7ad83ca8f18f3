"""Tells what kind of input this is, by its content, and hands it to the right reader."""

import re
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from . import adjacency, edge_lists, graphs, sources
from .delimited import read_delimited
from .layout import HeaderRule, names_the_ends
from .options import Reading
from .records import Records
from .spreadsheets import sheet_as_csv
from .table import Column, Table
from .text import to_utf8

_TEXT_ONLY = "delimiter header decimal"
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls)",
    rb"PAR1": "a Parquet file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"\x80[\x02-\x05]": "a pickle",
    rb"%PDF": "a PDF",
    rb"RD[ABX]\d|X\n\0\0\0": "an R data file",
}
_REFUSED_TEXT = {
    r"dl\b[\s,]+(n|nr|nm|format)\b": "a UCINET DL file",
    r"(strict\s+)?(di)?graph\b[^\n\[,;]*\{": "a Graphviz DOT file",
    r"nodedef>": "a GDF file",
    r"\*node (data|properties)|\*tie data": "a VNA file",
    r'[\[{]\s*["\[{]': "JSON",
    r"<(!doctype|html|\?xml)": "HTML or XML of an unknown kind",
}
_GRAPHS = {
    r"(?=<).*?<graphml\b": "GraphML",
    r"(?=<).*?<gexf\b": "GEXF",
    r"((creator|version|#)[^\n]*\n\s*)*graph\s*\[": "GML",
    r"(%[^\n]*\n\s*)*\*(network|vertices)\b": "Pajek",
}


def _unread(name: str, what: str) -> InputError:
    return InputError(f"{name} is {what}, which dmmsb does not read; save it as CSV or xlsx")


def is_frame(given: Any) -> bool:
    return hasattr(given, "columns") and type(given).__module__.split(".")[0] in (
        "pandas",
        "polars",
    )


def is_graph(given: Any) -> bool:
    return hasattr(given, "is_multigraph")


def is_file(given: Any) -> bool:
    return sources.is_path(given) or hasattr(given, "read")


def frame_table(frame: Any) -> Table:
    """A pandas or polars frame. A pandas index of labels becomes the first column."""
    frame = frame.collect() if type(frame).__name__ == "LazyFrame" else frame
    header = list(frame.columns)
    series = (
        [frame.iloc[:, k] for k in range(len(header))]
        if hasattr(frame, "iloc")
        else frame.get_columns()
    )
    if hasattr(frame, "index") and len(frame) == len(header) and set(frame.index) == set(header):
        header, series = ["", *header], [frame.index, *series]

    def column(cells: Any) -> Column:
        zoned = getattr(cells.dtype, "tz", None) or getattr(cells.dtype, "time_zone", None)
        if zoned or "eriod" in str(cells.dtype):  # as text, which keeps each time's own clock
            return Column.of(
                [None if cell is None or cell != cell else str(cell) for cell in cells]
            )
        return Column.of(cells.to_numpy())

    unnamed = header == list(range(len(header)))
    return Table(
        "the frame",
        None if unnamed else header,
        list(map(column, series)),
        "row {} of the frame".format,
    )


def _tabular_text(file: sources.File, reading: Reading) -> bytes:
    for magic, what in _REFUSED.items():
        if re.match(magic, file.data):
            raise _unread(file.name, what)
    if not file.data.startswith(b"PK\x03\x04"):
        reading.refuse("sheet", "a text file")
        return to_utf8(file, reading)
    if "xl/workbook.xml" not in (members := sources.archive_members(file)):
        raise _unread(
            file.name,
            "an OpenDocument file" if "content.xml" in members else "an archive of several files",
        )
    reading.refuse("delimiter encoding", "a workbook")
    return sheet_as_csv(file, reading)


def side_table(given: Any, reading: Reading, has_header: HeaderRule, least: int = 1) -> Table:
    """A table other than the edges, from a frame or a file."""
    if is_frame(given):
        return frame_table(given)
    if not is_file(given):
        raise InputError(f"a table must be a path or a frame, not {type(given).__name__}")
    file, own = sources.load(given), Reading(notes=reading.notes)
    own.encoding = None if file.data.startswith(b"PK") else reading.encoding
    return read_delimited(file.name, _tabular_text(file, own), own, has_header, least)


def _of_table(table: Table, reading: Reading) -> Records:
    # A few edges in a few columns are square too. But `i` or `id1` may be a matrix's own labels.
    names = [name for name in map(str, table.header or []) if name[1:].isalpha()]
    names = names if len(table.columns) < 9 else []
    are_edges = reading.format == "edges" or (
        reading.format is None and names_the_ends(names, reading)
    )
    matrix = None if are_edges else adjacency.text_matrix(table, reading)
    return matrix or edge_lists.edge_records(table, reading)


def _of_file(file: sources.File, reading: Reading) -> Records:
    name, data = file
    is_npz = data.startswith(b"PK\x03\x04") and all(
        n.endswith(".npy") for n in sources.archive_members(file)
    )
    if is_npz or data.startswith((b"\x93NUMPY", b"MATLAB ")):
        reading.refuse(f"{_TEXT_ONLY} encoding format", "a binary file")
        return (adjacency.matlab if data.startswith(b"MATLAB") else adjacency.numpy_file)(
            file, reading
        )
    text = _tabular_text(file, reading)
    top = text[:20_000].decode(errors="ignore").lstrip().lower()
    if top.startswith(("%%matrixmarket", "%matrixmarket")):
        reading.refuse(f"{_TEXT_ONLY} format", "a Matrix Market file")
        return adjacency.matrix_market(
            sources.File(name, b"%%" + text.lstrip().lstrip(b"%")), reading
        )
    for pattern, kind in _GRAPHS.items():
        if re.match(pattern, top, re.S):
            reading.refuse(f"{_TEXT_ONLY} format", f"a {kind} file")
            return graphs.graph_file(kind, file, text.decode(), reading)
    for pattern, what in _REFUSED_TEXT.items():
        if re.match(pattern, top):
            raise _unread(name, what)
    return _of_table(
        read_delimited(name, text, reading, partial(edge_lists.has_header, reading)), reading
    )


def records_of(given: Any, reading: Reading) -> Records:
    if is_file(given):
        return _of_file(sources.load(given), reading)
    reading.refuse("delimiter header encoding sheet", "data in memory")
    if is_frame(given):
        return _of_table(frame_table(given), reading)
    if is_graph(given):
        reading.refuse("format", "a graph")
        return graphs.graph_records(given, reading)
    if reading.format == "edges":
        columns = [Column.of(cells) for cells in np.atleast_2d(given).T]
        return edge_lists.edge_records(Table("the array", None, columns), reading)
    return adjacency.matrix_records(given, reading)
