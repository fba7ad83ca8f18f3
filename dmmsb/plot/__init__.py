"""Pictures of a fit, with matplotlib.

Each function draws on `ax`, or on a new figure, and returns the axes. `role_names` names the
roles. Where there is too much to show, a plot chooses or aggregates, and says so in its caption.
Those with a `level` show intervals from the model's `posterior`, which is sampled on first use.
`level=None` leaves them out, except in `node`.

In a two-mode network, `side` chooses the sources or the targets for a plot of nodes, and
`role_names` lists the sources' roles and then the targets'. `layer` chooses one relation.
"""

from .._checks import require

require("matplotlib", "plot", "plotting")

from .annotations import enrichment, enrichment_over_time
from .changes import change_points
from .checks import convergence, goodness_of_fit, selection
from .covariates import attribute_effect, coefficients
from .graphs import role_graph
from .links import adjacency, compatibility, compatibility_over_time
from .over_time import flows, node, role_sizes, stacked
from .simplex import tetrahedron, triangle
from .style import role_colours

__all__ = [
    "adjacency",
    "attribute_effect",
    "change_points",
    "coefficients",
    "compatibility",
    "compatibility_over_time",
    "convergence",
    "enrichment",
    "enrichment_over_time",
    "flows",
    "goodness_of_fit",
    "node",
    "role_colours",
    "role_graph",
    "role_sizes",
    "selection",
    "stacked",
    "tetrahedron",
    "triangle",
]
