"""Fills in the page's template."""

from collections.abc import Sequence
from html import escape
from string import Template

import numpy as np

from .. import plot
from .._version import __version__
from ..errors import DataWarning, counted, warn
from ..models.base import Blockmodel, fit_of
from ..models.diagnostics import cautions
from ..models.fitted import Fit
from ..models.summary import leading_members, memory_facts, roles_in_words
from ..plot.panels import Panels
from ..plot.roles import checked_names
from .changes import over_time, shifts
from .checks import choice, predictions
from .covariates import covariates
from .descriptions import Description, describe_roles
from .explorer import as_script, explorer_data
from .links import links, on_high_rates, role_table
from .markup import clipped, part
from .pictures import Pictures

_LEADERS, _ROWS_IN_VIEW, _LETTERS_IN_A_NAME = 5, 20, 26


def _facts(model: Blockmodel) -> str:
    fit, trace = model._fitted, model._fitted.trace
    ending = "The fit converged in" if trace.converged else "The fit did not converge in"
    by_relation = memory_facts(fit) if len(fit.terms) > 1 else []  # these have their own sections
    facts = [
        f"{roles_in_words(fit)}. {ending} {counted(len(trace.history), 'iteration')}.",
        *(fact for fact in model._facts() if fact not in by_relation),
    ]
    return escape(" ".join(fact.rstrip(".") + "." for fact in facts))


def _names(fit: Fit, described: list[list[Description]]) -> list[str]:
    """Each keeps its number, by which the files know it."""
    usual = iter(checked_names(fit, None))
    return [
        f"{k + 1}. {clipped(one.name, _LETTERS_IN_A_NAME)}" if one.name else name
        for own in described
        for k, (one, name) in enumerate(zip(own, usual, strict=False))
    ]


def _on_roles(fit: Fit, is_named: bool) -> str:
    """What to know before reading the tables of roles."""
    sentences = []
    if is_named:
        sentences.append(
            "Where a role's members are nearly the same nodes as those with one attribute, it is "
            "named after that. It keeps the number that it has in the files."
        )
    if fit.network.bipartite:
        sentences.append("Every edge joins a source to a target, and each side has its own roles.")
    if len(fit.terms) == 1:
        sentences.append(
            f"The number beside a link is the {fit.law.meaning} that play only those roles."
        )
        if fit.network.bipartite:
            sentences.append(on_high_rates(fit))
    if max(fit.n_roles) > _ROWS_IN_VIEW:
        sentences.append(f"Scroll in the table for all {max(fit.n_roles)}.")
    return " ".join(sentences)


def _by_role(fit: Fit, pictures: Pictures) -> str:
    images = [
        pictures.of_side(side, plot.tetrahedron, (5.6, 5.2), "Each node between the roles")
        for side in fit.sides
        if side.n_roles > 1
    ]
    size = Panels.of(fit, None).size((5.6, 5.2))
    return "".join(images) + pictures.of(plot.adjacency, size, "Edges, sorted by role")


def render(model: Blockmodel, given_names: Sequence[str] | None, title: str) -> str:
    fit = fit_of(model)
    described = [describe_roles(side) for side in fit.sides]
    is_named = given_names is None and any(one.name for own in described for one in own)
    names = _names(fit, described) if is_named else checked_names(fit, given_names)
    names = list(map(clipped, names))
    pictures, roles, shift_tables, featured = Pictures(model, names), "", "", []
    for side in fit.sides:
        leaders = leading_members(side, _LEADERS)
        shift_table, shifted = shifts(model, side, names)
        roles += role_table(
            fit, side, names, leaders, [one.traits for one in described[side.position]]
        )
        shift_tables += shift_table
        featured.append(np.append(shifted, leaders.T))
    with_pictures = {
        "over_time": "".join(over_time(side, pictures) for side in fit.sides),
        "nodes": _by_role(fit, pictures),
        "links": links(fit, names, pictures),
        "covariates": covariates(model, names, pictures),
        "choice": choice(model, pictures),
        "convergence": pictures.plain(plot.convergence, (5.6, 3.2), "The objective by iteration"),
    }
    to_heed = [text for text, _ in cautions(fit)]
    if about_fonts := pictures.caution():
        warn(about_fonts, DataWarning)
        to_heed.append(about_fonts)

    return Template(part("page.html")).substitute(
        with_pictures,
        title=escape(title[:200]),
        style=part("page.css"),
        script=part("drawing.js") + part("page.js"),
        data=as_script(explorer_data(model, names, featured, pictures.n_bytes)),
        version=__version__,
        read=escape(fit.network.describe()[:3000]),
        facts=_facts(model),
        cautions="".join(f'<p class="caution">Take care: {escape(text)}.</p>' for text in to_heed),
        on_roles=_on_roles(fit, is_named),
        predictions=predictions(model),
        roles=roles,
        shifts=shift_tables,
    )
