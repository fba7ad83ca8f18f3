"""GEXF 1.1 to 1.3, with its times. networkx drops or refuses too much of it."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ...errors import InputError
from ..names import some
from ..options import Reading, option
from ..records import ALWAYS, Spell
from .forms import Listing, as_instants, as_intervals
from .graphs import xml_root
from .sources import parsing

_TYPES: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("integer", "long", "short", "byte", "biginteger"), int),
    **dict.fromkeys(("float", "double", "bigdecimal"), float),
    "boolean": lambda text: text.lower() in ("true", "1"),
}
_TIME_KEYS = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}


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
        title = "weight" if "weight" in (one.attrib["id"], title.lower()) else title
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
    found = []
    for one in element.findall("{*}attvalues/{*}attvalue"):
        key = one.get("for") or one.attrib["id"]
        title, convert, _ = declared.get(key, _Attribute(key, str, None))
        if text := one.get("value"):
            found.append(_Value(title, convert(text), _own_spells(one)))
    return found


def _defaults(declared: dict[str, _Attribute]) -> dict[str, Any]:
    return {one.title: one.convert(one.default) for one in declared.values() if one.default}


def _within(scope: Spell, spells: list[Spell]) -> list[Spell]:
    """An element lasts as long as the graph, unless it says otherwise."""
    spells = spells or [ALWAYS] * (scope != ALWAYS)
    return [
        Spell(
            one.start or scope.start,
            one.end or scope.end,
            one.includes_start if one.start else scope.includes_start,
            one.includes_end if one.end else scope.includes_end,
        )
        for one in spells
    ]


def _scope(graph: Element) -> Spell:
    """It would only repeat a graph in which nothing else has a time, or fill in between stamps."""
    own = next(iter(_own_spells(graph)), ALWAYS)
    if own == ALWAYS or graph.get("mode") == "slice" or graph.get("timestamp"):
        return own
    within = (spell for part in graph for one in part.iter() for spell in _own_spells(one))
    return own if any(spell.start != spell.end for spell in within) else ALWAYS


def _add_edge(
    listing: Listing, edge: Element, declared: dict[str, _Attribute], scope: Spell, weight: str
) -> None:
    """`weight` names the one attribute that may change. Any other that does has no value."""
    values, attributes = _values(edge, declared), _defaults(declared)
    attributes |= {key: edge.get(key) for key in ("label", "kind") if edge.get(key)}
    attributes |= {"weight": float(edge.attrib["weight"])} if "weight" in edge.attrib else {}
    attributes |= {one.title: one.value for one in values if not one.spells}
    for title in {one.title for one in values if one.spells} - {weight}:
        value, *others = {one.value for one in values if one.title == title}
        attributes[title] = "" if others else value
    mutual = edge.get("type", "directed" if listing.directed else "undirected") != "directed"
    weights = {s: {weight: one.value} for one in values if one.title == weight for s in one.spells}
    ends, spells = (edge.attrib["source"], edge.attrib["target"]), _spells(edge)
    if spells and all(one.start == one.end != "" for one in spells) and set(weights) <= set(spells):
        for spell in dict.fromkeys(spells):  # each is an event of its own, and they add up
            listing.add_edge(*ends, attributes | weights.get(spell, {}), mutual, [spell])
        return
    # An edge that is always there is so at the times of its weights, which may be the only ones.
    spells = _within(scope, spells or [ALWAYS, *weights])
    listing.add_edge(*ends, attributes, mutual, spells, list(weights.items()))


def _add_nodes(
    listing: Listing, nodes: list[Element], declared: dict[str, _Attribute], are_results_timed: bool
) -> set[str]:
    """Gives the attributes that change over time, which are left out."""
    changing = set()
    for node in nodes:
        own: dict[str, Any] = {}
        for title, value, spells in _values(node, declared):
            if own.setdefault(title, value) != value or (spells and are_results_timed):
                changing.add(title)
        listing.nodes[node.attrib["id"]] = _defaults(declared) | own | {"label": node.get("label")}
    for own in listing.nodes.values():
        for title in changing:
            own.pop(title, None)
    return changing


def _set_zone(graph: Element, zone: str) -> None:
    """After each time of day that has no offset of its own."""
    for element in graph.iter():
        for key in element.attrib.keys() & _TIME_KEYS:
            clock = r"(T\d\d:\d\d(:\d\d(\.\d+)?)?)(?=$|[,\])])"
            element.attrib[key] = re.sub(clock, lambda m: f"{m[0]} {zone}", element.attrib[key])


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
        if zone := graph.get("timezone"):
            _set_zone(graph, zone)
        nodes, scope = graph.findall(".//{*}node"), _scope(graph)
        labels = _own_times(nodes, of_nodes)
        changing = _add_nodes(listing, nodes, of_nodes, are_results_timed=bool(labels))
        for node in nodes:
            if (spells := _spells(node)) or (graph.get("mode") == "slice" and scope != ALWAYS):
                listing.node_spells[node.attrib["id"]] = _within(scope, spells)
        titles = [one.title for one in of_edges.values()]
        weight = reading.weight if reading.weight in titles else "weight"
        for edge in graph.findall(".//{*}edge"):
            _add_edge(listing, edge, of_edges, scope, weight)
        if labels:
            listing.times = _numbered(labels)
    if changing and not labels:
        reading.caution(
            f"left out the attributes of nodes that change over time in {name} "
            f"({some(sorted(changing))}); give them in {option('nodes')}, with a time column"
        )
    return listing


def _numbered(labels: dict[str, str]) -> list[Any]:
    """A snapshot at which no node was present has lost its label, and takes its number."""
    n = max(map(int, labels))
    if n > 100 * len(labels):
        raise ValueError(f"it numbers a snapshot {n:,}")
    texts = [labels.get(str(t), f"snapshot {t}") for t in range(1, n + 1)]
    are_whole = all(re.fullmatch(r"0|-?[1-9]\d{0,17}", text) for text in texts)
    return list(map(int, texts)) if are_whole else texts
