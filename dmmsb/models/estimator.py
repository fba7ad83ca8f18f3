"""scikit-learn's conventions for parameters, without needing it."""

import inspect
from typing import Any, Self

from ..errors import InputError


class NotFittedError(InputError, AttributeError):
    """A result was asked of a model that has not been fitted."""


class Estimator:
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

    def _clone(self, **params: Any) -> Self:
        return type(self)(**self.get_params() | params)

    def _with(self, options: dict[str, Any]) -> Self:
        """A shallow copy with these options. A subclass may not take them as arguments."""
        other = object.__new__(type(self))
        vars(other).update(vars(self) | options)
        return other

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
