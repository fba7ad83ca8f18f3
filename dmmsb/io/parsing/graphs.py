"""Graphs of networkx and igraph, and the formats that networkx parses well or writes."""

import ast
import re
from copy import copy
from io import BytesIO
from typing import Any
from xml.etree import ElementTree

from ..._checks import require
from ...errors import InputError
from ..options import Reading
from .forms import Listing
from .sources import parsing

_MUTUAL = "dmmsb.mutual"  # an edge's own direction, as an attribute that networkx will carry


def listing_of(graph: Any, name: str = "the graph") -> Listing:
    node_defaults, edge_defaults = (
        graph.graph.get(f"{kind}_default", {}) for kind in ("node", "edge")
    )
    listing = Listing(name, graph.is_directed())
    listing.nodes = {node: node_defaults | own for node, own in graph.nodes(data=True)}
    for source, target, own in graph.edges(data=True):
        attributes = edge_defaults | own
        mutual = attributes.pop(_MUTUAL, not graph.is_directed())
        listing.add_edge(source, target, attributes, mutual)
    return listing


def of_igraph(graph: Any) -> Listing:
    """Its vertices go by their `name`, if each has one of its own, and otherwise by number."""
    by_vertex = [_given(vertex.attributes()) for vertex in graph.vs]
    are_named = len({own["name"] for own in by_vertex if "name" in own}) == len(by_vertex)
    ids = [own.pop("name") if are_named else number for number, own in enumerate(by_vertex)]
    listing = Listing("the graph", graph.is_directed())
    listing.nodes = dict(zip(ids, by_vertex, strict=True))
    for edge in graph.es:
        ends = ids[edge.source], ids[edge.target]
        listing.add_edge(*ends, _given(edge.attributes()), not listing.directed)
    return listing


def _given(attributes: dict[str, Any]) -> dict[str, Any]:
    """igraph gives None for what a vertex or an edge lacks."""
    return {name: value for name, value in attributes.items() if value is not None}


def xml_root(text: str) -> ElementTree.Element:
    """The text has been decoded already, whatever its declaration says."""
    return ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))


def read_graphml(name: str, text: str, reading: Reading) -> Listing:
    nx = require("networkx", "graphs", "reading GraphML")
    with parsing(name, "GraphML"):
        root = xml_root(text)
        graphs = root.findall(".//{*}graph")
        if len(graphs) > 1:
            raise InputError(
                f"{name} holds several graphs, which dmmsb does not read; save one to a file"
            )
        for key in root.findall("{*}key"):  # networkx drops the default of a key that is for all
            if key.get("for", "all") == "all":
                key.set("for", "node")
                root.insert(0, twin := copy(key))
                twin.attrib = key.attrib | {"for": "edge", "id": f"{key.attrib['id']} of edges"}
                for data in root.iterfind(".//{*}edge/{*}data"):
                    if data.get("key") == key.get("id"):
                        data.set("key", twin.attrib["id"])
        for n, edge in enumerate(root.iterfind(".//{*}edge")):  # it merges those that share one
            edge.set("id", f"e{n}")
        if graphs and graphs[0].find("{*}edge[@directed]") is not None:
            _carry_directions(root, graphs[0])
        return listing_of(nx.read_graphml(BytesIO(ElementTree.tostring(root))), name)


def _carry_directions(root: ElementTree.Element, graph: ElementTree.Element) -> None:
    """networkx refuses a graph whose edges go both ways and one way."""
    space = root.tag.removesuffix("graphml")
    usual = graph.get("edgedefault") == "directed"
    key = {"id": _MUTUAL, "for": "edge", "attr.name": _MUTUAL, "attr.type": "boolean"}
    root.insert(0, ElementTree.Element(f"{space}key", key))
    graph.set("edgedefault", "directed")
    for edge in graph.findall("{*}edge"):
        is_directed = edge.attrib.pop("directed", str(usual)).lower() in ("true", "1")
        ElementTree.SubElement(edge, f"{space}data", key=_MUTUAL).text = str(not is_directed)


def read_gml(name: str, text: str, reading: Reading) -> Listing:
    nx = require("networkx", "graphs", "reading GML")

    def with_point(found: re.Match[str]) -> str:
        """networkx would take 5e-05 for 5, and a key e."""
        return found[0] if found[1] is None else f"{found[1]}.0{found[2]}"

    text = re.sub(r'"[^"]*"|(?<=\s)([-+]?\d+)([eE][-+]?\d+)\b', with_point, text)
    text = re.sub(r"\bmultigraph\s+\d", "", text)
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    with parsing(name, "GML"):
        graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label="id")
        labels = nx.get_node_attributes(graph, "label")
        if len(set(labels.values())) == len(graph):
            for _, attributes in graph.nodes(data=True):
                del attributes["label"]
            graph = nx.relabel_nodes(graph, labels)
    return listing_of(graph, name)


def read_lines(name: str, text: str, reading: Reading) -> Listing:
    """As `write_edgelist` leaves them: two ids, and a dictionary of attributes."""
    listing = Listing(name, lists_nodes=False)
    for n, line in enumerate(text.split("\n"), start=1):
        if not line.strip() or line.startswith("#"):
            continue
        try:
            source, target, attributes = line.split(maxsplit=2)
            attributes = re.sub(r"\bnp\.\w+\(([^()]*)\)", r"\1", attributes)
            listing.add_edge(source, target, dict(ast.literal_eval(attributes)), mutual=False)
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            raise InputError(
                f"line {n} of {name} is not two ids and a dictionary of attributes, as networkx "
                "writes them; save the graph as GraphML"
            ) from None
    return listing
