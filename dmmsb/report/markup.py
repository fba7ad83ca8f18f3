"""Small pieces of HTML. Every label is escaped here, or set as text by the script."""

from collections.abc import Sequence
from html import escape
from importlib.resources import files
from typing import Any

from ..models.sides import Side
from ..plot.style import role_colours

_MOST_LETTERS = 80


def part(name: str) -> str:
    """One of the page's own files."""
    return (files(__package__) / name).read_text("utf-8")


def clipped(label: Any, most: int = _MOST_LETTERS) -> str:
    text = str(label)
    return text if len(text) <= most else text[: most - 1] + "…"


def label(value: Any) -> str:
    return escape(clipped(value))


def role_tags(names: list[str]) -> list[str]:
    """Each role's name, after its colour."""
    return [
        f'<span class="role"><i style="background:{colour}"></i>{escape(name)}</span>'
        for name, colour in zip(names, role_colours(len(names)), strict=True)
    ]


def node_link(side: Side, i: int) -> str:
    where = f'data-side="{side.position}" data-node="{i}"'
    return f'<a href="#explore" {where}>{label(side.labels()[i])}</a>'


def node_links(side: Side, nodes: Sequence[int]) -> str:
    return side.separator(nodes).join(node_link(side, i) for i in nodes)


def side_heading(side: Side) -> str:
    """Nothing, unless there are two sides."""
    return f"<h3>The {side.noun}s</h3>" if side.whole.bipartite else ""


def grid(images: str) -> str:
    return f'<div class="pictures">{images}</div>'


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = ["".join(f"<th>{cell}</th>" for cell in header)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    return (
        f'<div class="scroll"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>'
    )
