"""The estimators, which turn labels into positions, call an algorithm, and hold its result."""

from ..fit.marginal import MarginalLikelihood
from ..fit.solver import Progress
from ..predict.history import Blend
from ..storage.pickles import register_former_modules
from .blockmodels import DMMSB, LNMMSB, DirichletMMSB, load
from .predictions import EdgeRoles, Forecast, RankedLinks
from .results import CompatibilityDynamics

__all__ = ["DMMSB", "LNMMSB", "DirichletMMSB", "load"]

# The classes that users may have pickled when they were in other modules.
register_former_modules(
    [DMMSB, LNMMSB, DirichletMMSB, Blend, CompatibilityDynamics, EdgeRoles, Forecast,
     MarginalLikelihood, Progress, RankedLinks]
)  # fmt: skip
