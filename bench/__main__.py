"""Runs every benchmark and study, or those named."""

import joblib

from . import compare
from .harness import options, report_named
from .versions import FIRST_RELEASE, built

# Each of these has the machine to itself.
TIMED = (
    "release", "few_roles", "roles", "communities", "million", "shapes", "reading", "choosing",
    "updating", "sweep", "edge_kernel", "speed", "tie_cost", "covariate_cost", "scale", "compare",
)  # fmt: skip
# These measure no time, so they share the cores. The longest come first.
UNTIMED = (
    "real_shapes", "forecasts", "ties", "covariates", "real_updates", "real", "dynamics",
    "studies.drosophila", "studies.synthetic", "memory", "studies.extensions", "accuracy",
    "studies.enron", "studies.sampson",
)  # fmt: skip

parser = options(__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TIMED + UNTIMED))
compare.add_arguments(parser)
args = parser.parse_args()
names = args.names or TIMED + UNTIMED
if unknown := set(names) - {*TIMED, *UNTIMED}:
    parser.error(f"there is no benchmark {unknown.pop()!r}; see --help")
if not args.quick and {"forecasts", "ties", "real"} & set(names):
    built(FIRST_RELEASE)  # or two of them might build it at once
for name in names:
    if name in TIMED:
        report_named(name, args)
joblib.Parallel(n_jobs=-1, batch_size=1)(
    joblib.delayed(report_named)(name, args) for name in names if name in UNTIMED
)
