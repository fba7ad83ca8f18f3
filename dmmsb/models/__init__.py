"""The estimators."""

from .logistic_normal import DMMSB, LNMMSB

__all__ = ["DMMSB", "LNMMSB"]
