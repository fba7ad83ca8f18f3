"""A fit as one HTML file that works offline."""

import os
from collections.abc import Sequence

from .._checks import flag, require
from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of
from ..models.options import is_auto
from ..models.uncertainty import why_not_sampled
from ..storage.atomic import replacing


def write_report(
    model: Blockmodel,
    path: str | os.PathLike[str],
    *,
    role_names: Sequence[str] | None = None,
    title: str | None = None,
    intervals: bool | str = "auto",
) -> None:
    """Write a page on which a reader can see the roles, find a node and move through time.

    It stays under 10 MB: of a large network it holds the most telling nodes, and says so.
    For a two-mode network, `role_names` lists the sources' roles and then the targets'.

    "auto" shows intervals and shifts if the model has its `posterior` already, or is quick to
    sample. It leaves out those of the paper's solvers, which are far too narrow.
    """
    require("matplotlib", "plot", "the report")
    from .page import render

    if is_auto(intervals):
        intervals = why_not_sampled(fit_of(model)) is None
    page = render(
        model, role_names, title or "Roles in a changing network", flag("intervals", intervals)
    )
    with replacing(path) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")
