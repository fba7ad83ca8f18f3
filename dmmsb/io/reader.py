"""read_network."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..network import Network
from ..network.data import with_axis
from .assembly import assemble
from .attributes import with_attributes
from .doubts import doubted
from .meaning import expecting_edges, records_of
from .options import Reading, option
from .parsing import is_file, is_frame, is_graph, parse
from .parsing.sources import expand, is_path
from .rows import as_layers, check_matrices


def read_network(
    path: Any,
    source: Any = None,
    target: Any = None,
    time: Any = None,
    *,
    weight: Any = None,
    period: Any = None,
    directed: bool | None = None,
    bipartite: bool | None = None,
    layer: Any = None,
    signed: bool = False,
    nodes: Any = None,
    target_nodes: Any = None,
    pairs: Any = None,
    presence: Any = None,
    target_presence: Any = None,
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
    sheet: Any = None,
    spells: Any = None,
    spell_ends: str | None = None,
    split: Any = None,
    missing: Any = None,
    keep: Mapping[Any, Any] | None = None,
    ids: str | None = None,
    skip_incomplete: bool = False,
) -> Network:
    """Read an edge list, an adjacency matrix or a graph. The format is told from the content.

    Parameters
    ----------
    path
        A file, "-" for standard input, a pandas or polars frame, or a graph of networkx or
        igraph. A list or a glob gives one for each snapshot. With `layer=True` they are relations
        instead, which a mapping may name.
    source, target, time, weight : str or int, optional
        Columns, by name or by position from 0; found by their usual names otherwise. False
        says that there is no time, or no weight. Several targets are a table of nominations, and
        several times are the parts of one, such as a year and a month.
    spells : pair of columns, optional
        The start and the end of ties that hold over an interval; or one column of Gephi's
        intervals. False says that each row holds only at its time.
    spell_ends : "included" or "excluded", optional
        By default an end is included, unless its column is called `terminus`, or the format
        says otherwise.
    split : str or list of str, optional
        What stands between several targets in one cell.
    missing : list, optional
        Values that mean "not observed", in a matrix or a column of weights. Among nominations,
        and as text among any ids, they mean nobody.
    keep : mapping, optional
        Read only the rows that have these values, as in `{"type": ["friend", "kin"]}`.
    ids : "text", "numbers", "addresses" or "separate", optional
        Ids are text as typed by default. "numbers" makes 2 and 2.0 one node, "addresses" keeps
        only a mail address, and "separate" keeps sources and targets apart in one set of nodes.
    skip_incomplete : bool
        Leave out, and count, rows with no source, target or time.
    period : str or number, optional
        "hour", "day", "week", "month", "quarter", "year", or a width such as 3600 or "15 min".
    directed : bool, optional
        By default what the file says, and otherwise True.
    bipartite : bool, optional
        Whether sources and targets are two sets of nodes, each with its own ids. By default only
        KONECT's and UCINET's two-mode files are read so.
    layer : str, int or bool, optional
        The column of each edge's relation. True reads the relations that the input holds: those
        that a file names, or else one for each sheet, matrix or file. False merges them.
    signed : bool
        Read two relations, "positive" and "negative", by the sign of each weight.
    nodes, presence : path or frame, optional
        A table of `id` and attributes such as `label`; and one of `id` and a time or a spell,
        which says who exists when. A node table names the rows of a matrix that has no labels.
    target_nodes, target_presence : path or frame, optional
        The same for the targets of a two-mode network. If no source and target share an id,
        `nodes` and `presence` may cover both sets instead.
    pairs : path or frame, optional
        A table of `source`, `target` and attributes of pairs. It and `nodes` may have a `time`
        column, and may be lists of tables; see `Network.with_attributes`.
    start, end : optional
        The first and last time to keep.
    min_weight : float, optional
        Keep an edge only if its total weight in a snapshot, or its number of rows, reaches this.
    dayfirst, timezone : optional
        How to read a date such as 01/02/2024, and the zone in which periods are cut.
    format, delimiter, header, decimal, encoding, sheet : optional
        For what the content leaves open. `format` is "edges" or "matrix", and `sheet` names a
        part of a file that holds several, or one for each snapshot.
    """
    reading = Reading(**{name: value for name, value in locals().items() if name != "path"})
    inputs, input_names = _inputs(path, reading)
    by_input = [parse(given, reading, expecting_edges(reading)) for given in inputs]
    parts = [records_of(parsed, reading) for own in by_input for parsed in own]
    files = [name for name, own in zip(input_names, by_input, strict=True) for _ in own]
    sheets = [parsed.sheet for own in by_input for parsed in own]
    names = _snapshot_names(files, sheets)
    if reading.layer is True and any(part.layer is None for part in parts):
        parts, names = as_layers(parts, files, sheets)
    if reading.layer is True:
        check_matrices(parts, names, reading)
    network = assemble(parts, names, reading)
    if len(inputs) == 1 and is_path(inputs[0]) and not network.time_axis.are_given:
        network = with_axis(
            network, replace(network.time_axis, origins=_origins(inputs[0], sheets))
        )
    return doubted(network, parts, reading)


def read_in_memory(data: Any, like: Network | None = None) -> Any:
    """Graphs and frames of edges as a network, and anything else as it is. They take the direction
    and the modes of the network that they are to be `like`."""
    is_by_name, is_list = isinstance(data, Mapping), isinstance(data, list | tuple)
    parts = list(data.values()) if is_by_name else data if is_list else [data]
    if not parts or not all(is_graph(one) or _lists_edges(one) for one in parts):
        return data
    layer = is_by_name or None
    if like is None or is_graph(parts[0]):
        return read_network(data, layer=layer)
    return read_network(data, layer=layer, directed=like.directed, bipartite=like.bipartite)


def _lists_edges(given: Any) -> bool:
    """A square frame of numbers is a matrix, unless a column says otherwise."""
    if not (is_frame(given) and len(given.shape) == 2):
        return False
    is_matrix = given.shape[0] == given.shape[1] and np.asarray(given).dtype.kind in "biuf"
    return not is_matrix or "source" in given.columns


def attach_attributes(network: Network, nodes: Any, pairs: Any, target_nodes: Any) -> Network:
    if nodes is None and pairs is None and target_nodes is None:
        raise InputError("with_attributes needs nodes=..., pairs=... or target_nodes=...; give one")
    if target_nodes is not None and not network.bipartite:
        raise InputError("target_nodes is for a two-mode network; give the table as nodes=...")
    return with_attributes(network, nodes, pairs, target_nodes, Reading())


def _inputs(path: Any, reading: Reading) -> tuple[list[Any], list[Any]]:
    """Each file, frame, graph or array, and a name for each."""
    if isinstance(path, Mapping):
        if reading.layer is not True or not path:
            raise InputError(
                f"a mapping is read as relations by name; give it two or more, and "
                f"{option('layer', True)}"
            )
        return list(path.values()), list(path)
    are_several = isinstance(path, list | tuple) and all(
        is_file(one) or is_frame(one) or is_graph(one) for one in path
    )
    inputs = [found for given in (path if are_several else [path]) for found in expand(given)]
    if not inputs:
        raise InputError("the list of files is empty; check the pattern that made it")
    return inputs, _input_names(inputs)


def _snapshot_names(files: list[Any], sheets: list[Any]) -> list[Any]:
    """For each part, from the names of its file and its sheet."""
    n_files = len(set(files))
    if n_files == len(files):
        return files
    if n_files == 1:
        return sheets
    return [f"{file} {sheet}" for file, sheet in zip(files, sheets, strict=True)]


def _input_names(inputs: list[Any]) -> list[Any]:
    """Each file's name without its extensions, if those differ; otherwise 0, 1, 2, ..."""
    if len(inputs) > 1 and all(map(is_path, inputs)):
        for names in (list(map(_stem, inputs)), [Path(path).parent.name for path in inputs]):
            if len(set(names)) == len(names):
                return names
    return list(range(len(inputs)))


def _stem(path: Any) -> str:
    return re.sub(r"(\.[A-Za-z]\w*)+$", "", Path(path).name)


def _origins(path: Any, sheets: list[Any]) -> tuple[str, ...]:
    """The names that this snapshot could have had, were it one of several."""
    if path == "-":
        return ()
    of_sheet = (f"{_stem(path)} {sheets[0]}", sheets[0]) if sheets[0] and len(sheets) == 1 else ()
    return _stem(path), *of_sheet, Path(path).parent.name
