"""The flags that say how to read a network."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ..io import read_network
from ..network import Network
from ..network.labels import natural_key
from .console import say

_PLAIN = {
    "--source": ("COLUMN", "a name, or a position from 0"),
    "--target": ("COLUMN", "likewise"),
    "--time": ("COLUMN", "likewise; 'none' for one snapshot"),
    "--weight": ("COLUMN", "likewise; 'none' to ignore weights"),
    "--period": ("PERIOD", "hour, day, week, month, quarter, year, or a width"),
    "--nodes": ("FILE", "a table of id, label and other attributes"),
    "--presence": ("FILE", "a table of id and time: who exists when"),
    "--start": ("TIME", "the first time to keep"),
    "--end": ("TIME", "the last time to keep"),
    "--timezone": ("ZONE", "in which periods are cut, such as Europe/Paris"),
    "--format": ("KIND", "edges or matrix, where a table could be either"),
    "--delimiter": ("CHARACTER", "between cells; also 'tab' and 'space'"),
    "--decimal": ("MARK", "'.' or ','"),
    "--encoding": ("NAME", "such as cp1250"),
    "--sheet": ("NAME", "of a workbook, or a variable of a .mat or .npz file"),
}
_SWITCHES = {
    "directed": (
        ("--directed", "whatever the file says"),
        ("--undirected", "edges have no direction"),
    ),
    "dayfirst": (("--day-first", "01/02 is 1 February"), ("--month-first", "01/02 is 2 January")),
    "header": (("--header", "the first row names the columns"), ("--no-header", "it does not")),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "edges",
        nargs="+",
        metavar="EDGES",
        help="an edge list, matrix or graph; a file for each snapshot; or - for standard input",
    )
    group = parser.add_argument_group("reading")
    for name, (metavar, text) in _PLAIN.items():
        group.add_argument(name, metavar=metavar, help=text)
    group.add_argument("--min-weight", type=float, metavar="W", help="drop lighter edges")
    for name, pair in _SWITCHES.items():
        either = group.add_mutually_exclusive_group()
        for (switch, text), value in zip(pair, (True, False), strict=True):
            either.add_argument(switch, dest=name, action="store_const", const=value, help=text)


def read(args: Namespace) -> Network:
    """Read the network, and say what was understood."""
    names = [*(name[2:] for name in _PLAIN), "min_weight", *_SWITCHES]
    options: dict[str, Any] = {name: getattr(args, name) for name in names}
    options |= {name: False for name in ("time", "weight") if options[name] == "none"}
    # A shell lists t10 before t2.
    paths = (
        sorted(args.edges, key=natural_key)
        if args.edges == sorted(args.edges) or _as_a_shell_sorts(args.edges)
        else args.edges
    )
    network = read_network(paths, **options)
    say(f"read {network.describe()}")
    return network


def _as_a_shell_sorts(paths: list[str]) -> bool:
    """Most locales ignore case and punctuation."""
    keys = ["".join(filter(str.isalnum, path)).casefold() for path in paths]
    return keys == sorted(keys)
