"""Pajek's networks (.net) and projects (.paj).

Neither igraph nor networkx reads time sets, relations or projects, and each refuses or misreads
some of the rest. See docs/architecture.md.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...errors import InputError
from ..names import some
from ..numbers import is_digits
from ..options import Reading, names_among, option
from ..records import Spell
from .forms import Listing, pajek_spells
from .sources import check_claim

_TOKEN = re.compile(r'"(.{0,2000}?)"(?=\s|$)|\[([\d\s,*-]+)\]|(\S+)')
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_LINKS = "arcs", "edges", "arcslist", "edgeslist", "matrix"
_OTHER_OBJECTS = "partition", "vector", "permutation", "cluster", "hierarchy", "description"


class _Line(NamedTuple):
    number: int
    words: list[str]
    spells: list[Spell]


@dataclass
class _Section:
    kind: str
    title: list[str]  # the words after its keyword
    lines: list[_Line] = field(default_factory=list)


def _sections(text: str) -> list[_Section]:
    sections: list[_Section] = []
    for number, raw in enumerate(text.split("\n"), start=1):
        line = raw.strip()
        if not line or line.startswith(("%", "#", "/*")):
            continue
        tokens = [(found.lastindex, found[found.lastindex or 0]) for found in _TOKEN.finditer(line)]
        words = [word for group, word in tokens if group != 2]
        if line.startswith("*") and (keyword := re.match(r"\*([a-zA-Z]*)(.*)", words[0])):
            sections.append(_Section(keyword[1].lower(), [*keyword[2].split(), *words[1:]]))
        elif sections and words:
            spells = [one for group, word in tokens if group == 2 for one in pajek_spells(word)]
            sections[-1].lines.append(_Line(number, words, spells))
    return sections


def _objects(sections: list[_Section]) -> list[list[_Section]]:
    """Networks, partitions and so on, each with the section that names it first."""
    objects: list[list[_Section]] = []
    for section in sections:
        has_vertices = bool(objects) and any(one.kind == "vertices" for one in objects[-1])
        awaits_vertices = (
            bool(objects) and not has_vertices and objects[-1][0].kind != "description"
        )
        if section.kind in ("network", *_OTHER_OBJECTS):
            objects.append([section])
        elif section.kind == "vertices" and not awaits_vertices:
            objects.append([_Section("network", []), section])
        elif objects:
            objects[-1].append(section)
    return objects


def _typed(word: str) -> Any:
    if not _NUMBER.fullmatch(word):
        return word
    return int(word) if word.lstrip("-").isdecimal() and len(word) < 19 else float(word)


def _pairs(words: list[str]) -> dict[str, str]:
    return dict(zip(words[::2], words[1::2], strict=False))


class _Network:
    """Reads one network's sections into a listing."""

    def __init__(self, name: str, sections: list[_Section], n_lines: int) -> None:
        self.name, self.listing = name, Listing(name)
        vertices = next((one for one in sections if one.kind == "vertices"), None)
        sizes = [] if vertices is None else [int(w) for w in vertices.title if is_digits(w)]
        if vertices is None or not sizes:
            raise InputError(f"{name} has no *Vertices line with their number; add one")
        check_claim(name, sizes[0], n_lines)
        self.n_rows = sizes[1] if len(sizes) > 1 else None  # of a network with two modes
        if self.n_rows is not None and 0 < self.n_rows < sizes[0]:
            self.listing.n_sources = self.n_rows
        self.ids = self._read_vertices(sizes[0], vertices.lines)
        self.by_word = {str(node): node for node in self.listing.nodes} | self.ids
        links = [one for one in sections if one.kind in _LINKS and one.lines]
        self.relations = {
            one.title[0].lstrip(":"): one.title[1]
            for one in sections
            if len(one.title) > 1 and one.title[0].startswith(":")
        }
        self.listing.directed = not any(one.kind.startswith("edges") for one in links)
        for section in links:
            self._read_links(section)

    def _wrong(self, line: _Line, what: str) -> InputError:
        return InputError(f"line {line.number} of the Pajek file {self.name} {what}; correct it")

    def _read_vertices(self, n: int, lines: list[_Line]) -> dict[str, str]:
        """Each one's id, by its number. Ids are the labels, unless two share one."""
        first = 0 if lines and lines[0].words[0] == "0" else 1
        labels = {str(number): str(number) for number in range(first, first + n)}
        for line in lines:
            if line.words[0] not in labels:
                raise self._wrong(line, f"does not begin with a vertex's number, up to {n:,}")
            labels[line.words[0]] = (line.words[1:] or [""])[0].strip() or line.words[0]
        are_distinct = len(set(labels.values())) == n
        ids = labels if are_distinct else {number: number for number in labels}
        self.listing.nodes = {
            ids[number]: {"id": number} if are_distinct else {"label": label}
            for number, label in labels.items()
        }
        for line in lines:
            rest, own = line.words[2:], self.listing.nodes[ids[line.words[0]]]
            for axis in "xyz":
                if rest and _NUMBER.fullmatch(rest[0]):
                    own[axis] = float(rest.pop(0))
            own |= ({"shape": rest.pop(0)} if len(rest) % 2 else {}) | _pairs(rest)
            if line.spells:
                self.listing.node_spells[ids[line.words[0]]] = line.spells
        return ids

    def _node(self, word: str, line: _Line) -> str:
        """A number below zero marks a line that is drawn hidden."""
        node = self.by_word.get(word) or self.ids.get(word.lstrip("-0"))
        if node is None:
            raise self._wrong(line, f"links to {word[:40]!r}, which is none of its vertices")
        return str(node)

    def _read_links(self, section: _Section) -> None:
        mutual = section.kind.startswith("edges")
        numbered = section.title[0][1:] if section.title and section.title[0][:1] == ":" else None
        if section.kind == "matrix":
            for source, target, weight in self._cells(section):
                attributes = {"weight": weight} | self._relation(numbered)
                self.listing.add_edge(source, target, attributes, mutual=self.n_rows is not None)
            return
        for line in section.lines:
            words, relation = line.words, numbered
            if words[0].endswith(":"):
                words, relation = words[1:], words[0][:-1]
            is_list = section.kind.endswith("list")
            attributes = self._relation(relation)
            if len(words) < (1 if is_list else 2):
                raise self._wrong(line, "does not name two vertices")
            if not is_list:
                rest = words[2:]
                if rest and _NUMBER.fullmatch(rest[0]):
                    attributes["weight"] = float(rest.pop(0))
                attributes = _pairs(rest) | attributes
            for word in words[1:] if is_list else words[1:2]:
                ends = self._node(words[0], line), self._node(word, line)
                self.listing.add_edge(*ends, attributes, mutual, line.spells)

    def _relation(self, number: str | None) -> dict[str, Any]:
        return {} if number is None else {"relation": self.relations.get(number, number)}

    def _cells(self, section: _Section) -> Iterator[tuple[str, str, float]]:
        nodes = list(self.ids.values())
        rows, columns = nodes[: self.n_rows], nodes[self.n_rows or 0 :]
        words = [(word, line) for line in section.lines for word in line.words]
        if len(words) != len(rows) * len(columns):
            what = f"ends a matrix of {len(words):,} cells, not {len(rows)} by {len(columns)}"
            raise self._wrong(section.lines[-1], what)
        for k, (word, line) in enumerate(words):
            if not _NUMBER.fullmatch(word):
                raise self._wrong(line, f"has {word[:40]!r} where a number belongs")
            if float(word):
                yield rows[k // len(columns)], columns[k % len(columns)], float(word)

    def add_values(self, sections: list[_Section]) -> None:
        """A partition or a vector, if it has a value for each vertex."""
        values = [_typed(line.words[0]) for section in sections for line in section.lines]
        if len(values) == len(self.ids):
            title = " ".join(sections[0].title) or sections[0].kind
            for node, value in zip(self.ids.values(), values, strict=True):
                self.listing.nodes[node][title] = value


def read_pajek(name: str, text: str, reading: Reading) -> Listing:
    sections = _sections(text)
    objects = _objects(sections)
    networks = [one for one in objects if one[0].kind == "network"]
    for section in (section for one in networks for section in one):
        if section.kind not in ("network", "vertices", *_LINKS):
            raise InputError(
                f"{name} has a *{section.kind} section, which dmmsb does not read; in Pajek, save "
                "it as a network with time sets"
            )
    titles = [" ".join(one[0].title) or str(k) for k, one in enumerate(networks, start=1)]
    wanted = titles[:1] if reading.sheet is None else names_among(reading.sheet, titles)
    if len(wanted) != 1 or wanted[0] not in titles:
        known = some(titles, 30) or "none"
        raise InputError(f"choose one network of {name} with {option('sheet')}; it has {known}")
    if reading.sheet is None and len(networks) > 1:
        reading.caution(
            f"{name} holds the networks {some(titles, 30)}, and the first was read; choose with "
            f"{option('sheet', titles[0])}"
        )
    chosen = networks[titles.index(wanted[0])]
    network = _Network(name, chosen, sum(len(line.words) for one in chosen for line in one.lines))
    for one in objects:
        if one[0].kind in ("partition", "vector"):
            network.add_values(one)
    return network.listing
