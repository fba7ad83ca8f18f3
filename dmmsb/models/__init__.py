"""The estimators."""

from .dirichlet import DirichletMMSB
from .logistic_normal import DMMSB, LNMMSB

__all__ = ["DMMSB", "LNMMSB", "DirichletMMSB"]
