"""Questions to ask of a fitted model. Tables come back as pandas frames, in the user's labels.

Those about nodes take `side="target"` for the targets of a two-mode network.
"""

from .comparison import align_roles, membership_distance
from .enrichment import cluster_memberships, enrichment
from .goodness import GoodnessOfFit, goodness_of_fit
from .roles import bridges, dominant_roles, purity, role_correlations
from .shifts import role_shifts

__all__ = [
    "GoodnessOfFit",
    "align_roles",
    "bridges",
    "cluster_memberships",
    "dominant_roles",
    "enrichment",
    "goodness_of_fit",
    "membership_distance",
    "purity",
    "role_correlations",
    "role_shifts",
]
