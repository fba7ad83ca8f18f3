"""Write the report of a saved model, as one HTML file."""

from argparse import ArgumentParser, Namespace

from ..report import write_report
from . import results, saved
from .console import say


def add_arguments(parser: ArgumentParser) -> None:
    saved.add_arguments(parser, "report.html beside the model")
    parser.add_argument(
        "--role-names",
        metavar="A,B,...",
        help="a name for each role, in order; the targets' come last",
    )
    parser.add_argument("--title", help="of the page")
    results.add_intervals(parser)


def run(args: Namespace) -> None:
    results.check_flags(args)
    out = args.out or saved.model_path(args).with_name("report.html")
    names = args.role_names and [name.strip() for name in args.role_names.split(",")]
    model = saved.open_model(args, out)
    if has_intervals := results.wants_intervals(model, args):
        results.sample(model, args)
    write_report(model, out, role_names=names, title=args.title, intervals=has_intervals)
    say(f"wrote {out}")
