"""Roles in a changing network: the dynamic mixed membership stochastic blockmodel."""

from importlib import import_module
from types import ModuleType

from . import _startup, analysis, kernels  # noqa: F401
from ._version import __version__
from .comparing import compare
from .data import load_sampson
from .errors import ConvergenceWarning, DataWarning, FitWarning, InputError
from .io import read_network
from .models import DMMSB, LNMMSB, DirichletMMSB, load
from .network import Network
from .output.gexf import write_gexf
from .report import write_report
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
    "compare",
    "kernels",
    "load",
    "load_sampson",
    "read_network",
    "select_roles",
    "simulate",
    "write_gexf",
    "write_report",
]


def __getattr__(name: str) -> ModuleType:
    if name == "plot":  # on first use, since it needs matplotlib
        return import_module(".plot", __name__)
    raise AttributeError(f"module 'dmmsb' has no attribute {name!r}")
