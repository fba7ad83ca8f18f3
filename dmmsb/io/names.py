"""What people call their columns."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

USUAL_NAMES = {
    "source": """source from src sender ego node1 nodea fromnode fromnodeid fromid sourceid u i id1
        sourcenode senderid origin actor1 person1 user1 gene1 name1 v1 vertex1""",
    "target": """target to dst dest receiver recipient alter node2 nodeb tonode tonodeid toid v j
        targetid targetnode tgt trg receiverid recipientid destination id2 actor2 person2 user2
        gene2 name2 v2 vertex2""",
    "time": """time date timestamp datetime t ts unixts wave period snapshot year quarter month
        week day step timestep round when""",
    "weight": "weight weights count counts w n value strength frequency freq",
    "layer": "layer relation",
    "id": "id node nodeid name label",
    "row": "id index idx row edge edgeid",
    "mean": "mean average median overall gesamt summe",
    "time set": "timeset interval timeinterval",
    "total": "total totals grandtotal sum sums all rowsum rowsums colsum colsums rowtotal coltotal",
}
TIME_WORDS = {"time", "date", "timestamp", "wave", "year", "month", "week", "day", "datum", "fecha"}
START_WORDS = {"start", "begin", "onset", "from", "first", "since", "entry", "joined"}
END_WORDS = {"end", "stop", "finish", "terminus", "to", "last", "until", "exit", "left"}


def plain_name(name: Any) -> str:
    """`From Node (id)` and `from_node` are one name."""
    return re.sub(r"\(.{0,100}\)|[\W_]", "", str(name).casefold())


def words_of(name: Any) -> list[str]:
    """`startYear2` and `start_year` both have the words `start` and `year`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    spaced = re.sub(r"(?i)^(start|end)(?=date|time|year)", r"\1 ", spaced)
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def is_usual(name: Any, role: str) -> bool:
    return plain_name(name) in USUAL_NAMES[role].split()


def appearance(label: Any) -> str:
    """The same for labels that differ only unseen, in a kind of space, accent or width."""
    return " ".join(unicodedata.normalize("NFKC", str(label)).replace("\u200b", "").split())


def find_twins(
    odd: Iterable[str], others: Iterable[str], key: Callable[[str], Any]
) -> tuple[str, str] | None:
    """Two odd labels with the same key, the later first; or else an odd one whose key is among the
    others."""
    seen: dict[Any, str] = {}
    for label in odd:
        if (twin := seen.setdefault(key(label), label)) != label:
            return label, twin
    for label in others if seen else ():
        if seen.get(label, label) != label:
            return seen[label], label
    return None


def two_spellings(categories: Iterable[str]) -> tuple[str, str] | None:
    """Two that were probably meant as one: they differ in case, by a full stop, or unseen."""
    twins = find_twins(categories, (), lambda one: appearance(one).casefold().rstrip("."))
    return twins and (twins[1], twins[0])


def some(items: Any, most: int = 6) -> str:
    """The first few, for a message."""
    texts = [str(item)[:60] for item in items[: most + 1]]
    return ", ".join(texts[:most]) + (", ..." if len(texts) > most else "")
