"""Each doubt speaks when it should, is silent on what only resembles that, and can be settled."""

from itertools import combinations, permutations

import pytest

from dmmsb import DataWarning
from tests.io.helpers import arrows, quietly, read, text

ALL_PAIRS = list(permutations("abcd", 2))


def with_outcome(name, pairs):
    return text([("source", "target", name), *((a, b, int(a + b in "abc")) for a, b in pairs)])


# The content, what the warning says, the options that settle it, and what they give.
DOUBTS = {
    "a number in two spellings": (
        "source,target\n1,2.0\n2,3.0\n", "look the same", {"ids": "numbers"}, "1>2 2>3"
    ),
    "a number with an exponent": (
        "source,target\n1E+05,2\n3,100000\n", "look the same", {"ids": "numbers"},
        "100000>2 3>100000",
    ),
    "a wide digit": ("source,target\n１,2\n2,1\n", "look the same", {"ids": "text"}, "2>1 １>2"),
    "NA": (
        "source,target\na,b\nNA,b\nb,NA\n", "'NA' .* taken as a node",
        {"missing": ["NA"], "skip_incomplete": True}, "a>b",
    ),
    "NA that is Namibia": ("source,target\nZA,NA\n", "'NA'", {"ids": "text"}, "ZA>NA"),
    "NULL": (
        "source,target\na,b\nb,NULL\n", "'NULL'",
        {"missing": ["NULL"], "skip_incomplete": True}, "a>b",
    ),
    "a list": ("from,to\na,b|c\nb,c\nc,a\n", "several ids", {"split": "|"}, "a>b a>c b>c c>a"),
    "a Python list": (
        "from,to\na,\"['b', 'c']\"\nb,['c']\nc,[]\n", "several ids", {"split": ","}, "a>b a>c b>c"
    ),
    "names with commas": (
        'from;to\n"Lee, A";"Roe, B; Poe, C"\n"Roe, B";"Lee, A"\n"Poe, C";"Lee, A"\n', "several ids",
        {"split": ";"}, "Lee, A>Poe, C Lee, A>Roe, B Poe, C>Lee, A Roe, B>Lee, A",
    ),
    "every pair": (with_outcome("war", ALL_PAIRS), "every pair", {"weight": "war"}, "a>b b>c"),
    "every pair once": (
        with_outcome("war", combinations("abcd", 2)), "every pair", {"weight": "war"}, "a>b b>c"
    ),
    "most pairs": (with_outcome("tie", ALL_PAIRS[:-1]), "'tie'", {"weight": "tie"}, "a>b b>c"),
    "negative weights": (
        "source,target,weight\na,b,2\nb,c,-1\n", "negative", {"min_weight": 0}, "a>b"
    ),
    "a code among zeros and ones": (
        "source,target,weight\na,b,1\nb,c,0\nc,a,99\n", "99 stand out", {"missing": [99]}, "a>b"
    ),
    "a code beside a short scale": (
        "source,target,weight\na,b,3\nb,c,5\nc,a,-9\n", "-9 stand out", {"missing": [-9]}, "a>b b>c"
    ),
    "two kinds": (
        "person,club\n1,1\n2,1\n", "two kinds", {"bipartite": True}, "1>1 2>1",
    ),
    "a verb": (
        "ann\tlikes\tbob\t2024-01-01\nbob\thates\tann\t2024-01-01\n", "shares no ids",
        {"target": 2}, "ann>bob bob>ann",
    ),
    "relations": (
        "source,target,relation\na,b,kin\nb,c,work\n", "2 relations",
        {"keep": {"relation": "kin"}}, "a>b",
    ),
    "relations under another name": (
        "source,target,question\na,b,kin\na,b,work\nb,c,work\n", "2 relations",
        {"keep": {"question": ["kin", "work"]}}, "a>b b>c",
    ),
    "an unused time": (
        "source,target,semester\na,b,1\nb,c,2\n", "looks like a time",
        {"time": "semester"}, "a>b | b>c",
    ),
    "an unused end": (
        "source,target,year,until\na,b,1,2\nb,c,2,2\n", "may close an interval",
        {"spells": ("year", "until")}, "a>b | a>b b>c",
    ),
}  # fmt: skip


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_doubt_names_the_option_that_settles_it(doubt):
    content, message, advice, expected = DOUBTS[doubt]
    with pytest.warns(DataWarning, match=message) as caught:
        network = read(content)
    (said,) = (str(warning.message) for warning in caught)
    assert said in network.describe()
    assert all(f"{name}=" in said for name in advice)
    assert arrows(quietly(read, content, **advice)) == expected


def test_doubts_about_nominations():
    content = "ego,friend1,friend2\n1,2,3\n2,3,99\n3,99,99\n"
    with pytest.warns(DataWarning, match=r"target=\['friend1', 'friend2'\]"):
        read(content, target="friend1")
    with pytest.warns(DataWarning, match=r"missing=\[99\]"):
        read(content, target=["friend1", "friend2"])
    network = quietly(read, content, target=["friend1", "friend2"], missing=[99])
    assert (arrows(network), len(network.nodes)) == ("1>2 1>3 2>3", 3)


def test_a_matrix_that_has_lost_a_column():
    with pytest.warns(DataWarning, match="only ids .* are 0 and 1") as caught:
        read(",V1,V2,V3\n1,0,1,0\n2,1,0,0\n3,0,1,0\n4,0,0,1\n")
    assert len(caught) == 1


def test_totals_that_are_not_called_so():
    with pytest.warns(DataWarning, match="totals of the others"):
        read(",a,b,c,Σ\na,0,1,1,2\nb,0,0,1,1\nc,1,0,0,1\nΣ,1,1,2,4\n")


def test_a_last_row_of_totals_is_left_out():
    with pytest.warns(DataWarning, match="line 4 .* totals"):
        network = read("source,target,weight\na,b,1\nb,c,2\nTotal,,3\n")
    assert list(network.nodes) == ["a", "b", "c"]


@pytest.mark.parametrize(
    "content",
    [
        "source,target\n007,7\n7,1.5\n",
        "source,target\n1.1,1.10\n",
        '"source","target"\n"ZA","NA"\n',
        "source,target\nNan,Na\n",
        'source,target\n"Smith, John","Lee, Ann"\n"Lee, Ann","Roe, Bo"\n',
        "source,target\nMary,Mary Jane\nJane,Mary\n",
        "source,target,weight\na,b,1\nb,c,2\nc,a,9\na,c,40\n",
        "user,item,time\nu1,i1,1\nu2,i1,1\n",
        "source,target,source_type\na,b,firm\nb,c,state\n",
        "source,target,time,subject\na,b,1,hello\nb,c,2,lunch\n",
        "source,target,time,urgent\na,b,1,0\nb,c,2,1\n",
        ",Shell,BP,Total\nShell,0,1,0\nBP,1,0,0\nTotal,1,1,0\n",
        ",a,b,c,d\na,0,1,2,3\nb,1,0,2,3\nc,3,2,0,1\nd,2,3,1,0\n",
    ],
)
def test_what_only_resembles_a_fault_passes_in_silence(content):
    assert quietly(read, content).n_edges.sum() > 0
