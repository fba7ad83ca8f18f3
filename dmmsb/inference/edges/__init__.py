"""How states make edges. A new edge model is one file here, and one law in src/."""

from .base import EdgeModel
from .bernoulli import Bernoulli
from .rates import Rates

__all__ = ["Bernoulli", "EdgeModel", "Rates", "edge_model"]


def edge_model(counts: bool, degree_corrected: bool) -> EdgeModel:
    return Rates(counts, degree_corrected) if counts or degree_corrected else Bernoulli()
