"""read_network."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import flag, number, one_of
from ..errors import InputError
from ..network import Network
from .assembly import assemble
from .formats import is_file, is_frame, is_graph, records_of
from .options import Reading
from .sources import expand, is_path


def read_network(
    path: Any,
    source: Any = None,
    target: Any = None,
    time: Any = None,
    *,
    weight: Any = None,
    period: Any = None,
    directed: bool | None = None,
    nodes: Any = None,
    presence: Any = None,
    start: Any = None,
    end: Any = None,
    min_weight: float | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
    format: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Network:
    """Read an edge list, an adjacency matrix or a graph. The format is told from the content.

    Parameters
    ----------
    path
        A file, "-" for standard input, a pandas or polars frame, or a networkx graph. A list or
        a glob gives one for each snapshot.
    source, target, time, weight : str or int, optional
        Columns, by name or by position from 0; found by their usual names otherwise. False
        says that there is no time, or no weight.
    period : str or number, optional
        "hour", "day", "week", "month", "quarter", "year", or a width such as 3600 or "15 min".
    directed : bool, optional
        By default what the file says, and otherwise True.
    nodes, presence : path or frame, optional
        A table of `id` and attributes such as `label`; and one of `id` and `time`, which says
        who exists when.
    start, end : optional
        The first and last time to keep.
    min_weight : float, optional
        Keep an edge only if its total weight in a snapshot, or its number of rows, reaches this.
    dayfirst, timezone : optional
        How to read a date such as 01/02/2024, and the zone in which periods are cut.
    format, delimiter, header, decimal, encoding, sheet : optional
        For what the content leaves open. `format` is "edges" or "matrix", and `sheet` names a
        sheet of a workbook, or a variable of a .mat or .npz file.
    """
    reading = Reading(
        source, target, time, weight, period, directed, start, end, dayfirst, timezone, format,
        delimiter, header, decimal, encoding, sheet,
    )  # fmt: skip
    for name in ("directed", "dayfirst", "header"):
        if getattr(reading, name) is not None:
            setattr(reading, name, flag(name, getattr(reading, name)))
    for name, choices in (("format", ("edges", "matrix")), ("decimal", (".", ","))):
        if getattr(reading, name) is not None:
            one_of(name, getattr(reading, name), choices)
    if min_weight is not None:
        min_weight = number("min_weight", min_weight, -np.inf, np.inf)

    several = isinstance(path, list | tuple) and all(
        is_file(p) or is_frame(p) or is_graph(p) for p in path
    )
    inputs = [found for given in (path if several else [path]) for found in expand(given)]
    if not inputs:
        raise InputError("the list of files is empty; check the pattern that made it")
    parts = [records_of(given, reading) for given in inputs]
    return assemble(parts, _snapshot_names(inputs), reading, nodes, presence, min_weight)


def _snapshot_names(inputs: list[Any]) -> list[Any]:
    """Each file's name without its extensions, if those differ; otherwise 0, 1, 2, ..."""
    if len(inputs) > 1 and all(map(is_path, inputs)):
        stems = [re.sub(r"(\.[A-Za-z]\w*)+$", "", Path(path).name) for path in inputs]
        for names in (stems, [Path(path).parent.name for path in inputs]):
            if len(set(names)) == len(names):
                return names
    return list(range(len(inputs)))
