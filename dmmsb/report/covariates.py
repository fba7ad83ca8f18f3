"""The section on what the covariates do."""

from string import Template

from .. import plot
from ..models.base import Blockmodel
from ..models.coefficients import Coefficient, clearest, coefficients_of
from ..models.expected import role_terms
from ..plot.covariates import by_term
from ..plot.roles import columns_of
from .markup import label, part, role_tags, table
from .pictures import Pictures

_COEFFICIENTS, _CURVES = 200, 6


def _row(one: Coefficient, tags: dict[str, str]) -> list[str]:
    low, high = one.interval(0.9)
    ties = "the rate of ties" if one.layer is None else f"the rate of ties in {label(one.layer)}"
    return [
        label(one.term),
        ties if one.role is None else tags[one.role],
        f"<b>{one.estimate:.3g}</b>" if low * high > 0 else f"{one.estimate:.3g}",
        f"{one.std_error:.2g}",
        f"{low:.3g} to {high:.3g}",
    ]


def covariates(model: Blockmodel, names: list[str], pictures: Pictures) -> str:
    fit = model._fitted
    if not fit.has_covariates:
        return ""
    every = coefficients_of(fit, model._threads)
    tags = dict(zip(columns_of(fit), role_tags(names), strict=True))
    rows = [_row(one, tags) for one in by_term(clearest(every, _COEFFICIENTS))]
    size = 8.5, 1.4 + 0.22 * min(len(every), 40)
    images = pictures.of(plot.coefficients, size, "The coefficients")
    for side in fit.sides:
        for term in role_terms(fit, side)[:_CURVES]:
            images += pictures.of_side(
                side, plot.attribute_effect, (5.6, 3.6), f"Roles by {term}", attribute=term
            )
    some = f" These are the clearest {len(rows)} of {len(every):,}."
    return Template(part("covariates.html")).substitute(
        some=some if len(rows) < len(every) else "",
        table=table(["Attribute", "Acts on", "Estimate", "Standard error", "90% interval"], rows),
        pictures=images,
    )
