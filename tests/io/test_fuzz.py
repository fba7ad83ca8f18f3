"""A short, seeded run of the fuzzer, and what longer ones have found."""

import random

import pytest

from tests.io.fuzz import check, damaged

YEARS = b"source,target,start_year,end_year\nA,B,2001,2004\nC,D,%s,2004\n"
FOUND = [
    (b"*,target,year\n101,102.0,2019\n102,103.0,2019\n103,101.0,x\n", {}),
    (YEARS % (b"9" * 27), {"timezone": "Europe/Paris"}),
    (YEARS % b"20042024012004", {"timezone": "Europe/Paris"}),
    (b"a b {'time': b", {"time": [2, 3], "split": ";"}),
    (b"% asym dynamic\n1 2 +1 1104580800\n2 3 +1 11046672001104580800\n", {}),
]


@pytest.mark.parametrize(("content", "options"), FOUND)
def test_what_once_crashed_a_parser(content, options):
    check(content, options)


@pytest.mark.parametrize("seed", range(3))
def test_damaged_files_give_a_network_or_a_clear_error(seed):
    rng = random.Random(seed)
    for _ in range(500):
        check(*damaged(rng))
