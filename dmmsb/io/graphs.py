"""networkx graphs, and the formats that networkx reads."""

import re
from io import BytesIO
from typing import Any

from .._checks import require
from ..errors import InputError
from ..network.labels import label_array
from ..network.limits import check_size
from .edge_lists import edge_records
from .options import Reading
from .records import Records
from .sources import File, parsing
from .table import Column, Table

_AS_EDGE_LIST = "export it as an edge list with a time column"


def graph_records(graph: Any, reading: Reading, name: str = "the graph") -> Records:
    """Attributes of the edges serve as columns, and those of the nodes as a node table."""
    reading.refuse("source target", "a graph")
    edges = list(graph.edges(data=True))
    keys = [
        key
        for key in dict.fromkeys(key for *_, data in edges for key in data)
        if key not in ("source", "target", "id")
    ]

    def column(key: Any) -> Column:
        cells = (data.get(key, 1 if key == "weight" else "") for *_, data in edges)
        return Column.of(
            [str(cell) if isinstance(cell, list | dict | set) else cell for cell in cells]
        )

    ends = [Column.of([edge[side] for edge in edges]) for side in (0, 1)]
    table = Table(
        name,
        ["source", "target", *keys],
        [*ends, *map(column, keys)],
        f"edge {{}} of {name.replace('{', '{{').replace('}', '}}')}".format,
    )
    records = edge_records(table, reading)
    records.mutual, records.nodes = not graph.is_directed(), label_array(list(graph.nodes))
    for node, data in graph.nodes(data=True):
        for key, value in data.items():
            if isinstance(value, str | int | float):
                records.attributes.setdefault(str(key), {})[node] = value
    if "name" in records.attributes:
        records.attributes.setdefault("label", records.attributes["name"])
    return records


def _pajek(name: str, text: str) -> list[str]:
    """The lines for networkx, which would silently flatten or skip what is refused here."""
    lines = [line.strip() for line in text.split("\n") if line.strip() and not line.startswith("%")]
    marks = [(k, line.split()[0].lower()) for k, line in enumerate(lines) if line.startswith("*")]
    ends = [k for k, _ in marks[1:]] + [len(lines)]
    empty = {
        k
        for (k, mark), end in zip(marks, ends, strict=True)
        if end == k + 1 and mark.startswith(("*arcs", "*edges"))
    }
    sections = [mark for k, mark in marks if k not in empty]
    links = [mark for mark in sections if mark not in ("*network", "*vertices")]
    unquoted = re.sub(r'"[^"\n]*"', "", text)
    for found, feature in (
        (re.search(r"\[[\d\s,*-]+\]", unquoted), "time sets"),
        (sections.count("*vertices") > 1, "several networks or partitions in one file"),
        (len(links) > 1, "several relations, or both arcs and edges"),
        (set(links) - {"*arcs", "*edges"}, f"{(links or [''])[0]} sections"),
    ):
        if found:
            raise InputError(
                f"{name} uses Pajek's {feature}, which dmmsb does not read; {_AS_EDGE_LIST}"
            )
    lines = [line for k, line in enumerate(lines) if k not in empty]
    first = next(k for k, line in enumerate(lines) if line.lower().startswith("*vertices"))
    n = int(lines[first].split()[1])
    check_size(1, n)
    rest = lines[first + 1 :]
    listed = {
        line.split()[0]: line
        for line in rest[: next((k for k, line in enumerate(rest) if line[0] == "*"), len(rest))]
    }
    # Pajek may leave vertices, or their labels, out.
    vertices = [
        listed[key] if " " in listed.get(key, "").replace("\t", " ") else f"{key} {key}"
        for key in map(str, range(1, n + 1))
    ]
    return [f"*vertices {n}", *vertices, *rest[len(listed) :]]


def graph_file(kind: str, file: File, text: str, reading: Reading) -> Records:
    nx = require("networkx", "graphs", f"reading {kind}")
    if kind == "GEXF" and re.search(
        r"<spells?\b|<(edge|node|attvalue)\b[^>]*\s(start|end|timestamps?|intervals)\w*=", text
    ):
        raise InputError(
            f"{file.name} is a dynamic GEXF file, with spells, which dmmsb does not read; "
            f"{_AS_EDGE_LIST}"
        )
    if kind == "GraphML" and len(re.findall(r"<graph[\s>]", text)) > 1:
        raise InputError(
            f"{file.name} holds several graphs, which dmmsb does not read; save one to a file"
        )
    with parsing(file.name, kind):
        if kind == "Pajek":
            lines = _pajek(file.name, text)
            graph = nx.parse_pajek(lines)
            if len(graph) != int(lines[0].split()[1]):
                raise InputError(
                    f"{file.name} repeats a vertex's label, or links to one that it does not "
                    "list; correct it"
                )
        elif kind == "GML":
            labelled = len(re.findall(r"\blabel\s", text)) >= len(re.findall(r"\bnode\s*\[", text))
            text = re.sub(
                r"\bgraph\s*\[",
                "graph [ multigraph 1 ",
                re.sub(r"\bmultigraph\s+\d", "", text),
                count=1,
            )
            graph = nx.parse_gml(
                text.encode("ascii", "xmlcharrefreplace").decode(),
                label="label" if labelled else "id",
            )
        else:
            data = BytesIO(re.sub(r"^\s*<\?xml[^>]*>", "", text).encode())
            graph = nx.read_graphml(data) if kind == "GraphML" else nx.read_gexf(data)
            if kind == "GEXF" and re.search(r'defaultedgetype="mutual"', text):
                graph = graph.to_undirected()
    return graph_records(graph, reading, file.name)
