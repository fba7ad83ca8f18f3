"""Two relations that may be one."""

from ..names import two_spellings
from .evidence import Evidence


def look_alike(read: Evidence) -> str | None:
    layers = read.network.layers
    twins = None if layers is None else two_spellings(map(str, layers))
    return twins and (
        f"{twins[0][:60]!a} and {twins[1][:60]!a} look alike but are two relations; retype one if "
        "they are the same"
    )
