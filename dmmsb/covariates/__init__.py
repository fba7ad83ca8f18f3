"""From the names of a network's attributes to the columns that the density takes."""

from .checks import check_pair_columns, check_role_design
from .pairs import pair_columns
from .roles import role_designs
from .terms import Remarks, names_of

__all__ = [
    "Remarks",
    "check_pair_columns",
    "check_role_design",
    "names_of",
    "pair_columns",
    "role_designs",
]
