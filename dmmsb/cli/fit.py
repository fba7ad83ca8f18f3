"""Fit a network, and write its roles to a folder."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..errors import InputError
from ..models.blockmodels import Blockmodel, load
from ..output.folder import CHECKPOINT, check_free, claimed
from . import modelling, reading, results
from .console import busy, progress_bar, say


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--roles",
        type=modelling.roles,
        default="auto",
        metavar="K",
        help="the number of roles, or with --bipartite a pair such as 3x4. By default it is chosen",
    )
    results.add_folder(parser, required=True)
    results.add_extras(parser)
    parser.add_argument("--resume", action="store_true", help="carry on from the checkpoint in DIR")
    parser.add_argument("--warm-start", type=Path, metavar="MODEL", help="begin at an earlier fit")
    parser.add_argument(
        "--known-roles", metavar="NAME", help="an attribute with some nodes' labels, to name roles"
    )
    parser.add_argument("--gexf", action="store_true", help="also write network.gexf, for Gephi")
    parser.add_argument("--timings", action="store_true", help="show the time in each phase")
    parser.add_argument("--quiet", action="store_true", help="show no progress bar and no summary")
    reading.add_arguments(parser)
    modelling.add_arguments(parser)


def run(args: Namespace) -> None:
    results.check_flags(args)
    model = modelling.build(args, args.roles)
    with claimed(args.out):
        _fit_and_write(model, args)
    if args.timings:
        for phase, seconds in model.timings_.items():
            say(f"{phase:<14}{seconds:9.2f} s")
    if not args.quiet:
        print(model.summary())


def _fit_and_write(model: Blockmodel, args: Namespace) -> None:
    checkpoint = args.out / CHECKPOINT
    unfinished = checkpoint.exists()
    check_free(args.out, args.overwrite or (args.resume and unfinished))
    if unfinished and not (args.resume or args.overwrite):
        raise InputError(
            f"{args.out} holds an unfinished fit; give --resume to carry on, or --overwrite to "
            "start again"
        )
    earlier = None if args.warm_start is None else load(args.warm_start)
    with busy("reading", args.quiet):
        network = reading.read(args)
    if args.resume:
        say(
            "resuming from the checkpoint"
            if unfinished
            else "there is no checkpoint, so starting afresh"
        )
    else:
        checkpoint.unlink(missing_ok=True)
    try:
        with progress_bar(args.quiet) as show:
            model.fit(
                network,
                known_roles=args.known_roles,
                callback=show,
                warm_start=earlier,
                checkpoint=checkpoint,
            )
        flags = reading.lasting(args)
        results.write(model, args.out, args, args.gexf, None, flags)
    except (KeyboardInterrupt, OSError):
        if checkpoint.exists():
            say("the fit so far is saved; run the same command with --resume to carry on")
        raise
