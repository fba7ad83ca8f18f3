"""Binary edges from a rate: a pair links if it has any event, with probability 1 - exp(-r)."""

from .rates import RateLaw


class Thinned(RateLaw):
    name = "thinned"
    counts = False
    description = "binary edges"
