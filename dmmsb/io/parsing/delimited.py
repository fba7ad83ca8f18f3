"""Reads delimited text into a Table."""

import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from io import BytesIO
from itertools import islice
from typing import Any

import numpy as np

from ...errors import InputError, counted
from ...runtime.threads import thread_count
from ..options import Reading, option
from ..table import Column, Table
from .layout import SPACES, Expected, TextLayout, find_layout, is_remark, konect_banner, split
from .sources import parsing

_SAMPLE_LINES, _SAMPLE_BYTES = 200, 1 << 19
_BLOCK, _LONGEST_ROW = 1 << 21, 1 << 28  # bytes


def _top(data: bytes) -> Iterator[str]:
    """Enough lines to judge the layout by, past any number of comments."""
    n_lines = size = 0
    for raw in islice(BytesIO(data), 100_000):
        yield (line := raw.decode().rstrip("\n"))
        n_lines, size = n_lines + (bool(line.strip()) and not is_remark(line)), size + len(raw)
        if n_lines >= _SAMPLE_LINES or (n_lines > 5 and size > _SAMPLE_BYTES):
            return


def _has(data: bytes, start: int, *marks: bytes) -> bool:
    """One byte is far quicker to look for than several."""
    return any(data.find(mark[:1], start) >= 0 and data.find(mark, start) >= 0 for mark in marks)


def _without_comments(name: str, body: bytes, layout: TextLayout, reading: Reading) -> bytes:
    """Comments become empty lines, so that the other lines keep their numbers."""
    if layout.delimiter == SPACES:
        body = re.sub(rb'(?m)[ \t]+#[ \t][^"\n]*$', b"", body)
    marked = re.compile(rb"(?m)^[ \t]*(?:#|%|//|```).*$")

    def could_be_row(line: str) -> bool:
        cells = split(line, layout.delimiter)
        return not is_remark(line) and len(cells) == layout.width and all(cells[:2])

    comments = list(map(bytes.decode, marked.findall(body)))
    if any(re.fullmatch(r"#\s*(edges|arcs|links)\W*", line, re.I) for line in comments):
        raise InputError(
            f"{name} is in sections, as multinet's .mpx files are, which dmmsb does not read; save "
            "the rows of its edges as a file of their own"
        )
    doubtful = list(filter(could_be_row, comments))
    within = re.search(rb"[^\n][" + re.escape(layout.delimiter.encode()) + rb'\t]"?[#%]\w', body)
    are_ids = within is not None or len(doubtful) > 0.3 * (body.count(b"\n") + 1)
    if doubtful and not are_ids:
        reading.caution(
            f"skipped {counted(len(doubtful), 'line')} such as {doubtful[0]!r} as comments; "
            "if they are edges, put their ids in quotes"
        )
    return marked.sub(lambda m: m[0] if are_ids and could_be_row(m[0].decode()) else b"", body)


def _without_padding(data: bytes, delimiter: str) -> bytes:
    """Arrow takes each space as it stands: as a delimiter, or as what makes a quote plain text."""
    if delimiter != SPACES:
        before_a_quote = rb"(?<![^\n" + re.escape(delimiter.encode()) + rb']) +(?=")'
        is_padded = b'"' in data and b' "' in data
        return re.sub(rb'("[^"]*")|' + before_a_quote, rb"\1", data) if is_padded else data
    text = np.frombuffer(data := data.replace(b"\t", b" "), np.uint8)
    is_gap = text <= ord(" ")
    if not (is_gap[1:] & is_gap[:-1]).any():
        return data.strip(b" ")
    is_space = text == ord(" ")
    if b'"' in data:
        is_space &= ~np.logical_xor.accumulate(text == ord('"'))
    is_spare = is_space & np.append(is_space[1:] | (text[1:] == ord("\n")), True)
    return text[~is_spare].tobytes().lstrip(b" ").replace(b"\n ", b"\n")


def _blocks(data: bytes, start: int, size: int) -> Iterator[slice]:
    """Of whole rows. A row may have several lines within quotes."""
    while start < len(data):
        end = data.find(b"\n", start + size) + 1 or len(data)
        if data.find(b'"', start, end) >= 0 and data.count(b'"', start, end) % 2:
            end = len(data)
        yield slice(start, end)
        start = end


def _split(block: bytes, layout: TextLayout) -> tuple[list[Any], dict[str, int]]:
    """Each column as text; and the rows that are not as wide as the rest, with their widths."""
    import pyarrow as pa
    from pyarrow import csv

    names, ragged = list(map(str, range(layout.width))), {}

    def set_aside(row: Any) -> str:
        ragged[row.text] = row.actual_columns
        return "skip"

    table = csv.read_csv(
        pa.BufferReader(block or b"\n"),
        csv.ReadOptions(column_names=names, use_threads=False, block_size=_LONGEST_ROW),
        csv.ParseOptions(
            delimiter=layout.delimiter, newlines_in_values=True, invalid_row_handler=set_aside
        ),
        csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string())),
    )
    return [
        column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        for column in table.columns
    ], ragged


def _evened(
    name: str,
    block: bytes,
    ragged: dict[str, int],
    layout: TextLayout,
    number: Callable[[int], int],
) -> bytes:
    """Short rows get empty cells, and long ones lose theirs. `number` counts lines in the file."""
    lines, mark = block.decode().split("\n"), layout.delimiter
    for k, line in enumerate(lines):
        n_spare = ragged.get(line, layout.width) - layout.width
        if n_spare < 0:
            lines[k] = line + mark * -n_spare if line.strip() else ""
        elif n_spare > 0:
            lines[k], *spare = line.rsplit(mark, n_spare)
            if "".join(spare).strip('" \t'):
                raise _too_many_cells(name, number(k), line, layout)
    return "\n".join(lines).encode()


def _too_many_cells(name: str, n: int, line: str, layout: TextLayout) -> InputError:
    cells = split(line, layout.delimiter)
    is_first = layout.header is None and layout.sample[0] == cells
    if is_first and len(cells) == 3 and cells[0] == cells[1] and all(map(str.isdecimal, cells)):
        return InputError(
            f"line {n} of {name}, {line[:80]!r}, looks like the size line of a Matrix Market file "
            "without its banner; begin the file with '%%MatrixMarket matrix coordinate pattern "
            "general' (or 'symmetric'), or remove that line"
        )
    return InputError(
        f"line {n} of {name} has {len(cells)} cells, where others have {layout.width}: "
        f"{line[:80]!r}. Put quotes around a name that holds the delimiter, or give "
        f"{option('delimiter')}"
    )


def _as_whole_numbers(cells: Any) -> Any:
    """Those are far quicker to handle. The cells stay text unless numbers keep their spelling."""
    import pyarrow as pa

    for kind in ("int32", "int64"):
        with suppress(pa.ArrowInvalid):
            cells[:10].cast(kind)  # to fail early
            numbers = cells.cast(kind)
            _, offsets, text = cells.buffers()
            firsts = np.frombuffer(text, np.uint8)[np.frombuffer(offsets, np.int32, len(cells))]
            odd = cells.take(np.flatnonzero(firsts < ord("1")))  # such as 007 or -0
            return numbers if odd.cast(kind).cast("string").equals(odd) else cells
    return cells


def _column(pieces: Sequence[Any]) -> Column:
    import pyarrow as pa
    import pyarrow.compute as pc

    if any(map(len, pieces)) and all(piece.type != "string" for piece in pieces):
        return Column(np.concatenate([piece.to_numpy() for piece in pieces]), typed=True)
    cells = pa.chunked_array([piece.cast("string") for piece in pieces], "string")
    coded = cells.dictionary_encode().combine_chunks()
    trimmed = pc.utf8_trim_whitespace(pc.utf8_ltrim(coded.dictionary, "\ufeff"))
    if not trimmed.equals(coded.dictionary):
        coded = trimmed.dictionary_encode().take(coded.indices)
    return Column(coded.dictionary.to_numpy(zero_copy_only=False), coded.indices.to_numpy())


def _columns(name: str, data: bytes, start: int, layout: TextLayout) -> list[Column]:
    """In blocks that fit in the cache, so that numbers are never held as text."""

    def line_number(block_start: int, within_block: int) -> int:
        return layout.first_line + data.count(b"\n", start, block_start) + within_block + 1

    def of_block(ends: slice) -> list[Any]:
        block = _without_padding(data[ends], layout.delimiter)
        cells, ragged = _split(block, layout)
        if ragged:
            number = partial(line_number, ends.start)
            cells, ragged = _split(_evened(name, block, ragged, layout, number), layout)
        runs_on = len(cells[-1]) and "\n" in cells[-1][-1].as_py()
        if ragged or (runs_on and not block.rstrip().endswith(b'"')):
            raise InputError(f"a cell of {name} runs on; look for a quote that is never closed")
        return list(map(_as_whole_numbers, cells))

    blocks = list(_blocks(data, start, _BLOCK + 4096 * layout.width)) or [slice(0, 0)]
    try:
        with ThreadPoolExecutor(min(thread_count(), len(blocks))) as pool, parsing(name, "text"):
            return list(pool.map(_column, zip(*pool.map(of_block, blocks), strict=True)))
    except InputError:
        if not konect_banner(layout.comments) or layout.width >= 4:
            raise
    # KONECT leaves out a weight of one, so a row far down may be the first to have any.
    return _columns(name, data, start, layout._replace(width=layout.width + 1))


def _drop_blank_rows(
    columns: list[Column], header: list[str] | None
) -> tuple[list[Column], np.ndarray | None]:
    """Also drops the header where it is repeated, as in files that were joined."""
    drop = np.zeros(columns[0].n_rows, dtype=bool)
    for cells in ([""] * len(columns), header or []):
        matches = [
            c.values == cell if c.codes is not None else None
            for c, cell in zip(columns, cells, strict=False)
        ]
        if matches and all(match is not None and match.any() for match in matches):
            drop |= np.all(
                [c.rows(match) for c, match in zip(columns, matches, strict=False)], axis=0
            )
    if not drop.any():
        return columns, None
    return [column.where(~drop) for column in columns], np.flatnonzero(~drop)


def _line(name: str, body: bytes, layout: TextLayout, kept: np.ndarray | None, row: int) -> str:
    blank = b" \n" if layout.delimiter == "\t" else b" \t\n"
    lines = (n for n, line in enumerate(BytesIO(body), layout.first_line + 1) if line.strip(blank))
    return (
        f"line {next(islice(lines, row if kept is None else int(kept[row]), None), '?')} of {name}"
    )


def _na_is_missing(lines: list[str], body: bytes, layout: TextLayout) -> bool | None:
    """R puts all text in quotes, the header too, and leaves them off a missing value."""
    if b'"' not in body and not lines[layout.first_line - 1].startswith('"'):
        return None
    has_quoted = b'"NA"' in body
    if has_quoted and not re.search(rb'(?<![\w"])NA(?![\w"])', body):
        return False
    is_from_r = layout.header is not None and lines[layout.first_line - 1].startswith('"')
    return True if is_from_r and not has_quoted else None


def read_delimited(name: str, data: bytes, reading: Reading, expected: Expected) -> Table:
    """`data` is UTF-8 with plain newlines."""
    lines, least = list(_top(data)), expected.least
    layout = find_layout(name, lines, reading, expected)
    start = sum(len(line.encode()) + 1 for line in lines[: layout.first_line])
    if _has(data, start, b"#", b"%", b"//", b"```"):  # or else the rows need no copy
        data, start = _without_comments(name, data[start:], layout, reading), 0
    columns, kept = _drop_blank_rows(_columns(name, data, start, layout), layout.header)

    header = layout.header and layout.header + [""] * (layout.width - len(layout.header))
    while len(columns) > least and columns[-1].blank().all() and not (header and header[-1]):
        columns, header = columns[:-1], header and header[:-1]
    if header and layout.header and 0 < len(header) - len(layout.header) <= 2:  # more are features
        header = [*layout.header, *map(str, range(len(layout.header), len(header)))]
    while len(columns) > least and columns[0].blank().all() and not (header and header[0]):
        columns, header = columns[1:], header and header[1:]
    return Table(
        name,
        header,
        columns,
        lambda row: _line(name, data[start:], layout, kept, row),
        layout.comments,
        layout.delimiter,
        _na_is_missing(lines, data[start:] if _has(data, start, b'"') else b"", layout),
    )
