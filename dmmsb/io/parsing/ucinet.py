"""UCINET's DL language: full and half matrices, edge lists and node lists, one or several."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...network.calendar import without_number
from ...network.limits import check_size
from ..names import some
from ..numbers import is_digits
from ..options import Reading, names_among, option
from .forms import Matrices
from .sources import check_claim

_WORD = re.compile(r'"([^"\n]*)"|([^\s,=]+)')
_SIDE = r"(?:(row|col|column|matrix|level)\s+)?"
_LABELS = re.compile(rf"\b{_SIDE}labels\s*:", re.I)
_EMBEDDED = re.compile(rf"\b{_SIDE}labels\s*[=:]?\s*embedded\b\s*:?", re.I)
_SETTING = re.compile(r"\b(n|nr|nc|nm|format|diagonal)\b\s*[=:]?\s*([a-z0-9]+)", re.I)
_FORMATS = {
    "fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "el": "edgelist", "nl": "nodelist",
    "el1": "edgelist", "edgelist1": "edgelist", "nl1": "nodelist", "nodelist1": "nodelist",
    "nl1b": "nodelist1b",
    "el2": "edgelist", "edgelist2": "edgelist", "nl2": "nodelist", "nodelist2": "nodelist",
}  # fmt: skip
_LEAST_MISSING = 1e37  # UCINET's own code

Entry = tuple[int, int, float]


class _Header(NamedTuple):
    shape: tuple[int, int]
    is_two_mode: bool
    n_matrices: int
    format: str
    has_diagonal: bool
    labels: dict[str, list[str]]  # of "row", "col" and "matrix"
    embedded: set[str]  # of "row" and "col"


def _words(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(text)]


def _wrong(name: str, what: str) -> InputError:
    return InputError(f"the UCINET DL file {name} {what}; correct it, or save it as CSV")


def _sides(word: str | None) -> list[str]:
    named = {"column": "col", "level": "matrix"}.get(word := (word or "").lower(), word)
    return [named] if named else ["row", "col"]


def _header(name: str, text: str, reading: Reading) -> _Header:
    embedded = {side for word in _EMBEDDED.findall(text) for side in _sides(word)}
    settings_text, *lists = _LABELS.split(_EMBEDDED.sub("\n", text))
    labels: dict[str, list[str]] = {}
    for word, words in zip(lists[::2], lists[1::2], strict=True):
        # Settings may follow the labels, on lines of their own.
        own, *later = re.split(r"(?im)^(?=[ \t]*(?:format|diagonal|nm)\b[ \t]*[= ]\s*\w)", words)
        labels |= dict.fromkeys(_sides(word), _words(own))
        settings_text += "\n".join(["", *later])
    settings = {key.lower(): value.lower() for key, value in _SETTING.findall(settings_text)}
    sizes = [settings.get(key, settings.get("n", "")) for key in ("nr", "nc")]
    sizes.append(settings.get("nm", "1"))
    if not all(is_digits(size) and int(size) for size in sizes):
        raise _wrong(name, "does not give its number of nodes, as in N=17")
    kind = settings.get("format", "fullmatrix")
    rows, columns = ({word.casefold() for word in labels.get(side, [])} for side in ("row", "col"))
    has_two_lists = kind in ("fm", "fullmatrix") and rows and columns and not rows & columns
    has_two_modes = bool(sizes[0] != sizes[1] or kind.endswith("2") or has_two_lists)
    if has_two_modes and reading.bipartite is False:
        raise InputError(
            f"{name} is a two-mode UCINET DL file, with other things in its columns than in its "
            f"rows; leave {option('bipartite', False)} out"
        )
    may_have_two = {"nr", "nc"} <= set(settings) and not (embedded or (rows and rows == columns))
    if may_have_two and not has_two_modes and reading.bipartite is None:
        reading.caution(
            f"{name} gives NR and NC apart, but its rows and columns were read as the same nodes; "
            f"give {option('bipartite', True)} if they differ, or {option('bipartite', False)}"
        )
    header = _Header(
        shape=(int(sizes[0]), int(sizes[1])),
        is_two_mode=has_two_modes or bool(reading.bipartite),
        n_matrices=int(sizes[2]),
        format=_FORMATS.get(kind, kind),
        has_diagonal=settings.get("diagonal") != "absent",
        labels=labels,
        embedded=embedded,
    )
    if header.is_two_mode and (header.format.endswith("half") or not header.has_diagonal):
        raise _wrong(name, "leaves out a half or a diagonal, which a two-mode matrix cannot")
    return header


def _number(name: str, word: str) -> float:
    try:
        value = float(word)
    except ValueError:
        if word.casefold() not in (".", "na", "?", "-", "*"):
            raise _wrong(name, f"has {word[:40]!r} where a number belongs") from None
        return np.nan
    return value if abs(value) < _LEAST_MISSING else np.nan


class _Nodes:
    """Finds a node by its number from 1 or its label. Embedded labels are numbered as they come."""

    def __init__(self, name: str, header: _Header, sides: tuple[str, ...]) -> None:
        """`sides` has "row", "col", or both if they are the same nodes."""
        self.name, self.n = name, header.shape[0 if "row" in sides else 1]
        self.are_embedded = bool(header.embedded & set(sides))
        self.is_both_sides = len(sides) == 2
        listed = [header.labels[side] for side in sides if header.labels.get(side)]
        self.labels = list(listed[0]) if listed else []
        self._by_label = {label.casefold(): k for k, label in enumerate(self.labels)}
        for labels in listed:
            if not len(set(map(str.casefold, labels))) == len(labels) == self.n:
                raise _wrong(name, f"does not list {self.n:,} distinct labels")

    def position(self, word: str) -> int:
        if is_digits(word) and not self.are_embedded:
            if not 1 <= int(word) <= self.n:
                raise _wrong(self.name, f"links to {word}, and has {self.n:,} nodes")
            return int(word) - 1
        return self.labelled(word)

    def labelled(self, word: str) -> int:
        if word.casefold() not in self._by_label:
            if len(self.labels) == self.n:
                what = f"has more than {self.n:,} labels, such as {word[:40]!r}"
                if self.is_both_sides:
                    what += f", which needs {option('bipartite', True)} if it has two modes"
                raise _wrong(self.name, what)
            self._by_label[word.casefold()] = len(self.labels)
            self.labels.append(word)
        return self._by_label[word.casefold()]

    def all_labels(self) -> list[str] | None:
        """Nodes that a list never names take their numbers."""
        unnamed = [f"node {k + 1}" for k in range(len(self.labels), self.n)]
        return self.labels + unnamed if self.labels else None


def _of_matrices(
    name: str, header: _Header, data: str, sources: _Nodes, targets: _Nodes
) -> Iterator[list[Entry]]:
    n = targets.n
    skip = 0 if header.has_diagonal else 1
    words = iter(_words(data))
    spans = {
        "fullmatrix": lambda i: [j for j in range(n) if j != i or header.has_diagonal],
        "upperhalf": lambda i: range(i + skip, n),
        "lowerhalf": lambda i: range(i + 1 - skip),
    }

    def word() -> str:
        if (found := next(words, None)) is None:
            raise _wrong(name, "has fewer cells than its header promises")
        return found

    for _ in range(header.n_matrices):
        tops = [word() for _ in range(n)] if "col" in header.embedded else header.labels.get("col")
        columns = list(map(targets.labelled, tops)) if tops else range(n)
        entries = []
        for i in range(sources.n):
            row = sources.labelled(word()) if "row" in header.embedded else i
            entries += [(row, columns[j], _number(name, word())) for j in spans[header.format](i)]
        yield [entry for entry in entries if entry[2] != 0]
    if next(words, None) is not None:
        raise _wrong(name, "has more cells than its header promises")


def _of_lists(
    name: str, header: _Header, data: str, sources: _Nodes, targets: _Nodes
) -> Iterator[list[Entry]]:
    """A line of ! or | ends each matrix."""
    parts = re.split(r"(?m)^[ \t]*[!|][ \t]*$", data)
    if any(part.strip() for part in parts[header.n_matrices :]) or len(parts) < header.n_matrices:
        raise _wrong(name, f"does not hold the {header.n_matrices} lists that its header promises")
    for part in parts[: header.n_matrices]:
        entries: list[Entry] = []
        for k, words in enumerate(filter(None, map(_words, part.split("\n")))):
            source = sources.position(str(k + 1) if header.format == "nodelist1b" else words[0])
            if header.format != "edgelist":
                named = [word for word in words[1:] if word != "0" or targets.are_embedded]
                entries += [(source, targets.position(word), 1.0) for word in named]
            elif len(words) > 1:
                entries.append(
                    (source, targets.position(words[1]), _number(name, [*words, "1"][2]))
                )
        yield entries


def _matrix(entries: list[Entry], shape: tuple[int, int], is_half: bool) -> sparse.coo_array:
    if is_half:
        entries = entries + [(j, i, value) for i, j, value in entries if i != j]
    rows, columns, values = np.array(entries).reshape(-1, 3).T
    return sparse.coo_array((values, (rows.astype(int), columns.astype(int))), shape=shape)


def read_dl(name: str, text: str, reading: Reading) -> Matrices:
    head, *data = re.split(r"(?i)\bdata\s*:", text, maxsplit=1)
    if not data:
        raise _wrong(name, "has no line DATA:")
    header = _header(name, head, reading)
    check_size(header.n_matrices, max(header.shape))
    check_claim(name, max(header.shape) * header.n_matrices, len(text))
    if header.is_two_mode:
        sources, targets = _Nodes(name, header, ("row",)), _Nodes(name, header, ("col",))
    else:
        sources = targets = _Nodes(name, header, ("row", "col"))
    is_half = header.format in ("upperhalf", "lowerhalf")
    if not is_half and header.format not in ("fullmatrix", "edgelist", "nodelist", "nodelist1b"):
        raise _wrong(name, f"has the format {header.format[:40]}, which dmmsb does not read")
    read = _of_lists if "list" in header.format else _of_matrices
    matrices = [
        _matrix(entries, header.shape, is_half)
        for entries in read(name, header, data[0], sources, targets)
    ]
    titles = header.labels.get("matrix") or [str(k + 1) for k in range(len(matrices))]
    if not len(set(titles)) == len(titles) == len(matrices):
        raise _wrong(name, f"does not list {len(matrices)} distinct labels for its matrices")
    chosen = _chosen(name, titles, reading)
    return Matrices(
        name,
        [matrices[titles.index(title)] for title in chosen],
        sources.all_labels(),
        chosen if len(chosen) > 1 else None,
        symmetric=is_half,
        counts_from_one=True,
        is_two_mode=header.is_two_mode,
        target_nodes=targets.all_labels() if header.is_two_mode else None,
        layers=chosen if reading.layer is True and len(titles) > 1 else None,
    )


def _chosen(name: str, titles: list[str], reading: Reading) -> list[str]:
    if reading.sheet is None:
        if len(set(map(without_number, titles))) > 1 and reading.layer is None:
            reading.caution(
                f"the matrices {some(titles)} of {name} were taken as snapshots; if they are "
                f"different relations, give {option('layer', True)}, or choose with "
                f"{option('sheet', titles[0])}"
            )
        return titles
    wanted = names_among(reading.sheet, titles)
    if not wanted or not set(wanted) <= set(titles):
        raise InputError(
            f"choose matrices of {name} with {option('sheet')}; it has {some(titles, 30)}"
        )
    return wanted
