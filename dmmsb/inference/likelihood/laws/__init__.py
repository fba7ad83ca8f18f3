"""Edge laws. A new one is a file here, a header in src/edges/laws, and a line in the table."""

from ....network.graph import Graph
from .base import Law
from .bernoulli import Bernoulli
from .counts import Counts
from .expanded import ExpandedBernoulli, expansion_pays
from .thinned import Thinned

__all__ = ["Bernoulli", "Law", "law_for", "with_many_roles"]

# By whether edges are counts, and whether a pair's value has a factor that could pass one.
_LAWS: dict[tuple[bool, bool], Law] = {
    (False, False): Bernoulli(),
    (False, True): Thinned(),
    (True, False): Counts(),
    (True, True): Counts(),
}


def law_for(counts: bool, has_factors: bool) -> Law:
    """Activities and pair covariates are such factors."""
    return _LAWS[counts, has_factors]


def with_many_roles(law: Law, graph: Graph) -> Law:
    """The form of the law that diagonal Gaussians are fitted under."""
    return ExpandedBernoulli() if isinstance(law, Bernoulli) and expansion_pays(graph) else law
