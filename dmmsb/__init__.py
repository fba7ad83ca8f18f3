"""Roles in a changing network: the dynamic mixed membership stochastic blockmodel."""

from . import analysis, kernels
from ._version import __version__
from .data import load_sampson
from .errors import ConvergenceWarning, DataWarning, FitWarning, InputError
from .io import read_network
from .models import DMMSB, LNMMSB, DirichletMMSB
from .network import Network
from .selection import select_roles
from .simulation import simulate

__all__ = [
    "DMMSB",
    "LNMMSB",
    "ConvergenceWarning",
    "DataWarning",
    "DirichletMMSB",
    "FitWarning",
    "InputError",
    "Network",
    "__version__",
    "analysis",
    "kernels",
    "load_sampson",
    "read_network",
    "select_roles",
    "simulate",
]
