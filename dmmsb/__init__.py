"""Roles in a changing network: the dynamic mixed membership stochastic blockmodel."""

from . import kernels
from ._version import __version__
from .data import load_sampson
from .errors import ConvergenceWarning, DataWarning, FitWarning, InputError
from .io import read_network
from .models import DMMSB, LNMMSB
from .network import Network
from .simulation import simulate

__all__ = [
    "DMMSB",
    "LNMMSB",
    "ConvergenceWarning",
    "DataWarning",
    "FitWarning",
    "InputError",
    "Network",
    "__version__",
    "kernels",
    "load_sampson",
    "read_network",
    "simulate",
]
