"""Opens a saved model."""

import os

from .._saved import DamageError
from ..errors import InputError
from ..storage.archive import open_archive
from ..storage.networks import restored_network
from .base import Blockmodel
from .dirichlet import DirichletMMSB
from .logistic_normal import DMMSB, LNMMSB

_CLASSES = {kind.__name__: kind for kind in (DMMSB, LNMMSB, DirichletMMSB)}


def load(path: str | os.PathLike[str]) -> Blockmodel:
    """The model that `save` wrote, with its network. No code in the file is ever run."""
    with open_archive(path, "model") as (header, saved):
        name, options = header.get("class", str), header.get("options", dict)
        if name not in _CLASSES:
            raise DamageError(f"there is no model {name[:40]!r}")
        network = restored_network(header.part("network"), saved)
        if isinstance(options.get("n_roles"), list):  # JSON has no tuples
            options["n_roles"] = tuple(options["n_roles"])
        try:
            model = _CLASSES[name]().set_params(**options)
            model._simplest()._check(network)
            model._restore(network, model.get_params(), header.dict_of("timings", float), saved)
        except InputError as error:
            raise DamageError(f"its options are wrong: {error}") from None
    return model
