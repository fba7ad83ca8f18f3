"""Runs every benchmark and study, or those named."""

import joblib

from . import compare
from .harness import options, report_named

# Each of these has the machine to itself.
TIMED = (
    "scale", "speed", "communities", "compare", "costs", "choosing", "updating", "edge_kernel",
    "reading", "logs", "sampler",
)  # fmt: skip
# These measure no time, so they share the cores. The longest come first.
UNTIMED = (
    "placebos", "real_shapes", "studies.drosophila", "covariates", "intervals", "roles",
    "forecasts", "real", "shapes", "studies.synthetic", "accuracy", "leaderboards",
    "real_updates", "ties", "memory", "studies.extensions", "studies.enron", "studies.sampson",
)  # fmt: skip

parser = options(__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TIMED + UNTIMED))
compare.add_arguments(parser)
args = parser.parse_args()
names = args.names or TIMED + UNTIMED
if unknown := set(names) - {*TIMED, *UNTIMED}:
    parser.error(f"there is no benchmark {unknown.pop()!r}; see --help")
for name in names:
    if name in TIMED:
        report_named(name, args)
joblib.Parallel(n_jobs=-1, batch_size=1)(
    joblib.delayed(report_named)(name, args) for name in names if name in UNTIMED
)
