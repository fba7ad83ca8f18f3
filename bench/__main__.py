"""Runs the benchmarks and studies, or those named."""

import joblib

from . import compare
from .harness import options, report_named

# Each of these has the machine to itself.
TIMED = (
    "scale", "speed", "communities", "compare", "costs", "choosing", "updating", "edge_kernel",
    "reading", "logs", "partners", "sampler",
)  # fmt: skip
# These measure no time, so they share the cores. The longest come first.
UNTIMED = (
    "real_shapes", "forecasts", "ties", "real", "roles", "studies.enron", "shapes", "accuracy",
    "studies.extensions", "studies.synthetic", "leaderboards", "real_updates", "questions",
    "studies.sampson", "memory", "studies.drosophila",
)  # fmt: skip
# These sample hundreds of posteriors, for hours in all. They run only if named, or with --quick.
SAMPLED = "placebos", "covariates", "intervals", "changes", "sampler"
EVERY = tuple(dict.fromkeys(TIMED + SAMPLED + UNTIMED))

parser = options(__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(EVERY))
compare.add_arguments(parser)
args = parser.parse_args()
names = args.names or [name for name in EVERY if args.quick or name not in SAMPLED]
if unknown := set(names) - set(EVERY):
    parser.error(f"there is no benchmark {unknown.pop()!r}; see --help")
for name in names:
    if name in TIMED:
        report_named(name, args)
joblib.Parallel(n_jobs=-1, batch_size=1)(
    joblib.delayed(report_named)(name, args) for name in names if name not in TIMED
)
