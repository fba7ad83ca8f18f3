"""The flags that say which results are written, and the order in which they are."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Mapping
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .._checks import whole_number
from ..errors import InputError
from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of
from ..models.uncertainty import MOST_DRAWS, QUICK_TO_SAMPLE, draws_wanted, why_not_sampled
from ..output.folder import add_result, write_results
from ..report import write_report
from ..storage.atomic import Writer
from .console import busy, sampling_bar, say


def add_folder(parser: ArgumentParser, required: bool) -> None:
    parser.add_argument(
        "--out", type=Path, required=required, metavar="DIR", help="the folder for the results"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")


def add_extras(parser: ArgumentParser) -> None:
    parser.add_argument("--no-report", action="store_false", dest="report", help="skip report.html")
    add_intervals(parser)


def add_intervals(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--intervals",
        action=BooleanOptionalAction,
        help="sample the posterior for intervals. By default, if edges and states together, times "
        f"roles, are at most {QUICK_TO_SAMPLE:,}",
    )
    parser.add_argument("--draws", type=int, metavar="N", help="sample so many (default: 400)")


def check_flags(args: Namespace) -> None:
    """Before any work is done."""
    if args.draws is None:
        return
    whole_number("--draws", args.draws, most=MOST_DRAWS)
    is_sampled = not getattr(args, "dirichlet", False) and getattr(args, "solver", "") != "laplace"
    if args.intervals is False or not is_sampled:
        raise InputError("--draws needs the default solver, and intervals; leave it out")


def wants_intervals(model: Blockmodel, args: Namespace) -> bool:
    """It says why not, unless that was asked."""
    if args.intervals is not None or args.draws is not None:
        return args.intervals is not False
    if why := why_not_sampled(fit_of(model)):
        say(f"no intervals: {why}. Give --intervals to have them")
    return why is None


def sample(model: Blockmodel, args: Namespace) -> None:
    """The paper's solvers have only their own intervals."""
    if fit_of(model).is_tight or args.draws is not None:
        with sampling_bar(getattr(args, "quiet", False)) as show:
            draws_wanted(model, args.draws, callback=show)


def write(
    model: Blockmodel,
    folder: Path,
    args: Namespace,
    gexf: bool = False,
    extra: Mapping[str, Writer] | None = None,
    reading_flags: dict[str, Any] | None = None,
) -> None:
    """Sampling and the report are slow, so the rest is safe before they are begun."""
    quiet, write_all = (
        getattr(args, "quiet", False),
        partial(write_results, model, folder, gexf, dict(extra or {}), reading_flags),
    )
    with busy("writing the results", quiet):
        written = write_all()
    say(f"wrote {', '.join(written)} in {folder}")
    if has_intervals := wants_intervals(model, args):
        sample(model, args)
        with busy("writing the intervals", quiet):
            added = [name for name in write_all(has_intervals=True) if name not in written]
        say(f"wrote {', '.join(added)} in {folder}")
    if args.report and not find_spec("matplotlib"):
        say("no report.html: it needs matplotlib, which comes with dmmsb's extra [plot]")
    elif args.report:
        with busy("writing the report", quiet):
            add_result(folder, "report.html", partial(write_report, model, intervals=has_intervals))
        say(f"wrote report.html in {folder}")
