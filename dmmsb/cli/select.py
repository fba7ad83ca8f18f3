"""Score several numbers of roles, and fit the best."""

import re
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from functools import partial
from itertools import product
from typing import Any

from ..errors import InputError
from ..models.blockmodels import Blockmodel
from ..output.folder import check_free, claimed
from ..output.tables import write_csv
from ..selection import select_roles
from . import modelling, reading, results
from .console import busy


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--roles",
        nargs="+",
        required=True,
        metavar="K",
        help="such as 2-8, or 3,5,10; with --bipartite also 2-4x3-5",
    )
    parser.add_argument(
        "--criterion", choices=("heldout", "bic"), default="heldout", help="default: heldout"
    )
    parser.add_argument("--folds", type=int, metavar="N", help="tenths to hold out (default: 3)")
    results.add_folder(parser, required=False)
    results.add_extras(parser)
    reading.add_arguments(parser)
    modelling.add_arguments(parser)


def _numbers(words: list[str]) -> list[Any]:
    tried: list[Any] = []
    for part in ",".join(words).split(","):
        ends = [re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", side) for side in part.split("x")]
        spans = [range(int(end[1]), int(end[2] or end[1]) + 1) for end in ends if end]
        if len(spans) < len(ends) or len(spans) > 2 or not all(spans):
            raise InputError(
                f"--roles must be like 2-8, 3,5,10 or 2-4x3-5, not {' '.join(words)!r}"
            )
        tried += spans[0] if len(spans) == 1 else product(*spans)
    return tried


def run(args: Namespace) -> None:
    results.check_flags(args)
    model, tried = modelling.build(args, 1), _numbers(args.roles)
    with nullcontext() if args.out is None else claimed(args.out):
        _select_and_write(model, tried, args)


def _select_and_write(model: Blockmodel, tried: list[Any], args: Namespace) -> None:
    if args.out is not None:
        check_free(args.out, args.overwrite)
    with busy("reading"):
        network = reading.read(args)
    with busy("fitting each number of roles"):
        choice = select_roles(model, network, tried, args.criterion, n_folds=args.folds)
    print(choice.scores.to_string(index=False))
    print(f"best number of roles: {choice.best_n_roles}")
    if args.out is not None:
        scores = {"scores.csv": partial(write_csv, choice.scores)}
        flags = reading.lasting(args)
        results.write(choice.best_model, args.out, args, False, scores, flags)
