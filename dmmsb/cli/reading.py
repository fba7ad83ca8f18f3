"""The flags that say how to read a network."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ..errors import InputError
from ..io import read_network
from ..network import Network
from ..network.calendar import in_order_of_time
from .console import say

_PLAIN = {
    "--source": ("COLUMN", "a name, or a position from 0"),
    "--layer": ("COLUMN", "of each edge's relation; 'all' for those that a file holds; or 'none'"),
    "--spell-ends": ("KIND", "included or excluded"),
    "--ids": ("KIND", "text, numbers, addresses or separate"),
    "--period": ("PERIOD", "hour, day, week, month, quarter, year, or a width"),
    "--start": ("TIME", "the first time to keep"),
    "--end": ("TIME", "the last time to keep"),
    "--timezone": ("ZONE", "in which periods are cut, such as Europe/Paris"),
    "--format": ("KIND", "edges or matrix, where a table could be either"),
    "--delimiter": ("CHARACTER", "between cells; also 'tab' and 'space'"),
    "--decimal": ("MARK", "'.' or ','"),
    "--encoding": ("NAME", "such as cp1250"),
}
_REPEATABLE = {
    "--target": ("COLUMN", "a name or a position; repeat it for nominations"),
    "--time": ("COLUMN", "likewise for the parts of one time; 'none' for one snapshot"),
    "--weight": ("COLUMN", "likewise for a column for each snapshot; 'none' to ignore weights"),
    "--split": ("MARK", "between several targets in a cell; may be repeated"),
    "--nodes": ("FILE", "a table of id, perhaps time, and attributes; may be repeated"),
    "--target-nodes": ("FILE", "likewise, for the targets of a two-mode network"),
    "--pairs": ("FILE", "likewise, of source and target"),
    "--presence": ("FILE", "a table of id and a time or a spell; or one roster for each snapshot"),
    "--target-presence": ("FILE", "likewise, for the targets alone"),
    "--keep": ("COLUMN=VALUE", "read only such rows; may be repeated"),
    "--sheet": ("NAME", "a part of a file that holds several; repeat it for each snapshot"),
}
_SWITCHES = {
    "directed": (
        ("--directed", "whatever the file says"),
        ("--undirected", "edges have no direction"),
    ),
    "bipartite": (
        ("--bipartite", "sources and targets are two kinds of node"),
        ("--one-mode", "they are one kind, whatever the file says"),
    ),
    "dayfirst": (("--day-first", "01/02 is 1 February"), ("--month-first", "01/02 is 2 January")),
    "header": (("--header", "the first row names the columns"), ("--no-header", "it does not")),
}
_OTHERS = "--spells", "--missing", "--skip-incomplete", "--min-weight", "--signed"
_NAMES = [*(flag[2:].replace("-", "_") for flag in (*_PLAIN, *_REPEATABLE, *_OTHERS)), *_SWITCHES]
# These name other files, or a part of this one, so they would not suit a later file.
_FOR_ONE_FILE = (
    "nodes",
    "target_nodes",
    "pairs",
    "presence",
    "target_presence",
    "start",
    "end",
    "sheet",
)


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
    for name, (metavar, text) in _REPEATABLE.items():
        group.add_argument(name, action="append", metavar=metavar, help=text)
    group.add_argument(
        "--spells", nargs="+", metavar="COLUMN", help="the start and end of ties that last; or none"
    )
    group.add_argument("--missing", nargs="*", metavar="VALUE", help="codes for 'not observed'")
    group.add_argument(
        "--skip-incomplete",
        action="store_true",
        help="leave out rows with no source, target or time",
    )
    group.add_argument(
        "--signed", action="store_true", help="read negative weights as a second relation"
    )
    group.add_argument("--min-weight", type=float, metavar="W", help="drop lighter edges")
    for name, pair in _SWITCHES.items():
        either = group.add_mutually_exclusive_group()
        for (switch, text), value in zip(pair, (True, False), strict=True):
            either.add_argument(switch, dest=name, action="store_const", const=value, help=text)


def _kept(settings: list[str]) -> dict[str, list[str]]:
    kept: dict[str, list[str]] = {}
    for setting in settings:
        column, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--keep must be like type=friend, not {setting!r}; correct it")
        kept.setdefault(column, []).append(value)
    return kept


def _options(args: Namespace) -> dict[str, Any]:
    options: dict[str, Any] = {name: getattr(args, name) for name in _NAMES}
    for name in options.keys() - {"keep", "missing", "split"}:
        if isinstance(options[name], list) and len(options[name]) == 1:
            (options[name],) = options[name]
    options |= {
        name: False for name in ("time", "weight", "spells", "layer") if options[name] == "none"
    }
    if args.layer == "all":
        options["layer"] = True
    if args.keep is not None:
        options["keep"] = _kept(args.keep)
    if args.missing is not None:
        options["missing"] = [code for word in args.missing for code in word.split(",")]
    return options


def lasting(args: Namespace) -> dict[str, Any]:
    """The flags that were given, and that should hold for later files too."""
    given = {name: getattr(args, name) for name in _NAMES if name not in _FOR_ONE_FILE}
    switched_off = [name for name in ("skip_incomplete", "signed") if not given[name]]
    return {
        name: value
        for name, value in given.items()
        if value is not None and name not in switched_off
    }


def recorded_flags(summary: dict[str, Any]) -> dict[str, Any]:
    """What `lasting` gave at an earlier fit, as far as its summary says."""
    found = summary.get("reading")
    return (
        {name: found[name] for name in _NAMES if name in found} if isinstance(found, dict) else {}
    )


def as_before(args: Namespace, earlier: dict[str, Any], fitted: Network) -> Namespace:
    """Flags that are not given now are those of the fit, or those that its network shows."""
    shown = {"bipartite": True} if fitted.bipartite else {"directed": fitted.directed}
    return Namespace(**vars(args) | shown | earlier | lasting(args))


def read(args: Namespace) -> Network:
    """Read the network, and say what was understood."""
    # A shell lists t10 before t2, and feb before jan.
    is_from_shell = args.edges == sorted(args.edges) or _as_a_shell_sorts(args.edges)
    paths = in_order_of_time(args.edges) if is_from_shell else args.edges
    network = read_network(paths, **_options(args))
    say(f"read {network.describe()}")
    return network


def _as_a_shell_sorts(paths: list[str]) -> bool:
    """Most locales ignore case and punctuation."""
    keys = ["".join(filter(str.isalnum, path)).casefold() for path in paths]
    return keys == sorted(keys)
