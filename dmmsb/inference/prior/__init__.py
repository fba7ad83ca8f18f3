"""Priors over the nodes' states, and their M-steps."""

from .dirichlet import DirichletPrior
from .gaussian import MIN_PERSISTENCE, Prior
from .moments import Moments
from .rules import PaperRule, RegularisedRule
from .transition import Transition

__all__ = [
    "MIN_PERSISTENCE",
    "DirichletPrior",
    "Moments",
    "PaperRule",
    "Prior",
    "RegularisedRule",
    "Transition",
]
