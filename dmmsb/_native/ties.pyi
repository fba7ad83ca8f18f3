from typing import NamedTuple

from numpy import ndarray

from ..network.links import Links

REACH: int
UNOBSERVED: int

class Observations(NamedTuple):
    gap: ndarray
    linked: ndarray
    weight: ndarray | None

def nearest_observations(
    pairs: Links,
    edges: Links,
    hidden: Links,
    present: ndarray,
    step: int,
    period: int,
    n_threads: int,
) -> Observations: ...
def add_exceptions(
    pairs: Links,
    past: ndarray,
    assumed_gap: ndarray,
    has_ended: ndarray | None,
    own: ndarray,
    partners: ndarray,
    compatibility: ndarray,
    exposure: ndarray,
    fresh: ndarray,
    is_expanded: bool,
    wants_log_likelihood: bool,
    swept: ndarray,
    n_threads: int,
) -> ndarray: ...
