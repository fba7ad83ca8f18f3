"""HTML from the templates that lie beside the modules. Every value is escaped."""

from functools import cache
from typing import Any

from .errors import counted

_MOST_LETTERS = 80


def clipped(label: Any, most: int = _MOST_LETTERS) -> str:
    text = str(label)
    return text if len(text) <= most else text[: most - 1] + "…"


@cache
def _environment(folder: str) -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, folder),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"clipped": clipped, "counted": counted}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def rendered(folder: str, template: str, **values: Any) -> str:
    """`folder` is within the package."""
    return str(_environment(folder).get_template(template).render(values))
