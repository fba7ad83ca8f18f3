"""What every estimator shares: its options, fitting, and saving."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from typing import Any, ClassVar, Self, TypeVar

from ..errors import InputError, warn
from ..fit.solver import Progress
from ..io.reader import read_in_memory
from ..network import as_network
from ..runtime.threads import thread_count, useful_threads
from ..storage.archive import write_archive
from ..storage.header import plain_options
from ..storage.migrations import VERSION
from ..storage.networks import saved_network
from ..storage.pickles import unpickled_model
from .checks import check_network, warn_of_a_short_period, warn_of_unused_weights
from .diagnostics import cautions
from .fitted import Fit, restored_fit
from .fitting import Run, fit_network
from .labelling import role_labels
from .options import OPTION_NAMES, Options
from .sides import Side
from .updating import Updated

EstimatorT = TypeVar("EstimatorT", bound="Estimator")


class NotFittedError(InputError, AttributeError):
    """A result was asked of a model that has not been fitted."""


class Estimator:
    """It keeps its options as scikit-learn's conventions ask, and holds what a fit left behind."""

    _model: ClassVar[str]  # as `Options.model`
    _fit: Fit | Updated

    @classmethod
    def _defaults(cls) -> dict[str, Any]:
        parameters = inspect.signature(cls).parameters
        return {name: parameter.default for name, parameter in parameters.items()}

    def _keep(self, arguments: dict[str, Any]) -> None:
        """Store a constructor's arguments as they are. They are checked at the fit."""
        vars(self).update({name: value for name, value in arguments.items() if name != "self"})

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._defaults()}

    def set_params(self, **params: Any) -> Self:
        known = self._defaults()
        if unknown := [name for name in params if name not in known]:
            raise InputError(
                f"{type(self).__name__} has no option {unknown[0]!r}; it has {', '.join(known)}"
            )
        vars(self).update(params)
        return self

    def __repr__(self) -> str:
        defaults = self._defaults()
        changed = [
            f"{name}={value!r}"
            for name, value in self.get_params().items()
            if repr(value) != repr(defaults[name])
        ]
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        return Tags(
            estimator_type=None,
            target_tags=TargetTags(required=False),
            input_tags=InputTags(sparse=True, pairwise=True, allow_nan=True, three_d_array=True),
        )

    def fit(
        self,
        X: Any,
        y: None = None,
        *,
        known_roles: Any = None,
        callback: Callable[[Progress], object] | None = None,
        warm_start: Estimator | None = None,
        checkpoint: str | PathLike[str] | None = None,
    ) -> Self:
        """Fit a `Network`; or arrays, frames of edges or graphs, which are read with the defaults.

        Parameters
        ----------
        known_roles : mapping, Series or str, optional
            Some nodes' labels, or the attribute that has them. The labels, sorted, take the first
            roles and name them. At each time, a label counts as ten draws of its role.
        callback : function, optional
            Called with a `Progress` after each iteration.
        warm_start : fitted model, optional
            Begin where it ended and keep its numbering of roles. Nodes and times are matched
            by label, so either may have been added.
        checkpoint : path, optional
            Save progress there every few seconds. If the file exists, carry on from it to the
            result of an unbroken run. It is yours to delete afterwards.
        """
        if y is not None:
            raise InputError("fit takes one network and no target; pass options by name")
        if warm_start is not None and not isinstance(warm_start, Estimator):
            raise InputError(f"warm_start must be a fitted model, not {warm_start!r}")
        network = as_network(read_in_memory(X))
        options = replace(options_of(self), known=role_labels(known_roles, network))
        check_network(options.simplest(), network)
        warn_of_unused_weights(options.simplest(), network)
        if len(network.times) > 1:
            warn_of_a_short_period(network, options)
        earlier = None if warm_start is None else fit_of(warm_start)
        run = Run(callback, earlier, checkpoint, checks_covariates=True)
        self._fit = fit_network(options, network, run)
        for message, category in cautions(self._fit):
            warn(message, category)
        return self

    @property
    def _latest(self) -> Fit | Updated:
        if "_fit" not in vars(self):
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call fit first")
        return self._fit

    @property
    def _fitted(self) -> Fit:
        latest = self._latest
        return latest.whole if isinstance(latest, Updated) else latest

    @property
    def _recent(self) -> Fit:
        """At least the snapshots that a forecast reads."""
        latest = self._latest
        return latest.ending if isinstance(latest, Updated) else latest

    def __sklearn_is_fitted__(self) -> bool:
        return "_fit" in vars(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model and its network to exactly this path, atomically. See `dmmsb.load`."""
        fit = self._fitted
        network_header, network_arrays = saved_network(fit.network)
        header = {
            "class": fit.options.model,
            "options": plain_options(fit.options.given),
            "timings": fit.seconds,
            "network": network_header,
        }
        write_archive(path, "model", header, network_arrays | fit.saved())

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the same arrays as a saved file, so it passes the same migrations."""
        state = dict(vars(self))
        if state.pop("_fit", None) is not None:
            fit = self._fitted
            header = {"kind": "model", "version": VERSION, "options": fit.options.given}
            state["_saved_fit"] = fit.network, fit.seconds, header, fit.saved()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        attributes, pickled = unpickled_model(self._model, state)
        vars(self).update(attributes)
        if pickled is not None:
            network, seconds, options, saved = pickled
            self._fit = restored_fit(Options(self._model, options), network, seconds, saved)


def options_of(model: Estimator) -> Options:
    """As they are now, which may not be as they were at its fit."""
    given = {name: value for name, value in vars(model).items() if name in OPTION_NAMES}
    return Options(model._model, given)


def fit_of(model: Estimator) -> Fit:
    if not isinstance(model, Estimator):
        raise InputError(f"this needs a fitted model, not {type(model).__name__}")
    return model._fitted


def with_fit(model: EstimatorT, fit: Fit) -> EstimatorT:
    model._fit = fit
    return model


def side_of(model: Estimator, side: Any) -> Side:
    return fit_of(model).side(side)


def threads_of(model: Estimator) -> int:
    """For work on its fit."""
    n_states = model._recent.solved.likelihood.graph.present.size
    return useful_threads(thread_count(options_of(model)["n_threads"]), n_states)
