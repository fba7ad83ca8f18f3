"""Fit a network, and write its roles to a folder."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..io import read_network
from ..models import DMMSB
from ..output.folder import write_results
from .console import progress_bar, say


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("edges", metavar="EDGES", help="an edge list")
    parser.add_argument("--roles", type=int, required=True, metavar="K", help="number of roles")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="output folder")
    parser.add_argument("--undirected", action="store_true", help="edges have no direction")
    parser.add_argument("--seed", type=int, default=0, help="seed of the starts (default: 0)")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(args: Namespace) -> None:
    network = read_network(args.edges, directed=not args.undirected)
    say(f"read {network.describe()}")
    with progress_bar(args.quiet) as show:
        model = DMMSB(args.roles, random_state=args.seed).fit(network, callback=show)
    write_results(model, args.out)
    say(f"wrote {args.out}")
