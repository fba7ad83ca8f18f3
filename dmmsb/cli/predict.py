"""Forecast links or memberships from a saved model, as CSV."""

import sys
from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from ..errors import InputError
from ..io.meaning.side_tables import pair_table
from ..models import DMMSB
from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of
from ..models.frames import by_role, frame, interval_columns, who
from ..network.data import SIDES
from ..output.tables import as_typed, print_csv, write_csv
from ..storage.atomic import replacing
from . import saved

_N_LINKS = 20


def add_arguments(parser: ArgumentParser) -> None:
    saved.add_arguments(parser, "standard output")
    what = parser.add_mutually_exclusive_group()
    what.add_argument(
        "--top", type=int, metavar="N", help="the likeliest new links (the default, with 20)"
    )
    what.add_argument("--pairs", metavar="FILE", help="the chance of each source and target listed")
    what.add_argument("--partners", metavar="NODE", help="one node's 20 likeliest new partners")
    what.add_argument(
        "--memberships", action="store_true", help="each node's roles, with intervals"
    )
    when = parser.add_mutually_exclusive_group()
    when.add_argument("--steps", type=int, metavar="N", help="snapshots ahead (default: 1)")
    when.add_argument("--at", metavar="TIME", help="with --pairs or --partners: a fitted snapshot")
    parser.add_argument("--model-only", action="store_true", help="leave out each pair's history")
    parser.add_argument(
        "--history", action="store_true", help="with --at: use each pair's other snapshots too"
    )
    parser.add_argument("--layer", metavar="NAME", help="the relation, if there are several")
    parser.add_argument("--side", choices=SIDES, help="with --memberships, of a two-mode network")
    parser.add_argument("--level", type=float, help="of the intervals (default: 0.9)")


def _pairs(model: Blockmodel, path: str) -> list[np.ndarray]:
    """The file may be one that we wrote, with apostrophes to keep its ids text."""
    ends = []
    modes = model.network_.node_sets
    for ids, mode in zip(pair_table(path), (modes[0], modes[-1]), strict=True):
        typed = np.array(list(map(as_typed, ids)), dtype=object)
        ends.append(np.where(mode.labels.positions(typed) >= 0, typed, ids))
    return ends


def _columns(model: Blockmodel, args: Namespace) -> dict[str, Any]:
    if args.partners is not None:
        when = {"time": args.at, "steps": args.steps}
        return dict(model.likeliest_partners(args.partners, _N_LINKS, layer=args.layer, **when))
    steps = 1 if args.steps is None else args.steps
    if args.at is not None:
        source, target = _pairs(model, args.pairs)
        return {
            "source": source,
            "target": target,
            "probability": model.predict_proba(
                source, target, args.at, history=args.history, layer=args.layer
            ),
        }
    if not isinstance(model, DMMSB):
        raise InputError(
            "a static model cannot forecast; give --pairs and --at for its own snapshot"
        )
    if args.memberships:
        side = fit_of(model).side(args.side or "source")
        level = 0.9 if args.level is None else args.level
        ahead = model.forecast_memberships(steps, level, side=side.name)
        return (
            who(side, slice(None))
            | by_role(ahead.memberships, side.role_names)
            | interval_columns(ahead.lower, ahead.upper, side.role_names)
        )
    options = {"history": not args.model_only, "layer": args.layer}
    if args.pairs is None:
        top = _N_LINKS if args.top is None else args.top
        return model.likeliest_new_links(top, steps, **options)._asdict()
    source, target = _pairs(model, args.pairs)
    p: np.ndarray = model.forecast_proba(source, target, steps, **options)
    return {"source": source, "target": target, "probability": p}


def run(args: Namespace) -> None:
    for wrong, message in (
        (
            args.at is not None and not (args.pairs or args.partners),
            "--at needs --pairs or --partners",
        ),
        (args.partners and args.model_only, "--partners always uses history"),
        (args.history and args.at is None, "--history needs --at; forecasts have it already"),
        (args.level is not None and not args.memberships, "--level needs --memberships"),
        (args.side is not None and not args.memberships, "--side needs --memberships"),
        (
            args.layer is not None and args.memberships,
            "--layer is for links; relations share roles",
        ),
        (
            args.model_only and (args.memberships or args.at),
            "--model-only is for forecasts of links",
        ),
    ):
        if wrong:
            raise InputError(f"{message}; see dmmsb predict --help")
    table = frame(_columns(saved.open_model(args, args.out), args))
    if args.out is None:
        print_csv(table, sys.stdout)
        return
    with replacing(args.out) as partial:
        write_csv(table, partial)
