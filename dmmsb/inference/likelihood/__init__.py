"""The likelihood: a list of terms, each a graph with an edge law and a B of its own."""

from .compatibility import CompatibilityStep
from .passes import TermSums
from .term import Term
from .terms import Inquiry, Likelihood

__all__ = ["CompatibilityStep", "Inquiry", "Likelihood", "Term", "TermSums"]
