"""A fit's draws, in the user's labels and units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import number, require
from ..errors import InputError
from ..fit.sampler.draws import Draws
from ..fit.sampler.mixing import effective_size, r_hat
from .fitted import Bonds, Fit
from .frames import frame
from .sides import Side

if TYPE_CHECKING:
    import pandas as pd

# With the default draws, an R-hat above this goes with fewer than about fifteen effective ones.
_MOST_R_HAT = 1.2
_MOST_DISPUTED = 0.05
_IN_WORDS = {
    "compatibility": "the links between roles",
    "persistence": "the persistence",
    "bonds": "the bonds",
    "role_size": "the roles' sizes",
    "coefficient": "the coefficients",
}


class Quantities(NamedTuple):
    """Some rows of the summary."""

    parameter: str
    names: list[str]
    draws: np.ndarray  # (chains, draws, rows)
    layer: Any = None
    time: Any = None


@dataclass(repr=False)
class Posterior:
    """Draws from a model's posterior. Each array has them along its first axis, chain after chain,
    and is otherwise shaped as the model's attribute of that name."""

    _fit: Fit
    _draws: Draws

    def __repr__(self) -> str:
        return f"<Posterior of {self._draws.n_draws:,} draws; see summary()>"

    def _flat(self, by_chain: np.ndarray) -> np.ndarray:
        return by_chain.reshape(-1, *by_chain.shape[2:])[: self._draws.n_draws]

    def _by_layer(self, by_layer: list[np.ndarray]) -> np.ndarray:
        return self._flat(
            by_layer[0] if self._fit.network.layers is None else np.stack(by_layer, 2)
        )

    def _targets(self) -> Side:
        if not self._fit.network.bipartite:
            raise InputError("this needs a two-mode network; read it with bipartite=True")
        return self._fit.sides[1]

    # By chain

    def _compatibility(self, layer: int) -> np.ndarray:
        """With an axis of spans, which is one long unless B changes."""
        return self._fit.pooling.units[layer] * self._draws.of_term(layer, "compatibility")

    def _persistence(self, side: Side) -> np.ndarray:
        return self._draws.of_mode(side.position, "persistence") ** self._fit.spans.step

    def _sizes(self, side: Side) -> np.ndarray:
        totals = self._draws.of_mode(side.position, "role_totals").sum(axis=2)
        return totals / totals.sum(axis=2, keepdims=True)

    def _urn(self, layer: int) -> dict[str, np.ndarray]:
        """The fields of `Bonds`, and the reciprocity."""
        kappa, c1, *rest = np.moveaxis(self._draws.of_term(layer, "urn"), 2, 0)
        values = kappa / (1 - kappa), c1 / self._fit.pooling.units[layer], *rest
        return dict(zip([*Bonds._fields, "reciprocity"], values, strict=True))

    # For users

    @property
    def compatibility(self) -> np.ndarray:
        """B."""
        times = self._fit.spans.of_snapshots if self._fit.compatibility_changes else 0
        return self._by_layer(
            [self._compatibility(k)[:, :, times] for k in range(len(self._fit.terms))]
        )

    @property
    def persistence(self) -> np.ndarray:
        """ρ."""
        return self._flat(self._persistence(self._fit.sides[0]))

    @property
    def target_persistence(self) -> np.ndarray:
        return self._flat(self._persistence(self._targets()))

    @property
    def role_sizes(self) -> np.ndarray:
        """Each role's share of all membership, (draws, K)."""
        return self._flat(self._sizes(self._fit.sides[0]))

    @property
    def target_role_sizes(self) -> np.ndarray:
        return self._flat(self._sizes(self._targets()))

    def _of_urns(self, name: str) -> np.ndarray:
        return self._by_layer([self._urn(layer)[name] for layer in range(len(self._fit.terms))])

    @property
    def bonds(self) -> Bonds:
        return Bonds(*map(self._of_urns, Bonds._fields))  # type: ignore[arg-type]

    @property
    def reciprocity(self) -> np.ndarray:
        """η."""
        return self._of_urns("reciprocity")

    def _all_quantities(self) -> Iterator[Quantities]:
        fit = self._fit
        ends = product(fit.sides[0].role_names, fit.sides[-1].role_names)
        names = np.array([f"{a} {'to' if fit.network.directed else 'and'} {b}" for a, b in ends])
        is_listed = (
            np.triu(np.ones((fit.n_roles[0], fit.n_roles[-1]), bool)).ravel() | fit.network.directed
        )
        for layer, name in enumerate(fit.layer_names):
            times = fit.by_span.times if fit.compatibility_changes else [None]
            for time, B in zip(times, np.moveaxis(self._compatibility(layer), 2, 0), strict=True):
                entries = B.reshape(*B.shape[:2], -1)[..., is_listed]
                yield Quantities("compatibility", names[is_listed].tolist(), entries, name, time)
        for side in fit.sides:
            whose = f"of {side.noun}s"
            yield Quantities("persistence", [whose], self._persistence(side)[..., None])
        for layer, name in enumerate(fit.layer_names):
            urn = self._urn(layer)
            yield Quantities("bonds", list(urn), np.stack(list(urn.values()), 2), name)
        for side in fit.sides:
            if side.n_roles > 1:
                yield Quantities("role_size", side.role_names.tolist(), self._sizes(side))
        for own in coefficient_draws(fit, self._draws):
            terms = [own.term if role is None else f"{own.term} on {role}" for role in own.roles]
            yield Quantities("coefficient", terms, own.draws, own.layer)

    @cached_property
    def _quantities(self) -> list[Quantities]:
        """Without those that were held."""
        found = []
        for one in self._all_quantities():
            if (varies := np.ptp(one.draws, axis=(0, 1)) > 0).any():
                names = np.array(one.names)[varies].tolist()
                found.append(one._replace(names=names, draws=one.draws[..., varies]))
        return found

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """A row for each entry of B, and for ρ, the bonds, the roles' sizes and the coefficients.

        `parameter` and `name` say what it is, with `layer` and `time` where those matter.
        `estimate` is its median, between `lower` and `upper`. `ess` is its number of effective
        draws, and `r_hat` is near one if the chains agree. What the fit held, or found to be zero,
        has no row.
        """
        level, rows = number("level", level, 0, 1, ends=False), self._quantities
        fields = ["parameter", "name", *["layer"] * (self._fit.network.layers is not None)]
        fields += ["time"] * self._fit.compatibility_changes
        labels = [one._asdict() | {"name": name} for one in rows for name in one.names]
        columns = {key: np.array([one[key] for one in labels], dtype=object) for key in fields}
        draws = np.concatenate([one.draws for one in rows], axis=2)
        ends = central(self._flat(draws), level)
        columns |= dict(zip(("estimate", "lower", "upper"), ends, strict=True))
        return frame(columns | {"ess": effective_size(draws), "r_hat": r_hat(draws)})

    def cautions(self) -> list[str]:
        """Which results not to trust."""
        if (disputed := self._draws.disputed) > _MOST_DISPUTED:
            return [
                f"the chains found different roles for {disputed:.0%} of nodes, so the edges "
                "support more than one answer. Intervals span them all; do not trust the roles' "
                "meaning, the links between them or role coefficients. Try fewer roles"
            ]
        ratios: dict[str, list[float]] = {}
        for one in self._quantities:
            ratios.setdefault(one.parameter, []).extend(r_hat(one.draws))
        slow = [_IN_WORDS[name] for name, own in ratios.items() if np.median(own) > _MOST_R_HAT]
        if not slow:
            return []
        return [
            f"the chains mixed slowly, so do not trust the intervals of {', or of '.join(slow)}; "
            f"take more draws, as with posterior(n_draws={4 * self._draws.n_draws}) (--draws)"
        ]

    def to_arviz(self) -> Any:
        """The rows of `summary` by chain, for ArviZ, with a variable for each `parameter`."""
        arviz, by_parameter = require("arviz", "arviz", "to_arviz"), dict[str, list[Quantities]]()
        for one in self._quantities:
            by_parameter.setdefault(one.parameter, []).append(one)
        draws = {
            key: np.concatenate([one.draws for one in own], 2) for key, own in by_parameter.items()
        }
        names = {
            f"{key}_name": [
                ", ".join(str(part) for part in (name, one.layer, one.time) if part is not None)
                for one in own
                for name in one.names
            ]
            for key, own in by_parameter.items()
        }
        given = [{"posterior": draws}] if int(arviz.__version__.split(".")[0]) else [draws]
        return arviz.from_dict(*given, coords=names, dims={key: [f"{key}_name"] for key in draws})


class TermDraws(NamedTuple):
    """Of one covariate's coefficients, for one unit of its attribute."""

    term: str
    roles: list[str] | list[None]
    layer: Any
    scale: float  # the term's spread
    draws: np.ndarray  # (chains, draws, roles)


def coefficient_draws(fit: Fit, draws: Draws) -> Iterator[TermDraws]:
    for side in fit.sides:
        if side.role_effects is not None:
            design, W = side.role_effects.design, draws.of_mode(side.position, "coefficients")
            for p, (name, scale) in enumerate(zip(design.names, design.scales, strict=True)):
                yield TermDraws(name, side.role_names.tolist(), None, scale, W[:, :, p] / scale)
    for layer, (term, name) in enumerate(zip(fit.terms, fit.layer_names, strict=True)):
        for p, one in enumerate(term.effects.design.columns if term.effects else ()):
            beta = draws.of_term(layer, "coefficients")[..., p, None]
            yield TermDraws(one.name, [None], name, one.scale, beta / one.scale)


def sizes_over_time(side: Side, draws: Draws) -> np.ndarray:
    """(draws, T, K); zero where no node is counted."""
    totals = np.concatenate(draws.of_mode(side.position, "role_totals"))
    return totals / totals.sum(axis=2, keepdims=True).clip(1e-300)


def central(draws: np.ndarray, level: float) -> np.ndarray:
    """The median and the two ends of an interval, over the first axis."""
    return np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0)
