"""Families for q, the approximate posterior of each node's state."""

from ..layout import Layout
from .base import (
    MAX_STEP,
    EdgeFactors,
    EdgeLaw,
    EdgeTerm,
    Ends,
    Evidence,
    Family,
    Gaussians,
    NodeFactors,
    NonEdges,
    Recall,
)
from .diagonal import DiagonalGaussians
from .dirichlet import Dirichlets
from .full import FullGaussians

__all__ = [
    "MAX_STEP",
    "DiagonalGaussians",
    "Dirichlets",
    "EdgeFactors",
    "EdgeLaw",
    "EdgeTerm",
    "Ends",
    "Evidence",
    "Family",
    "FullGaussians",
    "Gaussians",
    "NodeFactors",
    "NonEdges",
    "Recall",
    "gaussians_for",
]


def gaussians_for(layout: Layout) -> type[Gaussians]:
    return DiagonalGaussians if layout.independent else FullGaussians
