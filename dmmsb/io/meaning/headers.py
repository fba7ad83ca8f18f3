"""Whether a row of text names the columns."""

from functools import partial

from ..names import is_usual
from ..numbers import MISSING
from ..options import Reading, listed
from ..parsing import Expected
from ..parsing.layout import Row, is_value
from .weights import names_a_time

_ROLES = "source", "target", "time", "weight"


def _given_names(reading: Reading, role: str) -> list[str]:
    texts = [name for name in listed(getattr(reading, role)) if isinstance(name, str)]
    return [part for text in texts for part in {text, *text.split(",")} if not part.isdigit()]


def names_the_ends(row: Row, reading: Reading) -> bool:
    """Whether a row has the names, given or usual, of both ends of an edge."""

    def has(role: str) -> bool:
        given = _given_names(reading, role)
        return any(cell in given or is_usual(cell, role) for cell in row)

    return has("source") and has("target")


def _names_above_values(row: Row, below: list[Row]) -> bool:
    """Whether the row has no value, and some column is numbers or dates in all of those below."""
    if any(map(is_value, row)):
        return False
    for k in (k for k, cell in enumerate(row) if cell.casefold() not in MISSING):
        cells = [other[k] for other in below if k < len(other)]
        cells = [cell for cell in cells if cell.casefold() not in MISSING]
        if cells and all(map(is_value, cells)):
            return True
    return False


def _labels_the_rows(row: Row, below: list[Row]) -> bool:
    """As the top of a matrix does."""
    if len(row) <= 2 or len(below) < min(len(row) - 1, 5):
        return False
    firsts = [other[0] for other in below[: len(row) - 1]]
    has_cells = all(is_value(cell) or len(cell) < 4 for cell in below[0][1:])
    return has_cells and row[1 : len(firsts) + 1] == firsts and not is_value(row[0])


def _has_times_above_cells(row: Row, below: list[Row]) -> bool:
    """As in `exporter, importer, 2001, 2002`."""
    times = [k for k, cell in enumerate(row) if names_a_time(cell)]
    names = [cell for cell in row if cell and not names_a_time(cell)]
    cells = [other[k] for other in below[:5] for k in times if k < len(other)]
    has_names = len(names) > 1 and not any(map(is_value, names))
    return (
        has_names
        and len(times) > 1
        and any(cells)
        and not all(map(names_a_time, filter(None, cells)))
    )


def _is_header_of_edges(reading: Reading, row: Row, below: list[Row]) -> bool | None:
    if any(
        name in row for role in (*_ROLES, "spells", "layer") for name in _given_names(reading, role)
    ):
        return True
    recurs = any(cell in other[:2] for cell in row[:2] for other in below)
    has_value = any(map(is_value, row))
    if names_the_ends(row, reading) and not has_value:
        return not recurs or max(map(len, row[:2])) > 1
    if _has_times_above_cells(row, below):
        return True
    has_usual_name = any(len(cell) > 3 and is_usual(cell, role) for cell in row for role in _ROLES)
    if has_usual_name and not recurs and not has_value:
        return True
    if not row[0] or _names_above_values(row, below) or _labels_the_rows(row, below):
        return True
    return False if recurs or has_value or not below else None


def expecting_edges(reading: Reading) -> Expected:
    """An edge list or a matrix."""

    def is_surely_header(row: Row, below: list[Row]) -> bool:
        has_two_ids = sum(cell.casefold().endswith("_id") for cell in row[:2]) == 2
        return (
            has_two_ids
            or names_the_ends(row, reading)
            or (not row[0] and _labels_the_rows(row, below))
        )

    return Expected(is_surely_header, partial(_is_header_of_edges, reading), least=2)


def _names_ids(row: Row, below: list[Row]) -> bool:
    return any(is_usual(cell, "id") for cell in row)


def _is_header_of_nodes(row: Row, below: list[Row]) -> bool:
    has_corner = len(row) > 1 and not row[0]  # as pandas and R write an index
    return has_corner or _names_ids(row, below) or _names_above_values(row, below)


def _is_surely_header_of_nodes(row: Row, below: list[Row]) -> bool:
    """Further down, `Name` could be someone's label. `id` in the first column hardly could."""
    return row[0].casefold() == "id" and not any(map(is_value, row))


EXPECTING_NODES = Expected(_is_surely_header_of_nodes, _is_header_of_nodes, least=1)
