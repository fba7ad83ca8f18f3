"""A fit as a few lines of HTML, for a notebook to show."""

from html import escape

from .diagnostics import cautions
from .fitted import Fit
from .sides import Side
from .summary import leading_members

_MOST_ROLES, _LEADERS, _MOST_LETTERS = 10, 4, 40
_LEFT = 'style="text-align:left"'


def as_html(fit: Fit, title: str) -> str:
    lines = [fit.network.describe()[:300], *fit.reasons()]
    lines += [f"Note: {message}" for message, _ in cautions(fit)]
    said = "<br>".join([f"<b>{escape(title)}</b>", *map(escape, lines)])
    return f"<div><p>{said}</p>{''.join(map(_roles, fit.sides))}<p>summary() says more.</p></div>"


def _roles(side: Side) -> str:
    sizes = side.role_sizes()
    leaders = leading_members(side, _LEADERS)
    labels = side.labels()
    rows = [f"<th></th><th>share</th><th {_LEFT}>leading members</th>"]
    for k in side.largest_roles(_MOST_ROLES):
        names = side.separator(leaders[k]).join(
            str(one)[:_MOST_LETTERS] for one in labels[leaders[k]]
        )
        rows.append(
            f"<th>{side.role_names[k]}</th><td>{sizes[k]:.1%}</td><td {_LEFT}>{escape(names)}</td>"
        )
    if side.n_roles > _MOST_ROLES:
        rows.append(f'<td colspan="3" {_LEFT}>and {side.n_roles - _MOST_ROLES} smaller</td>')
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
