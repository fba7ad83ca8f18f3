"""Tells what kind of input this is, by its content, and hands it to the right parser."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import InputError
from ..options import Reading
from ..table import Column, Table
from . import arrays, frames, graphs, sources
from .delimited import read_delimited
from .forms import Matrices, Parsed
from .gexf import read_gexf
from .layout import Expected
from .pajek import read_pajek
from .sources import ZIP, File, to_utf8
from .spreadsheets import read_workbook
from .ucinet import read_dl

_TEXT_ONLY = "delimiter header decimal"
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls)",
    rb"\x89HDF": "an HDF5 file",
    rb"\x80[\x02-\x05]": "a pickle",
    rb"%PDF": "a PDF",
    rb"RD[ABX]\d|X\n\0\0\0": "an R data file",
    rb"\$FL[23]": "an SPSS file",
    rb"ARROW1": "a Feather file",
}
_REFUSED_TEXT = {
    r"(strict\s+)?(di)?graph\b[^\n\[,;]*\{": "a Graphviz DOT file",
    r"nodedef>": "a GDF file",
    r"\*node (data|properties)|\*tie data": "a VNA file",
    r'[\[{]\s*["\[{]': "JSON",
    r"<(!doctype|html|\?xml)": "HTML or XML of an unknown kind",
}
_BINARY_TABLES: dict[bytes, Callable[[File], Table]] = {
    rb"PAR1": frames.read_parquet,
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0": frames.read_stata,
}
# By how each begins, in lower case: its name, its parser, and whether `sheet` applies.
_TEXT_FORMATS: dict[str, tuple[str, Callable[[str, str, Reading], Parsed], bool]] = {
    r"%%?matrixmarket": ("a Matrix Market file", arrays.read_matrix_market, False),
    r"(?=<).*?<graphml\b": ("a GraphML file", graphs.read_graphml, False),
    r"(?=<).*?<gexf\b": ("a GEXF file", read_gexf, False),
    r"((creator|version|#)[^\n]*\n\s*)*graph\s*\[": ("a GML file", graphs.read_gml, False),
    r"((%|/\*|#)[^\n]*\n\s*)*\*(network|vertices|description)\b": (
        "a Pajek file",
        read_pajek,
        True,
    ),
    r"dl\b[\s,]+(n|nr|nc|nm|format|diagonal|(\w+\s+)?labels)\b": (
        "a UCINET DL file",
        read_dl,
        True,
    ),
}
_NETWORKX_LINES = r"(#[^\n]*\n)*\S+ \S+ \{('[^\n]*)?\}[ \t]*(\n|$)"


def is_frame(given: Any) -> bool:
    library = type(given).__module__.split(".")[0]
    if library == "pandas" and type(given).__name__ == "Series":  # if its index says who is meant
        return given.index.name is not None or given.index.dtype.kind == "O"
    return library in ("pandas", "polars") and hasattr(type(given), "columns")


def is_graph(given: Any) -> bool:
    """Of networkx or of igraph."""
    return hasattr(given, "is_multigraph") or hasattr(given, "get_edgelist")


def is_file(given: Any) -> bool:
    return sources.is_path(given) or hasattr(given, "read")


def _unread(name: str, what: str) -> InputError:
    return InputError(f"{name} is {what}, which dmmsb does not read; save it as CSV or xlsx")


def _binary_tables(file: File, reading: Reading, expected: Expected) -> list[Table] | None:
    """None if it is no binary file that we know of."""
    for magic, what in _REFUSED.items():
        if re.match(magic, file.data):
            raise _unread(file.name, what)
    for magic, read in _BINARY_TABLES.items():
        if re.match(magic, file.data):
            reading.refuse("delimiter header encoding sheet", "a binary file")
            return [read(file)]
    if not file.data.startswith(ZIP):
        return None
    members = sources.archive_members(file)
    if "content.xml" in members:
        raise _unread(file.name, "an OpenDocument file")
    if "xl/workbook.xml" not in members:
        raise sources.several_files(file.name, len(members))
    reading.refuse("delimiter encoding", "a workbook")
    return read_workbook(file, reading, expected)


def _parse_file(file: File, reading: Reading, expected: Expected) -> list[Parsed]:
    name, data = file
    is_npz = data.startswith(ZIP) and all(n.endswith(".npy") for n in sources.archive_members(file))
    if is_npz or data.startswith((b"\x93NUMPY", b"MATLAB ")):
        reading.refuse(f"{_TEXT_ONLY} encoding format", "a binary file")
        read = arrays.read_matlab if data.startswith(b"MATLAB") else arrays.read_numpy
        return [*read(file, reading)]
    if tables := _binary_tables(file, reading, expected):
        return [*tables]
    text = to_utf8(file, reading)
    top = text[:20_000].decode(errors="ignore").lstrip().lower()
    for pattern, (what, parser, has_sheets) in _TEXT_FORMATS.items():
        if re.match(pattern, top, re.S):
            reading.refuse(f"{_TEXT_ONLY} format{'' if has_sheets else ' sheet'}", what)
            return [parser(name, text.decode(), reading)]
    for pattern, what in _REFUSED_TEXT.items():
        if re.match(pattern, top):
            raise _unread(name, what)
    reading.refuse("sheet", "a text file")
    about_columns = (
        reading.source,
        reading.target,
        reading.format,
        reading.delimiter,
        reading.header,
    )
    if re.match(_NETWORKX_LINES, top) and all(given is None for given in about_columns):
        return [graphs.read_lines(name, text.decode(), reading)]
    return [read_delimited(name, text, reading, expected)]


def parse(given: Any, reading: Reading, expected: Expected) -> list[Parsed]:
    """One, or one for each sheet."""
    if is_file(given):
        return _parse_file(sources.load(given), reading, expected)
    reading.refuse("delimiter header encoding sheet", "data in memory")
    if is_frame(given):
        return [frames.frame_table(given)]
    if is_graph(given):
        reading.refuse("format", "a graph")
        return [
            graphs.listing_of(given) if hasattr(given, "is_multigraph") else graphs.of_igraph(given)
        ]
    if reading.format == "edges":
        return [Table("the array", None, [Column.of(cells) for cells in np.atleast_2d(given).T])]
    return [Matrices("the array", given)]


def parse_table(given: Any, reading: Reading, expected: Expected) -> Table:
    """A table other than the edges, from a frame or a file. Only `encoding` carries over to it."""
    if is_frame(given):
        return frames.frame_table(given).with_index()
    if not is_file(given):
        raise InputError(f"a table must be a path or a frame, not {type(given).__name__}")
    file, own = sources.load(given), Reading(notes=reading.notes)
    if tables := _binary_tables(file, own, expected):
        if len(tables) > 1:
            raise InputError(f"{file.name} has several sheets; save the one to read on its own")
        return tables[0].with_index()
    own.encoding = reading.encoding
    return read_delimited(file.name, to_utf8(file, own), own, expected)
