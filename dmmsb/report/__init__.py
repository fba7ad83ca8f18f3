"""A fit as one HTML file that works offline."""

import os
from collections.abc import Sequence

from .._checks import require
from ..models.blockmodels import Blockmodel
from ..storage.atomic import replacing


def write_report(
    model: Blockmodel,
    path: str | os.PathLike[str],
    *,
    role_names: Sequence[str] | None = None,
    title: str | None = None,
) -> None:
    """Write a page on which a reader can see the roles, find a node and move through time.

    It stays under 10 MB: of a large network it holds the most telling nodes, and says so.
    For a two-mode network, `role_names` lists the sources' roles and then the targets'.
    """
    require("matplotlib", "plot", "the report")
    from .page import render

    page = render(model, role_names, title or "Roles in a changing network")
    with replacing(path) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")
