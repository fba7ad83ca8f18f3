"""Files in, a Network out, in four steps that are kept apart.

`parsing` turns bytes into a table, matrices or a listed graph. `meaning` says what the columns are,
and gives Records. `assembly` joins those into a network, with `times` for the snapshots. `doubts`
then looks for signs that the result is not what the user meant.
"""

from ..network.labelled import Readers
from .reader import attach_attributes, read_network

__all__ = ["read_network"]

Readers.attach_attributes = attach_attributes
