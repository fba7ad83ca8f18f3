"""The order of times that are only labels."""

import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from .labels import natural_key

_LANGUAGES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
MONTHS = {
    name[:size]: number
    for names in _LANGUAGES
    for number, name in enumerate(names.split(), 1)
    for size in (3, 4, None)
    if name[:size] != "jui"
}
_DAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
WEEKDAYS = {name[:size]: number for number, name in enumerate(_DAYS) for size in (3, None)}
# By the month in which each is under way. Winter may also come after autumn.
_TERMS = {
    "winter": 1, "hilary": 2, "lent": 2, "spring": 4, "easter": 5, "trinity": 5, "summer": 7,
    "fall": 10, "autumn": 10, "michaelmas": 10,
}  # fmt: skip
_YEAR = re.compile(r"(?<!\d)((?:18|19|20|21)\d\d)(?:\s?[-/–]\s?(\d\d|\d{4}))?(?!\d)")


class _Parts(NamedTuple):
    year: int | None
    is_school_year: bool  # as in 2020/21
    named: int | None  # the number of its month, term or weekday
    before: list[int]  # the other numbers, on each side of that name
    after: list[int]
    words: list[str]  # all the rest


def _parts(label: Any, names: dict[str, int]) -> _Parts:
    text, year, is_school_year = str(label)[:200].casefold(), None, False
    if found := _YEAR.search(text):
        year = int(found[1])
        is_school_year = names is _TERMS and int(found[2] or -1) in (year + 1, (year + 1) % 100)
        text = f"{text[: found.start()]} {text[found.end(0 if is_school_year else 1) :]}"
    named, before, after, words = None, list[int](), list[int](), []
    for token in re.findall(r"[0-9]+|[^\W\d_]+", text):
        if token.isascii() and token.isdigit():
            (before if named is None else after).append(int(token))
        elif named is None and token in names:
            named = names[token]
        else:
            words.append(token)
    return _Parts(year, is_school_year, named, before, after, words)


def _alike(labels: Sequence[Any], names: dict[str, int]) -> list[_Parts] | None:
    """The parts of each label, if all are written to one pattern, with one of these names."""
    parts = [_parts(label, names) for label in labels]
    patterns = {(one.year is None, one.named is None, *one.words) for one in parts}
    return parts if len(patterns) == 1 and (parts[0].named is not None or not names) else None


def _sorted(keys: Sequence[Any]) -> list[int]:
    return sorted(range(len(keys)), key=keys.__getitem__)


def calendar_order(labels: Sequence[Any]) -> list[int] | None:
    """If each names a month, a weekday, a term and its year, or a year and other numbers."""
    for names in (MONTHS, WEEKDAYS):
        if parts := _alike(labels, names):
            if parts[0].year is None:
                return _sorted([(one.before, one.named, one.after) for one in parts])
            return _sorted([(one.year, one.named, one.before, one.after) for one in parts])
    if (parts := _alike(labels, _TERMS)) and parts[0].year is not None:
        return _term_order(parts)
    if (parts := _alike(labels, {})) and parts[0].year is not None:
        are_days = all(len(one.before) == 2 and one.before[1] <= 12 for one in parts)
        step = -1 if are_days and any(one.before[0] > 12 for one in parts) else 1
        return _sorted([(one.year, one.before[::step]) for one in parts])
    return None


def _term_order(parts: list[_Parts]) -> list[int]:
    """A year's winter is its first term, unless the labels are in order with it as the last."""

    def order(winter: int) -> list[int]:
        keys = []
        for one in parts:
            month = one.named or 0
            if one.is_school_year:
                month += 12 if month < 9 else 0
            elif month == 1:
                month = winter
            keys.append((12 * (one.year or 0) + month, one.before, one.after))
        return _sorted(keys)

    winter_last = order(winter=12)
    return winter_last if winter_last == sorted(winter_last) else order(winter=1)


def without_number(name: Any) -> str:
    """What `friend1` and `friend2`, or `wave 1` and `wave 2`, have in common."""
    return re.sub(r"[\d\W_]+", "", str(name).casefold())


def known_order(labels: Sequence[Any]) -> list[int] | None:
    """By the calendar, or by their numbers if they differ in nothing else."""
    if (order := calendar_order(labels)) is not None or len(set(map(without_number, labels))) > 1:
        return order
    return _sorted(list(map(natural_key, labels)))


def has_year(label: Any) -> bool:
    return _YEAR.search(str(label)) is not None


def ends_a_cycle(label: Any) -> bool:
    """Whether it is a December or the end of a week, with no year to say what follows it."""
    is_last = _parts(label, MONTHS).named == 12 or (_parts(label, WEEKDAYS).named or 0) >= 4
    return is_last and not has_year(label)


def in_order_of_time(names: Sequence[str]) -> list[str]:
    """Of files or sheets, with t2 before t10, and jan before feb."""
    names = sorted(names, key=natural_key)
    # A folder that they share may be named after a month too.
    is_one_folder = len(set(map(os.path.dirname, names))) == 1
    order = calendar_order(list(map(os.path.basename, names)) if is_one_folder else names)
    return [names[k] for k in order or range(len(names))]
