"""Questions to ask of a fitted model. Tables come back as pandas frames, in the user's labels.

Those about nodes take `side="target"` for the targets of a two-mode network.
"""

from .changes import change_points
from .comparison import align_roles, membership_distance
from .enrichment import cluster_memberships, enrichment
from .goodness import GoodnessOfFit, goodness_of_fit
from .roles import bridges, dominant_roles, purity, role_correlations
from .seeds import Stability, stability
from .shifts import role_shifts
from .surprising import surprises

__all__ = [
    "GoodnessOfFit",
    "Stability",
    "align_roles",
    "bridges",
    "change_points",
    "cluster_memberships",
    "dominant_roles",
    "enrichment",
    "goodness_of_fit",
    "membership_distance",
    "purity",
    "role_correlations",
    "role_shifts",
    "stability",
    "surprises",
]
