"""The error and the warnings that the library raises."""

import re
import sys
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)

# Control characters, and the marks that reverse the direction of the text after them.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(line: str) -> str:
    """With escapes for the characters by which a label could command a terminal."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], line)


class InputError(ValueError):
    """Data or options that cannot be used. The message names the cause and the remedy."""

    def __init__(self, message: str) -> None:
        super().__init__(printable(message))


class MissingExtraError(ImportError):
    """An optional dependency is not installed. The message names the extra that brings it."""


class DataWarning(UserWarning):
    """Part of the input was dropped, merged or is not used."""


class FitWarning(UserWarning):
    """A fit ended, but should be read with care."""


class ConvergenceWarning(FitWarning):
    """A fit reached `max_iter` before it met `tol`."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the line of the caller's own code."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), category, stacklevel=level)


def counted(n: int, noun: str) -> str:
    """`3 edges`, `1 edge`."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
