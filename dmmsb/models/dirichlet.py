"""The paper's baseline."""

from typing import Any, Self

import numpy as np

from ..errors import InputError
from ..inference.layout import Layout
from ..inference.likelihood import Likelihood, Term
from ..inference.solvers import DirichletEM
from ..network import Network
from ..runtime.resources import Resources
from .base import Blockmodel
from .checks import refuse_shapes
from .choice import is_auto
from .setup import Setup


class DirichletMMSB(Blockmodel):
    """The static blockmodel of Airoldi, Blei, Fienberg and Xing (2008), with α learned.

    Options are as for `DMMSB`; `max_iter` and `tol` default to 5000 and 1e-6, the relative
    change of the bound. Like those of the paper's solver, its intervals are too narrow.
    """

    _static = True

    def __init__(
        self,
        n_roles: int = 3,
        *,
        n_init: int | str = "auto",
        max_iter: int | None = None,
        tol: float | None = None,
        random_state: Any = None,
        n_threads: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self._keep(locals())

    def _simplest(self) -> Self:
        if is_auto(self.n_roles):
            raise InputError('DirichletMMSB does not support n_roles="auto"; give one (--roles)')
        return self

    def _setup(self, network: Network, resources: Resources, family: str | None = None) -> Setup:
        refuse_shapes(network, "DirichletMMSB", "use LNMMSB")
        term = Term.unfitted(network.graph(), self._law(), [self.n_roles])
        return Setup(DirichletEM(Layout(self.n_roles), Likelihood([term]), resources))

    @property
    def alpha_(self) -> np.ndarray:
        """α, (K,): the parameters of the Dirichlet prior."""
        return self._fitted.estimate.prior.alpha
