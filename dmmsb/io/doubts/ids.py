"""Ids that may not each be one node."""

import re

from ..meaning.ids import ADDRESS, as_address, as_number, split_cell
from ..names import appearance, find_twins
from ..numbers import NOT_AVAILABLE, is_digits
from ..options import option
from ..table import Column
from .evidence import NetworkEvidence, TableEvidence

_MARKS = ";", ",", "|", " "
_MOST_CELLS = 5000
_CODES = {"0", "-1", "-9", "-99", "88", "98", "99", "888", "999", "9999"}
_ALSO_NAMES = {"Na", "Nan", "Nat", "na", "nat", "Null"}
_AS_TYPED = f"or {option('ids', 'text')} if they are not"


def look_alike(read: NetworkEvidence) -> str | None:
    if read.reading.ids == "text" or read.all_ids.isascii():
        return None
    twins = find_twins((label for label in read.ids if not label.isascii()), read.ids, appearance)
    return twins and (
        f"the ids {twins[0]!a} and {twins[1]!a} look the same but are two nodes; retype one if "
        f"they are the same, or give {option('ids', 'text')}"
    )


def spell_one_number(read: NetworkEvidence) -> str | None:
    """As pandas writes a column that once had a gap. Zeros in front are meant, and pass."""
    if read.reading.ids is not None or not ("." in read.all_ids or "+" in read.all_ids):
        return None
    odd = re.findall(r"(?m)^-?[1-9]\d*\.0+$|^0\.0+$|^\d(?:\.\d+)?[eE]\+?\d\d?$", read.all_ids)
    twins = find_twins(odd, read.ids, as_number)
    return twins and (
        f"the ids {twins[0]!r} and {twins[1]!r} look the same but are two nodes; give "
        f"{option('ids', 'numbers')} if they are one, {_AS_TYPED}"
    )


def are_rounded(read: NetworkEvidence) -> str | None:
    """As a spreadsheet or pandas writes long numbers."""
    found = "+" in read.all_ids and re.search(r"(?m)^\d[.,]\d+[eE]\+[1-9]\d$", read.all_ids)
    if not found or read.reading.ids == "text":
        return None
    return (
        f"ids such as {found[0]!r} have lost their last digits, so some nodes may have merged; "
        f"export them again as text, or give {option('ids', 'text')}"
    )


def share_an_address(read: NetworkEvidence) -> str | None:
    if read.reading.ids is not None or "@" not in read.all_ids:
        return None
    odd = (label for label in read.ids if not label.islower() or " " in label or "<" in label)
    twins = find_twins((label for label in odd if "@" in label), read.ids, as_address)
    return twins and (
        f"the ids {twins[0]!r} and {twins[1]!r} share an address but are two nodes; give "
        f"{option('ids', 'addresses')} if they are one, {_AS_TYPED}"
    )


def are_missing_values(read: TableEvidence) -> str | None:
    """NA is also Namibia, so a node table or quotes can vouch for it."""
    reading = read.reading
    if reading.ids == "text" or reading.nodes is not None or read.records.nodes is not None:
        return None
    ends = [read.records.source, read.records.target]
    for column in ends if reading.target_nodes is None else ends[:1]:
        found = column.values[column.among(NOT_AVAILABLE | {"none"})]
        spelled = [label for label in found if label not in _ALSO_NAMES]
        if read.table.na_is_missing is False and read.table.delimiter:
            spelled = [label for label in spelled if label != "NA"]
        if spelled:
            return (
                f"{spelled[0]!r} in {read.table.name} was taken as a node; if it is a missing id, "
                f"give {option('missing', spelled)} and {option('skip_incomplete', True)}, or else "
                f"{option('ids', 'text')}"
            )
    return None


def _is_list(cell: str, mark: str, known: set[str]) -> bool:
    """`Smith, John` is no list, as its parts are nobody else."""
    pieces = split_cell(cell, [mark])
    if len(pieces) < 2:
        return False
    addresses = {found[0].casefold() for found in map(ADDRESS.search, pieces) if found}
    n_known = sum(piece in known for piece in pieces)
    if mark == " ":  # `Mary Jane` may be neither Mary nor Jane
        return len(addresses) > 1 or (n_known == len(pieces) and cell.replace(" ", "").isdecimal())
    return len(addresses) > 1 or n_known > 1


def _texts(column: Column) -> list[str]:
    return list(map(str, column.values[:_MOST_CELLS].tolist()))


def are_lists(read: TableEvidence) -> str | None:
    records, given = read.records, read.reading.split or []
    if read.reading.ids == "text" or records.nodes is not None:
        return None
    known = {*_texts(records.source), *_texts(records.target)}
    for role, column in (("target", records.target), ("source", records.source)):
        cells = _texts(column) if column.values.dtype == object else []
        lists = {
            m: [cell for cell in cells if m in cell and _is_list(cell, m, known)] for m in _MARKS
        }
        marks = [mark for mark in _MARKS if lists[mark]]
        if not marks:
            continue
        marks = marks[:-1] if len(marks) > 1 and marks[-1] == " " else marks  # as after a comma
        split = option("split", [*given, *marks] if given or marks[1:] else marks[0])
        return (
            f"cells of the {role} in {read.table.name} hold several ids, such as "
            f"{lists[marks[0]][0][:80]!r}, and each such list was taken as one node; give "
            f"{split if role == 'target' else 'each a row'}, or {option('ids', 'text')}"
        )
    return None


def are_cells(read: TableEvidence) -> str | None:
    """A table of zeros and ones that is not quite square."""
    if read.reading.source is not None or read.reading.format or read.table.n_rows < 3:
        return None
    ends = read.columns.source, read.columns.targets[0]
    if not read.unused or any(read.texts(k) - {"0", "1", "-", "NA"} for k in ends):
        return None
    return (
        f"the only ids in {read.table.name} are 0 and 1; if it is an adjacency matrix, give it as "
        f"many rows as columns, or else give {option('format', 'edges')}"
    )


def are_coded_nominees(read: TableEvidence) -> str | None:
    if len(read.columns.targets) < 2 or read.reading.missing is not None:
        return None
    nominees = {str(as_number(text)) for k in read.columns.targets for text in read.texts(k)}
    codes = sorted(map(int, nominees & _CODES - read.texts(read.columns.source)))
    others = [int(text) for text in nominees - _CODES if is_digits(text)]
    codes = [
        code for code in codes if not min(others, default=1) <= code <= max(others, default=0) + 3
    ]
    if not codes:
        return None
    return (
        f"the nominee {codes[0]} in {read.table.name} names no one else, and may be a code for "
        f"nobody; give {option('missing', codes)} if so, or {option('missing', [])} if not"
    )
