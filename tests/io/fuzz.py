"""Damages files at random, and reports any that give neither a network nor a clear error.

For a long run: `python -m tests.io.fuzz SECONDS [SEED]`.
"""

import random
import re
import sys
import time
import traceback
import warnings

import numpy as np

from dmmsb import DataWarning, InputError
from tests.io.helpers import INPUTS, read

SUFFIXES = ".csv", ".tsv", ".txt", ".dat", ".net", ".dl", ".gexf", ".graphml", ".gml", ".mtx"
SAMPLES = [
    path.read_bytes()
    for path in sorted(INPUTS.iterdir())
    if path.suffix in SUFFIXES and path.stat().st_size < 1000
]
WORDS = [
    "", " ", "\n", "\t", ",", ";", '"', "'", "0", "1", "-1", "9", "0.5", "1e400", "nan", "NA",
    "inf", "-inf", "9" * 19, "9" * 400, "9" * 5000, "²", "٣", "é", "*", "[", "]", "[1-*]", "[5-2]",
    "<[]>", "<[1, 2)>", "<[Infinity]>", "2024-02-30", "0001-01-01", "9999-12-31", "2024-W53",
    "25:61", "1 day", "Jan", "Fall 2020", "202401", "2024-01-01T00:00+99:99", "Total", "source",
    "time", "start", "end", "weight", "year", "month", "*Arcs", "*Edgeslist", "*Matrix",
    "*Vertices 0", "*Network", "*Partition", ":1", "labels:", "labels embedded", "format=uh",
    "format=el1", "nm=2", "!", "#", "%", ' start="1"', ' end="0"', ' endopen="x"',
    ' timestamp="2"', ' weight="nan"',
]  # fmt: skip
OPTIONS = [
    {"period": "month"}, {"period": 2}, {"period": "hour"}, {"directed": False}, {"time": False},
    {"time": 2}, {"time": [2, 3]}, {"weight": 2}, {"target": [1, 2]}, {"spells": (2, 3)},
    {"spell_ends": "excluded"}, {"split": ";"}, {"missing": [9, "x"]}, {"skip_incomplete": True},
    {"ids": "separate"}, {"ids": "numbers"}, {"format": "matrix"}, {"format": "edges"},
    {"header": False}, {"header": True}, {"start": 2}, {"end": "2024-01"}, {"min_weight": 1},
    {"timezone": "Europe/Paris"}, {"nodes": ["a", "b", "c"]}, {"keep": {2: 1}},
    {"bipartite": True}, {"bipartite": False}, {"layer": True}, {"layer": 2}, {"signed": True},
    {"bipartite": True, "format": "matrix"}, {"bipartite": True, "target_nodes": ["a", "b", "c"]},
]  # fmt: skip


def damaged(rng):
    """A file, and options to read it with."""
    pieces = re.split(rb"([\s,;\"<>=])", rng.choice(SAMPLES))
    for _ in range(rng.choice([0, 1, 1, 2, 3, 6])):
        at, word = rng.randrange(len(pieces) + 1), rng.choice(WORDS).encode()
        others = pieces[rng.randrange(len(pieces) + 1) :][: rng.randrange(12)]
        pieces[at : at + rng.choice([0, 1, 1, 1, 5, 1000])] = rng.choice([[word], [word], others])
    chosen = rng.sample(OPTIONS, rng.choice([0, 0, 1, 1, 2, 3]))
    return b"".join(pieces), {name: value for one in chosen for name, value in one.items()}


def check(content, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", DataWarning)
        try:
            network = read(content, **options)
        except InputError:
            return
    assert len(set(network.nodes)) == len(network.nodes) > 0
    assert len(set(network.times)) == len(network.times) > 0
    assert np.isfinite(network.adjacency(network.times[0], weighted=True).data).all()
    assert network.describe()


def main(seconds, seed=0):
    rng, end, seen, n_tried = random.Random(seed), time.monotonic() + seconds, set(), 0
    while (began := time.monotonic()) < end:
        content, options = damaged(rng)
        n_tried += 1
        try:
            check(content, options)
            assert time.monotonic() - began < 5, "it stalled"
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            place = [frame for frame in frames if "site-packages" not in frame.filename][-1]
            if (place.filename, place.lineno) not in seen:
                seen.add((place.filename, place.lineno))
                shown = re.sub(rb"9{30,}", lambda run: b"<%d nines>" % len(run[0]), content)
                print(f"{place.filename}:{place.lineno} {error!r:.120}\n  {shown} {options}")
    print(f"{len(seen)} kinds of fault in {n_tried:,} files")
    return len(seen)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
