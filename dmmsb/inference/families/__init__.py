"""Families for q, the approximate posterior of each node's state."""

from .base import MAX_STEP, Evidence, Family, Gaussians, NonEdges
from .dirichlet import Dirichlets
from .full import FullGaussians

__all__ = ["MAX_STEP", "Dirichlets", "Evidence", "Family", "FullGaussians", "Gaussians", "NonEdges"]
