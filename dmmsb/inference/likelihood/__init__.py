"""The likelihood: a list of terms, each a graph with an edge law and a B of its own."""

from .compatibility import CompatibilityStep
from .term import Term, TermSums
from .terms import Likelihood

__all__ = ["CompatibilityStep", "Likelihood", "Term", "TermSums"]
