"""Runs every benchmark and study, or those named."""

from importlib import import_module

from . import compare
from .harness import options, report

NAMES = (
    "sweep", "edge_kernel", "speed", "release", "few_roles", "roles", "scale", "million", "memory",
    "reading", "accuracy", "dynamics", "ties", "tie_cost", "real", "forecasts", "covariates",
    "covariate_cost", "shapes", "real_shapes", "choosing", "updating", "compare", "communities",
    "studies.synthetic", "studies.sampson", "studies.enron", "studies.drosophila",
    "studies.extensions",
)  # fmt: skip

parser = options(__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
compare.add_arguments(parser)
args = parser.parse_args()
for name in args.names or NAMES:
    report(name.rpartition(".")[2], import_module(f"bench.{name}").run, args)
