"""A fit as a few lines of HTML, for a notebook to show."""

from .._templates import rendered
from .diagnostics import cautions
from .fitted import Fit
from .summary import leading_members

_MOST_ROLES, _LEADERS = 10, 4


def as_html(fit: Fit, title: str) -> str:
    lines = [fit.network.describe()[:300], *fit.reasons()]
    lines += [f"Note: {message}" for message, _ in cautions(fit)]
    sides = [(side, leading_members(side, _LEADERS)) for side in fit.sides]
    return rendered(
        "models", "notebook.html", title=title, lines=lines, sides=sides, most_roles=_MOST_ROLES
    )
