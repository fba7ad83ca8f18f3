"""Opens a saved model."""

import os

from ..inference.edges import edge_model
from ..storage.archive import damaged, read_archive
from ..storage.encoding import get_network, get_state
from .base import Blockmodel
from .dirichlet import DirichletMMSB
from .fitted import Fit
from .logistic_normal import DMMSB, LNMMSB

_CLASSES = {kind.__name__: kind for kind in (DMMSB, LNMMSB, DirichletMMSB)}


def load(path: str | os.PathLike[str]) -> Blockmodel:
    """The model that `save` wrote, with its network. No code in the file is ever run."""
    header, arrays = read_archive(path, "model")
    try:
        options, network = header["options"], get_network(header["network"], arrays)
        model, state = (
            _CLASSES[header["class"]](**options),
            get_state(header["state"], "state", arrays),
        )
        T, N, K = *network.present.shape, options["n_roles"]
        if (state.memberships.shape, state.compatibility.shape) != ((T, N, K), (T, K, K)):
            raise ValueError("its memberships do not fit its network")
        edges = edge_model(options.get("counts", False), options.get("degree_corrected", False))
        model._fit = Fit(network, state, edges, options, header["timings"])
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(path, repr(error)) from None
    return model
