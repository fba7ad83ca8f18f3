"""What the covariates do."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..errors import InputError
from ..models.blockmodels import Blockmodel
from ..models.coefficients import Coefficient, clearest, coefficients_of, expected_memberships
from ..models.estimator import fit_of
from ..models.fitted import Fit
from ..models.posterior import central
from ..models.uncertainty import draws_for_bands
from . import style
from .roles import Roles, checked_names, columns_of

_MOST_ROWS, _MOST_LINES = 40, 10


def _fit_with_covariates(model: Blockmodel) -> Fit:
    if not (fit := fit_of(model)).has_covariates:
        raise InputError("this plot needs a model fitted with role_covariates or pair_covariates")
    return fit


def by_term(found: list[Coefficient]) -> list[Coefficient]:
    """A term's coefficients together, so that relations can be compared."""
    terms = list(dict.fromkeys((one.part, one.term) for one in found))
    return sorted(found, key=lambda one: terms.index((one.part, one.term)))


def coefficients(
    model: Blockmodel,
    *,
    level: float | None = 0.9,
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """Each coefficient with its interval. So that terms in different units share an axis, each is
    drawn for a typical change of its attribute, which its label gives."""
    fit = _fit_with_covariates(model)
    every = coefficients_of(fit, draws_for_bands(model, level))
    shown = by_term(clearest(every, _MOST_ROWS))
    ax = style.axes(ax, (7, 1.4 + 0.25 * len(shown)))
    roles = columns_of(fit)
    names = list(map(style.shown, checked_names(fit, role_names)))
    colours = style.role_colours(len(roles))
    begins_term = [
        k == 0 or (one.part, one.term) != (shown[k - 1].part, shown[k - 1].term)
        for k, one in enumerate(shown)
    ]
    rows, labels = -(np.arange(len(shown)) + 0.6 * np.cumsum(begins_term)), []
    for row, one in zip(rows, shown, strict=True):
        k = None if one.role is None else roles.index(one.role)
        colour = style.INK if k is None else colours[k]
        low, high = one.interval(level or 0)
        ax.hlines(row, one.step * low, one.step * high, color=colour)
        fill = colour if low * high > 0 else "white"
        ax.plot(one.step * one.estimate, row, "o", color=colour, markerfacecolor=fill, ms=5)
        change = "" if one.step == 1 else f" +{one.step:g}"
        ties = "ties" if one.layer is None else f"ties in {style.shown(one.layer)}"
        labels.append(f"{style.shown(one.term, 28)}{change} → {ties if k is None else names[k]}")
    ax.axvline(0, color=style.FAINT, zorder=0)
    ax.set_yticks(rows, labels, fontsize=8)
    scales = {"role": "a role's centred logit", "pair": "the log of the rate of ties"}
    ax.set_xlabel("change in " + ", or in ".join(dict.fromkeys(scales[one.part] for one in shown)))
    notes = (
        [f"bars are {level:.0%} intervals", "the dot is hollow if its bar crosses zero"]
        if level
        else []
    )
    if len(shown) < len(every):
        notes.append(f"the clearest {len(shown)} of {len(every):,}")
    style.caption(ax, "Coefficients", notes)
    return ax


def attribute_effect(
    model: Blockmodel,
    attribute: Any = None,
    *,
    level: float | None = 0.9,
    side: str = "source",
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """The mean memberships if every node had one value of an attribute, and the rest as they are.

    `attribute` is one of the `role_covariates`; the first by default.
    """
    fit = _fit_with_covariates(model)
    drawn = Roles.named(model, side, role_names)
    curve = expected_memberships(fit, drawn.side, attribute, draws_for_bands(model, level))
    middle, roles = curve.memberships.mean(axis=0), drawn.side.largest_roles(_MOST_LINES)
    _, low, high = central(curve.memberships, level or 0)
    colours, ax = drawn.colours, style.axes(ax)
    if curve.values.dtype == object:
        places, width = np.arange(len(curve.values)), 0.8 / len(roles)
        for n, k in enumerate(roles):
            ax.bar(x := places + (n + 0.5) * width - 0.4, middle[:, k], width, color=colours[k])
            ax.vlines(x, low[:, k], high[:, k], color=style.INK, lw=1)
        slanted = {"rotation": 40, "ha": "right"} if len(places) > 5 else {}
        ax.set_xticks(places, [style.shown(value, 16) for value in curve.values], **slanted)
    else:
        for k in roles:
            style.line_with_band(
                ax, curve.values, np.array([middle, low, high])[..., k], colours[k]
            )
    ax.set(xlabel=style.shown(curve.name, 40), ylabel="expected membership", ylim=(0, None))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    drawn.legend(ax, roles.tolist())
    notes = [f"if every {drawn.side.noun} had that value, and its other attributes as they are"]
    notes += style.on_intervals(level)
    if len(roles) < len(drawn):
        notes.append(f"the largest {len(roles)} roles")
    style.caption(ax, style.titled(f"Roles by {style.shown(curve.name, 40)}", drawn.side), notes)
    return ax
