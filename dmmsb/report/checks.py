"""The sections on how far to trust a fit: its predictions, and the choice of its roles."""

from html import escape

from .. import plot
from ..analysis.hidden_pairs import MOST_EDGES, HiddenPairs, hidden_pairs
from ..errors import InputError, counted
from ..models.base import Blockmodel
from .markup import table
from .pictures import Pictures

_PREDICTORS = {
    "model": "This model",
    "neighbours": "Baseline: common neighbours",
    "degrees": "Baseline: how busy the two ends are",
}


def predictions(model: Blockmodel) -> str:
    try:
        found = hidden_pairs(model)
    except InputError as error:  # as when a covariate is constant in the last snapshots
        return f"<p>This could not be tested: {escape(str(error).partition(';')[0])}.</p>"
    if found is None:
        is_large = model.network_.n_edges[-1] > MOST_EDGES
        why = (
            "would take as long as the fit; dmmsb select does it"
            if is_large
            else "needs more pairs"
        )
        return f"<p>A test on hidden pairs {why}.</p>"
    span = ""
    if found.n_snapshots < len(model.network_.times):
        span = f" of the last {counted(found.n_snapshots, 'snapshot')}"
    rows = [
        [title, *(f"{score:.3f}" for score in found.rankings[name])]
        for name, title in _PREDICTORS.items()
        if name in found.rankings
    ]
    return (
        f"<p>The model was fitted again without a tenth of the pairs{span}, and asked which of "
        f"them link. They held {counted(found.n_edges, 'edge')}. <b>{_verdict(found)}</b></p>"
        f"{table(['Ranked by', 'AUC', 'Average precision'], rows)}"
        '<p class="quiet">AUC is the chance that an edge ranks above a pair without one. Guessing '
        f"would give 0.5, and an average precision of {found.density:.2g}.</p>"
    )


def _verdict(found: HiddenPairs) -> str:
    own, *baselines = found.rankings.values()
    leads = [ours > max(theirs) for ours, *theirs in zip(own, *baselines, strict=True)]
    if all(leads):
        return "The model ranks them better than any baseline."
    if any(leads):
        return "The model is ahead on one score, and a baseline on the other."
    return "A baseline ranks them at least as well as the model."


def choice(model: Blockmodel, pictures: Pictures) -> str:
    fit = model._fitted
    if fit.choice is None:
        return (
            "<p>The number of roles was given. To have it chosen, leave out --roles, or use "
            'n_roles="auto".</p>'
        )
    said = "".join(f"<p>{escape(reason)}.</p>" for reason in fit.reasons())
    return said + pictures.plain(plot.selection, (5.6, 3.6), "The score of each number of roles")
