"""Columns that may have been taken for the wrong thing, or left out."""

import re

import numpy as np

from ...network.calendar import MONTHS
from ..meaning.columns import numbered_siblings
from ..meaning.time_columns import holds_times, spell_pairs
from ..names import END_WORDS, START_WORDS, TIME_WORDS, some
from ..numbers import MISSING, looks_like_number
from ..options import option
from .evidence import TableEvidence
from .ids import are_cells

_THINGS = {
    "item", "movie", "film", "product", "book", "event", "group", "club", "paper", "article",
    "page", "topic", "thread", "forum", "post", "course", "project", "company", "firm", "board",
    "organisation", "organization", "venue", "song", "track", "artist", "tag", "bill", "repo",
    "category", "location", "place", "business", "committee", "team", "document", "video", "game",
}  # fmt: skip
_RELATIONS = {"type", "relation", "relationship", "layer", "kind", "rel", "network", "interaction"}
_OUTCOMES = {"tie", "edge", "link", "linked", "outcome", "y", "friend", "friends", "connected"}
_CLOCK_WORDS = TIME_WORDS | {
    "second", "minute", "hour", "period", "round", "term", "semester", "season", "quarter",
    "onset", "session", "phase", "epoch", "snapshot", "jahr", "yr", "stamp", "created", "sent",
}  # fmt: skip
_OF_TIES = _OUTCOMES | _CLOCK_WORDS | {"weight", "count", "value", "w", "t"}
_YES_OR_NO = {"0", "1", "0.0", "1.0", "true", "false", "yes", "no"}


def hold_two_kinds(read: TableEvidence) -> str | None:
    """Such as users and items, each numbered from 1."""
    source, target = read.columns.source, read.columns.targets[0]
    if read.reading.ids is not None or read.table.header is None:
        return None
    if read.reading.bipartite is not None or read.is_two_mode:
        return None
    if read.words(source) & _THINGS == read.words(target) & _THINGS:
        return None
    if not (shared := sorted(read.texts(source) & read.texts(target))):
        return None
    return (
        f"{read.key(source)!r} and {read.key(target)!r} look like two kinds of node with shared "
        f"ids, and {shared[0]!r} of each was taken as one node; give "
        f"{option('bipartite', True)} if they differ, or {option('bipartite', False)} if not"
    )


def hide_the_target(read: TableEvidence) -> str | None:
    """As in rows of subject, verb and object."""
    if read.reading.target is not None or read.is_two_mode or not read.unused:
        return None
    sources, target = read.texts(read.columns.source), read.columns.targets[0]
    if sources & read.texts(target):
        return None
    for k in read.unused:
        cells = read.texts(k)
        if len(cells & sources) >= max(2, len(cells) / 2) and not _are_small_numbers(cells):
            other, taken = read.key(k), read.key(target)
            return (
                f"the target, column {taken!r} of {read.table.name}, shares no ids with the "
                f"source, and column {other!r} does; give {option('target', other)} or "
                f"{option('target', taken)}"
            )
    return None


def _are_small_numbers(cells: set[str]) -> bool:
    """As ratings are, which share their values with any numbered nodes."""
    return all(cell.isdecimal() and len(cell) < 2 for cell in cells)


def hold_more_nominees(read: TableEvidence) -> str | None:
    target = read.columns.targets[0]
    if read.reading.ids == "text" or len(read.columns.targets) > 1 or are_cells(read):
        return None
    if not (others := numbered_siblings(read.table, target, read.unused)):
        return None
    return (
        f"only {read.key(target)!r} of {read.table.name} was read as the target; give "
        f"{option('target', [read.key(k) for k in (target, *others)])} if all are nominees, or "
        f"{option('ids', 'text')} if not"
    )


def hold_a_network_each(read: TableEvidence) -> str | None:
    """Several columns of numbers, by one of which each pair has a tie."""
    if read.reading.weight is not None or read.table.header is None:
        return None
    ties, words = {}, MISSING | _YES_OR_NO
    weight = [] if read.columns.weight is None else [read.columns.weight]
    for k in sorted(read.unused + weight):
        column = read.sample(k)
        if all(cell.casefold() in words or looks_like_number(cell) for cell in read.texts(k)):
            texts = np.char.lower(column.values.astype(str))
            ties[k] = column.rows(~np.isin(texts, [*MISSING, "0", "0.0", "false", "no"]))
    groups = [[k, *numbered_siblings(read.table, k, list(ties))] for k in ties]
    groups.append([k for k in ties if str(read.key(k)).casefold() in MONTHS])
    several = next((one for one in groups if len(one) > 1 and not _are_of_the_ends(read, one)), [])
    if len(several) < 2:
        several = [k for k in ties if not ties[k].all()]
        if len(several) < 2 or not np.any([ties[k] for k in several], axis=0).all():
            return None
    keys = [read.key(k) for k in several]
    return (
        f"the columns {some(keys)} of {read.table.name} may each hold a network; give "
        f"{option('weight', keys)} for a snapshot each, and also {option('layer', True)} for a "
        f"relation each; or else one of them, or {option('weight', False)}"
    )


def _are_of_the_ends(read: TableEvidence, columns: list[int]) -> bool:
    """As `age1` and `age2` are, and `weight1` and `weight2` are not."""
    numbers = [re.findall(r"\d+", str(read.key(k))) for k in columns]
    return sorted(numbers) == [["1"], ["2"]] and not read.words(columns[0]) & _OF_TIES


def outcome_column(read: TableEvidence) -> int | None:
    """An unused column of zeros and ones, by preference one that is named so."""
    if read.columns.weight is not None or read.reading.weight is not None:
        return None
    found = []
    for k in read.unused:
        cells = {cell.casefold() for cell in read.texts(k)} - MISSING
        if len(cells) == 2 and cells <= _YES_OR_NO:
            found.append(k)
    return next((k for k in found if read.words(k) & _OUTCOMES), found[0] if found else None)


def hold_an_outcome(read: TableEvidence) -> str | None:
    """`link_every_pair` covers such a column under any other name."""
    k = outcome_column(read)
    if k is None or not read.words(k) & _OUTCOMES or hold_a_network_each(read):
        return None
    return (
        f"every pair that {read.table.name} lists was taken as an edge, though {read.key(k)!r} may "
        f"say which are; give {option('weight', read.key(k))} if so, or {option('weight', False)}"
    )


def hold_relations(read: TableEvidence) -> str | None:
    """A column that is named so, or whose few words tell rows of one pair and time apart."""
    if read.reading.layer is not None:
        return None
    for k in read.unused:
        column = read.table.columns[k] if read.words(k) & _RELATIONS else read.sample(k)
        values, codes = column.distinct()
        if not 2 <= len(values) <= 50:
            continue
        of_a_node = read.words(k) & {"source", "target", "from", "to", "sender", "receiver", "node"}
        is_named_so = read.words(k) & _RELATIONS and not of_a_node
        is_text = values.dtype == object and all(str(value)[:1].isalpha() for value in values)
        if is_named_so or (is_text and len(values) <= 10 and _tells_rows_apart(read, codes)):
            remedy = (
                f"choose, or list all, with {option('keep', {read.key(k): values.tolist()[0]})}"
            )
            if not read.reading.signed:
                remedy = f"give {option('layer', read.key(k))} to keep them apart, or {remedy}"
            return (
                f"column {read.key(k)!r} of {read.table.name} holds {len(values)} relations that "
                f"were merged ({some(values)}); {remedy}"
            )
    return None


def _tells_rows_apart(read: TableEvidence, codes: np.ndarray) -> bool:
    keys = read.pair_keys
    return len(np.unique(keys * (codes.max() + 1) + codes[: len(keys)])) > 1.1 * (keys.max() + 1)


def _is_timelike(read: TableEvidence, k: int) -> bool:
    column = read.table.columns[k]
    is_dated = column.values.dtype.kind in "Mm" or holds_times(column, stamps=not read.table.header)
    return (is_dated or bool(read.words(k) & _CLOCK_WORDS)) and len(read.texts(k)) > 1


def hold_a_time(read: TableEvidence) -> str | None:
    if read.records.timing is not None or read.reading.time is not None:
        return None
    if (k := next((k for k in read.unused if _is_timelike(read, k)), None)) is None:
        return None
    remedy = option("time", read.key(k))
    header = read.table.header
    for start, end, _ in spell_pairs(header, read.unused) if header else []:
        if start == k:
            remedy = f"{option('spells', (read.key(start), read.key(end)))} or {remedy}"
    return (
        f"column {read.key(k)!r} of {read.table.name} looks like a time, and was not used; give "
        f"{remedy}, or {option('time', False)} for one snapshot"
    )


def hold_an_end(read: TableEvidence) -> str | None:
    if len(read.columns.times) != 1 or read.reading.spells is not None:
        return None
    (start,), timing = read.columns.times, read.records.timing
    if timing is None or timing.end is not None:
        return None
    for k in read.unused:
        marks, rest = read.words(k) & END_WORDS, read.words(k) - END_WORDS
        is_partner = rest == read.words(start) - START_WORDS or rest <= _CLOCK_WORDS | {"at"}
        is_dated_too = not read.table.header and holds_times(read.table.columns[k], stamps=False)
        if (marks and is_partner and (rest or marks - {"to", "last", "left"})) or is_dated_too:
            return (
                f"column {read.key(k)!r} of {read.table.name} may close an interval, but each tie "
                f"was kept only at its {read.key(start)!r}; give "
                f"{option('spells', (read.key(start), read.key(k)))} in the place of any time, or "
                f"{option('spells', False)}"
            )
    return None
