"""Fills in the page's template."""

from collections.abc import Sequence

import numpy as np

from .. import plot
from .._templates import clipped, rendered
from .._version import __version__
from ..errors import DataWarning, counted, warn
from ..models.blockmodels import Blockmodel
from ..models.diagnostics import cautions
from ..models.estimator import fit_of
from ..models.fitted import Fit
from ..models.summary import memory_facts, model_facts, roles_in_words
from ..models.uncertainty import draws_of
from ..plot.roles import checked_names, columns_of
from ..plot.style import role_colours
from . import questions, sections
from .descriptions import Description, describe_roles
from .explorer import explorer_data
from .pictures import LEVEL, Pictures

_LETTERS_IN_A_NAME = 26


def _facts(model: Blockmodel) -> str:
    fit, trace = fit_of(model), fit_of(model).trace
    ending = "The fit converged in" if trace.converged else "The fit did not converge in"
    layers = range(len(fit.terms)) if len(fit.terms) > 1 else ()  # these have their own sections
    by_relation = [fact for layer in layers for fact in memory_facts(fit, layer)]
    facts = [
        f"{roles_in_words(fit)}. {ending} {counted(len(trace.history), 'iteration')}.",
        *(fact for fact in model_facts(fit) if fact not in by_relation),
    ]
    return " ".join(fact.rstrip(".") + "." for fact in facts)


def _names(fit: Fit, described: list[list[Description]]) -> list[str]:
    """Each keeps its number, by which the files know it."""
    usual = iter(checked_names(fit, None))
    return [
        f"{k + 1}. {clipped(one.name, _LETTERS_IN_A_NAME)}" if one.name else name
        for own in described
        for k, (one, name) in enumerate(zip(own, usual, strict=False))
    ]


def render(
    model: Blockmodel, given_names: Sequence[str] | None, title: str, has_intervals: bool
) -> str:
    fit = fit_of(model)
    described = [describe_roles(side) for side in fit.sides]
    is_named = given_names is None and not fit.options.known
    is_named &= any(one.name for own in described for one in own)
    names = _names(fit, described) if is_named else checked_names(fit, given_names)
    names = list(map(clipped, names))
    pictures = Pictures(model, names, LEVEL if has_intervals else None)
    draws = draws_of(model) if has_intervals else None
    sides = [sections.of_side(model, one, described[one.position], pictures) for one in fit.sides]
    with_pictures = {
        "sides": sides,
        "by_role": sections.by_role(fit, pictures),
        "of_links": sections.of_links(fit, pictures),
        "relations": sections.relations(fit, pictures),
        "covariates": sections.covariates(model, pictures),
        "changing_links": sections.changing_links(fit, pictures),
        "changes": questions.changes(model, pictures),
        "goodness": questions.goodness(model, pictures),
        "of_choice": sections.of_choice(fit, pictures),
        "convergence": pictures.plain(plot.convergence, (5.6, 3.2), "The objective by iteration"),
    }
    odd = questions.oddities(model)
    featured = [np.append(a.named_nodes(), odd.named_nodes(a.side) if odd else []) for a in sides]
    to_heed = [text for text, _ in cautions(fit)]
    if about_fonts := pictures.caution():
        warn(about_fonts, DataWarning)
        to_heed.append(about_fonts)

    return rendered(
        "report",
        "page.html",
        fit=fit,
        title=title[:200],
        version=__version__,
        facts=_facts(model),
        cautions=to_heed,
        names=names,
        is_named=is_named,
        colours=role_colours(len(names)),
        columns=list(columns_of(fit)),
        has_intervals=has_intervals,
        parameters=draws and sections.parameters(fit, draws),
        predictions=sections.predictions(model),
        odd=odd,
        data=explorer_data(model, names, [own.astype(int) for own in featured], pictures),
        **with_pictures,
    )
