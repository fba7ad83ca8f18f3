"""GEXF 1.1 to 1.3, with its times. networkx drops or refuses too much of it."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ...errors import InputError
from ..options import Reading
from ..records import ALWAYS, Spell
from .forms import Listing
from .graphs import xml_root
from .sources import parsing
from .time_sets import as_instants, as_intervals

_TYPES: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("integer", "long", "short", "byte"), int),
    **dict.fromkeys(("float", "double"), float),
    "boolean": lambda text: text.lower() in ("true", "1"),
}


class _Attribute(NamedTuple):
    title: str
    convert: Callable[[str], Any]
    default: str | None


class _Value(NamedTuple):
    title: str
    value: Any
    spells: list[Spell]


def _declared(graph: Element, kind: str) -> dict[str, _Attribute]:
    """The attributes of nodes or of edges, by id."""
    found = {"weight": _Attribute("weight", float, None)}
    for one in graph.findall(f"{{*}}attributes[@class='{kind}']/{{*}}attribute"):
        title = one.get("title", one.attrib["id"])
        title = "weight" if one.attrib["id"] == "weight" else title
        convert = _TYPES.get(one.get("type", ""), str)
        found[one.attrib["id"]] = _Attribute(title, convert, one.findtext("{*}default"))
    return found


def _own_spells(element: Element) -> list[Spell]:
    """In its XML attributes. Ends are included, unless they are called open."""
    get = element.attrib.get
    if stamp := get("timestamp"):
        return [Spell(stamp, stamp)]
    if get("timestamps") or get("intervals"):
        return as_instants(get("timestamps", "")) + as_intervals(get("intervals", ""))
    start, end = get("start") or get("startopen", ""), get("end") or get("endopen", "")
    spell = Spell(start, end, not get("startopen"), not get("endopen"))
    return [] if spell == ALWAYS else [spell]


def _spells(element: Element) -> list[Spell]:
    listed = element.findall("{*}spells/{*}spell") + element.findall("{*}slices/{*}slice")
    spells = [spell for one in listed for spell in _own_spells(one) or [ALWAYS]]
    return spells or _own_spells(element)


def _values(element: Element, declared: dict[str, _Attribute]) -> list[_Value]:
    """The defaults, and then the element's own."""
    found = [
        _Value(one.title, one.convert(one.default), []) for one in declared.values() if one.default
    ]
    for one in element.findall("{*}attvalues/{*}attvalue"):
        key = one.get("for") or one.attrib["id"]
        title, convert, _ = declared.get(key, _Attribute(key, str, None))
        if text := one.get("value"):
            found.append(_Value(title, convert(text), _own_spells(one)))
    return found


def _add_edge(listing: Listing, edge: Element, values: list[_Value], usual: list[Spell]) -> None:
    attributes: dict[str, Any] = {key: edge.get(key) for key in ("label", "kind") if edge.get(key)}
    attributes |= {one.title: one.value for one in values if not one.spells}
    if "weight" in edge.attrib:
        attributes["weight"] = float(edge.attrib["weight"])
    mutual = edge.get("type", "directed" if listing.directed else "undirected") != "directed"
    weights = {s: one.value for one in values if one.title == "weight" for s in one.spells}
    spells = _spells(edge) or usual
    # A weight that changes has spells of its own. They stand for the edge's if they begin alike.
    if weights and {spell.start for spell in spells} <= {spell.start for spell in weights}:
        spells = list(weights)
    for spell in spells or [ALWAYS]:
        own = attributes | {"weight": weights[spell]} if spell in weights else attributes
        listing.add_edge(edge.attrib["source"], edge.attrib["target"], own, mutual, [spell])


def _own_times(nodes: list[Element], declared: dict[str, _Attribute]) -> dict[str, str] | None:
    """If `write_gexf` wrote this, the label of each snapshot, by its number."""
    if not {"dominant_role", "time"} <= set(declared):
        return None
    found = (one for node in nodes for one in node.findall("{*}attvalues/{*}attvalue[@for='time']"))
    return {one.attrib["start"]: one.attrib["value"] for one in found}


def read_gexf(name: str, text: str, reading: Reading) -> Listing:
    with parsing(name, "GEXF"):
        graph = xml_root(text).find("{*}graph")
        if graph is None:
            raise InputError(f"{name} is a GEXF file with no graph; check that it is the right one")
        listing = Listing(name, graph.get("defaultedgetype") == "directed")
        of_nodes, of_edges = _declared(graph, "node"), _declared(graph, "edge")
        nodes = graph.findall(".//{*}node")
        for node in nodes:
            own = {one.title: one.value for one in _values(node, of_nodes) if not one.spells}
            listing.nodes[node.attrib["id"]] = own | {"label": node.get("label")}
            if spells := _spells(node):
                listing.node_spells[node.attrib["id"]] = spells
        is_timed = graph.get("mode") == "slice" or graph.get("timestamp")
        for edge in graph.findall(".//{*}edge"):
            usual = _own_spells(graph) if is_timed else []
            _add_edge(listing, edge, _values(edge, of_edges), usual)
        if labels := _own_times(nodes, of_nodes):
            listing.times = _numbered(labels)
    return listing


def _numbered(labels: dict[str, str]) -> list[Any]:
    """A snapshot at which no node was present has lost its label, and takes its number."""
    n = max(map(int, labels))
    if n > 100 * len(labels):
        raise ValueError(f"it numbers a snapshot {n:,}")
    texts = [labels.get(str(t), f"snapshot {t}") for t in range(1, n + 1)]
    are_whole = all(re.fullmatch(r"0|-?[1-9]\d{0,17}", text) for text in texts)
    return list(map(int, texts)) if are_whole else texts
